//! The data, and the two programs that are run on it.

use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result, ensure};
use pulsegate_ecg::{Choices, Recording, Signal};
use serde_json::Value;
use tempfile::TempDir;

use crate::common::pulsegate;

/// A scratch folder, in which `data` is the data.
pub struct Bench(TempDir);

fn json_of(mut command: Command) -> Result<Value> {
    let output = command.output().with_context(|| format!("cannot run {command:?}"))?;
    ensure!(output.status.success(), "{command:?}: {}", String::from_utf8_lossy(&output.stderr));
    Ok(serde_json::from_slice(&output.stdout)?)
}

pub fn number(json: &Value, pointer: &str) -> Result<f64> {
    json.pointer(pointer).and_then(Value::as_f64).with_context(|| format!("no number at {pointer}"))
}

impl Bench {
    pub fn new() -> Result<Bench> {
        let data = PathBuf::from(std::env::var_os("PULSEGATE_DATA").context("PULSEGATE_DATA must be set")?);
        for set in ["mitdb", "svdb", "noise", "motion", "sg13g2"] {
            ensure!(data.join(set).is_dir(), "{} lacks {set}; see docs/data.md", data.display());
        }
        let bench = Bench(tempfile::tempdir()?);
        std::os::unix::fs::symlink(data.canonicalize()?, bench.folder().join("data"))?;
        Ok(bench)
    }

    pub fn folder(&self) -> &Path {
        self.0.path()
    }

    pub fn pulsegate(&self, arguments: &str) -> Result<Value> {
        eprintln!("pulsegate {arguments:.90}");
        json_of(pulsegate(self.folder(), &format!("{arguments} --json")))
    }

    pub fn peer(&self, arguments: &str) -> Result<Value> {
        eprintln!("peers.py {arguments:.90}");
        let root = Path::new(env!("CARGO_MANIFEST_DIR"));
        let mut command = Command::new(root.join("out/python/bin/python"));
        command.arg(root.join("benches/peers/peers.py")).args(arguments.split_whitespace());
        command.current_dir(self.folder()).env("OMP_NUM_THREADS", "1");
        json_of(command)
    }

    /// With its reference beats, if it has them.
    pub fn recording(&self, record: &str) -> Result<Recording> {
        let signal = Signal::open(&self.folder().join(record), &Choices::default())?;
        let annotations = signal.has_annotations("atr").then(|| signal.annotations("atr")).transpose()?;
        Ok(signal.load(annotations.map(|(annotations, _)| annotations))?)
    }

    /// The records of a set, in order.
    pub fn records(&self, set: &str) -> Result<Vec<String>> {
        let names = std::fs::read_dir(self.folder().join("data").join(set))?.flatten().map(|entry| entry.file_name());
        let record = |name: std::ffi::OsString| Some(format!("data/{set}/{}", name.to_str()?.strip_suffix(".hea")?));
        let mut records: Vec<String> = names.filter_map(record).collect();
        records.sort();
        Ok(records)
    }
}

pub fn in_mitdb(names: &[&str]) -> Vec<String> {
    names.iter().map(|name| format!("data/mitdb/{name}")).collect()
}
