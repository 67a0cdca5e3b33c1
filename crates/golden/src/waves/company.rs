//! A beat among its neighbours of the same shape. What they share is the heart's; noise and fibrillation average out.

use std::ops::RangeInclusive;

use super::BeatWaves;
use super::Landmark::{Offset, Onset};
use super::Point;
use super::Wave::Qrs;
use crate::SAMPLE_RATE;

/// The samples that are kept of each beat, from its R peak.
const SPAN: RangeInclusive<i64> = -170..=280;
/// In samples either way: the complex, and how far one is moved to match another.
const COMPLEX: i64 = 25;
const ALIGNMENT: i64 = 15;
/// Complexes are alike if their slopes correlate this well.
const LEAST_LIKENESS: f32 = 0.8;
/// Stand in for the bounds of a complex, and for an interval, where no beat has one. In samples.
const USUAL_COMPLEX: [i64; 2] = [-10, 12];
const USUAL_INTERVAL: i64 = 200;

/// The upper of the middle two, if the count is even.
pub fn median(values: impl IntoIterator<Item = i64>) -> Option<i64> {
    let mut values = Vec::from_iter(values);
    values.sort_unstable();
    values.get(values.len() / 2).copied()
}

/// A beat as the network found it, with the signal around it.
pub struct Found {
    pub waves: BeatWaves,
    /// Its R peak's sample.
    pub peak: i64,
    raw: Vec<f32>,
    /// Without hum, and without a pacemaker's spikes.
    smooth: Vec<f32>,
    slopes: Vec<f32>,
}

impl Found {
    /// `signal` gives the millivolts at a sample, and `filtered` what the filter made of them.
    pub fn new(waves: BeatWaves, peak: i64, signal: impl Fn(i64) -> f32, filtered: impl Fn(i64) -> f32) -> Found {
        let wider = Vec::from_iter((SPAN.start() - 5..=SPAN.end() + 5).map(|n| signal(peak + n)));
        let middle = |values: &[f32; 7]| *{ *values }.select_nth_unstable_by(3, f32::total_cmp).1;
        let despiked = Vec::from_iter(wider.array_windows().map(middle));
        let smooth = despiked.windows(5).map(|values| values.iter().sum::<f32>() / 5.0).collect();
        let reach = COMPLEX + ALIGNMENT;
        let slopes = (peak - reach..=peak + reach).map(|n| filtered(n + 1) - filtered(n - 1)).collect();
        Found { waves, peak, raw: wider[5..wider.len() - 5].to_vec(), smooth, slopes }
    }

    fn place(sample: i64) -> usize {
        (sample.clamp(*SPAN.start(), *SPAN.end()) - SPAN.start()) as usize
    }

    /// The millivolts at a time of the record.
    pub fn millivolts(&self, seconds: f64) -> f64 {
        self.raw[Found::place(self.sample_of(seconds))].into()
    }

    /// A time of the record, in samples from the R peak.
    pub fn sample_of(&self, seconds: f64) -> i64 {
        (seconds * f64::from(SAMPLE_RATE)).round() as i64 - self.peak
    }

    pub fn seconds_of(&self, sample: i64) -> f64 {
        (self.peak + sample) as f64 / f64::from(SAMPLE_RATE)
    }

    /// How far `other` must move for its complex to match this one's, if it does.
    fn shift_of(&self, other: &Found) -> Option<i64> {
        let own = &self.slopes[ALIGNMENT as usize..][..2 * COMPLEX as usize + 1];
        let product = |a: &[f32], b: &[f32]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f32>();
        let size = product(own, own);
        let likeness = |theirs: &[f32]| product(own, theirs) / (size * product(theirs, theirs)).sqrt();
        let all = (-ALIGNMENT..).zip(other.slopes.windows(own.len()).map(likeness));
        all.filter(|&(_, likeness)| likeness > LEAST_LIKENESS).max_by(|a, b| a.1.total_cmp(&b.1)).map(|best| best.0)
    }
}

/// One of the beats that are alike. Its samples count from where it matches the R peak of the beat in question.
#[derive(Clone, Copy)]
pub struct Member<'a> {
    found: &'a Found,
    shift: i64,
    /// The intervals to the beats either side, in samples.
    pub before: i64,
    pub after: i64,
}

impl Member<'_> {
    pub fn level(&self, sample: i64) -> f32 {
        self.found.smooth[Found::place(sample + self.shift)]
    }
}

pub struct Company<'a> {
    pub own: Member<'a>,
    /// The beat itself is one of them.
    pub members: Vec<Member<'a>>,
    /// Of all the neighbours, in order of time.
    intervals: Vec<i64>,
    /// The bounds of the complex.
    pub start: i64,
    pub end: i64,
}

impl<'a> Company<'a> {
    /// Of the beat at `place` among these, which are in order of time.
    pub fn of(beats: &[&'a Found], place: usize) -> Company<'a> {
        let intervals = Vec::from_iter(beats.windows(2).map(|pair| pair[1].peak - pair[0].peak));
        let usual = median(intervals.iter().copied()).unwrap_or(USUAL_INTERVAL);
        let member = |n: usize, shift: i64| {
            let [before, after] = [n.checked_sub(1), Some(n)].map(|n| n.and_then(|n| intervals.get(n).copied()));
            Member { found: beats[n], shift, before: before.unwrap_or(usual), after: after.unwrap_or(usual) }
        };
        let shift = |n: usize| if n == place { Some(0) } else { beats[place].shift_of(beats[n]) };
        let members = Vec::from_iter((0..beats.len()).filter_map(|n| Some(member(n, shift(n)?))));
        let bound = |landmark| {
            let of =
                |one: &Member<'_>| Some(one.found.sample_of(one.found.waves.points[Point(Qrs, landmark)]?) - one.shift);
            median(members.iter().filter_map(of))
        };
        let (start, end) = (bound(Onset).unwrap_or(USUAL_COMPLEX[0]), bound(Offset).unwrap_or(USUAL_COMPLEX[1]));
        Company { own: member(place, 0), members, intervals, start, end }
    }

    /// The members' mean, in millivolts.
    pub fn level(&self, sample: i64) -> f32 {
        self.members.iter().map(|member| member.level(sample)).sum::<f32>() / self.members.len() as f32
    }

    /// The members' median of an interval.
    pub fn usual(&self, interval: impl Fn(&Member<'a>) -> i64) -> i64 {
        median(self.members.iter().map(interval)).unwrap_or(USUAL_INTERVAL)
    }

    /// The median change of interval over one beat or two, whichever is less, as a share of the median interval.
    /// Bigeminy scores low, and fibrillation high.
    pub fn irregularity(&self) -> f32 {
        let change = |lag: usize| median(self.intervals.windows(lag + 1).map(|run| (run[lag] - run[0]).abs()));
        let both = change(1).min(change(2)).zip(median(self.intervals.iter().copied()));
        both.map_or(0.0, |(change, usual)| change as f32 / usual as f32)
    }
}
