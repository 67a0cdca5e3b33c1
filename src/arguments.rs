//! The command line. Options of several commands are here; each command's own are beside its code.

use std::path::PathBuf;

use anyhow::Result;
use clap::{Args, Parser, Subcommand, ValueEnum};
use pulsegate_ecg::folder::REFERENCE;
use pulsegate_ecg::{Choices, Hertz, ReferenceBeat, Units};

use crate::commands::{
    build, c, demo, doctor, eval, example, explain, fetch, fit, merge, power, quantize, radio, report, run,
    second_stage, stream, sweep, train_chain, train_renn, train_waves, verify, verilog, waves,
};
use crate::input::Input;
use crate::shard::Shard;

fn examples(commands: &[&str]) -> String {
    commands.iter().fold("Examples:".to_owned(), |text, command| format!("{text}\n  pulsegate {command}"))
}

/// Interpretable ECG models, from training to bit-exact, verified Verilog.
#[derive(Parser)]
#[command(version, after_help = examples(&[
    "demo",
    "run watch.csv --fs 512",
    "report watch.csv --fs 512 --out watch.html",
    "eval mitdb --set ds2",
    "verify mitdb/208 --to 60",
    "verilog --out rtl",
]) + "\n\nExit status: 0 done; 1 a check failed; 2 bad input, bad usage or a missing tool.")]
pub struct Arguments {
    #[command(subcommand)]
    pub command: Command,
}

#[derive(Subcommand)]
pub enum Command {
    /// Compare float with fixed point on synthetic ECG, then write the Verilog and verify it
    #[command(after_help = examples(&["demo", "demo --seed 7 --out rtl"]))]
    Demo(demo::Arguments),
    /// Label the beats of records
    #[command(after_help = examples(&["run mitdb/208 --to 10", "run night.edf --lead EKG --format csv", "run - --fs 500 --units uV < samples.txt", "run cohort --format json --shard 2/8", "run mitdb/202 --second-stage"]))]
    Run(run::Arguments),
    /// Score records against their labels, float beside fixed point
    #[command(after_help = examples(&["eval mitdb --set ds2", "eval watch.csv --labels checked.csv", "eval mitdb --set ds2 --noise noise/em --snr 6"]))]
    Eval(eval::Arguments),
    /// Find the onset, peak and offset of each P, QRS and T wave, and measure each beat
    #[command(after_help = examples(&["waves mitdb/103 --to 10", "waves watch.csv --fs 512 --format csv", "waves ludb/*[12].hea --lead ii --labels ii"]))]
    Waves(waves::Arguments),
    /// Give each record a class, by a second-stage model
    #[command(subcommand)]
    Diagnose(Diagnose),
    /// Print the twelve-lead classifier's rules, or check an edited copy
    #[command(after_help = examples(&["knowledge > mine.txt", "knowledge --check mine.txt", "knowledge --measures"]))]
    Knowledge(second_stage::knowledge::Arguments),
    /// Say why a beat got its label, and where the voter overruled the local detector
    #[command(after_help = examples(&["explain mitdb/208 --beat 12", "explain watch.csv --at 73.5 --out beat.svg"]))]
    Explain(explain::Arguments),
    /// Write one HTML page of strips, rules, scores and checks
    #[command(after_help = examples(&["report mitdb/208 mitdb/232 --out report.html", "report cohort --include fit.json --include power.json --out report.html"]))]
    Report(report::Arguments),
    /// Check that the Verilog, or the C, gives the golden model's bits at every stage
    #[command(after_help = examples(&["verify mitdb/208 --to 60", "verify mitdb/208 --rtl rtl --waveform mismatch.vcd", "verify mitdb --engine mcu", "verify ptbxl --block scorer"]))]
    Verify(verify::Arguments),
    /// Join what the shards of run, eval or verify printed
    #[command(after_help = examples(&["merge shard-*.json", "merge shard-*.csv --out beats.csv"]))]
    Merge(merge::Arguments),
    /// Write a model's Verilog, with a test bench and constraints
    #[command(after_help = examples(&["verilog --out rtl", "verilog --out rtl --only chain --model my.json", "verilog --out vote --block vote"]))]
    Verilog(verilog::Arguments),
    /// Write a model as C99 for a microcontroller
    #[command(after_help = examples(&["c --out firmware"]))]
    C(c::Arguments),
    /// Make a bitstream for a board
    #[command(after_help = examples(&["build --board icebreaker --out ice", "build --board ulx3s --size 25f --out ulx"]))]
    Build(build::Arguments),
    /// Run a record through a board, and check its beats against the golden model
    #[command(after_help = examples(&["stream mitdb/208 --port /dev/ttyUSB1", "stream mitdb/208 --to 10 --port sim"]))]
    Stream(stream::Arguments),
    /// Place and route the core on an iCE40UP5K, and report its size and speed
    #[command(after_help = examples(&["fit --model my.json"]))]
    Fit(fit::Arguments),
    /// Compare a model's energy on an ASIC, an FPGA and a Cortex-M4, on one record
    #[command(after_help = examples(&["power mitdb/208 --to 30 --liberty sg13g2"]))]
    Power(power::Arguments),
    /// Show what the gate saves the radio, for each record and pooled
    #[command(after_help = examples(&["radio mitdb --set ds2"]))]
    Radio(radio::Arguments),
    /// Train a part of a model on labelled records
    #[command(subcommand)]
    Train(Train),
    /// Turn a model's float networks into integer ones
    #[command(after_help = examples(&["quantize cohort --model my.json --out my.json", "quantize cohort --weight-bits 4 --fine-tune 40 --out small.json"]))]
    Quantize(quantize::Arguments),
    /// Try many sizes, plot accuracy against area and cycles, and write the cheapest good model
    #[command(after_help = examples(&["sweep cohort --max-loss 0.01 --out cheap.json", "sweep cohort --channels 8 --weight-bits 3,4,5 --by cycles --out fast.json"]))]
    Sweep(sweep::Arguments),
    /// Download public databases from PhysioNet
    #[command(after_help = examples(&["fetch mitdb", "fetch mitdb svdb noise --out data"]))]
    Fetch(fetch::Arguments),
    /// Write a small labelled cohort of synthetic records, to try things on
    #[command(after_help = examples(&["example --out cohort", "example --kind damage --out plates"]))]
    Example(example::Arguments),
    /// List the tools found and missing
    #[command(after_help = examples(&["doctor"]))]
    Doctor(doctor::Arguments),
    /// Print a completion script for a shell
    #[command(after_help = examples(&["completions bash > ~/.local/share/bash-completion/completions/pulsegate"]))]
    Completions { shell: clap_complete::Shell },
}

