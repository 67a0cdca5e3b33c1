//! How the rules learn their weights, with the network or beside one that is kept.

use burn::tensor::Tensor;
use burn::tensor::activation::log_softmax;
use ndarray::{Array2, Array3};
use pulsegate_diagnosis::twelve_lead::classes::CLASSES;
use pulsegate_diagnosis::twelve_lead::{Knowledge, TwelveLeadModel};
use pulsegate_diagnosis::weights::{Layout, Role, Weights};
use pulsegate_diagnosis::{Size, best};
use rand_chacha::ChaCha8Rng;

use super::Record;
use super::cohort::{Cohort, truth};
use crate::Error;
use crate::deep::pass::{Network, Pass};
use crate::deep::training::{Recipe, Task, Training};
use crate::deep::{Progress, Run};

/// The tensor, in training only, of the logarithm of each rule's weight over the weight that it started from.
pub(super) const FACTORS: &str = "rules";
/// The validation records choose `rule_share` from these.
const SHARES: [f32; 4] = [1.0, 0.5, 2.0, 0.0];

pub(super) fn add_factors(layout: &mut Layout, knowledge: &Knowledge) {
    layout.add(FACTORS, [1, 1, knowledge.rules().len()], Role::Offset(0.0));
}

/// What `rule_share` may be, where the rules take part in the decision.
pub(super) fn shares(knowledge: &Knowledge) -> &'static [f32] {
    // A fixed weight must mean what it says.
    if knowledge.has_fixed_rules() { &[1.0] } else { &SHARES }
}

/// With the weights that its rules have now.
pub(super) fn learnt(knowledge: &Knowledge, weights: &Weights) -> Knowledge {
    let factors = knowledge.rules().iter().zip(&weights[FACTORS].0);
    knowledge.with_weights(&Vec::from_iter(factors.map(|(rule, factor)| rule.weight * factor.exp())))
}

/// The log probabilities of the rules that are not fixed.
pub(super) fn log_probabilities(pass: &mut Pass<'_>, knowledge: &Knowledge, records: &[&Record]) -> Tensor<3> {
    let rules = knowledge.rules();
    let bodies = records.iter().flat_map(|record| knowledge.bodies(&knowledge.truths(&record.study.measures)));
    let bodies = pass.tensor(bodies.collect(), [1, records.len(), rules.len()]);
    let penalty = |(_, rule, class): (usize, usize, usize)| {
        rules[rule].weight * f32::from(rules[rule].opposes(class) && !rules[rule].is_fixed)
    };
    let penalties = pass.of_array(Array3::from_shape_fn([1, rules.len(), CLASSES.len()], penalty).view());
    log_softmax(-(bodies * pass.take(FACTORS).exp()).matmul(penalties).reshape([records.len(), 1, CLASSES.len()]), 2)
}

struct RulesAlone<'a> {
    model: &'a TwelveLeadModel,
    knowledge: &'a Knowledge,
    cohort: &'a Cohort<'a>,
    /// What the kept network says of the validation records.
    assessed: Array2<f32>,
}

impl RulesAlone<'_> {
    fn f1s(&self, weights: &Weights, shares: &[f32]) -> Vec<f64> {
        self.cohort.f1s(self.model, Some(learnt(self.knowledge, weights)), &self.assessed, shares)
    }
}

impl Task for RulesAlone<'_> {
    type Example = usize;

    fn examples(&self, _: Network<'_>, _: f64, count: usize, rng: &mut ChaCha8Rng) -> Vec<usize> {
        self.cohort.draw(Size::Compact, count, rng)
    }

    fn loss(&self, pass: &mut Pass<'_>, examples: &[usize], _: &mut ChaCha8Rng) -> Tensor<1> {
        let records = Vec::from_iter(examples.iter().map(|&n| self.cohort.training[n]));
        -(truth(pass, &records) * log_probabilities(pass, self.knowledge, &records)).sum() / examples.len() as f32
    }

    fn validation_f1(&self, network: Network<'_>) -> f64 {
        self.f1s(network.weights, &shares(self.knowledge)[..1])[0]
    }
}

/// Gives a trained model's knowledge base its weights and limits, and leaves its network alone. Its mean F1 on the
/// validation records, without `STE_`, comes with it.
pub fn train_rules<E: From<Error>>(
    mut model: TwelveLeadModel,
    records: &[Record],
    run: &Run,
    on_round: impl FnMut(Progress<'_>) -> Result<(), E>,
) -> Result<(TwelveLeadModel, f64), E> {
    let cohort = Cohort::of(records)?;
    let data = Cohort::digest(&model, records);
    let knowledge = model.knowledge.as_ref().ok_or_else(|| Error::Options("the model has no rules".to_owned()))?;
    let knowledge = cohort.limited(knowledge);
    let kept = Network { layout: &model.layout(), weights: &model.weights, processor: &run.processor };
    let task =
        RulesAlone { model: &model, knowledge: &knowledge, cohort: &cohort, assessed: cohort.assess(kept, &model) };

    let Run { rounds, batches_per_round, seed, .. } = *run;
    let command = format!(
        "train twelve-lead --keep-network ({}) --rounds {rounds} --batches {batches_per_round} --seed {seed}",
        model.provenance.command
    );
    let (mut layout, recipe) = (Layout::default(), Recipe { batch: 32, learning_rate: 1e-3, weight_decay: 0.0 });
    add_factors(&mut layout, &knowledge);
    let training = Training { layout: &layout, recipe, run, command, data };
    let weights = training.train(&task, on_round)?;
    let scores = task.f1s(&weights, shares(&knowledge));
    (model.rule_share, model.knowledge) = (shares(&knowledge)[best(&scores)], Some(learnt(&knowledge, &weights)));
    cohort.note_in(&mut model.provenance);
    (model.provenance.command, model.provenance.seed) = (training.command, seed);
    Ok((model, scores[best(&scores)]))
}
