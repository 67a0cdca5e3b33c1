//! The wave model's file: versioned JSON.

use serde::{Deserialize, Serialize};

use super::{Attribute, Point, REACH, SCORE_SCALE, STEP_RATE};
use crate::ModelError;
use crate::envelope::Envelope;
use crate::model::{Check, PickerSettings, Provenance, require, within};

/// Version 2 adds `pools_beats`. A model that does not is still written as version 1, which earlier releases read.
const FILE: Envelope = Envelope::new("pulsegate-waves", 2).migrating(|_, _| Ok(()));
const FILE_WITHOUT_POOLING: Envelope = Envelope::new(FILE.name(), 1);
/// The fuzzy sets of each attribute.
pub const BINS: usize = 7;
const SET_NAMES: [&str; BINS] = ["lowest", "very low", "low", "middling", "high", "very high", "highest"];

const LUDB: &str = include_str!("../../models/waves.json");
/// Each with whether it pools beats.
const BUILT_IN: [(&str, &str, bool); 4] = [
    ("default", LUDB, true),
    ("ludb", LUDB, false),
    ("paper", include_str!("../../models/waves-paper.json"), false),
    ("pooled", LUDB, true),
];

/// An attribute with its Gaussian sets, in the units of the `gain` stage. The outer two are open-ended.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct FuzzyAttribute {
    /// The difference of the signal that the sets divide.
    pub attribute: Attribute,
    /// The centre of each set, from the lowest, within [`Recogniser::CENTRES`].
    pub centres: [f32; BINS],
    /// How far from its centre each set's membership falls to 1/e, within [`Recogniser::WIDTHS`].
    pub widths: [f32; BINS],
}

/// The attribute with this index lies in one of the sets `from..=to`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Condition {
    /// An index into [`Recogniser::attributes`].
    pub attribute: usize,
    /// The lowest set that meets it, counted from 0.
    pub from: usize,
    /// The highest set that meets it, which is less than [`BINS`].
    pub to: usize,
}

/// Says that a step is the point, as far as all of its conditions hold.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct FuzzyRule {
    /// From 1 to 16 conditions, whose memberships are multiplied.
    pub conditions: Vec<Condition>,
    /// Its rough membership: the share of the training samples that meet it which are the point.
    pub confidence: f32,
}

/// The rules for one point of an upright wave. They are also tried on the inverted signal.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Recogniser {
    /// The point that it scores each step for.
    pub point: Point,
    /// The score that a candidate must exceed.
    pub threshold: f32,
    /// The attributes that its rules test.
    pub attributes: Vec<FuzzyAttribute>,
    /// From 1 to [`Recogniser::MOST_RULES`] rules.
    pub rules: Vec<FuzzyRule>,
}

/// The rough-set network: a recogniser for each point that it can find.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct WaveModel {
    /// How it was trained.
    pub provenance: Provenance,
    /// One recogniser for each point that it finds. That of the R peak comes first.
    pub recognisers: Vec<Recogniser>,
    /// Whether a [`Delineator`](super::Delineator) also seeks P and T waves in the mean of neighbouring beats. It changes
    /// no score.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub pools_beats: bool,
}

impl FuzzyAttribute {
    /// Brings the sets into order, and into what the integer form can hold.
    pub fn keep_within_limits(&mut self) {
        let mut least = *Recogniser::CENTRES.start();
        for (centre, width) in self.centres.iter_mut().zip(&mut self.widths) {
            *centre = centre.clamp(least, *Recogniser::CENTRES.end());
            *width = width.clamp(*Recogniser::WIDTHS.start(), *Recogniser::WIDTHS.end());
            least = *centre;
        }
    }
}

impl Condition {
    /// The sets that bound it: each with 1 if the attribute must be at least that, and -1 if at most.
    pub fn bounds(self) -> impl Iterator<Item = (usize, i8)> {
        [(self.from > 0).then_some((self.from, 1)), (self.to + 1 < BINS).then_some((self.to, -1))].into_iter().flatten()
    }
}

impl Recogniser {
    /// The widths that a fuzzy set may have, in the units of the `gain` stage.
    pub const WIDTHS: std::ops::RangeInclusive<f32> = 0.01..=4.0;
    /// The centres that a fuzzy set may have, in the units of the `gain` stage.
    pub const CENTRES: std::ops::RangeInclusive<f32> = -7.9..=7.9;
    /// The confidences that a rule may have.
    pub const CONFIDENCES: std::ops::RangeInclusive<f32> = 0.01..=1.0;
    /// The most rules that a recogniser may have.
    pub const MOST_RULES: usize = 64;

