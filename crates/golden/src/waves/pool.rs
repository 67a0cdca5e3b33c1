//! A second look at each beat's P and T waves, in the mean of its neighbours of the same shape.
//!
//! The network judges each step alone, at the scale of the QRS complex. So it misses a low P wave, and may take a U wave
//! or the next P wave for a flat T wave. Times here are in samples from the R peak, and heights in millivolts.

use std::collections::VecDeque;

use super::Landmark::{Offset, Onset, Peak};
use super::Wave::{P, T};
use super::company::{Company, Found, Member};
use super::{BeatWaves, Landmark, Measures, Point, Wave};
use crate::SAMPLE_RATE;

/// The neighbours on either side, and how far away they may be.
const NEIGHBOURS: usize = 8;
const HORIZON: i64 = 8 * SAMPLE_RATE as i64;
/// Fewer beats than this say nothing about a P wave.
const FEWEST: usize = 4;

/// A T wave's height is the mean of those over these distances either way.
const T_FEET: [i64; 2] = [16, 28];
/// At 60 beats a minute a T wave peaks about so long after the start of a narrow complex; Bazett's formula scales that.
const USUAL_T_DELAY: f32 = 72.5;
const NARROW_COMPLEX: i64 = 24;
/// The spreads of the T wave's delay and of the P wave's lead, as logarithms.
const T_SPREAD: f32 = 0.25;
const P_SPREAD: f32 = 0.7;
const LEAST_T: f32 = 0.005;
/// The network's T peak stands if it is this near the pooled one, or has this share of its merit.
const SAME_T: i64 = 12;
const RIVAL_SHARE: f32 = 0.5;

const P_FOOT: i64 = 13;
/// From a P peak to the start of the complex: usually, and at least. And from the T peak before, at least.
const USUAL_P_LEAD: f32 = 26.0;
const LEAST_P_LEAD: i64 = 8;
const AFTER_T: i64 = 25;
const EARLIEST_P: i64 = -95;
/// The dip beside an upright P wave must not pass for an inverted one.
const INVERTED_MERIT: f32 = 0.75;
const LEAST_P: f32 = 0.01;
/// A P wave's height must be so many standard errors: in an even rhythm; and in an uneven one, to keep the network's and
/// to add one.
const CERTAINTY: f32 = 3.0;
const CERTAINTY_TO_KEEP: f32 = 4.0;
const CERTAINTY_TO_ADD: f32 = 8.0;
const UNEVEN: f32 = 0.05;
/// No recording is quieter than this.
const LEAST_SCATTER: f32 = 0.002;
/// A beat is early if its interval is under this share of the usual one.
const EARLY: f32 = 0.85;

/// How far a peak stands above the higher of its feet, given its rise from each. A trough's is negative, and a slope has none.
fn prominence([left, right]: [f32; 2]) -> f32 {
    left.min(right).max(0.0) + left.max(right).min(0.0)
}

fn likelihood(value: f32, usual: f32, spread: f32) -> f32 {
    (-0.5 * ((value.max(1.0) / usual).ln() / spread).powi(2)).exp()
}

/// A place where a wave may peak.
#[derive(Clone, Copy)]
struct Candidate {
    sample: i64,
    height: f32,
    /// Its height, discounted for an unusual place.
    merit: f32,
    /// Of the beats' own heights.
    scatter: f32,
    certainty: f32,
}

fn best(candidates: &[Candidate]) -> Option<Candidate> {
    candidates.iter().copied().max_by(|a, b| a.merit.total_cmp(&b.merit))
}

fn near(candidates: &[Candidate], sample: i64) -> impl Iterator<Item = &Candidate> + Clone {
    candidates.iter().filter(move |one| (one.sample - sample).abs() <= 4)
}

/// Where a wave levels out between its peak and `limit`: the point furthest inside the chord between them.
fn knee(company: &Company<'_>, Candidate { sample: peak, height, .. }: Candidate, limit: i64) -> i64 {
    let (top, foot) = (company.level(peak), company.level(limit));
    let depth =
        |n: i64| height.signum() * (top + (foot - top) * (n - peak) as f32 / (limit - peak) as f32 - company.level(n));
    let between = (peak.min(limit)..=peak.max(limit)).filter(|n| (n - peak).abs() >= 4);
    between.max_by(|&a, &b| depth(a).total_cmp(&depth(b))).unwrap_or(limit)
}

