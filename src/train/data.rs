//! The records that a first-stage model learns from.

use std::path::PathBuf;

use pulsegate_ecg::folder::{self, Entry, REFERENCE};
use pulsegate_ecg::patients::{self, PatientRecord};
use pulsegate_ecg::{Choices, Recording, Signal, wfdb};
use pulsegate_golden::{Model, Pipeline};
use pulsegate_trainer::Corpus;
use rayon::prelude::*;

use crate::error::Result;
use crate::notice::Notices;
use crate::record::{Reading, Record};
use crate::table::counted;
use crate::{cohort, files};

/// What to learn from, and where the result goes.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Training {
    /// Labelled records, or folders of them. Subfolders or a `patients.csv` say which are of one patient. The test
    /// records of public databases are left out.
    pub data: Vec<PathBuf>,
    /// How to read them.
    pub reading: Reading,
    /// The extension of their labels, in place of the usual one.
    pub labels: Option<String>,
    /// Records of noise, or folders of them, to mix into the examples. Only their first halves are used.
    pub noise: Vec<PathBuf>,
    /// The model of which one part is replaced.
    pub base: Pipeline,
    /// The file to write.
    pub out: PathBuf,
    /// Where warnings and progress go.
    pub notices: Notices,
}

impl Training {
    /// Takes the records at their word, and adds no noise.
    pub fn new(data: Vec<PathBuf>, base: Pipeline, out: PathBuf) -> Training {
        Training {
            data,
            reading: Reading::default(),
            labels: None,
            noise: Vec::new(),
            base,
            out,
            notices: Notices::default(),
        }
    }

    /// Writes `model` in the base's place, with the base's monitor and recovery.
    pub(super) fn write(&self, model: &Model) -> Result<()> {
        files::write(&self.out, &Pipeline::around(model.clone(), &self.base).to_json())
    }

    /// It also tries the output, so that no long run ends unsaved.
    pub(super) fn entries(&self) -> Result<Vec<Entry>> {
        files::require_writable(&self.out)?;
        // A shell that spells a folder out names its table of patients too.
        let paths = Vec::from_iter(self.data.iter().filter(|path| !path.ends_with(folder::PATIENTS)).cloned());
        let records = patients::records(&paths, folder::entries)?;
        if let Some(subfolder) = records
            .iter()
            .find_map(|record| record.subfolder.as_ref().filter(|&name| record.patient.as_ref() == Some(name)))
        {
            let advice = format!("a {} in it would say otherwise", folder::PATIENTS);
            self.notices.note(format_args!(
                "each folder such as {} is taken as one patient; {advice}",
                subfolder.escape_debug()
            ));
        }
        let named = |record: PatientRecord| {
            let (name, mut entry) = (record.name_by_patient(), record.entry);
            entry.name = name;
            entry
        };
        let entries = Vec::from_iter(records.into_iter().map(named));
        cohort::require_own_marks(&entries, "--labels", self.labels.as_deref())?;
        Ok(entries)
    }

    pub(super) fn corpus(&self) -> Result<Corpus> {
        let load = |entry: &Entry| {
            let record = Record::open_with(&entry.path, &self.reading, &self.notices)?;
            let annotations = record.annotations(self.labels.as_deref().unwrap_or(REFERENCE))?;
            Ok(Recording { name: entry.name.clone(), ..record.signal().load(Some(annotations))? })
        };
        let corpus = Corpus::new(self.entries()?.par_iter().map(load).collect::<Result<Vec<Recording>>>()?)?;
        if !corpus.withheld.is_empty() {
            let (records, names) = (counted(corpus.withheld.len(), "record"), corpus.withheld.join(" "));
            self.notices.step(format_args!("left out {records} of MIT-BIH's test and paced sets: {names}"));
        }
        Ok(corpus)
    }

    pub(super) fn noise(&self) -> Result<Vec<Recording>> {
        noise(&self.noise)
    }
}

/// Every lead of a WFDB record, and the usual lead of any other.
pub(super) fn noise(paths: &[PathBuf]) -> Result<Vec<Recording>> {
    let mut noise = Vec::new();
    for Entry { path, .. } in cohort::list(paths, folder::entries)? {
        for lead in wfdb::Record::open(&path).map_or(vec![None], |record| (0..record.lead_count()).map(Some).collect())
        {
            let mut choices = Choices::default();
            choices.lead = lead.map(|lead| lead.to_string());
            noise.push(Signal::open(&path, &choices)?.load(None)?);
        }
    }
    Ok(noise)
}
