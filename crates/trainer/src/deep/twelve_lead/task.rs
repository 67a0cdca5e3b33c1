//! How the classifier learns: the network and the rules' weights together, by the loss of equation 1.

use burn::tensor::Tensor;
use burn::tensor::activation::log_softmax;
use ndarray::Array2;
use pulsegate_diagnosis::statistics::Scale;
use pulsegate_diagnosis::twelve_lead::{self, Knowledge, Measures, Regressor, TwelveLeadModel};
use pulsegate_diagnosis::weights::Weights;
use pulsegate_diagnosis::{Block, Cut, Size, Trunk, best};
use rand::Rng;
use rand_chacha::ChaCha8Rng;

use super::cohort::{Cohort, truth};
use super::{Record, Study, features, rules};
use crate::Error;
use crate::deep::pass::{Network, Pass};
use crate::deep::training::{Recipe, Task, Training};
use crate::deep::{Progress, Run};

/// The paper's λ.
const KNOWLEDGE_LOSS: f32 = 0.1;
const CROP_SECONDS: f64 = 10.0;
/// How the compact size distorts a crop: the largest changes of speed and gain as logarithms, and of its start in seconds.
const STRETCH: f64 = 0.04;
const GAIN: f32 = 0.2;
const SHIFT: f64 = 0.4;
const LOST_LEAD_CHANCE: f64 = 0.1;
const DROPOUT: f32 = 0.3;

/// What a twelve-lead model decides by.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Method {
    /// The network and the rules.
    Joint,
    /// The network alone.
    Network,
    /// Logistic regression on all the measures.
    Measures,
    /// Logistic regression on the twenty features of Table 2.
    Features,
}

/// A model that lacks its weights, and the scales of its regressors.
pub fn untrained(size: Size, method: Method, knowledge: Knowledge) -> TwelveLeadModel {
    let blocks = [32, 48, 64, 64, 64].map(|channels| Block { channels, halves: true }).into();
    let (rate, trunk) = match size {
        Size::Paper => (500.0, Trunk::paper(8, true)),
        Size::Compact => (100.0, Trunk { fold: 2, stem_channels: 32, taps: 7, excites: true, blocks }),
    };
    let network = twelve_lead::Network { rate, crop: (rate * CROP_SECONDS) as usize, millivolts: 0.2, trunk };
    let regressors = match method {
        Method::Joint | Method::Network => 0,
        Method::Measures => usize::MAX,
        Method::Features => Measures::IN_TABLE_2,
    };
    let regressor = |name: &String| Regressor { measure: name.clone(), scale: Scale { centre: 0.0, spread: 1.0 } };
    TwelveLeadModel {
        network: Some(network).filter(|_| regressors == 0),
        regressors: Measures::names().iter().take(regressors).map(regressor).collect(),
        knowledge: Some(knowledge).filter(|_| method == Method::Joint),
        rule_share: 0.0,
        provenance: Default::default(),
        weights: Weights::new(),
    }
}

struct Classifier<'a> {
    model: &'a TwelveLeadModel,
    size: Size,
    cohort: &'a Cohort<'a>,
}

impl Classifier<'_> {
    /// The model's rules with the weights that they have now.
    fn knowledge(&self, weights: &Weights) -> Option<Knowledge> {
        Some(rules::learnt(self.model.knowledge.as_ref()?, weights))
    }

    fn f1s(&self, network: Network<'_>, shares: &[f32]) -> Vec<f64> {
        self.cohort.f1s(self.model, self.knowledge(network.weights), &self.cohort.assess(network, self.model), shares)
    }

    fn shares(&self) -> &'static [f32] {
        // In the paper the rules only teach the network, which then decides alone.
        self.model.knowledge.as_ref().filter(|_| self.size == Size::Compact).map_or(&[0.0], rules::shares)
    }

    fn distorted_input(&self, study: &Study, rng: &mut ChaCha8Rng) -> Array2<f32> {
        let (last, crop) = study.reach(self.model);
        let plain = Cut::plain(rng.random_range(0..=last), crop);
        let Some(network) = self.model.network.as_ref().filter(|_| self.size == Size::Compact) else {
            return study.input(self.model, plain);
        };
        let start = plain.start + rng.random_range(0.0..SHIFT) * network.rate;
        let cut = Cut {
            start,
            speed: rng.random_range(-STRETCH..STRETCH).exp(),
            gain: rng.random_range(-GAIN..GAIN).exp(),
            ..plain
        };
        let mut frames = study.input(self.model, cut);
        for mut lead in frames.columns_mut() {
            if rng.random_bool(LOST_LEAD_CHANCE) {
                lead.fill(0.0);
            }
        }
        frames
    }
}

