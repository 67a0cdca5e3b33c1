//! The twelve leads of a record, in memory.

use std::path::Path;

use ndarray::{Array2, ArrayView2};
use pulsegate_ecg::{ChannelChoices, Hertz, TWELVE_LEADS, resample};

use super::LeadFile;
use super::wavelet::denoise;
use crate::{Error, Series, rows};

/// A whole twelve-lead record in memory.
#[derive(Clone, Debug, PartialEq)]
pub struct Leads {
    /// The sample rate of every lead.
    pub rate: Hertz,
    /// The samples of each lead, in the order of [`TWELVE_LEADS`], of equal length, and not empty.
    pub millivolts: Vec<Vec<f32>>,
}

impl Leads {
    /// From an array of millivolts with a row for each lead, in the order of [`TWELVE_LEADS`]. It fails unless there
    /// are twelve rows of at least one sample, and every value is finite.
    pub fn from_array(rate: Hertz, millivolts: ArrayView2<'_, f32>) -> Result<Leads, Error> {
        let (leads, samples) = millivolts.dim();
        if leads != TWELVE_LEADS.len() {
            let advice = if samples == TWELVE_LEADS.len() { "; transpose it" } else { "" };
            return Err(Error::Data(format!("the array has {leads} rows, but needs one for each of 12 leads{advice}")));
        }
        Ok(Leads { rate, millivolts: rows::from_signals(millivolts, "lead")? })
    }

    /// A copy in millivolts, with a row for each lead and a column for each sample. It panics if the leads differ in
    /// length.
    pub fn to_array(&self) -> Array2<f32> {
        rows::to_array(&self.millivolts)
    }

    /// Reads the twelve leads of a record by their names, with warnings for its user. It fails if a lead is missing, if
    /// all are flat, or if their unit cannot be told.
    pub fn open(path: &Path, choices: ChannelChoices) -> Result<(Leads, Vec<String>), Error> {
        let file = LeadFile::open(path, choices)?;
        Ok((file.whole()?, file.warnings().to_vec()))
    }

    pub(super) fn at(&self, rate: Hertz) -> Leads {
        Leads { rate, millivolts: self.millivolts.iter().map(|lead| resample(lead, self.rate, rate)).collect() }
    }

    pub(super) fn denoised(&self, rate: Hertz) -> Leads {
        Leads { rate, millivolts: self.at(rate).millivolts.iter().map(|lead| denoise(lead, rate.get())).collect() }
    }

    /// What the network's crops are cut from. A record shorter than one is padded with copies of itself.
    pub fn series(&self, rate: Hertz, crop: usize) -> Series {
        let padded = |lead: &Vec<f32>| lead.iter().cycle().take(lead.len().max(crop)).copied().collect();
        Series { channels: self.denoised(rate).millivolts.iter().map(padded).collect() }
    }
}
