use std::io::Write;
use std::path::PathBuf;

use anyhow::{Context, Result, ensure};
use clap::Args;
use pulsegate_trainer::renn::{Checkpoint, Options, Progress, Trainer};

use super::Outcome;
use super::training::load_noise;
use crate::arguments::TrainingArguments;
use crate::{files, progress};

#[derive(Args)]
pub struct Arguments {
    #[command(flatten)]
    training: TrainingArguments,
    /// Records of noise, or a folder of them, to mix into the examples. Only their first halves are used
    #[arg(long, value_name = "PATH")]
    noise: Vec<PathBuf>,
    /// Channels in each layer, from 1 to 32
    #[arg(long, default_value_t = 8)]
    channels: u8,
    /// Pooling layers, from 1 to 5
    #[arg(long, default_value_t = 4)]
    depth: u8,
    /// Make f and g one network, which halves the weights that the hardware stores
    #[arg(long)]
    shared_weights: bool,
    /// Rounds for each network. Each ends in a checkpoint, kept beside --out until training is done
    #[arg(long, default_value_t = 120)]
    rounds: u32,
    /// Batches in a round, each of 16 examples of 4 s
    #[arg(long, default_value_t = 200)]
    batches: u32,
    #[arg(long, default_value_t = 1)]
    seed: u64,
    /// Go on from the checkpoint of an interrupted run, if there is one
    #[arg(long)]
    resume: bool,
}

pub fn run(arguments: &Arguments, out: &mut impl Write) -> Result<Outcome> {
    let Arguments { channels, depth, rounds, batches, seed, resume, ref training, .. } = *arguments;
    let checkpoint = training.out.with_added_extension("checkpoint");
    let shown = checkpoint.display();
    ensure!(
        resume || !checkpoint.exists(),
        "{shown}: an interrupted run left this checkpoint; add --resume, or delete it to start again"
    );
    let (base, corpus) = training.load()?;
    let noise = load_noise(&arguments.noise)?;

    let mut trainer =
        Trainer::new(&base, &corpus, &noise, Options { channels, depth, seed, rounds, batches_per_round: batches })?;
    if arguments.shared_weights {
        trainer = trainer.with_shared_weights();
    }
    if checkpoint.exists() {
        let stored = Checkpoint::from_json(&files::read_text(&checkpoint, "checkpoint")?);
        stored.and_then(|stored| trainer.resume(stored)).with_context(|| shown.to_string())?;
        progress::note(format_args!("resuming after round {} of {}", trainer.rounds_done(), 2 * u64::from(rounds)));
    }
    progress::note(format_args!(
        "training on {} records, with {} more set aside",
        corpus.training.len(),
        corpus.validation.len()
    ));
    let bar = progress::bar("training", 2 * u64::from(rounds)).with_position(trainer.rounds_done().into());
    let model = trainer.run(|Progress { network, round, training_loss, validation_loss, checkpoint: state }| {
        files::write(&checkpoint, &state.to_json())?;
        bar.suspend(|| {
            progress::note(format_args!(
                "{network} round {round}/{rounds}: loss {training_loss:.5}, on validation patients {validation_loss:.5}"
            ))
        });
        bar.inc(1);
        anyhow::Ok(())
    })?;
    drop(bar);
    let path = training.save(&model)?;
    std::fs::remove_file(&checkpoint).with_context(|| format!("{shown}: cannot remove the finished checkpoint"))?;

    let text =
        format!("wrote {path}, with float networks; next: pulsegate quantize DATA --model {path} --out {path}\n");
    super::summarise(out, training.json, serde_json::json!({ "model": path, "picker": model.detector.picker }), text)?;
    Ok(Outcome::Done)
}
