//! Reading the second stage's models and rules.

use std::path::Path;

use anyhow::{Context, Result, anyhow, ensure};
use pulsegate_diagnosis::rhythm::RhythmModel;
use pulsegate_diagnosis::twelve_lead::{Knowledge, TwelveLeadModel};

use crate::files;

const MOST_RULE_BYTES: u64 = 1 << 20;

/// The built-in model's name wins over a file of that name, which `./default` still reaches.
fn load<M>(path: &Path, built_in: fn() -> M, parse: fn(&str) -> Result<M, pulsegate_diagnosis::Error>) -> Result<M> {
    if path == Path::new("default") {
        return Ok(built_in());
    }
    ensure!(path.exists(), "{}: no such model file; the built-in model is default", path.display());
    parse(&files::read_text_within(path, "model file", files::MOST_NETWORK_BYTES)?)
        .with_context(|| path.display().to_string())
}

pub fn rhythm(path: &Path) -> Result<RhythmModel> {
    load(path, RhythmModel::built_in, RhythmModel::from_json)
}

pub fn twelve_lead(path: &Path) -> Result<TwelveLeadModel> {
    load(path, TwelveLeadModel::built_in, TwelveLeadModel::from_json)
}

pub fn rules(path: &Path) -> Result<Knowledge> {
    Knowledge::parse(&files::read_text_within(path, "knowledge base", MOST_RULE_BYTES)?)
        .map_err(|mistake| anyhow!("{}:{}: {}", path.display(), mistake.line, mistake.problem))
}

pub fn rules_of(model: &TwelveLeadModel) -> Result<&Knowledge> {
    model.knowledge.as_ref().context("this model has no rules; `train twelve-lead --method joint` makes one that has")
}
