//! The weights of f and g, in float and in integers.

use ndarray::{Array3, ArrayView3};
use serde::{Deserialize, Serialize};

use super::{Check, PickerSettings, Provenance, VoterSettings, require, within};
use crate::QFormat;
use crate::fcn::{G_INPUTS, Layer, LayerKind, Topology};

/// The R-peak detector as trained: the paper's ReNN, or without `g` a [cascade](Detector::is_cascade).
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Detector {
    /// How the networks were trained.
    pub provenance: Provenance,
    /// The channels of each hidden layer, within [`Detector::CHANNELS`].
    pub channels: u8,
    /// The number of pools.
    pub depth: u8,
    /// How the rhythm votes between the two networks.
    pub voter: VoterSettings,
    /// How peaks are taken from the last network's output.
    pub picker: PickerSettings,
    /// The first network, which sees the signal alone, in the order of [`Topology::weighted_layers`].
    pub f: Vec<FloatLayer>,
    /// The second network, which also sees the voter's output, in the same order. A cascade has none.
    pub g: Vec<FloatLayer>,
}

/// The trained numbers of one layer.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct FloatLayer {
    /// The [`Layer::name`] of its place in the network.
    pub name: String,
    /// One row per output: every input of the earliest tap, then of the next.
    pub weights: Vec<Vec<f32>>,
    /// What is added to each output's sum.
    pub bias: Vec<f32>,
    /// The batch norm after the sums, in the layers that have one.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub norm: Option<BatchNorm>,
}

/// Turns each channel's sum `x` into `gamma · (x - mean) / √(variance + ε) + beta`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct BatchNorm {
    /// Each channel's learnt factor.
    pub gamma: Vec<f32>,
    /// Each channel's learnt offset.
    pub beta: Vec<f32>,
    /// Each channel's running mean in training.
    pub mean: Vec<f32>,
    /// Each channel's running variance in training, which is never negative.
    pub variance: Vec<f32>,
}

impl BatchNorm {
    /// The ε that keeps a constant channel from dividing by zero.
    pub const EPSILON: f32 = 1e-5;

    /// The factor and offset that it amounts to, for each channel.
    pub fn affine(&self) -> Vec<(f32, f32)> {
        let channel = |n: usize| {
            let factor = self.gamma[n] / (self.variance[n] + Self::EPSILON).sqrt();
            (factor, self.beta[n] - self.mean[n] * factor)
        };
        (0..self.gamma.len()).map(channel).collect()
    }
}

/// f and g in integers, with batch norm folded in.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Quantized {
    /// How the networks were quantised and fine-tuned.
    pub provenance: Provenance,
    /// The width of a signed weight, within [`Quantized::WEIGHT_BITS`].
    pub weight_bits: u8,
    /// Hidden activations are unsigned at this width. Inputs are signed, and cut to it.
    pub activation_bits: u8,
    /// The layers of [`Detector::f`] in integers.
    pub f: Vec<FixedLayer>,
    /// The layers of [`Detector::g`] in integers.
    pub g: Vec<FixedLayer>,
}

/// One layer in integers, as the hardware holds it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct FixedLayer {
    /// The [`Layer::name`] of its place in the network.
    pub name: String,
    /// Sums are rounded and shifted right by this.
    pub shift: u8,
    /// The real value of each output's lowest bit. For the reader: no engine needs it.
    pub steps: Vec<f32>,
    /// Laid out as in [`FloatLayer`].
    pub weights: Vec<Vec<i8>>,
    /// What is added to each output's sum, before the shift.
    pub bias: Vec<i32>,
}

impl FixedLayer {
    /// A copy of the weights with outputs, taps and inputs as its axes, or `None` if they do not fit `layer`.
    pub fn kernel(&self, layer: &Layer) -> Option<Array3<i8>> {
        kernel(&self.weights, layer)
    }

    /// Replaces the weights with an array by output, tap and input. [`Model::validate`](super::Model::validate) says
    /// whether they fit.
    pub fn set_kernel(&mut self, kernel: ArrayView3<'_, i8>) {
        self.weights = rows(kernel);
    }

    /// What an output's accumulator starts from: its bias, and half of the bit that the shift keeps.
    pub fn start(&self, output: usize) -> i64 {
        i64::from(self.bias[output]) + (1 << self.shift >> 1)
    }
}

impl Detector {
    /// The channels that a hidden layer may have.
    pub const CHANNELS: std::ops::RangeInclusive<u8> = 1..=32;
    /// The numbers of pools that a network may have.
    pub const DEPTHS: std::ops::RangeInclusive<u8> = 1..=5;

