//! A batch through the network, and the gradient of its loss back.
//!
//! The networks are so narrow that a tensor library spends most of its time between its kernels, so the
//! gradient is written out. The tests hold it to finite differences, and the forward pass to the float engine.

use multiversion::multiversion;
use pulsegate_golden::fcn::{Layer, LayerKind, Source, Topology, phases};
use pulsegate_golden::model::{BatchNorm, FloatLayer};

use super::examples::{BATCH, CROP, Example};
use super::lanes::{Frames, Lanes, Pairing, Signal, correlate, outer};
use super::screen::Screen;

/// The learnt values of the layers, in a fixed order.
pub fn parameters(layers: &mut [FloatLayer]) -> impl Iterator<Item = &mut f32> {
    layers.iter_mut().flat_map(|layer| {
        let norm = layer.norm.iter_mut().flat_map(|norm| norm.gamma.iter_mut().chain(&mut norm.beta));
        layer.weights.iter_mut().flatten().chain(&mut layer.bias).chain(norm)
    })
}

/// What a hidden layer does with its sums.
#[derive(Clone, Copy, PartialEq)]
pub enum Activation {
    Relu,
    /// Rounds to a whole number from 0 to this, as the hardware does. The gradient ignores the rounding.
    Codes(f32),
}

/// Each channel's mean and variance over a batch.
pub type Statistics = (Vec<f32>, Vec<f32>);

/// What one layer keeps from the forward pass for the backward one.
struct Kept {
    layer: Layer,
    output: Signal,
    /// Of the loss, first by `output` and then by the layer's sums.
    gradient: Signal,
    /// The sums with zero mean and unit variance, if there is a batch norm.
    normalised: Vec<Lanes>,
    statistics: Option<Statistics>,
}

pub struct Network {
    input: Signal,
    layers: Vec<Kept>,
    activation: Activation,
    /// The loss also holds this times `ln(1 + a)` for each hidden activation `a`, which drives small ones to zero.
    pub activity_cost: f32,
    /// With this the loss also holds that of the screen.
    pub screen: Option<Screen>,
}

/// For each phase of a layer: its taps, and which frames of a source meet which of the output.
fn pairings(layer: &Layer, source_frames: usize) -> impl Iterator<Item = (&'static [usize], Pairing)> {
    let (all, first) = (phases(layer.kind), usize::from(layer.kind != LayerKind::Convolution));
    all.iter().enumerate().map(move |(phase, &taps)| {
        let (windows, partners) = (Frames { first, stride: 1 }, Frames { first: 1 + phase, stride: all.len() });
        (taps, Pairing { count: source_frames, taps: taps.len(), windows, partners })
    })
}

/// Each source, with where its channels start among a tap's weights.
fn sources(layer: &Layer) -> impl Iterator<Item = (Source, usize)> {
    layer.sources.iter().scan(0, |first, &source| Some((source, std::mem::replace(first, *first + source.channels))))
}

impl Network {
    pub fn new(topology: Topology, activation: Activation) -> Network {
        let kept = |layer: Layer| {
            let output = Signal::zeros(layer.outputs, CROP >> layer.level);
            Kept { layer, gradient: output.clone(), output, normalised: Vec::new(), statistics: None }
        };
        let layers = topology.layers().into_iter().map(kept).collect();
        Network { input: Signal::zeros(topology.inputs, CROP), layers, activation, activity_cost: 0.0, screen: None }
    }