fn t_candidates(company: &Company<'_>) -> Vec<Candidate> {
    let Company { start, end, own, .. } = *company;
    let seconds = company.usual(|member| member.before).clamp(70, 450) as f32 / SAMPLE_RATE as f32;
    let delay = USUAL_T_DELAY * seconds.sqrt() + (end - start - NARROW_COMPLEX).max(0) as f32 / 2.0;
    let room = own.after.min(company.usual(|member| member.after) * 13 / 10);
    let levels = Vec::from_iter((0..=210).map(|n| company.level(n)));
    let candidate = |sample: i64| {
        let rises = |foot: i64| {
            let feet = [(sample - foot).max(end + 6), (sample + foot).min(own.after * 17 / 20)];
            feet.map(|foot| levels[sample as usize] - levels[foot.max(0) as usize])
        };
        let height = T_FEET.map(|foot| prominence(rises(foot))).iter().sum::<f32>() / T_FEET.len() as f32;
        let merit = height.abs() * likelihood((sample - start) as f32, delay, T_SPREAD);
        Candidate { sample, height, merit, scatter: 0.0, certainty: 0.0 }
    };
    ((end + 12).max(30)..=(room * 7 / 10).min(175)).map(candidate).collect()
}

fn p_rises(company: &Company<'_>, member: &Member<'_>, sample: i64) -> [f32; 2] {
    [sample - P_FOOT, (sample + P_FOOT).min(company.start - 1)].map(|foot| member.level(sample) - member.level(foot))
}

/// At each place, only the beats count whose T wave before is over by then.
fn p_candidates(company: &Company<'_>, t_peak: i64) -> Vec<Candidate> {
    let earliest = |member: &Member<'_>| (t_peak + AFTER_T - member.before).max(EARLIEST_P);
    let candidate = |sample: i64| {
        let free = company.members.iter().filter(|member| sample >= earliest(member));
        let rises = Some(Vec::from_iter(free.map(|member| p_rises(company, member, sample))));
        let rises = rises.filter(|rises| rises.len() >= FEWEST)?;
        let count = rises.len() as f32;
        let [left, right] = [0, 1].map(|side| rises.iter().map(|rise| rise[side]).sum::<f32>() / count);
        let squares = rises.iter().map(|rise| ((rise[0] + rise[1] - left - right) / 2.0).powi(2)).sum::<f32>();
        let (height, scatter) = (prominence([left, right]), (squares / (count - 1.0)).sqrt());
        let merit =
            height.max(-INVERTED_MERIT * height) * likelihood((company.start - sample) as f32, USUAL_P_LEAD, P_SPREAD);
        let certainty = height.abs() * count.sqrt() / (scatter + LEAST_SCATTER);
        Some(Candidate { sample, height, merit, scatter, certainty })
    };
    (earliest(&company.own)..=company.start - LEAST_P_LEAD).filter_map(candidate).collect()
}

/// A beat whose waves are being settled.
struct Revision<'a> {
    beat: &'a Found,
    company: Company<'a>,
    waves: BeatWaves,
}

