use std::io::Write;
use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};
use clap::Args;
use pulsegate_diagnosis::labels::{Labelled, Split};
use pulsegate_diagnosis::rhythm::attributes::{Source, Table, Targets};
use pulsegate_diagnosis::statistics::Scale;
use pulsegate_diagnosis::{Channel, Sampling};
use pulsegate_ecg::Channels;
use pulsegate_ecg::folder::Entry;
use pulsegate_trainer::deep::rhythm::{Options, Record, train, untrained};

use super::records;
use super::training::{self, Trained};
use crate::arguments::LeadArguments;
use crate::cohort::Failures;
use crate::commands::Outcome;
use crate::progress;

const USUAL_ROUNDS: u32 = 30;

#[derive(Args)]
pub struct Arguments {
    #[command(flatten)]
    training: training::Arguments,
    #[command(flatten)]
    lead: LeadArguments,
    /// Take these channels, by name or index, as signals of any kind [default: one is ECG, and several are all taken]
    #[arg(long, value_name = "NAME,...", value_delimiter = ',', conflicts_with = "lead")]
    channels: Vec<String>,
    /// What the attribute head learns: waves, structural, none, or a table with a record column [default: waves for ECG, or else none]
    #[arg(long, value_name = "SOURCE")]
    attributes: Option<PathBuf>,
    /// The segments of a record that train the network and vote, from 1 to 15
    #[arg(long, default_value_t = 3)]
    k: usize,
    /// Train on all segments, and decide by their mean probabilities
    #[arg(long, conflicts_with = "k")]
    no_k_margin: bool,
    /// The samples in a segment: a whole number of fragments [default: 20 fragments, or half a record that is not ECG]
    #[arg(long, value_name = "SAMPLES")]
    window: Option<usize>,
    /// The samples in one step of the LSTM [default: 128, or 300 for the paper's size; a second of ECG]
    #[arg(long, value_name = "SAMPLES")]
    fragment: Option<usize>,
}

impl Arguments {
    fn source(&self) -> Option<Source> {
        Some(match self.attributes.as_ref()?.to_str() {
            Some("waves") => Source::Waves,
            Some("structural") => Source::Structural,
            Some("none") => Source::None,
            _ => Source::Table,
        })
    }

    /// As this record has it.
    fn sampling(&self, path: &Path, ecg_rate: f64) -> Result<Sampling> {
        let channel = |name: String| Channel { name, scale: Scale { centre: 0.0, spread: 1.0 } };
        let is_said = self.lead.names_one() || self.source() == Some(Source::Waves);
        if self.channels.is_empty() && (is_said || Channels::names_in(path)?.len() == 1) {
            return Ok(Sampling { rate: ecg_rate, is_ecg: true, channels: vec![channel("ECG".to_owned())] });
        }
        let mut channels = Vec::new();
        let opened = Channels::open(path, self.lead.channel_choices(None)?, |names| {
            let places = if self.channels.is_empty() {
                (0..names.len()).collect()
            } else {
                Channels::find(names, &self.channels)?
            };
            let is_unique = |name: &String| {
                !name.is_empty() && names.iter().filter(|other| other.eq_ignore_ascii_case(name)).count() == 1
            };
            channels.extend(
                places.iter().map(|&n| channel(Some(names[n].clone()).filter(is_unique).unwrap_or(n.to_string()))),
            );
            Ok(places)
        })?;
        Ok(Sampling { rate: opened.rate, is_ecg: false, channels })
    }
}

pub fn run(arguments: &Arguments, out: &mut impl Write) -> Result<Outcome> {
    let Arguments { window, fragment, ref training, .. } = *arguments;
    let (run, labelled) = training.prepare(USUAL_ROUNDS)?;
    if let Some(Labelled { entry, .. }) = labelled.iter().find(|record| record.labels.len() > 1) {
        anyhow::bail!("{}: it has several labels, but KEEN takes one for each record", entry.name.escape_debug());
    }
    let entries: Vec<Entry> = labelled.iter().map(|record| record.entry.clone()).collect();
    let (size, k) = (training.size(), Some(arguments.k).filter(|_| !arguments.no_k_margin));
    let mut options =
        Options { size, k, window, fragment, attribute_source: Source::None, attribute_names: Vec::new() };
    // The first record that can be read says what the signals are.
    let sampling_of = |entry: &Entry| arguments.sampling(&entry.path, options.usual_fragment() as f64);
    let sampling =
        entries.iter().find_map(|entry| sampling_of(entry).ok()).map_or_else(|| sampling_of(&entries[0]), Ok)?;
    let source = arguments.source().unwrap_or(if sampling.is_ecg { Source::Waves } else { Source::None });
    source.attributes(&sampling).map_err(anyhow::Error::msg)?;
    let table = arguments.attributes.as_ref().filter(|_| source == Source::Table);
    let table = table.map(|path| Table::read(path, entries.iter())).transpose()?;
    options.attribute_source = source;
    options.attribute_names.extend(table.iter().flat_map(|table| table.names.clone()));
    let names: Vec<String> = sampling.channels.iter().map(|channel| channel.name.escape_debug().to_string()).collect();
    progress::note(format_args!("reading {} records as {} at {} Hz", entries.len(), names.join(", "), sampling.rate));

    let processed = records::process("reading", &entries, |position, path| {
        let (series, targets) = records::series(path, (&arguments.lead, None), &sampling, source)?;
        let Labelled { entry, labels, split } = &labelled[position];
        let targets = table.as_ref().map_or(targets, |table| Targets::Whole(table.rows[position].clone()));
        Ok(Record {
            name: entry.name.clone(),
            label: labels[0].clone(),
            is_validation: *split == Split::Validation,
            series,
            targets,
        })
    });
    let failures = Failures::of(&processed);
    let records: Vec<Record> = processed.into_iter().filter_map(|one| one.result.ok()).collect();
    ensure!(!records.is_empty(), "none of the records could be read");
    let model = untrained(&records, sampling, &options)?;
    training.supervise(&run, &failures, out, |on_round| {
        let (model, validation_f1) = train(model, &records, &options, &run, on_round)?;
        Ok(Trained {
            text: model.to_json(),
            parameters: model.layout().parameters(),
            provenance: model.provenance,
            validation_f1,
        })
    })
}
