//! One lead of a file in any format, surveyed and ready to stream in millivolts.

use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use tempfile::TempPath;

use crate::samples::{InMemory, Lead, MOST_SAMPLES, Opener, Samples};
use crate::source::{Format, Source};
use crate::survey::{Cause, Gap, Survey, Surveyor};
use crate::wfdb::{Annotations, MarkedRhythm, MarkedWave};
use crate::{Error, Hertz, Recording, ReferenceBeat, Units, folder, privacy, table};

/// A baseline beyond this is an electrode's offset, and is taken off so that the signal fits the core's range.
const LARGEST_OFFSET_MV: f32 = 16.0;
/// Keeps sums of samples finite. Nothing near it is an ECG.
const LARGEST_MV: f32 = 1e9;
const MOST_LISTED: usize = 3;
const FLAT_BLOCK: usize = 4096;

/// What a user may say about a file, in place of what it says itself.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Choices {
    /// The lead to read: by name, or by index from 0.
    pub lead: Option<String>,
    /// The sample rate.
    pub rate: Option<Hertz>,
    /// What the file's values are measured in.
    pub units: Option<Units>,
    /// The file's values in a millivolt.
    pub gain: Option<f64>,
    /// How much to read from the start. What comes later is left out.
    pub seconds: Option<f64>,
}

/// One lead of a file in any format, checked for damage and gaps, and ready to stream in millivolts.
///
/// ```
/// use pulsegate_ecg::{Choices, Signal};
///
/// let file = tempfile::NamedTempFile::new()?;
/// std::fs::write(&file, "Zeit (ms);EKG (µV)\n0;12,5\n4;-250\n8;1000\n")?;
/// let recording = Signal::open(file.path(), &Choices::default())?.load(None)?;
/// assert_eq!((recording.rate.get(), recording.millivolts), (250.0, vec![0.0125, -0.25, 1.0]));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone)]
pub struct Signal {
    /// The file's name without its extension, or `stdin`.
    pub name: String,
    /// The file's name for the lead, which may be empty.
    pub lead: String,
    /// The rate of the samples, in which every position here counts.
    pub rate: Hertz,
    /// In samples, gaps included.
    pub length: u64,
    /// Where there is ECG. Each is to be run as a record of its own, so that no interval spans a gap.
    pub stretches: Vec<Range<u64>>,
    /// Where samples are missing or the lead is off, in order of time.
    pub gaps: Vec<Gap>,
    /// The file's own notes, less any that could hold the patient's name or birth date.
    pub comments: Vec<String>,
    /// What a user should know about the reading, such as gaps or a unit that was guessed.
    pub warnings: Vec<String>,
    /// Whether an annotation file must state this rate, as no WFDB header gives it.
    pub needs_stated_rate: bool,
    origin: Origin,
    open: Opener,
    /// For the opener.
    unit: Option<f64>,
    /// Millivolts are `(value - offset) * scale`.
    offset: f32,
    scale: f32,
}

#[derive(Clone)]
enum Origin {
    File { path: PathBuf, stated_rate: f64, samples_per_tick: u32, is_cut: bool, _copy: Option<Arc<TempPath>> },
    Memory(Annotations),
}

