//! From an engine's traces to waves: the filters that compare a beat with its surroundings.

use std::collections::VecDeque;

use super::company::Found;
use super::locate::{LEAST_WAVE, locate};
use super::pool::Pool;
use super::{BeatWaves, Landmark, Measures, Point, Points, SCORE_SCALE, STEP_RATE, Wave, WaveModel};
use crate::{History, SAMPLE_RATE, Trace};

const P_PEAK: Point = Point(Wave::P, Landmark::Peak);
/// A P wave lies as far before its R peak as that of a beat up to two away, within this many seconds. Fibrillation waves do not.
const P_STEADINESS: f64 = 0.012;
/// One that scores more than this stands alone, as a premature one must.
const SURE_P_SCORE: f32 = 0.9;
/// An R peak's slope must be this many times the median slope within [`SURROUNDINGS`], which a tremor's is not.
const LEAST_PROMINENCE: f32 = 4.0;
/// Of it and its neighbours, most must have a twin, whose slopes correlate this well. Peaks of noise do not repeat.
const LEAST_LIKENESS: f32 = 0.8;
const NEIGHBOURS: usize = 3;
/// In samples either way.
const SURROUNDINGS: i64 = SAMPLE_RATE as i64;
const SHAPE_REACH: i64 = 90;
const COMPLEX_REACH: i64 = 12;
/// A beat waits this many samples for the next, and a longer interval is not reported.
const PATIENCE: u64 = 3 * SAMPLE_RATE as u64;

/// Turns the traces of an engine that runs `model` into waves, in bounded memory.
pub struct Delineator<'a> {
    model: &'a WaveModel,
    /// At 250 Hz, as it came and as filtered.
    signal: History<f32>,
    filtered: History<f32>,
    /// Interleaved.
    scores: History<f32>,
    /// The latest that were dealt with, and then those that wait.
    peaks: VecDeque<u64>,
    dealt_with: usize,
    before: Points,
    before_that: Points,
    /// If the model pools beats.
    pool: Option<Pool>,
}

impl<'a> Delineator<'a> {
    /// A delineator at the start of a record. `model` must be the one that the engine runs.
    pub fn new(model: &'a WaveModel) -> Self {
        let (signal, filtered, scores, peaks, before, before_that) = Default::default();
        let pool = model.pools_beats.then(Pool::default);
        Delineator { model, signal, filtered, scores, peaks, dealt_with: 0, before, before_that, pool }
    }

    /// Takes the millivolts that the engine was given and what it made of them. Returns the beats that are complete.
    pub fn push(&mut self, millivolts: &[f32], trace: &Trace<f32>, is_last: bool) -> Vec<BeatWaves> {
        self.signal.extend(millivolts);
        self.filtered.extend(&trace.filter);
        self.scores.extend(&trace.f);
        self.peaks.extend(&trace.peaks);
        let count = self.model.recognisers.len() as u64;
        // The picker is well under a second behind the scores.
        let known =
            if is_last { u64::MAX } else { (2 * self.scores.end() / count).saturating_sub(SURROUNDINGS as u64) };
        let mut beats = Vec::new();
        while let Some(&peak) = self.peaks.get(self.dealt_with).filter(|&&peak| peak + PATIENCE < known) {
            let near = self
                .peaks
                .iter()
                .take(self.dealt_with + 1 + NEIGHBOURS)
                .filter(|other| other.abs_diff(peak) <= PATIENCE);
            let near: Vec<u64> = near.copied().filter(|&other| self.stands_out(other)).collect();
            if near.contains(&peak) && self.mostly_repeat(&near) {
                let waves = self.delineate(peak, &near[near.partition_point(|&other| other <= peak)..]);
                let signal = |sample: i64| self.signal.at(sample.clamp(0, self.signal.end() as i64 - 1));
                match &mut self.pool {
                    Some(pool) => pool.add(Found::new(waves, peak as i64, signal, |sample| self.filtered.at(sample))),
                    None => beats.push(waves),
                }
            }
            self.dealt_with += 1;
            self.dealt_with -= self.peaks.drain(..self.dealt_with.saturating_sub(NEIGHBOURS)).count();
        }
        if let Some(pool) = &mut self.pool {
            beats = pool.settled(known.saturating_sub(PATIENCE), self.signal.end());
        }
        let oldest = known.min(self.signal.end()).saturating_sub(2 * (PATIENCE + SURROUNDINGS as u64));
        self.signal.forget_before(oldest);
        self.filtered.forget_before(oldest);
        self.scores.forget_before(oldest / 2 * count);
        beats
    }

