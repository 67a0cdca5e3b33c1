//! Whether a class fits a record at all. Some class always wins, though the record may show something that none covers.

use std::ops::RangeInclusive;
use std::sync::LazyLock;

use super::classes::CLASSES;
use super::scorer::conjunction;
use super::{Knowledge, Literal, Measures, TwelveLeadModel};
use crate::statistics::quantile;

/// An exception holds from this truth on.
const HOLDS: f32 = 0.5;
/// Training leaves a class's limits alone unless it has so many records with the measure.
const FEWEST_RECORDS: usize = 100;
/// A limit is the quantile of this share, moved outwards by this share of the distance between the two.
const TAIL: f32 = 0.005;
const MARGIN: f32 = 0.15;

/// A sign of something outside the classes, such as `if q_ii and q_avf then unlike NORM: Q waves of an infarct`.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Exception {
    /// The line of the text that it stands on, counted from 1.
    pub line: usize,
    /// The predicates after `if`, all of which must hold.
    pub body: Vec<Literal>,
    /// The places of the classes that do not explain it.
    pub classes: Vec<usize>,
    /// What it is a sign of, in words for a user.
    pub reason: String,
}

/// The values that a measure has in a class, such as `NORM has qrs_ms from 60 to 120`.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Limits {
    /// The line of the text that they stand on, counted from 1.
    pub line: usize,
    /// Its place in [`CLASSES`].
    pub class: usize,
    /// Its place in [`Measures::names`].
    pub measure: usize,
    /// In the measure's unit. An open end is infinite.
    pub range: RangeInclusive<f32>,
}

/// A reason why a class does not fit a record.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Misfit {
    /// The line of the model's knowledge base that says so, if one does.
    pub line: Option<usize>,
    /// In words for a user.
    pub reason: String,
    /// The places in [`Measures::names`] of what was tested.
    pub measures: Vec<usize>,
}

impl Limits {
    fn in_words(&self) -> String {
        let (class, measure) = (CLASSES[self.class], &Measures::names()[self.measure]);
        match (self.range.start(), self.range.end()) {
            (&f32::NEG_INFINITY, most) => format!("{class} has {measure} up to {most}"),
            (least, &f32::INFINITY) => format!("{class} has {measure} from {least}"),
            (least, most) => format!("{class} has {measure} from {least} to {most}"),
        }
    }

    /// From the values in its class's records, if they are enough.
    fn learnt(&self, mut values: Vec<f32>) -> Option<Limits> {
        values.retain(|value| value.abs() < 1e8);
        let [low, high] = [TAIL, 1.0 - TAIL].map(|share| quantile(values.iter().copied(), share));
        // To about a hundredth of their distance.
        let scale = 10f64.powf(2.0 - f64::from(high - low).log10().round());
        let ends =
            [(self.range.start(), low - MARGIN * (high - low)), (self.range.end(), high + MARGIN * (high - low))];
        let [least, most] =
            ends.map(
                |(&own, end)| {
                    if own.is_finite() { ((f64::from(end) * scale).round() / scale + 0.0) as f32 } else { own }
                },
            );
        (values.len() >= FEWEST_RECORDS && least < most).then(|| Limits { range: least..=most, ..self.clone() })
    }
}

impl Knowledge {
    /// Why this class does not fit a record: the exceptions that hold, and then the limits that it breaks.
    pub fn misfits(&self, measures: &Measures, class: usize) -> Vec<Misfit> {
        let truths = self.truths(measures);
        let holds = |one: &&Exception| one.classes.contains(&class) && conjunction(&one.body, &truths) >= HOLDS;
        let of_exception = |Exception { line, body, reason, .. }: &Exception| Misfit {
            line: Some(*line),
            reason: reason.clone(),
            measures: self.tested_by(body),
        };
        let is_broken = |limits: &&Limits| {
            let value = measures.0[limits.measure];
            limits.class == class && !value.is_nan() && !limits.range.contains(&value)
        };
        let of_limits = |limits: &Limits| Misfit {
            line: Some(limits.line),
            reason: limits.in_words(),
            measures: vec![limits.measure],
        };
        let exceptions = self.exceptions().iter().filter(holds).map(of_exception);
        exceptions.chain(self.limits().iter().filter(is_broken).map(of_limits)).collect()
    }

    /// The places in [`Measures::names`] of what these literals test.
    pub fn tested_by(&self, body: &[Literal]) -> Vec<usize> {
        let mut places = Vec::from_iter(body.iter().filter_map(|literal| self.predicates()[literal.index].measure));
        places.dedup();
        places
    }

    /// The same text with each class's limits set from records, which are given by their labels and their measures.
    pub fn with_limits_of(&self, records: &[(&[usize], &Measures)]) -> Knowledge {
        let learnt = |limits: &Limits| {
            let of_class = records.iter().filter(|(labels, _)| labels.contains(&limits.class));
            limits.learnt(of_class.map(|(_, measures)| measures.0[limits.measure]).collect())
        };
        self.rewritten(self.limits().iter().filter_map(learnt).map(|limits| (limits.line, limits.in_words())))
    }
}

impl TwelveLeadModel {
    /// Why this class does not fit a record. A model with no exceptions or limits of its own is held to the built-in model's.
    pub fn misfits(&self, measures: &Measures, class: usize) -> Vec<Misfit> {
        static BUILT_IN: LazyLock<Knowledge> =
            LazyLock::new(|| TwelveLeadModel::built_in().knowledge.expect("it has rules"));
        if measures.get("beats") < 2.0 {
            let (reason, measures) =
                ("it has fewer than two beats".to_owned(), Vec::from_iter(Measures::place("beats")));
            return vec![Misfit { line: None, reason, measures }];
        }
        match self.knowledge.as_ref().filter(|own| !own.exceptions().is_empty() || !own.limits().is_empty()) {
            Some(own) => own.misfits(measures, class),
            None => BUILT_IN.misfits(measures, class).into_iter().map(|one| Misfit { line: None, ..one }).collect(),
        }
    }
}