impl Signal {
    /// Opens a WFDB record, an EDF or BDF file, a NumPy array, a MAT-file or a table of text, which gzip may have
    /// packed; `-` is standard input. It reads the lead through once, so that a damaged file is refused before any
    /// work on it.
    pub fn open(path: &Path, choices: &Choices) -> Result<Signal, Error> {
        let source = Source::open(path)?;
        let lead = source.lead(choices.lead.as_deref(), choices.rate.is_some())?;
        let Source { header, copy, format, .. } = source;
        let path = header.as_deref().unwrap_or(path);
        let refuse = |problem: String| Error::file(path, problem);
        let rate = match choices.rate {
            Some(rate) => rate,
            None => Hertz::new(lead.rate.clone().map_err(refuse)?).map_err(|error| refuse(error.to_string()))?,
        };
        let units = choices.units.or(choices.gain.map(|_| Units::Counts)).or(lead.units);
        let units = units.ok_or_else(|| refuse(Units::refusal(&lead.name, &lead.units_name)))?;
        let chosen_unit = choices.gain.map(f64::recip).or(choices.units.and_then(Units::millivolts));
        let needs_unit = units == Units::Counts && chosen_unit.is_none();
        let unit = chosen_unit.or(needs_unit.then_some(1.0));

        let limit = choices.seconds.map(|seconds| ((seconds * rate.get()).round() as u64).max(1));
        let (survey, read_warnings) = survey(path, (lead.open)(unit)?, rate, limit)?;
        let (taken_as, scale) =
            survey.swing.filter(|_| needs_unit).map_or((units, 1.0), |swing| Units::for_swing(swing.into()));
        let Lead { name, samples_per_tick, comments, mut warnings, open, rate: stated_rate, .. } = lead;
        warnings.extend(read_warnings);
        let guess = (needs_unit && survey.swing.is_some() && taken_as != Units::Millivolts).then(|| match taken_as {
            Units::Counts => {
                format!("its values have no unit, and are taken as {} counts a mV; --gain sets that", scale.recip())
            }
            _ => format!("its values have no unit, and are taken as {taken_as} by their size; --units sets that"),
        });
        warnings.extend(
            guess.into_iter().chain(findings(&survey, rate)).map(|finding| format!("{}: {finding}", path.display())),
        );
        Ok(Signal {
            name: folder::record_name(path),
            lead: name,
            rate,
            length: survey.length,
            stretches: survey.stretches,
            gaps: survey.gaps,
            // The reader of tables knows which of its titles are personal.
            comments: if format == Format::Table { comments } else { privacy::harmless(comments) },
            warnings,
            needs_stated_rate: header.is_none() || samples_per_tick > 1,
            origin: Origin::File {
                path: path.to_owned(),
                stated_rate: stated_rate.ok().filter(|_| header.is_some()).unwrap_or(rate.get()),
                samples_per_tick,
                is_cut: limit == Some(survey.length),
                _copy: copy.map(Arc::new),
            },
            open,
            unit,
            offset: offset(survey.level, scale as f32),
            scale: scale as f32,
        })
    }

    /// Millivolts in memory, surveyed as a file's are, with their reference beats in order of time. A value that is not
    /// finite is a missing sample.
    pub fn from_samples(
        name: &str,
        millivolts: Arc<[f32]>,
        rate: Hertz,
        beats: Vec<ReferenceBeat>,
    ) -> Result<Signal, Error> {
        let (survey, _) = survey(name.as_ref(), Box::new(InMemory::new(millivolts.clone())), rate, None)?;
        Ok(Signal {
            warnings: findings(&survey, rate).iter().map(|finding| format!("{name}: {finding}")).collect(),
            offset: offset(survey.level, 1.0),
            stretches: survey.stretches,
            gaps: survey.gaps,
            ..Signal::in_memory(name.to_owned(), millivolts, rate, Annotations { beats, flutter: Vec::new() })
        })
    }

    /// A recording in memory, as it is: one stretch.
    pub fn from_recording(Recording { name, rate, millivolts, beats, flutter }: Recording) -> Signal {
        Signal::in_memory(name, millivolts.into(), rate, Annotations { beats, flutter })
    }

    fn in_memory(name: String, millivolts: Arc<[f32]>, rate: Hertz, annotations: Annotations) -> Signal {
        let length = millivolts.len() as u64;
        Signal {
            name,
            lead: String::new(),
            rate,
            length,
            stretches: Vec::from_iter((length > 0).then_some(0..length)),
            gaps: Vec::new(),
            comments: Vec::new(),
            warnings: Vec::new(),
            needs_stated_rate: true,
            origin: Origin::Memory(annotations),
            open: Arc::new(move |_| Ok(Box::new(InMemory::new(millivolts.clone())))),
            unit: None,
            offset: 0.0,
            scale: 1.0,
        }
    }

    /// The same signal, ending this long after its first ECG.
    pub fn first_seconds(&self, seconds: f64) -> Signal {
        let start = self.stretches.first().map_or(0, |stretch| stretch.start);
        let length = self.length.min(start.saturating_add((seconds * self.rate.get()).ceil() as u64));
        let stretches =
            self.stretches.iter().filter(|stretch| stretch.start < length).map(|s| s.start..s.end.min(length));
        Signal { length, stretches: stretches.collect(), ..self.clone() }
    }

    /// Starts a new pass from the first sample.
    pub fn reader(&self) -> Result<SignalReader, Error> {
        let (samples, offset, scale) = ((self.open)(self.unit)?, self.offset, self.scale);
        Ok(SignalReader {
            name: self.name.clone(),
            samples,
            block: Vec::new(),
            start: 0,
            given: 0,
            held: None,
            offset,
            scale,
        })
    }

    /// Whether there is a file for [`Signal::annotations`] to read. A recording in memory always has its marks.
    pub fn has_annotations(&self, annotator: &str) -> bool {
        match &self.origin {
            Origin::File { path, .. } => folder::annotation_path(path, annotator).exists(),
            Origin::Memory(_) => true,
        }
    }