    /// The logits of a full batch, step by step.
    pub fn forward(&mut self, layers: &[FloatLayer], batch: &[Example]) -> &[Lanes] {
        assert_eq!(batch.len(), BATCH, "examples are drawn in whole batches");
        for (lane, example) in batch.iter().enumerate() {
            for (lanes, &value) in self.input.values_mut().iter_mut().zip(&example.frames) {
                lanes.0[lane] = value;
            }
        }
        let mut weighted = layers.iter();
        for index in 0..self.layers.len() {
            let (earlier, rest) = self.layers.split_at_mut(index);
            let Kept { layer, output, normalised, statistics, .. } = &mut rest[0];
            let signal = |source: Source| source.layer.map_or(&self.input, |n| &earlier[n].output);
            if layer.kind == LayerKind::Pool {
                pool(signal(layer.sources[0]), output);
                continue;
            }
            let FloatLayer { weights, bias, norm, .. } = weighted.next().expect("the layers fit the topology");
            fill(output, bias);
            for (source, first) in sources(layer) {
                for (taps, pairing) in pairings(layer, signal(source).frames) {
                    let column = |k: usize| taps[k / source.channels] * layer.inputs() + first + k % source.channels;
                    correlate(signal(source), pairing, &|output, k| weights[output][column(k)], output);
                }
            }
            *statistics = norm.as_ref().map(|norm| normalise(output, norm, normalised));
            if let Some(screen) = self.screen.as_mut().filter(|screen| screen.layer == index) {
                screen.keep(output);
            }
            if layer.kind != LayerKind::Output {
                activate(output, self.activation);
            }
        }
        self.layers.last().map_or(&[], |kept| kept.output.values())
    }

    /// The latest batch's, at each batch norm.
    pub fn statistics(&self) -> impl Iterator<Item = &Statistics> {
        self.layers.iter().filter_map(|kept| kept.statistics.as_ref())
    }

    /// From the gradient by the latest logits, the gradient by every parameter, in the shape of `layers`.
    pub fn backward(&mut self, layers: &[FloatLayer], by_logits: &[Lanes]) -> Vec<FloatLayer> {
        for kept in &mut self.layers {
            kept.gradient.values_mut().fill(Lanes::default());
        }
        if let Some(kept) = self.layers.last_mut() {
            kept.gradient.values_mut().copy_from_slice(by_logits);
        }
        let mut gradients = layers.to_vec();
        let mut weighted = layers.iter().zip(&mut gradients).rev();
        for index in (0..self.layers.len()).rev() {
            let (earlier, rest) = self.layers.split_at_mut(index);
            let (Kept { layer, output, gradient, normalised, statistics }, later) =
                rest.split_first_mut().expect("the index is that of a layer");
            if let (LayerKind::Pool, Some(n)) = (layer.kind, layer.sources[0].layer) {
                let Kept { output: input, gradient: by_input, .. } = &mut earlier[n];
                unpool(input, gradient, by_input);
                continue;
            }
            let (values, found) = weighted.next().expect("the layers fit the topology");
            if layer.kind != LayerKind::Output {
                deactivate(output, gradient, self.activation, self.activity_cost);
            }
            if let (Some(screen), Some(last)) =
                (self.screen.as_ref().filter(|screen| screen.layer == index), later.last())
            {
                screen.add_gradient(last.output.values(), gradient);
            }
            if let (Some(norm), Some((_, variance)), Some(found)) = (&values.norm, &statistics, &mut found.norm) {
                denormalise(gradient, normalised, norm, variance, found);
            }
            found.bias = channel_sums(gradient.values(), None, layer.outputs);
            for (source, first) in sources(layer) {
                let input = source.layer.map_or(&self.input, |n| &earlier[n].output);
                for (taps, pairing) in pairings(layer, input.frames) {
                    let column = |k: usize| taps[k / source.channels] * layer.inputs() + first + k % source.channels;
                    outer(input, pairing, gradient, &mut |output, k, sum| found.weights[output][column(k)] = sum);
                }
                let Some(by_input) = source.layer.map(|n| &mut earlier[n].gradient) else { continue };
                // An input frame reaches the output frames around it through the taps in reverse.
                let (taps, stride) = (layer.taps(), gradient.frames / by_input.frames);
                let (windows, partners) = (Frames { first: 1 - taps / 2, stride }, Frames { first: 1, stride: 1 });
                let weight = |channel: usize, k: usize| {
                    values.weights[k % layer.outputs][(taps - 1 - k / layer.outputs) * layer.inputs() + first + channel]
                };
                correlate(gradient, Pairing { count: by_input.frames, taps, windows, partners }, &weight, by_input);
            }
        }
        gradients
    }
}

#[multiversion(targets("x86_64+avx512f+fma", "x86_64+avx2+fma"))]
fn fill(signal: &mut Signal, frame: &[f32]) {
    for values in signal.values_mut().chunks_exact_mut(frame.len()) {
        for (lanes, &value) in values.iter_mut().zip(frame) {
            *lanes = Lanes::splat(value);
        }
    }
}