#[derive(Subcommand)]
pub enum Train {
    /// The R-peak detector: networks f and g
    #[command(after_help = examples(&["train renn cohort --out my.json", "train renn mitdb svdb --noise noise --shared-weights --resume --out my.json"]))]
    Renn(train_renn::Arguments),
    /// The chain of rules that labels beats
    #[command(after_help = examples(&["train chain cohort --model my.json --out my.json", "train chain mitdb --recipe paper --out paper.json"]))]
    Chain(train_chain::Arguments),
    /// The rough-set fuzzy network that finds wave points
    #[command(after_help = examples(&["train waves ludb --out waves.json", "train waves ludb --recipe paper --out paper.json"]))]
    Waves(train_waves::Arguments),
    /// KEEN, which says what rhythm a stretch has, or what state any other signal shows
    #[command(after_help = examples(&["train rhythm cinc2017 --out rhythm.json", "train rhythm plates --attributes structural --out plates.json"]))]
    Rhythm(second_stage::train_rhythm::Arguments),
    /// The knowledge-enhanced classifier of twelve leads
    #[command(after_help = examples(&["train twelve-lead ptbxl --out twelve.json", "train twelve-lead ptbxl --rules mine.txt --resume --out twelve.json"]))]
    TwelveLead(second_stage::train_twelve_lead::Arguments),
}

#[derive(Subcommand)]
pub enum Diagnose {
    /// By KEEN: normal (N), atrial fibrillation (A), another rhythm (O) or too noisy (~), from one lead
    #[command(after_help = examples(&["diagnose rhythm watch.csv --fs 512", "diagnose rhythm cinc2017 --set test --score", "diagnose rhythm plates --model plates.json --format csv"]))]
    Rhythm(second_stage::diagnose_rhythm::Arguments),
    /// One of nine classes, with the rules for and against it
    #[command(after_help = examples(&["diagnose twelve-lead ptbxl/records100/00000/00031_lr", "diagnose twelve-lead ptbxl --set test --score", "diagnose twelve-lead cpsc --codes cpsc --format csv"]))]
    TwelveLead(second_stage::diagnose_twelve_lead::Arguments),
}

#[derive(Args)]
pub struct ModelArgument {
    /// A model file, or a built-in model: default, frugal, classic, paper-recipe or paper-rules
    #[arg(long, value_name = "FILE", default_value = "default")]
    pub model: PathBuf,
}

#[derive(Args)]
pub struct WavesArgument {
    /// The rough-set network: a file from `train waves`, or a built-in one: default or paper [default: default]
    #[arg(long, value_name = "FILE")]
    pub waves: Option<PathBuf>,
}