impl Revision<'_> {
    fn peak(&self, wave: Wave) -> Option<i64> {
        self.waves.points[Point(wave, Peak)].map(|seconds| self.beat.sample_of(seconds))
    }

    /// Puts a wave at a candidate, with its bounds within these limits.
    fn place(&mut self, wave: Wave, candidate: Candidate, [first, last]: [i64; 2]) {
        let [onset, offset] = [first, last].map(|limit| knee(&self.company, candidate, limit));
        for (landmark, sample) in [(Onset, onset), (Peak, candidate.sample), (Offset, offset)] {
            self.waves.points[Point(wave, landmark)] = Some(self.beat.seconds_of(sample).max(0.0));
        }
    }

    /// Returns where the pooled T wave peaks. `last` is the record's last sample.
    fn settle_t(&mut self, last: i64) -> Option<i64> {
        let candidates = t_candidates(&self.company);
        let pooled = best(&candidates).filter(|pooled| pooled.height.abs() > LEAST_T)?;
        let stands = |own: i64| {
            (own - pooled.sample).abs() <= SAME_T
                || near(&candidates, own).any(|one| one.merit > RIVAL_SHARE * pooled.merit)
        };
        if !self.peak(T).is_some_and(stands) && pooled.sample + T_FEET[0] <= last {
            let end = (pooled.sample + 42).min(self.company.own.after * 4 / 5).min(last);
            let own_end = self.waves.points[Point(Wave::Qrs, Offset)].map(|seconds| self.beat.sample_of(seconds) + 1);
            let start = (pooled.sample - 50).max(self.company.end).max(own_end.unwrap_or(0));
            self.place(T, pooled, [start.min(pooled.sample - 1), end]);
        }
        Some(pooled.sample)
    }

    fn settle_p(&mut self, t_peak: i64) {
        let (company, candidates) = (&self.company, p_candidates(&self.company, t_peak));
        let Some(pooled) = best(&candidates) else { return };
        let is_uneven = company.irregularity() > UNEVEN;
        let is_early = (company.own.before as f32) < EARLY * company.usual(|member| member.before) as f32;
        if let Some(own) = self.peak(P) {
            let mut there = near(&candidates, own);
            let is_fibrillation =
                is_uneven && there.clone().chain([&pooled]).all(|one| one.certainty < CERTAINTY_TO_KEEP);
            if there.next().is_some() && is_fibrillation {
                for landmark in Landmark::ALL {
                    self.waves.points[Point(P, landmark)] = None;
                }
            }
            return;
        }
        // The beat must show the wave itself, unless it is on time and its noise could hide it.
        let own = p_rises(company, &company.own, pooled.sample).iter().sum::<f32>() / 2.0 * pooled.height.signum();
        let lack = pooled.height.abs() - own;
        let shows = lack < 0.6 * pooled.height.abs() || !is_early && lack < 3.0 * pooled.scatter;
        let is_certain = pooled.certainty > if is_uneven { CERTAINTY_TO_ADD } else { CERTAINTY };
        if is_certain && shows && pooled.height.abs() > LEAST_P && self.beat.peak + pooled.sample >= P_FOOT {
            let own_start = self.waves.points[Point(Wave::Qrs, Onset)].map(|seconds| self.beat.sample_of(seconds) - 1);
            let end = (pooled.sample + 22).min(company.start).min(own_start.unwrap_or(0));
            self.place(P, pooled, [pooled.sample - 22, end.max(pooled.sample + 1)]);
        }
    }
}

/// Holds each beat back until its later neighbours are known.
#[derive(Default)]
pub struct Pool {
    /// The latest that were given, and then those that wait.
    beats: VecDeque<Found>,
    given: usize,
}

impl Pool {
    pub fn add(&mut self, beat: Found) {
        self.beats.push_back(beat);
    }

    /// The beats that are settled, now that all before sample `known` were added, of a signal that has reached `end`.
    pub fn settled(&mut self, known: u64, end: u64) -> Vec<BeatWaves> {
        let mut settled = Vec::new();
        while let Some(beat) = self.beats.get(self.given)
            && (self.beats.len() > self.given + NEIGHBOURS || ((beat.peak + HORIZON) as u64) < known)
        {
            let neighbours = self.beats.iter().take(self.given + 1 + NEIGHBOURS);
            let neighbours = Vec::from_iter(neighbours.filter(|other| (other.peak - beat.peak).abs() <= HORIZON));
            let company = Company::of(&neighbours, neighbours.partition_point(|other| other.peak < beat.peak));
            let mut revision = Revision { beat, company, waves: beat.waves };
            let t_peak = revision.settle_t(end as i64 - 1 - beat.peak);
            revision.settle_p(t_peak.unwrap_or(USUAL_T_DELAY as i64 + revision.company.start));
            let BeatWaves { points, measures } = revision.waves;
            let rr = measures.rr_ms.map(|rr| rr / 1e3);
            settled.push(BeatWaves { points, measures: Measures::new(&points, rr, |time| beat.millivolts(time)) });
            self.given += 1;
            self.given -= self.beats.drain(..self.given.saturating_sub(NEIGHBOURS)).count();
        }
        settled
    }
}
