//! Stage `voter`: ReNN's rule-modulating block. It asks of each step whether beats were seen a whole
//! number of heart periods before and after it.
//!
//! From the peaks of f it keeps the last few plausible intervals, drops those more than two standard
//! deviations from their mean, and takes the period (HR) and SDNN from the rest. Region `k` is centred
//! `k` periods either side and reaches `3·√k·SDNN` each way. Regions are used while they neither overlap
//! nor pass the look-ahead. R is the mean of the largest F in each, weighted by `1/√k`, which is
//! proportional to one over its width. With no region R is 0.
//!
//! The input is f's logits; the output is frames of F, their sigmoid, and R. A cascade has a far smaller
//! voter, [`Pace`].

mod fixed;
mod float;
mod pace;

use std::collections::VecDeque;
use std::ops::Range;

pub use fixed::{REGION_WEIGHTS, sigmoid};
pub use pace::{DOUBTED_BEATS, FIRST_PERIOD, PACE_VOTES, PERIOD_STEP, Pace, SURE_LOGIT};

use crate::model::VoterSettings;
use crate::picker::PeakTracker;
use crate::{Number, Stream};

/// Regions on each side.
pub const MAX_REGIONS: usize = 3;
/// Fewer intervals than this give no rhythm.
pub const MIN_INTERVALS: usize = 4;

/// The heart period in whole steps, and how far each region would reach from its centre.
#[derive(Debug, PartialEq)]
pub struct Rhythm {
    period: usize,
    half_widths: [usize; MAX_REGIONS],
}

/// The part of voting that differs between float and fixed point.
pub trait Ballot: Number {
    /// The sigmoid of a logit.
    fn probability(logit: Self) -> Self;
    /// The rhythm of at least one interval, in steps, once their outliers are dropped.
    fn rhythm(intervals: &[u8]) -> Rhythm;
    /// `maxima` holds the largest F before and after the step, for each region in use.
    fn vote(maxima: &[[Self; 2]]) -> Self;
    /// The largest of these probabilities, or 0 if there are none.
    fn largest(probabilities: &[Self]) -> Self;
}

/// Streams one logit in for each step, and a frame of F and R out, in bounded memory.
pub struct Voter<T> {
    settings: VoterSettings,
    tracker: PeakTracker<T>,
    /// The steps so far, and the one at which the latest peak was confirmed.
    steps: u64,
    latest_peak: Option<u64>,
    intervals: VecDeque<u8>,
    /// The nearest and farthest distance of each region in use.
    regions: Vec<(usize, usize)>,
    /// F, from `look_ahead_steps` before the next output onward.
    probabilities: Vec<T>,
    /// For each side of each region, its largest F at each step under vote.
    maxima: [[Vec<T>; 2]; MAX_REGIONS],
    spare: Vec<T>,
}

impl<T: Ballot> Voter<T> {
    /// A voter that knows no rhythm yet. The settings must be those of a valid model.
    pub fn new(settings: &VoterSettings) -> Self {
        Voter {
            settings: settings.clone(),
            tracker: PeakTracker::new(T::default(), settings.refractory_steps),
            steps: 0,
            latest_peak: None,
            maxima: Default::default(),
            spare: Vec::new(),
            intervals: VecDeque::new(),
            regions: Vec::new(),
            probabilities: vec![T::default(); settings.look_ahead_steps.into()],
        }
    }

    fn advance(&mut self, logits: impl Iterator<Item = Option<T>> + Clone, output: &mut Vec<T>) {
        let (reach, first) = (usize::from(self.settings.look_ahead_steps), self.probabilities.len());
        self.probabilities.extend(logits.clone().map(|logit| logit.map_or(T::default(), T::probability)));
        let (mut tracker, mut voted) = (self.tracker, 0);
        for (n, logit) in logits.enumerate() {
            if tracker.step(logit)
                && let Some(previous) = self.latest_peak.replace(self.steps + n as u64)
            {
                // The steps before this one vote under the rhythm as it was.
                voted = self.vote(voted..(first + n).saturating_sub(2 * reach), output);
                self.note_interval(self.steps + n as u64 - previous);
            }
        }
        voted = self.vote(voted..self.probabilities.len().saturating_sub(2 * reach), output);
        (self.tracker, self.steps) = (tracker, self.steps + (self.probabilities.len() - first) as u64);
        self.probabilities.drain(..voted);
    }

    /// Appends the frames of `steps`, counted from the next output of the last call, and returns their end.
    fn vote(&mut self, steps: Range<usize>, output: &mut Vec<T>) -> usize {
        let (reach, count, zero) = (usize::from(self.settings.look_ahead_steps), steps.len(), T::default());
        if count == 0 {
            return steps.end;
        }
        let around = &self.probabilities[steps.start..];
        for (sides, &(near, far)) in self.maxima.iter_mut().zip(&self.regions) {
            for (maxima, first) in sides.iter_mut().zip([reach - far, reach + near]) {
                sliding_maxima(&around[first..][..count + far - near], far - near + 1, maxima, &mut self.spare);
            }
        }
        let first = output.len();
        output.resize(first + 2 * count, zero);
        let (frames, own) = (output[first..].as_chunks_mut().0, &around[reach..]);
        match self.regions.len() {
            0 => write_frames::<T, 0>(frames, own, &self.maxima),
            1 => write_frames::<T, 1>(frames, own, &self.maxima),
            2 => write_frames::<T, 2>(frames, own, &self.maxima),
            _ => write_frames::<T, MAX_REGIONS>(frames, own, &self.maxima),
        }
        steps.end
    }

