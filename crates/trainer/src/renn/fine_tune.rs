//! Trains a quantised network's integer weights directly.
//!
//! Each weight has a real shadow, in units of its lowest bit. The forward pass rounds the shadows and every
//! activation as the hardware does, and the gradient passes straight through the rounding.

use pulsegate_ecg::Recording;
use pulsegate_golden::fcn::Topology;
use pulsegate_golden::model::{FixedLayer, FloatLayer, Quantized};
use pulsegate_golden::{AsPipeline, Model, QFormat};
use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;

use super::examples::{BATCH, CROP, Example, Examples, Frontend, Patient, batch_loss};
use super::network::{Activation, Network, parameters};
use super::screen::Screen;
use super::tune::choose_picker;
use super::{UNVOTED_CHANCE, augment, with_own_detector};
use crate::adam::{Adam, schedule};
use crate::{Corpus, Error};

const BATCHES_PER_ROUND: u32 = 200;
/// As a share of the largest weight.
const PEAK_LEARNING_RATE: f32 = 2e-3;
/// What an activation costs at a sparsity of 1, beside the mean loss of a step.
const ACTIVITY_COST: f32 = 2e-5;

/// How long and how the integer weights are trained.
#[derive(Clone, Copy, Debug)]
pub struct FineTuning {
    /// The rounds of training, each of 200 batches for each network.
    pub rounds: u32,
    /// The seed of every example.
    pub seed: u64,
    /// How hard to drive activations to zero, which the hardware skips. At 1 it costs little accuracy.
    pub sparsity: f32,
}

struct Tuner {
    /// The shifts and steps, which stay.
    layers: Vec<FixedLayer>,
    shadows: Vec<FloatLayer>,
    network: Network,
    adam: Adam,
    highest_weight: f32,
    /// The hardware loads a bias one weight's width at a time. This fills the words that a product would.
    highest_bias: f32,
    /// A bias's shadow counts in these, a usual activation, so that it learns as fast as a weight.
    bias_unit: f32,
    /// For each input channel, its codes in a unit.
    input_scales: Vec<f32>,
    input_divisor: f32,
}

impl Tuner {
    fn new(topology: Topology, layers: &[FixedLayer], widths: &Quantized, sparsity: f32) -> Tuner {
        let bias_unit = widths.activation_max() as f32 / 4.0;
        let shadow = |layer: &FixedLayer| FloatLayer {
            name: layer.name.clone(),
            weights: layer.weights.iter().map(|row| row.iter().map(|&weight| weight.into()).collect()).collect(),
            bias: layer.bias.iter().map(|&bias| bias as f32 / bias_unit).collect(),
            norm: None,
        };
        let mut shadows: Vec<FloatLayer> = layers.iter().map(shadow).collect();
        let formats = [QFormat::LEVEL, QFormat::PROBABILITY, QFormat::PROBABILITY];
        let mut network = Network::new(topology, Activation::Codes(widths.activation_max() as f32));
        network.activity_cost = sparsity * ACTIVITY_COST / (BATCH * CROP) as f32;
        let bias_bits = (widths.weight_bits + widths.activation_bits - 1).next_multiple_of(widths.weight_bits);
        Tuner {
            highest_bias: 2f32.powi(i32::from(bias_bits) - 1) - 1.0,
            layers: layers.to_vec(),
            network,
            adam: Adam::new(parameters(&mut shadows).count()),
            shadows,
            highest_weight: f32::from(i8::MAX >> (8 - widths.weight_bits)),
            bias_unit,
            input_scales: formats[..topology.inputs].iter().map(|format| format.step().recip() as f32).collect(),
            input_divisor: (1 << widths.input_shift()) as f32,
        }
    }

    fn rounded(&self) -> Vec<FixedLayer> {
        let round = |(layer, shadow): (&FixedLayer, &FloatLayer)| FixedLayer {
            weights: shadow.weights.iter().map(|row| row.iter().map(|weight| weight.round() as i8).collect()).collect(),
            bias: shadow.bias.iter().map(|bias| (bias * self.bias_unit).round() as i32).collect(),
            ..layer.clone()
        };
        self.layers.iter().zip(&self.shadows).map(round).collect()
    }

    /// What each layer's sums are multiplied by: into codes, or for the last into a real logit.
    fn units(&self) -> impl Iterator<Item = f32> + use<> {
        let mut units: Vec<f32> = self.layers.iter().map(|layer| 0.5f32.powi(layer.shift.into())).collect();
        if let Some(unit) = units.last_mut() {
            *unit *= QFormat::LOGIT.step() as f32;
        }
        units.into_iter()
    }

