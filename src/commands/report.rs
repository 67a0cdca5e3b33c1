use std::io::Write;
use std::ops::Range;
use std::path::PathBuf;

use anyhow::{Result, ensure};
use clap::Args;
use pulsegate_ecg::ReferenceBeat;
use pulsegate_ecg::score::{WIDE_TOLERANCE, match_beats};
use pulsegate_golden::Pipeline;
use pulsegate_hdl::Design;
use pulsegate_report::strip::Strip;
use pulsegate_sim::Rtl;
use serde_json::json;

use super::evaluation::{evaluate, float_only_reason};
use super::report_page::{Contents, Findings, Included, page};
use super::verify::{build, check_rtl, part_for, stimulus};
use super::{Outcome, conclude, verdicts};
use crate::arguments::{LabelsArgument, PipelineArguments, RecordsArguments};
use crate::cohort::{Failures, successes};
use crate::input::Input;
use crate::observe::{Observer, Overview};
use crate::progress::Meter;
use crate::{files, progress};

const STRIP_SECONDS: f64 = 10.0;
/// Keeps the page of a large cohort small enough to open.
const MOST_RECORDS_DRAWN: usize = 50;

#[derive(Args)]
pub struct Arguments {
    #[command(flatten)]
    records: RecordsArguments,
    /// The HTML file to write
    #[arg(long, value_name = "FILE")]
    out: PathBuf,
    /// Check this much of each record in the Verilog. With 0, or without Verilator, the page says that none was
    #[arg(long, value_name = "SECONDS", default_value_t = 30.0, value_parser = crate::arguments::not_negative)]
    verify: f64,
    /// Show area and energy from what `fit`, `build` or `power` printed with --json for this model
    #[arg(long, value_name = "FILE")]
    include: Vec<PathBuf>,
    #[command(flatten)]
    labels: LabelsArgument,
    #[command(flatten)]
    model: PipelineArguments,
    /// Print the summary as JSON
    #[arg(long)]
    json: bool,
}

pub fn run(arguments: &Arguments, out: &mut impl Write) -> Result<Outcome> {
    let (model, cohort) = (arguments.model.with_detector()?, arguments.records.cohort(None)?);
    let delineator = Pipeline::new(model.model.clone(), Some(arguments.model.waves.load()?));
    let included: Vec<Included> =
        arguments.include.iter().map(|path| Included::read(path, &model)).collect::<Result<_>>()?;
    files::stage(&arguments.out)?;
    let has_given_peaks = arguments.records.signal.beats.is_some();
    let float_only = float_only_reason(&model, has_given_peaks);
    let simulator = match &float_only {
        Some(reason) => Err(reason.to_string()),
        None if arguments.verify == 0.0 => Err("--verify is 0".to_owned()),
        None => simulator(&model, has_given_peaks)?,
    };

    let (share, drawn) = (cohort.share(), &cohort.entries[..cohort.entries.len().min(MOST_RECORDS_DRAWN)]);
    let bar = progress::bar("looking", share.len() as u64);
    let processed = cohort.process(&share, |input| {
        let observer = Observer { model: &model, input, is_fixed: float_only.is_none() };
        let is_drawn = drawn.iter().any(|entry| entry.name == input.name());
        let mut findings = examine(&observer, &arguments.labels, is_drawn)?;
        draw_points(&delineator, input, &mut findings.strips)?;
        if let Ok(rtl) = &simulator {
            findings.checked =
                Some(check_rtl(rtl, &model, &input.first_seconds(arguments.verify), &stimulus(1), &Meter::hidden())?);
        }
        bar.inc(1);
        Ok(findings)
    })?;
    drop(bar);
    let (records, failures) = (successes(&processed), Failures::of(&processed));
    ensure!(!records.is_empty(), "no record could be read");

    let checked: Vec<_> =
        records.iter().filter_map(|(name, findings)| Some((*name, findings.checked.as_ref()?))).collect();
    let (is_identical, conclusion) = verdicts::conclusion(&checked);
    let verification = simulator.as_ref().map(|_| &checked[..]).map_err(String::as_str);
    let model_name = arguments.model.model.model.display().to_string();
    let contents = Contents {
        model: &model,
        model_name,
        records: &records,
        failures: &failures,
        verification,
        included: &included,
    };
    files::write(&arguments.out, &page(&contents))?;

    let path = arguments.out.display().to_string();
    let text = format!("{}{}wrote {path}\n", if is_identical { "" } else { &conclusion }, failures.text());
    let json =
        json!({ "report": path, "verified": simulator.is_ok().then_some(is_identical), "failed": failures.json() });
    Ok(conclude(out, arguments.json, json, text, is_identical)?.or(failures.outcome()))
}

