//! Trains the rough-set fuzzy network: for each point a decision table, its reduct and rules, and then their tuning.

mod bits;
mod examples;
mod reduce;
mod rules;
mod table;
mod threshold;
mod tune;

use std::collections::BTreeSet;

use pulsegate_golden::Model;
use pulsegate_golden::model::Provenance;
use pulsegate_golden::waves::{Attribute, Landmark, Point, Recogniser, STEP_RATE, Wave, WaveModel};
use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;
use rayon::prelude::*;

pub use examples::MarkedLead;

use crate::Error;
use crate::corpus::VALIDATION_PERIOD;
use examples::Lead;
use table::Table;

/// A way to train the rough-set network.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Recipe {
    /// Also attributes at longer scales, conditions on ranges of sets, the bounds of the QRS complex, and
    /// pooled beats.
    Default,
    /// The twelve attributes, one set in each condition, and the paper's seven points.
    Paper,
}

/// What decides a wave model, beside the leads and the base model.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Options {
    /// Which attributes, conditions and points it has.
    pub recipe: Recipe,
    /// The seed of every random choice.
    pub seed: u64,
    /// Of gradient descent, for each point. With 0 the memberships stay as the table gave them.
    pub steps: usize,
}

impl Options {
    /// The recipe with seed 1 and 3,000 steps.
    pub fn new(recipe: Recipe) -> Options {
        Options { recipe, seed: 1, steps: 3000 }
    }
}

/// How one point's recogniser came about.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Summary {
    /// The point that the recogniser finds.
    pub point: Point,
    /// How many attributes the reduct was chosen from.
    pub offered_attributes: usize,
    /// The share of the decision table in the positive region of the attributes that were kept.
    pub dependency: f64,
    /// The distinct rows of the point in the reduced table, each of which is a rule.
    pub unreduced_rules: usize,
    /// Mean squared error on the validation patients, before and after tuning.
    pub errors: [f32; 2],
    /// On the validation patients, given each beat's other points.
    pub f1: f64,
}

/// A trained wave model, and how each part of it came about.
#[non_exhaustive]
pub struct Trained {
    /// The model, which is valid.
    pub model: WaveModel,
    /// One for each recogniser.
    pub summaries: Vec<Summary>,
}

/// Whether a record is one of LUDB's that we test on, which are those whose number ends in 1 or 2.
pub fn is_ludb_test_record(name: &str) -> bool {
    name.parse::<u8>().is_ok_and(|number| number <= 200 && matches!(number % 10, 1 | 2))
}

impl Recipe {
    fn points(self) -> impl Iterator<Item = Point> {
        let is_sought = move |&Point(wave, landmark): &Point| {
            self == Recipe::Default && landmark != Landmark::Peak || wave != Wave::Qrs
        };
        [Point::R].into_iter().chain(Point::all().filter(is_sought))
    }

    fn attributes(self) -> Vec<Attribute> {
        let mut attributes = Attribute::twelve(STEP_RATE).to_vec();
        for span in [2, 4, 7, 11, 16].into_iter().filter(|_| self == Recipe::Default) {
            let half = span / 2;
            let rises = [-span, -half, 0, half, span, span + half, 2 * span].map(|offset| (1, offset));
            let all = rises.into_iter().chain([-span, 0, span].map(|offset| (2, offset)));
            attributes.extend(all.map(|(order, offset)| Attribute { order, span: span as u16, offset }));
        }
        let mut seen = BTreeSet::new();
        attributes.retain(|one| one.is_within_reach() && seen.insert((one.order, one.span, one.offset)));
        attributes
    }
}

/// `base` gives the filter and the gain control, behind which the network runs. One patient in five is set aside.
pub fn train(base: &Model, leads: &[MarkedLead], options: &Options) -> Result<Trained, Error> {
    base.validate()?;
    let patients: BTreeSet<&str> = leads.iter().map(|lead| lead.patient.as_str()).collect();
    if patients.len() < 2 {
        let problem =
            format!("training needs marked waves of at least 2 patients, but has those of {}", patients.len());
        return Err(Error::Data(problem));
    }
    let judges: BTreeSet<&str> = patients.iter().copied().skip(1).step_by(VALIDATION_PERIOD).collect();
    let (validation, training): (Vec<_>, Vec<_>) =
        leads.iter().partition(|lead| judges.contains(lead.patient.as_str()));
    let prepare = |lead: &&MarkedLead| match options.recipe {
        // On a slow wave the paper's differences are under one code, and a table would split what the network cannot see.
        Recipe::Paper => Lead::new(base, lead).rounded(),
        Recipe::Default => Lead::new(base, lead),
    };
    let [training, validation] =
        [training, validation].map(|leads: Vec<&MarkedLead>| leads.par_iter().map(prepare).collect::<Vec<_>>());

    let points: Vec<Point> = options.recipe.points().collect();
    let learnt = points.par_iter().with_max_len(1).map(|&point| learn(point, &training, &validation, options));
    let (recognisers, summaries) = learnt.collect::<Result<Vec<_>, _>>()?.into_iter().unzip();
    let names = |is_judge: bool| {
        patients.iter().filter(|name| judges.contains(*name) == is_judge).map(|&name| name.to_owned()).collect()
    };
    let recipe = if options.recipe == Recipe::Paper { "paper" } else { "default" };
    let command = format!("train waves --recipe {recipe} --steps {}", options.steps);
    let provenance = Provenance { command, seed: options.seed, training: names(false), validation: names(true) };
    let mut model = WaveModel::new(provenance, recognisers)?;
    model.pools_beats = options.recipe == Recipe::Default;
    Ok(Trained { model, summaries })
}

fn learn(
    point: Point,
    training: &[Lead],
    validation: &[Lead],
    options: &Options,
) -> Result<(Recogniser, Summary), Error> {
    let random = &mut ChaCha8Rng::seed_from_u64(options.seed);
    let [examples, judged] = [training, validation].map(|leads| examples::of(point, leads));
    for (examples, side) in [(&examples, "training"), (&judged, "validation")] {
        if !examples.iter().any(|example| example.class == Some(true)) {
            return Err(Error::Data(format!("no {side} record marks a {point}")));
        }
    }
    let (table, is_paper) =
        (Table::new(&options.recipe.attributes(), &examples, random), options.recipe == Recipe::Paper);
    let reduct = reduce::reduce(&table, if is_paper { 1 } else { 3 });
    // The R peak's rules are all that the cheapest hardware runs, so they are few.
    let most_rules = if is_paper {
        32
    } else if point == Point::R {
        5
    } else {
        14
    };
    let mut recogniser = table.recogniser(point, rules::induce(&table, &reduct.attributes, !is_paper, most_rules));
    if recogniser.rules.is_empty() {
        return Err(Error::Data(format!("no rule tells the {point} from its surroundings; check the marks")));
    }
    let before = tune::error(&recogniser, &judged);
    tune::descend(&mut recogniser, &examples, options.steps, random);
    let f1;
    (recogniser.threshold, f1) = threshold::choose(&recogniser, validation);
    let summary = Summary {
        point,
        offered_attributes: table.columns.len(),
        dependency: reduct.dependency,
        unreduced_rules: reduct.rules,
        errors: [before, tune::error(&recogniser, &judged)],
        f1,
    };
    Ok((recogniser, summary))
}
