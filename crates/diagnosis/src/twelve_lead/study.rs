//! A record as a twelve-lead model takes it, and the decision from the network and the rules together.

use ndarray::{Array1, Array2, Axis};

use super::classes::CLASSES;
use super::{Knowledge, Leads, Measures, TwelveLeadModel, scorer};
use crate::{Cut, Error, Series, best, softmax};

/// In standard deviations. An artefact must not outvote every other measure.
const LARGEST_REGRESSOR: f32 = 4.0;
/// Added to each of the network's probabilities, so that it cannot veto a fixed rule for what it has hardly seen.
const NETWORK_DOUBT: f32 = 0.01;

/// A record as a model takes it.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Study {
    /// For the network, if the model has one.
    pub series: Option<Series>,
    /// For the rules, or the regression.
    pub measures: Measures,
}

impl Study {
    /// Measures a record, and brings it to the rate of the model's network.
    pub fn of(leads: &Leads, model: &TwelveLeadModel) -> Result<Study, Error> {
        let series = model.network.as_ref().map(|network| network.series(leads)).transpose()?;
        Ok(Study { series, measures: Measures::in_edition(leads, model.edition())? })
    }

    /// One crop by step and lead, or for a regression one step of its measures.
    pub fn input(&self, model: &TwelveLeadModel, cut: Cut) -> Array2<f32> {
        if let Some((network, series)) = model.network.as_ref().zip(self.series.as_ref()) {
            return series.frames(cut, &network.sampling(), network.crop);
        }
        let scaled =
            model.regressors.iter().map(|regressor| regressor.scale.apply(self.measures.get(&regressor.measure)));
        let bounded =
            scaled.map(|value| if value.is_nan() { 0.0 } else { value.clamp(-LARGEST_REGRESSOR, LARGEST_REGRESSOR) });
        Array1::from_iter(bounded).insert_axis(Axis(0))
    }

    /// The last start of a crop, and its length.
    pub fn reach(&self, model: &TwelveLeadModel) -> (usize, usize) {
        let both = model.network.as_ref().zip(self.series.as_ref());
        both.map_or((0, 0), |(network, series)| (series.length() - network.crop, network.crop))
    }

    /// The crops that cover it evenly.
    pub fn cuts(&self, model: &TwelveLeadModel) -> Vec<Cut> {
        let (last, crop) = self.reach(model);
        let gaps = last.div_ceil(crop.max(1));
        (0..=gaps).map(|gap| Cut::plain(last * gap / gaps.max(1), crop)).collect()
    }

    /// The values of each of those crops, in row-major order.
    pub fn inputs(&self, model: &TwelveLeadModel) -> Vec<Vec<f32>> {
        self.cuts(model).into_iter().map(|cut| self.input(model, cut).into_iter().collect()).collect()
    }
}

/// What a twelve-lead model says of a record. Probabilities are in the order of [`CLASSES`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Diagnosis {
    /// The likeliest class, as an index into [`CLASSES`].
    pub class: usize,
    /// Of the network and the rules together. They add up to 1.
    pub probabilities: Vec<f32>,
    /// Of the network, or the regression, alone.
    pub of_network: Vec<f32>,
    /// Of the rules alone, if the model has any.
    pub of_rules: Option<Vec<f32>>,
}

impl Diagnosis {
    /// The network's probabilities for a record: the mean of its crops', given their logits.
    pub fn of_crops<'a>(logits: impl ExactSizeIterator<Item = &'a [f32]>) -> Vec<f32> {
        let (share, mut means) = (1.0 / logits.len() as f32, vec![0.0; CLASSES.len()]);
        for logits in logits {
            for (mean, probability) in means.iter_mut().zip(softmax(logits)) {
                *mean += share * probability;
            }
        }
        means
    }

    /// Joins those probabilities with the rules' penalties.
    pub fn decide(model: &TwelveLeadModel, measures: &Measures, of_network: Vec<f32>) -> Diagnosis {
        let penalties = model.knowledge.as_ref().map(|knowledge| scorer::float(knowledge, &knowledge.truths(measures)));
        let doubt = if model.knowledge.as_ref().is_some_and(Knowledge::has_fixed_rules) { NETWORK_DOUBT } else { 0.0 };
        let score = |(probability, penalty): (&f32, f32)| {
            (probability + doubt).max(f32::MIN_POSITIVE).ln() - model.rule_share * penalty
        };
        let probabilities = softmax(&Vec::from_iter(of_network.iter().zip(penalties.unwrap_or_default()).map(score)));
        let of_rules = penalties.map(|penalties| softmax(&penalties.map(|penalty| -penalty)));
        Diagnosis { class: best(&probabilities), probabilities, of_network, of_rules }
    }
}
