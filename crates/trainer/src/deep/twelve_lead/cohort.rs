//! The labelled twelve-lead records of a training: how they are drawn, and how those set aside judge a model.

use std::collections::BTreeSet;

use burn::tensor::Tensor;
use ndarray::{Array2, Array3};
use pulsegate_diagnosis::Size;
use pulsegate_diagnosis::score::Confusion;
use pulsegate_diagnosis::twelve_lead::classes::{CLASSES, RARE};
use pulsegate_diagnosis::twelve_lead::{Edition, Knowledge, Measures, TwelveLeadModel};
use pulsegate_golden::model::Provenance;
use rand::Rng;
use rand::distr::weighted::WeightedIndex;
use rand_chacha::ChaCha8Rng;

use super::{Diagnosis, Study, assess};
use crate::Error;
use crate::deep::checkpoint::LATER_EDITION;
use crate::deep::pass::{Network, Pass};
use crate::deep::training::digest;

/// A labelled record, ready for training a twelve-lead model.
#[derive(Clone, Debug)]
pub struct Record {
    /// What the model's provenance calls it.
    pub name: String,
    /// Places in [`CLASSES`]; at least one.
    pub labels: Vec<usize>,
    /// Whether it is set aside to judge, and teaches no weight.
    pub is_validation: bool,
    /// Its signals and measures, made for the model in training.
    pub study: Study,
}

/// For each record, an equal share for each of its labels.
pub(super) fn truth(pass: &Pass<'_>, records: &[&Record]) -> Tensor<3> {
    let share = |(example, _, class): (usize, usize, usize)| {
        let labels = &records[example].labels;
        f32::from(labels.contains(&class)) / labels.len() as f32
    };
    pass.of_array(Array3::from_shape_fn([records.len(), 1, CLASSES.len()], share).view())
}

pub(super) struct Cohort<'a> {
    pub training: Vec<&'a Record>,
    validation: Vec<&'a Record>,
}

impl<'a> Cohort<'a> {
    pub fn of(records: &'a [Record]) -> Result<Cohort<'a>, Error> {
        let (validation, training): (Vec<_>, Vec<_>) = records.iter().partition(|record| record.is_validation);
        if training.is_empty() || validation.is_empty() {
            let problem = "training needs records to learn from, and more to set aside for validation";
            return Err(Error::Data(problem.to_owned()));
        }
        Ok(Cohort { training, validation })
    }

    /// Ties a checkpoint to these records, and to the rules that `model` starts from.
    pub fn digest(model: &TwelveLeadModel, records: &[Record]) -> String {
        let labels: Vec<_> = records.iter().map(|record| (&record.labels, record.is_validation)).collect();
        let rules = model.knowledge.as_ref().map(Knowledge::to_string);
        let (mark, count) = if model.edition() == Edition::First {
            ("", Measures::IN_FIRST_EDITION)
        } else {
            (LATER_EDITION, usize::MAX)
        };
        let measures = records.iter().map(|record| Vec::from_iter(record.study.measures.0.iter().copied().take(count)));
        mark.to_owned() + &digest(&format!("{labels:?} {rules:?}"), &Vec::from_iter(measures))
    }

    /// Adds the names of its records.
    pub fn note_in(&self, provenance: &mut Provenance) {
        for (names, records) in
            [(&mut provenance.training, &self.training), (&mut provenance.validation, &self.validation)]
        {
            let known = BTreeSet::from_iter(names.clone());
            names.extend(records.iter().map(|record| record.name.clone()).filter(|name| !known.contains(name)));
        }
    }

    /// With the limits of the training records.
    pub fn limited(&self, knowledge: &Knowledge) -> Knowledge {
        knowledge
            .with_limits_of(&Vec::from_iter(self.training.iter().map(|one| (&one.labels[..], &one.study.measures))))
    }

    /// Places among the training records.
    pub fn draw(&self, size: Size, count: usize, rng: &mut ChaCha8Rng) -> Vec<usize> {
        let counts: [usize; CLASSES.len()] =
            std::array::from_fn(|class| self.training.iter().filter(|record| record.labels.contains(&class)).count());
        // The paper copies records until the classes are equal. The compact size goes halfway, so as not to learn a rare class's few by heart.
        let power = if size == Size::Paper { -1.0 } else { -0.5 };
        let chance = |record: &&Record| {
            record.labels.iter().map(|&class| (counts[class] as f64).powf(power)).fold(0.0, f64::max)
        };
        rng.sample_iter(WeightedIndex::new(self.training.iter().map(chance)).expect("every record has a label"))
            .take(count)
            .collect()
    }

    /// The network's probabilities for each validation record.
    pub fn assess(&self, network: Network<'_>, model: &TwelveLeadModel) -> Array2<f32> {
        assess(network, model, &Vec::from_iter(self.validation.iter().map(|record| &record.study)))
    }

    /// On the validation records, given those, for each of these shares of the rules.
    pub fn f1s(
        &self,
        model: &TwelveLeadModel,
        knowledge: Option<Knowledge>,
        assessed: &Array2<f32>,
        shares: &[f32],
    ) -> Vec<f64> {
        let f1 = |&rule_share: &f32| {
            let model = TwelveLeadModel { knowledge: knowledge.clone(), rule_share, ..model.clone() };
            let given = self.validation.iter().zip(assessed.rows()).map(|(record, assessed)| {
                (&record.labels[..], Diagnosis::decide(&model, &record.study.measures, assessed.to_vec()).class)
            });
            Confusion::new(CLASSES.len(), given).mean_f1(|class| class != RARE).unwrap_or(0.0)
        };
        shares.iter().map(f1).collect()
    }
}