fn draw_points(delineator: &Pipeline, input: &Input, strips: &mut [Strip]) -> Result<()> {
    let Some(end) = strips.iter().map(|strip| strip.seconds.end).reduce(f64::max) else { return Ok(()) };
    let is_fixed = float_only_reason(delineator, false).is_none();
    super::waves::delineate(delineator, &input.first_seconds(end + STRIP_SECONDS), is_fixed, |beat| {
        for strip in strips.iter_mut() {
            strip.points.extend(beat.points.found().filter(|(_, time)| strip.seconds.contains(time)));
        }
        Ok(())
    })
}

/// The simulator, or else why there is none.
fn simulator(model: &Pipeline, has_given_peaks: bool) -> Result<Result<Rtl, String>> {
    let part = part_for(has_given_peaks);
    match build(&Design::generate(model, part)?, part, false) {
        Err(error @ pulsegate_sim::Error::MissingTool(_)) => {
            progress::warn(format_args!("the Verilog is not verified, as {error}"));
            Ok(Err(error.to_string()))
        }
        other => Ok(Ok(other?)),
    }
}

fn examine(observer: &Observer<'_>, labels: &LabelsArgument, is_drawn: bool) -> Result<Findings> {
    let Observer { model, input, .. } = *observer;
    let reference = labels.read_if_any(input)?;
    let (overview, marks) = (observer.overview()?, reference.as_deref().unwrap_or_default());
    let (titles, windows): (Vec<&str>, Vec<Range<f64>>) =
        windows(input, &overview, reference.as_deref()).into_iter().unzip();
    let mut strips = if is_drawn { observer.look(&windows, marks, None)?.0 } else { Vec::new() };
    strips.iter_mut().zip(titles).for_each(|(strip, title)| strip.title = format!("{}: {title}", input.name()));
    let signal = &input.signal;
    let lead = if signal.lead.is_empty() { String::new() } else { format!("Lead {}, ", signal.lead) };
    Ok(Findings {
        description: format!("{lead}{}, {:.1} s.", signal.rate, input.seconds()),
        comments: signal.comments.iter().filter(|comment| !comment.is_empty()).cloned().collect(),
        warnings: signal.warnings.clone(),
        evaluation: evaluate(model, input, marks)?,
        is_labelled: reference.is_some(),
        overruled: observer.overrulings(&overview)?.len(),
        leaves: overview.leaf_counts(),
        ranges: overview.ranges,
        strips,
        checked: None,
    })
}

/// The start, the most abnormal beats, and the most mistakes.
fn windows(input: &Input, overview: &Overview, reference: Option<&[ReferenceBeat]>) -> Vec<(&'static str, Range<f64>)> {
    let (rate, beats) = (input.signal.rate, &overview.beats);
    let abnormal: Vec<u64> = beats.iter().filter(|(beat, _)| beat.abnormal).map(|(beat, _)| beat.sample).collect();
    let mistakes = reference.map_or(Vec::new(), |reference| {
        let found: Vec<u64> = beats.iter().map(|(beat, _)| beat.sample).collect();
        let marks: Vec<u64> = reference.iter().map(|beat| beat.sample).collect();
        let mut right = match_beats(&marks, &found, rate, WIDE_TOLERANCE);
        right.retain(|&(r, f)| reference[r].class.is_abnormal() == beats[f].0.abnormal);
        let missed =
            (0..marks.len()).filter(|n| right.binary_search_by_key(n, |pair| pair.0).is_err()).map(|n| marks[n]);
        let wrong =
            (0..found.len()).filter(|n| right.binary_search_by_key(n, |pair| pair.1).is_err()).map(|n| found[n]);
        let mut mistakes: Vec<u64> = missed.chain(wrong).collect();
        mistakes.sort_unstable();
        mistakes
    });
    let reach = ((STRIP_SECONDS - 2.0) * rate.get()) as u64;
    let densest = |samples: &[u64]| {
        let first = (0..samples.len())
            .rev()
            .max_by_key(|&n| samples.partition_point(|&sample| sample < samples[n] + reach) - n)?;
        Some((rate.seconds(samples[first]) - 1.0).min(input.seconds() - STRIP_SECONDS).max(0.0))
    };
    let start = input.signal.stretches.first().map_or(0.0, |stretch| rate.seconds(stretch.start));
    let mut windows: Vec<(&str, Range<f64>)> = Vec::new();
    for (title, start) in [
        ("the start", Some(start)),
        ("the most mistakes", densest(&mistakes)),
        ("the most abnormal beats", densest(&abnormal)),
    ] {
        let is_new = |start: &f64| windows.iter().all(|(_, other)| (other.start - start).abs() > STRIP_SECONDS / 4.0);
        windows.extend(start.filter(is_new).map(|start| (title, start..start + STRIP_SECONDS)));
    }
    windows
}
