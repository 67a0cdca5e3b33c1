use std::io::Write;
use std::path::PathBuf;

use anyhow::{Result, ensure};
use clap::{Args, ValueEnum};
use pulsegate_diagnosis::labels::Split;
use pulsegate_diagnosis::twelve_lead::{Knowledge, classes};
use pulsegate_trainer::deep::twelve_lead::{Method, Record, Study, train, untrained};

use super::records;
use super::training::{self, Trained};
use crate::arguments::LeadArguments;
use crate::cohort::Failures;
use crate::commands::Outcome;
use crate::commands::second_stage::models;

const USUAL_ROUNDS: u32 = 50;

#[derive(Args)]
#[command(mut_arg("lead", |lead| lead.hide(true)))]
pub struct Arguments {
    #[command(flatten)]
    training: training::Arguments,
    #[command(flatten)]
    lead: LeadArguments,
    #[arg(long, default_value = "joint")]
    method: MethodName,
    /// A knowledge base to start from, in place of the built-in one. `pulsegate knowledge` prints one
    #[arg(long, value_name = "FILE")]
    rules: Option<PathBuf>,
}

#[derive(Clone, Copy, ValueEnum)]
enum MethodName {
    /// The network and the rules together
    Joint,
    /// The network alone
    Network,
    /// Logistic regression on all the measures
    Measures,
    /// Logistic regression on the paper's twenty features
    Features,
}

pub fn run(arguments: &Arguments, out: &mut impl Write) -> Result<Outcome> {
    let training = &arguments.training;
    let method = [Method::Joint, Method::Network, Method::Measures, Method::Features][arguments.method as usize];
    ensure!(method == Method::Joint || arguments.rules.is_none(), "--rules is for --method joint");
    arguments.lead.channel_choices(None)?;
    let knowledge = arguments.rules.as_deref().map_or_else(|| Ok(Knowledge::starting()), models::rules)?;
    let (model, (run, labelled)) = (untrained(training.size(), method, knowledge), training.prepare(USUAL_ROUNDS)?);
    let labels = labelled.iter().map(|record| records::classes_of(record, &classes::CLASSES, classes::named));
    let labels: Vec<Vec<usize>> = labels.collect::<Result<_>>()?;
    let entries = Vec::from_iter(labelled.iter().map(|record| record.entry.clone()));
    let processed = records::process("measuring", &entries, |n, path| {
        let study = Study::of(&records::leads(path, &arguments.lead, None)?, &model)?;
        let is_validation = labelled[n].split == Split::Validation;
        Ok(Record { name: entries[n].name.clone(), labels: labels[n].clone(), is_validation, study })
    });
    let failures = Failures::of(&processed);
    let records: Vec<Record> = processed.into_iter().filter_map(|one| one.result.ok()).collect();
    training.supervise(&run, &failures, out, |on_round| {
        let (model, validation_f1) = train(model, &records, (training.size(), method), &run, on_round)?;
        Ok(Trained {
            text: model.to_json(),
            parameters: model.layout().parameters(),
            provenance: model.provenance,
            validation_f1,
        })
    })
}
