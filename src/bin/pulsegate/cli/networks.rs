//! The flags of the commands that run or train the second stage's networks.

use std::io::Write;
use std::path::PathBuf;

use anyhow::Result;
use clap::{Args, ValueEnum};
use pulsegate::models;
use pulsegate::train::second_stage::{Attributes, Method, NetworkTraining, RhythmSettings, Size};

use super::diagnose::{DiagnoseFlags, GpuFlag};
use super::shared::{JsonFlag, LeadFlags};
use crate::commands::{Outcome, networks};
use crate::render::progress;

#[derive(Args)]
pub struct DiagnoseRhythm {
    #[command(flatten)]
    common: DiagnoseFlags,
    /// For --score, the table of attributes that the model's are compared with, if it learnt them from one
    #[arg(long, value_name = "FILE", requires = "score")]
    attributes: Option<PathBuf>,
}

impl DiagnoseRhythm {
    pub fn run(self, out: &mut dyn Write) -> Result<Outcome> {
        let (model, (selection, format, output)) = (models::rhythm(&self.common.model)?, self.common.settings(out)?);
        networks::diagnose_rhythm(&selection, &model, self.attributes.as_deref(), format, output)
    }
}

#[derive(Args)]
struct TrainingFlags {
    /// Folders of records. Those of a test split are left out
    #[arg(value_name = "DATA", required = true)]
    data: Vec<PathBuf>,
    /// A table with the columns record and label, and perhaps split or patient [default: the folder's own]
    #[arg(long, value_name = "FILE")]
    labels: Option<PathBuf>,
    /// The model file to write
    #[arg(long, value_name = "FILE")]
    out: PathBuf,
    #[arg(long, default_value = "compact")]
    size: SizeName,
    /// Each ends in a checkpoint, kept beside --out until training is done [default: 30 for rhythm, and 50 for twelve-lead]
    #[arg(long)]
    rounds: Option<u32>,
    /// Batches in a round [default: one for every 32 training records]
    #[arg(long)]
    batches: Option<u32>,
    #[arg(long, default_value_t = 1)]
    seed: u64,
    /// Go on from the checkpoint of an interrupted run, if there is one
    #[arg(long)]
    resume: bool,
    #[command(flatten)]
    gpu: GpuFlag,
    #[command(flatten)]
    json: JsonFlag,
    #[command(flatten)]
    lead: LeadFlags,
}

#[derive(Clone, Copy, ValueEnum)]
enum SizeName {
    /// Trains on two cores
    Compact,
    /// The paper's network and recipe
    Paper,
}

impl TrainingFlags {
    fn settings(&self) -> NetworkTraining {
        let mut training = NetworkTraining::new(self.data.clone(), self.out.clone());
        (training.reading, training.labels, training.notices) =
            (self.lead.reading(), self.labels.clone(), progress::notices());
        (training.rounds, training.batches, training.seed) = (self.rounds, self.batches, self.seed);
        (training.resume, training.gpu) = (self.resume, self.gpu.gpu);
        training.size = match self.size {
            SizeName::Compact => Size::Compact,
            SizeName::Paper => Size::Paper,
        };
        training
    }
}

#[derive(Args)]
pub struct TrainRhythm {
    #[command(flatten)]
    training: TrainingFlags,
    /// Take these channels, by name or index, as signals of any kind [default: one is ECG, and several are all taken]
    #[arg(long, value_name = "NAME,...", value_delimiter = ',', conflicts_with = "lead")]
    channels: Vec<String>,
    /// What the attribute head learns: waves, structural, none, or a table with a record column [default: waves for ECG, or else none]
    #[arg(long, value_name = "SOURCE")]
    attributes: Option<PathBuf>,
    /// The segments of a record that train the network and vote, from 1 to 15
    #[arg(long, default_value_t = 3)]
    k: usize,
    /// Train on all segments, and decide by their mean probabilities
    #[arg(long, conflicts_with = "k")]
    no_k_margin: bool,
    /// The samples in a segment: a whole number of fragments [default: 20 fragments, or half a record that is not ECG]
    #[arg(long, value_name = "SAMPLES")]
    window: Option<usize>,
    /// The samples in one step of the LSTM [default: 128, or 300 for the paper's size; a second of ECG]
    #[arg(long, value_name = "SAMPLES")]
    fragment: Option<usize>,
    /// Also learn from other devices' records, in scraps such as the gate sends: ones with marked beats or rhythms, or labelled twelve-lead ones
    #[arg(long, value_name = "DATA", num_args = 1..)]
    also: Vec<PathBuf>,
    /// Records of noise to mix into the examples. Only their first halves are used
    #[arg(long, value_name = "PATH")]
    noise: Vec<PathBuf>,
}

impl TrainRhythm {
    pub fn run(self, out: &mut dyn Write) -> Result<Outcome> {
        let mut settings = RhythmSettings::default();
        (settings.channels, settings.window, settings.fragment) = (self.channels, self.window, self.fragment);
        (settings.also, settings.noise) = (self.also, self.noise);
        settings.k = (!self.no_k_margin).then_some(self.k);
        settings.attributes = self.attributes.map(|source| match source.to_str() {
            Some("waves") => Attributes::Waves,
            Some("structural") => Attributes::Structural,
            Some("none") => Attributes::None,
            _ => Attributes::Table(source),
        });
        networks::train_rhythm(&self.training.settings(), &settings, self.training.json.printer(out))
    }
}

#[derive(Args)]
#[command(mut_arg("lead", |lead| lead.hide(true)))]
pub struct TrainTwelveLead {
    #[command(flatten)]
    training: TrainingFlags,
    #[arg(long, default_value = "joint")]
    method: MethodName,
    /// A knowledge base to start from, in place of the built-in one. `pulsegate knowledge` prints one
    #[arg(long, value_name = "FILE")]
    rules: Option<PathBuf>,
    /// Keep the network of this twelve-lead model, or of `default`, and learn only the rules' weights and limits
    #[arg(long, value_name = "FILE", conflicts_with_all = ["method", "size"])]
    keep_network: Option<PathBuf>,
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

impl TrainTwelveLead {
    pub fn run(self, out: &mut dyn Write) -> Result<Outcome> {
        let method = match self.method {
            MethodName::Joint => Method::Joint,
            MethodName::Network => Method::Network,
            MethodName::Measures => Method::Measures,
            MethodName::Features => Method::Features,
        };
        let rules = self.rules.as_deref().map(models::knowledge).transpose()?;
        let (training, printer) = (self.training.settings(), self.training.json.printer(out));
        match &self.keep_network {
            Some(path) => networks::train_twelve_lead_rules(&training, models::twelve_lead(path)?, rules, printer),
            None => networks::train_twelve_lead(&training, method, rules, printer),
        }
    }
}
