//! What a worn sensor sends, as training sees it: scraps of other devices' records, and a moving body's noise.

use std::collections::BTreeMap;
use std::f32::consts::TAU;
use std::ops::Range;

use pulsegate_diagnosis::rhythm::attributes::{Source, Targets};
use pulsegate_diagnosis::rhythm::scraps::{Kind, Scrap};
use pulsegate_diagnosis::rhythm::{RhythmModel, strain};
use pulsegate_diagnosis::statistics::quantile;
use pulsegate_diagnosis::{Cut, Series};
use pulsegate_ecg::noise::{Half, unit_noise};
use pulsegate_ecg::{Hertz, Recording};
use rand::distr::weighted::WeightedIndex;
use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rayon::prelude::*;

use super::Record;
use crate::Error;

/// The share of training's examples that are scraps.
const SCRAP_SHARE: f64 = 0.15;
/// Scraps that are made from the labelled records and from the other scraps: one for so many of those.
const EXERCISED_PERIOD: usize = 3;
const SYNTHETIC_FIBRILLATIONS: usize = 40;
const SYNTHETIC: &str = "synthetic";
/// Added to these classes' logits. Scraps show fibrillation far more often than a wearer does, and noise less often.
const CAUTION: [(&str, f32); 2] = [("A", -1.0), ("~", 1.5)];
/// Of the noise that is added, this share is a runner's steps, at these rates in hertz.
const STEPS_CHANCE: f64 = 0.3;
const CADENCE: Range<f32> = 1.6..3.2;

/// A scrap at the model's rate.
pub(super) struct Prepared {
    pub kind: Kind,
    pub series: Series,
    pub targets: Targets,
}

/// How an example is disturbed, from a labelled record's slight noise to one that hides every beat.
#[derive(Clone, Copy)]
pub(super) enum Disturbance {
    Slight,
    Worn,
    Running,
    Swamping,
}

impl Disturbance {
    /// The chance of noise, and the ratio of signal to noise in decibels.
    fn noise(self) -> (f64, Range<f32>) {
        match self {
            Disturbance::Slight => (0.1, 14.0..26.0),
            Disturbance::Worn => (0.5, 6.0..24.0),
            Disturbance::Running => (0.85, 3.0..20.0),
            Disturbance::Swamping => (1.0, -16.0..-6.0),
        }
    }
}

/// What KEEN learns from beside its labelled records. The default is nothing.
#[derive(Default)]
pub struct Field {
    pub(super) scraps: Vec<Prepared>,
    chances: Option<WeightedIndex<f64>>,
    /// At the model's rate, with unit power.
    noise: Vec<Vec<f32>>,
    /// The records that the scraps were cut from.
    pub(super) names: Vec<String>,
}

fn share_of(kind: Kind) -> f64 {
    match kind {
        Kind::Sinus => 0.24,
        Kind::Fibrillation | Kind::FibrillationWithEctopy => 0.16,
        Kind::Ectopic => 0.17,
        Kind::Exercise => 0.12,
        Kind::FastFibrillation => 0.05,
        _ => 0.1,
    }
}

/// Each kind gets its share, in which a record counts by the square root of its number of scraps.
fn chances(scraps: &[(String, Scrap)]) -> Vec<f64> {
    let (mut counts, mut totals) = (BTreeMap::<_, f64>::new(), BTreeMap::<_, f64>::new());
    for (name, scrap) in scraps {
        *counts.entry((scrap.kind, name)).or_default() += 1.0;
    }
    for ((kind, _), count) in &counts {
        *totals.entry(*kind).or_default() += count.sqrt();
    }
    let chance =
        |(name, Scrap { kind, .. }): &(String, Scrap)| share_of(*kind) / totals[kind] / counts[&(*kind, name)].sqrt();
    scraps.iter().map(chance).collect()
}

/// Exercise and ventricular beats made from the training records and the scraps, and ventricular fibrillation from nothing.
fn synthetic(records: &[Record], scraps: &[(String, Scrap)], rate: Hertz) -> Result<Vec<(String, Scrap)>, Error> {
    let of_record = |record: &Record| {
        let kind = [Kind::Sinus, Kind::Fibrillation].into_iter().find(|kind| kind.label() == record.label)?;
        Some((record.name.clone(), Scrap { kind, rate, millivolts: record.series.channels[0].clone() }))
    };
    let training = records.iter().filter(|record| !record.is_validation).step_by(EXERCISED_PERIOD);
    let resting =
        Vec::from_iter(training.filter_map(of_record).chain(scraps.iter().step_by(EXERCISED_PERIOD).cloned()));
    let strained = resting.par_iter().enumerate().map(|(n, (name, scrap))| {
        let rng = &mut ChaCha8Rng::seed_from_u64(n as u64);
        let is_given_ectopy = scrap.kind == Kind::Fibrillation || n % 4 == 0;
        let ectopic = if is_given_ectopy { strain::with_ventricular_beats(scrap, rng)? } else { None };
        Ok([strain::exercised(scrap, rng)?, ectopic].map(|scrap| Some((name.clone(), scrap?))))
    });
    let strained: Vec<[Option<(String, Scrap)>; 2]> = strained.collect::<Result<_, Error>>()?;
    let rng = &mut ChaCha8Rng::seed_from_u64(0);
    // As ten records, so that they weigh about as much as a database's real ones.
    let fibrillations = (0..10 * SYNTHETIC_FIBRILLATIONS)
        .map(|n| (format!("{SYNTHETIC} {}", n / SYNTHETIC_FIBRILLATIONS), strain::ventricular_fibrillation(rng)));
    Ok(strained.into_iter().flatten().flatten().chain(fibrillations).collect())
}

