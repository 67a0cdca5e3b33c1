//! Other devices' records, cut into the scraps that KEEN also learns from.

use std::path::PathBuf;

use pulsegate_diagnosis::labels::{Labelled, Split};
use pulsegate_diagnosis::rhythm::scraps::{self, Kind, Scrap};
use pulsegate_diagnosis::twelve_lead::classes;
use pulsegate_ecg::folder::{self, Entry, REFERENCE};
use pulsegate_ecg::{Channels, Hertz, TWELVE_LEADS, protocol};
use rayon::prelude::*;

use crate::cohort;
use crate::diagnose::records;
use crate::error::{Context, Result};
use crate::notice::Notices;
use crate::record::{Reading, Record};
use crate::table::counted;

/// I, II, V1 and V5, which lie as a wearable's leads do. A twelve-lead record gives two of them.
const WORN_LEADS: [usize; 4] = [0, 1, 6, 10];

fn of_marked(entry: &Entry, notices: &Notices) -> Result<Vec<Scrap>> {
    let record = Record::open_with(&entry.path, &Reading::default(), notices)?;
    if record.rate() == Hertz::MIT_BIH && protocol::is_withheld(record.name()) {
        return Ok(Vec::new());
    }
    let recording = record.signal().load(Some(record.annotations(REFERENCE)?))?;
    Ok(scraps::of_marked(&recording, &record.signal().marked_rhythms(REFERENCE)?))
}

fn of_twelve_leads(place: usize, record: &Labelled, notices: &Notices) -> Result<Vec<Scrap>> {
    let classes = records::classes_of(record, &classes::CLASSES, classes::named)?;
    let Some(kind) = Kind::of_twelve_lead(&classes).filter(|_| record.split == Split::Training) else {
        return Ok(Vec::new());
    };
    let leads = records::leads(&record.entry.path, &Reading::default(), notices)?;
    let scrap = |&lead: &usize| Scrap { kind, rate: leads.rate, millivolts: leads.millivolts[lead].clone() };
    Ok(WORN_LEADS.iter().skip(place % 2).step_by(2).map(scrap).collect())
}

/// Each scrap with the name of its record. A path has either labelled twelve-lead records, or ones with marked beats or
/// rhythms. The test records of public databases are left out.
pub(super) fn read(paths: &[PathBuf], notices: &Notices) -> Result<Vec<(String, Scrap)>> {
    let mut named: Vec<(String, Vec<Scrap>)> = Vec::new();
    for path in paths {
        let entries = cohort::list(&[path], folder::entries_of_channels)?;
        let has_twelve_leads = |entry: &Entry| {
            Channels::names_in(&entry.path).is_ok_and(|names| names.len() >= TWELVE_LEADS.len())
                && !entry.path.with_extension(REFERENCE).exists()
        };
        let of_path: Result<Vec<_>> = if entries.first().is_some_and(has_twelve_leads) {
            let labelled = records::labelled(std::slice::from_ref(path), None, notices)?;
            let cut =
                |(n, record): (usize, &Labelled)| Ok((record.entry.name.clone(), of_twelve_leads(n, record, notices)?));
            labelled.par_iter().enumerate().map(cut).collect()
        } else {
            entries.par_iter().map(|entry| Ok((entry.name.clone(), of_marked(entry, notices)?))).collect()
        };
        named.extend(of_path.context("--also")?);
    }
    named.retain(|(_, scraps)| !scraps.is_empty());
    ensure!(paths.is_empty() || !named.is_empty(), "--also: no stretch of those records has a rhythm that is sure");
    if !paths.is_empty() {
        notices.step(format_args!("also learning from {}", counted(named.len(), "record")));
    }
    Ok(named
        .into_iter()
        .flat_map(|(name, scraps)| scraps.into_iter().map(move |scrap| (name.clone(), scrap)))
        .collect())
}
