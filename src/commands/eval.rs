use std::fmt::Write as _;
use std::io::Write;
use std::path::PathBuf;

use anyhow::Result;
use clap::Args;
use pulsegate_ecg::noise::add_test_noise;
use pulsegate_ecg::score::{Counts, Score, share};
use pulsegate_ecg::{BeatClass, Choices, Signal};
use pulsegate_golden::{QFormat, Stage};
use serde_json::{Value, json};

use super::evaluation::{Cost, Evaluation, Scores, evaluate, float_only_reason};
use super::{Outcome, summarise, with_stamp};
use crate::arguments::{LabelsArgument, PipelineArguments, RecordsArguments, ShardArgument};
use crate::cohort::{Failures, Processed, successes};
use crate::input::read_annotations;
use crate::shard::Stamp;
use crate::table::{Table, counted, decimal};
use crate::{files, progress};

#[derive(Args)]
pub struct Arguments {
    #[command(flatten)]
    records: RecordsArguments,
    #[command(flatten)]
    labels: LabelsArgument,
    /// Add the second half of this record's first lead to each record, at --snr
    #[arg(long, value_name = "RECORD", requires = "snr")]
    noise: Option<PathBuf>,
    /// The ratio of the signal's power to the noise's
    #[arg(long, value_name = "DB", requires = "noise", allow_negative_numbers = true, value_parser = decibels)]
    snr: Option<f64>,
    #[command(flatten)]
    model: PipelineArguments,
    #[command(flatten)]
    shard: ShardArgument,
    /// Print the results as JSON
    #[arg(long)]
    json: bool,
}

fn decibels(text: &str) -> Result<f64, &'static str> {
    text.parse().ok().filter(|value| (-60.0..=120.0).contains(value)).ok_or("must be from -60 to 120")
}

