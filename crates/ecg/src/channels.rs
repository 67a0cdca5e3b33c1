//! Several channels of one file, whole in memory and as the file has them.

use std::path::Path;

use ndarray::{Array2, ArrayView1};

use crate::channel_file::likely_units;
use crate::samples::{Lead, find_lead};
use crate::source::Source;
use crate::survey::Surveyor;
use crate::{ChannelFile, Error, Hertz, Units};

/// Several channels of one file, whole in memory. Unlike a [`Signal`](crate::Signal), these need not be ECG: any rate
/// and unit will do, and nothing is guessed.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Channels {
    /// The file's name for each channel of `values`.
    pub names: Vec<String>,
    /// The sample rate that all channels share, in hertz.
    pub rate: f64,
    /// Of equal length. Voltages are in millivolts, and a missing sample repeats the last valid one.
    pub values: Vec<Vec<f32>>,
    /// Whether every channel is known to be in millivolts.
    pub is_voltage: bool,
    /// The file's own notes, whole. They may name the patient.
    pub comments: Vec<String>,
    /// What a user should know about the reading, such as samples that were missing.
    pub warnings: Vec<String>,
}

/// What a user may say about a file of channels, in place of what it says itself.
#[derive(Clone, Copy, Debug, Default)]
pub struct ChannelChoices {
    /// The sample rate, in hertz.
    pub rate: Option<f64>,
    /// The millivolts in one of the file's values.
    pub unit: Option<f64>,
    /// How much to read from the start. What comes later is left out.
    pub seconds: Option<f64>,
}

pub(crate) fn describe(source: &Source<'_>, index: usize, has_rate: bool) -> Result<Lead, Error> {
    // The sign keeps an index from being taken for a channel's name.
    source.lead(Some(&format!("+{index}")), has_rate)
}

impl Channels {
    /// The names of a file's channels.
    pub fn names_in(path: &Path) -> Result<Vec<String>, Error> {
        Ok(describe(&Source::in_place(path)?, 0, true)?.siblings)
    }

    /// The places of channels that are given by name, by a word of their name, or by index from 0.
    pub fn find(names: &[String], wanted: &[String]) -> Result<Vec<usize>, String> {
        let names: Vec<&str> = names.iter().map(String::as_str).collect();
        wanted.iter().map(|choice| find_lead(&names, choice)).collect()
    }

    /// Reads the channels whose places `choose` gives, from the names of all.
    pub fn open(
        path: &Path,
        choices: ChannelChoices,
        choose: impl FnOnce(&[String]) -> Result<Vec<usize>, String>,
    ) -> Result<Channels, Error> {
        ChannelFile::open(path, choices, choose)?.load()
    }

    /// The samples of the channel at this place in `names`, without a copy.
    pub fn lead(&self, place: usize) -> Option<ArrayView1<'_, f32>> {
        self.values.get(place).map(ArrayView1::from)
    }

    /// A copy of `values` with a row for each channel and a column for each sample, in row-major order.
    ///
    /// # Panics
    ///
    /// If the caller has changed `values` so that their lengths differ.
    pub fn to_array(&self) -> Array2<f32> {
        let samples = self.values.first().map_or(0, Vec::len);
        assert!(self.values.iter().all(|values| values.len() == samples), "the channels differ in length");
        Array2::from_shape_vec((self.values.len(), samples), self.values.concat()).expect("the lengths were checked")
    }

    /// For ECG of no stated unit: the one that gives its largest lead an ECG's size, unless it is in ADC counts.
    pub fn likely_units(&self, rate: Hertz) -> Option<Units> {
        likely_units(self.values.iter().map(|values| {
            let mut surveyor = Surveyor::new(rate);
            surveyor.push(values);
            surveyor
        }))
    }
}
