//! Several channels of one file, checked and ready to stream as the file has them.

use std::collections::VecDeque;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use tempfile::TempPath;

use crate::channels::describe;
use crate::samples::{InMemory, Lead, MOST_SAMPLES, Opener, Samples};
use crate::source::Source;
use crate::survey::Surveyor;
use crate::{ChannelChoices, Channels, Error, Hertz, Units};

const MOST_CHANNELS: usize = 256;
/// A file of up to so many values over all channels is read only once.
const KEPT_VALUES: u64 = 1 << 20;
/// Over all channels. A clock that jumps by years must not keep a reader busy with nothing.
const MOST_MISSING: u64 = 1 << 28;
const MOST_LOADED: u64 = 1 << 28;
/// Keeps sums of squares finite.
const LARGEST: f32 = 1e15;
/// A multiple of the surveyor's pieces.
const SURVEY_BLOCK: usize = 24 << 10;

/// Several channels of one file, of any length. [`Channels`] is the same, whole in memory.
#[non_exhaustive]
pub struct ChannelFile {
    /// The file's name for each channel.
    pub names: Vec<String>,
    /// The sample rate that all channels share, in hertz.
    pub rate: f64,
    /// The samples in each channel.
    pub length: u64,
    /// Whether every channel is known to be in millivolts.
    pub is_voltage: bool,
    /// Whether each channel is a flat line.
    pub is_flat: Vec<bool>,
    /// The file's own notes, whole. They may name the patient.
    pub comments: Vec<String>,
    /// What a user should know about the reading, such as samples that were missing.
    pub warnings: Vec<String>,
    path: PathBuf,
    /// With each channel's unit, and its first valid sample.
    openers: Vec<(Opener, Option<f64>, f32)>,
    _copy: Option<TempPath>,
}

fn is_valid(value: f32) -> bool {
    value.abs() <= LARGEST
}

/// What a first pass over a channel finds.
#[derive(Default)]
struct Survey {
    length: u64,
    missing: u64,
    first_valid: Option<f32>,
    varies: bool,
    /// All its samples, if they are few.
    kept: Option<Vec<f32>>,
    warnings: Vec<String>,
}

impl Survey {
    fn of(mut samples: Box<dyn Samples>, wanted: u64, most_kept: u64) -> Result<Survey, Error> {
        let (mut survey, mut block) = (Survey { kept: Some(Vec::new()), ..Survey::default() }, Vec::new());
        while survey.length < wanted
            && let Some(missing) = samples.next(&mut block)?
        {
            let missing = missing.min(wanted - survey.length);
            block.truncate((wanted - survey.length - missing).min(block.len() as u64) as usize);
            survey.length += missing + block.len() as u64;
            let valid = block.iter().copied().filter(|&value| is_valid(value));
            survey.missing += missing + (block.len() - valid.clone().count()) as u64;
            survey.first_valid = survey.first_valid.or_else(|| valid.clone().next());
            survey.varies = survey.varies || valid.clone().any(|value| Some(value) != survey.first_valid);
            survey.kept.take_if(|_| survey.length > most_kept);
            if let Some(kept) = &mut survey.kept {
                kept.resize(kept.len() + missing as usize, f32::NAN);
                kept.extend(&block);
            }
            block.clear();
        }
        Ok(Survey { warnings: samples.warnings(), ..survey })
    }
}

impl ChannelFile {
    /// Checks the channels whose places `choose` gives, from the names of all. It reads them through once, so that a
    /// damaged file is refused before any work on it.
    pub fn open(
        path: &Path,
        choices: ChannelChoices,
        choose: impl FnOnce(&[String]) -> Result<Vec<usize>, String>,
    ) -> Result<ChannelFile, Error> {
        let refuse = |problem: String| Error::file(path, problem);
        let source = Source::open(path)?;
        let first = describe(&source, 0, choices.rate.is_some())?;
        let places = choose(&first.siblings).map_err(refuse)?;
        if !(1..=MOST_CHANNELS).contains(&places.len()) {
            return Err(refuse(format!("it has {} channels, but 1 to {MOST_CHANNELS} can be used", places.len())));
        }
        let (names, is_flat, warnings, openers) = Default::default();
        let mut file = ChannelFile {
            names,
            rate: 0.0,
            length: 0,
            is_voltage: true,
            is_flat,
            comments: first.comments,
            warnings,
            path: path.to_owned(),
            openers,
            _copy: None,
        };
        for &place in &places {
            file.add(describe(&source, place, choices.rate.is_some())?, choices, places.len() as u64)?;
        }
        file.warnings.dedup();
        Ok(ChannelFile { _copy: source.copy, ..file })
    }

