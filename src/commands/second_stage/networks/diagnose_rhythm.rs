use std::io::Write;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use clap::Args;
use pulsegate_diagnosis::rhythm::attributes::{Source, Table as AttributeTable, Targets};
use pulsegate_diagnosis::rhythm::{RhythmModel, vote};
use pulsegate_diagnosis::score::Confusion;
use pulsegate_diagnosis::statistics::mean;
use pulsegate_diagnosis::{Cut, Series, best};
use pulsegate_trainer::deep::Processor;
use pulsegate_trainer::deep::rhythm::{Diagnosis, Segment, diagnose};
use serde_json::{Value, json};

use super::diagnose::{self, Diagnostician, by_name, number, short};
use super::records;
use crate::commands::Outcome;
use crate::commands::second_stage::models;
use crate::table::{Table, counted, decimal};

/// The 2017 challenge's classes, and the one that its own score leaves out.
const CHALLENGE: [(&str, &str); 4] =
    [("A", "atrial fibrillation"), ("N", "normal rhythm"), ("O", "other rhythm"), ("~", "too noisy")];
const NOISY: &str = "~";
/// The table shows no more of the chosen segments.
const MOST_SHOWN: usize = 15;

#[derive(Args)]
pub struct Arguments {
    #[command(flatten)]
    common: diagnose::Arguments,
    /// For --score, the table of attributes that the model's are compared with, if it learnt them from one
    #[arg(long, value_name = "FILE", requires = "score")]
    attributes: Option<PathBuf>,
}

struct Keen<'a> {
    arguments: &'a diagnose::Arguments,
    model: RhythmModel,
    processor: Processor,
    table: Option<AttributeTable>,
}

struct Finding {
    diagnosis: Diagnosis,
    /// Of the series, in samples.
    length: usize,
    /// When scoring, what the attributes should be in the chosen segments.
    targets: Vec<f32>,
}

fn is_challenge(model: &RhythmModel) -> bool {
    model.classes.iter().eq(CHALLENGE.map(|(class, _)| class))
}

/// A class in words, if it has any.
pub fn meaning(model: &RhythmModel, class: usize) -> Option<&'static str> {
    is_challenge(model).then(|| CHALLENGE[class].1)
}

impl Keen<'_> {
    fn names(&self) -> impl Iterator<Item = &str> {
        self.model.attributes.iter().map(|attribute| attribute.name.as_str())
    }

    fn seconds(&self, finding: &Finding, segment: &Segment) -> [f32; 2] {
        let end = finding.length.min(segment.start + self.model.windows.window);
        [segment.start, end].map(|sample| (sample as f64 / self.model.sampling.rate) as f32)
    }

    fn chosen<'a>(&self, finding: &'a Finding) -> impl Iterator<Item = &'a Segment> {
        finding.diagnosis.chosen.iter().map(|&n| &finding.diagnosis.segments[n])
    }

    fn pooled(&self, series: &Series, targets: &Targets, diagnosis: &Diagnosis) -> Vec<f32> {
        let windows = self.model.windows;
        let fragments = |&n: &usize| {
            let cut = Cut::plain(diagnosis.segments[n].start, windows.window);
            (0..windows.fragments()).map(move |index| targets.of_fragment(series, cut, windows.fragment, index))
        };
        let all: Vec<Vec<f32>> = diagnosis.chosen.iter().flat_map(fragments).collect();
        let pooled = self.model.attributes.iter().enumerate();
        pooled
            .map(|(index, attribute)| {
                attribute.pooling.pool(all.iter().filter_map(|values| values.get(index).copied()))
            })
            .collect()
    }
}