    /// The marks that lie within the signal, from the file with this extension beside it, or at this path. For `atr`,
    /// `NAME.labels.csv` may stand in. Warnings come with them.
    pub fn annotations(&self, annotator: &str) -> Result<(Annotations, Vec<String>), Error> {
        let (record, stated_rate, samples_per_tick, is_cut) = match &self.origin {
            Origin::File { path, stated_rate, samples_per_tick, is_cut, .. } => {
                (path, *stated_rate, *samples_per_tick, *is_cut)
            }
            Origin::Memory(annotations) => return Ok((annotations.clone(), Vec::new())),
        };
        let path = folder::annotation_path(record, annotator);
        if annotator == folder::REFERENCE && !path.exists() {
            let other = folder::annotation_path(record, folder::LABELS);
            return Err(Error::file(
                &path,
                format!("cannot read the annotation file: there is none, nor {}", other.display()),
            ));
        }
        let mut warnings = Vec::new();
        let mut annotations = if folder::has_extension(&path, &folder::TEXT_EXTENSIONS) {
            let (beats, has_labels) = table::labels::read(&path, self.rate)?;
            warnings
                .extend((!has_labels).then(|| "it has no column of labels, so every beat counts as normal".to_owned()));
            Annotations { beats, flutter: Vec::new() }
        } else {
            Annotations::read(&path, stated_rate, samples_per_tick)?
        };
        let late =
            annotations.beats.split_off(annotations.beats.partition_point(|beat| beat.sample < self.length)).len();
        warnings.extend(
            (late > 0 && !is_cut).then(|| format!("{late} beats lie past the end of the record, and are left out")),
        );
        Ok((annotations, warnings.iter().map(|warning| format!("{}: {warning}", path.display())).collect()))
    }

    /// The waves that peak within the signal, from the annotation file with this extension beside it, or at this path.
    pub fn marked_waves(&self, annotator: &str) -> Result<Vec<MarkedWave>, Error> {
        let Origin::File { path, stated_rate, samples_per_tick, .. } = &self.origin else { return Ok(Vec::new()) };
        let mut waves = MarkedWave::read(&folder::annotation_path(path, annotator), *stated_rate, *samples_per_tick)?;
        waves.retain(|wave| wave.samples[1] < Some(self.length));
        Ok(waves)
    }

    /// The changes of rhythm in the annotation file with this extension beside it, or at this path. A table of beats
    /// has none.
    pub fn marked_rhythms(&self, annotator: &str) -> Result<Vec<MarkedRhythm>, Error> {
        let Origin::File { path, stated_rate, samples_per_tick, .. } = &self.origin else { return Ok(Vec::new()) };
        let path = folder::annotation_path(path, annotator);
        if folder::has_extension(&path, &folder::TEXT_EXTENSIONS) {
            return Ok(Vec::new());
        }
        MarkedRhythm::read(&path, *stated_rate, *samples_per_tick)
    }

    /// Gives the whole lead to `take`, a block at a time. A gap is a flat line.
    pub fn for_each_block<E: From<Error>>(&self, mut take: impl FnMut(&[f32]) -> Result<(), E>) -> Result<(), E> {
        let (mut reader, mut block, mut given, mut held) = (self.reader()?, Vec::new(), 0, 0.0);
        for stretch in self.stretches.iter().chain([&(self.length..self.length)]) {
            for start in (given..stretch.start).step_by(FLAT_BLOCK) {
                take(&[held; FLAT_BLOCK][..(stretch.start - start).min(FLAT_BLOCK as u64) as usize])?;
            }
            while reader.read(stretch, &mut block)? > 0 {
                take(&block)?;
                held = block[block.len() - 1];
                block.clear();
            }
            given = stretch.end;
        }
        Ok(())
    }

    /// The whole lead in memory. A gap is a flat line, of which the marks say nothing, as they say nothing of flutter.
    pub fn load(&self, annotations: Option<Annotations>) -> Result<Recording, Error> {
        let Annotations { mut beats, mut flutter } = annotations.unwrap_or_default();
        let mut millivolts = Vec::new();
        millivolts
            .try_reserve_exact(self.length as usize)
            .map_err(|_| Error::file(self.name.as_ref(), "too long to hold in memory"))?;
        self.for_each_block(|block| {
            millivolts.extend(block);
            Ok::<(), Error>(())
        })?;
        let ends = [0].into_iter().chain(self.stretches.iter().map(|stretch| stretch.end));
        let starts = self.stretches.iter().map(|stretch| stretch.start).chain([self.length]);
        flutter.extend(ends.zip(starts).map(|(end, start)| end..start).filter(|gap| !gap.is_empty()));
        let stretch_of =
            |sample: u64| self.stretches.get(self.stretches.partition_point(|stretch| stretch.end <= sample));
        beats.retain(|beat| stretch_of(beat.sample).is_some_and(|stretch| stretch.contains(&beat.sample)));
        Ok(Recording { name: self.name.clone(), rate: self.rate, millivolts, beats, flutter })
    }
}