    /// One of `count` channels.
    fn add(&mut self, lead: Lead, choices: ChannelChoices, count: u64) -> Result<(), Error> {
        let refuse = |problem: String| Error::file(&self.path, problem);
        let name = lead.name.escape_debug().to_string();
        let rate = choices.rate.map_or(lead.rate.clone(), Ok).map_err(refuse)?;
        if !(1e-6..1e12).contains(&rate) {
            return Err(refuse(format!("a sample rate of {rate} Hz makes no sense")));
        }
        let is_voltage = lead.units.and_then(Units::millivolts).is_some();
        let unit = choices.unit.or((!is_voltage).then_some(1.0));
        let wanted = choices.seconds.map_or(u64::MAX, |seconds| ((seconds * rate).round() as u64).max(1));
        let Survey { length, missing, first_valid, varies, kept, warnings } =
            Survey::of((lead.open)(unit)?, wanted.min(MOST_SAMPLES), KEPT_VALUES / count)?;
        if missing >= MOST_MISSING / count {
            return Err(refuse(format!(
                "{missing} samples of '{name}' are missing, too many to fill; cut it with --to"
            )));
        }
        if !self.names.is_empty() && (length != self.length || rate != self.rate) {
            return Err(refuse(format!("channel '{name}' has another rate or length than those before it")));
        }
        let first_valid = first_valid.ok_or_else(|| refuse(format!("channel '{name}' has no valid sample")))?;
        let bridged = (missing > 0).then(|| {
            format!(
                "{}: {missing} samples of '{name}' are missing; each repeats the last valid one",
                self.path.display()
            )
        });
        self.warnings.extend(lead.warnings.into_iter().chain(warnings).chain(bridged));
        self.is_voltage &= is_voltage || choices.unit.is_some();
        (self.rate, self.length) = (rate, length);
        self.names.push(lead.name);
        self.is_flat.push(!varies);
        let in_memory = |kept: Arc<[f32]>| -> Opener { Arc::new(move |_| Ok(Box::new(InMemory::new(kept.clone())))) };
        self.openers.push((kept.map_or(lead.open, |kept| in_memory(kept.into())), unit, first_valid));
        Ok(())
    }

    /// Starts a new pass from the first sample.
    pub fn reader(&self) -> Result<ChannelReader<'_>, Error> {
        let pass = |(open, unit, held): &(Opener, Option<f64>, f32)| {
            Ok(Pass { samples: open(*unit)?, missing: 0, waiting: VecDeque::new(), held: *held })
        };
        let passes = self.openers.iter().map(pass).collect::<Result<_, Error>>()?;
        Ok(ChannelReader { file: self, passes, left: self.length })
    }

    /// Whole in memory. It fails if that takes 1 GiB.
    pub fn load(&self) -> Result<Channels, Error> {
        let ChannelFile { rate, length, is_voltage, .. } = *self;
        if length >= MOST_LOADED / self.names.len() as u64 {
            return Err(Error::file(&self.path, "it is too long to hold in memory; cut it with --to"));
        }
        let values = self.reader()?.read(usize::MAX)?.unwrap_or_default();
        let [names, comments, warnings] = [&self.names, &self.comments, &self.warnings].map(Vec::clone);
        Ok(Channels { names, rate, values, is_voltage, comments, warnings })
    }

    /// For ECG of no stated unit: the one that gives its largest lead an ECG's size, unless it is in ADC counts.
    pub fn likely_units(&self, rate: Hertz) -> Result<Option<Units>, Error> {
        let mut surveyors = Vec::from_iter(self.names.iter().map(|_| Surveyor::new(rate)));
        let mut reader = self.reader()?;
        while let Some(block) = reader.read(SURVEY_BLOCK)? {
            for (surveyor, values) in surveyors.iter_mut().zip(&block) {
                surveyor.push(values);
            }
        }
        Ok(likely_units(surveyors))
    }
}