    /// One of its own rules as a sentence, with times in milliseconds.
    pub fn rule_in_words(&self, rule: &FuzzyRule) -> String {
        let words = |&Condition { attribute, from, to }: &Condition| {
            let sets = match (from, to) {
                _ if from == to => SET_NAMES[from].to_owned(),
                (0, _) => format!("at most {}", SET_NAMES[to]),
                _ if to + 1 == BINS => format!("at least {}", SET_NAMES[from]),
                _ => format!("{} to {}", SET_NAMES[from], SET_NAMES[to]),
            };
            format!("{} is {sets}", self.attributes[attribute].attribute.in_words(STEP_RATE))
        };
        let conditions: Vec<String> = rule.conditions.iter().map(words).collect();
        format!("if {}, then {} (confidence {:.2})", conditions.join(" and "), self.point, rule.confidence)
    }

    fn validate(&self) -> Check {
        within("its threshold", self.threshold, 0.0..=0.9)?;
        within("its number of rules", self.rules.len(), 1..=Self::MOST_RULES)?;
        for FuzzyAttribute { attribute, centres, widths } in &self.attributes {
            within("an order", attribute.order, 1..=2)?;
            within("a span", attribute.span.into(), 1..=2 * REACH)?;
            require(attribute.is_within_reach(), || format!("an attribute looks more than {REACH} steps away"))?;
            centres.iter().try_for_each(|&centre| within("a centre", centre, Self::CENTRES))?;
            widths.iter().try_for_each(|&width| within("a width", width, Self::WIDTHS))?;
        }
        for FuzzyRule { conditions, confidence } in &self.rules {
            within("a confidence", *confidence, Self::CONFIDENCES)?;
            within("a rule's number of conditions", conditions.len(), 1..=16)?;
            for &Condition { attribute, from, to } in conditions {
                require(attribute < self.attributes.len(), || format!("it has no attribute {attribute}"))?;
                require(from <= to && to < BINS && to - from + 1 < BINS, || {
                    format!("a condition's sets are {from} to {to}, but must be some, not all, of 0 to {}", BINS - 1)
                })?;
            }
        }
        Ok(())
    }
}

impl WaveModel {
    /// Fails unless the recognisers make a valid model.
    pub fn new(provenance: Provenance, recognisers: Vec<Recogniser>) -> Result<WaveModel, ModelError> {
        let model = WaveModel { provenance, recognisers, pools_beats: false };
        model.validate().map(|()| model)
    }

    /// The names of the trained wave models that ship with the crate.
    pub fn built_in_names() -> impl Iterator<Item = &'static str> {
        BUILT_IN.into_iter().map(|(name, ..)| name)
    }

    /// The shipped wave model of this name. `default` follows the best one from release to release, and is now
    /// `pooled`. What the other names give never changes.
    pub fn built_in(name: &str) -> Option<WaveModel> {
        let (_, text, pools_beats) = BUILT_IN.into_iter().find(|(known, ..)| *known == name)?;
        Some(WaveModel { pools_beats, ..WaveModel::from_json(text).expect("the shipped models are valid") })
    }

    /// The same with only the recogniser of R peaks.
    pub fn peaks_only(&self) -> WaveModel {
        WaveModel {
            provenance: self.provenance.clone(),
            recognisers: self.recognisers.iter().take(1).cloned().collect(),
            pools_beats: false,
        }
    }

    /// For the scores of the R peak. As in the paper, two R peaks are at least 0.25 s apart.
    pub fn picker(&self) -> PickerSettings {
        let threshold = SCORE_SCALE * self.recognisers.first().map_or(0.0, |recogniser| recogniser.threshold);
        PickerSettings { threshold, refractory_steps: (0.25 * STEP_RATE).ceil() as u8, refine_steps: 3 }
    }

    /// Checks every limit that the engines and the hardware rely on.
    pub fn validate(&self) -> Result<(), ModelError> {
        let check = || {
            require(self.recognisers.first().is_some_and(|first| first.point == Point::R), || {
                format!("its first recogniser must be that of the {}", Point::R)
            })?;
            for (n, recogniser @ Recogniser { point, .. }) in self.recognisers.iter().enumerate() {
                require(self.recognisers[..n].iter().all(|other| other.point != *point), || {
                    format!("it has the {point} twice")
                })?;
                recogniser.validate().map_err(|problem| format!("the {point}: {problem}"))?;
            }
            Ok(())
        };
        check().map_err(ModelError::Invalid)
    }

    /// Opens the text of a wave model's file of any released version. The model that it returns is valid.
    pub fn from_json(text: &str) -> Result<WaveModel, ModelError> {
        let model: WaveModel = FILE.read(text).map_err(|refusal| ModelError::refused(refusal, ModelError::NotWaves))?;
        model.validate().map(|()| model)
    }

    /// The text of its file. The same model always gives the same text.
    pub fn to_json(&self) -> String {
        if self.pools_beats { FILE } else { FILE_WITHOUT_POOLING }.write(self)
    }
}