fn offset(level: f32, scale: f32) -> f32 {
    if (level * scale).abs() > LARGEST_OFFSET_MV { level } else { 0.0 }
}

fn survey(
    path: &Path,
    mut samples: Box<dyn Samples>,
    rate: Hertz,
    limit: Option<u64>,
) -> Result<(Survey, Vec<String>), Error> {
    let (mut surveyor, mut block, end) = (Surveyor::new(rate), Vec::new(), limit.unwrap_or(u64::MAX).min(MOST_SAMPLES));
    while surveyor.length() < end
        && let Some(missing) = samples.next(&mut block)?
    {
        surveyor.skip(missing.min(end - surveyor.length()));
        block.truncate((end - surveyor.length()).min(block.len() as u64) as usize);
        surveyor.push(&block);
        block.clear();
    }
    match surveyor.length() {
        0 => Err(Error::file(path, "it holds no samples")),
        MOST_SAMPLES => Err(Error::file(path, "it is 2^40 samples or longer, which is too long")),
        _ => Ok((surveyor.finish(), samples.warnings())),
    }
}

fn findings(survey: &Survey, rate: Hertz) -> Vec<String> {
    let listed = |spans: Vec<&Range<u64>>| {
        let span =
            |span: &&Range<u64>| format!("from {:.2} to {:.2} s", rate.seconds(span.start), rate.seconds(span.end));
        let more = (spans.len() > MOST_LISTED).then(|| format!("and {} more times", spans.len() - MOST_LISTED));
        (!spans.is_empty()).then(|| spans.iter().take(MOST_LISTED).map(span).chain(more).collect::<Vec<_>>().join(", "))
    };
    let gaps =
        |cause: Cause| listed(survey.gaps.iter().filter(|gap| gap.cause == cause).map(|gap| &gap.samples).collect());
    let outcome = "no beats are sought in a gap, and the pipeline starts afresh after it";
    let bridged = survey.bridged;
    let findings = [
        gaps(Cause::Missing).map(|spans| format!("samples are missing or invalid {spans}; {outcome}")),
        gaps(Cause::LeadOff).map(|spans| format!("the lead is off, at its rail, {spans}; {outcome}")),
        listed(survey.flat.iter().collect()).map(|spans| format!("the signal is a flat line {spans}")),
        (bridged > 0)
            .then(|| format!("{bridged} samples are missing or marked invalid; each repeats the last valid one")),
    ];
    findings.into_iter().flatten().collect()
}

/// One pass over a [`Signal`], in constant memory.
pub struct SignalReader {
    name: String,
    samples: Box<dyn Samples>,
    block: Vec<f32>,
    /// The index of the block's first sample, and of the first not yet given or passed over.
    start: u64,
    given: u64,
    held: Option<f32>,
    offset: f32,
    scale: f32,
}

impl SignalReader {
    /// Appends the next block of `stretch` and returns its length, which is 0 at its end. Stretches must come in order.
    pub fn read(&mut self, stretch: &Range<u64>, millivolts: &mut Vec<f32>) -> Result<usize, Error> {
        if self.given < stretch.start {
            (self.given, self.held) = (stretch.start, None);
        }
        if self.given >= stretch.end {
            return Ok(0);
        }
        while self.start + self.block.len() as u64 <= self.given {
            self.start += self.block.len() as u64;
            self.block.clear();
            let missing = self.samples.next(&mut self.block)?;
            self.start +=
                missing.ok_or_else(|| Error::file(self.name.as_ref(), "the file changed while it was read"))?;
            if self.start > self.given {
                break;
            }
        }
        let first = millivolts.len();
        let index = |sample: u64| (sample.saturating_sub(self.start)).min(self.block.len() as u64) as usize;
        let values = &self.block[index(self.given)..index(stretch.end)];
        millivolts.resize(first + self.start.min(stretch.end).saturating_sub(self.given) as usize, f32::NAN);
        millivolts.extend(values.iter().map(|value| (value - self.offset) * self.scale));
        let block = &mut millivolts[first..];
        if !block.iter().fold(true, |is_sound, value| is_sound & (value.abs() <= LARGEST_MV)) {
            let mut held = self.held.or(block.iter().copied().find(|value| value.is_finite())).unwrap_or(0.0);
            for value in block.iter_mut() {
                held = if value.is_finite() { *value } else { held }.clamp(-LARGEST_MV, LARGEST_MV);
                *value = held;
            }
        }
        self.held = block.last().copied();
        self.given += block.len() as u64;
        Ok(block.len())
    }
}
