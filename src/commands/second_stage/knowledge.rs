use std::io::Write;
use std::path::PathBuf;

use anyhow::Result;
use clap::Args;
use pulsegate_diagnosis::twelve_lead::Measures;

use super::models;
use crate::commands::Outcome;
use crate::table::counted;

#[derive(Args)]
#[group(multiple = false)]
pub struct Arguments {
    /// A file from `train twelve-lead`, whose rules to print [default: the built-in model]
    #[arg(long, value_name = "FILE")]
    model: Option<PathBuf>,
    /// Check an edited file
    #[arg(long, value_name = "FILE")]
    check: Option<PathBuf>,
    /// List the measures that a predicate can test
    #[arg(long)]
    measures: bool,
}

pub fn run(arguments: &Arguments, out: &mut impl Write) -> Result<Outcome> {
    if arguments.measures {
        writeln!(out, "{}", Measures::names().join("\n"))?;
    } else if let Some(path) = &arguments.check {
        let knowledge = models::rules(path)?;
        let (predicates, rules) = (knowledge.predicates().len() - 1, knowledge.rules().len());
        writeln!(out, "{} and {}, without a mistake", counted(predicates, "predicate"), counted(rules, "rule"))?;
    } else {
        write!(
            out,
            "{}",
            models::rules_of(&models::twelve_lead(arguments.model.as_deref().unwrap_or("default".as_ref()))?)?
        )?;
    }
    Ok(Outcome::Done)
}
