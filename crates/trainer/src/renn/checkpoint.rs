//! The checkpoint file: versioned JSON.

use pulsegate_golden::Pipeline;
use pulsegate_golden::envelope::{Envelope, Refusal};
use pulsegate_golden::fcn::{G_INPUTS, Topology};
use pulsegate_golden::model::FloatLayer;
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use super::Options;
use super::learner::LearnerState;
use crate::{Corpus, Error};

const FILE: Envelope = Envelope::new("pulsegate-renn-checkpoint", 2).migrating(add_shared_weights);

/// Version 2 adds `run.shared_weights`.
fn add_shared_weights(_from: u64, file: &mut serde_json::Value) -> Result<(), String> {
    let run = file["run"].as_object_mut().ok_or("it does not say which run it is from")?;
    run.entry("shared_weights").or_insert(false.into());
    Ok(())
}

/// What decides the outcome of a training run.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Run {
    pub options: Options,
    pub shared_weights: bool,
    /// A digest of the records' names, lengths and marks, and of the settings in front of the networks.
    /// The samples are left out, as resampling may round differently on another machine.
    data: String,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Best {
    pub loss: f32,
    pub layers: Vec<FloatLayer>,
}

/// A detector's training after a whole round. [`Trainer::resume`](super::Trainer::resume) goes on from it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Checkpoint {
    format: String,
    version: u64,
    pub(super) run: Run,
    /// The finished f, once g is in training.
    pub(super) f: Option<Vec<FloatLayer>>,
    /// Rounds finished for the network in training.
    pub(super) round: u32,
    pub(super) learner: Option<LearnerState>,
    pub(super) best: Option<Best>,
}

impl Run {
    pub fn new(options: Options, base: &Pipeline, corpus: &Corpus, noise: &[Vec<f32>]) -> Run {
        let mut digest = Sha256::new();
        digest.update(serde_json::json!([base.model.filter, base.model.gain, base.model.detector.voter]).to_string());
        if let Some(recovery) = base.recovery {
            digest.update(serde_json::json!(recovery).to_string());
        }
        for recording in corpus.all() {
            digest.update(format!("{} {};", recording.name, recording.millivolts.len()));
            for beat in &recording.beats {
                digest.update(beat.sample.to_le_bytes());
            }
        }
        for noise in noise {
            digest.update(format!("noise {};", noise.len()));
        }
        Run { options, shared_weights: false, data: format!("{:x}", digest.finalize()) }
    }

    pub fn with_shared_weights(self) -> Run {
        Run { shared_weights: true, ..self }
    }

    /// The digest tells a cascade's run from any other, and holds the weights that it starts from.
    pub fn for_cascade(self, start: Option<&[FloatLayer]>) -> Run {
        let digest = Sha256::digest(serde_json::json!([self.data, "cascade", start]).to_string());
        Run { data: format!("{digest:x}"), ..self }
    }

    pub fn require_same(&self, wanted: &Run) -> Result<(), Error> {
        let Options { channels, depth, seed, rounds, batches_per_round } = self.options;
        let shared = if self.shared_weights { " --shared-weights" } else { "" };
        let has_same_options = self.options == wanted.options && self.shared_weights == wanted.shared_weights;
        let problem = match (has_same_options, self.data == wanted.data) {
            (true, true) => return Ok(()),
            (true, false) => "other records, noise or filter settings, or another kind of detector".to_owned(),
            (false, _) => format!(
                "--channels {channels} --depth {depth} --rounds {rounds} --batches {batches_per_round} --seed {seed}{shared}"
            ),
        };
        Err(Error::Checkpoint(format!("the checkpoint is from another run, made with {problem}")))
    }
}

fn damaged(problem: impl std::fmt::Display) -> Error {
    Error::Checkpoint(format!("the checkpoint is damaged: {problem}"))
}

pub(super) fn check_layers(topology: Topology, layers: &[FloatLayer]) -> Result<(), Error> {
    let expected = topology.weighted_layers();
    if layers.len() != expected.len() {
        return Err(damaged("a network has the wrong number of layers"));
    }
    layers.iter().zip(&expected).try_for_each(|(stored, layer)| stored.check(layer).map_err(damaged))
}

impl Checkpoint {
    pub(super) fn start(run: Run) -> Checkpoint {
        Checkpoint {
            format: FILE.name().to_owned(),
            version: FILE.version(),
            run,
            f: None,
            round: 0,
            learner: None,
            best: None,
        }
    }

    /// The text of its file, in the newest format version.
    pub fn to_json(&self) -> String {
        serde_json::to_string(self).expect("a checkpoint has only string keys")
    }

    /// Opens the text of a checkpoint of any released version, and checks that its networks fit its options.
    pub fn from_json(text: &str) -> Result<Checkpoint, Error> {
        // A file that was cut short before its name is still more likely a checkpoint than not.
        serde_json::from_str::<serde_json::Value>(text).map_err(damaged)?;
        let checkpoint: Checkpoint = FILE.read_whole(text).map_err(|refusal| match refusal {
            Refusal::OtherFormat => Error::Checkpoint("not a pulsegate checkpoint".to_owned()),
            Refusal::Version(version) if version > FILE.version() => Error::Checkpoint(format!(
                "the checkpoint has format version {version}, but this pulsegate reads up to {}",
                FILE.version()
            )),
            damage => damaged(damage),
        })?;
        let Options { channels, depth, rounds, .. } = checkpoint.run.options;
        if checkpoint.round > rounds {
            return Err(damaged("it is past its last round"));
        }
        let topology = |inputs| Topology { inputs, channels: channels.into(), depth: depth.into() };
        if let Some(f) = &checkpoint.f {
            check_layers(topology(1), f)?;
        }
        let inputs = if checkpoint.f.is_some() { G_INPUTS } else { 1 };
        if let Some(best) = &checkpoint.best {
            check_layers(topology(inputs), &best.layers)?;
        }
        Ok(checkpoint)
    }
}
