//! All that is needed to go on training. Plain numbers, so that it outlives burn's formats.

use pulsegate_diagnosis::Format;
use pulsegate_diagnosis::weights::{Layout, Weights};
use serde::{Deserialize, Serialize};

use crate::Error;

const FORMAT: Format = Format { name: "pulsegate-second-stage-checkpoint", version: 1, command: "train" };
/// Starts the digest of twelve-lead measures that are not of the first edition.
pub(super) const LATER_EDITION: &str = "2:";

/// A second-stage training after a whole round. Going on from it gives the same model as never having stopped.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Checkpoint {
    /// The options that decide the result.
    pub(super) command: String,
    /// A digest of the records' samples and labels.
    pub(super) data: String,
    pub(super) rounds_done: u32,
    pub(super) weights: Weights,
    /// AdamW's.
    pub(super) first_moment: Weights,
    pub(super) second_moment: Weights,
}

impl Checkpoint {
    /// Opens the text of a checkpoint. Whether it belongs to a run is checked when that run resumes.
    pub fn from_json(text: &str) -> Result<Checkpoint, Error> {
        FORMAT.read(text).map_err(|error| Error::Checkpoint(error.to_string()))
    }

    /// The text of its file, which keeps every bit.
    pub fn to_json(&self) -> String {
        FORMAT.write(self)
    }

    /// How many rounds were finished when it was made.
    pub fn rounds_done(&self) -> u32 {
        self.rounds_done
    }

    /// Whether its twelve-lead measures, if it has any, are of the first edition.
    pub fn is_of_first_edition(&self) -> bool {
        !self.data.starts_with(LATER_EDITION)
    }

    /// Whether it continues the run that starts as `fresh`.
    pub(super) fn check(&self, fresh: &Checkpoint, layout: &Layout, rounds: u32) -> Result<(), Error> {
        let problem = if self.command != fresh.command {
            format!("it is from `{}`; give the same options, or delete it", self.command.escape_debug())
        } else if self.data != fresh.data {
            "it is from other records, labels, attributes or rules; give the same, or delete it".to_owned()
        } else if self.rounds_done > rounds {
            "it is damaged: it has done more rounds than there are".to_owned()
        } else {
            let checked = [&self.weights, &self.first_moment, &self.second_moment]
                .into_iter()
                .try_for_each(|tensors| layout.check(tensors));
            let Err(problem) = checked else { return Ok(()) };
            format!("it is damaged: {problem}")
        };
        Err(Error::Checkpoint(format!("cannot resume from the checkpoint: {problem}")))
    }
}
