//! A record at a model's rate, and the segments that are cut from it.

use ndarray::{Array2, ArrayView2};
use pulsegate_ecg::{Channels, Hertz, resample};
use serde::{Deserialize, Serialize};

use crate::statistics::Scale;
use crate::{Error, rows};

/// Two running means of this length make the baseline. It lets through what the 2017 challenge's device did: 0.5 Hz up.
const BASELINE_SECONDS: f64 = 1.2;
/// Rates that differ by less are taken as equal.
const RATE_TOLERANCE: f64 = 1e-3;

/// One input signal of a model.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Channel {
    /// The name by which it is found in a record.
    pub name: String,
    /// From the record's units to the network's.
    pub scale: Scale,
}

/// What the model takes.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Sampling {
    /// The sample rate, in hertz.
    pub rate: f64,
    /// Whether it is any one lead of ECG, in millivolts. Otherwise channels are found by name.
    pub is_ecg: bool,
    /// The signals, in the order of the network's inputs.
    pub channels: Vec<Channel>,
}

/// A record at a model's rate, with at least one channel.
#[derive(Clone, Debug, PartialEq)]
pub struct Series {
    /// The samples of each channel, of equal length, in the record's own units.
    pub channels: Vec<Vec<f32>>,
}

/// Which part of a series makes a segment, and how training distorts it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Cut {
    /// Where the segment starts, in samples of the series.
    pub start: f64,
    /// Samples of the series in one of the segment.
    pub speed: f64,
    /// What every sample is multiplied by. A negative gain inverts the signal.
    pub gain: f32,
    /// The most samples that the segment takes.
    pub length: usize,
}

impl Cut {
    /// `length` samples from sample `start` on, undistorted.
    pub fn plain(start: usize, length: usize) -> Cut {
        Cut { start: start as f64, speed: 1.0, gain: 1.0, length }
    }
}

fn running_mean(values: &[f32], reach: usize) -> Vec<f32> {
    let sums: Vec<f64> = [0.0]
        .into_iter()
        .chain(values.iter().map(|&value| f64::from(value)))
        .scan(0.0, |sum, value| {
            *sum += value;
            Some(*sum)
        })
        .collect();
    let mean = |n: usize| {
        let (from, to) = (n.saturating_sub(reach), values.len().min(n + reach + 1));
        ((sums[to] - sums[from]) / (to - from) as f64) as f32
    };
    (0..values.len()).map(mean).collect()
}

/// In samples either way, of each running mean.
pub(crate) fn baseline_reach(sampling: &Sampling) -> usize {
    (BASELINE_SECONDS / 2.0 * sampling.rate) as usize
}

pub(crate) fn without_baseline(mut values: Vec<f32>, reach: usize) -> Vec<f32> {
    let baseline = running_mean(&running_mean(&values, reach), reach);
    for (value, baseline) in values.iter_mut().zip(baseline) {
        *value -= baseline;
    }
    values
}

/// Two rates in the ratio of these. Only that matters to the resampler, whose rates are those of ECG.
pub(crate) fn resampling_rates(own: f64, wanted: f64) -> Result<[Hertz; 2], Error> {
    let (ratio, to) = (own / wanted, Hertz::new(2000.0)?);
    if (ratio - 1.0).abs() < RATE_TOLERANCE {
        return Ok([to, to]);
    }
    let too_far = |_| Error::Data(format!("its rate of {own} Hz is too far from the model's {wanted} Hz"));
    Ok([Hertz::new(ratio * to.get()).map_err(too_far)?, to])
}

impl Series {
    /// From an array with a row for each channel, already at the model's rate. It fails if the array is empty, or
    /// holds a value that is not finite.
    pub fn from_array(channels: ArrayView2<'_, f32>) -> Result<Series, Error> {
        Ok(Series { channels: rows::from_signals(channels, "channel")? })
    }

    /// A copy with a row for each channel, and a column for each sample. It panics if the channels differ in length.
    pub fn to_array(&self) -> Array2<f32> {
        rows::to_array(&self.channels)
    }

    /// One lead of ECG, with its baseline taken off.
    pub fn of_ecg(millivolts: &[f32], rate: Hertz, sampling: &Sampling) -> Result<Series, Error> {
        let values = resample(millivolts, rate, Hertz::new(sampling.rate)?);
        Ok(Series { channels: vec![without_baseline(values, baseline_reach(sampling))] })
    }

    /// Signals of any kind, as they are but for their rate.
    pub fn of_channels(channels: Channels, rate: f64) -> Result<Series, Error> {
        let [from, to] = resampling_rates(channels.rate, rate)?;
        Ok(Series { channels: channels.values.into_iter().map(|values| resample(&values, from, to)).collect() })
    }

    /// The number of samples in each channel.
    pub fn length(&self) -> usize {
        self.channels[0].len()
    }

    /// How many samples of a cut lie within the series.
    pub fn filled(&self, cut: Cut) -> usize {
        cut.length.min(((self.length() as f64 - cut.start) / cut.speed).ceil() as usize)
    }

    /// One channel of a cut, without padding. Between samples it follows a Catmull-Rom spline.
    pub fn cut(&self, channel: usize, cut: Cut) -> impl Iterator<Item = f32> {
        let values = &self.channels[channel];
        (0..self.filled(cut)).map(move |n| {
            let place = cut.start + n as f64 * cut.speed;
            let whole = place as usize;
            let t = (place - whole as f64) as f32;
            let [a, b, c, d] = [0, 1, 2, 3].map(|k| values[(whole + k).saturating_sub(1).min(values.len() - 1)]);
            let curve = 2.0 * a - 5.0 * b + 4.0 * c - d + t * (3.0 * (b - c) + d - a);
            cut.gain * (b + 0.5 * t * (c - a + t * curve))
        })
    }

    /// What the network takes: a row for each of `window` frames and a column for each channel, scaled, compressed,
    /// and padded with zeros.
    pub fn frames(&self, cut: Cut, sampling: &Sampling, window: usize) -> Array2<f32> {
        let mut frames = Array2::zeros((window, self.channels.len()));
        for (n, channel) in sampling.channels.iter().enumerate() {
            for (place, value) in frames.column_mut(n).into_iter().zip(self.cut(n, cut)) {
                // Small waves stay visible beside large artefacts.
                *place = channel.scale.apply(value).asinh();
            }
        }
        frames
    }

    /// The values of [`Series::frames`], frame after frame.
    pub fn segment(&self, cut: Cut, sampling: &Sampling, window: usize) -> Vec<f32> {
        self.frames(cut, sampling, window).into_iter().collect()
    }
}