#[derive(Args)]
pub struct PipelineArguments {
    #[command(flatten)]
    pub model: ModelArgument,
    /// What finds the R peaks
    #[arg(long, default_value = "renn")]
    pub detector: Detector,
    #[command(flatten)]
    pub waves: WavesArgument,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum Detector {
    /// The model's networks and voter
    Renn,
    /// The rough-set network's rules for R peaks: far smaller, and less sure in noise
    Rough,
    /// The same, with the scores of every other point of the P, QRS and T waves too
    Waves,
}

#[derive(Args)]
pub struct DevicesArgument {
    /// A file of device constants, in place of the built-in ones. `power --json` prints those as `devices`
    #[arg(long, value_name = "FILE")]
    pub devices: Option<PathBuf>,
}

#[derive(Args, Debug)]
pub struct LeadArguments {
    /// The lead or column, by name or by index from 0 [default: MLII, or else the ECG that the file names first]
    #[arg(long)]
    lead: Option<String>,
    /// The sample rate, in place of the file's
    #[arg(long, value_name = "HZ")]
    fs: Option<f64>,
    /// V, mV, uV or counts, in place of the file's units
    #[arg(long, value_parser = units)]
    units: Option<Units>,
    /// The file's values in a millivolt, for ADC counts
    #[arg(long, value_name = "COUNTS", value_parser = gain, conflicts_with = "units")]
    gain: Option<f64>,
}

impl LeadArguments {
    pub fn choices(&self, seconds: Option<f64>) -> Result<Choices> {
        let mut choices = Choices::default();
        (choices.lead, choices.rate) = (self.lead.clone(), self.fs.map(Hertz::new).transpose()?);
        (choices.units, choices.gain, choices.seconds) = (self.units, self.gain, seconds);
        Ok(choices)
    }

    /// For signals that need not be ECG, and so may have any rate.
    #[cfg(feature = "train")]
    pub fn channel_choices(&self, seconds: Option<f64>) -> Result<pulsegate_ecg::ChannelChoices> {
        anyhow::ensure!(self.lead.is_none(), "this model finds its channels by name, so it cannot take --lead");
        let unit = self.gain.map(f64::recip).or(self.units.and_then(Units::millivolts));
        Ok(pulsegate_ecg::ChannelChoices { rate: self.fs, unit, seconds })
    }

    #[cfg(feature = "train")]
    pub fn names_one(&self) -> bool {
        self.lead.is_some()
    }
}

#[derive(Args)]
pub struct LabelsArgument {
    /// The reference labels: an extension beside each record, or one file [default: atr, or else labels.csv]
    #[arg(long, value_name = "EXTENSION")]
    labels: Option<String>,
}

impl LabelsArgument {
    pub fn annotator(&self) -> &str {
        self.labels.as_deref().unwrap_or(REFERENCE)
    }

    /// Labels that were asked for by name must be there.
    pub fn read_if_any(&self, input: &Input) -> Result<Option<Vec<ReferenceBeat>>> {
        (self.labels.is_some() || input.signal.has_annotations(REFERENCE))
            .then(|| input.labels(self.annotator()))
            .transpose()
    }
}

#[derive(Args)]
pub struct ShardArgument {
    /// Take only every Nth record, starting with number I, which runs from 1 to N. `merge` joins the results
    #[arg(long, value_name = "I/N")]
    pub shard: Option<Shard>,
}

#[derive(Args, Debug)]
pub struct SignalArguments {
    #[command(flatten)]
    pub lead: LeadArguments,
    /// Use only the first SECONDS of each record
    #[arg(long, value_name = "SECONDS", value_parser = positive)]
    pub to: Option<f64>,
    /// Take the R peaks from the file with this extension, such as atr, or at this path, and skip the detector
    #[arg(long, value_name = "EXTENSION")]
    pub beats: Option<String>,
}

#[derive(Args)]
pub struct RecordsArguments {
    /// WFDB records, EDF files, tables of samples (- is standard input), or folders of them
    #[arg(value_name = "INPUT", required = true)]
    pub inputs: Vec<PathBuf>,
    /// Keep only the MIT-BIH records of this set
    #[arg(long)]
    pub set: Option<RecordSet>,
    #[command(flatten)]
    pub signal: SignalArguments,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum RecordSet {
    /// The 22 training records
    Ds1,
    /// The 22 test records
    Ds2,
}

#[derive(Args)]
pub struct TrainingArguments {
    /// Labelled records, or folders of them. Subfolders or a patients.csv say which are of one patient. MIT-BIH's test and paced records are left out
    #[arg(value_name = "DATA", required = true)]
    pub data: Vec<PathBuf>,
    #[command(flatten)]
    pub lead: LeadArguments,
    #[command(flatten)]
    pub labels: LabelsArgument,
    /// The model file to write: --model, with this part replaced
    #[arg(long, value_name = "FILE")]
    pub out: PathBuf,
    #[command(flatten)]
    pub model: ModelArgument,
    /// Print the summary as JSON
    #[arg(long)]
    pub json: bool,
}

pub fn positive(text: &str) -> Result<f64, &'static str> {
    text.parse().ok().filter(|&value| value > 0.0).ok_or("must be a number above 0")
}

pub fn not_negative(text: &str) -> Result<f64, &'static str> {
    text.parse().ok().filter(|value| (0.0..f64::INFINITY).contains(value)).ok_or("must be a number, 0 or above")
}

fn units(text: &str) -> Result<Units, &'static str> {
    Units::named(text).ok_or("must be V, mV, uV or counts")
}

fn gain(text: &str) -> Result<f64, &'static str> {
    text.parse().ok().filter(|value| (1e-9..1e12).contains(value)).ok_or("must be a number above 0")
}

#[cfg(test)]
mod tests {
    #[test]
    fn every_command_is_well_defined() {
        <super::Arguments as clap::CommandFactory>::command().debug_assert();
    }
}
