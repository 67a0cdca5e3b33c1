//! Stages `voter` and `g` of a cascade. They need no look-ahead, no memory of the signal, and no second network.
//!
//! The voter keeps the heart's period, and the time since the latest peak. Its vote is high where the next beat is due,
//! and low where one would be very early. Stage `g` is f's logit plus that vote. A vote is two logits at most, so it
//! decides only where f is unsure. It counts against an early beat only in *doubt*, which is for some beats after one
//! that f was not sure of. So in a clean signal no ectopic beat is voted down. A record starts as if after such
//! a beat, but with one sure beat enough to end the doubt, as f misjudges the noise at its edge.
//!
//! Like a feature's, a released definition never changes: stored models depend on its bits.

use super::Ballot;
use crate::model::{Detector, PickerSettings};
use crate::picker::PeakTracker;
use crate::{QFormat, q};

/// The votes, as [`QFormat::LOGIT`] codes, for a step that is very early, early, due and late: without doubt, and
/// in it.
pub const PACE_VOTES: [[i8; 4]; 2] = [[4, 4, 12, 4], [-12, -4, 12, 0]];
/// The least [`QFormat::LOGIT`] code at which f is sure of a beat.
pub const SURE_LOGIT: i8 = 8;
/// The sure beats in a row that end a doubt.
pub const DOUBTED_BEATS: u8 = 15;
/// The period at a record's start, in steps: 75 beats a minute.
pub const FIRST_PERIOD: u8 = 100;
/// The steps by which the period moves towards each new interval. It so follows their median.
pub const PERIOD_STEP: u8 = 3;

/// Which of [`PACE_VOTES`] holds, so long after the latest peak. The borders lie near 5/8, 13/16 and 9/8 of the period.
#[inline(always)]
fn zone(elapsed: u8, period: u8) -> usize {
    let (early_by, eighth) = (i32::from(period) - i32::from(elapsed), i32::from(period >> 3));
    match early_by {
        _ if early_by > 3 * eighth => 0,
        _ if early_by > (3 * eighth) >> 1 => 1,
        _ if early_by > -eighth => 2,
        _ => 3,
    }
}

/// R as a [`QFormat::PROBABILITY`] code: a half for no vote, and an eighth more for each logit.
fn share(vote: i8) -> i16 {
    64 + 2 * i16::from(vote)
}

/// Streams f's logits in, and both the voter's frames of F and R and stage `g` out, with no delay.
pub struct Pace<T> {
    /// For each zone, its vote and its R.
    votes: [[(T, T); 4]; 2],
    sure: T,
    /// What a sum is limited to.
    limits: (T, T),
    tracker: PeakTracker<T>,
    refractory: u8,
    longest_interval: u8,
    /// Steps since the latest peak. It stops at 255, which no interval is taken from.
    elapsed: u8,
    period: u8,
    /// The sure beats still needed, and whether f has been sure since the latest peak.
    doubt: u8,
    was_sure: bool,
}

impl Pace<f32> {
    /// The voter of a valid detector in real numbers, at the start of a record.
    pub fn float(detector: &Detector) -> Self {
        let real = |vote: i8| (q::Logit::from_bits(vote).to_num(), f32::from(share(vote)) / 128.0);
        Pace::new(
            detector,
            PACE_VOTES.map(|votes| votes.map(real)),
            real(SURE_LOGIT).0,
            (f32::MIN, f32::MAX),
            detector.picker.threshold,
        )
    }
}

impl Pace<i16> {
    /// The same in the hardware's codes.
    pub fn fixed(detector: &Detector) -> Self {
        let limits = (QFormat::LOGIT.min() as i16, QFormat::LOGIT.max() as i16);
        let votes = PACE_VOTES.map(|votes| votes.map(|vote| (vote.into(), share(vote))));
        Pace::new(detector, votes, SURE_LOGIT.into(), limits, detector.picker.fixed_threshold())
    }
}

