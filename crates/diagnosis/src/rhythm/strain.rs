//! Synthetic scraps of what few labelled records show: a heart at the rate of running, and ventricular fibrillation.

use std::f64::consts::TAU;
use std::ops::Range;

use pulsegate_ecg::{Hertz, resample};
use rand::Rng;
use rand_distr::StandardNormal;

use super::scraps::{Kind, Scrap};
use crate::statistics::median;
use crate::{Error, wave_points};

const RATE: Hertz = Hertz::PIPELINE;
const EXERCISE_RATES: Range<f64> = 106.0..190.0;
/// In seconds from the R peak: the complex, which keeps its width, and the whole beat at 70 a minute.
const COMPLEX: f64 = 0.05;
const BEAT: Range<f64> = -0.26..0.46;
/// The share of a sinus rhythm's unevenness that exercise leaves.
const UNEVENNESS: f64 = 0.25;
const SECONDS: Range<f64> = 4.0..30.0;
const LONGEST_SECONDS: f64 = 22.0;
const FIBRILLATION_HERTZ: Range<f64> = 2.8..7.5;

fn length(rng: &mut impl Rng) -> usize {
    (rng.random_range(SECONDS).min(LONGEST_SECONDS) * RATE.get()) as usize
}

/// Adds the beat around `peak` at sample `place`. Its P and T waves move towards the complex by these factors.
fn add_beat(sum: &mut [f32], place: f64, (signal, peak): (&[f32], f64), [before, after]: [f64; 2]) {
    let level = |time: f64| signal[((peak + time * RATE.get()).round() as usize).min(signal.len() - 1)];
    let moved = |time: f64, factor: f64| time.signum() * (COMPLEX + (time.abs() - COMPLEX) * factor);
    let [first, last] = [moved(BEAT.start, before), moved(BEAT.end, after)].map(|time| place + time * RATE.get());
    for (n, total) in sum.iter_mut().enumerate().take(last as usize).skip(first.ceil() as usize) {
        let time = (n as f64 - place) / RATE.get();
        let own =
            if time.abs() < COMPLEX { time } else { moved(time, if time < 0.0 { before } else { after }.recip()) };
        // Without the line between its ends, a beat leaves no step.
        let share = ((own - BEAT.start) / (BEAT.end - BEAT.start)) as f32;
        *total += level(own) - (1.0 - share) * level(BEAT.start) - share * level(BEAT.end);
    }
}

/// The same beats at the rate of hard exercise. It is `None` unless the scrap is of sinus rhythm or atrial
/// fibrillation, and has a few beats.
pub fn exercised(scrap: &Scrap, rng: &mut impl Rng) -> Result<Option<Scrap>, Error> {
    let (kind, unevenness) = match scrap.kind {
        Kind::Sinus => (Kind::Exercise, UNEVENNESS),
        Kind::Fibrillation => (Kind::FastFibrillation, 1.0),
        _ => return Ok(None),
    };
    let signal = resample(&scrap.millivolts, scrap.rate, RATE);
    let whole = -BEAT.start * RATE.get()..signal.len() as f64 - BEAT.end * RATE.get();
    let mut peaks = Vec::from_iter(wave_points::beats(&signal)?.iter().map(|beat| beat.sample as f64));
    peaks.retain(|peak| whole.contains(peak));
    if peaks.len() < 8 {
        return Ok(None);
    }
    let usual = f64::from(median(peaks.windows(2).map(|pair| (pair[1] - pair[0]) as f32)));
    let wanted = 60.0 / rng.random_range(EXERCISE_RATES) * RATE.get();
    let factors = [0.35, 0.6].map(|power| (wanted / usual).min(1.0).powf(power));
    let (mut millivolts, mut place) = (vec![0.0; length(rng)], rng.random_range(0.0..wanted));
    while place < millivolts.len() as f64 {
        // Drawn at random, so that a short scrap of fibrillation gives no pattern.
        let n = rng.random_range(1..peaks.len());
        add_beat(&mut millivolts, place, (&signal, peaks[n]), factors);
        let ratio = ((peaks[n] - peaks[n - 1]) / usual).clamp(0.55, 1.8);
        // A missed or a false beat must not make a sinus rhythm uneven.
        let ratio = if kind == Kind::Exercise { ratio.clamp(0.9, 1.1) } else { ratio };
        place += wanted * (1.0 + unevenness * (ratio - 1.0));
    }
    Ok(Some(Scrap { kind, rate: RATE, millivolts }))
}

/// A wave whose frequency and size wander, from flutter to fine fibrillation.
pub fn ventricular_fibrillation(rng: &mut impl Rng) -> Scrap {
    let (hertz, disorder) = (rng.random_range(FIBRILLATION_HERTZ), rng.random_range(0.02..0.3));
    let size = rng.random_range(0.06f64.ln()..1.2f64.ln()).exp();
    let overtones = [2.0, 3.0].map(|n| (n, rng.random_range(0.0..0.8) / n, rng.random_range(0.0..TAU)));
    // Each drifts with a unit variance, and forgets within a quarter of a second or a second.
    let (mut phase, mut drifts) = (0.0, [(0.0, 0.25), (0.0, 1.0)]);
    let count = length(rng);
    let sample = |_| {
        for (drift, seconds) in &mut drifts {
            let step: f64 = 1.0 / (*seconds * RATE.get());
            *drift += (2.0 * step).sqrt() * rng.sample::<f64, _>(StandardNormal) - step * *drift;
        }
        phase += TAU * hertz * (1.0 + disorder * drifts[0].0) / RATE.get();
        let wave = phase.sin() + overtones.iter().map(|(n, size, shift)| size * (n * phase + shift).sin()).sum::<f64>();
        (size * (1.5 * disorder * drifts[1].0).exp() * wave) as f32
    };
    Scrap { kind: Kind::Ventricular, rate: RATE, millivolts: (0..count).map(sample).collect() }
}

#[cfg(test)]
mod tests {
    use pulsegate_ecg::synthetic::Synthetic;
    use rand::SeedableRng;

    use super::*;

    #[test]
    fn an_exercised_heart_is_fast_and_even_and_keeps_its_complexes() {
        let rest = Synthetic { ectopic_chance: 0.0, seconds: 20.0, ..Synthetic::default() }.generate();
        let scrap = Scrap { kind: Kind::Sinus, rate: rest.rate, millivolts: rest.millivolts };
        let rng = &mut rand_chacha::ChaCha8Rng::seed_from_u64(1);
        for _ in 0..5 {
            let Scrap { kind, millivolts, .. } = exercised(&scrap, rng).unwrap().unwrap();
            let is_peak = |&n: &usize| millivolts[n] > millivolts[n - 1].max(millivolts[n + 1]).max(0.9);
            let peaks = Vec::from_iter((1..millivolts.len() - 1).filter(is_peak));
            let intervals = Vec::from_iter(peaks.windows(2).map(|pair| pair[1] - pair[0]));
            let (shortest, longest) = (*intervals.iter().min().unwrap(), *intervals.iter().max().unwrap());
            assert!(kind == Kind::Exercise && longest < 150 && longest - shortest < 8, "{intervals:?}");
        }
    }
}
