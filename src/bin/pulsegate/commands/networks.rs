//! The commands that run or train the second stage's networks.

use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};
use pulsegate::diagnose::{Selection, rhythm};
use pulsegate::export::Block;
use pulsegate::train::second_stage::{self, Method, NetworkTraining, RhythmSettings, TrainedNetwork};
use pulsegate::{Cohort, Engine, Labeller, Pipeline, Reading, Verification, models};
use pulsegate_diagnosis::rhythm::RhythmModel;
use pulsegate_diagnosis::twelve_lead::{Knowledge, TwelveLeadModel};

use super::diagnose::show_findings;
use super::hardware::rejection_of;
use super::outcome::{Outcome, conclude, failed_check, show};
use crate::render::listing::{Format, TextFormat};
use crate::render::networks as render;
use crate::render::{Output, Printer, progress};

const CAVEAT: &str =
    "the built-in second stage learnt mostly from a handheld device's 30 s records, and is less sure on other signals";

pub fn diagnose_rhythm(
    selection: &Selection,
    model: &RhythmModel,
    attributes: Option<&Path>,
    format: TextFormat,
    output: Output<'_>,
) -> Result<Outcome> {
    output.require_writable()?;
    show_findings(
        &rhythm::diagnose(selection, model, attributes)?,
        selection.score,
        selection.shard.is_some(),
        format,
        output,
    )
}

/// `run --second-stage`. Without a gate the whole of each record is diagnosed.
pub fn episodes(
    cohort: &Cohort,
    gate: Option<(&Pipeline, Engine)>,
    path: &Path,
    format: Format,
    output: Output<'_>,
) -> Result<Outcome> {
    ensure!(format != Format::Wfdb, "--second-stage prints episodes as a table, CSV or JSON");
    let model = models::rhythm(path)?;
    ensure!(model.sampling.is_ecg, "{}: this model was not trained on one lead of ECG", path.display());
    let caveat = RhythmModel::built_in_names().any(|name| path == Path::new(name)).then_some(CAVEAT);
    if let Some(caveat) = caveat {
        progress::say(format_args!("note: {caveat}"));
    }
    let labeller = |(model, engine)| Labeller::new(model, engine, cohort.has_given_peaks(), &progress::notices());
    let gate = gate.map(labeller).transpose()?;
    output.deliver(|out| {
        let results =
            cohort.process(|record| pulsegate::diagnose::episodes::episodes(record, gate.as_ref(), &model))?;
        render::episodes(&results, &model.classes, caveat, format, out)?;
        Ok(Outcome::of(&results.failures()))
    })
}

pub fn verify_block(
    block: &Block,
    inputs: &[PathBuf],
    reading: &Reading,
    settings: &Verification,
    printer: Printer<'_>,
) -> Result<Outcome> {
    let verdict = match pulsegate::verify::block::verify_block(block, inputs, reading, settings, &progress::notices()) {
        Ok(verdict) => verdict,
        Err(error) => return failed_check(error, rejection_of(settings), printer),
    };
    if verdict.records == 0 {
        return Ok(Outcome::of(&verdict.failures));
    }
    Ok(conclude(printer, render::block(block.name(), &verdict), verdict.mismatch.is_none())?
        .or(Outcome::of(&verdict.failures)))
}

fn show_trained(trained: &TrainedNetwork, training: &NetworkTraining, printer: Printer<'_>) -> Result<Outcome> {
    Ok(show(printer, render::trained(trained, &training.out))?.or(Outcome::of(&trained.failures)))
}

pub fn train_rhythm(training: &NetworkTraining, settings: &RhythmSettings, printer: Printer<'_>) -> Result<Outcome> {
    show_trained(&second_stage::rhythm(training, settings)?, training, printer)
}

pub fn train_twelve_lead(
    training: &NetworkTraining,
    method: Method,
    rules: Option<Knowledge>,
    printer: Printer<'_>,
) -> Result<Outcome> {
    show_trained(&second_stage::twelve_lead(training, method, rules)?, training, printer)
}

pub fn train_twelve_lead_rules(
    training: &NetworkTraining,
    base: TwelveLeadModel,
    rules: Option<Knowledge>,
    printer: Printer<'_>,
) -> Result<Outcome> {
    show_trained(&second_stage::twelve_lead_rules(training, base, rules)?, training, printer)
}
