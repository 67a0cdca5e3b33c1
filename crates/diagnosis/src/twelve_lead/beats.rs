//! The beats of twelve leads at 250 Hz: where they are, which are of the usual shape, and the median of those.

use std::ops::Range;

use ndarray::{Array2, ArrayView1, ArrayView2};

use crate::statistics::{mean, median, most, quantile};
use crate::{Error, best, wave_points};

/// I, II, aVF, V1, V3 and V5. A beat is one that the detector finds in half of them, within so many samples.
const DETECTED_LEADS: [usize; 6] = [0, 1, 5, 6, 8, 10];
const SAME_BEAT: i64 = 35;
/// In samples either way: the complex, and how far a beat is moved to match another.
const COMPLEX: i64 = 22;
const ALIGNMENT: i64 = 6;
/// The median beat's samples, from the middle of its complex.
pub const SPAN: Range<i64> = -110..120;
/// A beat nearer than this to the usual shape, as a share of its size, is of that shape.
pub const USUAL: f32 = 0.45;
/// The usual shape is that of one of the first so many beats.
const CANDIDATES: usize = 24;
/// A complex lasts while its slope over all leads is above this share of the steepest.
const QUIET: f32 = 0.08;

/// The samples of the PR segment that levels are taken from, and how far before the steep part of the complex it may end.
const BASELINE: i64 = 5;
const GENTLE_START: i64 = 10;
/// A gentle start belongs to the complex while it is further from the baseline than this share of the complex's size.
const GENTLE_SIZE: f32 = 0.025;

#[derive(Clone)]
pub struct Beat {
    /// The middle of its complex.
    pub sample: i64,
    /// The distance of its complex from the usual one, over that one's size. NaN if the record cuts it short.
    pub oddness: f32,
}

#[derive(Clone)]
pub struct Beats<'a> {
    /// A row for each lead.
    leads: ArrayView2<'a, f32>,
    pub all: Vec<Beat>,
    /// Of each lead, over [`SPAN`]. NaN where no beat has samples.
    median: Array2<f32>,
    /// The median beat's QRS complex.
    pub complex: Range<i64>,
    /// The part of its PR segment that levels are taken from.
    baseline: Range<i64>,
}

pub fn shifted(span: Range<i64>, by: i64) -> Range<i64> {
    span.start + by..span.end + by
}

fn at(lead: ArrayView1<'_, f32>, sample: i64) -> f32 {
    usize::try_from(sample).ok().and_then(|sample| lead.get(sample)).copied().unwrap_or(f32::NAN)
}

fn slope(leads: ArrayView2<'_, f32>, sample: i64) -> f32 {
    leads.outer_iter().map(|lead| (at(lead, sample + 1) - at(lead, sample - 1)).powi(2)).sum::<f32>().sqrt()
}

fn detect(leads: ArrayView2<'_, f32>) -> Result<Vec<i64>, Error> {
    let mut peaks = Vec::new();
    for lead in DETECTED_LEADS {
        peaks.extend(wave_points::beats(&leads.row(lead).to_vec())?.iter().map(|event| event.sample as i64));
    }
    peaks.sort_unstable();
    let centred = |guess: i64| {
        let weights =
            || (-COMPLEX..=COMPLEX).map(|n| (n as f32, slope(leads, guess + n).powi(2).max(f32::MIN_POSITIVE)));
        guess
            + (weights().map(|(n, weight)| n * weight).sum::<f32>() / weights().map(|(_, weight)| weight).sum::<f32>())
                .round() as i64
    };
    let (mut rest, mut beats) = (&peaks[..], Vec::new());
    while let Some(&first) = rest.first() {
        let count = rest.partition_point(|&peak| peak - first <= SAME_BEAT);
        let is_beat = 2 * count >= DETECTED_LEADS.len();
        beats.extend(is_beat.then(|| centred(centred(rest[count / 2]))));
        rest = &rest[if is_beat { count } else { 1 }..];
    }
    beats.dedup_by(|later, earlier| *later - *earlier <= SAME_BEAT);
    Ok(beats)
}

/// The complex in all leads, each less its mean.
fn shape(leads: ArrayView2<'_, f32>, sample: i64) -> Vec<f32> {
    let of_lead = |lead| {
        let values: Vec<f32> = (-COMPLEX..=COMPLEX).step_by(2).map(|n| at(lead, sample + n)).collect();
        let level = values.iter().sum::<f32>() / values.len() as f32;
        values.into_iter().map(move |value| value - level)
    };
    leads.outer_iter().flat_map(of_lead).collect()
}

