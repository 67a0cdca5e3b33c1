//! Records as the second stage's models take them.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use pulsegate_diagnosis::labels::{self, Labelled};
use pulsegate_diagnosis::twelve_lead::LeadFile;

#[cfg(feature = "train")]
pub use super::inputs::{processor, series};
use crate::error::{Context, Result};
use crate::notice::Notices;
use crate::record::Reading;

/// The labelled records of all the paths.
pub fn labelled(paths: &[PathBuf], table: Option<&Path>, notices: &Notices) -> Result<Vec<Labelled>> {
    let (records, warnings) = labels::read_all(paths, table)?;
    notices.warn_all(&warnings);
    Ok(records)
}

pub fn lead_file(path: &Path, reading: &Reading, notices: &Notices) -> Result<LeadFile> {
    let file = LeadFile::open(path, reading.channel_choices()?)?;
    notices.warn_all(file.warnings());
    Ok(file)
}

#[cfg(feature = "train")]
pub fn leads(path: &Path, reading: &Reading, notices: &Notices) -> Result<pulsegate_diagnosis::twelve_lead::Leads> {
    Ok(lead_file(path, reading, notices)?.whole()?)
}

/// The places of a record's labels among the classes.
pub fn classes_of(record: &Labelled, classes: &[&str], find: impl Fn(&str) -> Option<usize>) -> Result<Vec<usize>> {
    let place = |label: &String| {
        find(label).with_context(|| {
            let (name, label) = (record.entry.name.escape_debug(), label.escape_debug());
            format!("{name}: its label '{label}' is not one of the classes {}", classes.join(", "))
        })
    };
    let (mut places, mut seen) = (record.labels.iter().map(place).collect::<Result<Vec<_>>>()?, BTreeSet::new());
    places.retain(|&place| seen.insert(place));
    Ok(places)
}