    fn step(&mut self, batch: &[Example], learning_rate: f32) -> f32 {
        let code =
            |(value, scale): (&f32, &f32)| ((value * scale).round().clamp(-127.0, 127.0) / self.input_divisor).floor();
        let digitised = |example: &Example| Example {
            frames: example.frames.iter().zip(self.input_scales.iter().cycle()).map(code).collect(),
            goals: Vec::new(),
        };
        let inputs: Vec<Example> = batch.iter().map(digitised).collect();
        let mut effective = self.shadows.clone();
        for (layer, unit) in effective.iter_mut().zip(self.units()) {
            for weight in layer.weights.iter_mut().flatten() {
                *weight = weight.round() * unit;
            }
            for bias in &mut layer.bias {
                *bias *= self.bias_unit * unit;
            }
        }
        let (loss, by_logits) = batch_loss(self.network.forward(&effective, &inputs), batch);
        // Adam divides out each parameter's scale, so the gradient by its effective value serves for its shadow.
        let mut gradients = self.network.backward(&effective, &by_logits);
        let directions = self.adam.directions(parameters(&mut gradients).map(|slope| *slope));
        let rate = learning_rate * self.highest_weight;
        for (shadow, direction) in parameters(&mut self.shadows).zip(directions) {
            *shadow += rate * direction;
        }
        let weights = self.shadows.iter_mut().flat_map(|layer| layer.weights.iter_mut().flatten());
        for weight in weights {
            *weight = weight.clamp(-self.highest_weight - 1.4, self.highest_weight + 0.4);
        }
        for (shadow, layer) in self.shadows.iter_mut().zip(&self.layers) {
            // Room is left for the rounding, which is loaded with the bias.
            let limit = (self.highest_bias - f32::from(layer.shift).exp2() / 2.0).max(0.0) / self.bias_unit;
            for bias in &mut shadow.bias {
                *bias = bias.clamp(-limit, limit);
            }
        }
        loss
    }
}

/// Returns the model with its integer weights trained on the training records, and its picker chosen for them. The
/// float weights stay, so `eval` still shows what fixed point costs. `on_round` hears of each finished round.
pub fn fine_tune(
    pipeline: &impl AsPipeline,
    corpus: &Corpus,
    noise: &[Recording],
    FineTuning { rounds, seed, sparsity }: FineTuning,
    on_round: impl Fn(),
) -> Result<Model, Error> {
    if !(0.0..=10.0).contains(&sparsity) {
        return Err(Error::Options(format!("the sparsity is {sparsity}, but must be from 0 to 10")));
    }
    let (model, mut base) = (pipeline.model(), with_own_detector(pipeline.model().clone(), pipeline));
    let (detector, mut quantized) = (&model.detector, model.require_quantized()?.clone());
    let noise = noise.iter().map(augment::training_noise).collect::<Result<Vec<_>, _>>()?;
    let patients: Vec<Patient<'_>> = corpus.training.iter().map(|recording| Patient::new(recording, model)).collect();
    let is_shared = detector.has_shared_weights();
    let for_g = Frontend {
        base: &base,
        f: Some((detector.f_topology(), &detector.f)),
        unvoted_chance: if is_shared { UNVOTED_CHANCE } else { 0.0 },
        is_cascade: detector.is_cascade(),
    };
    let mut f = (!is_shared).then(|| Tuner::new(detector.f_topology(), &quantized.f, &quantized, sparsity));
    let mut g = (!detector.is_cascade()).then(|| Tuner::new(detector.g_topology(), &quantized.g, &quantized, sparsity));
    if let (Some(f), None) = (&mut f, &g) {
        // No pool lies after the screen, so it is as far from the end among the weighted layers.
        let step = quantized.f[quantized.f.len() - 4].steps[0];
        f.network.screen = Some(Screen::in_codes(detector.f_topology().screen(), step));
    }
    let (for_f, rng) = (Frontend { f: None, ..for_g }, &mut ChaCha8Rng::seed_from_u64(seed));
    for round in 0..rounds {
        for (tuner, frontend) in f.iter_mut().map(|f| (f, &for_f)).chain(g.iter_mut().map(|g| (g, &for_g))) {
            let examples = Examples::draw(&patients, &noise, frontend, BATCHES_PER_ROUND, rng);
            for (index, batch) in (0u32..).zip(examples.batches()) {
                let progress = (f64::from(round) + f64::from(index) / f64::from(BATCHES_PER_ROUND)) / f64::from(rounds);
                if !tuner.step(batch, PEAK_LEARNING_RATE * schedule(progress)).is_finite() {
                    return Err(Error::Diverged);
                }
            }
        }
        on_round();
    }
    quantized.g = g.map_or_else(Vec::new, |g| g.rounded());
    quantized.f = f.map_or_else(|| Quantized::f_within(&quantized.g), |f| f.rounded());
    let with_noise = if noise.is_empty() { "" } else { " --noise NOISE" };
    quantized.provenance.command += &format!(" --fine-tune {rounds}{with_noise} --sparsity {sparsity} --seed {seed}");
    quantized.provenance.seed = seed;
    base.model.quantized = Some(quantized);
    base.model.detector.picker = choose_picker(&base, &corpus.validation, &noise)?;
    Ok(base.model)
}
