//! What the training of both networks shares: the records, checkpoints and progress.

use std::path::PathBuf;

use pulsegate_diagnosis::Size;
use pulsegate_diagnosis::labels::{Labelled, Split};
use pulsegate_golden::model::Provenance;
use pulsegate_trainer::deep::{Checkpoint, Progress, Run};

use crate::cohort::{Cohort, Failure};
use crate::diagnose::records;
use crate::error::Result;
use crate::files::MOST_NETWORK_BYTES;
use crate::notice::Notices;
use crate::record::Reading;
use crate::train::checkpoints::Checkpoints;

const RECORDS_PER_BATCH: usize = 32;

/// What a network learns from, for how long, and where the result goes.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct NetworkTraining {
    /// Folders of records. Those of a test split are left out.
    pub data: Vec<PathBuf>,
    /// How to read them.
    pub reading: Reading,
    /// A table with the columns `record` and `label`, and perhaps `split` or `patient`, in place of each folder's own.
    pub labels: Option<PathBuf>,
    /// The model file to write.
    pub out: PathBuf,
    /// The network's size.
    pub size: Size,
    /// Each ends in a checkpoint, kept beside the output until training is done. By default there are 30 for
    /// KEEN, and 50 for twelve leads.
    pub rounds: Option<u32>,
    /// Batches in a round. By default there is one for every 32 training records.
    pub batches: Option<u32>,
    /// Decides the first weights and the batches.
    pub seed: u64,
    /// Goes on from the checkpoint of an interrupted run, if there is one.
    pub resume: bool,
    /// Runs the network on a GPU, which needs the cargo feature `gpu`.
    pub gpu: bool,
    /// Where warnings and progress go.
    pub notices: Notices,
}

/// A network that has been written.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct TrainedNetwork {
    /// How many numbers it learnt.
    pub parameters: usize,
    /// The records that it learnt from, and those set aside.
    pub provenance: Provenance,
    /// Its mean F1 on those set aside.
    pub validation_f1: f64,
    /// The records that could not be read.
    pub failures: Vec<Failure>,
}

/// A run that has passed every check that needs no long work.
pub(super) struct Prepared {
    pub run: Run,
    pub labelled: Vec<Labelled>,
    /// The same records.
    pub cohort: Cohort,
    checkpoints: Checkpoints,
}

impl NetworkTraining {
    /// The compact size, on the processor.
    pub fn new(data: Vec<PathBuf>, out: PathBuf) -> NetworkTraining {
        let (reading, notices) = Default::default();
        NetworkTraining {
            data,
            reading,
            labels: None,
            out,
            size: Size::Compact,
            rounds: None,
            batches: None,
            seed: 1,
            resume: false,
            gpu: false,
            notices,
        }
    }

    pub(super) fn prepare(&self, usual_rounds: u32) -> Result<Prepared> {
        let checkpoints = Checkpoints::beside(&self.out, self.resume)?;
        let (checkpoint, processor) =
            (checkpoints.stored(MOST_NETWORK_BYTES, Checkpoint::from_json)?, records::processor(self.gpu)?);
        let mut labelled = records::labelled(&self.data, self.labels.as_deref(), &self.notices)?;
        labelled.retain(|record| record.split != Split::Test);
        ensure!(!labelled.is_empty(), "all the records are for the test, so none is left to train on");
        let epoch =
            labelled.iter().filter(|record| record.split == Split::Training).count().div_ceil(RECORDS_PER_BATCH);
        let (rounds, batches_per_round) =
            (self.rounds.unwrap_or(usual_rounds), self.batches.unwrap_or(epoch.clamp(1, 10_000) as u32));
        let cohort =
            Cohort::of(labelled.iter().map(|record| record.entry.clone()).collect(), &self.reading, &self.notices);
        Ok(Prepared {
            run: Run { seed: self.seed, rounds, batches_per_round, processor, checkpoint },
            labelled,
            cohort,
            checkpoints,
        })
    }
}

impl Prepared {
    /// Gives `train` what is to be done after each round, and then writes the model file's text that it returns.
    pub fn supervise(
        &self,
        train: impl FnOnce(&mut dyn FnMut(Progress<'_>) -> Result<()>) -> Result<(String, TrainedNetwork)>,
    ) -> Result<TrainedNetwork> {
        let (notices, rounds) = (self.cohort.notices(), self.run.rounds);
        let done = self.run.checkpoint.as_ref().map_or(0, Checkpoint::rounds_done);
        if done > 0 {
            notices.step(format_args!("resuming from {}, after round {done}", self.checkpoints));
        }
        let task = notices.task("training", rounds.into());
        task.advance(done.into());
        let (text, trained) = train(&mut |Progress { round, loss, validation_f1, checkpoint, .. }| {
            self.checkpoints.store(&checkpoint.to_json())?;
            notices.step(format_args!("round {round}/{rounds}: loss {loss:.4}, validation F1 {validation_f1:.4}"));
            task.advance(1.0);
            Ok(())
        })?;
        self.checkpoints.finish(&text).map(|()| trained)
    }
}
