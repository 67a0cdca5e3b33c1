//! One lead of a record, through all of its segments.

use std::collections::VecDeque;
use std::path::PathBuf;

use super::Record;
use super::column::Column;
use super::format::INVALID;
use super::header::{Header, Segment, Signal};
use crate::samples::Samples;
use crate::{Error, Units};

/// Missing samples that [`LeadReader::read`] fills in at once.
const BLOCK_SAMPLES: u64 = 4096;

/// Streams one lead in millivolts, in constant memory.
pub struct LeadReader {
    header_path: PathBuf,
    frame_rate: f64,
    /// As the record describes it, and where it stands among the signals if every segment has the same.
    lead: Signal,
    fixed_index: Option<usize>,
    /// In place of the header's units.
    millivolts_per_unit: Option<f64>,
    column: Option<(Column, Signal)>,
    is_segmented: bool,
    segments: VecDeque<Segment>,
    length: u64,
    counts: Vec<i32>,
    /// Of a segment without this lead, the samples still to give.
    missing: u64,
    held: f32,
    invalid_samples: u64,
    warnings: Vec<String>,
}

#[multiversion::multiversion(targets("x86_64+avx2"))]
fn to_millivolts(counts: &[i32], baseline: f64, scale: f64, millivolts: &mut [f32]) {
    for (value, &count) in millivolts.iter_mut().zip(counts) {
        let scaled = ((f64::from(count) - baseline) * scale) as f32;
        *value = if count == INVALID { f32::NAN } else { scaled };
    }
}

impl LeadReader {
    pub(super) fn open(record: &Record, index: usize, millivolts_per_unit: Option<f64>) -> Result<LeadReader, Error> {
        let Record { header_path, header, .. } = record;
        let lead = header.signals[index].clone();
        let column = if header.segments.is_empty() { Column::open(header_path, header, index)? } else { None };
        if let Some(column) = &column {
            column.check_remnant(header.rate)?;
        }
        let frames = column.as_ref().map_or(header.segments.iter().map(|segment| segment.frames).sum(), |c| c.frames);
        if frames == 0 {
            return Err(Error::file(header_path, format!("lead '{}' holds no samples", lead.name)));
        }
        let reader = LeadReader {
            header_path: header_path.clone(),
            frame_rate: header.rate,
            fixed_index: header.segments.first().is_some_and(|first| first.frames > 0).then_some(index),
            millivolts_per_unit,
            column: column.map(|column| (column, lead.clone())),
            is_segmented: !header.segments.is_empty(),
            segments: header.segments.iter().filter(|segment| segment.frames > 0).cloned().collect(),
            length: frames.saturating_mul(lead.samples_per_frame.into()),
            lead,
            counts: Vec::new(),
            missing: 0,
            held: 0.0,
            invalid_samples: 0,
            warnings: Vec::new(),
        };
        reader.millivolts_per_count(&reader.lead)?;
        Ok(reader)
    }

    pub(super) fn with_warnings(self, warnings: Vec<String>) -> LeadReader {
        LeadReader { warnings, ..self }
    }

    fn millivolts_per_count(&self, signal: &Signal) -> Result<f64, Error> {
        let Signal { name, units, line, .. } = signal;
        let unit = self.millivolts_per_unit.or_else(|| Units::named(units)?.millivolts());
        unit.map(|unit| unit / signal.gain).ok_or_else(|| Error::Header {
            path: self.header_path.clone(),
            line: *line,
            problem: Units::refusal(name, units),
        })
    }

    /// The number of samples in the whole lead. FLAC data that was cut short gives fewer, with a warning.
    pub fn length(&self) -> u64 {
        self.length
    }

    /// The lead's samples in each frame. It is sampled that many times faster than the record's rate.
    pub fn samples_per_frame(&self) -> u32 {
        self.lead.samples_per_frame
    }

