//! The measures of how beats follow each other, and of those that come early or have another shape.

use super::{II, Named, Study, V1};
use crate::statistics::{correlation, deviation, least, mean, median, most};
use crate::twelve_lead::beats::{Beat, USUAL};

/// In percent. An odd beat counts as early beyond this.
const EARLY: f32 = 8.0;

impl Study<'_> {
    /// How well what comes before a beat's complex correlates with the median beat's.
    fn p_likeness(&self, beat: &Beat) -> f32 {
        let both = |beat| [self.atrial(beat, II), self.atrial(beat, V1)].concat();
        correlation(&both(Some(beat)), &both(None))
    }

    /// How much shorter interval `n` is than those either side, in percent.
    fn earliness(&self, n: usize) -> f32 {
        let (rr, usual_rr) = (&self.rr_ms, self.usual_rr_ms);
        let neighbour = |place: Option<usize>| place.and_then(|place| rr.get(place)).copied().unwrap_or(usual_rr);
        let (before, after) = (neighbour(n.checked_sub(1)), neighbour(Some(n + 1)));
        // The interval after a pause is short only beside that pause.
        100.0 * (1.0 - rr[n] / (before.min(usual_rr.max(after)) * after.min(usual_rr.max(before) * 1.5)).sqrt())
    }

    /// The intervals that end in an odd beat, or those that do not.
    fn intervals_to(&self, is_odd: bool) -> impl Iterator<Item = usize> {
        (0..self.rr_ms.len()).filter(move |&n| (self.beats.all[n + 1].oddness >= 2.0 * USUAL) == is_odd)
    }

    /// The interval before the most premature beat that is not odd.
    pub(super) fn earliest(&self) -> Option<usize> {
        // A beat before a ventricular one's pause is not early.
        let is_free = |&n: &usize| {
            self.beats.all.get(n + 2).is_none_or(|next| next.oddness < 2.0 * USUAL || next.oddness.is_nan())
        };
        self.intervals_to(false).filter(is_free).max_by(|&a, &b| self.earliness(a).total_cmp(&self.earliness(b)))
    }

    pub(super) fn rhythm(&self) -> Named {
        let (rr, beats, usual_rr) = (&self.rr_ms, &self.beats.all, self.usual_rr_ms);
        // Bigeminy and trigeminy repeat after two and three beats, and fibrillation never does.
        let change = |lag: usize| median(rr.windows(lag + 1).map(|run| (run[lag] - run[0]).abs()));
        let (earliest, earliness) = (self.earliest(), |n: usize| self.earliness(n));
        let or_none = |value: f32| if rr.is_empty() { f32::NAN } else { value.max(0.0) };
        vec![
            ("beats", beats.len() as f32),
            ("rate_bpm", 6e4 / mean(rr.iter().copied())),
            ("irregularity_pct", 100.0 * least([1, 2, 3].map(change)) / usual_rr),
            ("early_usual_beat_pct", or_none(earliest.map_or(0.0, earliness))),
            ("early_odd_beat_pct", or_none(most(self.intervals_to(true).map(earliness)))),
            ("odd_beat_pct", 100.0 * most(beats.iter().map(|beat| beat.oddness))),
            ("p_likeness", median(self.beats.usual().map(|beat| self.p_likeness(beat)))),
            ("early_p_likeness", earliest.map_or(f32::NAN, |n| self.p_likeness(&beats[n + 1]))),
        ]
    }

    /// How far a beat's complex is from the median beat's in the median lead, which one noisy lead cannot move.
    fn oddness_by_lead(&self, beat: &Beat) -> f32 {
        let of_lead = |lead: usize| {
            let [own, usual] = [Some(beat), None].map(|beat| self.beats.levels(beat, lead, self.beats.complex.clone()));
            deviation(Vec::from_iter(own.iter().zip(&usual).map(|(own, usual)| own - usual))) / deviation(usual)
        };
        if beat.oddness.is_nan() { f32::NAN } else { median(self.beats.leads().map(of_lead)) }
    }

    pub(super) fn ectopy(&self) -> Named {
        let rr = &self.rr_ms;
        let step = |n: usize| {
            let [before, after] = [n.checked_sub(1), Some(n + 1)].map(|n| n.and_then(|n| rr.get(n)));
            100.0 * (1.0 - rr[n] / least(before.into_iter().chain(after).copied()))
        };
        let oddness = Vec::from_iter(self.beats.all.iter().map(|beat| 100.0 * self.oddness_by_lead(beat)));
        let early_and_odd = (0..rr.len()).filter(|&n| self.earliness(n) > EARLY).map(|n| oddness[n + 1]);
        vec![
            ("sudden_early_beat_pct", self.earliest().map_or(f32::NAN, step)),
            ("odd_leads_pct", most(oddness.iter().copied())),
            ("early_odd_leads_pct", if rr.is_empty() { f32::NAN } else { most(early_and_odd).max(0.0) }),
        ]
    }
}
