use std::fmt::Write as _;
use std::io::Write;
use std::path::PathBuf;

use anyhow::{Context, Result};
use clap::{ArgGroup, Args};
use pulsegate_ecg::folder::REFERENCE;
use pulsegate_golden::chain::{Step, path_of};
use pulsegate_golden::model::Direction;
use pulsegate_report::strip::{Series, Strip};
use pulsegate_report::tree;
use serde_json::{Value, json};

use super::eval::merged;
use super::evaluation::float_only_reason;
use super::{Outcome, summarise};
use crate::arguments::{ModelArgument, SignalArguments};
use crate::files;
use crate::input::Input;
use crate::observe::{Observer, Overruling, Overview};
use crate::table::{Table, counted, rounded};

/// How far either side of the beat the picture reaches, and the table.
const PICTURE_SECONDS: f64 = 3.5;
const TABLE_SECONDS: f64 = 0.045;
const MOST_LISTED: usize = 20;

#[derive(Args)]
#[command(group(ArgGroup::new("which").args(["beat", "at"])))]
pub struct Arguments {
    /// A WFDB record, an EDF file or a table of samples
    input: PathBuf,
    /// The beat, counted from 0 as `run` lists them. With neither this nor --at, only the overrulings are listed
    #[arg(long, value_name = "N")]
    beat: Option<usize>,
    /// The beat nearest this time
    #[arg(long, value_name = "SECONDS", value_parser = crate::arguments::not_negative)]
    at: Option<f64>,
    /// Draw the beat and its path into this SVG or HTML file
    #[arg(long, value_name = "FILE", requires = "which")]
    out: Option<PathBuf>,
    #[command(flatten)]
    signal: SignalArguments,
    #[command(flatten)]
    model: ModelArgument,
    /// Print the explanation as JSON, with every overruling
    #[arg(long)]
    json: bool,
}

pub fn run(arguments: &Arguments, out: &mut impl Write) -> Result<Outcome> {
    let (model, input) = (
        pulsegate_golden::Pipeline::new(arguments.model.load()?, None),
        Input::open(&arguments.input, &arguments.signal)?,
    );
    arguments.out.as_deref().map(files::require_picture).transpose()?;
    let is_fixed = float_only_reason(&model, input.has_given_peaks()).is_none();
    let observer = Observer { model: &model, input: &input, is_fixed };
    let (overview, rate) = (observer.overview()?, input.signal.rate);
    let distance = |n: usize, time: f64| (rate.seconds(overview.beats[n].0.sample) - time).abs();
    let nearest = |time: f64| {
        (0..overview.beats.len()).min_by(|&a, &b| distance(a, time).total_cmp(&distance(b, time))).unwrap_or(0)
    };
    let (mut text, mut json) = match arguments.beat.or(arguments.at.map(nearest)) {
        Some(index) => explain(&observer, &overview, index, arguments)?,
        None => (String::new(), json!({ "record": input.name() })),
    };

    let overrulings = observer.overrulings(&overview)?;
    let action = |overruling: &Overruling| if overruling.is_added { "added" } else { "dropped" };
    let mut table = Table::new(&["peak", "sample", "time_s"]);
    for overruling in overrulings.iter().take(MOST_LISTED) {
        table.row([
            action(overruling).to_owned(),
            overruling.sample.to_string(),
            format!("{:.3}", rate.seconds(overruling.sample)),
        ]);
    }
    text += &match overrulings.len() {
        _ if input.has_given_peaks() => "The R peaks were given, so the voter overruled nothing.\n".to_owned(),
        0 => "The voter and g never overruled f, the local detector.\n".to_owned(),
        count => {
            let rest = if count > MOST_LISTED { "--json lists the rest.\n" } else { "" };
            format!("The voter and g overruled f, the local detector, {}:\n{table}{rest}", counted(count, "time"))
        }
    };
    let overruled =
        |one: &Overruling| json!({ "sample": one.sample, "time_s": rate.seconds(one.sample), "peak": action(one) });
    json = merged(
        json,
        json!({ "engine": if is_fixed { "fixed" } else { "float" }, "overruled": Vec::from_iter(overrulings.iter().map(overruled)) }),
    );
    summarise(out, arguments.json, json, text)?;
    Ok(Outcome::Done)
}

