//! Models, boards and device constants, each by a built-in name or from a file.
//!
//! A built-in name wins over a file of that name, which `./name` still reaches.

use std::fmt::Display;
use std::path::{Path, PathBuf};

use pulsegate_constraints::Board;
use pulsegate_diagnosis::rhythm::RhythmModel;
use pulsegate_diagnosis::twelve_lead::{Knowledge, TwelveLeadModel};
use pulsegate_golden::model::GainSettings;
use pulsegate_golden::waves::WaveModel;
use pulsegate_golden::{Engine, Model, ModelError, Peaks, Pipeline};
use pulsegate_power::Devices;

use crate::error::{Context, Error, Result};
use crate::files::{self, MOST_NETWORK_BYTES, MOST_TEXT_BYTES};

/// The name of the built-in model of each kind that is used unless another is asked for.
pub const DEFAULT: &str = "default";
/// That name, and then what it stood for in earlier releases, the latest first.
const DEFAULTS: &[&str] = &[DEFAULT, "wearable", "holter", "classic"];
const FRUGALS: &[&str] = &["frugal", "holter-frugal"];
const MOST_RULE_BYTES: u64 = 1 << 20;

/// What finds the R peaks.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Detector {
    /// The model's own networks and voter.
    #[default]
    Renn,
    /// The rough-set network's rules for R peaks: far smaller, and less sure in noise.
    Rough,
    /// The rough-set network, with the scores of every other point of the P, QRS and T waves too.
    Waves,
}

/// A model by name, with the choice of its detector.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ModelChoice {
    /// A model file, or a built-in model's name.
    pub model: PathBuf,
    /// What finds the R peaks.
    pub detector: Detector,
    /// The rough-set network, in place of the default one.
    pub waves: Option<PathBuf>,
}

impl ModelChoice {
    /// This model with its own detector.
    pub fn new(model: impl Into<PathBuf>) -> ModelChoice {
        ModelChoice { model: model.into(), detector: Detector::Renn, waves: None }
    }

    /// Reads the files. A rough-set network that the detector would not use is refused.
    pub fn load(&self) -> Result<Pipeline> {
        let is_used = self.detector != Detector::Renn || self.waves.is_none();
        ensure!(is_used, "--waves needs --detector rough or --detector waves");
        self.with_detector()
    }

    /// For work that has its own use for `waves`.
    pub(crate) fn with_detector(&self) -> Result<Pipeline> {
        let rough = match self.detector {
            Detector::Renn => None,
            Detector::Rough => Some(self.wave_model()?.peaks_only()),
            Detector::Waves => Some(self.wave_model()?),
        };
        let mut pipeline = first_stage(&self.model)?;
        if rough.is_some() {
            pipeline.model = for_rough_set(&pipeline);
        }
        pipeline.rough = rough;
        Ok(pipeline)
    }

    pub(crate) fn wave_model(&self) -> Result<WaveModel> {
        waves(self.waves.as_deref().unwrap_or(DEFAULT.as_ref()))
    }

    /// If this is the default or the frugal model of some release, those before it, with their names. Bitstreams, rule files
    /// and exports that were made then belong to them.
    pub(crate) fn former_defaults(&self) -> Vec<(&'static str, Pipeline)> {
        let after_own =
            |names: &'static [&str]| names.iter().copied().skip_while(|&name| self.model != Path::new(name)).skip(1);
        let earlier = after_own(DEFAULTS).chain(after_own(FRUGALS));
        let chosen = self.model.to_str().and_then(Pipeline::built_in);
        let former = |name| {
            Pipeline::built_in(name).filter(|model| self.detector == Detector::Renn && Some(model) != chosen.as_ref())
        };
        earlier.filter_map(|name| Some((name, former(name)?))).collect()
    }
}

/// The model as the rough-set network needs it. That knows no recovery, nor the lower start which goes with it.
pub(crate) fn for_rough_set(pipeline: &Pipeline) -> Model {
    let mut model = pipeline.model.clone();
    if pipeline.recovery.is_some() {
        model.gain.initial = GainSettings::default().initial.max(model.gain.floor);
    }
    model
}

/// A built-in model, such as `default` or `frugal`, or a model file. [`ModelChoice`] can give it another detector.
pub fn load_model(name: impl Into<PathBuf>) -> Result<Pipeline> {
    ModelChoice::new(name).load()
}

fn read<T, E: Display>(path: &Path, what: &str, limit: u64, parse: impl FnOnce(&str) -> Result<T, E>) -> Result<T> {
    parse(&files::read_text(path, what, limit)?).map_err(Error::input).context(path.display())
}

