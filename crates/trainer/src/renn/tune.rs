//! Chooses the picker's settings on the validation patients.

use pulsegate_ecg::noise::qrs_height;
use pulsegate_ecg::score::Score;
use pulsegate_ecg::{LabelledBeat, Recording};
use pulsegate_golden::model::{Detector, PickerSettings};
use pulsegate_golden::picker::Picker;
use pulsegate_golden::voter::Pace;
use pulsegate_golden::{Engine, Peaks, Pipeline, QFormat, Trace};
use rayon::prelude::*;

use super::examples::Patient;
use crate::Error;

/// In order of preference, where scores tie.
const THRESHOLDS: [f32; 9] = [0.0, -0.25, 0.25, -0.5, 0.5, -1.0, 1.0, -1.5, 1.5];
/// Its vote lowers the threshold further where a beat is due, and noise that f has not learnt from would pass there.
const LEAST_CASCADE_THRESHOLD: f32 = -0.5;
/// The longer still allows 250 beats a minute.
const REFRACTORY_STEPS: [u8; 2] = [25, 30];
const REFINE_STEPS: [u8; 3] = [1, 2, 3];
/// Signal-to-noise ratios in dB, and what F1 at each counts against F1 without noise. It varies about that much more
/// from one setting to the next.
const NOISE_LEVELS: [(f32, f64); 2] = [(6.0, 1.0 / 4.0), (0.0, 1.0 / 20.0)];

/// F1 alone would trade the rare ectopic beats for a few false alarms, though those are the beats
/// that the chain exists to flag.
fn detection_merit(clean: Score, noisy: impl Iterator<Item = Score>) -> Option<f64> {
    let in_noise: f64 = noisy.zip(NOISE_LEVELS).map(|(score, level)| level.1 * score.peaks.f1().unwrap_or(0.0)).sum();
    Some(clean.peaks.f1()? + 0.1 * clean.ectopic_sensitivity().unwrap_or(0.0) + in_noise)
}

type Traced<'a> = (&'a Recording, Trace<f32>);

fn pooled<'a>(
    detector: &Detector,
    settings: &PickerSettings,
    traced: impl IntoIterator<Item = &'a Traced<'a>>,
) -> Score {
    let (detector, mut score) = (Detector { picker: settings.clone(), ..detector.clone() }, Score::default());
    for (recording, trace) in traced {
        // A cascade's votes follow the peaks that the settings pick.
        let mut voted = Vec::new();
        if detector.is_cascade() {
            Pace::float(&detector).push(&trace.f, &mut Vec::new(), &mut voted);
        }
        let logits = if detector.is_cascade() { &voted } else { &trace.g };
        let peaks = Picker::float(settings).run(logits, &trace.filter).into_iter();
        let found: Vec<_> = peaks.map(|sample| LabelledBeat { sample, abnormal: false }).collect();
        score += Score::new(&recording.beats, &found, recording.rate);
    }
    score
}

fn best(
    candidates: impl Iterator<Item = PickerSettings>,
    merit: impl Fn(&PickerSettings) -> Option<f64>,
) -> PickerSettings {
    let scored = candidates.map(|settings| (merit(&settings), settings));
    scored.reduce(|best, next| if next.0 > best.0 { next } else { best }).map(|best| best.1).unwrap_or_default()
}

/// The threshold and refractory time are chosen for detection at 150 ms, with and without `noise`. The reach
/// is then chosen for F1 at 16 ms where marks are on peaks. A quantised model is judged in fixed point.
pub fn choose_picker(model: &Pipeline, validation: &[Recording], noise: &[Vec<f32>]) -> Result<PickerSettings, Error> {
    let trace = |millivolts: &[f32]| {
        Ok::<_, Error>(match model.model.quantized {
            Some(_) => {
                Engine::fixed(model, Peaks::Detected)?.run(&QFormat::INPUT.digitise(millivolts, &mut 0)).to_real()
            }
            None => Engine::float(model, Peaks::Detected)?.run(millivolts),
        })
    };
    let clean: Vec<Traced<'_>> =
        validation.par_iter().map(|r| Ok((r, trace(&r.millivolts)?))).collect::<Result<_, Error>>()?;
    let mixed = |&(snr_db, _): &(f32, f64)| {
        let with_noise = validation.iter().zip(noise.iter().cycle()).map(|(recording, noise)| {
            let level = qrs_height(recording).unwrap_or(0.0) / 8f32.sqrt() * 10f32.powf(-snr_db / 20.0);
            let samples =
                recording.millivolts.iter().zip(noise.iter().cycle()).map(|(sample, noise)| sample + level * noise);
            Ok((recording, trace(&samples.collect::<Vec<_>>())?))
        });
        with_noise.collect()
    };
    let noisy: Vec<Vec<Traced<'_>>> = NOISE_LEVELS.iter().map(mixed).collect::<Result<_, Error>>()?;

    let (detector, usual) = (&model.model.detector, PickerSettings::default());
    let detecting = REFRACTORY_STEPS
        .map(|refractory_steps| THRESHOLDS.map(|threshold| PickerSettings { threshold, refractory_steps, ..usual }));
    let suits = |settings: &PickerSettings| !detector.is_cascade() || settings.threshold >= LEAST_CASCADE_THRESHOLD;
    let chosen = best(detecting.into_iter().flatten().filter(suits), |settings| {
        detection_merit(
            pooled(detector, settings, &clean),
            noisy.iter().map(|traced| pooled(detector, settings, traced)),
        )
    });
    let timed: Vec<&Traced<'_>> =
        clean.iter().filter(|(recording, _)| Patient::new(recording, &model.model).marks_are_on_peaks).collect();
    let reaches = REFINE_STEPS.map(|refine_steps| PickerSettings { refine_steps, ..chosen });
    Ok(best(reaches.into_iter(), |settings| pooled(detector, settings, timed.iter().copied()).narrow_peaks.f1()))
}