fn explain(
    observer: &Observer<'_>,
    overview: &Overview,
    index: usize,
    arguments: &Arguments,
) -> Result<(String, Value)> {
    let Observer { model, input, is_fixed } = *observer;
    let &(beat, leaf) = overview.beats.get(index).with_context(|| {
        format!(
            "{}: there is no beat {index}; it has {}, counted from 0",
            input.name(),
            counted(overview.beats.len(), "beat")
        )
    })?;
    let time = input.signal.rate.seconds(beat.sample);
    let reference = if input.signal.has_annotations(REFERENCE) { input.labels(REFERENCE)? } else { Vec::new() };
    let window = (time - PICTURE_SECONDS).max(0.0)..time + PICTURE_SECONDS;
    let (mut strips, features) = observer.look(&[window], &reference, Some(index))?;
    let path = path_of(&model.model.chain, &features, is_fixed);

    let (label, verdict) = if beat.abnormal { ("A", "abnormal") } else { ("N", "normal") };
    let title = format!(
        "Record {}, beat {index}, at sample {} ({time:.3} s): {verdict}",
        input.name().escape_debug(),
        beat.sample
    );
    let strip = Strip { title: title.clone(), chosen: Some(time), ..strips.remove(0) };
    if let Some(file) = &arguments.out {
        files::write_picture(
            file,
            &title,
            &tree::draw_under(&strip, &model.model.chain, &overview.leaf_counts(), &path),
        )?;
    }
    let mut text = format!("{title}\n\n");
    path.iter().try_for_each(|step| write!(text, "{}", step_text(step)))?;
    writeln!(
        text,
        "Node {leaf} has no rule, and its number is {}, so the beat is {verdict}.\n",
        if beat.abnormal { "odd" } else { "even" }
    )?;

    let near = |series: &Series| -> Series {
        series.iter().copied().filter(|point| (point.0 - time).abs() < TABLE_SECONDS).collect()
    };
    let traces: Vec<[f64; 4]> = near(&strip.f)
        .iter()
        .zip(near(&strip.r))
        .zip(near(&strip.output))
        .map(|((f, r), output)| [f.0, f.1, r.1, output.1])
        .collect();
    if !traces.is_empty() {
        let mut table = Table::new(&["time_s", "F", "R", "output"]);
        traces.iter().for_each(|row| table.row(row.map(|value| rounded(Some(value), 3))));
        writeln!(
            text,
            "F is the belief in a peak from its shape, R from the rhythm, and the output from both:\n{table}"
        )?;
    }
    let traces: Vec<Value> =
        traces.iter().map(|[time, f, r, output]| json!({ "time_s": time, "f": f, "r": r, "output": output })).collect();
    let json = json!({
        "record": input.name(), "beat": index, "sample": beat.sample, "time_s": time, "label": label, "leaf": leaf,
        "path": path.iter().map(step_json).collect::<Vec<_>>(), "around": traces,
    });
    Ok((text, json))
}

fn side(step: &Step<'_>) -> &'static str {
    if step.finds_abnormal() { "abnormal" } else { "normal" }
}

fn step_text(step: &Step<'_>) -> String {
    let Step { rule, sum, threshold, .. } = step;
    let direction = if rule.abnormal_if == Direction::Below { "below" } else { "above" };
    let answer = if step.finds_abnormal() { "yes" } else { "no" };
    let mut text = format!(
        "Node {}: is {} {direction} {threshold:.3}?\n  It is {sum:.3}, so {answer}, by a margin of {:.3}: on to the {} side, node {}.\n",
        rule.node,
        rule.sum,
        step.margin(),
        side(step),
        step.next_node()
    );
    for term in &step.terms {
        let (name, value, added) = (term.feature.name(), term.value, term.value * term.weight);
        text += &format!("  {added:+8.3} from {name} = {value:.3}: {}\n", term.feature.meaning());
    }
    text
}

fn step_json(step: &Step<'_>) -> Value {
    let terms =
        step.terms.iter().map(|term| json!({ "feature": term.feature, "value": term.value, "weight": term.weight }));
    json!({
        "node": step.rule.node, "sum": step.rule.sum, "abnormal_if": step.rule.abnormal_if, "value": step.sum,
        "threshold": step.threshold, "margin": step.margin(), "verdict": side(step), "terms": terms.collect::<Vec<_>>(),
    })
}