    fn enter(&mut self, segment: &Segment) -> Result<(), Error> {
        self.missing = segment.frames * u64::from(self.lead.samples_per_frame);
        let Some(path) = segment.header_path(&self.header_path) else { return Ok(()) };
        let mut header = Header::read(&path)?;
        let by_name = || header.signals.iter().position(|signal| signal.name == self.lead.name);
        let Some(index) = self.fixed_index.or_else(by_name) else { return Ok(()) };
        let signal = header.signals.get(index).cloned().filter(|signal| {
            signal.samples_per_frame == self.lead.samples_per_frame
                && header.rate == self.frame_rate
                && header.length.is_none_or(|frames| frames == segment.frames)
        });
        let signal = signal.ok_or_else(|| {
            Error::file(
                &path,
                format!("its signals, rate or length differ from what {} states", self.header_path.display()),
            )
        })?;
        header.length = Some(segment.frames);
        self.column = Column::open(&path, &header, index)?.map(|column| (column, signal));
        if self.column.is_some() {
            self.missing = 0;
        }
        Ok(())
    }

    /// Reads on until there are counts or missing samples to give. Returns false at the end.
    fn advance(&mut self) -> Result<bool, Error> {
        self.counts.clear();
        while self.missing == 0 {
            if let Some((column, _)) = &mut self.column {
                column.read(&mut self.counts)?;
                if !self.counts.is_empty() {
                    break;
                }
                self.warnings.extend(column.warning());
                if self.is_segmented {
                    // What a segment has lost is a gap, so that the later ones keep their times.
                    self.missing = column.lost_samples();
                } else {
                    column.check_remnant(self.frame_rate)?;
                }
                self.column = None;
                continue;
            }
            let Some(segment) = self.segments.pop_front() else { return Ok(false) };
            self.enter(&segment)?;
        }
        Ok(true)
    }

    fn convert(&self, millivolts: &mut Vec<f32>) -> Result<(), Error> {
        if let Some((_, signal)) = &self.column {
            let (first, scale) = (millivolts.len(), self.millivolts_per_count(signal)?);
            millivolts.resize(first + self.counts.len(), 0.0);
            to_millivolts(&self.counts, signal.baseline.into(), scale, &mut millivolts[first..]);
        }
        Ok(())
    }

    fn take_missing(&mut self) -> usize {
        let count = self.missing.min(BLOCK_SAMPLES);
        self.missing -= count;
        count as usize
    }

    /// Appends the next block as it is stored, and returns its length, which is 0 at the end.
    pub fn read_counts(&mut self, counts: &mut Vec<Option<i32>>) -> Result<usize, Error> {
        let start = counts.len();
        self.advance()?;
        counts.extend(self.counts.iter().map(|&count| (count != INVALID).then_some(count)));
        counts.resize(counts.len() + self.take_missing(), None);
        Ok(counts.len() - start)
    }

    /// Appends the next block and returns its length, which is 0 at the end.
    /// A sample marked invalid repeats the one before it.
    pub fn read(&mut self, millivolts: &mut Vec<f32>) -> Result<usize, Error> {
        let start = millivolts.len();
        self.advance()?;
        self.convert(millivolts)?;
        millivolts.resize(millivolts.len() + self.take_missing(), f32::NAN);
        for sample in &mut millivolts[start..] {
            self.invalid_samples += u64::from(sample.is_nan());
            self.held = if sample.is_nan() { self.held } else { *sample };
            *sample = self.held;
        }
        Ok(millivolts.len() - start)
    }

    /// What a user should know about the samples read so far.
    pub fn warnings(&self) -> Vec<String> {
        let (path, count) = (self.header_path.with_file_name(&self.lead.file), self.invalid_samples);
        let invalid = (count > 0).then(|| {
            format!("{}: {count} samples are marked invalid; each repeats the last valid one", path.display())
        });
        let latest = self.column.as_ref().and_then(|(column, _)| column.warning());
        invalid.into_iter().chain(self.warnings.iter().cloned()).chain(latest).collect()
    }
}

impl Samples for LeadReader {
    fn next(&mut self, values: &mut Vec<f32>) -> Result<Option<u64>, Error> {
        let has_more = self.advance()?;
        self.convert(values)?;
        Ok(has_more.then(|| std::mem::take(&mut self.missing)))
    }

    fn warnings(&self) -> Vec<String> {
        LeadReader::warnings(self)
    }
}
