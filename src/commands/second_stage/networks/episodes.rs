//! `run --second-stage`: KEEN on what the radio gate let through.

use std::io::Write;
use std::ops::Range;
use std::path::Path;

use anyhow::{Result, ensure};
use pulsegate_diagnosis::Series;
use pulsegate_diagnosis::rhythm::RhythmModel;
use pulsegate_ecg::Hertz;
use pulsegate_power::radio::Policy;
use pulsegate_trainer::deep::Processor;
use pulsegate_trainer::deep::rhythm::diagnose;
use serde_json::json;

use super::diagnose_rhythm::meaning;
use crate::cohort::{Failures, successes};
use crate::commands::Outcome;
use crate::commands::run::{Arguments, Labeller};
use crate::commands::second_stage::models;
use crate::input::Input;
use crate::listing::{Format, csv_cell};
use crate::table::Table;
use crate::{files, progress};

/// A longer stretch is diagnosed in equal pieces. Most of the training records are this long.
const LONGEST_PIECE: u64 = 30 * pulsegate_golden::SAMPLE_RATE as u64;
const CAVEAT: &str =
    "the built-in second stage was trained on a handheld device's 30 s records, and is less sure on other signals";

struct Episode {
    /// In seconds of the record.
    span: Range<f64>,
    class: usize,
}

/// Joins the spans that touch, and cuts the long ones.
fn pieces(mut spans: Vec<Range<u64>>) -> Vec<Range<u64>> {
    spans.retain(|span| !span.is_empty());
    spans.dedup_by(|later, earlier| (later.start == earlier.end).then(|| earlier.end = later.end).is_some());
    let cut = |Range { start, end }: Range<u64>| {
        let count = (end - start).div_ceil(LONGEST_PIECE);
        (0..count).map(move |n| start + (end - start) * n / count..start + (end - start) * (n + 1) / count)
    };
    spans.into_iter().flat_map(cut).collect()
}

/// It reads the record twice, once for the gate and once for KEEN, and holds one piece at a time.
fn find(input: &Input, gate: Option<&Labeller<'_>>, model: &RhythmModel) -> Result<Vec<Episode>> {
    let mut episodes: Vec<Episode> = Vec::new();
    for (gated, stretch) in input.stretches()?.zip(input.stretches()?) {
        let mut events = Vec::new();
        gate.map(|gate| gate.label(&gated, |event| events.extend(event.is_abnormal().then_some(event)))).transpose()?;
        let policy = if gate.is_some() { Policy::Windows } else { Policy::Streaming };
        let (mut blocks, mut held, mut held_from) = (stretch.millivolts(), Vec::new(), 0);
        for piece in pieces(policy.spans(&events, stretch.resampled_length())) {
            loop {
                held_from += held.drain(..held.len().min((piece.start - held_from) as usize)).len() as u64;
                if held_from + held.len() as u64 >= piece.end {
                    break;
                }
                held.extend(blocks.next().expect("a piece lies within its stretch")?);
            }
            let series = Series::of_ecg(&held[..(piece.end - piece.start) as usize], Hertz::PIPELINE, &model.sampling)?;
            let [start, end] =
                [piece.start, piece.end].map(|sample| stretch.start_seconds() + Hertz::PIPELINE.seconds(sample));
            let class = diagnose(model, &series, &Processor::cpu())?.class;
            match episodes.last_mut().filter(|last| last.class == class && last.span.end == start) {
                Some(last) => last.span.end = end,
                None => episodes.push(Episode { span: start..end, class }),
            }
        }
    }
    Ok(episodes)
}

pub fn run(arguments: &Arguments, model_path: &Path, out: &mut impl Write) -> Result<Outcome> {
    ensure!(arguments.format != Format::Wfdb, "--second-stage prints episodes as a table, CSV or JSON");
    let (model, pipeline, cohort) =
        (models::rhythm(model_path)?, arguments.model.load()?, arguments.records.cohort(None)?);
    ensure!(model.sampling.is_ecg, "{}: this model was not trained on one lead of ECG", model_path.display());
    let caveat = (model_path == Path::new("default")).then_some(CAVEAT);
    caveat.iter().for_each(|caveat| progress::note(format_args!("note: {caveat}")));
    let gate = (!arguments.no_gate).then(|| arguments.labeller(&pipeline)).transpose()?;
    files::deliver(arguments.out.as_deref(), out, |out| {
        let processed = cohort.process(&cohort.share(), |input| find(input, gate.as_ref(), &model))?;
        let (found, failures) = (successes(&processed), Failures::of(&processed));
        let episodes =
            found.iter().flat_map(|&(record, episodes)| episodes.iter().map(move |episode| (record, episode)));
        let (mut table, mut listed) = (Table::new(&["record", "start_s", "end_s", "label", "rhythm"]), Vec::new());
        let mut csv = "start_s,end_s,label,record\n".to_owned();
        for (record, &Episode { span: Range { start, end }, class }) in episodes {
            let label = model.classes[class].as_str();
            table.row([
                record,
                &format!("{start:.1}"),
                &format!("{end:.1}"),
                label,
                meaning(&model, class).unwrap_or_default(),
            ]);
            csv += &format!("{start:.3},{end:.3},{},{}\n", csv_cell(label), csv_cell(record));
            listed.push(json!({ "record": record, "start_s": start, "end_s": end, "label": label }));
        }
        match arguments.format {
            Format::Csv => write!(out, "{csv}")?,
            Format::Json => {
                writeln!(out, "{:#}", json!({ "episodes": listed, "note": caveat, "failed": failures.json() }))?
            }
            _ => write!(out, "{table}episodes: {}\n{}", listed.len(), failures.text())?,
        }
        Ok(failures.outcome())
    })
}

#[cfg(test)]
mod tests {
    #[test]
    fn touching_windows_are_joined_and_long_stretches_cut_evenly() {
        let pieces = super::pieces(vec![0..1250, 1250..1250, 1250..2500, 5000..6250, 10_000..20_000]);
        assert_eq!(pieces, [0..2500, 5000..6250, 10_000..15_000, 15_000..20_000]);
    }
}
