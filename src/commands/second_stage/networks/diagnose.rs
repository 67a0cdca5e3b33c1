//! What `diagnose rhythm` and `diagnose twelve-lead` share: choosing records, and listing or scoring the results.

use std::io::Write;
use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};
use clap::{Args, ValueEnum};
use pulsegate_diagnosis::labels::Split;
use pulsegate_diagnosis::score::Confusion;
use pulsegate_ecg::folder::{self, Entry};
use serde_json::{Map, Value, json};

use super::records;
use super::training::ProcessorArgument;
use crate::arguments::{LeadArguments, positive};
use crate::cohort::{self, Failures, successes};
use crate::commands::eval::merged;
use crate::commands::{Outcome, summarise};
use crate::files;
use crate::listing::csv_cell;
use crate::table::{Table, counted, decimal};

#[derive(Args)]
#[group(skip)]
pub struct Arguments {
    /// WFDB records, EDF files, tables of samples, or folders of them
    #[arg(value_name = "INPUT", required = true)]
    inputs: Vec<PathBuf>,
    #[command(flatten)]
    pub lead: LeadArguments,
    /// Use only the first SECONDS of each record
    #[arg(long, value_name = "SECONDS", value_parser = positive)]
    pub to: Option<f64>,
    /// A file from `train`, in place of the built-in model
    #[arg(long, value_name = "FILE", default_value = "default")]
    pub model: PathBuf,
    #[arg(long, default_value = "table")]
    format: Format,
    /// The same as --format json
    #[arg(long, conflicts_with = "format")]
    json: bool,
    /// Write to this file, and not to standard output
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
    /// Score against the records' labels, and print no diagnoses
    #[arg(long)]
    pub score: bool,
    /// Keep only the labelled records of this split
    #[arg(long)]
    set: Option<SplitName>,
    /// For --score and --set, a table with the columns record and label [default: the folder's own]
    #[arg(long, value_name = "FILE")]
    labels: Option<PathBuf>,
    #[command(flatten)]
    pub processor: ProcessorArgument,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Format {
    /// Each record's class, and the reasons for it
    Table,
    /// A row for each record
    Csv,
    Json,
}

#[derive(Clone, Copy, ValueEnum)]
enum SplitName {
    Training,
    Validation,
    Test,
}

/// A model at work.
pub trait Diagnostician: Sync {
    type Finding: Send;

    fn classes(&self) -> Vec<&str>;

    fn class_named(&self, label: &str) -> Option<usize> {
        self.classes().iter().position(|class| *class == label)
    }

    /// `position` is the record's among those that were selected.
    fn examine(&self, position: usize, path: &Path) -> Result<Self::Finding>;

    fn class(finding: &Self::Finding) -> usize;

    /// The headings of the CSV's columns after the label, and a record's cells in them.
    fn columns(&self) -> Vec<String>;
    fn cells(&self, finding: &Self::Finding) -> Vec<String>;

    /// What follows the record's name and label.
    fn text(&self, finding: &Self::Finding) -> String;
    fn json(&self, finding: &Self::Finding) -> Value;

    /// What its scores add to those of every model, from each record's labels and finding.
    fn own_scores(&self, confusion: &Confusion, scored: &[(&[usize], &Self::Finding)]) -> (String, Value);
}

/// The records to diagnose, with their labels if those are needed.
pub struct Selection {
    pub entries: Vec<Entry>,
    labelled: Vec<pulsegate_diagnosis::labels::Labelled>,
}

impl Arguments {
    fn format(&self) -> Format {
        if self.json { Format::Json } else { self.format }
    }

    pub fn select(&self) -> Result<Selection> {
        self.out.as_deref().map(files::stage).transpose()?;
        ensure!(!self.score || self.format() != Format::Csv, "--score prints a table or JSON, and no CSV");
        if !self.score && self.set.is_none() {
            ensure!(self.labels.is_none(), "--labels is for --score and --set");
            return Ok(Selection {
                entries: cohort::list_by(&self.inputs, folder::entries_of_channels)?,
                labelled: Vec::new(),
            });
        }
        let split = self.set.map(|set| [Split::Training, Split::Validation, Split::Test][set as usize]);
        let mut labelled = records::labelled(&self.inputs, self.labels.as_deref())?;
        labelled.retain(|record| split.is_none_or(|split| split == record.split));
        ensure!(!labelled.is_empty(), "no record is of that set; a table of labels says so in a column `split`");
        Ok(Selection { entries: labelled.iter().map(|record| record.entry.clone()).collect(), labelled })
    }

