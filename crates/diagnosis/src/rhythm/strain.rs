//! Synthetic scraps of what few labelled records show: a heart at the rate of running, ventricular beats in atrial
//! fibrillation, and ventricular fibrillation.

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
const SECONDS: Range<f64> = 4.0..40.0;
const LONGEST_SECONDS: f64 = 29.0;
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

/// Samples at [`RATE`], and the peaks of their whole beats.
type Beating = (Vec<f32>, Vec<f64>);

/// `None` if the beats are few.
fn with_peaks(scrap: &Scrap) -> Result<Option<Beating>, Error> {
    let signal = resample(&scrap.millivolts, scrap.rate, RATE);
    let whole = -BEAT.start * RATE.get()..signal.len() as f64 - BEAT.end * RATE.get();
    let mut peaks = Vec::from_iter(wave_points::beats(&signal)?.iter().map(|beat| beat.sample as f64));
    peaks.retain(|peak| whole.contains(peak));
    Ok((peaks.len() >= 8).then_some((signal, peaks)))
}

/// With an early, wide beat in place of some of its own. Sinus rhythm gets them too, so that they alone say nothing of the
/// class. It is `None` for a scrap of any other kind than that and atrial fibrillation, or of few beats.
pub fn with_ventricular_beats(scrap: &Scrap, rng: &mut impl Rng) -> Result<Option<Scrap>, Error> {
    let kind = match scrap.kind {
        Kind::Sinus => Kind::Ectopic,
        Kind::Fibrillation => Kind::FibrillationWithEctopy,
        _ => return Ok(None),
    };
    let Some((signal, peaks)) = with_peaks(scrap)? else { return Ok(None) };
    // The wide beat is one of its own, slowed and with a T wave the other way.
    let (model, mut millivolts) = (peaks[peaks.len() / 2], signal.clone());
    let level = |time: f64| signal[(model + time * RATE.get()).round() as usize] - signal[model as usize - 20];
    let (slowing, gain) =
        (rng.random_range(1.7..3.0), rng.random_range(0.8..2.2) * if rng.random() { 1.0 } else { -1.0 });
    let t_wave = -rng.random_range(0.2..0.5) * level(0.0);
    let bell = |time: f64, width: f64| (-0.5 * (time / width).powi(2)).exp() as f32;
    for n in (rng.random_range(2..5)..peaks.len()).step_by(rng.random_range(3..10)) {
        let span = (peaks[n] - 0.2 * RATE.get()) as usize..(peaks[n] + 0.38 * RATE.get()) as usize;
        let is_last = |sample: &usize| peaks.get(n + 1).is_none_or(|next| (*sample as f64) < next - 20.0);
        let span =
            Vec::from_iter(span.filter(|&sample| sample as f64 > peaks[n - 1] + 0.3 * RATE.get()).take_while(is_last));
        let (Some(&first), Some(&last)) = (span.first(), span.last()) else { continue };
        for sample in span {
            let share = (sample - first) as f32 / (last - first).max(1) as f32;
            millivolts[sample] = (1.0 - share) * signal[first] + share * signal[last];
        }
        let place = peaks[n].min(peaks[n - 1] + rng.random_range(0.4..0.6) * RATE.get());
        for (sample, value) in millivolts.iter_mut().enumerate().skip((place as usize).saturating_sub(50)).take(175) {
            let time = (sample as f64 - place) / RATE.get();
            *value += gain * (level(time / slowing) * bell(time, 0.07) + t_wave * bell(time - 0.26, 0.06));
        }
    }
    Ok(Some(Scrap { kind, rate: RATE, millivolts }))
}

/// The same beats at the rate of hard exercise. It is `None` unless the scrap is of sinus rhythm or atrial
/// fibrillation, and has a few beats.
pub fn exercised(scrap: &Scrap, rng: &mut impl Rng) -> Result<Option<Scrap>, Error> {
    let (kind, unevenness) = match scrap.kind {
        Kind::Sinus => (Kind::Exercise, UNEVENNESS),
        Kind::Fibrillation => (Kind::FastFibrillation, 1.0),
        _ => return Ok(None),
    };
    let Some((signal, peaks)) = with_peaks(scrap)? else { return Ok(None) };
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
