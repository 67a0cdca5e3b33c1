//! Training the knowledge-enhanced classifier.

use pulsegate_diagnosis::labels::Split;
use pulsegate_diagnosis::twelve_lead::{Knowledge, Measures, TwelveLeadModel, classes};
use pulsegate_trainer::deep::twelve_lead::{Method, Record, Study, train, train_rules, untrained};
use pulsegate_trainer::deep::{Checkpoint, Progress};

use super::run::{NetworkTraining, Prepared, TrainedNetwork};
use crate::diagnose::records;
use crate::error::Result;

const USUAL_ROUNDS: u32 = 50;

/// Trains the classifier of twelve leads. `rules` replaces the built-in knowledge base that the joint method starts from.
pub fn twelve_lead(training: &NetworkTraining, method: Method, rules: Option<Knowledge>) -> Result<TrainedNetwork> {
    ensure!(method == Method::Joint || rules.is_none(), "--rules is for --method joint");
    training.reading.channel_choices()?;
    let prepared = training.prepare(USUAL_ROUNDS)?;
    // A run that an earlier release began goes on with the rules and the measures of then.
    let is_earlier = prepared.run.checkpoint.as_ref().is_some_and(Checkpoint::is_of_first_edition);
    let starting = if is_earlier { Knowledge::starting_in_first_edition } else { Knowledge::starting };
    let mut model = untrained(training.size, method, rules.unwrap_or_else(starting));
    if is_earlier {
        model.regressors.truncate(Measures::IN_FIRST_EDITION);
    }
    learn(training, &prepared, model, |model, records, on_round| {
        train(model, records, (training.size, method), &prepared.run, on_round)
    })
}

/// Learns a knowledge base's weights and limits beside the network of `base`, which stays as it is. `rules` replaces
/// the built-in one that it starts from.
pub fn twelve_lead_rules(
    training: &NetworkTraining,
    base: TwelveLeadModel,
    rules: Option<Knowledge>,
) -> Result<TrainedNetwork> {
    ensure!(base.network.is_some(), "that model has no network to keep");
    training.reading.channel_choices()?;
    let prepared = training.prepare(USUAL_ROUNDS)?;
    let model = TwelveLeadModel { knowledge: Some(rules.unwrap_or_else(Knowledge::starting)), ..base };
    learn(training, &prepared, model, |model, records, on_round| train_rules(model, records, &prepared.run, on_round))
}

/// Measures the records for `model`, and writes what `train` makes of it.
fn learn(
    training: &NetworkTraining,
    prepared: &Prepared,
    model: TwelveLeadModel,
    train: impl FnOnce(
        TwelveLeadModel,
        &[Record],
        &mut dyn FnMut(Progress<'_>) -> Result<()>,
    ) -> Result<(TwelveLeadModel, f64)>,
) -> Result<TrainedNetwork> {
    let labels = prepared.labelled.iter().map(|record| records::classes_of(record, &classes::CLASSES, classes::named));
    let labels: Vec<Vec<usize>> = labels.collect::<Result<_>>()?;
    let results = prepared.cohort.process_entries("measuring", |n, entry| {
        let study = Study::of(&records::leads(&entry.path, &training.reading, &training.notices)?, &model)?;
        let is_validation = prepared.labelled[n].split == Split::Validation;
        Ok(Record { name: entry.name.clone(), labels: labels[n].clone(), is_validation, study })
    })?;
    let (failures, records) = (results.failures(), results.into_successes());
    prepared.supervise(|on_round| {
        let (model, validation_f1) = train(model, &records, on_round)?;
        let (text, parameters) = (model.to_json(), model.layout().parameters());
        Ok((text, TrainedNetwork { parameters, provenance: model.provenance, validation_f1, failures }))
    })
}
