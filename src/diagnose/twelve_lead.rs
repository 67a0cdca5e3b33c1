//! The knowledge-enhanced classifier: one of nine classes from twelve leads, with the rules for and against it.

use std::ops::Range;

use pulsegate_diagnosis::best;
use pulsegate_diagnosis::score::Confusion;
pub use pulsegate_diagnosis::twelve_lead::classes::{NORMAL, RARE};
use pulsegate_diagnosis::twelve_lead::{self, Diagnosis, Knowledge, Measures, Rule, Study, TwelveLeadModel, classes};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

pub use super::crops::Arithmetic;
use super::crops::Classifier;
pub use super::pieces::Pieces;
use super::pieces::{self, Piece, Survey};
use super::records;
use super::selection::{Selection, Verdict, known};
use crate::cohort::Results;
use crate::error::{Context, Result};

/// The command that a shard of these findings names.
pub const COMMAND: &str = "diagnose twelve-lead";
const PIECES_AT_ONCE: usize = 4;

/// Whose codes name the classes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Codes {
    /// NORM, AFIB, 1AVB, CLBBB, CRBBB, PAC, PVC, STD_ and STE_.
    #[default]
    Ptbxl,
    /// 1 to 9, in that order.
    Cpsc,
    /// SNOMED CT.
    Snomed,
}

/// A measure's name, and its value if the record has one.
pub type Measure = (String, Option<f32>);

/// A rule whose body is at least partly true.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Fired {
    /// Its line in the knowledge base.
    pub line: usize,
    /// The rule in words.
    pub rule: String,
    /// How true its body is, from 0 to 1.
    pub truth: f32,
    /// Its weight.
    pub weight: f32,
    /// The measures that it tests.
    pub measures: Vec<Measure>,
}

/// A reason why no class fits a record.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Misfit {
    /// Its line in the knowledge base, if it stands in the model's own.
    pub line: Option<usize>,
    /// In words.
    pub reason: String,
    /// The measures that it tests.
    pub measures: Vec<Measure>,
}

/// A record's class, and the reasons for it.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Finding {
    /// Its class.
    pub verdict: Verdict,
    /// For each class, from the network and the rules together.
    pub probabilities: Vec<f32>,
    /// From the network alone.
    pub of_network: Vec<f32>,
    /// From the rules alone, if the model has any.
    pub of_rules: Option<Vec<f32>>,
    /// The rules that speak for the class, the weightiest first.
    pub supporting: Vec<Fired>,
    /// Those against it, or for another.
    pub opposing: Vec<Fired>,
    /// All that was measured.
    pub measures: Vec<Measure>,
    /// Why its class does not fit it, though that is the likeliest. There are none if it does.
    #[serde(default)]
    pub misfits: Vec<Misfit>,
    /// The seconds of the record that all of this is about: the whole, or the piece that stands for a long one.
    #[serde(default)]
    pub span_s: Range<f64>,
    /// What a long record's pieces were found to be, the commonest first. A short record has none.
    #[serde(default)]
    pub pieces: Vec<Pieces>,
}

impl Finding {
    /// Whether the record shows something that none of the classes covers.
    pub fn no_class_fits(&self) -> bool {
        !self.misfits.is_empty()
    }

    pub(super) fn has_beats(&self) -> bool {
        self.measures.iter().any(|(name, value)| name == "beats" && *value >= Some(2.0))
    }
}

/// Scored findings against their reference, had the class been chosen from `part` alone.
pub fn confusion_of(scored: &[&Finding], part: impl Fn(&Finding) -> Option<&Vec<f32>>) -> Confusion {
    let given = scored.iter().filter_map(|finding| Some((&finding.verdict.reference[..], best(part(finding)?))));
    Confusion::new(classes::CLASSES.len(), given)
}

/// Diagnoses each record in float. `rules` replaces the model's own knowledge base.
pub fn diagnose(
    selection: &Selection,
    model: &TwelveLeadModel,
    rules: Option<Knowledge>,
    codes: Codes,
) -> Result<Results<Finding>> {
    diagnose_with(selection, model, rules, codes, &Arithmetic::default())
}