#[multiversion(targets("x86_64+avx512f+fma", "x86_64+avx2+fma"))]
fn pool(input: &Signal, output: &mut Signal) {
    let width = input.channels;
    for (frame, pair) in output.values_mut().chunks_exact_mut(width).zip(input.values().chunks_exact(2 * width)) {
        for (n, value) in frame.iter_mut().enumerate() {
            *value = pair[n].zip(pair[width + n], |first, second| if second > first { second } else { first });
        }
    }
}

#[multiversion(targets("x86_64+avx512f+fma", "x86_64+avx2+fma"))]
fn unpool(input: &Signal, by_output: &Signal, by_input: &mut Signal) {
    let width = input.channels;
    let pairs = input.values().chunks_exact(2 * width).zip(by_input.values_mut().chunks_exact_mut(2 * width));
    for ((pair, by_pair), frame) in pairs.zip(by_output.values().chunks_exact(width)) {
        for (n, by_larger) in frame.iter().enumerate() {
            let is_second = pair[n].zip(pair[width + n], |first, second| if second > first { 1.0 } else { 0.0 });
            by_pair[n].add_product(by_larger, &is_second.map(|is_second| 1.0 - is_second));
            by_pair[width + n].add_product(by_larger, &is_second);
        }
    }
}

#[multiversion(targets("x86_64+avx512f+fma", "x86_64+avx2+fma"))]
fn activate(signal: &mut Signal, activation: Activation) {
    for value in signal.values_mut() {
        *value = value.map(|sum| if sum > 0.0 { sum } else { 0.0 });
        if let Activation::Codes(highest) = activation {
            *value = value.map(|sum| if sum < highest { sum + 0.5 } else { highest }.floor());
        }
    }
}

#[multiversion(targets("x86_64+avx512f+fma", "x86_64+avx2+fma"))]
fn deactivate(output: &Signal, gradient: &mut Signal, activation: Activation, activity_cost: f32) {
    let highest = if let Activation::Codes(highest) = activation { highest } else { f32::INFINITY };
    for (gradient, &value) in gradient.values_mut().iter_mut().zip(output.values()) {
        *gradient = gradient.zip(value, |gradient, value| {
            if (value > 0.0) & (value < highest) { gradient + activity_cost / (1.0 + value) } else { 0.0 }
        });
    }
}

/// Each channel's sum over the batch, of `values` or of their products with `factors`.
#[multiversion(targets("x86_64+avx512f+fma", "x86_64+avx2+fma"))]
fn channel_sums(values: &[Lanes], factors: Option<&[Lanes]>, channels: usize) -> Vec<f32> {
    let mut sums = vec![Lanes::default(); channels];
    for (index, frame) in values.chunks_exact(channels).enumerate() {
        for (channel, (sum, value)) in sums.iter_mut().zip(frame).enumerate() {
            sum.add_product(value, &factors.map_or(Lanes::splat(1.0), |factors| factors[index * channels + channel]));
        }
    }
    sums.into_iter().map(Lanes::total).collect()
}

fn inverse_deviations(variance: &[f32]) -> Vec<f32> {
    variance.iter().map(|variance| (variance + BatchNorm::EPSILON).sqrt().recip()).collect()
}

#[multiversion(targets("x86_64+avx512f+fma", "x86_64+avx2+fma"))]
fn normalise(sums: &mut Signal, norm: &BatchNorm, normalised: &mut Vec<Lanes>) -> Statistics {
    let (channels, count) = (sums.channels, (sums.frames * BATCH) as f32);
    let mean: Vec<f32> = channel_sums(sums.values(), None, channels).iter().map(|sum| sum / count).collect();
    let squares = channel_sums(sums.values(), Some(sums.values()), channels);
    let variance: Vec<f32> =
        squares.iter().zip(&mean).map(|(sum, mean)| (sum / count - mean * mean).max(0.0)).collect();
    let scales = inverse_deviations(&variance);
    normalised.resize(sums.values().len(), Lanes::default());
    for (frame, kept) in sums.values_mut().chunks_exact_mut(channels).zip(normalised.chunks_exact_mut(channels)) {
        for n in 0..channels {
            let (mean, scale, gamma, beta) = (mean[n], scales[n], norm.gamma[n], norm.beta[n]);
            kept[n] = frame[n].map(|sum| (sum - mean) * scale);
            frame[n] = kept[n].map(|value| value * gamma + beta);
        }
    }
    (mean, variance)
}