    /// Whether it is a cascade, which has no second network. One channel of f [screens](Topology::screen) the steps
    /// for its last layers, and [`Pace`](crate::voter::Pace) takes the place of the voter and g.
    pub fn is_cascade(&self) -> bool {
        self.g.is_empty()
    }

    /// The longest interval, in steps, that a cascade's period follows. Its count of steps must stay under 255.
    pub fn longest_paced_interval(&self) -> u8 {
        self.voter.longest_interval_steps.min(u8::MAX - 1 - self.picker.refractory_steps)
    }

    /// The shape of the first network, which has one input.
    pub fn f_topology(&self) -> Topology {
        Topology { inputs: 1, channels: self.channels.into(), depth: self.depth.into() }
    }

    /// The shape of the second network, which has [`G_INPUTS`] inputs.
    pub fn g_topology(&self) -> Topology {
        Topology { inputs: G_INPUTS, ..self.f_topology() }
    }

    /// The f that `g` is when F and R are zero.
    pub fn f_within(g: &[FloatLayer]) -> Vec<FloatLayer> {
        let mut f = g.to_vec();
        if let Some(first) = f.first_mut() {
            keep_signal_weights(&mut first.weights);
        }
        f
    }

    /// Whether f and g are one network, as [`Detector::f_within`] describes.
    pub fn has_shared_weights(&self) -> bool {
        self.f == Detector::f_within(&self.g)
    }

    /// The multiply-accumulates of f and g together, on average, for each step. A cascade's leave out the layers
    /// behind its screen, which run at few steps.
    pub fn macs_per_step(&self) -> f64 {
        let macs = |layer: Layer| {
            // Each of a deconvolution's taps serves every second output.
            let period = (1 + u32::from(layer.kind == LayerKind::Deconvolution)) << layer.level;
            (layer.taps() * layer.inputs() * layer.outputs) as f64 / f64::from(period)
        };
        if self.is_cascade() {
            return self.f_topology().layers().into_iter().take(self.f_topology().screen() + 1).map(macs).sum();
        }
        [self.f_topology(), self.g_topology()].iter().flat_map(Topology::layers).map(macs).sum()
    }

    pub(super) fn validate(&self) -> Check {
        within("detector.channels", self.channels, Self::CHANNELS)?;
        within("detector.depth", self.depth, Self::DEPTHS)?;
        self.voter.validate()?;
        self.picker.validate()?;
        check_network("detector.f", self.f_topology(), &self.f, FloatLayer::check)?;
        if self.is_cascade() {
            return Ok(());
        }
        check_network("detector.g", self.g_topology(), &self.g, FloatLayer::check)
    }
}

fn keep_signal_weights<W: Copy>(rows: &mut [Vec<W>]) {
    for row in rows {
        *row = row.iter().copied().step_by(G_INPUTS).collect();
    }
}

/// Rows of weights by output, tap and input, if they have the shape of `layer`.
fn kernel<W: Copy>(rows: &[Vec<W>], layer: &Layer) -> Option<Array3<W>> {
    check_shape(layer, &layer.name, rows, layer.outputs).ok()?;
    Array3::from_shape_vec((layer.outputs, layer.taps(), layer.inputs()), rows.concat()).ok()
}

fn rows<W: Copy>(kernel: ArrayView3<'_, W>) -> Vec<Vec<W>> {
    kernel.outer_iter().map(|output| output.iter().copied().collect()).collect()
}

impl FloatLayer {
    /// A copy of the weights with outputs, taps and inputs as its axes, or `None` if they do not fit `layer`.
    pub fn kernel(&self, layer: &Layer) -> Option<Array3<f32>> {
        kernel(&self.weights, layer)
    }

    /// Replaces the weights with an array by output, tap and input. [`FloatLayer::check`] says whether they fit.
    pub fn set_kernel(&mut self, kernel: ArrayView3<'_, f32>) {
        self.weights = rows(kernel);
    }

    /// Whether these weights have the shape of `layer`, and are all finite.
    pub fn check(&self, layer: &Layer) -> Result<(), String> {
        check_shape(layer, &self.name, &self.weights, self.bias.len())?;
        let needs = if layer.has_norm { "needs a" } else { "takes no" };
        require(self.norm.is_some() == layer.has_norm, || format!("it {needs} batch norm"))?;
        let norm = self.norm.iter().flat_map(|norm| [&norm.gamma, &norm.beta, &norm.mean, &norm.variance]);
        require(norm.clone().all(|values| values.len() == layer.outputs), || {
            "its batch norm has the wrong length".into()
        })?;
        let is_sane = norm.chain(&self.weights).chain([&self.bias]).flatten().all(|value| value.is_finite());
        let has_variance = self.norm.iter().flat_map(|norm| &norm.variance).all(|&variance| variance >= 0.0);
        require(is_sane && has_variance, || "it holds a value that is not finite, or a negative variance".into())
    }
}

