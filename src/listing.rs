//! Beats as `run` and `stream` print them, one at a time.

use std::io::{IsTerminal, Result, Write};
use std::path::Path;

use clap::ValueEnum;
use pulsegate_ecg::wfdb::BeatEncoder;
use pulsegate_ecg::{LabelledBeat, Signal};
use serde_json::json;

pub const COHORT_CSV_HEADING: &str = "sample,time_s,label,leaf,record";

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum Format {
    Table,
    Csv,
    Json,
    /// A binary annotation file, with N for normal beats and Q for abnormal ones
    Wfdb,
}

impl Format {
    /// Keeps binary output off the screen.
    pub fn require_sink(self, out: Option<&Path>) -> anyhow::Result<()> {
        let is_binary_on_screen = self == Format::Wfdb && out.is_none() && std::io::stdout().is_terminal();
        anyhow::ensure!(!is_binary_on_screen, "--format wfdb is binary; send it to a file");
        Ok(())
    }
}

/// A name as a cell's contents. An apostrophe keeps a spreadsheet from running it as a formula.
pub fn inert(name: &str) -> String {
    let name: String =
        name.chars().map(|c| if c.is_control() { c.escape_debug().to_string() } else { c.to_string() }).collect();
    if name.trim_start().starts_with(['=', '+', '-', '@']) { format!("'{name}") } else { name }
}

pub fn csv_cell(name: &str) -> String {
    let name = inert(name);
    if name.contains([',', '"', ';']) { format!("\"{}\"", name.replace('"', "\"\"")) } else { name }
}

/// One record's beats. Within a cohort, its rows name it, and the cohort's heading stands for its own.
pub struct Listing<'a, W> {
    out: W,
    format: Format,
    signal: &'a Signal,
    row_end: String,
    encoder: BeatEncoder,
    beats: u64,
    abnormal: u64,
}

impl<'a, W: Write> Listing<'a, W> {
    pub fn start(mut out: W, format: Format, signal: &'a Signal, is_in_cohort: bool) -> Result<Self> {
        match format {
            Format::Table if is_in_cohort => writeln!(out, "record {}", signal.name.escape_debug())?,
            Format::Csv if !is_in_cohort => writeln!(out, "sample,time_s,label,leaf")?,
            Format::Json => write!(
                out,
                "{{\"record\": {}, \"rate_hz\": {}, \"beats\": [",
                json!(signal.name),
                json!(signal.rate.get())
            )?,
            Format::Wfdb if signal.needs_stated_rate => out.write_all(&BeatEncoder::stated_rate(signal.rate))?,
            _ => {}
        }
        if format == Format::Table {
            writeln!(out, "{:>9}  {:>10}  label  leaf", "sample", "time_s")?;
        }
        let row_end = if is_in_cohort { format!(",{}", csv_cell(&signal.name)) } else { String::new() };
        Ok(Listing { out, format, signal, row_end, encoder: BeatEncoder::default(), beats: 0, abnormal: 0 })
    }

    pub fn add(&mut self, beat: LabelledBeat, leaf: u16) -> Result<()> {
        let (sample, time, label) =
            (beat.sample, self.signal.rate.seconds(beat.sample), if beat.abnormal { 'A' } else { 'N' });
        let separator = if self.beats == 0 { "" } else { "," };
        (self.beats, self.abnormal) = (self.beats + 1, self.abnormal + u64::from(beat.abnormal));
        match self.format {
            Format::Table => writeln!(self.out, "{sample:9}  {time:10.3}  {label:>5}  {leaf:4}"),
            Format::Csv => writeln!(self.out, "{sample},{time:.4},{label},{leaf}{}", self.row_end),
            Format::Json => {
                write!(
                    self.out,
                    "{separator}\n  {{\"sample\": {sample}, \"time_s\": {time:.4}, \"label\": \"{label}\", \"leaf\": {leaf}}}"
                )
            }
            Format::Wfdb => self.out.write_all(&self.encoder.encode(beat)),
        }
    }

    pub fn finish(mut self) -> Result<()> {
        match self.format {
            Format::Table => writeln!(self.out, "beats: {}, abnormal: {}", self.beats, self.abnormal)?,
            Format::Csv => {}
            Format::Json => writeln!(self.out, "\n]}}")?,
            Format::Wfdb => self.out.write_all(&BeatEncoder::END)?,
        }
        self.out.flush()
    }
}

/// Frames the listings of a cohort's records.
pub struct CohortListing<W> {
    out: W,
    format: Format,
    is_empty: bool,
}

impl<W: Write> CohortListing<W> {
    pub fn start(mut out: W, format: Format) -> Result<Self> {
        match format {
            Format::Csv => writeln!(out, "{COHORT_CSV_HEADING}")?,
            Format::Json => writeln!(out, "{{\"records\": [")?,
            Format::Table | Format::Wfdb => {}
        }
        Ok(CohortListing { out, format, is_empty: true })
    }

    pub fn add(&mut self, mut listing: impl std::io::Read) -> Result<()> {
        match (self.format, std::mem::replace(&mut self.is_empty, false)) {
            (Format::Json, false) => write!(self.out, ",")?,
            (Format::Table, false) => writeln!(self.out)?,
            _ => {}
        }
        std::io::copy(&mut listing, &mut self.out).map(drop)
    }

    /// JSON ends with these fields.
    pub fn finish(mut self, fields: &[(&str, serde_json::Value)]) -> Result<()> {
        if self.format == Format::Json {
            let fields: String = fields.iter().map(|(name, value)| format!(", \"{name}\": {value}")).collect();
            writeln!(self.out, "]{fields}}}")?;
        }
        self.out.flush()
    }
}