fn built_in_or_read<T, E: Display>(
    path: &Path,
    (what, kinds, limit): (&str, &str, u64),
    (built_in, names): (fn(&str) -> Option<T>, impl Iterator<Item = &'static str>),
    parse: fn(&str) -> Result<T, E>,
) -> Result<T> {
    if let Some(found) = path.to_str().and_then(built_in) {
        return Ok(found);
    }
    let names = Vec::from_iter(names).join(", ");
    ensure!(path.exists(), "{}: no such {what}; the built-in {kinds} are {names}", path.display());
    read(path, what, limit, parse)
}

fn first_stage(path: &Path) -> Result<Pipeline> {
    let built_in = (Pipeline::built_in as fn(&str) -> _, Pipeline::built_in_names());
    built_in_or_read(path, ("model file", "models", MOST_TEXT_BYTES), built_in, Pipeline::from_json)
}

/// A rough-set network.
pub fn waves(path: &Path) -> Result<WaveModel> {
    let built_in = (WaveModel::built_in as fn(&str) -> _, WaveModel::built_in_names());
    built_in_or_read(path, ("wave model", "ones", MOST_TEXT_BYTES), built_in, WaveModel::from_json)
}

/// An FPGA board.
pub fn board(path: &Path) -> Result<Board> {
    built_in_or_read(
        path,
        ("board file", "boards", MOST_TEXT_BYTES),
        (Board::built_in, Board::built_in_names()),
        Board::from_json,
    )
}

/// A file of the constants that energy estimates use.
pub fn devices(path: &Path) -> Result<Devices> {
    read(path, "device file", MOST_TEXT_BYTES, Devices::from_json)
}

/// A second-stage model of rhythms.
pub fn rhythm(path: &Path) -> Result<RhythmModel> {
    let built_in = (RhythmModel::built_in_named as fn(&str) -> _, RhythmModel::built_in_names());
    built_in_or_read(path, ("model file", "models", MOST_NETWORK_BYTES), built_in, RhythmModel::from_json)
}

/// A second-stage model of twelve leads.
pub fn twelve_lead(path: &Path) -> Result<TwelveLeadModel> {
    let built_in = (TwelveLeadModel::built_in_named as fn(&str) -> _, TwelveLeadModel::built_in_names());
    built_in_or_read(path, ("model file", "models", MOST_NETWORK_BYTES), built_in, TwelveLeadModel::from_json)
}

/// A file of rules for the twelve-lead classifier. A mistake in it is named with its line.
pub fn knowledge(path: &Path) -> Result<Knowledge> {
    Knowledge::parse(&files::read_text(path, "knowledge base", MOST_RULE_BYTES)?)
        .map_err(|mistake| Error::input(format_args!("{}:{}: {}", path.display(), mistake.line, mistake.problem)))
}

/// The rules within a twelve-lead model.
pub fn knowledge_of(path: &Path) -> Result<Knowledge> {
    let advice = "this model has no rules; `train twelve-lead --method joint` makes one that has";
    twelve_lead(path)?.knowledge.context(advice)
}

/// Ties results to the model that gave them.
pub fn digest(model: &Pipeline) -> String {
    // Pooling changes no beat and no hardware.
    let unpooled = |mut rough: WaveModel| {
        rough.pools_beats = false;
        rough.to_json()
    };
    files::digest(&(model.to_json() + &model.rough.clone().map_or(String::new(), unpooled)))
}

/// Why the model has no fixed-point form, if it has none. With given peaks its detector does not count.
pub(crate) fn float_only_reason(model: &Pipeline, has_given_peaks: bool) -> Option<ModelError> {
    Engine::fixed(model, if has_given_peaks { Peaks::Given(Vec::new()) } else { Peaks::Detected }).err()
}

pub(crate) fn require_fixed_form(model: &Pipeline, has_given_peaks: bool) -> Result<()> {
    float_only_reason(model, has_given_peaks).map_or(Ok(()), |reason| Err(reason.into()))
}

/// `built` with the rules of a rule file, or with the rules and the monitor's settings of another model, by name or by
/// path. Whether hardware that holds `built` can take them is not checked here.
pub fn replacement(built: &Pipeline, path: &Path) -> Result<Pipeline> {
    let (chain, monitor) = match path.to_str().and_then(Pipeline::built_in) {
        Some(other) => (other.model.chain, other.monitor),
        None => {
            let text = files::read_text(path, "rule file", MOST_TEXT_BYTES)?;
            (
                built.model.chain_from_json(&text).context(path.display())?,
                Pipeline::from_json(&text).ok().and_then(|other| other.monitor),
            )
        }
    };
    let mut replaced = Pipeline::around(pulsegate_golden::Model { chain, ..built.model.clone() }, built);
    replaced.monitor = built.monitor.map(|own| monitor.unwrap_or(own));
    Ok(replaced)
}