/// Turns the gradient by a batch norm's outputs into that by its inputs. Its own goes to `found`.
#[multiversion(targets("x86_64+avx512f+fma", "x86_64+avx2+fma"))]
fn denormalise(gradient: &mut Signal, normalised: &[Lanes], norm: &BatchNorm, variance: &[f32], found: &mut BatchNorm) {
    let (channels, share) = (gradient.channels, ((gradient.frames * BATCH) as f32).recip());
    found.beta = channel_sums(gradient.values(), None, channels);
    found.gamma = channel_sums(gradient.values(), Some(normalised), channels);
    let scales = inverse_deviations(variance);
    for (frame, kept) in gradient.values_mut().chunks_exact_mut(channels).zip(normalised.chunks_exact(channels)) {
        for n in 0..channels {
            let (scale, mean, slope) = (norm.gamma[n] * scales[n], found.beta[n] * share, found.gamma[n] * share);
            frame[n] = frame[n].zip(kept[n], |gradient, value| scale * (gradient - mean - value * slope));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use pulsegate_golden::fcn::Fcn;
    use pulsegate_golden::{Model, Stream};
    use rand::{Rng, SeedableRng};

    fn case(seed: u64) -> (Topology, Vec<FloatLayer>, Vec<Example>) {
        let (detector, mut rng) = (Model::random(seed).detector, rand_chacha::ChaCha8Rng::seed_from_u64(seed));
        let mut example =
            |_| Example { frames: (0..3 * CROP).map(|_| rng.random_range(-1.0..1.0)).collect(), goals: Vec::new() };
        (detector.g_topology(), detector.g, (0..BATCH).map(&mut example).collect())
    }

    #[test]
    fn the_float_engine_computes_what_is_trained() {
        for seed in 0..6 {
            let (topology, mut layers, batch) = case(seed);
            let mut network = Network::new(topology, Activation::Relu);
            let logits: Vec<f32> = network.forward(&layers, &batch).iter().map(|lanes| lanes.0[5]).collect();
            for (norm, statistics) in layers.iter_mut().filter_map(|l| l.norm.as_mut()).zip(network.statistics()) {
                (norm.mean, norm.variance) = statistics.clone();
            }
            let streamed = Fcn::float(topology, &layers).run(&batch[5].frames);
            // At the end training pads every layer with zeros, and the engine only the input.
            let trained = &logits[..CROP - 200];
            assert_eq!(streamed.len(), CROP);
            let worst = trained.iter().zip(streamed).map(|(a, b)| (a - b).abs()).max_by(f32::total_cmp).unwrap();
            assert!(worst < 1e-3, "seed {seed}: {worst}");
            assert!(trained.iter().any(|logit| (logit - trained[0]).abs() > 0.01));
        }
    }

    #[test]
    fn a_step_along_each_layers_gradient_changes_the_loss_by_its_length() {
        for seed in 0..6 {
            let (topology, layers, batch) = case(seed);
            let mut network = Network::new(topology, Activation::Relu);
            // The loss is half the sum of the squared logits, so they are their own gradient.
            let logits = network.forward(&layers, &batch).to_vec();
            let mut gradients = network.backward(&layers, &logits);
            for index in 0..layers.len() {
                let direction: Vec<f32> = parameters(&mut gradients[index..=index]).map(|value| *value).collect();
                let length = direction.iter().map(|x| x * x).sum::<f32>().sqrt();
                let [ahead, behind] = [2e-3, -2e-3].map(|step| {
                    let mut moved = layers.clone();
                    for (x, d) in parameters(&mut moved[index..=index]).zip(&direction) {
                        *x += step * d / length;
                    }
                    let logits = network.forward(&moved, &batch).iter().flat_map(|lanes| lanes.0);
                    logits.map(|logit| f64::from(logit).powi(2) / 2.0).sum::<f64>()
                });
                let ratio = (ahead - behind) / 4e-3 / f64::from(length);
                assert!((0.95..1.05).contains(&ratio), "seed {seed}, {}: {ratio}", layers[index].name);
            }
        }
    }
}