    fn slopes(&self, around: u64, reach: i64) -> Vec<f32> {
        (around as i64 - reach..=around as i64 + reach)
            .map(|n| self.filtered.at(n + 1) - self.filtered.at(n - 1))
            .collect()
    }

    /// The amplitude filter.
    fn stands_out(&self, peak: u64) -> bool {
        // Near an end of the record the surroundings move inwards, as there is only silence beyond.
        let centre = (peak as i64).min(self.filtered.end() as i64 - SURROUNDINGS).max(SURROUNDINGS);
        let mut sizes: Vec<f32> = self.slopes(centre as u64, SURROUNDINGS).into_iter().map(f32::abs).collect();
        let middle = sizes.len() / 2;
        let least = LEAST_PROMINENCE * *sizes.select_nth_unstable_by(middle, f32::total_cmp).1;
        f64::from(self.filtered.at(peak as i64).abs()) >= LEAST_WAVE
            && self.slopes(peak, COMPLEX_REACH).iter().any(|slope| slope.abs() > least)
    }

    fn mostly_repeat(&self, peaks: &[u64]) -> bool {
        let shapes: Vec<Vec<f32>> = peaks.iter().map(|&peak| self.slopes(peak, SHAPE_REACH)).collect();
        let product = |a: &[f32], b: &[f32]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f32>();
        let are_alike = |a: &[f32], b: &[f32]| {
            let best = product(a, b).max(product(&a[1..], b)).max(product(a, &b[1..]));
            best > LEAST_LIKENESS * (product(a, a) * product(b, b)).sqrt()
        };
        let has_twin = |&(n, a): &(usize, &Vec<f32>)| shapes.iter().enumerate().any(|(m, b)| m != n && are_alike(a, b));
        2 * shapes.iter().enumerate().filter(has_twin).count() > shapes.len()
    }

    fn delineate(&mut self, peak: u64, later: &[u64]) -> BeatWaves {
        let (seconds, count) = (|sample: u64| sample as f64 / f64::from(SAMPLE_RATE), self.model.recognisers.len());
        let score = |index: usize, step: i64| self.scores.at(step * count as i64 + index as i64) / SCORE_SCALE;
        let sample =
            |time: f64| ((time * f64::from(SAMPLE_RATE)).round() as i64).clamp(0, self.signal.end() as i64 - 1);
        let filtered = |time: f64| f64::from(self.filtered.at(sample(time)));
        let mut points =
            locate(self.model, (seconds(peak), &self.before, later.first().copied().map(seconds)), score, filtered);
        let mut neighbours = vec![self.before, self.before_that];
        for &next in later.iter().take(2) {
            let before = if neighbours.len() == 2 { points } else { neighbours[2] };
            neighbours.push(locate(self.model, (seconds(next), &before, None), score, filtered));
        }
        // No interval is taken across a peak that was dropped, as that may have been a beat.
        let previous = self.dealt_with.checked_sub(1).map(|n| self.peaks[n]).filter(|&other| peak - other <= PATIENCE);
        let rr =
            previous.filter(|&other| self.before[Point::R] == Some(seconds(other))).map(|other| seconds(peak - other));
        self.before_that = std::mem::replace(&mut self.before, points);
        let is_steady = |other: &Points| {
            let leads = points.between(P_PEAK, Point::R).zip(other.between(P_PEAK, Point::R));
            leads.is_some_and(|(ours, theirs)| (ours - theirs).abs() <= P_STEADINESS)
        };
        let p_peak =
            self.model.recognisers.iter().position(|recogniser| recogniser.point == P_PEAK).zip(points[P_PEAK]);
        let is_sure =
            p_peak.is_some_and(|(index, time)| score(index, (time * STEP_RATE).round() as i64) > SURE_P_SCORE);
        if !is_sure && !neighbours.iter().any(is_steady) {
            for landmark in Landmark::ALL {
                points[Point(Wave::P, landmark)] = None;
            }
        }
        BeatWaves { points, measures: Measures::new(&points, rr, |time| self.signal.at(sample(time)).into()) }
    }
}
