//! What `diagnose rhythm` and `diagnose twelve-lead` share: listing or scoring the findings.

use std::io::Write;

use pulsegate::cohort::Results;
use pulsegate::diagnose::{Confusion, Verdict};
use pulsegate::table::{Table, counted, decimal};
use serde_json::{Map, Value, json};

use crate::render::joined::DIAGNOSES_CSV_HEADING;
use crate::render::listing::{TextFormat, csv_cell};
use crate::render::summary::{Printer, Summary, merged};

/// A model's finding on one record.
pub trait Shown {
    fn verdict(&self) -> &Verdict;

    /// The headings of the CSV's columns after the label, and the cells in them.
    fn columns(&self) -> Vec<String>;
    fn cells(&self) -> Vec<String>;

    /// What stands between the record's name and its label.
    fn preface(&self) -> &str {
        ""
    }

    /// What follows the record's name and label.
    fn text(&self) -> String;
    fn json(&self) -> Value;

    /// What its scores add to those of every model. There is at least one finding.
    fn own_scores(confusion: &Confusion, scored: &[&Self]) -> Summary;
}

pub fn findings<F: Shown>(
    results: &Results<F>,
    is_scored: bool,
    format: TextFormat,
    out: &mut dyn Write,
) -> std::io::Result<()> {
    let found = results.successes();
    if format == TextFormat::Csv {
        let columns = found.first().map(|(_, finding)| finding.columns()).unwrap_or_default();
        writeln!(
            out,
            "{DIAGNOSES_CSV_HEADING}{}",
            String::from_iter(columns.iter().map(|column| format!(",{}", csv_cell(column))))
        )?;
        for (record, finding) in found {
            writeln!(
                out,
                "{},{},{}",
                csv_cell(record),
                csv_cell(finding.verdict().label()),
                finding.cells().join(",")
            )?;
        }
        return Ok(());
    }
    let summary =
        if is_scored { scores(&Vec::from_iter(found.iter().map(|(_, finding)| *finding))) } else { listing(&found) };
    Printer::new(out, format == TextFormat::Json).print(summary.of_cohort(results))
}

fn listing<F: Shown>(found: &[(&str, &F)]) -> Summary {
    let text = |(record, finding): &(&str, &F)| {
        let label = finding.verdict().label().escape_debug();
        format!("{}: {}{label}{}\n", record.escape_debug(), finding.preface(), finding.text())
    };
    let json = |(record, finding): &(&str, &F)| {
        merged(json!({ "record": record, "label": finding.verdict().label() }), finding.json())
    };
    Summary {
        text: found.iter().map(text).collect(),
        json: json!({ "records": Vec::from_iter(found.iter().map(json)) }),
    }
}

fn scores<F: Shown>(scored: &[&F]) -> Summary {
    let Some(first) = scored.first() else {
        return Summary { text: "no record was scored\n".to_owned(), json: json!({ "records": 0 }) };
    };
    let classes = Vec::from_iter(first.verdict().classes.iter().map(String::as_str));
    let confusion = Verdict::confusion(scored.iter().map(|finding| finding.verdict()));
    let (mut table, mut each) = (Table::new(&[&["reference", "F1"], &classes[..]].concat()), Map::new());
    for (class, (name, counts)) in classes.iter().zip(&confusion.counts).enumerate() {
        table.row(
            [(*name).to_owned(), decimal(confusion.f1(class))].into_iter().chain(counts.iter().map(u64::to_string)),
        );
        each.insert((*name).to_owned(), json!(confusion.f1(class)));
    }
    let (mean, own) = (confusion.mean_f1(|_| true), F::own_scores(&confusion, scored));
    Summary {
        text: format!("{table}\nmean F1 over {}: {}\n{}", counted(scored.len(), "record"), decimal(mean), own.text),
        json: merged(
            json!({ "records": scored.len(), "mean_f1": mean, "f1": each, "confusion": confusion.counts }),
            own.json,
        ),
    }
}

/// Short in JSON, where an `f32` would otherwise get the digits of an `f64`. What is unknown is `null`.
pub fn number(value: impl Into<Option<f32>>) -> Value {
    json!(value.into().and_then(|value| value.to_string().parse::<f64>().ok()))
}

pub fn by_name<'a, V: Into<Option<f32>>>(named: impl IntoIterator<Item = (&'a String, V)>) -> Value {
    Value::Object(named.into_iter().map(|(name, value)| (name.clone(), number(value))).collect())
}

pub fn by_class(verdict: &Verdict, values: &[f32]) -> Value {
    by_name(verdict.classes.iter().zip(values.iter().copied()))
}

/// To three significant digits, or to the nearest whole. What is unknown is left empty.
pub fn short(value: impl Into<Option<f32>>) -> String {
    let Some(value) = value.into().filter(|value| value.is_finite()) else { return String::new() };
    let decimals = if value == 0.0 { 0.0 } else { (2.0 - value.abs().log10().floor()).clamp(0.0, 12.0) };
    format!("{value:.*}", decimals as usize)
}
