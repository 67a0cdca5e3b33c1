//! PhysioNet's WFDB records: a text header, signal files or segments, and annotations.
//!
//! The `wfdb` crate (0.1.6) is not used: it misreads headers with a gain of 0, mixes the leads of
//! interleaved format 212 files, and reads no annotations.

mod annotations;
mod column;
mod format;
mod header;
mod signal;

use std::path::{Path, PathBuf};

pub use annotations::{Annotations, BeatEncoder, MarkedRhythm, MarkedWave, encode_beats};
pub use signal::LeadReader;

use crate::samples::Lead;
use crate::{Error, Hertz, Recording, Units, folder, gzip, lead_names};
use header::Header;

/// A record whose header has been read.
#[derive(Clone, Debug)]
pub struct Record {
    header_path: PathBuf,
    header: Header,
}

impl Record {
    /// Opens a record by its path, with or without `.hea`.
    pub fn open(path: &Path) -> Result<Record, Error> {
        let header_path = header_path(path)?;
        let mut header = Header::read(&header_path)?;
        if !header.segments.is_empty() {
            let first = header.segments.iter().find_map(|segment| segment.header_path(&header_path));
            let first = first.ok_or_else(|| Error::file(&header_path, "none of its segments holds a signal"))?;
            header.signals = Header::read(&first)?.signals;
            if header.signals.is_empty() {
                return Err(Error::file(&first, "a segment cannot have segments of its own"));
            }
        }
        Ok(Record { header, header_path })
    }

    /// The headers of a record's segments, if it has any and can be read.
    pub(crate) fn segment_paths(header_path: &Path) -> Vec<PathBuf> {
        let segments = Header::read(header_path).map(|header| header.segments).unwrap_or_default();
        segments.iter().filter_map(|segment| segment.header_path(header_path)).collect()
    }

    /// The header's file name without `.hea`.
    pub fn name(&self) -> String {
        folder::record_name(&self.header_path)
    }

    /// The rate that the header states, which is that of frames.
    pub fn rate(&self) -> Result<Hertz, Error> {
        self.checked(self.header.rate)
    }

    fn checked(&self, rate: f64) -> Result<Hertz, Error> {
        Hertz::new(rate).map_err(|error| Error::file(&self.header_path, error.to_string()))
    }

    /// The number of signals, whether or not they are ECG.
    pub fn lead_count(&self) -> usize {
        self.header.signals.len()
    }

    /// With what a user should know about the header and the choice.
    fn lead_index(&self, choice: Option<&str>) -> Result<(usize, Vec<String>), Error> {
        let Record { header_path, header: Header { signals, surplus_lines, .. } } = self;
        let names: Vec<&str> = signals.iter().map(|signal| signal.name.as_str()).collect();
        let may_be_voltage = |index: usize| Units::named(&signals[index].units).is_some();
        let (index, doubt) = lead_names::choose(header_path, &names, may_be_voltage, choice)
            .map_err(|problem| Error::file(header_path, problem))?;
        let surplus = (*surplus_lines > 0).then(|| {
            let path = header_path.display();
            format!("{path}: it has more lines than its first announces; the last {surplus_lines} are passed over")
        });
        Ok((index, surplus.into_iter().chain(doubt).collect()))
    }

    /// Opens the lead with this name or index (from 0). The default is MLII, or else the first that is named as an ECG,
    /// or else the first voltage that is not named as something else.
    pub fn lead(&self, choice: Option<&str>) -> Result<LeadReader, Error> {
        let (index, warnings) = self.lead_index(choice)?;
        Ok(LeadReader::open(self, index, None)?.with_warnings(warnings))
    }

    /// Opens any signal, to be read in the header's own units and not in millivolts.
    pub fn signal(&self, choice: &str) -> Result<LeadReader, Error> {
        LeadReader::open(self, self.lead_index(Some(choice))?.0, Some(1.0))
    }

    pub(crate) fn describe(self, choice: Option<&str>) -> Result<Lead, Error> {
        let (index, warnings) = self.lead_index(choice)?;
        let signal = self.header.signals[index].clone();
        Ok(Lead {
            name: signal.name,
            siblings: self.header.signals.iter().map(|signal| signal.name.clone()).collect(),
            rate: Ok(self.header.rate * f64::from(signal.samples_per_frame)),
            samples_per_tick: signal.samples_per_frame,
            units: Units::named(&signal.units),
            units_name: signal.units,
            comments: self.header.comments.clone(),
            warnings,
            open: std::sync::Arc::new(move |unit| Ok(Box::new(LeadReader::open(&self, index, unit)?))),
        })
    }

    /// Where the annotation file with this extension would be, beside the header.
    pub fn annotation_path(&self, annotator: &str) -> PathBuf {
        self.header_path.with_file_name(format!("{}.{annotator}", self.name()))
    }

    /// Reads the annotation file with this extension, such as `atr`.
    pub fn annotations(&self, annotator: &str) -> Result<Annotations, Error> {
        Annotations::read(&self.annotation_path(annotator), self.header.rate, 1)
    }

    /// Reads one lead whole, with the beats of an annotation file if one is named.
    /// The reader's warnings come with it.
    pub fn load(&self, lead: Option<&str>, annotator: Option<&str>) -> Result<(Recording, Vec<String>), Error> {
        let mut reader = self.lead(lead)?;
        let mut millivolts = Vec::new();
        while reader.read(&mut millivolts)? > 0 {}
        let (each, rate) = (reader.samples_per_frame(), self.header.rate * f64::from(reader.samples_per_frame()));
        let annotations = annotator.map(|annotator| Annotations::read(&self.annotation_path(annotator), rate, each));
        let Annotations { mut beats, flutter } = annotations.transpose()?.unwrap_or_default();
        let rate = self.checked(rate)?;
        beats.retain(|beat| beat.sample < millivolts.len() as u64);
        Ok((Recording { name: self.name(), rate, millivolts, beats, flutter }, reader.warnings()))
    }
}

/// The record at `path`, or every record in it, in order of name, if it is a folder.
pub fn record_paths(path: &Path) -> Result<Vec<PathBuf>, Error> {
    if !path.is_dir() {
        return Ok(vec![path.to_owned()]);
    }
    let mut paths = folder::visible_paths(path)?;
    paths.retain(|path| is_header(path));
    if paths.is_empty() {
        return Err(Error::file(path, "this folder holds no WFDB record (no .hea file)"));
    }
    Ok(paths)
}

fn is_header(path: &Path) -> bool {
    folder::has_extension(path, &["hea"])
}

fn header_path(path: &Path) -> Result<PathBuf, Error> {
    if is_header(path) {
        return Ok(path.to_owned());
    }
    let appended = path.with_added_extension("hea");
    match (gzip::find(&appended).is_some(), path.is_file(), path.is_dir()) {
        (false, true, _) => Err(Error::file(path, "not a WFDB record; give the record's .hea file")),
        (false, _, true) => Err(Error::file(path, "this is a folder; give one record in it")),
        _ => Ok(appended),
    }
}