/// The beat, moved to where it is most like `usual`.
fn matched(leads: ArrayView2<'_, f32>, sample: i64, usual: &[f32]) -> Beat {
    let size = usual.iter().map(|x| x * x).sum::<f32>();
    let moved = |lag: i64| {
        let squares = shape(leads, sample + lag).iter().zip(usual).map(|(a, b)| (a - b).powi(2)).sum::<f32>();
        Beat { sample: sample + lag, oddness: (squares / size).sqrt() }
    };
    let all: Vec<Beat> = (-ALIGNMENT..=ALIGNMENT).map(moved).collect();
    let is_whole = all.iter().all(|beat| beat.oddness.is_finite());
    all.into_iter()
        .min_by(|a, b| a.oddness.total_cmp(&b.oddness))
        .filter(|_| is_whole)
        .unwrap_or(Beat { sample, oddness: f32::NAN })
}

impl<'a> Beats<'a> {
    pub fn find(leads: ArrayView2<'a, f32>) -> Result<Beats<'a>, Error> {
        let samples = detect(leads)?;
        let first = &samples[..samples.len().min(CANDIDATES)];
        // A shape counts by the time that leads up to its beats, so that in bigeminy the premature one loses.
        let support = |&sample: &i64| {
            let usual = shape(leads, sample);
            let likeness = |later| (1.0 - matched(leads, later, &usual).oddness / USUAL / 2.0).max(0.0);
            first.windows(2).map(|pair| (pair[1] - pair[0]) as f32 * likeness(pair[1])).sum::<f32>()
        };
        let usual = first
            .get(best(&Vec::from_iter(first.iter().map(support))))
            .map_or(Vec::new(), |&sample| shape(leads, sample));
        let all = samples.iter().map(|&sample| matched(leads, sample, &usual)).collect();
        let mut beats = Beats { leads, all, median: Array2::zeros((0, 0)), complex: 0..0, baseline: 0..0 };
        let level = |(lead, n): (usize, usize)| {
            median(beats.usual().map(|beat| beats.level(beat, lead, SPAN.start + n as i64)))
        };
        beats.median = Array2::from_shape_fn((leads.nrows(), SPAN.count()), level);
        beats.complex = beats.bound_complex();
        beats.baseline = shifted(-BASELINE - 1..-1, beats.complex.start);
        Ok(beats)
    }

    /// The same, with the baseline on the flattest part of the PR segment. A Q wave that is too gentle to bound the
    /// complex by its slope then lies after the baseline, and within the complex.
    pub fn with_flat_baseline(mut self) -> Beats<'a> {
        let slope = |n: i64| slope(self.median.view(), n - SPAN.start);
        // Of two stretches that are about as flat, the later is the PR segment.
        let roughness =
            |back: &i64| mean(shifted(self.baseline.clone(), -back).map(slope)) * (1.0 + 0.06 * *back as f32);
        let back = (0..=GENTLE_START).min_by(|a, b| roughness(a).total_cmp(&roughness(b))).unwrap_or(0);
        self.baseline = shifted(self.baseline.clone(), -back);
        let size = |n: i64| self.power(n).sqrt();
        let least = GENTLE_SIZE * most(self.complex.clone().map(size));
        let gentle = (self.baseline.end..self.complex.start).rev().take_while(|&n| size(n) > least).count();
        self.complex.start -= gentle as i64;
        self
    }

    pub fn leads(&self) -> Range<usize> {
        0..self.leads.nrows()
    }

    /// A beat's levels, or the median beat's, from its PR segment.
    pub fn levels(&self, beat: Option<&Beat>, lead: usize, span: Range<i64>) -> Vec<f32> {
        let level = |n| beat.map_or_else(|| self.median_level(lead, n), |beat| self.level(beat, lead, n));
        let baseline = mean(self.baseline.clone().map(level));
        span.map(|n| level(n) - baseline).collect()
    }

    /// The sum over all leads of the squares of the median beat's level.
    pub fn power(&self, n: i64) -> f32 {
        self.leads().map(|lead| self.levels(None, lead, n..n + 1)[0].powi(2)).sum()
    }

    pub fn usual(&self) -> impl Iterator<Item = &Beat> + Clone {
        self.all.iter().filter(|beat| beat.oddness < USUAL)
    }

    /// In millivolts, `n` samples after the middle of a beat's complex.
    pub fn level(&self, beat: &Beat, lead: usize, n: i64) -> f32 {
        at(self.leads.row(lead), beat.sample + n)
    }

    pub fn median_level(&self, lead: usize, n: i64) -> f32 {
        at(self.median.row(lead), n - SPAN.start)
    }

    fn bound_complex(&self) -> Range<i64> {
        let slope = |n: i64| slope(self.median.view(), n - SPAN.start);
        let steepest = most((-COMPLEX..=COMPLEX).map(slope));
        let quiet = (QUIET * steepest).max(2.0 * quantile(SPAN.map(slope), 0.25));
        // A complex may pause at its peaks, so it ends only where three samples are quiet.
        let end = |side: i64| {
            let last_steep = (0..=COMPLEX).rfind(|n| slope(side * n) > 0.4 * steepest).unwrap_or(0);
            side * (last_steep..2 * COMPLEX)
                .find(|&n| (n..n + 3).all(|n| slope(side * n) < quiet))
                .unwrap_or(2 * COMPLEX)
        };
        end(-1)..end(1)
    }
}