/// From a surveyor of each lead.
pub(crate) fn likely_units(surveyors: impl IntoIterator<Item = Surveyor>) -> Option<Units> {
    let largest = surveyors.into_iter().filter_map(|surveyor| surveyor.finish().swing).reduce(f32::max)?;
    Some(Units::for_swing(largest.into()).0).filter(|&units| units != Units::Counts)
}

struct Pass {
    samples: Box<dyn Samples>,
    /// What was read and not yet given: so many missing samples, and then these.
    missing: u64,
    waiting: VecDeque<f32>,
    held: f32,
}

impl Pass {
    /// `None` if the channel ends first.
    fn read(&mut self, count: usize) -> Result<Option<Vec<f32>>, Error> {
        let mut values = Vec::with_capacity(count);
        while values.len() < count {
            if self.missing == 0 && self.waiting.is_empty() {
                let mut block = Vec::new();
                let Some(missing) = self.samples.next(&mut block)? else { return Ok(None) };
                (self.missing, self.waiting) = (missing, block.into());
            }
            let filled = self.missing.min((count - values.len()) as u64);
            values.resize(values.len() + filled as usize, self.held);
            self.missing -= filled;
            for value in self.waiting.drain(..self.waiting.len().min(count - values.len())) {
                self.held = if is_valid(value) { value } else { self.held };
                values.push(self.held);
            }
        }
        Ok(Some(values))
    }
}

/// One pass over a [`ChannelFile`], in constant memory.
pub struct ChannelReader<'a> {
    file: &'a ChannelFile,
    passes: Vec<Pass>,
    left: u64,
}

impl ChannelReader<'_> {
    /// The next `count` samples of each channel, or as many as are left. `None` is the end. Voltages are in millivolts,
    /// and a missing sample repeats the last valid one.
    pub fn read(&mut self, count: usize) -> Result<Option<Vec<Vec<f32>>>, Error> {
        let count = self.left.min(count as u64);
        self.left -= count;
        let changed = || Error::file(&self.file.path, "the file changed while it was read");
        let read = |pass: &mut Pass| pass.read(count as usize)?.ok_or_else(changed);
        (count > 0).then(|| self.passes.iter_mut().map(read).collect()).transpose()
    }
}

#[cfg(test)]
mod tests {
    use std::io::Write;

    use super::*;

    #[test]
    fn a_file_too_long_to_keep_gives_the_same_samples_in_any_blocks() {
        let count = KEPT_VALUES as usize / 2 + 1000;
        let is_missing = |n: usize| n < 2 || n % 4096 > 4090;
        let cell = |n: usize| if is_missing(n) { "NaN".to_owned() } else { (n * n * 631 % 997).to_string() };
        let mut table = tempfile::NamedTempFile::new().unwrap();
        write!(table, "left,right\n{}", String::from_iter((0..count).map(|n| format!("{},7\n", cell(n))))).unwrap();
        let choices = ChannelChoices { rate: Some(250.0), ..ChannelChoices::default() };
        let file = ChannelFile::open(table.path(), choices, |_| Ok(vec![0, 1])).unwrap();
        assert_eq!((file.length, &file.is_flat[..]), (count as u64, &[false, true][..]));
        let held = |n: usize| ((2..=n).rfind(|&n| !is_missing(n)).unwrap_or(2).pow(2) * 631 % 997) as f32;
        let (mut reader, mut read) = (file.reader().unwrap(), Vec::new());
        while let Some(block) = reader.read(4093).unwrap() {
            read.extend_from_slice(&block[0]);
        }
        assert!(read.iter().copied().eq((0..count).map(held)) && file.load().unwrap().values[0] == read);
    }
}
