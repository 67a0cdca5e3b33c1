//! One share of a cohort, and the part of its JSON from which `merge` rebuilds the whole.

use std::path::PathBuf;

use anyhow::{Context, Result, bail, ensure};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::cohort::{Cohort, Processed};
use crate::files;

const FORMAT_VERSION: u64 = 1;

/// Every `count`th record, from number `index`. Both count from 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Shard {
    index: u32,
    count: u32,
}

impl std::str::FromStr for Shard {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Shard, Self::Err> {
        let shard = text
            .split_once('/')
            .and_then(|(index, count)| Some(Shard { index: index.parse().ok()?, count: count.parse().ok()? }));
        shard.filter(|shard| (1..=shard.count).contains(&shard.index)).ok_or("must be I/N, with I from 1 to N")
    }
}

impl Shard {
    pub fn takes(self, position: usize) -> bool {
        position % self.count as usize + 1 == self.index as usize
    }
}

#[derive(Serialize, Deserialize)]
pub struct Stamp {
    version: u64,
    pub command: String,
    #[serde(flatten)]
    shard: Shard,
    job: String,
    /// Each record's exact results, and their digest, which shows an edit.
    results: Value,
    digest: String,
}

impl Stamp {
    /// `None` for a cohort that is not sharded.
    pub fn new<T: Serialize>(
        cohort: &Cohort<'_>,
        command: &str,
        settings: &str,
        processed: &[Processed<T>],
    ) -> Option<Stamp> {
        let (shard, results) = (cohort.shard?, serde_json::json!(processed));
        let digest = files::digest(&results.to_string());
        Some(Stamp {
            version: FORMAT_VERSION,
            command: command.to_owned(),
            shard,
            job: cohort.job(settings),
            results,
            digest,
        })
    }

    pub fn from_json(stamp: Value) -> Result<Stamp> {
        if let Some(version) = stamp["version"].as_u64().filter(|&version| version > FORMAT_VERSION) {
            bail!("the shard has format version {version}, but this pulsegate reads up to {FORMAT_VERSION}");
        }
        let stamp: Stamp = serde_json::from_value(stamp).context("the shard is damaged")?;
        ensure!(
            stamp.digest == files::digest(&stamp.results.to_string()),
            "the shard is damaged: its results were changed"
        );
        ensure!(
            (1..=stamp.shard.count).contains(&stamp.shard.index),
            "the shard is damaged: it has no place among the others"
        );
        Ok(stamp)
    }
}

/// Every record's results in the cohort's order, if these are all the shards of one job.
pub fn join<T: DeserializeOwned>(stamps: &[(&PathBuf, Stamp)]) -> Result<Vec<Processed<T>>> {
    let (first_path, first) = &stamps[0];
    let mut all: Vec<Processed<T>> = Vec::new();
    for (n, (path, stamp)) in stamps.iter().enumerate() {
        let (path, Shard { index, count }) = (path.display(), stamp.shard);
        let is_same_job = (&stamp.command, &stamp.job, count) == (&first.command, &first.job, first.shard.count);
        ensure!(
            is_same_job,
            "{path}: its command, model, options, records or number of shards differ from those of {}",
            first_path.display()
        );
        if let Some((twin, _)) = stamps[..n].iter().find(|(_, other)| other.shard == stamp.shard) {
            bail!("{path}: shard {index}/{count} is also in {}", twin.display());
        }
        all.extend(Vec::deserialize(&stamp.results).with_context(|| format!("{path}: the shard is damaged"))?);
    }
    let count = first.shard.count;
    let missing = (1..=count).filter(|&index| stamps.iter().all(|(_, stamp)| stamp.shard.index != index));
    let missing: Vec<String> = missing.take(20).map(|index| format!("{index}/{count}")).collect();
    ensure!(missing.is_empty(), "these shards are missing: {}", missing.join(" "));
    all.sort_by_key(|one| one.position);
    Ok(all)
}