impl Task for Classifier<'_> {
    type Example = usize;

    fn examples(&self, _: Network<'_>, _: f64, count: usize, rng: &mut ChaCha8Rng) -> Vec<usize> {
        self.cohort.draw(self.size, count, rng)
    }

    fn loss(&self, pass: &mut Pass<'_>, examples: &[usize], rng: &mut ChaCha8Rng) -> Tensor<1> {
        let records: Vec<&Record> = examples.iter().map(|&n| self.cohort.training[n]).collect();
        let features =
            features(pass, self.model, records.iter().map(|record| self.distorted_input(&record.study, rng)).collect());
        let dropout = if self.model.network.is_some() { DROPOUT } else { 0.0 };
        let of_network = log_softmax(pass.dense("classes", pass.dropout(features, dropout, rng)), 2);
        let truth = truth(pass, &records);
        let mut loss = -(truth.clone() * of_network.clone());
        if let Some(knowledge) = &self.model.knowledge {
            let of_rules = rules::log_probabilities(pass, knowledge, &records);
            loss = loss + of_rules.clone().exp() * (of_rules.clone() - of_network) * KNOWLEDGE_LOSS;
            if self.size == Size::Compact {
                // Rules that take part in the decision must answer to the labels too.
                loss = loss - truth * of_rules;
            }
        }
        loss.sum() / examples.len() as f32
    }

    fn validation_f1(&self, network: Network<'_>) -> f64 {
        self.f1s(network, &self.shares()[..1])[0]
    }
}

/// Gives an [`untrained`] model its weights. Its mean F1 on the validation records, without `STE_`, comes with it.
pub fn train<E: From<Error>>(
    mut model: TwelveLeadModel,
    records: &[Record],
    (size, method): (Size, Method),
    run: &Run,
    on_round: impl FnMut(Progress<'_>) -> Result<(), E>,
) -> Result<(TwelveLeadModel, f64), E> {
    let cohort = Cohort::of(records)?;
    for Regressor { measure, scale } in &mut model.regressors {
        *scale = Scale::of(cohort.training.iter().map(|record| record.study.measures.get(measure)));
    }
    cohort.note_in(&mut model.provenance);
    let Run { rounds, batches_per_round, seed, .. } = *run;
    let command = format!("train twelve-lead --size {size:?} --method {method:?} --rounds {rounds} --batches {batches_per_round} --seed {seed}").to_lowercase();
    let data = Cohort::digest(&model, records);
    model.knowledge = model.knowledge.map(|knowledge| cohort.limited(&knowledge));
    let recipe = match size {
        _ if model.network.is_none() => Recipe { batch: 32, learning_rate: 1e-2, weight_decay: 0.05 },
        Size::Paper => Recipe { batch: 64, learning_rate: 1e-3, weight_decay: 0.0 },
        Size::Compact => Recipe { batch: 32, learning_rate: 3e-3, weight_decay: 0.2 },
    };
    let mut layout = model.layout();
    if let Some(knowledge) = &model.knowledge {
        rules::add_factors(&mut layout, knowledge);
    }

    let (task, training) =
        (Classifier { model: &model, size, cohort: &cohort }, Training { layout: &layout, recipe, run, command, data });
    let mut weights = training.train(&task, on_round)?;
    let (scores, knowledge) = (task.f1s(training.network(&weights), task.shares()), task.knowledge(&weights));
    weights.remove(rules::FACTORS);
    (model.rule_share, model.knowledge, model.weights) = (task.shares()[best(&scores)], knowledge, weights);
    (model.provenance.command, model.provenance.seed) = (training.command, seed);
    Ok((model, scores[best(&scores)]))
}
