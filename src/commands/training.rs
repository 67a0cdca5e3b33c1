//! What `train`, `quantize` and `sweep` share.

use std::path::PathBuf;

use anyhow::Result;
use pulsegate_ecg::folder::{self, Entry};
use pulsegate_ecg::wfdb::Record;
use pulsegate_ecg::{Choices, Recording, Signal};
use pulsegate_golden::Model;
use pulsegate_trainer::Corpus;
use rayon::prelude::*;

use crate::arguments::TrainingArguments;
use crate::input::{open_signal, read_annotations};
use crate::table::counted;
use crate::{files, progress};

impl TrainingArguments {
    /// The base model and the records. It also tries the output, so that no long run ends unsaved.
    pub fn load(&self) -> Result<(Model, Corpus)> {
        let model = self.model.load()?;
        files::stage(&self.out)?;
        let load = |entry: &Entry| {
            let signal = open_signal(&entry.path, &self.lead, None)?;
            let recording = signal.load(Some(read_annotations(&signal, self.labels.annotator())?))?;
            Ok(Recording { name: entry.name.clone(), ..recording })
        };
        let entries =
            self.data.iter().map(|path| folder::entries_by_patient(path)).collect::<Result<Vec<_>, _>>()?.concat();
        let corpus = Corpus::new(entries.par_iter().map(load).collect::<Result<Vec<Recording>>>()?)?;
        if !corpus.withheld.is_empty() {
            let records = counted(corpus.withheld.len(), "record");
            progress::note(format_args!(
                "left out {records} of MIT-BIH's test and paced sets: {}",
                corpus.withheld.join(" ")
            ));
        }
        Ok((model, corpus))
    }

    pub fn save(&self, model: &Model) -> Result<String> {
        files::write(&self.out, &model.to_json())?;
        Ok(self.out.display().to_string())
    }
}

/// Every lead of a WFDB record, and the usual lead of any other.
pub fn load_noise(paths: &[PathBuf]) -> Result<Vec<Recording>> {
    let mut noise = Vec::new();
    for Entry { path, .. } in crate::cohort::list(paths)? {
        let leads = Record::open(&path).map_or(vec![None], |record| (0..record.lead_count()).map(Some).collect());
        for lead in leads {
            let mut choices = Choices::default();
            choices.lead = lead.map(|lead| lead.to_string());
            noise.push(Signal::open(&path, &choices)?.load(None)?);
        }
    }
    Ok(noise)
}