    pub fn run<D: Diagnostician>(&self, model: &D, selection: &Selection, out: &mut impl Write) -> Result<Outcome> {
        let classes = model.classes();
        let scored = selection.labelled.iter().filter(|_| self.score);
        let labels = scored.map(|record| records::classes_of(record, &classes, |label| model.class_named(label)));
        let labels: Vec<Vec<usize>> = labels.collect::<Result<_>>()?;
        let processed =
            records::process("diagnosing", &selection.entries, |position, path| model.examine(position, path));
        let (found, failures) = (successes(&processed), Failures::of(&processed));
        if found.is_empty() {
            return Ok(failures.outcome());
        }
        files::deliver(self.out.as_deref(), out, |out| {
            let label = |finding| classes[D::class(finding)];
            match self.format() {
                format if self.score => {
                    let scored =
                        processed.iter().filter_map(|one| Some((&labels[one.position][..], one.result.as_ref().ok()?)));
                    let (text, json) = scores(model, &Vec::from_iter(scored));
                    let json = merged(json, json!({ "failed": failures.json() }));
                    summarise(out, format == Format::Json, json, text + &failures.text())?;
                }
                Format::Table => {
                    for (record, finding) in found {
                        writeln!(
                            out,
                            "{}: {}{}",
                            record.escape_debug(),
                            label(finding).escape_debug(),
                            model.text(finding)
                        )?;
                    }
                    write!(out, "{}", failures.text())?;
                }
                Format::Csv => {
                    let headings: String =
                        model.columns().iter().map(|column| format!(",{}", csv_cell(column))).collect();
                    writeln!(out, "record,label{headings}")?;
                    for (record, finding) in found {
                        writeln!(
                            out,
                            "{},{},{}",
                            csv_cell(record),
                            csv_cell(label(finding)),
                            model.cells(finding).join(",")
                        )?;
                    }
                }
                Format::Json => {
                    let record = |(record, finding)| {
                        merged(json!({ "record": record, "label": label(finding) }), model.json(finding))
                    };
                    writeln!(
                        out,
                        "{:#}",
                        json!({ "records": Vec::from_iter(found.into_iter().map(record)), "failed": failures.json() })
                    )?;
                }
            }
            Ok(failures.outcome())
        })
    }
}

/// Short in JSON, where an `f32` would otherwise get the digits of an `f64`. NaN is `null`.
pub fn number(value: f32) -> Value {
    json!(value.to_string().parse::<f64>().ok())
}

pub fn by_name<'a>(names: impl IntoIterator<Item = &'a str>, values: &[f32]) -> Value {
    Value::Object(names.into_iter().zip(values).map(|(name, &value)| (name.to_owned(), number(value))).collect())
}

/// To three significant digits, or to the nearest whole. What is unknown is left empty.
pub fn short(value: f32) -> String {
    let decimals = if value == 0.0 { 0.0 } else { (2.0 - value.abs().log10().floor()).clamp(0.0, 12.0) };
    if value.is_finite() { format!("{value:.*}", decimals as usize) } else { String::new() }
}

fn scores<D: Diagnostician>(model: &D, scored: &[(&[usize], &D::Finding)]) -> (String, Value) {
    let classes = model.classes();
    let confusion = Confusion::new(classes.len(), scored.iter().map(|&(labels, finding)| (labels, D::class(finding))));
    let (mut table, mut each) = (Table::new(&[&["reference", "F1"], &classes[..]].concat()), Map::new());
    for (class, (name, counts)) in classes.iter().zip(&confusion.counts).enumerate() {
        table.row(
            [(*name).to_owned(), decimal(confusion.f1(class))].into_iter().chain(counts.iter().map(u64::to_string)),
        );
        each.insert((*name).to_owned(), json!(confusion.f1(class)));
    }
    let (mean, (own_text, own_json)) = (confusion.mean_f1(|_| true), model.own_scores(&confusion, scored));
    let text = format!("{table}\nmean F1 over {}: {}\n{own_text}", counted(scored.len(), "record"), decimal(mean));
    (
        text,
        merged(
            json!({ "records": scored.len(), "mean_f1": mean, "f1": each, "confusion": confusion.counts }),
            own_json,
        ),
    )
}
