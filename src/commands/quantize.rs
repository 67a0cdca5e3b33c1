use std::io::Write;
use std::path::PathBuf;

use anyhow::Result;
use clap::Args;
use pulsegate_trainer::renn::{FineTuning, fine_tune};
use pulsegate_trainer::{QuantizeOptions, quantize};
use serde_json::json;

use super::training::load_noise;
use super::{Outcome, summarise};
use crate::arguments::TrainingArguments;
use crate::progress;
use crate::table::counted;

#[derive(Args)]
pub struct Arguments {
    #[command(flatten)]
    training: TrainingArguments,
    /// From 2 to 8
    #[arg(long, default_value_t = QuantizeOptions::default().weight_bits)]
    weight_bits: u8,
    /// From 4 to 8
    #[arg(long, default_value_t = QuantizeOptions::default().activation_bits)]
    activation_bits: u8,
    /// Multipliers in the FCN engine, from 1 to 32. They change its size and speed, but no result [default: the model's]
    #[arg(long)]
    lanes: Option<u8>,
    /// Then train the integer weights for this many rounds, which wins back most of what narrow weights lose
    #[arg(long, value_name = "ROUNDS", default_value_t = 0)]
    fine_tune: u32,
    /// Records of noise to mix into the examples of --fine-tune, as in `train renn`
    #[arg(long, value_name = "PATH", requires = "fine_tune")]
    noise: Vec<PathBuf>,
    /// How hard --fine-tune drives activations to zero, which the hardware skips: from 0 to 10
    #[arg(long, default_value_t = 0.0, requires = "fine_tune")]
    sparsity: f32,
    /// Decides the examples of --fine-tune
    #[arg(long, default_value_t = 1)]
    seed: u64,
}

pub fn run(arguments: &Arguments, out: &mut impl Write) -> Result<Outcome> {
    let Arguments { weight_bits, activation_bits, lanes, fine_tune: rounds, sparsity, seed, ref training, ref noise } =
        *arguments;
    let (mut model, corpus) = training.load()?;
    model.hardware.lanes = lanes.unwrap_or(model.hardware.lanes);
    progress::note(format_args!("calibrating on {}", counted(corpus.training.len(), "record")));
    let noise = load_noise(noise)?;
    let mut model = quantize(&model, &corpus, QuantizeOptions { weight_bits, activation_bits })?;
    if rounds > 0 {
        let bar = progress::bar("fine-tuning", rounds.into());
        model = fine_tune(&model, &corpus, &noise, FineTuning { rounds, seed, sparsity }, || bar.inc(1))?;
    }
    let accumulator_bits = model.require_quantized()?.accumulator_bits();
    let path = training.save(&model)?;
    let json = json!({ "model": path, "weight_bits": weight_bits, "activation_bits": activation_bits, "accumulator_bits": accumulator_bits });
    let text = format!(
        "wrote {path}: {weight_bits}-bit weights, {activation_bits}-bit activations, and {accumulator_bits}-bit accumulators that no input can overflow\n"
    );
    summarise(out, training.json, json, text)?;
    Ok(Outcome::Done)
}
