//! What `train rhythm` and `train twelve-lead` share: options, checkpoints and progress.

use std::io::Write;
use std::path::PathBuf;

use anyhow::{Context, Result, ensure};
use clap::{Args, ValueEnum};
use pulsegate_diagnosis::Size;
use pulsegate_diagnosis::labels::{Labelled, Split};
use pulsegate_golden::model::Provenance;
use pulsegate_trainer::deep::{Checkpoint, Processor, Progress, Run};
use serde_json::json;

use super::records;
use crate::cohort::Failures;
use crate::commands::{Outcome, summarise};
use crate::{files, progress};

#[derive(Args)]
pub struct ProcessorArgument {
    /// Run the network on a GPU. It needs a build with the cargo feature `gpu`
    #[arg(long)]
    gpu: bool,
}

impl ProcessorArgument {
    pub fn open(&self) -> Result<Processor> {
        Ok(if self.gpu { Processor::gpu()? } else { Processor::cpu() })
    }
}

#[derive(Clone, Copy, ValueEnum)]
enum SizeName {
    /// Trains on two cores
    Compact,
    /// The paper's network and recipe
    Paper,
}

#[derive(Args)]
#[group(skip)]
pub struct Arguments {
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
    /// Each ends in a checkpoint, kept beside --out until training is done [default: as for the shipped model]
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
    processor: ProcessorArgument,
    /// Print the summary as JSON
    #[arg(long)]
    json: bool,
}

/// A model that is ready to be written.
pub struct Trained {
    pub text: String,
    pub provenance: Provenance,
    pub parameters: usize,
    pub validation_f1: f64,
}

impl Arguments {
    pub fn size(&self) -> Size {
        [Size::Compact, Size::Paper][self.size as usize]
    }

    fn checkpoint_path(&self) -> PathBuf {
        self.out.with_added_extension("checkpoint")
    }

    /// Checks what can be checked before any long work, and lists the records.
    pub fn prepare(&self, usual_rounds: u32) -> Result<(Run, Vec<Labelled>)> {
        const RECORDS_PER_BATCH: usize = 32;
        let path = self.checkpoint_path();
        let shown = path.display();
        files::stage(&self.out)?;
        ensure!(
            self.resume || !path.exists(),
            "{shown}: an interrupted run left this checkpoint; add --resume, or delete it to start again"
        );
        let read = || {
            let text = files::read_text_within(&path, "checkpoint", files::MOST_NETWORK_BYTES)?;
            Checkpoint::from_json(&text).with_context(|| shown.to_string())
        };
        let (checkpoint, processor) = (path.exists().then(read).transpose()?, self.processor.open()?);
        let mut records = records::labelled(&self.data, self.labels.as_deref())?;
        records.retain(|record| record.split != Split::Test);
        ensure!(!records.is_empty(), "all the records are for the test, so none is left to train on");
        let epoch = records.iter().filter(|record| record.split == Split::Training).count().div_ceil(RECORDS_PER_BATCH);
        let (rounds, batches_per_round) =
            (self.rounds.unwrap_or(usual_rounds), self.batches.unwrap_or(epoch.clamp(1, 10_000) as u32));
        Ok((Run { seed: self.seed, rounds, batches_per_round, processor, checkpoint }, records))
    }

    /// Gives `train` what is to be done after each round, and then writes what it returns.
    pub fn supervise(
        &self,
        run: &Run,
        failures: &Failures,
        out: &mut impl Write,
        train: impl FnOnce(&mut dyn FnMut(Progress<'_>) -> Result<()>) -> Result<Trained>,
    ) -> Result<Outcome> {
        let (checkpoint, rounds) = (self.checkpoint_path(), run.rounds);
        let done = run.checkpoint.as_ref().map_or(0, Checkpoint::rounds_done);
        if done > 0 {
            progress::note(format_args!("resuming from {}, after round {done}", checkpoint.display()));
        }
        let bar = progress::bar("training", rounds.into()).with_position(done.into());
        let Trained { text, provenance, parameters, validation_f1 } = train(&mut |progress| {
            let Progress { round, loss, validation_f1, .. } = progress;
            files::write(&checkpoint, &progress.checkpoint.to_json())?;
            bar.suspend(|| {
                progress::note(format_args!("round {round}/{rounds}: loss {loss:.4}, validation F1 {validation_f1:.4}"))
            });
            bar.inc(1);
            Ok(())
        })?;
        drop(bar);
        files::write(&self.out, &text)?;
        std::fs::remove_file(&checkpoint)
            .with_context(|| format!("{}: cannot remove the finished checkpoint", checkpoint.display()))?;
        let (path, training, validation) =
            (self.out.display().to_string(), provenance.training.len(), provenance.validation.len());
        let text = format!(
            "wrote {path}: {parameters} parameters, from {training} records; mean F1 {validation_f1:.4} on the {validation} set aside\n{}",
            failures.text()
        );
        let json = json!({
            "model": path,
            "parameters": parameters,
            "training_records": training,
            "validation_records": validation,
            "validation_f1": validation_f1,
            "failed": failures.json(),
        });
        summarise(out, self.json, json, text).map(|()| failures.outcome())
    }
}
