//! Turns float networks into integer ones.
//!
//! Batch norm is folded into the weights. Each hidden channel then gets its own step, from the largest
//! values it takes on the calibration records. ReLU commutes with scaling, so the steps fold into the
//! weights too, and the hardware needs only one shift per layer.

use ndarray::ArrayView2;
use pulsegate_ecg::Recording;
use pulsegate_golden::fcn::{Fcn, Layer, LayerKind, Topology};
use pulsegate_golden::model::{FixedLayer, FloatLayer, Provenance, Quantized};
use pulsegate_golden::{AsPipeline, Engine, Model, Peaks, QFormat, Stream, g_input};
use rayon::prelude::*;

use crate::renn::with_own_detector;
use crate::{Corpus, Error};

/// Ranges are taken over pieces of this many steps.
const PIECE: usize = 512;
/// The share of pieces in which a channel may saturate. The rare largest values are artefacts.
const SATURATING_PIECES: f64 = 0.002;

/// The widths of the integer networks. Both are 8 bits by default.
#[derive(Clone, Copy, Debug)]
pub struct QuantizeOptions {
    /// The bits of a signed weight, within [`Quantized::WEIGHT_BITS`].
    pub weight_bits: u8,
    /// The bits of an unsigned hidden activation, within [`Quantized::ACTIVATION_BITS`].
    pub activation_bits: u8,
}

impl Default for QuantizeOptions {
    fn default() -> Self {
        QuantizeOptions { weight_bits: 8, activation_bits: 8 }
    }
}

/// Returns the model with its `quantized` section made anew, calibrated on the training records.
pub fn quantize(pipeline: &impl AsPipeline, corpus: &Corpus, options: QuantizeOptions) -> Result<Model, Error> {
    let QuantizeOptions { weight_bits, activation_bits } = options;
    if !Quantized::WEIGHT_BITS.contains(&weight_bits) || !Quantized::ACTIVATION_BITS.contains(&activation_bits) {
        let (weights, activations) = (Quantized::WEIGHT_BITS, Quantized::ACTIVATION_BITS);
        return Err(Error::Options(format!(
            "weight bits must be in {weights:?}, and activation bits in {activations:?}"
        )));
    }
    let command = format!("pulsegate quantize DATA --weight-bits {weight_bits} --activation-bits {activation_bits}");
    let provenance = Provenance { validation: Vec::new(), ..corpus.provenance(command, 0) };
    let mut quantized = Quantized { provenance, weight_bits, activation_bits, f: Vec::new(), g: Vec::new() };

    let (model, running) = (pipeline.model(), with_own_detector(pipeline.model().clone(), pipeline));
    let detector = &model.detector;
    let observe = |recording: &Recording| {
        let trace = Engine::float(&running, Peaks::Detected)?.run(&recording.millivolts);
        let f = Observation::of(detector.f_topology(), &detector.f, &trace.gain);
        let g = || Observation::of(detector.g_topology(), &detector.g, &g_input(trace.gain, &trace.voter));
        Ok((f, if detector.is_cascade() { Observation(Vec::new()) } else { g() }))
    };
    let (f_seen, g_seen): (Vec<_>, Vec<_>) = corpus.training.par_iter().map(observe).collect::<Result<_, Error>>()?;

    let input_step = |format: QFormat| format.step() * f64::from(1 << quantized.input_shift());
    let [level, probability] = [QFormat::LEVEL, QFormat::PROBABILITY].map(input_step);
    let g_steps = [level, probability, probability];
    if detector.has_shared_weights() {
        // One set of steps must serve both jobs.
        let seen: Vec<Observation> = f_seen.into_iter().chain(g_seen).collect();
        quantized.g = quantize_network(detector.g_topology(), &detector.g, &g_steps, &seen, &quantized);
        quantized.f = Quantized::f_within(&quantized.g);
    } else {
        quantized.f = quantize_network(detector.f_topology(), &detector.f, &[level], &f_seen, &quantized);
        if !detector.is_cascade() {
            quantized.g = quantize_network(detector.g_topology(), &detector.g, &g_steps, &g_seen, &quantized);
        }
    }
    let model = Model { quantized: Some(quantized), ..model.clone() };
    model.validate()?;
    Ok(model)
}