/// The same, with the network on any engine. The measures and the rules stay in float.
pub fn diagnose_with(
    selection: &Selection,
    model: &TwelveLeadModel,
    rules: Option<Knowledge>,
    codes: Codes,
    arithmetic: &Arithmetic,
) -> Result<Results<Finding>> {
    let (mut model, notices) = (model.clone(), &selection.notices);
    selection.reading.channel_choices()?;
    if rules.is_some() && model.rule_share == 0.0 {
        notices.warn("this model's rules take no part in its decision, so these only explain it");
    }
    model.knowledge = rules.or(model.knowledge);
    let names = match codes {
        Codes::Ptbxl => classes::CLASSES,
        Codes::Cpsc => classes::CPSC,
        Codes::Snomed => classes::SNOMED,
    };
    let selected = selection.select(&names, classes::named)?;
    let network = arithmetic.network_for(&model, selection)?;
    let classifier = Classifier::new(&model, network.as_ref(), arithmetic.engine, selection)?;
    let results = selected.cohort.process_entries("diagnosing", |position, entry| {
        let diagnose = |(start_s, leads): &Piece| {
            let study = Study::of(leads, &model)?;
            let diagnosis = classifier.diagnose(&study).context(entry.path.display())?;
            let span = *start_s..start_s + leads.rate.seconds(leads.millivolts[0].len() as u64);
            Ok(finding(&model, selected.verdict(position, diagnosis.class), diagnosis, &study.measures, span))
        };
        let (file, mut survey) = (records::lead_file(&entry.path, &selection.reading, notices)?, Survey::default());
        let mut pieces = pieces::of(&file, &model)?.peekable();
        while pieces.peek().is_some() {
            let some: Vec<_> = pieces.by_ref().take(PIECES_AT_ONCE).collect::<Result<_>>()?;
            survey.extend(some.par_iter().map(diagnose).collect::<Result<Vec<_>>>()?);
        }
        let finding = survey.finish();
        if !finding.has_beats() {
            notices.warn(format_args!(
                "{}: it has fewer than two beats, so its diagnosis means little",
                entry.path.display()
            ));
        }
        Ok(finding)
    })?;
    Ok(selected.cohort.stamped(
        results,
        COMMAND,
        &selected.settings(&(model.to_json() + &network.map_or(String::new(), |network| network.essence()))),
    ))
}

fn finding(
    model: &TwelveLeadModel,
    verdict: Verdict,
    diagnosis: Diagnosis,
    measures: &Measures,
    span: Range<f64>,
) -> Finding {
    let fired = model.knowledge.as_ref().map(|knowledge| fired(knowledge, measures, diagnosis.class));
    let [supporting, opposing] = fired.unwrap_or_default();
    let misfit = |one: twelve_lead::Misfit| Misfit {
        line: one.line,
        reason: one.reason,
        measures: named(measures, one.measures),
    };
    Finding {
        verdict,
        misfits: model.misfits(measures, diagnosis.class).into_iter().map(misfit).collect(),
        probabilities: diagnosis.probabilities,
        of_network: diagnosis.of_network,
        of_rules: diagnosis.of_rules,
        supporting,
        opposing,
        measures: named(measures, 0..Measures::names().len()),
        span_s: span,
        pieces: Vec::new(),
    }
}

fn named(measures: &Measures, places: impl IntoIterator<Item = usize>) -> Vec<Measure> {
    places.into_iter().map(|place| (Measures::names()[place].clone(), known(measures.0[place]))).collect()
}

/// The rules that speak for the class, and those against it or for another.
fn fired(knowledge: &Knowledge, measures: &Measures, class: usize) -> [Vec<Fired>; 2] {
    let all = knowledge.rules().iter().zip(knowledge.bodies(&knowledge.truths(measures)));
    let mut fired: Vec<(&Rule, f32)> = all.filter(|(rule, truth)| truth * rule.weight > 0.0).collect();
    fired.sort_by(|a, b| (b.1 * b.0.weight).total_cmp(&(a.1 * a.0.weight)));
    // That another class is ruled out says little for this one.
    fired.retain(|(rule, _)| rule.head.index == class || !rule.head.is_negated);
    let describe = |&(rule, truth): &(&Rule, f32)| Fired {
        line: rule.line,
        rule: knowledge.in_words(rule),
        truth,
        weight: rule.weight,
        measures: named(measures, knowledge.tested_by(&rule.body)),
    };
    [false, true].map(|opposes| fired.iter().filter(|(rule, _)| rule.opposes(class) == opposes).map(describe).collect())
}