    fn note_interval(&mut self, interval: u64) {
        let VoterSettings { shortest_interval_steps, longest_interval_steps, intervals_kept, .. } = self.settings;
        if !(u64::from(shortest_interval_steps)..=u64::from(longest_interval_steps)).contains(&interval) {
            return;
        }
        self.intervals.push_front(interval as u8);
        self.intervals.truncate(intervals_kept.into());
        if self.intervals.len() < MIN_INTERVALS {
            return;
        }
        let Rhythm { period, half_widths } = T::rhythm(self.intervals.make_contiguous());
        self.regions.clear();
        // The step under vote counts as a region as wide as the first.
        let mut inner_half_width = half_widths[0];
        for (k, half_width) in (1..).zip(half_widths) {
            if inner_half_width + half_width >= period
                || k * period + half_width > usize::from(self.settings.look_ahead_steps)
            {
                break;
            }
            self.regions.push((k * period - half_width, k * period + half_width));
            inner_half_width = half_width;
        }
    }
}

/// The largest of every `width` values in a row. Each pass doubles the width covered.
fn sliding_maxima<T: Number>(values: &[T], width: usize, maxima: &mut Vec<T>, spare: &mut Vec<T>) {
    maxima.clear();
    maxima.extend_from_slice(values);
    let mut covered = 1;
    while covered < width {
        let shift = covered.min(width - covered);
        spare.clear();
        spare.extend(maxima.iter().zip(&maxima[shift..]).map(|(&a, &b)| if b > a { b } else { a }));
        std::mem::swap(maxima, spare);
        covered += shift;
    }
}

/// The number of regions is a constant so that this vectorises.
fn write_frames<T: Ballot, const REGIONS: usize>(frames: &mut [[T; 2]], own: &[T], maxima: &[[Vec<T>; 2]]) {
    let (count, own) = (frames.len(), &own[..frames.len()]);
    let mut sides = [[own; 2]; REGIONS];
    for (sides, [before, after]) in sides.iter_mut().zip(maxima) {
        *sides = [&before[..count], &after[..count]];
    }
    for n in 0..count {
        let mut largest = [[own[n]; 2]; REGIONS];
        for k in 0..REGIONS {
            largest[k] = [sides[k][0][n], sides[k][1][n]];
        }
        frames[n] = [own[n], T::vote(&largest)];
    }
}

impl<T: Ballot> Stream<T> for Voter<T> {
    fn push(&mut self, input: &[T], output: &mut Vec<T>) {
        self.advance(input.iter().copied().map(Some), output);
    }

    fn finish(&mut self, output: &mut Vec<T>) {
        self.advance(std::iter::repeat_n(None, self.settings.look_ahead_steps.into()), output);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn votes(beats: impl IntoIterator<Item = usize>) -> Vec<i16> {
        let mut logits = vec![-128i16; 2000];
        for step in beats {
            logits[step] = 127;
        }
        let frames = Voter::new(&VoterSettings::default()).run(&logits);
        assert_eq!(frames.len(), 4000);
        frames.into_iter().skip(1).step_by(2).collect()
    }

    #[test]
    fn a_steady_rhythm_votes_for_its_missing_beat_and_nowhere_between() {
        let votes = votes((50..2000).step_by(100).filter(|&step| step != 1050));
        assert_eq!(votes[1047..=1053], [127; 7]);
        assert!(votes[1056..1145].iter().all(|&vote| vote == 0));
    }

    #[test]
    fn an_irregular_rhythm_casts_no_votes() {
        let beats = [45, 150].into_iter().cycle().scan(0, |step, interval| {
            *step += interval;
            Some(*step)
        });
        assert!(votes(beats.take(20)).iter().all(|&vote| vote == 0));
    }

    #[test]
    fn an_outlier_is_left_out_of_the_rhythm() {
        let intervals = [100, 102, 98, 100, 170, 102, 98, 100];
        // The other seven have a mean of 100 and an SDNN of √(16/7) = 1.51.
        let expected = Rhythm { period: 100, half_widths: [4, 6, 7] };
        assert_eq!(i16::rhythm(&intervals), expected);
        assert_eq!(f32::rhythm(&intervals), expected);
    }

    #[test]
    fn the_integer_weights_are_the_rounded_real_ones() {
        for (regions, weights) in (1..).zip(REGION_WEIGHTS) {
            assert_eq!(weights.iter().sum::<i16>(), 64);
            for k in 0..regions {
                let mut maxima = vec![[0.0; 2]; regions];
                maxima[k][0] = 128.0;
                assert_eq!(f32::vote(&maxima).round() as i16, weights[k]);
            }
        }
    }
}