/// What one channel did on one record.
#[derive(Clone, Default)]
struct ChannelRecord {
    /// The largest value in each piece.
    maxima: Vec<f32>,
    sum: f64,
    count: u64,
}

/// For each layer, for each of its channels.
struct Observation(Vec<Vec<ChannelRecord>>);

impl Observation {
    fn of(topology: Topology, layers: &[FloatLayer], frames: &[f32]) -> Observation {
        let mut seen: Vec<_> =
            topology.layers().iter().map(|layer| vec![ChannelRecord::default(); layer.outputs]).collect();
        let mut network = Fcn::float(topology, layers);
        for piece in frames.chunks(PIECE * topology.inputs) {
            network.push(piece, &mut Vec::new());
            for (channels, (layer, outputs)) in seen.iter_mut().zip(network.latest_outputs()) {
                let by_frame = ArrayView2::from_shape((outputs.len() / layer.outputs, layer.outputs), outputs)
                    .expect("a layer gives whole frames");
                for (record, channel) in channels.iter_mut().zip(by_frame.columns()) {
                    let values = channel.iter().copied();
                    record.maxima.push(values.clone().fold(0.0, f32::max));
                    record.count += values.len() as u64;
                    record.sum += f64::from(values.sum::<f32>());
                }
            }
        }
        Observation(seen)
    }
}

/// The range that a channel needs, and its mean.
fn range_and_mean(observations: &[Observation], layer: usize, channel: usize) -> (f64, f64) {
    let records = || observations.iter().map(|observation| &observation.0[layer][channel]);
    let mut maxima: Vec<f32> = records().flat_map(|record| record.maxima.iter().copied()).collect();
    maxima.sort_by(|a, b| b.total_cmp(a));
    let range = maxima.get((maxima.len() as f64 * SATURATING_PIECES) as usize).copied().unwrap_or(0.0);
    let count: u64 = records().map(|record| record.count).sum();
    (range.into(), records().map(|record| record.sum).sum::<f64>() / count.max(1) as f64)
}

/// A channel as the next layer meets it.
#[derive(Clone, Copy)]
struct Channel {
    /// The real value of its lowest bit.
    step: f64,
    /// Its mean on the calibration records, in steps.
    mean: f64,
}

fn quantize_network(
    topology: Topology,
    layers: &[FloatLayer],
    input_steps: &[f64],
    observations: &[Observation],
    widths: &Quantized,
) -> Vec<FixedLayer> {
    let input: Vec<Channel> = input_steps.iter().map(|&step| Channel { step, mean: 0.0 }).collect();
    let mut channels: Vec<Vec<Channel>> = Vec::new();
    let mut fixed_layers = Vec::new();
    for (index, layer) in topology.layers().iter().enumerate() {
        let sources = layer.sources.iter().flat_map(|source| source.layer.map_or(&input, |n| &channels[n]));
        let sources: Vec<Channel> = sources.copied().collect();
        let (ranges, means): (Vec<f64>, Vec<f64>) =
            (0..layer.outputs).map(|n| range_and_mean(observations, index, n)).unzip();
        let steps: Vec<f64> = if layer.kind == LayerKind::Pool {
            sources.iter().map(|channel| channel.step).collect()
        } else {
            let (fixed, steps) = quantize_layer(layer, &layers[fixed_layers.len()], &sources, &ranges, widths);
            fixed_layers.push(fixed);
            steps
        };
        channels.push(steps.into_iter().zip(means).map(|(step, mean)| Channel { step, mean: mean / step }).collect());
    }
    fixed_layers
}

