//! `verify --block`: a decision block's Verilog against its golden model, on what real records give it.

use std::io::Write;
use std::path::Path;

use anyhow::{Result, ensure};
use pulsegate_diagnosis::rhythm::attributes::Source;
use pulsegate_diagnosis::rhythm::{RhythmModel, vote};
use pulsegate_diagnosis::twelve_lead::{Measures, scorer};
use pulsegate_ecg::folder;
use pulsegate_hdl::DecisionBlock;
use pulsegate_sim::{DecisionRtl, read_sources};
use pulsegate_trainer::deep::{Processor, rhythm};
use serde_json::json;

use super::records;
use crate::arguments::SignalArguments;
use crate::cohort::{self, Failures, successes};
use crate::commands::verify::{Arguments, stimulus};
use crate::commands::{Outcome, conclude, report_rejection};
use crate::table::counted;

/// Real records seldom tie, or reach the end of a range, so these many random ones follow them.
const TRIALS: usize = 500;

/// A record's words for the block, and the class that float gives it.
fn words(
    block: &DecisionBlock,
    model: Option<&RhythmModel>,
    path: &Path,
    signal: &SignalArguments,
) -> Result<(Vec<u16>, usize)> {
    if let DecisionBlock::Scorer(knowledge) = block {
        let truths = knowledge.truths(&Measures::of(&records::leads(path, &signal.lead, signal.to)?)?);
        return Ok((
            truths.iter().copied().map(scorer::code).collect(),
            scorer::verdict(scorer::float(knowledge, &truths)),
        ));
    }
    let model = model.expect("the vote has a model");
    let (series, _) = records::series(path, (&signal.lead, signal.to), &model.sampling, Source::None)?;
    let diagnosis = rhythm::diagnose(model, &series, &Processor::cpu())?;
    ensure!(
        diagnosis.segments.len() <= 1 << vote::SEGMENT_BITS,
        "{}: it has more segments than the block counts",
        path.display()
    );
    Ok((
        diagnosis.segments.iter().flat_map(|segment| &segment.probabilities).copied().map(vote::code).collect(),
        diagnosis.class,
    ))
}

pub fn run(arguments: &Arguments, out: &mut impl Write) -> Result<Outcome> {
    let (block, model) = arguments.block.load(&arguments.model.model.model)?;
    let entries = cohort::list_by(&arguments.records.inputs, folder::entries_of_channels)?;
    let design = arguments.rtl.as_deref().map_or_else(|| Ok(block.design()), read_sources)?;
    let name = block.name();
    let has_block = design.files.iter().any(|file| file.text.contains(&format!("pulsegate_{name}")));
    ensure!(has_block, "that folder does not hold the {name}; export it with `verilog --block {name}`");
    let rtl = match DecisionRtl::build(&design) {
        Err(error @ pulsegate_sim::Error::Rejected(_)) if arguments.rtl.is_some() => {
            return report_rejection(out, arguments.json, error);
        }
        other => other?,
    };
    let verify = |records: &[Vec<u16>]| rtl.verify(&block.vectors(records), &stimulus(arguments.seed));
    let processed = records::process("simulating", &entries, |_, path| {
        let (words, in_float) = words(&block, model.as_ref(), path, &arguments.records.signal)?;
        let (results, verdict) = block.results(&words);
        Ok((verify(&[words])?, results.len() + 1, verdict == in_float))
    });
    let (checked, failures) = (successes(&processed), Failures::of(&processed));
    if checked.is_empty() {
        return Ok(failures.outcome());
    }
    let in_trials =
        verify(&block.trial_records(arguments.seed, TRIALS))?.map(|mismatch| ("the random records", mismatch));
    let mismatch = checked.iter().find_map(|&(record, (mismatch, ..))| Some((record, (*mismatch)?))).or(in_trials);
    let (results, agreeing) =
        (checked.iter().map(|one| one.1.1).sum::<usize>(), checked.iter().filter(|one| one.1.2).count());
    let records = counted(checked.len(), "record");
    let verdict = match mismatch {
        Some((record, mismatch)) => format!("FAILED: {name}, in {}: {mismatch}", record.escape_debug()),
        None => format!(
            "{name}: all {results} results of {records} are bit-exact, and so are those of {TRIALS} random ones"
        ),
    };
    let text = format!("{verdict}\nfixed point gives float's class for {agreeing} of {records}\n{}", failures.text());
    let json = json!({
        "passed": mismatch.is_none() && failures.list().is_empty(),
        "block": name,
        "records": checked.len(),
        "results": results,
        "same_class_as_float": agreeing,
        "mismatch": mismatch.map(|(record, at)| json!({ "record": record, "at": at })),
        "failed": failures.json(),
    });
    Ok(conclude(out, arguments.json, json, text, mismatch.is_none())?.or(failures.outcome()))
}
