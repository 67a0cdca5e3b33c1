//! The twelve-lead model's file.

use pulsegate_ecg::{Hertz, TWELVE_LEADS};
use pulsegate_golden::model::{Check, Provenance, require, within};
use serde::{Deserialize, Serialize};

use super::classes::CLASSES;
use super::{Edition, Knowledge, Leads, Measures};
use crate::statistics::Scale;
use crate::weights::{Layout, Weights};
use crate::{Channel, Error, Format, Sampling, Series, Trunk};

const FORMAT: Format = Format { name: "pulsegate-twelve-lead", version: 1, command: "train twelve-lead" };
const BUILT_IN: [(&str, &str); 2] = [
    ("default", include_str!("../../models/twelve-lead.json")),
    ("first-edition", include_str!("../../models/twelve-lead-first-edition.json")),
];
const BUILT_IN_NETWORK: &str = include_str!("../../models/twelve-lead-network.json");

/// The input and the shape of a twelve-lead model's network.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Network {
    /// The sample rate that it takes, in hertz.
    pub rate: f64,
    /// The length of signal that it sees at once, in samples.
    pub crop: usize,
    /// The input is compressed above about this size.
    pub millivolts: f32,
    /// The residual network, whose pooled output gives the classes.
    pub trunk: Trunk,
}

impl Network {
    /// Its input as a rate and twelve scaled channels.
    pub fn sampling(&self) -> Sampling {
        let channel =
            |name: &str| Channel { name: name.to_owned(), scale: Scale { centre: 0.0, spread: self.millivolts } };
        Sampling { rate: self.rate, is_ecg: false, channels: TWELVE_LEADS.map(channel).into() }
    }

    /// The denoised leads at its rate, and at least one crop long.
    pub fn series(&self, leads: &Leads) -> Result<Series, Error> {
        Ok(leads.series(Hertz::new(self.rate)?, self.crop))
    }
}

/// An input of the logistic regression.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Regressor {
    /// One of [`Measures::names`].
    pub measure: String,
    /// From the measure's own unit to the regression's.
    pub scale: Scale,
}

/// A classifier of twelve-lead records into the nine [`CLASSES`].
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct TwelveLeadModel {
    /// A model has either a network or regressors.
    pub network: Option<Network>,
    /// The measures that a logistic regression takes, in a model without a network.
    pub regressors: Vec<Regressor>,
    /// The rules with their learnt weights, in a model that has any.
    pub knowledge: Option<Knowledge>,
    /// A class's score is the network's log probability, less this times the rules' penalty.
    pub rule_share: f32,
    /// How it was trained.
    pub provenance: Provenance,
    /// One tensor for each slot of [`TwelveLeadModel::layout`].
    pub weights: Weights,
}

impl TwelveLeadModel {
    /// The compact joint model, trained on PTB-XL.
    pub fn built_in() -> TwelveLeadModel {
        TwelveLeadModel::built_in_named("default").expect("it is built in")
    }

    /// The names of the models that ship with the crate.
    pub fn built_in_names() -> impl Iterator<Item = &'static str> {
        BUILT_IN.into_iter().map(|(name, _)| name)
    }

    /// The shipped model of this name. `default` follows the best one from release to release, and `first-edition` never changes.
    pub fn built_in_named(name: &str) -> Option<TwelveLeadModel> {
        let (_, text) = BUILT_IN.into_iter().find(|(known, _)| *known == name)?;
        Some(TwelveLeadModel::from_json(text).expect("the shipped models are valid"))
    }

    /// The network of [`TwelveLeadModel::built_in`], as an import quantised it at 8 bits.
    pub fn built_in_network() -> pulsegate_network::Model {
        pulsegate_network::Model::from_json(BUILT_IN_NETWORK).expect("the shipped network is valid")
    }

    /// Opens the text of a twelve-lead model's file. The model that it returns is valid, and its weights fit its
    /// layout.
    pub fn from_json(text: &str) -> Result<TwelveLeadModel, Error> {
        FORMAT.read_valid(text, |model: &Self| model.validate().and_then(|()| model.layout().check(&model.weights)))
    }

    /// The text of its file, which keeps every bit of the weights.
    pub fn to_json(&self) -> String {
        FORMAT.write(self)
    }

    /// That of the measures which it takes. It is its knowledge base's, if it has one.
    pub fn edition(&self) -> Edition {
        let is_later = |one: &Regressor| Measures::place(&one.measure) >= Some(Measures::IN_FIRST_EDITION);
        match &self.knowledge {
            _ if self.regressors.iter().any(is_later) => Edition::Second,
            Some(knowledge) => knowledge.edition(),
            None => Edition::First,
        }
    }

    /// The name and shape of every tensor that its network or regression needs.
    pub fn layout(&self) -> Layout {
        let trunk = self.network.as_ref().map(|network| &network.trunk);
        let mut layout = trunk.map(|trunk| trunk.layout(TWELVE_LEADS.len())).unwrap_or_default();
        // The mean and the largest of each channel.
        layout.dense("classes", trunk.map_or(self.regressors.len(), |trunk| 2 * trunk.channels()), CLASSES.len());
        layout
    }

    fn validate(&self) -> Check {
        within("rule_share", self.rule_share, 0.0..=100.0)?;
        require(self.network.is_some() == self.regressors.is_empty(), || {
            "it needs either a network or regressors".to_owned()
        })?;
        for Regressor { measure, scale } in &self.regressors {
            require(Measures::place(measure).is_some() && scale.is_valid(), || {
                format!("the regressor {} is unknown, or has no spread", measure.escape_debug())
            })?;
        }
        let Some(Network { rate, crop, millivolts, ref trunk }) = self.network else { return Ok(()) };
        within("the rate", rate, 100.0..=2000.0)?;
        within("the crop", crop, 16..=1 << 17)?;
        within("millivolts", millivolts, 1e-3..=1e3)?;
        trunk.validate()?;
        require(crop % trunk.fold == 0, || "the crop is no multiple of fold".to_owned())
    }
}