impl Diagnostician for Keen<'_> {
    type Finding = Finding;

    fn classes(&self) -> Vec<&str> {
        self.model.classes.iter().map(String::as_str).collect()
    }

    fn examine(&self, position: usize, path: &Path) -> Result<Finding> {
        let diagnose::Arguments { ref lead, to, score, .. } = *self.arguments;
        let source = if score { self.model.attribute_source } else { Source::None };
        let (series, targets) = records::series(path, (lead, to), &self.model.sampling, source)?;
        let targets = self.table.as_ref().map_or(targets, |table| Targets::Whole(table.rows[position].clone()));
        let diagnosis = diagnose(&self.model, &series, &self.processor).with_context(|| path.display().to_string())?;
        let targets = if score { self.pooled(&series, &targets, &diagnosis) } else { Vec::new() };
        Ok(Finding { targets, length: series.length(), diagnosis })
    }

    fn class(finding: &Finding) -> usize {
        finding.diagnosis.class
    }

    fn columns(&self) -> Vec<String> {
        ["segments_s"].into_iter().chain(self.names()).map(str::to_owned).collect()
    }

    fn cells(&self, finding: &Finding) -> Vec<String> {
        let span = |segment| self.seconds(finding, segment).map(|seconds| seconds.to_string()).join("-");
        let spans: Vec<String> = self.chosen(finding).map(span).collect();
        [spans.join(" ")].into_iter().chain(finding.diagnosis.attributes.iter().copied().map(short)).collect()
    }

    fn text(&self, finding: &Finding) -> String {
        let (diagnosis, classes) = (&finding.diagnosis, self.classes());
        let mut segments = Table::new(&["from_s", "to_s", "label", "probability", "margin"]);
        for segment in self.chosen(finding).take(MOST_SHOWN) {
            let ([from, to], class) = (self.seconds(finding, segment).map(short), best(&segment.probabilities));
            let [probability, margin] = [segment.probabilities[class], vote::confidence(&segment.probabilities)]
                .map(|value| format!("{value:.3}"));
            segments.row([from, to, classes[class].to_owned(), probability, margin]);
        }
        let source =
            if self.model.attribute_source == Source::Waves { "attribute (model-labelled)" } else { "attribute" };
        let mut attributes = Table::new(&[source, "estimate", "training mean"]);
        for (attribute, &value) in self.model.attributes.iter().zip(&diagnosis.attributes) {
            attributes.row([attribute.name.clone(), short(value), short(attribute.scale.centre)]);
        }
        let tables = segments.to_string()
            + &if diagnosis.attributes.is_empty() { String::new() } else { attributes.to_string() };
        format!(
            "{}, by {} of {}\n{}",
            meaning(&self.model, diagnosis.class).map_or(String::new(), |words| format!(" ({words})")),
            diagnosis.chosen.len(),
            counted(diagnosis.segments.len(), "segment"),
            tables.lines().map(|line| format!("  {line}\n")).collect::<String>()
        )
    }

    fn json(&self, finding: &Finding) -> Value {
        let segment = |segment: &Segment| {
            let [start, end] = self.seconds(finding, segment).map(number);
            json!({
                "start_s": start,
                "end_s": end,
                "label": self.model.classes[best(&segment.probabilities)],
                "probabilities": by_name(self.classes(), &segment.probabilities),
                "attributes": by_name(self.names(), &segment.attributes),
            })
        };
        json!({
            "segment_count": finding.diagnosis.segments.len(),
            "segments": Vec::from_iter(self.chosen(finding).map(segment)),
            "attributes": by_name(self.names(), &finding.diagnosis.attributes),
        })
    }

    fn own_scores(&self, confusion: &Confusion, scored: &[(&[usize], &Finding)]) -> (String, Value) {
        let challenge =
            confusion.mean_f1(|class| self.model.classes[class] != NOISY).filter(|_| is_challenge(&self.model));
        let mut text = challenge
            .map_or(String::new(), |_| format!("the challenge's score, without {NOISY}: {}\n", decimal(challenge)));
        let (mut table, mut errors) =
            (Table::new(&["attribute", "mean absolute error", "that of a constant"]), serde_json::Map::new());
        for (index, name) in self.names().enumerate() {
            let targets = || scored.iter().map(|(_, finding)| finding.targets[index]);
            let error = mean(
                scored.iter().map(|(_, finding)| (finding.diagnosis.attributes[index] - finding.targets[index]).abs()),
            );
            // The median is the best that a constant can do.
            let middle = pulsegate_diagnosis::statistics::median(targets());
            let floor = mean(targets().map(|target| (target - middle).abs()));
            table.row([name.to_owned(), short(error), short(floor)]);
            errors.insert(name.to_owned(), json!({ "error": number(error), "constant_error": number(floor) }));
        }
        text.extend((!errors.is_empty()).then(|| format!("\n{table}")));
        (text, json!({ "challenge_score": challenge, "attributes": errors }))
    }
}

pub fn run(arguments: &Arguments, out: &mut impl Write) -> Result<Outcome> {
    let common = &arguments.common;
    let (model, processor, selection) = (models::rhythm(&common.model)?, common.processor.open()?, common.select()?);
    let table =
        arguments.attributes.as_ref().map(|path| AttributeTable::read(path, selection.entries.iter())).transpose()?;
    let keen = Keen { arguments: common, model, processor, table };
    let has_same_columns = keen
        .table
        .as_ref()
        .is_none_or(|table| table.names.iter().map(|name| name.to_lowercase()).eq(keen.names().map(str::to_lowercase)));
    ensure!(
        has_same_columns,
        "the table's columns are not the model's attributes, in their order: {}",
        Vec::from_iter(keen.names()).join(", ")
    );
    common.run(&keen, &selection, out)
}
