//! Seeded random models, for checking one engine against another at sizes that nobody trained.

use rand::seq::{IndexedRandom, SliceRandom};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::*;
use crate::fcn::{Layer, LayerKind, Topology};
use crate::features::Feature;
use crate::monitor::MonitorSettings;
use crate::window::BEAT_SAMPLES;

impl Pipeline {
    /// [`Model::random`] with a monitor and recovery of any valid settings.
    pub fn random(seed: u64) -> Pipeline {
        let (model, rng) = (Model::random(seed), &mut ChaCha8Rng::seed_from_u64(!seed));
        let fast_decay_shift = rng.random_range(1..=model.gain.decay_shift);
        let recovery = RecoverySettings { fast_decay_shift, usual_shift: rng.random_range(2..=14) };
        let monitor = MonitorSettings {
            lead_off_below_microvolts: rng.random_range(0.1..10.0),
            unreadable_above_noise_share: rng.random_range(0.5..2.0),
            pause_seconds: rng.random_range(2.1..5.0),
            slow_below_per_minute: rng.random_range(30.0..80.0),
            slow_for_beats: rng.random_range(2..=24),
            fast_above_per_minute: rng.random_range(90.0..240.0),
            fast_for_beats: rng.random_range(2..=24),
            irregular_above_evidence: rng.random_range(-2.0..2.0),
            strip_seconds: rng.random_range(1.0..5.0),
            strip_every_seconds: rng.random_range(1.0..10.0),
            ..MonitorSettings::default()
        };
        Pipeline { model, rough: None, recovery: Some(recovery), monitor: Some(monitor) }
    }

    /// [`Pipeline::random`] as a [cascade](Detector::is_cascade).
    pub fn random_cascade(seed: u64) -> Pipeline {
        let mut pipeline = Pipeline::random(seed);
        pipeline.model.detector.g.clear();
        if let Some(quantized) = &mut pipeline.model.quantized {
            quantized.g.clear();
        }
        pipeline
    }
}

impl Model {
    /// A valid, quantised model that detects nothing meaningful. Its float and integer weights are unrelated.
    pub fn random(seed: u64) -> Model {
        let rng = &mut ChaCha8Rng::seed_from_u64(seed);
        let provenance = Provenance { command: "Model::random".to_owned(), seed, ..Provenance::default() };
        let detector = random_detector(rng, provenance.clone());
        let mut quantized = Quantized {
            provenance: provenance.clone(),
            weight_bits: rng.random_range(Quantized::WEIGHT_BITS),
            activation_bits: rng.random_range(Quantized::ACTIVATION_BITS),
            f: Vec::new(),
            g: Vec::new(),
        };
        quantized.f = random_fixed_network(rng, detector.f_topology(), &quantized);
        quantized.g = random_fixed_network(rng, detector.g_topology(), &quantized);
        let (taps, floor) = (2 * rng.random_range(1..16) + 1, rng.random_range(1..100));
        Model {
            hardware: HardwareSettings { lanes: rng.random_range(1..=detector.channels + 1) },
            filter: FilterSettings { high_pass_shift: rng.random_range(1..=10), taps: several(taps, || rng.random()) },
            gain: GainSettings {
                attack_shift: rng.random_range(0..=3),
                decay_shift: rng.random_range(3..=12),
                floor,
                initial: rng.random_range(floor..2000),
            },
            chain: random_chain(rng, provenance),
            detector,
            quantized: Some(quantized),
        }
    }
}

fn several<T>(count: usize, make: impl FnMut() -> T) -> Vec<T> {
    std::iter::repeat_with(make).take(count).collect()
}

