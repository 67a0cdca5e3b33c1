//! A record of any length as a row of short series, which together have just the segments of the whole.

use pulsegate_ecg::{Hertz, Resampler};

use super::{RhythmModel, Windows};
use crate::series::{baseline_reach, resampling_rates, without_baseline};
use crate::{Error, Series};

const SEGMENTS_IN_A_SLICE: usize = 256;

/// A part of a record's series.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Slice {
    /// Its first sample in the whole series.
    pub start: usize,
    /// It overlaps the next slice by a segment less a fragment.
    pub series: Series,
}

/// Takes a record in blocks, and gives its series in slices.
pub struct Slicer {
    windows: Windows,
    resamplers: Vec<Resampler>,
    /// Of ECG's baseline. Other signals keep theirs.
    reach: Option<usize>,
    /// Each channel at the model's rate, from sample `held_from` on.
    held: Vec<Vec<f32>>,
    held_from: usize,
    next_start: usize,
}

impl Slicer {
    /// For a record of the model's channels at this rate in hertz.
    pub fn new(model: &RhythmModel, rate: f64) -> Result<Slicer, Error> {
        let sampling = &model.sampling;
        let [from, to] = match sampling.is_ecg {
            true => [Hertz::new(rate)?, Hertz::new(sampling.rate)?],
            false => resampling_rates(rate, sampling.rate)?,
        };
        Ok(Slicer {
            windows: model.windows,
            resamplers: sampling.channels.iter().map(|_| Resampler::new(from, to)).collect(),
            reach: sampling.is_ecg.then(|| baseline_reach(sampling)),
            held: vec![Vec::new(); sampling.channels.len()],
            held_from: 0,
            next_start: 0,
        })
    }

    /// The slices that these samples of each channel complete.
    pub fn push(&mut self, block: &[impl AsRef<[f32]>]) -> Vec<Slice> {
        for ((resampler, held), values) in self.resamplers.iter_mut().zip(&mut self.held).zip(block) {
            resampler.push(values.as_ref(), held);
        }
        let needed = self.slice_length() + self.margin();
        std::iter::from_fn(|| (self.next_start + needed <= self.end()).then(|| self.cut())).collect()
    }

    /// The last slices. A record that is shorter than a segment has one.
    pub fn finish(mut self) -> Vec<Slice> {
        for (resampler, held) in self.resamplers.drain(..).zip(&mut self.held) {
            resampler.finish(held);
        }
        let has_more =
            |slicer: &Slicer| slicer.next_start == 0 || slicer.next_start + slicer.windows.window <= slicer.end();
        std::iter::from_fn(|| has_more(&self).then(|| self.cut())).collect()
    }

    fn end(&self) -> usize {
        self.held_from + self.held[0].len()
    }

    /// The samples either side of a slice that its baseline depends on.
    fn margin(&self) -> usize {
        2 * self.reach.unwrap_or(0)
    }

    fn slice_length(&self) -> usize {
        (SEGMENTS_IN_A_SLICE - 1) * self.windows.fragment + self.windows.window
    }

    fn cut(&mut self) -> Slice {
        let (start, length, margin) = (self.next_start, self.slice_length(), self.margin());
        let before = start - self.held_from;
        let of_channel = |held: &Vec<f32>| {
            let values = held[..held.len().min(before + length + margin)].to_vec();
            let values = if let Some(reach) = self.reach { without_baseline(values, reach) } else { values };
            values.into_iter().skip(before).take(length).collect()
        };
        let series = Series { channels: self.held.iter().map(of_channel).collect() };
        self.next_start += SEGMENTS_IN_A_SLICE * self.windows.fragment;
        let spent = self.next_start.saturating_sub(margin).min(self.end()) - self.held_from;
        for held in &mut self.held {
            held.drain(..spent);
        }
        self.held_from += spent;
        Slice { start, series }
    }
}

#[cfg(test)]
mod tests {
    use pulsegate_ecg::synthetic::Synthetic;

    use super::*;

    #[test]
    fn the_slices_have_the_segments_of_the_whole_series() {
        let model = RhythmModel::built_in();
        let Windows { window, fragment, .. } = model.windows;
        let one_slice = (SEGMENTS_IN_A_SLICE + window / fragment) as f64;
        for seconds in [3.0, one_slice - 0.5, one_slice, one_slice + 0.7, 600.0] {
            let ecg = Synthetic { seconds, ..Synthetic::default() }.generate();
            let whole = Series::of_ecg(&ecg.millivolts, ecg.rate, &model.sampling).unwrap();
            let mut slicer = Slicer::new(&model, ecg.rate.get()).unwrap();
            let mut slices = Vec::from_iter(ecg.millivolts.chunks(1000).flat_map(|block| slicer.push(&[block])));
            slices.extend(slicer.finish());
            let mut segments = 0;
            for Slice { start, series } in &slices {
                let pairs = series.channels[0].iter().zip(&whole.channels[0][*start..]);
                assert!(*start == segments * fragment && pairs.clone().all(|(own, whole)| (own - whole).abs() < 1e-6));
                segments += model.windows.count(pairs.len(), fragment);
            }
            assert_eq!(segments, model.windows.count(whole.length(), fragment), "{seconds} s");
        }
    }
}
