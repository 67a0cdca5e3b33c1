//! The model file: versioned JSON that holds every size, weight and rule.

mod chain;
mod json;
mod network;
mod random;
mod reach;
mod settings;

use std::fmt::Debug;
use std::ops::RangeInclusive;

use serde::{Deserialize, Serialize};

use crate::Pipeline;
pub use chain::{Chain, Direction, Rule, Sum, Term, significant};
pub use json::lay_out;
pub use network::{BatchNorm, Detector, FixedLayer, FloatLayer, Quantized};
pub use reach::DeadRule;
pub use settings::{FilterSettings, GainSettings, HardwareSettings, PickerSettings, RecoverySettings, VoterSettings};

/// The newest version of the file format. A model is written in the oldest version that holds it.
pub const FORMAT_VERSION: u64 = 3;

const HOLTER: &str = include_str!("../../models/holter.json");
const HOLTER_FRUGAL: &str = include_str!("../../models/holter-frugal.json");
const CASCADE: &str = include_str!("../../models/cascade.json");
const CASCADE_FRUGAL: &str = include_str!("../../models/cascade-frugal.json");

/// The models that only a [`Pipeline`] holds whole.
const MONITORED: [(&str, &str); 5] = [
    ("default", CASCADE),
    ("frugal", CASCADE_FRUGAL),
    ("cascade", CASCADE),
    ("cascade-frugal", CASCADE_FRUGAL),
    ("wearable", include_str!("../../models/wearable.json")),
];
const BUILT_IN: [(&str, &str); 7] = [
    ("default", HOLTER),
    ("holter", HOLTER),
    ("frugal", HOLTER_FRUGAL),
    ("holter-frugal", HOLTER_FRUGAL),
    ("classic", include_str!("../../models/classic.json")),
    ("paper-recipe", include_str!("../../models/paper-recipe.json")),
    ("paper-rules", include_str!("../../models/paper-rules.json")),
];

/// Why a model cannot be opened or run. The message names the cause for a user.
#[derive(Debug, thiserror::Error, PartialEq, Eq)]
#[non_exhaustive]
pub enum ModelError {
    /// The text is not a model file.
    #[error("not a pulsegate model file")]
    NotAModel,
    /// The file has this format version, which only a later release reads.
    #[error(
        "the model file has format version {0}, but this pulsegate reads up to {FORMAT_VERSION}; upgrade pulsegate"
    )]
    Newer(u64),
    /// The file's syntax or structure is broken, as the text says.
    #[error("the model file is damaged: {0}")]
    Damaged(String),
    /// The model breaks the limit that the text names.
    #[error("the model is not valid: {0}")]
    Invalid(String),
    /// A rule file is damaged, or its rules do not suit the model, as the text says.
    #[error("the rule file is not valid: {0}")]
    Rules(String),
    /// The file has a monitor or recovery settings, which a [`Model`] would lose.
    #[error("the model has a monitor or recovery settings, which only `Pipeline::from_json` keeps")]
    NeedsPipeline,
    /// A monitor is needed, and the model has none.
    #[error("the model has no monitor; use one that has, such as `default`")]
    NoMonitor,
    /// Integer networks are needed, and the model has none.
    #[error("the model has only float networks; run `pulsegate quantize` on it first")]
    NotQuantized,
    /// The rules use the named feature, which has no fixed-point form.
    #[error(
        "the model's rules use `{0}`, which exists in float only; use the float engine, or train the chain for hardware"
    )]
    FloatOnly(&'static str),
    /// The text is not a wave model's file.
    #[error("not a pulsegate wave model; `train waves` writes those")]
    NotWaves,
    /// The named part was asked of the rough-set detector, which lacks it.
    #[error("the rough-set detector has no {0}")]
    NotInRough(&'static str),
}

/// How one part of a model was made.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Provenance {
    /// The command line that made it.
    pub command: String,
    /// The seed of its random choices.
    pub seed: u64,
    /// The records that it learnt from.
    pub training: Vec<String>,
    /// The records that chose its settings.
    pub validation: Vec<String>,
}

/// Every size, weight and rule of the pipeline. After changing a field, [`Model::validate`] says whether it still runs.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Model {
    /// How the hardware is laid out.
    pub hardware: HardwareSettings,
    /// The band-pass filter at the input.
    pub filter: FilterSettings,
    /// The gain control in front of the detector.
    pub gain: GainSettings,
    /// The rules that label each beat.
    pub chain: Chain,
    /// The R-peak detector, with its networks in float.
    pub detector: Detector,
    /// The detector's networks in integers, once `quantize` has run.
    pub quantized: Option<Quantized>,
}

impl Model {
    /// The names of the trained models that ship with the crate.
    pub fn built_in_names() -> impl Iterator<Item = &'static str> {
        BUILT_IN.into_iter().map(|(name, _)| name)
    }

    /// The shipped model of this name, among those without a monitor. Here `default` is `holter` and `frugal` is
    /// `holter-frugal`, whose bits never change. [`Pipeline::built_in`] has every shipped model.
    pub fn built_in(name: &str) -> Option<Model> {
        let (_, text) = BUILT_IN.into_iter().find(|(known, _)| *known == name)?;
        Some(Model::from_json(text).expect("the shipped models are valid"))
    }

    /// Checks every limit that the engines and the hardware rely on.
    pub fn validate(&self) -> Result<(), ModelError> {
        let check = || {
            self.hardware.validate()?;
            self.filter.validate()?;
            self.gain.validate()?;
            self.chain.validate()?;
            self.detector.validate()?;
            self.quantized.as_ref().map_or(Ok(()), |quantized| quantized.validate(&self.detector))
        };
        check().map_err(ModelError::Invalid)
    }

    /// The integer networks, or [`ModelError::NotQuantized`].
    pub fn require_quantized(&self) -> Result<&Quantized, ModelError> {
        self.quantized.as_ref().ok_or(ModelError::NotQuantized)
    }
}

impl Pipeline {
    /// The names of all the trained models that ship with the crate.
    pub fn built_in_names() -> impl Iterator<Item = &'static str> {
        let monitored = MONITORED.map(|(name, _)| name);
        monitored.into_iter().chain(Model::built_in_names().filter(move |name| !monitored.contains(name)))
    }

    /// The shipped model of this name. `default` and `frugal` follow the best of their kind from release to release,
    /// and are now `cascade` and `cascade-frugal`.
    pub fn built_in(name: &str) -> Option<Pipeline> {
        let (_, text) = MONITORED.into_iter().chain(BUILT_IN).find(|(known, _)| *known == name)?;
        Some(Pipeline::from_json(text).expect("the shipped models are valid"))
    }
}

/// The first limit that is broken, in words.
pub type Check = Result<(), String>;

/// Passes if `holds`, and otherwise fails with the words of `problem`.
pub fn require(holds: bool, problem: impl FnOnce() -> String) -> Check {
    if holds { Ok(()) } else { Err(problem()) }
}

/// Passes if `value` is in `range`, and otherwise fails with words that give its name, itself and the range.
pub fn within<T: PartialOrd + Debug>(name: &str, value: T, range: RangeInclusive<T>) -> Check {
    require(range.contains(&value), || {
        format!("{name} is {value:?}, but must be from {:?} to {:?}", range.start(), range.end())
    })
}