fn random_detector(rng: &mut ChaCha8Rng, provenance: Provenance) -> Detector {
    let refractory_steps = rng.random_range(2..40);
    let mut detector = Detector {
        provenance,
        channels: rng.random_range(1..=10),
        depth: rng.random_range(Detector::DEPTHS),
        voter: VoterSettings {
            refractory_steps: rng.random_range(2..40),
            shortest_interval_steps: rng.random_range(1..40),
            longest_interval_steps: rng.random_range(100..=254),
            intervals_kept: rng.random_range(4..=15),
            look_ahead_steps: rng.random_range(16..600),
        },
        picker: PickerSettings {
            threshold: rng.random_range(-2.0..0.0),
            refractory_steps,
            refine_steps: rng.random_range(0..=(refractory_steps / 4).min(8)),
        },
        f: Vec::new(),
        g: Vec::new(),
    };
    let mut float_layer = |layer: Layer| {
        let columns = layer.taps() * layer.inputs();
        let mut values = |count, low: f32, high| several(count, || rng.random_range(low..high));
        let limit = (6.0 / columns as f32).sqrt();
        FloatLayer {
            weights: several(layer.outputs, || values(columns, -limit, limit)),
            bias: values(layer.outputs, 0.0, 0.2),
            norm: layer.has_norm.then(|| BatchNorm {
                gamma: values(layer.outputs, 0.5, 1.5),
                beta: values(layer.outputs, 0.0, 0.3),
                mean: values(layer.outputs, -0.2, 0.2),
                variance: values(layer.outputs, 0.5, 1.5),
            }),
            name: layer.name,
        }
    };
    detector.f = detector.f_topology().weighted_layers().into_iter().map(&mut float_layer).collect();
    detector.g = detector.g_topology().weighted_layers().into_iter().map(&mut float_layer).collect();
    detector
}

/// Shifts and biases are chosen to keep most activations between their limits, and some on them.
fn random_fixed_network(rng: &mut ChaCha8Rng, topology: Topology, widths: &Quantized) -> Vec<FixedLayer> {
    let highest = i8::MAX >> (8 - widths.weight_bits);
    let usual_activation = widths.activation_max() / 3;
    let layer = |layer: Layer| {
        let columns = layer.taps() * layer.inputs();
        let weights = several(layer.outputs, || several(columns, || rng.random_range(!highest..=highest)));
        let is_output = layer.kind == LayerKind::Output;
        let headroom = if is_output { widths.input_shift() + 1 } else { 0 };
        let shift = (u32::from(widths.weight_bits) - 2 + columns.ilog2() / 2).saturating_sub(headroom) as u8;
        let usual_input = if layer.sources[0].layer.is_some() { usual_activation } else { 0 };
        let bias = |row: &Vec<i8>| {
            let target = if is_output { 0 } else { usual_activation << shift };
            target - usual_input * row.iter().map(|&w| i32::from(w)).sum::<i32>() + rng.random_range(-3..=3)
        };
        FixedLayer {
            name: layer.name,
            shift,
            steps: vec![1.0; layer.outputs],
            bias: weights.iter().map(bias).collect(),
            weights,
        }
    };
    topology.weighted_layers().into_iter().map(layer).collect()
}

fn random_chain(rng: &mut ChaCha8Rng, provenance: Provenance) -> Chain {
    // Without those for wear, so that a seed keeps its model.
    let mut features = Vec::from_iter(Feature::all().filter(|one| one.has_hardware_form() && !one.is_for_wear()));
    features.shuffle(rng);
    features.truncate(rng.random_range(1..=16));
    let mut leaves = vec![1];
    let rules = several(rng.random_range(1..=Chain::MAX_RULES), || {
        let node = leaves.swap_remove(rng.random_range(0..leaves.len()));
        leaves.extend([2 * node, 2 * node + 1].into_iter().filter(|&child| child <= Chain::MAX_NODE));
        let terms = rng.random_range(1..=8);
        let chosen: Vec<Feature> = features.choose_multiple(rng, terms).copied().collect();
        Rule {
            node,
            sum: Sum(chosen.into_iter().map(|feature| Term { feature, subtracted: rng.random() }).collect()),
            abnormal_if: if rng.random() { Direction::Below } else { Direction::Above },
            threshold: rng.random_range(-2.0..2.0),
        }
    });
    Chain {
        provenance,
        rules,
        scales: features.into_iter().map(|feature| (feature, rng.random_range(-4.0..3.0f64).exp2())).collect(),
        component: several(BEAT_SAMPLES, || rng.random_range(-0.13..0.13)),
    }
}
