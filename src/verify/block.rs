//! A decision block's Verilog against its golden model, on what real records give it.

use std::path::Path;

use pulsegate_diagnosis::rhythm::attributes::Source;
use pulsegate_diagnosis::rhythm::vote;
use pulsegate_diagnosis::twelve_lead::{Measures, scorer};
use pulsegate_ecg::folder;
use pulsegate_sim::{DecisionMismatch, DecisionRtl, read_sources};
use pulsegate_trainer::deep::{Processor, rhythm};

use super::Verification;
use crate::cohort::{self, Cohort, Failure};
use crate::diagnose::records;
use crate::error::Result;
use crate::export::{Block, Feeds};
use crate::notice::Notices;
use crate::record::Reading;
use crate::simulate::stimulus;

/// Real records seldom tie, or reach the end of a range, so these many random ones follow them.
pub const TRIALS: usize = 500;

/// How a decision block compared with its golden model.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct BlockVerdict {
    /// The real records that were run. If there were none, nothing was checked.
    pub records: usize,
    /// The words that the block gave for them.
    pub results: usize,
    /// The records to which fixed point gave the class that float gives.
    pub same_class_as_float: usize,
    /// The first difference, with the name of its record.
    pub mismatch: Option<(String, DecisionMismatch)>,
    /// The records that could not be run.
    pub failures: Vec<Failure>,
}

struct Run {
    mismatch: Option<DecisionMismatch>,
    results: usize,
    agrees_with_float: bool,
}

/// A record's words for the block, and the class that float gives it.
fn words(block: &Block, path: &Path, reading: &Reading, notices: &Notices) -> Result<(Vec<u16>, usize)> {
    match &block.feeds {
        Feeds::Measures(knowledge) => {
            let leads = records::leads(path, reading, notices)?;
            let truths = knowledge.truths(&Measures::in_edition(&leads, knowledge.edition())?);
            Ok((truths.iter().copied().map(scorer::code).collect(), scorer::verdict(scorer::float(knowledge, &truths))))
        }
        Feeds::Network(model) => {
            let (series, _) = records::series(path, reading, &model.sampling, Source::None, notices)?;
            let diagnosis = rhythm::diagnose(model, &series, &Processor::cpu())?;
            let fits = diagnosis.segments.len() <= 1 << vote::SEGMENT_BITS;
            ensure!(fits, "{}: it has more segments than the block counts", path.display());
            let probabilities = diagnosis.segments.iter().flat_map(|segment| &segment.probabilities);
            Ok((probabilities.copied().map(vote::code).collect(), diagnosis.class))
        }
    }
}

/// Checks the block on the records at `paths`, and then on [`TRIALS`] random ones. Of the settings it takes the folder
/// and the seed.
pub fn verify_block(
    block: &Block,
    paths: &[impl AsRef<Path>],
    reading: &Reading,
    settings: &Verification,
    notices: &Notices,
) -> Result<BlockVerdict> {
    let cohort = Cohort::of(cohort::list(paths, folder::entries_of_channels)?, reading, notices);
    let (hardware, name) = (&block.hardware, block.name());
    let design = settings.rtl.as_deref().map_or_else(|| Ok(hardware.design()), read_sources)?;
    let has_block = design.files.iter().any(|file| file.text.contains(&format!("pulsegate_{name}")));
    ensure!(has_block, "that folder does not hold the {name}; export it with `verilog --block {name}`");
    let rtl = DecisionRtl::build(&design)?;
    let verify = |records: &[Vec<u16>]| rtl.verify(&hardware.vectors(records), &stimulus(settings.seed));
    let results = cohort.process_entries("simulating", |_, entry| {
        let (words, in_float) = words(block, &entry.path, reading, notices)?;
        let (results, class) = hardware.results(&words);
        Ok(Run { mismatch: verify(&[words])?, results: results.len() + 1, agrees_with_float: class == in_float })
    })?;
    let runs = results.successes();
    let mut mismatch = runs.iter().find_map(|(record, run)| Some(((*record).to_owned(), run.mismatch?)));
    if mismatch.is_none() && !runs.is_empty() {
        mismatch =
            verify(&hardware.trial_records(settings.seed, TRIALS))?.map(|at| ("the random records".to_owned(), at));
    }
    Ok(BlockVerdict {
        records: runs.len(),
        results: runs.iter().map(|(_, run)| run.results).sum(),
        same_class_as_float: runs.iter().filter(|(_, run)| run.agrees_with_float).count(),
        mismatch,
        failures: results.failures(),
    })
}
