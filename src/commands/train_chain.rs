use std::fmt::Write as _;
use std::io::Write;

use anyhow::Result;
use clap::{Args, ValueEnum};
use pulsegate_ecg::folder::REFERENCE;
use pulsegate_golden::model::Chain;
use pulsegate_trainer::chain::{Options, Recipe, mine};
use serde_json::json;

use super::eval::labelling_json;
use super::{Outcome, summarise};
use crate::arguments::TrainingArguments;
use crate::progress;
use crate::table::{Table, decimal};

#[derive(Args)]
pub struct Arguments {
    #[command(flatten)]
    training: TrainingArguments,
    #[arg(long, default_value = "default")]
    recipe: RecipeName,
    /// From 1 to 31
    #[arg(long, default_value_t = Chain::MAX_RULES)]
    max_rules: usize,
    /// Stop growing once the training beats reach this accuracy, and --sensitivity [default: 0.9 for paper, else 1]
    #[arg(long)]
    accuracy: Option<f64>,
    /// See --accuracy
    #[arg(long)]
    sensitivity: Option<f64>,
    /// Mine features that have no hardware form too. Only the float engine can run such rules
    #[arg(long)]
    float_features: bool,
    /// Take the R peaks from the annotations, and not from the model's detector
    #[arg(long, value_name = "EXTENSION", value_parser = [REFERENCE])]
    beats: Option<String>,
    #[arg(long, default_value_t = 1)]
    seed: u64,
}

#[derive(Clone, Copy, ValueEnum)]
enum RecipeName {
    /// Searched sums and thresholds over patient-relative features too, pruned by cross-validation
    Default,
    /// GenEIC as published
    Paper,
    /// The paper's nine rules, with refitted thresholds
    PaperRules,
}

pub fn run(arguments: &Arguments, out: &mut impl Write) -> Result<Outcome> {
    let usual = Options::new(match arguments.recipe {
        RecipeName::Default => Recipe::Default,
        RecipeName::Paper => Recipe::Paper,
        RecipeName::PaperRules => Recipe::PaperRules,
    });
    let options = Options {
        seed: arguments.seed,
        max_rules: arguments.max_rules,
        target_accuracy: arguments.accuracy.unwrap_or(usual.target_accuracy),
        target_sensitivity: arguments.sensitivity.unwrap_or(usual.target_sensitivity),
        float_features: arguments.float_features,
        reference_peaks: arguments.beats.is_some(),
        ..usual
    };
    let (base, corpus) = arguments.training.load()?;
    let mined = mine(&base, &corpus, &options, |step| progress::note(step))?;
    let path = arguments.training.save(&mined.model)?;

    let chain = &mined.model.chain;
    let mut text = String::new();
    chain.rules.iter().try_for_each(|rule| writeln!(text, "node {:<5} {rule}", rule.node))?;
    let mut features = Table::new(&["feature", "scale", "meaning"]);
    for (feature, scale) in chain.used_features() {
        features.row([feature.name(), &format!("{scale:.4}"), feature.meaning()]);
    }
    let mut scores = Table::new(&["of the beats found", "accuracy", "sensitivity", "F1"]);
    for (name, counts) in [("training", Some(mined.training)), ("cross-validated by patient", mined.cross_validation)] {
        counts.into_iter().for_each(|c| {
            scores.row([name.to_owned(), decimal(c.accuracy()), decimal(c.sensitivity()), decimal(c.f1())])
        });
    }
    writeln!(text, "\n{features}\n{scores}wrote {path}")?;
    let json = json!({
        "model": path, "rules": chain.rules, "scales": chain.scales,
        "training": labelling_json(mined.training), "cross_validation": mined.cross_validation.map(labelling_json),
    });
    summarise(out, arguments.training.json, json, text)?;
    Ok(Outcome::Done)
}
