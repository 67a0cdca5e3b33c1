//! What the networks that run on burn are given: a processor, and a record as KEEN takes it.

use std::path::Path;

use pulsegate_diagnosis::rhythm::attributes::{Source, Targets};
use pulsegate_diagnosis::rhythm::{RhythmModel, Slice, Slicer};
use pulsegate_diagnosis::{Sampling, Series};
use pulsegate_ecg::{ChannelFile, Channels};
use pulsegate_trainer::deep::Processor;

use crate::error::{Context, Result};
use crate::notice::Notices;
use crate::record::{Reading, Record};

const BLOCK_SAMPLES: usize = 4096;
/// A clock that jumps by years must not keep the network busy with a flat line.
const MOST_MISSING: u64 = 1 << 28;

pub fn processor(gpu: bool) -> Result<Processor> {
    Ok(if gpu { Processor::gpu()? } else { Processor::cpu() })
}

/// A record that has what KEEN takes.
pub enum Input {
    Ecg(Record),
    Channels(ChannelFile),
}

impl Input {
    pub fn open(path: &Path, reading: &Reading, sampling: &Sampling, notices: &Notices) -> Result<Input> {
        if sampling.is_ecg {
            let record = Record::open_with(path, reading, notices)?;
            let signal = record.signal();
            ensure!(!signal.stretches.is_empty(), "{}: it holds no ECG", path.display());
            let missing = signal.length - signal.stretches.iter().map(|span| span.end - span.start).sum::<u64>();
            ensure!(missing < MOST_MISSING, "{}: its gaps are too long to fill; cut it with --to", path.display());
            return Ok(Input::Ecg(record));
        }
        let wanted: Vec<String> = sampling.channels.iter().map(|channel| channel.name.clone()).collect();
        let file = ChannelFile::open(path, reading.channel_choices()?, |names| Channels::find(names, &wanted))?;
        notices.warn_all(&file.warnings);
        Ok(Input::Channels(file))
    }

    /// Over all its channels.
    pub fn values(&self) -> u64 {
        match self {
            Input::Ecg(record) => record.signal().length,
            Input::Channels(file) => file.length * file.names.len() as u64,
        }
    }

    /// Whole in memory, with the attributes that `source` finds in it.
    pub fn whole(&self, path: &Path, sampling: &Sampling, source: Source) -> Result<(Series, Targets)> {
        let mut targets = if source == Source::Structural { Targets::Structural } else { Targets::Whole(Vec::new()) };
        let series = match self {
            Input::Ecg(record) => {
                let recording = record.signal().load(None)?;
                if source == Source::Waves {
                    targets = Targets::of_waves(&recording.millivolts, recording.rate, sampling.rate)?;
                }
                Series::of_ecg(&recording.millivolts, recording.rate, sampling)?
            }
            Input::Channels(file) => Series::of_channels(file.load()?, sampling.rate).context(path.display())?,
        };
        Ok((series, targets))
    }

    /// Gives `take` its series in slices.
    pub fn slice(
        &self,
        path: &Path,
        model: &RhythmModel,
        mut take: impl FnMut(Vec<Slice>) -> Result<()>,
    ) -> Result<()> {
        let rate = match self {
            Input::Ecg(record) => record.rate().get(),
            Input::Channels(file) => file.rate,
        };
        let mut slicer = Slicer::new(model, rate).context(path.display())?;
        match self {
            Input::Ecg(record) => record.signal().for_each_block(|block| take(slicer.push(&[block])))?,
            Input::Channels(file) => {
                let mut reader = file.reader()?;
                while let Some(block) = reader.read(BLOCK_SAMPLES)? {
                    take(slicer.push(&block))?;
                }
            }
        }
        take(slicer.finish())
    }
}

/// A whole record for KEEN, with the attributes that `source` finds in it.
pub fn series(
    path: &Path,
    reading: &Reading,
    sampling: &Sampling,
    source: Source,
    notices: &Notices,
) -> Result<(Series, Targets)> {
    Input::open(path, reading, sampling, notices)?.whole(path, sampling, source)
}
