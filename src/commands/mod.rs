//! One module for each command.

pub mod build;
pub mod c;
pub mod demo;
pub mod doctor;
pub mod eval;
mod evaluation;
pub mod example;
pub mod explain;
pub mod fetch;
pub mod fit;
pub mod merge;
pub mod power;
mod power_report;
pub mod quantize;
pub mod radio;
pub mod report;
mod report_page;
pub mod run;
pub mod second_stage;
pub mod stream;
pub mod sweep;
pub mod train_chain;
pub mod train_renn;
pub mod train_waves;
mod training;
mod verdicts;
pub mod verify;
pub mod verilog;
mod wave_scores;
pub mod waves;

use std::io::Write;

use anyhow::Result;
use serde_json::Value;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Outcome {
    Done,
    CheckFailed,
    /// Some records could not be read, and have been reported.
    Incomplete,
}

impl Outcome {
    fn or(self, other: Outcome) -> Outcome {
        if self == Outcome::Done { other } else { self }
    }
}

fn with_stamp(json: Value, stamp: Option<crate::shard::Stamp>) -> Value {
    stamp.into_iter().fold(json, |json, stamp| eval::merged(json, serde_json::json!({ "shard": stamp })))
}

/// Prints a summary as JSON or as text.
fn summarise(out: &mut dyn Write, as_json: bool, json: Value, text: impl std::fmt::Display) -> Result<()> {
    if as_json {
        writeln!(out, "{json:#}")?
    } else {
        write!(out, "{text}")?
    }
    Ok(())
}

/// Prints the summary of a check. One that failed stays failed even if nobody reads about it.
fn conclude(
    out: &mut dyn Write,
    as_json: bool,
    json: Value,
    text: impl std::fmt::Display,
    passed: bool,
) -> Result<Outcome> {
    let printed = summarise(out, as_json, json, text).and_then(|()| Ok(out.flush()?));
    if passed { printed.map(|()| Outcome::Done) } else { Ok(Outcome::CheckFailed) }
}

/// For a design that a tool would not take.
fn report_rejection(out: &mut dyn Write, as_json: bool, error: pulsegate_sim::Error) -> Result<Outcome> {
    let json = serde_json::json!({ "passed": false, "error": error.to_string() });
    conclude(out, as_json, json, format_args!("FAILED: {error}\n"), false)
}
