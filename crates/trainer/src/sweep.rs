//! Every combination of some sizes, each scored on the patients set aside.

use std::collections::BTreeSet;

use pulsegate_ecg::score::Score;
use pulsegate_ecg::{LabelledBeat, Recording};
use pulsegate_golden::model::{Chain, Detector, Quantized};
use pulsegate_golden::{AsPipeline, Engine, Model, Peaks, Pipeline, QFormat};
use rayon::prelude::*;

use crate::chain::{self, Recipe};
use crate::renn::{self, FineTuning, Trainer};
use crate::{Corpus, Error, QuantizeOptions, quantize};

/// The sizes whose every combination a sweep tries. Each list needs at least one value.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Grid {
    /// The channels of the detector. A number other than the base model's trains a new one.
    pub channels: Vec<u8>,
    /// The widths of a weight, in bits.
    pub weight_bits: Vec<u8>,
    /// The widths of a hidden activation, in bits.
    pub activation_bits: Vec<u8>,
    /// The multipliers of the network engine. More than a detector's channels count as that many.
    pub lanes: Vec<u8>,
    /// The limits on a chain's number of rules.
    pub max_rules: Vec<usize>,
    seed: u64,
    rounds: u32,
    fine_tuning_rounds: u32,
}

impl Grid {
    /// With every list empty. `rounds` are for each new detector.
    pub fn new(seed: u64, rounds: u32, fine_tuning_rounds: u32) -> Grid {
        let (channels, weight_bits, activation_bits, lanes, max_rules) = Default::default();
        Grid { channels, weight_bits, activation_bits, lanes, max_rules, seed, rounds, fine_tuning_rounds }
    }
}

/// One combination of sizes, trained and scored.
#[non_exhaustive]
pub struct Candidate {
    /// The quantised model.
    pub model: Model,
    /// The fixed engine's score, pooled over the patients set aside.
    pub validation: Score,
}

impl Candidate {
    /// The mean of the F1 scores of R peaks and of abnormal beats.
    pub fn score(&self) -> f64 {
        (self.validation.peaks.f1().unwrap_or(0.0) + self.validation.abnormal.f1().unwrap_or(0.0)) / 2.0
    }
}

fn distinct<T: Copy + Ord + std::fmt::Debug>(
    name: &str,
    values: &[T],
    range: std::ops::RangeInclusive<T>,
) -> Result<BTreeSet<T>, Error> {
    match !values.is_empty() && values.iter().all(|value| range.contains(value)) {
        true => Ok(values.iter().copied().collect()),
        false => Err(Error::Options(format!("{name} must be in {range:?}"))),
    }
}

/// The fixed engine's score, pooled over recordings at 250 Hz.
pub fn score(model: &impl AsPipeline, recordings: &[Recording]) -> Result<Score, Error> {
    let model = &Pipeline::around(model.model().clone(), model);
    let score = |recording: &Recording| {
        let events =
            Engine::fixed(model, Peaks::Detected)?.run(&QFormat::INPUT.digitise(&recording.millivolts, &mut 0)).events;
        let found: Vec<_> =
            events.iter().map(|event| LabelledBeat { sample: event.sample, abnormal: event.is_abnormal() }).collect();
        Ok(Score::outside(&recording.flutter, &recording.beats, &found, recording.rate))
    };
    let mut pooled = Score::default();
    for score in recordings.par_iter().map(score).collect::<Result<Vec<_>, Error>>()? {
        pooled += score;
    }
    Ok(pooled)
}

/// Trains and scores every combination of the grid, which gives at least one candidate. Chains are mined without the
/// patients set aside. `on_step` hears of each phase.
pub fn sweep(
    pipeline: &impl AsPipeline,
    corpus: &Corpus,
    noise: &[Recording],
    grid: &Grid,
    on_step: impl Fn(&str),
) -> Result<Vec<Candidate>, Error> {
    let (base, within) = (pipeline.model(), |model: &Model| Pipeline::around(model.clone(), pipeline));
    let all_channels = distinct("channels", &grid.channels, Detector::CHANNELS)?;
    let all_weight_bits = distinct("weight bits", &grid.weight_bits, Quantized::WEIGHT_BITS)?;
    let all_activation_bits = distinct("activation bits", &grid.activation_bits, Quantized::ACTIVATION_BITS)?;
    let all_lanes = distinct("lanes", &grid.lanes, 1..=32)?;
    let teaching = Corpus { training: corpus.training.clone(), validation: Vec::new(), withheld: Vec::new() };
    let chain_noise = if pipeline.monitor().is_some() { noise } else { &[] };
    let mut chains: Vec<Chain> = Vec::new();
    for max_rules in distinct("chain sizes", &grid.max_rules, 1..=Chain::MAX_RULES)? {
        on_step(&format!("mining a chain of at most {max_rules} rules"));
        let options = chain::Options { seed: grid.seed, max_rules, ..chain::Options::new(Recipe::Default) };
        let mined = chain::mine_with_noise(pipeline, &teaching, chain_noise, &options, |_| ())?.model.chain;
        chains.extend(chains.iter().all(|known| known.rules != mined.rules).then_some(mined));
    }

    let mut candidates = Vec::new();
    for channels in all_channels {
        let detector = if channels == base.detector.channels {
            base.clone()
        } else {
            on_step(&format!("training a detector of {channels} channels"));
            let options = renn::Options {
                channels,
                depth: base.detector.depth,
                seed: grid.seed,
                rounds: grid.rounds,
                batches_per_round: 200,
            };
            let trainer = Trainer::new(pipeline, corpus, noise, options)?;
            match (base.detector.is_cascade(), base.detector.has_shared_weights()) {
                (true, _) => trainer.for_cascade(false)?,
                (false, true) => trainer.with_shared_weights(),
                (false, false) => trainer,
            }
            .run(|_| Ok::<_, Error>(()))?
        };
        // Lanes beyond the channels would stand idle.
        let useful_lanes: BTreeSet<u8> = all_lanes.iter().map(|&lanes| lanes.min(channels)).collect();
        for (&weight_bits, &activation_bits) in
            all_weight_bits.iter().flat_map(|w| all_activation_bits.iter().map(move |a| (w, a)))
        {
            on_step(&format!("{channels} channels, {weight_bits}-bit weights, {activation_bits}-bit activations"));
            let mut model = quantize(&within(&detector), corpus, QuantizeOptions { weight_bits, activation_bits })?;
            if grid.fine_tuning_rounds > 0 {
                model = renn::fine_tune(
                    &within(&model),
                    corpus,
                    noise,
                    FineTuning { rounds: grid.fine_tuning_rounds, seed: grid.seed, sparsity: 0.0 },
                    || (),
                )?;
            }
            for chain in &chains {
                model.chain.clone_from(chain);
                let validation = score(&within(&model), &corpus.validation)?;
                for &lanes in &useful_lanes {
                    model.hardware.lanes = lanes;
                    candidates.push(Candidate { model: model.clone(), validation });
                }
            }
        }
    }
    Ok(candidates)
}