/// Returns the layer, and the step of each of its outputs.
fn quantize_layer(
    layer: &Layer,
    float: &FloatLayer,
    inputs: &[Channel],
    ranges: &[f64],
    widths: &Quantized,
) -> (FixedLayer, Vec<f64>) {
    let highest = f64::from(i8::MAX >> (8 - widths.weight_bits));
    let affine = float.norm.as_ref().map_or(vec![(1.0, 0.0); layer.outputs], |norm| norm.affine());
    // Each row is now what one step of each input adds to the real output.
    let fold = |(row, &(factor, _)): (&Vec<f32>, &(f32, f32))| -> Vec<f64> {
        row.iter().zip(inputs.iter().cycle()).map(|(&weight, input)| f64::from(weight * factor) * input.step).collect()
    };
    let rows: Vec<Vec<f64>> = float.weights.iter().zip(&affine).map(fold).collect();

    // A longer shift gives finer weights, but a row whose weights then overflow must take a coarser step.
    let steps_for = |shift: u8| -> Vec<f64> {
        let step = |(row, range): (&Vec<f64>, &f64)| match layer.kind {
            LayerKind::Output => QFormat::LOGIT.step(),
            _ => {
                let largest_weight = row.iter().fold(1e-12, |largest, weight| weight.abs().max(largest));
                (range / f64::from(widths.activation_max())).max(largest_weight * f64::from(1 << shift) / highest)
            }
        };
        rows.iter().zip(ranges).map(step).collect()
    };
    let code = |weight: f64, unit: f64| (weight / unit).round().clamp(-highest - 1.0, highest);
    // The squared error of the outputs, each relative to its range, for inputs that vary by a tenth of theirs.
    let error = |shift: u8| -> f64 {
        let spread = f64::from(widths.activation_max()) / 10.0;
        let row_error = |((row, step), range): ((&Vec<f64>, f64), &f64)| {
            let unit = step / f64::from(1 << shift);
            let from_weights: f64 =
                row.iter().map(|&weight| ((code(weight, unit) * unit - weight) * spread).powi(2)).sum();
            if *range > 0.0 || layer.kind == LayerKind::Output {
                (from_weights + step * step / 12.0) / range.max(1e-3).powi(2)
            } else {
                0.0
            }
        };
        rows.iter().zip(steps_for(shift)).zip(ranges).map(row_error).sum()
    };
    let shift = (0..=Quantized::MAX_SHIFT).min_by(|&a, &b| error(a).total_cmp(&error(b))).unwrap_or(0);
    let steps = steps_for(shift);

    let (mut weights, mut bias) = (Vec::new(), Vec::new());
    // A deconvolution's taps each meet a zero half of the time.
    let duty = if layer.kind == LayerKind::Deconvolution { 0.5 } else { 1.0 };
    for (output, row) in rows.iter().enumerate() {
        let unit = steps[output] / f64::from(1 << shift);
        let codes: Vec<f64> = row.iter().map(|&weight| code(weight, unit)).collect();
        // The bias takes up what rounding the weights does to the mean output.
        let drift =
            row.iter().zip(&codes).zip(inputs.iter().cycle()).map(|((w, code), input)| (w / unit - code) * input.mean);
        let (factor, offset) = affine[output];
        let real_bias = f64::from(float.bias[output] * factor + offset) / unit + duty * drift.sum::<f64>();
        // Below this a hidden output is zero for every input, so more would only widen the accumulator.
        let never_active = -codes.iter().map(|code| code.abs()).sum::<f64>() * f64::from(widths.activation_max());
        bias.push(if layer.kind == LayerKind::Output { real_bias } else { real_bias.max(never_active) }.round() as i32);
        weights.push(codes.into_iter().map(|code| code as i8).collect());
    }
    let fixed = FixedLayer {
        name: layer.name.clone(),
        shift,
        steps: steps.iter().map(|&step| step as f32).collect(),
        weights,
        bias,
    };
    (fixed, steps)
}
