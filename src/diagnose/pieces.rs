//! A long twelve-lead record, diagnosed a piece at a time.

use std::collections::BTreeMap;

use pulsegate_diagnosis::twelve_lead::classes::NORMAL;
use pulsegate_diagnosis::twelve_lead::{Edition, LeadFile, Leads, TwelveLeadModel};
use serde::{Deserialize, Serialize};

use super::twelve_lead::Finding;
use crate::error::Result;

const LONGEST_SECONDS: f64 = 60.0;
/// A record is normal unless something else is found in one piece of so many. Some pieces of any long record look abnormal.
const RAREST_FINDING: usize = 10;

/// The pieces of a record that had the same outcome.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Pieces {
    /// The name of their class.
    pub label: String,
    /// Whether that did not fit them.
    pub no_class_fits: bool,
    /// How many they are.
    pub count: usize,
}

/// With its start in seconds.
pub(super) type Piece = (f64, Leads);

/// There is at least one.
pub(super) fn of<'a>(
    file: &'a LeadFile,
    model: &TwelveLeadModel,
) -> Result<Box<dyn Iterator<Item = Result<Piece>> + 'a>> {
    // Such a model has always been given the whole record, and must keep its answers.
    if model.edition() == Edition::First {
        return Ok(Box::new([Ok((0.0, file.whole()?))].into_iter()));
    }
    Ok(Box::new(file.pieces(LONGEST_SECONDS)?.map(|piece| Ok(piece?))))
}

/// For each class, with and without a fit and beats: how many pieces had it, and the surest of them.
#[derive(Default)]
pub(super) struct Survey(BTreeMap<(usize, bool, bool), (usize, Finding)>);

fn probability(finding: &Finding) -> f32 {
    finding.probabilities[finding.verdict.class]
}

impl Survey {
    pub fn extend(&mut self, findings: Vec<Finding>) {
        for finding in findings {
            let outcome = (finding.verdict.class, finding.no_class_fits(), finding.has_beats());
            let (count, surest) = self.0.entry(outcome).or_insert_with(|| (0, finding.clone()));
            *count += 1;
            if probability(&finding) > probability(surest) {
                *surest = finding;
            }
        }
    }

    /// The surest piece of the commonest finding, given at least one piece.
    pub fn finish(self) -> Finding {
        let mut outcomes = Vec::from_iter(self.0.into_values());
        let is_long = outcomes.iter().map(|(count, _)| count).sum::<usize>() > 1;
        if outcomes.iter().any(|(_, finding)| finding.has_beats()) {
            outcomes.retain(|(_, finding)| finding.has_beats());
        }
        outcomes.sort_by(|a, b| b.0.cmp(&a.0).then(probability(&b.1).total_cmp(&probability(&a.1))));
        let pieces = outcomes.iter().filter(|_| is_long).map(|(count, finding)| Pieces {
            label: finding.verdict.label().to_owned(),
            no_class_fits: finding.no_class_fits(),
            count: *count,
        });
        let (pieces, all) = (pieces.collect(), outcomes.iter().map(|(count, _)| count).sum::<usize>());
        let is_notable = |(count, finding): &(usize, Finding)| {
            (finding.verdict.class != NORMAL || finding.no_class_fits()) && RAREST_FINDING * count >= all
        };
        Finding { pieces, ..outcomes.swap_remove(outcomes.iter().position(is_notable).unwrap_or(0)).1 }
    }
}
