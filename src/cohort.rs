//! Many records: which ones, this process's share of them, and going on past one that cannot be read.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};
use pulsegate_ecg::folder::{self, Entry};
use pulsegate_ecg::protocol;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use crate::arguments::{RecordSet, RecordsArguments, SignalArguments};
use crate::commands::Outcome;
use crate::input::Input;
use crate::progress;
use crate::shard::Shard;
use crate::table::counted;

pub struct Cohort<'a> {
    /// Every record, of which a shard takes some.
    pub entries: Vec<Entry>,
    pub shard: Option<Shard>,
    options: &'a SignalArguments,
    /// The user named one record, and expects its results alone.
    pub is_lone_record: bool,
}

/// What became of one record.
#[derive(Clone, Serialize, Deserialize)]
pub struct Processed<T> {
    /// Among all the cohort's records.
    pub position: usize,
    pub record: String,
    pub result: Result<T, String>,
}

/// The records at these paths, folders opened. Those that share a name go by their paths.
pub fn list(paths: &[PathBuf]) -> Result<Vec<Entry>> {
    list_by(paths, folder::entries)
}

pub fn list_by(paths: &[PathBuf], open: fn(&Path) -> Result<Vec<Entry>, pulsegate_ecg::Error>) -> Result<Vec<Entry>> {
    let mut entries = paths.iter().map(|path| open(path)).collect::<Result<Vec<_>, _>>()?.concat();
    let mut uses = BTreeMap::<String, usize>::new();
    entries.iter().for_each(|entry| *uses.entry(entry.name.clone()).or_default() += 1);
    entries
        .iter_mut()
        .filter(|entry| uses[&entry.name] > 1)
        .for_each(|entry| entry.name = entry.path.display().to_string());
    Ok(entries)
}

impl RecordsArguments {
    pub fn cohort(&self, shard: Option<Shard>) -> Result<Cohort<'_>> {
        let mut entries = list(&self.inputs)?;
        if let Some(set) = self.set {
            let names = match set {
                RecordSet::Ds1 => protocol::DS1,
                RecordSet::Ds2 => protocol::DS2,
            };
            let is_named = |entry: &Entry, name: &str| {
                entry.name == name || entry.path.file_stem().is_some_and(|stem| stem == name)
            };
            entries.retain(|entry| names.iter().any(|name| is_named(entry, name)));
            let missing: Vec<&str> =
                names.into_iter().filter(|name| !entries.iter().any(|entry| is_named(entry, name))).collect();
            ensure!(missing.is_empty(), "the inputs lack records of that set: {}", missing.join(" "));
        }
        let is_lone_record = shard.is_none() && matches!(&self.inputs[..], [only] if !only.is_dir());
        Ok(Cohort { entries, shard, options: &self.signal, is_lone_record })
    }
}

impl Cohort<'_> {
    /// The positions of this process's records.
    pub fn share(&self) -> Vec<usize> {
        (0..self.entries.len()).filter(|&position| self.shard.is_none_or(|shard| shard.takes(position))).collect()
    }

    pub fn open(&self, position: usize) -> Result<Input> {
        let mut input = Input::open(&self.entries[position].path, self.options)?;
        input.signal.name.clone_from(&self.entries[position].name);
        Ok(input)
    }

    /// Works on these records in parallel. One that fails is reported, unless it is the lone record.
    pub fn process<T: Send>(
        &self,
        positions: &[usize],
        work: impl Fn(&Input) -> Result<T> + Sync,
    ) -> Result<Vec<Processed<T>>> {
        let process = |&position: &usize| {
            let result = match self.open(position).and_then(|input| work(&input)) {
                Err(error) if self.is_lone_record => return Err(error),
                result => result.map_err(|error| format!("{error:#}")),
            };
            result.as_ref().err().into_iter().for_each(|error| progress::note(format_args!("error: {error}")));
            Ok(Processed { position, record: self.entries[position].name.clone(), result })
        };
        positions.par_iter().with_max_len(1).map(process).collect()
    }

    /// What the shards of one job have in common, with `settings` that are the command's own.
    pub fn job(&self, settings: &str) -> String {
        let names: Vec<&str> = self.entries.iter().map(|entry| entry.name.as_str()).collect();
        crate::files::digest(&json!([settings, format!("{:?}", self.options), names]).to_string())
    }
}

pub fn successes<T>(processed: &[Processed<T>]) -> Vec<(&str, &T)> {
    processed.iter().filter_map(|one| Some((one.record.as_str(), one.result.as_ref().ok()?))).collect()
}

/// The records that could not be read, which no summary may pass over in silence.
pub struct Failures(Vec<(String, String)>);

impl Failures {
    pub fn of<T>(processed: &[Processed<T>]) -> Failures {
        Failures(
            processed.iter().filter_map(|one| Some((one.record.clone(), one.result.as_ref().err()?.clone()))).collect(),
        )
    }

    pub fn list(&self) -> &[(String, String)] {
        &self.0
    }

    pub fn json(&self) -> Value {
        self.0.iter().map(|(record, error)| json!({ "record": record, "error": error })).collect()
    }

    pub fn text(&self) -> String {
        let names: Vec<String> = self.0.iter().map(|(record, _)| record.escape_debug().to_string()).collect();
        match names.len() {
            0 => String::new(),
            count => format!("INCOMPLETE: {} left out, for errors: {}\n", counted(count, "record"), names.join(" ")),
        }
    }

    pub fn outcome(&self) -> Outcome {
        if self.0.is_empty() { Outcome::Done } else { Outcome::Incomplete }
    }
}