impl Quantized {
    /// The widths that a weight may have, with its sign.
    pub const WEIGHT_BITS: std::ops::RangeInclusive<u8> = 2..=8;
    /// The widths that a hidden activation may have.
    pub const ACTIVATION_BITS: std::ops::RangeInclusive<u8> = 4..=8;
    /// The longest [`FixedLayer::shift`], in bits.
    pub const MAX_SHIFT: u8 = 20;

    /// The f that `g` is when F and R are zero.
    pub fn f_within(g: &[FixedLayer]) -> Vec<FixedLayer> {
        let mut f = g.to_vec();
        if let Some(first) = f.first_mut() {
            keep_signal_weights(&mut first.weights);
        }
        f
    }

    /// The code at which a hidden activation saturates.
    pub fn activation_max(&self) -> i32 {
        (1 << self.activation_bits) - 1
    }

    /// The low bits that a network's inputs lose.
    pub fn input_shift(&self) -> u32 {
        QFormat::LEVEL.bits - u32::from(self.activation_bits)
    }

    /// The width of accumulator that no input can overflow at any point of any sum.
    ///
    /// Each term is bounded by its weight and the range of its input, and zero lies in every range,
    /// so partial sums stay within the bounds of the whole.
    pub fn accumulator_bits(&self) -> u32 {
        let mut widest = 1;
        for (index, layer) in [&self.f, &self.g].into_iter().flat_map(|layers| layers.iter().enumerate()) {
            let half = 1i64 << (self.activation_bits - 1);
            let inputs = if index == 0 { [-half, half - 1] } else { [0, self.activation_max().into()] };
            for (output, row) in layer.weights.iter().enumerate() {
                for extreme in [i64::min, i64::max] {
                    let terms =
                        row.iter().map(|&weight| extreme(inputs[0] * i64::from(weight), inputs[1] * i64::from(weight)));
                    let bound = layer.start(output) + terms.sum::<i64>();
                    widest = widest.max(65 - bound.max(!bound).leading_zeros());
                }
            }
        }
        widest
    }

    pub(super) fn validate(&self, detector: &Detector) -> Check {
        within("quantized.weight_bits", self.weight_bits, Self::WEIGHT_BITS)?;
        within("quantized.activation_bits", self.activation_bits, Self::ACTIVATION_BITS)?;
        let highest = i8::MAX >> (8 - self.weight_bits);
        let check = |fixed: &FixedLayer, layer: &Layer| {
            check_shape(layer, &fixed.name, &fixed.weights, fixed.bias.len())?;
            require(fixed.steps.len() == layer.outputs, || format!("it needs {} steps", layer.outputs))?;
            within("its shift", fixed.shift, 0..=Self::MAX_SHIFT)?;
            fixed.weights.iter().flatten().try_for_each(|&weight| within("a weight", weight, !highest..=highest))
        };
        check_network("quantized.f", detector.f_topology(), &self.f, check)?;
        if detector.is_cascade() {
            require(self.g.is_empty(), || "quantized.g has layers, but detector.g has none".into())?;
        } else {
            check_network("quantized.g", detector.g_topology(), &self.g, check)?;
        }
        within("the accumulator width that the quantized weights need", self.accumulator_bits(), 1..=32)
    }
}

fn check_network<L>(path: &str, topology: Topology, layers: &[L], check: impl Fn(&L, &Layer) -> Check) -> Check {
    let expected = topology.weighted_layers();
    require(layers.len() == expected.len(), || {
        format!("{path} has {} layers, but a depth of {} needs {}", layers.len(), topology.depth, expected.len())
    })?;
    let located =
        |(stored, layer): (&L, &Layer)| check(stored, layer).map_err(|e| format!("{path}, layer {}: {e}", layer.name));
    layers.iter().zip(&expected).try_for_each(located)
}

fn check_shape<W>(layer: &Layer, name: &str, weights: &[Vec<W>], biases: usize) -> Check {
    require(name == layer.name, || format!("an unsupported layer '{}' stands in its place", name.escape_debug()))?;
    let (rows, columns) = (layer.outputs, layer.taps() * layer.inputs());
    require(weights.len() == rows && biases == rows && weights.iter().all(|row| row.len() == columns), || {
        format!("it needs {rows} rows of {columns} weights, and a bias for each row")
    })
}
