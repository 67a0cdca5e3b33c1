//! The three steps to a model for the core: its detector, that in integers, and its rules.

use pulsegate_golden::features::Feature;
use pulsegate_golden::{Model, Pipeline};
use pulsegate_trainer::QuantizeOptions;
use pulsegate_trainer::chain::{self, Mined};
use pulsegate_trainer::renn::{Checkpoint, FineTuning, Options, Progress, Trainer, fine_tune};

use super::checkpoints::Checkpoints;
use super::data::Training;
use crate::error::Result;
use crate::files::MOST_TEXT_BYTES;
use crate::table::counted;

/// The size of the R-peak detector, and how long it trains.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct RennSettings {
    /// Channels in each layer, from 1 to 32.
    pub channels: u8,
    /// Pooling layers, from 1 to 5.
    pub depth: u8,
    /// Makes f and g one network, which halves the weights that the hardware stores.
    pub shared_weights: bool,
    /// Trains a cascade: f alone, with a screen and the pace's votes. It takes far less power than f and g.
    pub cascade: bool,
    /// Starts a cascade's f from the base model's weights, which must have the same size.
    pub warm_start: bool,
    /// Rounds for each network. Each ends in a checkpoint, kept beside the output until training is done.
    pub rounds: u32,
    /// Batches in a round, each of 16 examples of 4 s.
    pub batches: u32,
    /// Decides the first weights and the examples.
    pub seed: u64,
    /// Goes on from the checkpoint of an interrupted run, if there is one.
    pub resume: bool,
}

impl Default for RennSettings {
    fn default() -> RennSettings {
        RennSettings {
            channels: 8,
            depth: 4,
            shared_weights: false,
            cascade: false,
            warm_start: false,
            rounds: 120,
            batches: 200,
            seed: 1,
            resume: false,
        }
    }
}

/// Trains the R-peak detector, in float.
pub fn renn(training: &Training, settings: &RennSettings) -> Result<Model> {
    let RennSettings { channels, depth, shared_weights, cascade, warm_start, rounds, batches, seed, resume } =
        *settings;
    ensure!(cascade || !warm_start, "only a cascade can start from the model's weights");
    let (checkpoints, notices) = (Checkpoints::beside(&training.out, resume)?, &training.notices);
    let (corpus, noise, all_rounds) =
        (training.corpus()?, training.noise()?, if cascade { 1 } else { 2 } * u64::from(rounds));
    let options = Options { channels, depth, seed, rounds, batches_per_round: batches };
    let mut trainer = Trainer::new(&training.base, &corpus, &noise, options)?;
    if shared_weights {
        trainer = trainer.with_shared_weights();
    }
    if cascade {
        trainer = trainer.for_cascade(warm_start)?;
    }
    if checkpoints.stored(MOST_TEXT_BYTES, |text| trainer.resume(Checkpoint::from_json(text)?))?.is_some() {
        notices.step(format_args!("resuming after round {} of {all_rounds}", trainer.rounds_done()));
    }
    notices.step(format_args!(
        "training on {} records, with {} more set aside",
        corpus.training.len(),
        corpus.validation.len()
    ));
    let task = notices.task("training", all_rounds);
    task.advance(trainer.rounds_done().into());
    let base = trainer.base().clone();
    let model =
        trainer.run(|Progress { network, round, training_loss, validation_loss, checkpoint }| -> Result<()> {
            checkpoints.store(&checkpoint.to_json())?;
            notices.step(format_args!(
                "{network} round {round}/{rounds}: loss {training_loss:.5}, on validation patients {validation_loss:.5}"
            ));
            task.advance(1.0);
            Ok(())
        })?;
    checkpoints.finish(&Pipeline::around(model.clone(), &base).to_json())?;
    Ok(model)
}

/// The widths of the integer networks, and how they are tuned.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct QuantizeSettings {
    /// From 2 to 8.
    pub weight_bits: u8,
    /// From 4 to 8.
    pub activation_bits: u8,
    /// Multipliers in the hardware, from 1 to 32, in place of the model's. They change size and speed, but no result.
    pub lanes: Option<u8>,
    /// Rounds of training the integer weights, which wins back most of what narrow weights lose.
    pub fine_tune_rounds: u32,
    /// How hard those rounds drive activations to zero, which the hardware skips: from 0 to 10.
    pub sparsity: f32,
    /// Decides the examples of those rounds.
    pub seed: u64,
}

impl Default for QuantizeSettings {
    fn default() -> QuantizeSettings {
        let QuantizeOptions { weight_bits, activation_bits } = QuantizeOptions::default();
        QuantizeSettings { weight_bits, activation_bits, lanes: None, fine_tune_rounds: 0, sparsity: 0.0, seed: 1 }
    }
}

/// Turns the base model's float networks into integer ones, calibrated on the records.
pub fn quantize(training: &Training, settings: &QuantizeSettings) -> Result<Model> {
    let QuantizeSettings { weight_bits, activation_bits, lanes, fine_tune_rounds: rounds, sparsity, seed } = *settings;
    let (mut base, corpus) = (training.base.clone(), training.corpus()?);
    base.model.hardware.lanes = lanes.unwrap_or(base.model.hardware.lanes);
    training.notices.step(format_args!("calibrating on {}", counted(corpus.training.len(), "record")));
    let noise = training.noise()?;
    let mut model = pulsegate_trainer::quantize(&base, &corpus, QuantizeOptions { weight_bits, activation_bits })?;
    if rounds > 0 {
        let task = training.notices.task("fine-tuning", rounds.into());
        base.model = model;
        model = fine_tune(&base, &corpus, &noise, FineTuning { rounds, seed, sparsity }, || task.advance(1.0))?;
    }
    training.write(&model)?;
    Ok(model)
}

/// Mines the chain of rules that labels beats.
pub fn chain(training: &Training, options: &chain::Options) -> Result<Mined> {
    chain_from(training, &[], options)
}

/// The same from the `chosen` features alone, unless there are none.
pub fn chain_from(training: &Training, chosen: &[Feature], options: &chain::Options) -> Result<Mined> {
    let (corpus, noise) = (training.corpus()?, training.noise()?);
    let mined = chain::mine_from(&training.base, &corpus, &noise, chosen, options, |step| training.notices.step(step))?;
    training.write(&mined.model)?;
    Ok(mined)
}
