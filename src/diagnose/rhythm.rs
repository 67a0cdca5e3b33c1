//! KEEN: a record's rhythm from one lead, by a vote of its most telling segments.

use std::path::Path;

use pulsegate_diagnosis::rhythm::attributes::{Source, Table, Targets};
use pulsegate_diagnosis::rhythm::{RhythmModel, vote};
use pulsegate_diagnosis::score::Confusion;
use pulsegate_diagnosis::statistics::{mean, median};
use pulsegate_diagnosis::{Cut, Series, best};
use pulsegate_trainer::deep::rhythm::{Diagnosis, Tally};
use serde::{Deserialize, Serialize};

use super::inputs::Input;
use super::records;
use super::selection::{Selection, Verdict, known};
use crate::cohort::Results;
use crate::error::{Context, Result};

/// The command that a shard of these findings names.
pub const COMMAND: &str = "diagnose rhythm";
/// The 2017 challenge's class of noisy records, which its own score leaves out.
pub const NOISY: &str = "~";
/// Attributes are scored on a record that is whole in memory.
const MOST_SCORED_VALUES: u64 = 1 << 22;
const CHALLENGE: [(&str, &str); 4] =
    [("A", "atrial fibrillation"), ("N", "normal rhythm"), ("O", "other rhythm"), (NOISY, "too noisy")];

/// A segment that took part in the vote.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Segment {
    /// Its start, in seconds of the record.
    pub start_s: f32,
    /// Its end.
    pub end_s: f32,
    /// For each class.
    pub probabilities: Vec<f32>,
    /// The estimate of each attribute.
    pub attributes: Vec<Option<f32>>,
}

impl Segment {
    /// The place of its likeliest class.
    pub fn class(&self) -> usize {
        best(&self.probabilities)
    }

    /// How far that class leads the next.
    pub fn margin(&self) -> f32 {
        vote::confidence(&self.probabilities)
    }
}

/// A quantity that the network estimates beside the class, to explain it.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Attribute {
    /// With its unit.
    pub name: String,
    /// Over the segments that voted.
    pub estimate: Option<f32>,
    /// Its mean over the training records.
    pub training_mean: f32,
    /// When scoring, what it should be in those segments.
    pub target: Option<f32>,
}

/// A record's rhythm, and the reasons for it.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Finding {
    /// Its class.
    pub verdict: Verdict,
    /// How many segments the record has.
    pub segment_count: usize,
    /// For each class, in how many of them it is the likeliest. A shard of an earlier release does not say.
    #[serde(default)]
    pub segments_by_class: Vec<usize>,
    /// Those that voted, the surest first.
    pub segments: Vec<Segment>,
    /// The model's attributes.
    pub attributes: Vec<Attribute>,
    /// Whether the attributes were learnt from another model's labels.
    pub is_model_labelled: bool,
}

fn is_challenge(classes: &[String]) -> bool {
    classes.iter().eq(CHALLENGE.map(|(class, _)| class))
}

/// A class in words, if the classes are those of the 2017 challenge.
pub fn meaning(classes: &[String], class: usize) -> Option<&'static str> {
    CHALLENGE.get(class).filter(|_| is_challenge(classes)).map(|(_, words)| *words)
}

/// The 2017 challenge's own score, if the classes are its.
pub fn challenge_score(classes: &[String], confusion: &Confusion) -> Option<f64> {
    confusion.mean_f1(|class| classes[class] != NOISY).filter(|_| is_challenge(classes))
}

/// The mean absolute error of the attribute at `index`, and that of the best constant.
pub fn attribute_errors(scored: &[&Finding], index: usize) -> [f32; 2] {
    let attributes = || scored.iter().filter_map(|finding| finding.attributes.get(index));
    let targets = || attributes().filter_map(|attribute| attribute.target);
    let middle = median(targets());
    [
        mean(attributes().filter_map(|one| Some((one.estimate? - one.target?).abs()))),
        mean(targets().map(|target| (target - middle).abs())),
    ]
}