impl Field {
    /// From scraps with the names of their records, and records of noise, of which only the first halves are used. Either
    /// may be empty. Scraps need a model with the classes `N`, `A` and `O`, and bring synthetic ones with them.
    pub fn new(
        model: &RhythmModel,
        records: &[Record],
        mut scraps: Vec<(String, Scrap)>,
        noise: &[Recording],
    ) -> Result<Field, Error> {
        if scraps.is_empty() && noise.is_empty() {
            return Ok(Field::default());
        }
        if !model.sampling.is_ecg {
            return Err(Error::Options("--also and --noise are for a model of one lead of ECG".to_owned()));
        }
        let rate = Hertz::new(model.sampling.rate).map_err(pulsegate_diagnosis::Error::from)?;
        let mut names = Vec::from_iter(scraps.iter().map(|(name, _)| name.clone()));
        names.dedup();
        if !scraps.is_empty() {
            if !["N", "A", "O"].iter().all(|label| model.classes.iter().any(|class| class == label)) {
                let classes = model.classes.join(", ");
                return Err(Error::Options(format!(
                    "--also needs the classes N, A and O, but the labels are {classes}"
                )));
            }
            scraps.extend(synthetic(records, &scraps, rate)?);
        }
        let prepare = |(_, Scrap { kind, rate, millivolts }): &(String, Scrap)| {
            let targets = match model.attribute_source {
                Source::Waves => Targets::of_waves(millivolts, *rate, model.sampling.rate)?,
                _ => Targets::Whole(vec![f32::NAN; model.attributes.len()]),
            };
            Ok(Prepared { kind: *kind, series: Series::of_ecg(millivolts, *rate, &model.sampling)?, targets })
        };
        let unit = |noise: &Recording| {
            let noise = unit_noise(noise, Half::Training, rate).map_err(pulsegate_diagnosis::Error::from)?;
            Ok(Series::of_ecg(&noise, rate, &model.sampling)?.channels.remove(0))
        };
        Ok(Field {
            chances: WeightedIndex::new(chances(&scraps)).ok(),
            scraps: scraps.par_iter().map(prepare).collect::<Result<_, Error>>()?,
            noise: noise.iter().map(unit).collect::<Result<_, Error>>()?,
            names,
        })
    }

    /// What is added to each class's logit after training.
    pub(super) fn caution(&self, classes: &[String]) -> Vec<f32> {
        let offset = |class: &String| CAUTION.into_iter().find(|(name, _)| name == class && !self.scraps.is_empty());
        classes.iter().map(|class| offset(class).map_or(0.0, |(_, offset)| offset)).collect()
    }

    pub(super) fn has_noise(&self) -> bool {
        !self.noise.is_empty()
    }

    /// All that it holds, for a checkpoint's digest.
    pub(super) fn signals(&self) -> impl Iterator<Item = &Vec<f32>> {
        self.scraps.iter().flat_map(|scrap| &scrap.series.channels).chain(&self.noise)
    }

    /// A scrap to stand in for a labelled record, as often as their share says.
    pub(super) fn draw(&self, rng: &mut ChaCha8Rng) -> Option<usize> {
        let chances = self.chances.as_ref()?;
        rng.random_bool(SCRAP_SHARE).then(|| rng.sample(chances))
    }

    /// A cut of a series as a series of its own, with noise if it gets any.
    pub(super) fn disturbed(
        &self,
        (series, cut): (&Series, Cut),
        disturbance: Disturbance,
        rate: f64,
        rng: &mut ChaCha8Rng,
    ) -> Option<Series> {
        let (chance, decibels) = disturbance.noise();
        let noise = self.noise.choose(rng).filter(|_| rng.random_bool(chance))?;
        let mut values = Vec::from_iter(series.cut(0, cut));
        // As in the noise stress test, the signal's power is an eighth of the square of its height.
        let [low, high] = [0.005, 0.995].map(|share| quantile(values.iter().copied(), share));
        let scale = (high - low) / 8f32.sqrt() * 10f32.powf(-rng.random_range(decibels) / 20.0);
        let scale = if rng.random() { scale } else { -scale };
        let has_steps = !matches!(disturbance, Disturbance::Slight) && rng.random_bool(STEPS_CHANCE);
        let stride = TAU * rng.random_range(CADENCE) / rate as f32;
        let overtones = [1.0, 2.0, 3.0, 4.0].map(|n| (n, rng.random_range(0.0..1.2) / n, rng.random_range(0.0..TAU)));
        let recorded = noise.iter().cycle().skip(rng.random_range(0..noise.len()));
        for (n, (value, recorded)) in values.iter_mut().zip(recorded).enumerate() {
            let steps = || overtones.iter().map(|(k, size, shift)| size * (k * stride * n as f32 + shift).sin()).sum();
            *value += scale * if has_steps { f32::mul_add(0.6, *recorded, steps()) } else { *recorded };
        }
        Some(Series { channels: vec![values] })
    }
}
