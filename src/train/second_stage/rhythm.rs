//! Training KEEN.

use std::path::{Path, PathBuf};

use pulsegate_diagnosis::labels::{Labelled, Split};
use pulsegate_diagnosis::rhythm::attributes::{Source, Table, Targets};
use pulsegate_diagnosis::statistics::Scale;
use pulsegate_diagnosis::{Channel, Sampling};
use pulsegate_ecg::Channels;
use pulsegate_ecg::folder::Entry;
use pulsegate_trainer::deep::rhythm::{Field, Options, Record, train_for, untrained};

use super::run::{NetworkTraining, TrainedNetwork};
use super::scraps;
use crate::diagnose::records;
use crate::error::{Error, Result};
use crate::record::Reading;
use crate::train::data::noise;

const USUAL_ROUNDS: u32 = 30;

/// What the attribute head learns.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Attributes {
    /// Measures of the waves, which are model-labelled by the rough-set network.
    Waves,
    /// Measures of a structure's guided waves.
    Structural,
    /// Nothing: there is no such head.
    None,
    /// The columns of this table, which has a row for each record.
    Table(PathBuf),
}

/// KEEN's signals, segments and vote.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct RhythmSettings {
    /// Takes these channels, by name or index, as signals of any kind. If empty, one is ECG and several are all taken.
    pub channels: Vec<String>,
    /// By default [`Attributes::Waves`] for ECG, and otherwise none.
    pub attributes: Option<Attributes>,
    /// The segments of a record that train the network and vote, from 1 to 15. With `None` all do.
    pub k: Option<usize>,
    /// The samples in a segment: a whole number of fragments.
    pub window: Option<usize>,
    /// The samples in one step of the LSTM.
    pub fragment: Option<usize>,
    /// Other devices' records to learn from too, in scraps such as a gate sends: ones with marked beats or rhythms, or
    /// labelled twelve-lead ones. The classes must then include `N`, `A` and `O`.
    pub also: Vec<PathBuf>,
    /// Records of noise, or folders of them, to mix into the examples. Only their first halves are used.
    pub noise: Vec<PathBuf>,
}

impl Default for RhythmSettings {
    fn default() -> RhythmSettings {
        let (channels, also, noise) = Default::default();
        RhythmSettings { channels, attributes: None, k: Some(3), window: None, fragment: None, also, noise }
    }
}

impl RhythmSettings {
    /// As this record has it.
    fn sampling(&self, path: &Path, reading: &Reading, ecg_rate: f64) -> Result<Sampling> {
        let channel = |name: String| Channel { name, scale: Scale { centre: 0.0, spread: 1.0 } };
        let is_said = reading.lead.is_some() || self.attributes == Some(Attributes::Waves);
        if self.channels.is_empty() && (is_said || Channels::names_in(path)?.len() == 1) {
            return Ok(Sampling { rate: ecg_rate, is_ecg: true, channels: vec![channel("ECG".to_owned())] });
        }
        let mut channels = Vec::new();
        let opened = Channels::open(path, reading.channel_choices()?, |names| {
            let places = if self.channels.is_empty() {
                (0..names.len()).collect()
            } else {
                Channels::find(names, &self.channels)?
            };
            let is_unique = |name: &String| {
                !name.is_empty() && names.iter().filter(|other| other.eq_ignore_ascii_case(name)).count() == 1
            };
            channels.extend(
                places.iter().map(|&n| channel(Some(names[n].clone()).filter(is_unique).unwrap_or(n.to_string()))),
            );
            Ok(places)
        })?;
        Ok(Sampling { rate: opened.rate, is_ecg: false, channels })
    }
}

/// Trains KEEN, which says what rhythm a stretch has, or what state any other signal shows.
pub fn rhythm(training: &NetworkTraining, settings: &RhythmSettings) -> Result<TrainedNetwork> {
    let (RhythmSettings { k, window, fragment, .. }, NetworkTraining { reading, notices, .. }) =
        (settings.clone(), training);
    let prepared = training.prepare(USUAL_ROUNDS)?;
    if let Some(Labelled { entry, .. }) = prepared.labelled.iter().find(|record| record.labels.len() > 1) {
        bail!("{}: it has several labels, but KEEN takes one for each record", entry.name.escape_debug());
    }
    let entries = prepared.cohort.entries();
    let mut options = Options {
        size: training.size,
        k,
        window,
        fragment,
        attribute_source: Source::None,
        attribute_names: Vec::new(),
    };
    // The first record that can be read says what the signals are.
    let sampling_of = |entry: &Entry| settings.sampling(&entry.path, reading, options.usual_fragment() as f64);
    let sampling =
        entries.iter().find_map(|entry| sampling_of(entry).ok()).map_or_else(|| sampling_of(&entries[0]), Ok)?;
    let (source, table) = match &settings.attributes {
        Some(Attributes::Table(path)) => (Source::Table, Some(Table::read(path, entries.iter())?)),
        Some(Attributes::Structural) => (Source::Structural, None),
        Some(Attributes::Waves) => (Source::Waves, None),
        None if sampling.is_ecg => (Source::Waves, None),
        None | Some(Attributes::None) => (Source::None, None),
    };
    source.attributes(&sampling).map_err(Error::input)?;
    options.attribute_source = source;
    options.attribute_names.extend(table.iter().flat_map(|table| table.names.clone()));

    let (scraps, noise) = (scraps::read(&settings.also, notices)?, noise(&settings.noise)?);
    let names: Vec<String> = sampling.channels.iter().map(|channel| channel.name.escape_debug().to_string()).collect();
    notices.step(format_args!("reading {} records as {} at {} Hz", entries.len(), names.join(", "), sampling.rate));
    let results = prepared.cohort.process_entries("reading", |position, entry| {
        let (series, targets) = records::series(&entry.path, reading, &sampling, source, notices)?;
        let Labelled { labels, split, .. } = &prepared.labelled[position];
        let targets = table.as_ref().map_or(targets, |table| Targets::Whole(table.rows[position].clone()));
        Ok(Record {
            name: entry.name.clone(),
            label: labels[0].clone(),
            is_validation: *split == Split::Validation,
            series,
            targets,
        })
    })?;
    let (failures, records) = (results.failures(), results.into_successes());
    ensure!(!records.is_empty(), "none of the records could be read");
    let model = untrained(&records, sampling, &options)?;
    let field = Field::new(&model, &records, scraps, &noise)?;
    prepared.supervise(|on_round| {
        let (model, validation_f1) = train_for(&field, model, &records, &options, &prepared.run, on_round)?;
        let (text, parameters) = (model.to_json(), model.layout().parameters());
        Ok((text, TrainedNetwork { parameters, provenance: model.provenance, validation_f1, failures }))
    })
}
