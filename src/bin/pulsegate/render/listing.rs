//! Beats as `run` and `stream` print them, one at a time.

use std::io::{BufWriter, IsTerminal, Result, Seek, Write};
use std::path::Path;

use pulsegate::cohort::Results;
use pulsegate::ecg::wfdb::BeatEncoder;
use pulsegate::{Beat, ErrorKind, Record};
use serde_json::json;
use tempfile::SpooledTempFile;

pub const COHORT_CSV_HEADING: &str = "sample,time_s,label,leaf,record";
/// A listing longer than this waits in a temporary file.
const BYTES_IN_MEMORY: usize = 256 << 10;

#[derive(Clone, Copy, PartialEq)]
pub enum Format {
    Table,
    Csv,
    Json,
    Wfdb,
}

#[derive(Clone, Copy, PartialEq)]
pub enum TextFormat {
    Table,
    Csv,
    Json,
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

/// Prints as `{:.4}` does. That works in long numbers, which only a value near a tie needs.
struct FourPlaces(f64);

impl std::fmt::Display for FourPlaces {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let (scaled, whole) = (self.0 * 1e4, (self.0 * 1e4 + 0.5) as u64);
        match self.0.is_sign_positive() && scaled < 1e12 && (scaled - whole as f64).abs() < 0.49 {
            true => write!(f, "{}.{:04}", whole / 10_000, whole % 10_000),
            false => write!(f, "{:.4}", self.0),
        }
    }
}

/// Writes items into `W` as they come.
pub trait Rows<W> {
    type Item;

    fn add(&mut self, item: Self::Item) -> Result<()>;

    fn finish(self) -> Result<W>;
}

pub type Held = BufWriter<SpooledTempFile>;

/// Lists what `find` gives, and holds the listing back until it is whole, so that a failure prints no beat.
pub fn hold<R: Rows<Held>>(
    start: impl FnOnce(Held) -> Result<R>,
    find: impl FnOnce(&mut dyn FnMut(R::Item)) -> pulsegate::Result<()>,
) -> pulsegate::Result<SpooledTempFile> {
    let mut rows = start(BufWriter::new(SpooledTempFile::new(BYTES_IN_MEMORY)));
    find(&mut |item| {
        if let Ok(Err(error)) = rows.as_mut().map(|rows| rows.add(item)) {
            rows = Err(error);
        }
    })?;
    let finish = || -> Result<SpooledTempFile> {
        let mut held = rows?.finish()?.into_inner()?;
        held.rewind().map(|()| held)
    };
    finish().map_err(|cause| {
        pulsegate::Error::new(ErrorKind::Io, format!("cannot keep the beats in a temporary file: {cause}"))
    })
}

/// The start of the JSON object that lists a record's beats.
pub fn json_opening(record: &Record) -> String {
    format!("{{\"record\": {}, \"rate_hz\": {}, \"beats\": [", json!(record.name()), json!(record.rate().get()))
}

/// One record's beats. Within a cohort, its rows name it, and the cohort's heading stands for its own.
pub struct Listing<W> {
    out: W,
    format: Format,
    row_end: String,
    encoder: BeatEncoder,
    beats: u64,
    abnormal: u64,
}

impl<W: Write> Listing<W> {
    pub fn start(mut out: W, format: Format, record: &Record, is_in_cohort: bool) -> Result<Self> {
        match format {
            Format::Table if is_in_cohort => writeln!(out, "record {}", record.name().escape_debug())?,
            Format::Csv if !is_in_cohort => writeln!(out, "sample,time_s,label,leaf")?,
            Format::Json => write!(out, "{}", json_opening(record))?,
            Format::Wfdb if record.signal().needs_stated_rate => {
                out.write_all(&BeatEncoder::stated_rate(record.rate()))?
            }
            Format::Table | Format::Csv | Format::Wfdb => {}
        }
        if format == Format::Table {
            writeln!(out, "{:>9}  {:>10}  label  leaf", "sample", "time_s")?;
        }
        let row_end = if is_in_cohort { format!(",{}", csv_cell(record.name())) } else { String::new() };
        Ok(Listing { out, format, row_end, encoder: BeatEncoder::default(), beats: 0, abnormal: 0 })
    }
}

impl<W: Write> Rows<W> for Listing<W> {
    type Item = Beat;

    fn add(&mut self, beat: Beat) -> Result<()> {
        let (Beat { sample, time_s: time, leaf, .. }, label) = (beat, beat.label());
        let separator = if self.beats == 0 { "" } else { "," };
        (self.beats, self.abnormal) = (self.beats + 1, self.abnormal + u64::from(beat.is_abnormal));
        match self.format {
            Format::Table => writeln!(self.out, "{sample:9}  {time:10.3}  {label:>5}  {leaf:4}"),
            Format::Csv => writeln!(self.out, "{sample},{},{label},{leaf}{}", FourPlaces(time), self.row_end),
            Format::Json => write!(
                self.out,
                "{separator}\n  {{\"sample\": {sample}, \"time_s\": {}, \"label\": \"{label}\", \"leaf\": {leaf}}}",
                FourPlaces(time)
            ),
            Format::Wfdb => self.out.write_all(&self.encoder.encode(beat.into())),
        }
    }

    fn finish(mut self) -> Result<W> {
        match self.format {
            Format::Table => writeln!(self.out, "beats: {}, abnormal: {}", self.beats, self.abnormal)?,
            Format::Csv => {}
            Format::Json => writeln!(self.out, "\n]}}")?,
            Format::Wfdb => self.out.write_all(&BeatEncoder::END)?,
        }
        self.out.flush().map(|()| self.out)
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

    pub fn finish(mut self, results: &Results<()>) -> Result<()> {
        if self.format == Format::Json {
            let stamp = results.stamp().map_or(String::new(), |stamp| format!(", \"shard\": {}", json!(stamp)));
            writeln!(self.out, "], \"failed\": {}{stamp}}}", json!(results.failures()))?;
        }
        self.out.flush()
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn four_places_print_as_the_standard_library_does() {
        for rate in [128.0, 360.0, 499.713, 20_000.0] {
            for seconds in (0..3000).chain(1 << 39..(1 << 39) + 100).map(|sample: u64| sample as f64 / rate) {
                assert_eq!(super::FourPlaces(seconds).to_string(), format!("{seconds:.4}"));
            }
        }
    }
}