/// A row of the summary.
pub type Measure = (&'static str, fn(&Scores) -> Option<f64>);

pub const PEAK_F1: Measure = ("R peaks: F1 at 150 ms", |s| s.whole.peaks.f1());
pub const NARROW_PEAK_F1: Measure = ("R peaks: F1 at 16 ms", |s| s.whole.narrow_peaks.f1());
pub const ABNORMAL_SENSITIVITY: Measure = ("abnormal beats: sensitivity", |s| s.whole.abnormal.sensitivity());
pub const ABNORMAL_F1: Measure = ("abnormal beats: F1", |s| s.whole.abnormal.f1());

const DETECTION: [Measure; 5] = [
    PEAK_F1,
    NARROW_PEAK_F1,
    ("R peaks: sensitivity", |s| s.whole.peaks.sensitivity()),
    ("R peaks: precision", |s| s.whole.peaks.precision()),
    ("R peaks: sensitivity on ectopic beats", |s| s.whole.ectopic_sensitivity()),
];

const F_ALONE: [Measure; 3] = [
    ("f alone: F1 at 150 ms", |s| s.f_alone?.peaks.f1()),
    ("f alone: F1 at 16 ms", |s| s.f_alone?.narrow_peaks.f1()),
    ("f alone: sensitivity on ectopic beats", |s| s.f_alone?.ectopic_sensitivity()),
];

const LABELLING: [Measure; 6] = [
    ("abnormal beats: accuracy", |s| s.whole.abnormal.accuracy()),
    ABNORMAL_SENSITIVITY,
    ("abnormal beats: precision", |s| s.whole.abnormal.precision()),
    ABNORMAL_F1,
    ("S beats: sensitivity", |s| s.whole.flagged(BeatClass::Supraventricular)),
    ("V beats: sensitivity", |s| s.whole.flagged(BeatClass::Ventricular)),
];

pub fn run(arguments: &Arguments, out: &mut impl Write) -> Result<Outcome> {
    let (model, cohort) = (arguments.model.load()?, arguments.records.cohort(arguments.shard.shard)?);
    let noise =
        arguments.noise.as_deref().map(|path| Signal::open(path, &Choices::default())?.load(None)).transpose()?;
    if let Some(reason) = float_only_reason(&model, arguments.records.signal.beats.is_some()) {
        progress::note(format_args!("note: there are no fixed-point figures, as {reason}"));
    }
    let (share, annotator) = (cohort.share(), arguments.labels.annotator());
    let bar = progress::bar("evaluating", share.len() as u64);
    let processed = cohort.process(&share, |input| {
        let annotations = read_annotations(&input.signal, annotator)?;
        let mut noisy = None;
        if let Some((noise, snr)) = noise.as_ref().zip(arguments.snr) {
            let mut recording = input.signal.load(Some(annotations.clone()))?;
            add_test_noise(&mut recording, noise, snr)?;
            noisy = Some(input.with_samples(recording));
        }
        evaluate(&model, noisy.as_ref().unwrap_or(input), &annotations.beats).inspect(|_| bar.inc(1))
    })?;
    drop(bar);
    let settings =
        format!("{annotator} {:?} {}", noise.map(|noise| noise.name).zip(arguments.snr), files::model_digest(&model));
    print(&processed, Stamp::new(&cohort, "eval", &settings, &processed), arguments.json, out)
}

/// Given peaks leave no detection to score.
pub fn measures(evaluation: &Evaluation) -> Vec<Measure> {
    match (evaluation.float.f_alone, evaluation.is_rough) {
        (Some(_), _) => [&DETECTION[..], &F_ALONE, &LABELLING].concat(),
        (None, true) => [&DETECTION[..], &LABELLING].concat(),
        (None, false) => LABELLING.to_vec(),
    }
}

pub fn print(
    processed: &[Processed<Evaluation>],
    stamp: Option<Stamp>,
    as_json: bool,
    out: &mut dyn Write,
) -> Result<Outcome> {
    let (named, failures) = (successes(processed), Failures::of(processed));
    let pooled = Evaluation::pooled(named.iter().map(|(_, evaluation)| *evaluation));
    let mut text = if named.len() > 1 { format!("{}\n", record_table(&named)) } else { String::new() };
    let (records, minutes) = (counted(named.len(), "record"), pooled.seconds / 60.0);
    writeln!(text, "{records}, {minutes:.1} minutes, {}", counted(pooled.reference_beats, "reference beat"))?;
    if !named.is_empty() {
        write!(text, "{}", measure_table(&pooled, &measures(&pooled)))?;
    }
    if let Some((_, cost)) = &pooled.fixed {
        write!(text, "\n{}\n{}", agreement(cost), stage_table(cost))?;
    }
    let record_json =
        |(name, evaluation): &(&str, &Evaluation)| merged(json!({ "record": name }), evaluation_json(evaluation));
    let records = json!({ "records": named.iter().map(record_json).collect::<Vec<_>>(), "failed": failures.json() });
    summarise(out, as_json, with_stamp(merged(evaluation_json(&pooled), records), stamp), text + &failures.text())?;
    Ok(failures.outcome())
}

pub fn measure_table(evaluation: &Evaluation, measures: &[Measure]) -> Table {
    let mut table = Table::new(&["", "float", "fixed"]);
    for (name, measure) in measures {
        let fixed = evaluation.fixed.and_then(|(scores, _)| measure(&scores));
        table.row([(*name).to_owned(), decimal(measure(&evaluation.float)), decimal(fixed)]);
    }
    table
}

pub fn agreement(cost: &Cost) -> String {
    let percent = cost.share_of_labels_equal().map_or(String::new(), |share| format!(" ({:.2}%)", 100.0 * share));
    format!("fixed against float: {} of {} labels equal{percent}", cost.labels_equal, cost.beats)
}

fn record_table(records: &[(&str, &Evaluation)]) -> Table {
    let heading = if records[0].1.fixed.is_some() { "record (fixed)" } else { "record (float)" };
    let mut table =
        Table::new(&[heading, "beats", "missed", "spurious", "F1 at 16 ms", "abnormal", "flagged", "false alarms"]);
    for (name, evaluation) in records {
        let Score { peaks, narrow_peaks, abnormal, .. } =
            evaluation.fixed.map_or(evaluation.float, |(scores, _)| scores).whole;
        let detection =
            [evaluation.reference_beats as u64, peaks.false_negatives, peaks.false_positives].map(|n| n.to_string());
        let labelling =
            [abnormal.true_positives + abnormal.false_negatives, abnormal.true_positives, abnormal.false_positives];
        table.row(
            [&[(*name).to_owned()][..], &detection, &[decimal(narrow_peaks.f1())], &labelling.map(|n| n.to_string())]
                .concat(),
        );
    }
    table
}

/// The stages that ran and give a signal.
fn measured_stages(cost: &Cost) -> impl Iterator<Item = (Stage, QFormat)> {
    Stage::ALL
        .into_iter()
        .filter(|&stage| cost.stages[stage as usize].0.count > 0)
        .filter_map(|stage| Some((stage, stage.format()?)))
}

pub fn stage_table(cost: &Cost) -> Table {
    let mut table = Table::new(&["stage", "format", "signal rms", "error rms", "largest error", "saturations"]);
    table.row(["input", &QFormat::INPUT.to_string(), "", "", "", &cost.input_saturations.to_string()]);
    for (stage, format) in measured_stages(cost) {
        let (deviation, saturations) = cost.stages[stage as usize];
        let [signal, error, largest] =
            [deviation.rms_signal(), deviation.rms_error(), Some(deviation.largest_error)].map(decimal);
        table.row([stage.to_string(), format.to_string(), signal, error, largest, saturations.to_string()]);
    }
    table
}

pub fn merged(mut first: Value, second: Value) -> Value {
    if let (Some(first), Value::Object(second)) = (first.as_object_mut(), second) {
        first.extend(second);
    }
    first
}

fn detection_json(counts: Counts) -> Value {
    let Counts { true_positives, false_positives, false_negatives, .. } = counts;
    json!({
        "f1": counts.f1(), "sensitivity": counts.sensitivity(), "precision": counts.precision(),
        "true_positives": true_positives, "false_positives": false_positives, "false_negatives": false_negatives,
    })
}

pub fn labelling_json(counts: Counts) -> Value {
    merged(detection_json(counts), json!({ "true_negatives": counts.true_negatives, "accuracy": counts.accuracy() }))
}

fn scores_json(Scores { whole, f_alone }: Scores) -> Value {
    let peaks = |score: Score| {
        json!({
            "peaks_150ms": detection_json(score.peaks),
            "peaks_16ms": detection_json(score.narrow_peaks),
            "ectopic_sensitivity": score.ectopic_sensitivity(),
        })
    };
    let labels = json!({
        "f_alone": f_alone.map(peaks),
        "abnormal": labelling_json(whole.abnormal),
        "s_sensitivity": whole.flagged(BeatClass::Supraventricular),
        "v_sensitivity": whole.flagged(BeatClass::Ventricular),
    });
    merged(peaks(whole), labels)
}

fn cost_json(cost: Cost) -> Value {
    let stage_json = |(stage, format): (Stage, QFormat)| {
        let (deviation, saturations) = cost.stages[stage as usize];
        json!({
            "stage": stage, "format": format.to_string(), "signal_rms": deviation.rms_signal(), "error_rms": deviation.rms_error(),
            "largest_error": deviation.largest_error, "saturations": saturations,
        })
    };
    json!({
        "beats": cost.beats,
        "labels_equal": cost.share_of_labels_equal(),
        "peaks_equal": share(cost.peaks_equal, cost.beats),
        "input_saturations": cost.input_saturations,
        "stages": measured_stages(&cost).map(stage_json).collect::<Vec<_>>(),
    })
}

pub fn evaluation_json(evaluation: &Evaluation) -> Value {
    json!({
        "seconds": evaluation.seconds,
        "reference_beats": evaluation.reference_beats,
        "float": scores_json(evaluation.float),
        "fixed": evaluation.fixed.map(|(scores, _)| scores_json(scores)),
        "fixed_against_float": evaluation.fixed.map(|(_, cost)| cost_json(cost)),
    })
}