impl<T: Ballot + std::ops::Add<Output = T>> Pace<T> {
    fn new(detector: &Detector, votes: [[(T, T); 4]; 2], sure: T, limits: (T, T), threshold: T) -> Self {
        let PickerSettings { refractory_steps: refractory, .. } = detector.picker;
        let (tracker, longest_interval) = (PeakTracker::new(threshold, refractory), detector.longest_paced_interval());
        Pace {
            votes,
            sure,
            limits,
            tracker,
            refractory,
            longest_interval,
            elapsed: 0,
            period: FIRST_PERIOD,
            doubt: 1,
            was_sure: false,
        }
    }

    /// Appends F and R to `frames`, and the voted logit to `voted`, for each of `logits`.
    pub fn push(&mut self, logits: &[T], frames: &mut Vec<T>, voted: &mut Vec<T>) {
        let (first_frame, first, (lowest, highest)) = (frames.len(), voted.len(), self.limits);
        frames.resize(first_frame + 2 * logits.len(), T::default());
        voted.resize(first + logits.len(), T::default());
        let outputs = frames[first_frame..].as_chunks_mut().0.iter_mut().zip(&mut voted[first..]);
        let (mut tracker, mut elapsed, mut period) = (self.tracker, self.elapsed, self.period);
        for (&logit, (frame, voted)) in logits.iter().zip(outputs) {
            let (vote, share) = self.votes[usize::from(self.doubt > 0)][zone(elapsed, period)];
            self.was_sure |= logit >= self.sure;
            let sum = logit + vote;
            *voted = if sum < lowest {
                lowest
            } else if sum > highest {
                highest
            } else {
                sum
            };
            *frame = [T::probability(logit), share];
            if tracker.step(Some(*voted)) {
                period = self.followed(period, elapsed - self.refractory);
                elapsed = self.refractory;
                self.doubt =
                    if std::mem::take(&mut self.was_sure) { self.doubt.saturating_sub(1) } else { DOUBTED_BEATS };
            }
            elapsed = elapsed.saturating_add(1);
        }
        (self.tracker, self.elapsed, self.period) = (tracker, elapsed, period);
    }

    fn followed(&self, period: u8, interval: u8) -> u8 {
        match interval {
            _ if interval > self.longest_interval => period,
            _ if interval > period => period + PERIOD_STEP,
            _ => period - PERIOD_STEP,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Model;

    /// The steps at which the voted logit passes zero.
    fn passing(logits_at: impl IntoIterator<Item = (usize, i16)>) -> Vec<usize> {
        let mut detector = Model::built_in("holter").unwrap().detector;
        detector.picker = PickerSettings::default();
        let (mut logits, mut voted) = (vec![-128; 4000], Vec::new());
        for (step, logit) in logits_at {
            logits[step] = logit;
        }
        Pace::fixed(&detector).push(&logits, &mut Vec::new(), &mut voted);
        (0..logits.len()).filter(|&step| voted[step] > 0).collect()
    }

    #[test]
    fn the_rhythm_decides_only_where_f_is_unsure() {
        for period in [60, 100, 150] {
            let passes_after = |unsure_beat, after, logit| {
                let steady = (1..=20).map(|beat| (beat * period, if beat == unsure_beat { 4 } else { 60 }));
                passing(steady.chain([(20 * period + after, logit)])).contains(&(20 * period + after))
            };
            let passes = |after, logit| passes_after(18, after, logit);
            assert!(passes_after(0, period / 2, 1), "without doubt nothing is voted down, at {period}");
            assert!(passes(period, -4) && !passes(period, -40), "a faint beat that is due, at {period}");
            assert!(
                !passes(period / 2, 4) && passes(period / 2, 30),
                "in doubt an early one must be clear, at {period}"
            );
            assert!(!passes(2 * period, -4), "a pause is not filled, at {period}");
        }
    }
}
