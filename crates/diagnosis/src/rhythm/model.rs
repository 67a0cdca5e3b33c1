//! The rhythm model's file.

use std::collections::BTreeSet;

use pulsegate_golden::model::{Check, Provenance, require, within};
use serde::{Deserialize, Serialize};

use super::Windows;
use super::attributes::{Pooling, Source};
use super::vote::{MOST_CHOSEN, MOST_CLASSES};
use crate::statistics::Scale;
use crate::weights::{Layout, Weights};
use crate::{Error, Format, Sampling, Trunk};

const FORMAT: Format = Format { name: "pulsegate-rhythm", version: 1, command: "train rhythm" };
const BUILT_IN: [(&str, &str); 2] = [
    ("default", include_str!("../../models/rhythm.json")),
    ("handheld", include_str!("../../models/rhythm-handheld.json")),
];

/// One output of the attribute head.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Attribute {
    /// Its name in listings, which ends in its unit if it has one.
    pub name: String,
    /// How the values of fragments make a segment's and a record's.
    pub pooling: Pooling,
    /// From its own unit to the one in which the network gives it.
    pub scale: Scale,
}

/// A classifier of whole records by their segments: its input, its network and its vote.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct RhythmModel {
    /// The distinct names of the classes, in the order of the network's outputs.
    pub classes: Vec<String>,
    /// The rate and the channels that it takes.
    pub sampling: Sampling,
    /// How a record is cut into segments and fragments.
    pub windows: Windows,
    /// The segments that vote. Without K-margin, the mean probabilities of all decide.
    pub k: Option<usize>,
    /// Where the attributes' targets came from in training.
    pub attribute_source: Source,
    /// What the network says of each fragment, beside the class.
    pub attributes: Vec<Attribute>,
    /// The residual network in front of the LSTM.
    pub trunk: Trunk,
    /// Whether the trunk sees each fragment alone, and not the whole segment.
    pub isolates_fragments: bool,
    /// The LSTM's cells in each direction.
    pub cells: usize,
    /// How it was trained.
    pub provenance: Provenance,
    /// One tensor for each slot of [`RhythmModel::layout`].
    pub weights: Weights,
}

impl RhythmModel {
    /// The compact model, trained on the 2017 challenge's records and on scraps of other devices'.
    pub fn built_in() -> RhythmModel {
        RhythmModel::built_in_named("default").expect("it is built in")
    }

    /// The names of the models that ship with the crate.
    pub fn built_in_names() -> impl Iterator<Item = &'static str> {
        BUILT_IN.into_iter().map(|(name, _)| name)
    }

    /// The shipped model of this name. `default` follows the best one from release to release, and `handheld` never changes.
    pub fn built_in_named(name: &str) -> Option<RhythmModel> {
        let (_, text) = BUILT_IN.into_iter().find(|(known, _)| *known == name)?;
        Some(RhythmModel::from_json(text).expect("the shipped models are valid"))
    }

    /// Opens the text of a rhythm model's file. The model that it returns is valid, and its weights fit its layout.
    pub fn from_json(text: &str) -> Result<RhythmModel, Error> {
        FORMAT.read_valid(text, |model: &Self| model.validate().and_then(|()| model.layout().check(&model.weights)))
    }

    /// The text of its file, which keeps every bit of the weights.
    pub fn to_json(&self) -> String {
        FORMAT.write(self)
    }

    /// The name and shape of every tensor that its network needs.
    pub fn layout(&self) -> Layout {
        let (mut layout, width) = (self.trunk.layout(self.sampling.channels.len()), self.trunk.channels());
        for direction in ["forward", "backward"] {
            layout.dense(&format!("lstm.{direction}.input"), width, 4 * self.cells);
            layout.convolution(format!("lstm.{direction}.state"), [1, self.cells, 4 * self.cells], 0.4);
        }
        // The mean and the largest of each direction's outputs.
        layout.dense("classes", 4 * self.cells, self.classes.len());
        if !self.attributes.is_empty() {
            layout.dense("attributes", width, self.attributes.len());
        }
        layout
    }

    /// Checks all but the weights.
    pub fn validate(&self) -> Check {
        let Sampling { rate, is_ecg, ref channels } = self.sampling;
        within("the number of classes", self.classes.len(), 2..=MOST_CLASSES)?;
        require(BTreeSet::from_iter(&self.classes).len() == self.classes.len(), || "a class is repeated".to_owned())?;
        within("the rate", rate, if is_ecg { 100.0..=1000.0 } else { 1e-6..=1e12 })?;
        within("the number of channels", channels.len(), 1..=if is_ecg { 1 } else { 256 })?;
        within("k", self.k.unwrap_or(1), 1..=MOST_CHOSEN)?;
        within("the number of attributes", self.attributes.len(), 0..=1024)?;
        within("cells", self.cells, 1..=1024)?;
        let mut scales =
            channels.iter().map(|channel| channel.scale).chain(self.attributes.iter().map(|attribute| attribute.scale));
        require(scales.all(Scale::is_valid), || "a scale's spread is not above 0".to_owned())?;
        let names: Vec<&str> = self.attributes.iter().map(|attribute| attribute.name.as_str()).collect();
        let expected = self.attribute_source.attributes(&self.sampling)?;
        require(self.attribute_source == Source::Table || expected.iter().map(|(name, _)| name).eq(&names), || {
            "the attributes are not those of attribute_source".to_owned()
        })?;
        self.windows.validate()?;
        self.trunk.validate()?;
        let step = if self.isolates_fragments { self.trunk.fold } else { self.trunk.reduction() };
        require(self.windows.fragment.is_multiple_of(step), || {
            format!("the fragment is no multiple of the trunk's {step} samples")
        })
    }
}
