//! The flags that both diagnoses share, and those of the twelve-lead one, which every build has.

use std::io::Write;
use std::path::PathBuf;

use anyhow::{Result, ensure};
use clap::{Args, ValueEnum};
use pulsegate::diagnose::twelve_lead::{Arithmetic, Codes};
use pulsegate::diagnose::{Selection, Split};
use pulsegate::{models, network};

use super::shared::{EngineName, JsonFormatFlag, LeadFlags, ShardFlag, positive};
use crate::commands::{Outcome, diagnose};
use crate::render::listing::TextFormat;
use crate::render::{Output, progress};

#[derive(Args)]
pub struct GpuFlag {
    /// Run the network on a GPU. It needs a build with the cargo feature `gpu`
    #[arg(long)]
    pub gpu: bool,
}

#[derive(Args)]
pub struct DiagnoseFlags {
    /// WFDB records, EDF, NumPy or MAT files, tables of samples, or folders of them
    #[arg(value_name = "INPUT", required = true)]
    inputs: Vec<PathBuf>,
    #[command(flatten)]
    lead: LeadFlags,
    /// Use only the first SECONDS of each record
    #[arg(long, value_name = "SECONDS", value_parser = positive)]
    to: Option<f64>,
    /// A file from `train`, or a built-in model: default, or the earlier handheld (rhythm) or first-edition (twelve-lead)
    #[arg(long, value_name = "FILE", default_value = models::DEFAULT)]
    pub model: PathBuf,
    #[arg(long, default_value = "table")]
    format: FormatName,
    #[command(flatten)]
    json: JsonFormatFlag,
    /// Write to this file, and not to standard output
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
    /// Score against the records' labels, and print no diagnoses
    #[arg(long)]
    score: bool,
    /// Keep only the labelled records of this split
    #[arg(long)]
    set: Option<SplitName>,
    /// For --score and --set, a table with the columns record and label [default: the folder's own]
    #[arg(long, value_name = "FILE")]
    labels: Option<PathBuf>,
    #[command(flatten)]
    shard: ShardFlag,
    #[command(flatten)]
    gpu: GpuFlag,
}

#[derive(Clone, Copy, ValueEnum)]
enum FormatName {
    /// Each record's class, and the reasons for it
    Table,
    /// A row for each record
    Csv,
    Json,
}

#[derive(Clone, Copy, ValueEnum)]
enum SplitName {
    Training,
    Validation,
    Test,
}

impl DiagnoseFlags {
    pub fn settings<'a>(&'a self, out: &'a mut dyn Write) -> Result<(Selection, TextFormat, Output<'a>)> {
        let format = match self.format {
            _ if self.json.json => TextFormat::Json,
            FormatName::Table => TextFormat::Table,
            FormatName::Csv => TextFormat::Csv,
            FormatName::Json => TextFormat::Json,
        };
        ensure!(!self.score || format != TextFormat::Csv, "--score prints a table or JSON, and no CSV");
        let mut selection = Selection::new(self.inputs.clone());
        (selection.reading, selection.notices) = (self.lead.reading(), progress::notices());
        (selection.reading.seconds, selection.shard, selection.gpu) = (self.to, self.shard.shard, self.gpu.gpu);
        (selection.score, selection.labels) = (self.score, self.labels.clone());
        selection.set = self.set.map(|set| match set {
            SplitName::Training => Split::Training,
            SplitName::Validation => Split::Validation,
            SplitName::Test => Split::Test,
        });
        Ok((selection, format, Output::new(self.out.as_deref(), out)))
    }
}

#[derive(Args)]
#[command(mut_arg("lead", |lead| lead.hide(true)))]
pub struct DiagnoseTwelveLead {
    #[command(flatten)]
    common: DiagnoseFlags,
    /// A knowledge base, in place of the model's own. `pulsegate knowledge` prints that
    #[arg(long, value_name = "FILE")]
    rules: Option<PathBuf>,
    /// Whose codes the classes are printed in
    #[arg(long, default_value = "ptbxl")]
    codes: CodesName,
    /// What runs the network. The measures and the rules stay in float
    #[arg(long, default_value = "float")]
    engine: EngineName,
    /// The model's network as `import` quantised it [default: the built-in model's own, or else one calibrated on INPUT]
    #[arg(long, value_name = "FILE")]
    network: Option<PathBuf>,
}

#[derive(Clone, Copy, ValueEnum)]
enum CodesName {
    /// NORM, AFIB, 1AVB, CLBBB, CRBBB, PAC, PVC, STD_ and STE_
    Ptbxl,
    /// 1 to 9, in that order
    Cpsc,
    /// SNOMED CT
    Snomed,
}

impl DiagnoseTwelveLead {
    pub fn run(self, out: &mut dyn Write) -> Result<Outcome> {
        let codes = match self.codes {
            CodesName::Ptbxl => Codes::Ptbxl,
            CodesName::Cpsc => Codes::Cpsc,
            CodesName::Snomed => Codes::Snomed,
        };
        let (model, rules) =
            (models::twelve_lead(&self.common.model)?, self.rules.as_deref().map(models::knowledge).transpose()?);
        let (selection, format, output) = self.common.settings(out)?;
        let mut arithmetic = Arithmetic::default();
        (arithmetic.engine, arithmetic.network) =
            (self.engine.into(), self.network.as_deref().map(network::load).transpose()?);
        diagnose::twelve_lead(&selection, &model, (rules, codes, &arithmetic), format, output)
    }
}
