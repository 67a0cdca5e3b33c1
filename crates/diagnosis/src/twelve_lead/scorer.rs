//! The rules under Łukasiewicz logic.
//!
//! A body's truth is the sum of its literals' less all but one of their number, and no less than 0. With one class taken
//! as true and the others false, a rule whose head is then false is that far from satisfied. A class's penalty is the
//! weighted sum of those distances. A predicate whose measure is unknown is false, and so is its negation.

use super::classes::CLASSES;
use super::{Knowledge, Literal, Measures, Predicate, Rule};

/// Truth in fixed point is in 256ths, and so is a weight.
pub const ONE: u16 = 256;
/// The code of a predicate whose measure is unknown.
pub const UNKNOWN: u16 = 1 << 15;

impl Predicate {
    /// How true it is of a record, from 0 to 1, or NaN if its measure is unknown.
    pub fn truth(&self, measures: &Measures) -> f32 {
        let Some(measure) = self.measure else { return 1.0 };
        let excess = (measures.0[measure] - self.threshold) * if self.is_above { 1.0 } else { -1.0 };
        (0.5 + excess / (2.0 * self.tolerance).max(f32::MIN_POSITIVE)).clamp(0.0, 1.0)
    }
}

impl Rule {
    /// Whether its head is false when this class is the true one.
    pub fn opposes(&self, class: usize) -> bool {
        (self.head.index == class) == self.head.is_negated
    }

    /// Its weight in 256ths, as the hardware holds it.
    pub fn weight_code(&self) -> u16 {
        (self.weight * f32::from(ONE)).round() as u16
    }
}

impl Knowledge {
    /// The truth of each predicate, in the order of [`Knowledge::predicates`].
    pub fn truths(&self, measures: &Measures) -> Vec<f32> {
        self.predicates().iter().map(|predicate| predicate.truth(measures)).collect()
    }

    /// The truth of each rule's body.
    pub fn bodies(&self, truths: &[f32]) -> Vec<f32> {
        self.rules().iter().map(|rule| conjunction(&rule.body, truths)).collect()
    }
}

/// How true these literals are together, given each predicate's truth.
pub(super) fn conjunction(body: &[Literal], truths: &[f32]) -> f32 {
    let truth = |&Literal { index, is_negated }: &Literal| if is_negated { 1.0 - truths[index] } else { truths[index] };
    // `max` turns the NaN of an unknown measure into 0.
    (body.iter().map(truth).sum::<f32>() - (body.len() - 1) as f32).max(0.0)
}

/// Each class's penalty. The rules' probabilities are the softmax of their negatives.
pub fn float(knowledge: &Knowledge, truths: &[f32]) -> [f32; CLASSES.len()] {
    let bodies = knowledge.bodies(truths);
    let opposing = |class| knowledge.rules().iter().zip(&bodies).filter(move |(rule, _)| rule.opposes(class));
    std::array::from_fn(|class| opposing(class).map(|(rule, body)| rule.weight * body).sum())
}

/// A truth from 0 to 1 in 256ths, or [`UNKNOWN`] for NaN.
pub fn code(truth: f32) -> u16 {
    if truth.is_nan() { UNKNOWN } else { (truth * f32::from(ONE)).round() as u16 }
}

/// The same in 65536ths, as the hardware does it. A code above [`ONE`] counts as that.
pub fn fixed(knowledge: &Knowledge, codes: &[u16]) -> [u32; CLASSES.len()] {
    let mut penalties = [0; CLASSES.len()];
    for rule in knowledge.rules() {
        let shortfall = |literal: &Literal| match codes[literal.index] {
            UNKNOWN.. => ONE,
            code if literal.is_negated => code.min(ONE),
            code => ONE.saturating_sub(code),
        };
        let body = rule.body.iter().map(shortfall).fold(ONE, u16::saturating_sub);
        for (_, penalty) in penalties.iter_mut().enumerate().filter(|(class, _)| rule.opposes(*class)) {
            *penalty += u32::from(rule.weight_code()) * u32::from(body);
        }
    }
    penalties
}

/// The class with the least penalty, and of equals the first.
pub fn verdict<T: PartialOrd + Copy>(penalties: [T; CLASSES.len()]) -> usize {
    crate::best(&penalties.map(std::cmp::Reverse))
}
