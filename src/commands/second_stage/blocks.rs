//! The two decision blocks, as `verilog --block` and `verify --block` choose them.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use clap::{Args, ValueEnum};
use pulsegate_diagnosis::rhythm::RhythmModel;
use pulsegate_hdl::DecisionBlock;

use super::models;

#[derive(Args)]
pub struct BlockArguments {
    /// A decision block of the second stage, in place of the core. --model is then a file from its own `train`
    #[arg(long, conflicts_with_all = ["detector", "waves"])]
    block: Option<BlockName>,
    /// For the scorer, a knowledge base in place of the model's own
    #[arg(long, value_name = "FILE", requires = "block", conflicts_with = "model")]
    rules: Option<PathBuf>,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum BlockName {
    /// KEEN's K-margin vote
    Vote,
    /// The twelve-lead classifier's rules
    Scorer,
}

impl BlockArguments {
    pub fn is_given(&self) -> bool {
        self.block.is_some()
    }

    /// The block, and for the vote the model that feeds it.
    pub fn load(&self, model: &Path) -> Result<(DecisionBlock, Option<RhythmModel>)> {
        if self.block == Some(BlockName::Vote) {
            ensure!(self.rules.is_none(), "--rules is for --block scorer");
            let model = models::rhythm(model)?;
            let k = model.k.context("this model was trained without K-margin, so it has no vote")?;
            return Ok((DecisionBlock::Vote { classes: model.classes.len(), k }, Some(model)));
        }
        let own = || models::rules_of(&models::twelve_lead(model)?).cloned();
        Ok((DecisionBlock::Scorer(self.rules.as_deref().map_or_else(own, models::rules)?), None))
    }
}
