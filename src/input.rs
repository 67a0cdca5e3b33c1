//! A record as the commands see it: stretches of one lead, each streamed at 250 Hz as a record of its own.

use std::ops::Range;
use std::path::Path;
use std::sync::{Arc, Mutex, Once};

use anyhow::{Context, Result};
use pulsegate_ecg::wfdb::Annotations;
use pulsegate_ecg::{Hertz, LabelledBeat, Recording, ReferenceBeat, Resampler, Signal, SignalReader};
use pulsegate_golden::{Event, Peaks, QFormat};

use crate::arguments::{LeadArguments, SignalArguments};
use crate::progress;

pub struct Input {
    pub signal: Signal,
    /// The R peaks, if they are given, at the signal's own rate.
    given: Option<Vec<u64>>,
    clipping_warning: Once,
}

pub fn open_signal(path: &Path, lead: &LeadArguments, seconds: Option<f64>) -> Result<Signal> {
    let signal = Signal::open(path, &lead.choices(seconds)?)?;
    signal.warnings.iter().for_each(progress::warn);
    Ok(signal)
}

pub fn read_annotations(signal: &Signal, annotator: &str) -> Result<Annotations> {
    let (annotations, warnings) = signal.annotations(annotator)?;
    warnings.iter().for_each(progress::warn);
    Ok(annotations)
}

impl Input {
    pub fn open(path: &Path, options: &SignalArguments) -> Result<Input> {
        let signal = open_signal(path, &options.lead, options.to)?;
        let marks = options.beats.as_ref().map(|annotator| read_annotations(&signal, annotator)).transpose()?;
        let given = marks.map(|marks| marks.beats.iter().map(|beat| beat.sample).collect());
        Ok(Input { signal, given, clipping_warning: Once::new() })
    }

    pub fn from_recording(recording: Recording) -> Input {
        Input { signal: Signal::from_recording(recording), given: None, clipping_warning: Once::new() }
    }

    /// The same record with other samples.
    pub fn with_samples(&self, recording: Recording) -> Input {
        let mut input = Input { given: self.given.clone(), ..Input::from_recording(recording) };
        input.signal.stretches.clone_from(&self.signal.stretches);
        input
    }

    /// The start of the same record.
    pub fn first_seconds(&self, seconds: f64) -> Input {
        Input { signal: self.signal.first_seconds(seconds), given: self.given.clone(), clipping_warning: Once::new() }
    }

    pub fn name(&self) -> &str {
        &self.signal.name
    }

    pub fn has_given_peaks(&self) -> bool {
        self.given.is_some()
    }

    pub fn seconds(&self) -> f64 {
        self.signal.rate.seconds(self.signal.length)
    }

    /// The number of samples at 250 Hz, gaps left out.
    pub fn resampled_length(&self) -> u64 {
        self.signal.stretches.iter().map(|samples| self.resampled_length_of(samples)).sum()
    }

    fn resampled_length_of(&self, samples: &Range<u64>) -> u64 {
        self.signal.rate.length_at(samples.end - samples.start, Hertz::PIPELINE)
    }

    pub fn labels(&self, annotator: &str) -> Result<Vec<ReferenceBeat>> {
        Ok(read_annotations(&self.signal, annotator)?.beats)
    }

    /// One pass over the record. Each stretch can be read once, and before the next.
    pub fn stretches(&self) -> Result<impl Iterator<Item = Stretch<'_>>> {
        let reader = Arc::new(Mutex::new(self.signal.reader()?));
        Ok(self.signal.stretches.iter().map(move |samples| Stretch { input: self, samples, reader: reader.clone() }))
    }

    /// For the work that needs one unbroken run.
    pub fn longest_stretch(&self) -> Result<Stretch<'_>> {
        self.stretches()?
            .max_by_key(Stretch::resampled_length)
            .with_context(|| format!("{}: it holds no ECG", self.name()))
    }
}

pub struct Stretch<'a> {
    input: &'a Input,
    /// At the signal's own rate.
    samples: &'a Range<u64>,
    reader: Arc<Mutex<SignalReader>>,
}

impl<'a> Stretch<'a> {
    pub fn resampled_length(&self) -> u64 {
        self.input.resampled_length_of(self.samples)
    }

    pub fn start_seconds(&self) -> f64 {
        self.input.signal.rate.seconds(self.samples.start)
    }

    pub fn seconds(&self) -> f64 {
        self.input.signal.rate.seconds(self.samples.end - self.samples.start)
    }

    /// Where a sample of the record lies at 250 Hz, if it is in this stretch.
    pub fn index_of(&self, sample: u64) -> Option<u64> {
        let nearest = || self.input.signal.rate.nearest_sample_at(sample - self.samples.start, Hertz::PIPELINE);
        self.samples.contains(&sample).then(|| nearest().min(self.resampled_length() - 1))
    }

    fn given(&self) -> Option<&'a [u64]> {
        let given = self.input.given.as_deref()?;
        let place = |sample: u64| given.partition_point(|&peak| peak < sample);
        Some(&given[place(self.samples.start)..place(self.samples.end)])
    }

    pub fn peaks(&self) -> Peaks {
        self.given().map_or(Peaks::Detected, |given| {
            Peaks::Given(given.iter().filter_map(|&peak| self.index_of(peak)).collect())
        })
    }

    /// An event as a beat of the record. A given peak comes back unmoved.
    pub fn beat(&self, event: Event) -> LabelledBeat {
        let given = self.given().unwrap_or_default();
        let same = given.get(given.partition_point(|&peak| self.index_of(peak) < Some(event.sample)));
        let nearest = || self.samples.start + Hertz::PIPELINE.nearest_sample_at(event.sample, self.input.signal.rate);
        let sample = same.copied().filter(|&peak| self.index_of(peak) == Some(event.sample));
        LabelledBeat {
            sample: sample.unwrap_or_else(|| nearest().min(self.samples.end - 1)),
            abnormal: event.is_abnormal(),
        }
    }

    /// Pieces of the signal in millivolts at 250 Hz.
    pub fn millivolts(&self) -> impl Iterator<Item = Result<Vec<f32>>> + Send + use<'a> {
        let (input, samples, reader) = (self.input, self.samples, self.reader.clone());
        let (mut resampler, mut block) = (Some(Resampler::new(input.signal.rate, Hertz::PIPELINE)), Vec::new());
        std::iter::from_fn(move || {
            let (running, mut piece) = (resampler.as_mut()?, Vec::new());
            block.clear();
            match reader.lock().expect("no reader panics").read(samples, &mut block) {
                Ok(0) => resampler.take()?.finish(&mut piece),
                Ok(_) => running.push(&block, &mut piece),
                Err(error) => return Some(Err(error.into())),
            }
            let limit = QFormat::INPUT.to_real(QFormat::INPUT.max()) as f32;
            if piece.iter().fold(false, |clips, sample| clips | (sample.abs() > limit)) {
                let warning = format!(
                    "{}: samples lie beyond the core's range of ±32 mV; check the gain and units",
                    input.name()
                );
                input.clipping_warning.call_once(|| progress::warn(warning));
            }
            Some(Ok(piece))
        })
    }

    /// Pieces of the signal as the core takes it.
    pub fn codes(&self) -> impl Iterator<Item = Result<Vec<i16>>> + Send + use<'a> {
        self.millivolts().map(|piece| Ok(QFormat::INPUT.digitise(&piece?, &mut 0)))
    }
}
