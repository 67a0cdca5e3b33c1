//! Short stretches of other devices' records, such as a sensor's gate sends, in the classes of the 2017 challenge.

use std::ops::{Range, RangeInclusive};

use pulsegate_ecg::wfdb::MarkedRhythm;
use pulsegate_ecg::{Hertz, Recording};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::statistics::{least, median, most};
use crate::twelve_lead::classes::CLASSES;

/// Half of the scraps are of the longest kind, which fills a segment however training stretches it.
const SECONDS: Range<f64> = 3.0..29.0;
/// Training moves a scrap's ends by up to about this, so what decides its class must lie further in.
const MARGIN_SECONDS: f64 = 1.0;
/// The challenge calls a slower or a faster sinus rhythm `O`.
const NORMAL_RATES: RangeInclusive<f32> = 52.0..=98.0;
const VENTRICULAR: [&str; 5] = ["VT", "VFL", "VF", "VFIB", "ASYS"];
const SINUS: [&str; 2] = ["N", "NSR"];

/// What a scrap shows.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Kind {
    /// Sinus rhythm at a resting rate, and nothing else.
    Sinus,
    /// Atrial fibrillation.
    Fibrillation,
    /// Atrial fibrillation with ventricular beats.
    FibrillationWithEctopy,
    /// Ectopic beats, or a rhythm that is no other kind.
    Ectopic,
    /// Ventricular tachycardia, flutter or fibrillation, or asystole.
    Ventricular,
    /// Sinus rhythm at the rate of hard exercise.
    Exercise,
    /// Atrial fibrillation at such a rate.
    FastFibrillation,
}

impl Kind {
    /// Its class in the challenge.
    pub fn label(self) -> &'static str {
        match self {
            Kind::Sinus => "N",
            Kind::Fibrillation | Kind::FibrillationWithEctopy | Kind::FastFibrillation => "A",
            Kind::Ectopic | Kind::Ventricular | Kind::Exercise => "O",
        }
    }

    /// Of one lead of a record with these twelve-lead classes, where that is plain.
    pub fn of_twelve_lead(classes: &[usize]) -> Option<Kind> {
        let has = |name: &str| classes.iter().any(|&class| CLASSES[class] == name);
        if has("AFIB") && has("PVC") {
            return Some(Kind::FibrillationWithEctopy);
        }
        let kinds =
            [("AFIB", Kind::Fibrillation), ("PVC", Kind::Ectopic), ("PAC", Kind::Ectopic), ("NORM", Kind::Sinus)];
        kinds.into_iter().find(|(name, _)| has(name)).map(|(_, kind)| kind)
    }
}

/// A stretch of one lead whose rhythm is known.
#[derive(Clone, Debug)]
pub struct Scrap {
    /// What it shows.
    pub kind: Kind,
    /// The rate of its samples.
    pub rate: Hertz,
    /// Its samples.
    pub millivolts: Vec<f32>,
}

/// `None` if the marks leave it in doubt.
fn kind_of(recording: &Recording, rhythms: &[MarkedRhythm], span: Range<u64>) -> Option<Kind> {
    let margin = (MARGIN_SECONDS * recording.rate.get()) as u64;
    let inner = span.start + margin..span.end - margin;
    let names_in = |span: &Range<u64>| {
        let first = rhythms.partition_point(|rhythm| rhythm.start <= span.start).saturating_sub(1);
        let within = rhythms[first..].iter().take_while(|rhythm| rhythm.start < span.end);
        Vec::from_iter(within.map(|rhythm| rhythm.name.as_str()))
    };
    if names_in(&inner).iter().any(|name| VENTRICULAR.contains(name)) {
        return Some(Kind::Ventricular);
    }
    let place = |sample: u64| recording.beats.partition_point(|beat| beat.sample < sample);
    let (names, beats) = (names_in(&span), &recording.beats[place(span.start)..place(span.end)]);
    let has_ectopy = beats.iter().any(|beat| beat.class.is_ectopic() && inner.contains(&beat.sample));
    if names.iter().any(|name| ["AFIB", "AFL", "NOISE"].contains(name)) {
        let kind = if has_ectopy { Kind::FibrillationWithEctopy } else { Kind::Fibrillation };
        return names.iter().all(|&name| name == "AFIB").then_some(kind);
    }
    if has_ectopy {
        return Some(Kind::Ectopic);
    }
    let rates = || beats.windows(2).map(|pair| 60.0 / recording.rate.seconds(pair[1].sample - pair[0].sample) as f32);
    let is_plain = names.iter().all(|name| SINUS.contains(name)) && beats.iter().all(|beat| !beat.class.is_abnormal());
    let is_even = most(rates()) < 1.4 * least(rates());
    (is_plain && is_even && NORMAL_RATES.contains(&median(rates()))).then_some(Kind::Sinus)
}

/// Cuts a record whose beats or rhythms are marked into scraps of uneven lengths, and keeps those whose kind is sure.
pub fn of_marked(recording: &Recording, rhythms: &[MarkedRhythm]) -> Vec<Scrap> {
    let rng = &mut ChaCha8Rng::seed_from_u64(recording.millivolts.len() as u64);
    let (mut scraps, mut start, rate) = (Vec::new(), 0, recording.rate);
    loop {
        let seconds = if rng.random_bool(0.5) { SECONDS.end } else { rng.random_range(SECONDS) };
        let end = start + (seconds * rate.get()) as usize;
        let Some(millivolts) = recording.millivolts.get(start..end) else { return scraps };
        let kind = kind_of(recording, rhythms, start as u64..end as u64);
        scraps.extend(kind.map(|kind| Scrap { kind, rate, millivolts: millivolts.to_vec() }));
        start = end;
    }
}

#[cfg(test)]
mod tests {
    use pulsegate_ecg::synthetic::Synthetic;

    use super::*;

    #[test]
    fn a_scrap_has_a_kind_only_where_the_marks_are_plain() {
        let heart = |ectopic_chance, beats_per_minute| {
            Synthetic { ectopic_chance, beats_per_minute, rate: Hertz::PIPELINE, ..Synthetic::default() }.generate()
        };
        let rhythms = [(0, "N"), (2500, "AFIB"), (5000, "N"), (7500, "VF"), (8000, "NOISE")];
        let rhythms = rhythms.map(|(start, name)| MarkedRhythm::new(start, name));
        let kinds = [0..2500, 2000..4000, 2500..5000, 5000..7600, 5000..7900, 8000..9000]
            .map(|span| kind_of(&heart(0.0, 72.0), &rhythms, span));
        assert_eq!(kinds, [Some(Kind::Sinus), None, Some(Kind::Fibrillation), None, Some(Kind::Ventricular), None]);
        assert_eq!(kind_of(&heart(0.5, 72.0), &[], 0..2500), Some(Kind::Ectopic));
        assert_eq!(kind_of(&heart(0.0, 130.0), &[], 0..2500), None);
    }
}
