//! Records as the second stage's models take them.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use pulsegate_diagnosis::labels::{self, Labelled};
use pulsegate_diagnosis::rhythm::attributes::{Source, Targets};
use pulsegate_diagnosis::twelve_lead::Leads;
use pulsegate_diagnosis::{Sampling, Series};
use pulsegate_ecg::Channels;
use pulsegate_ecg::folder::Entry;
use rayon::prelude::*;

use crate::arguments::LeadArguments;
use crate::cohort::Processed;
use crate::input::open_signal;
use crate::progress;

/// The labelled records of all the paths.
pub fn labelled(paths: &[PathBuf], table: Option<&Path>) -> Result<Vec<Labelled>> {
    let mut all = Vec::new();
    for path in paths {
        let (records, warnings) = labels::read(path, table)?;
        warnings.iter().for_each(progress::warn);
        all.extend(records);
    }
    Ok(all)
}

/// Works on records in parallel. One that fails is reported, and the rest go on.
pub fn process<T: Send>(
    doing: &'static str,
    entries: &[Entry],
    work: impl Fn(usize, &Path) -> Result<T> + Sync,
) -> Vec<Processed<T>> {
    let bar = progress::bar(doing, entries.len() as u64);
    let one = |(position, entry): (usize, &Entry)| {
        let result = work(position, &entry.path).map_err(|error| format!("{error:#}"));
        result
            .as_ref()
            .err()
            .into_iter()
            .for_each(|error| bar.suspend(|| progress::note(format_args!("error: {error}"))));
        bar.inc(1);
        Processed { position, record: entry.name.clone(), result }
    };
    entries.par_iter().enumerate().map(one).collect()
}

/// A record for KEEN, with the attributes that `source` finds in it.
pub fn series(
    path: &Path,
    (lead, seconds): (&LeadArguments, Option<f64>),
    sampling: &Sampling,
    source: Source,
) -> Result<(Series, Targets)> {
    let mut targets = if source == Source::Structural { Targets::Structural } else { Targets::Whole(Vec::new()) };
    if sampling.is_ecg {
        let signal = open_signal(path, lead, seconds)?;
        ensure!(!signal.stretches.is_empty(), "{}: it holds no ECG", path.display());
        let recording = signal.load(None)?;
        if source == Source::Waves {
            targets = Targets::of_waves(&recording.millivolts, recording.rate, sampling.rate)?;
        }
        return Ok((Series::of_ecg(&recording.millivolts, recording.rate, sampling)?, targets));
    }
    let wanted: Vec<String> = sampling.channels.iter().map(|channel| channel.name.clone()).collect();
    let channels = Channels::open(path, lead.channel_choices(seconds)?, |names| Channels::find(names, &wanted))?;
    channels.warnings.iter().for_each(progress::warn);
    Ok((Series::of_channels(channels, sampling.rate).with_context(|| path.display().to_string())?, targets))
}

pub fn leads(path: &Path, lead: &LeadArguments, seconds: Option<f64>) -> Result<Leads> {
    let (leads, warnings) = Leads::open(path, lead.channel_choices(seconds)?)?;
    warnings.iter().for_each(progress::warn);
    Ok(leads)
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