/// Diagnoses each record. When scoring a model that learnt its attributes from a table, `attributes` is such a table.
pub fn diagnose(selection: &Selection, model: &RhythmModel, attributes: Option<&Path>) -> Result<Results<Finding>> {
    let (processor, classes) =
        (records::processor(selection.gpu)?, Vec::from_iter(model.classes.iter().map(String::as_str)));
    let selected = selection.select(&classes, |label| classes.iter().position(|class| *class == label))?;
    let table = attributes.map(|path| Table::read(path, selected.cohort.entries().iter())).transpose()?;
    let names = Vec::from_iter(model.attributes.iter().map(|attribute| attribute.name.as_str()));
    let is_alike = |table: &Table| {
        table.names.iter().map(|name| name.to_lowercase()).eq(names.iter().map(|name| name.to_lowercase()))
    };
    ensure!(
        table.as_ref().is_none_or(is_alike),
        "the table's columns are not the model's attributes, in their order: {}",
        names.join(", ")
    );

    let results = selected.cohort.process_entries("diagnosing", |position, entry| {
        let (path, mut tally) = (&entry.path, Tally::new(model, &processor));
        let input = Input::open(path, &selection.reading, &model.sampling, &selection.notices)?;
        input.slice(path, model, |slices| tally.add(slices).context(path.display()))?;
        let diagnosis = tally.diagnosis().expect("every record has a slice");
        let mut targets = Vec::new();
        if selection.score && !model.attributes.is_empty() {
            if input.values() <= MOST_SCORED_VALUES {
                let (series, own) = input.whole(path, &model.sampling, model.attribute_source)?;
                let own = table.as_ref().map_or(own, |table| Targets::Whole(table.rows[position].clone()));
                targets = pooled(model, &series, &own, &diagnosis);
            } else {
                selection
                    .notices
                    .warn(format_args!("{}: it is too long for its attributes to be scored", path.display()));
            }
        }
        Ok(finding(model, selected.verdict(position, diagnosis.class), &diagnosis, &tally, &targets))
    })?;
    Ok(selected.cohort.stamped(results, COMMAND, &format!("{} {attributes:?}", selected.settings(&model.to_json()))))
}

/// What each attribute should be over the segments that voted.
fn pooled(model: &RhythmModel, series: &Series, targets: &Targets, diagnosis: &Diagnosis) -> Vec<f32> {
    let windows = model.windows;
    let fragments = |&n: &usize| {
        let cut = Cut::plain(diagnosis.segments[n].start, windows.window);
        (0..windows.fragments()).map(move |index| targets.of_fragment(series, cut, windows.fragment, index))
    };
    let all: Vec<Vec<f32>> = diagnosis.chosen.iter().flat_map(fragments).collect();
    let attributes = model.attributes.iter().enumerate();
    attributes
        .map(|(index, attribute)| attribute.pooling.pool(all.iter().filter_map(|values| values.get(index).copied())))
        .collect()
}

fn finding(
    model: &RhythmModel,
    verdict: Verdict,
    diagnosis: &Diagnosis,
    tally: &Tally<'_>,
    targets: &[f32],
) -> Finding {
    let seconds = |sample: usize| (sample as f64 / model.sampling.rate) as f32;
    let segments = diagnosis.chosen.iter().map(|&n| &diagnosis.segments[n]).map(|segment| Segment {
        start_s: seconds(segment.start),
        end_s: seconds(tally.length().min(segment.start + model.windows.window)),
        probabilities: segment.probabilities.clone(),
        attributes: segment.attributes.iter().copied().map(known).collect(),
    });
    let attributes =
        model.attributes.iter().zip(&diagnosis.attributes).enumerate().map(|(index, (attribute, &estimate))| {
            Attribute {
                name: attribute.name.clone(),
                estimate: known(estimate),
                training_mean: attribute.scale.centre,
                target: targets.get(index).copied().and_then(known),
            }
        });
    Finding {
        verdict,
        segment_count: tally.counts().iter().sum(),
        segments_by_class: tally.counts().to_vec(),
        segments: segments.collect(),
        attributes: attributes.collect(),
        is_model_labelled: model.attribute_source == Source::Waves,
    }
}
