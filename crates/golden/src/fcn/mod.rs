//! Stages `f` and `g`: ReNN's fully convolutional networks.
//!
//! [`Topology`] lays out the layers. [`Fcn`] streams frames through them; every layer sees zeros
//! before its start, and the input is extended with zeros after its end.

mod fixed;
mod float;
mod kernel;
mod planar;
mod screen;
mod topology;

pub use fixed::FixedDense;
pub use float::FloatDense;
pub(crate) use kernel::Kernel;
pub(crate) use planar::PlanarFcn;
pub use topology::{Layer, LayerKind, Source, Topology};

use crate::{Number, Stream};
use screen::Screen;

/// The channels that g takes: the signal, F and R. f takes the signal alone.
pub const G_INPUTS: usize = 3;

/// The zeros that follow the input are pushed this many frames at a time.
const FLUSH_FRAMES: usize = 16;

/// Where a run of [`Dense`] products reads and writes, in values.
#[derive(Clone, Copy)]
pub struct Run {
    /// How many windows to compute.
    pub count: usize,
    /// From the start of one window to that of the next.
    pub input_stride: usize,
    /// From one window's first output to the next window's.
    pub output_stride: usize,
}

/// A matrix applied to windows of interleaved frames, with bias and activation.
pub trait Dense: Send {
    /// What the inputs and outputs are held in.
    type Value: Number;

    /// Returns how many outputs saturated. `input` has one spare value after the last window.
    fn apply(&self, input: &[Self::Value], output: &mut [Self::Value], run: Run) -> u64;
}

/// Writes the first `count` of a group's results.
#[inline(always)]
fn store<T: Copy, const GROUP: usize>(outputs: &mut [T], results: [T; GROUP], count: usize) {
    // A constant length makes a copy one store.
    match count {
        1 => outputs[0] = results[0],
        _ if count == GROUP => outputs[..GROUP].copy_from_slice(&results),
        _ => outputs[..count].copy_from_slice(&results[..count]),
    }
}

/// The taps that feed each phase of a layer's output.
///
/// A deconvolution is a convolution over its input with a zero after each frame. Even outputs then
/// meet only the middle tap, and odd outputs only the outer two.
pub fn phases(kind: LayerKind) -> &'static [&'static [usize]] {
    match kind {
        LayerKind::Convolution => &[&[0, 1, 2]],
        LayerKind::Deconvolution => &[&[1], &[0, 2]],
        LayerKind::Output => &[&[0]],
        LayerKind::Pool => &[],
    }
}

struct LayerState<D: Dense> {
    layer: Layer,
    phases: Vec<D>,
    /// For each source, frames that still wait for their partner in the concatenation.
    waiting: Vec<Vec<D::Value>>,
    /// Concatenated frames, from the first that the next output needs.
    window: Vec<D::Value>,
    /// What the latest push produced.
    output: Vec<D::Value>,
}

impl<D: Dense> LayerState<D> {
    fn concatenate(&mut self) {
        if let [only] = &mut self.waiting[..] {
            return self.window.append(only);
        }
        let sources = || self.waiting.iter().zip(&self.layer.sources);
        let frames = sources().map(|(values, source)| values.len() / source.channels).min().unwrap_or(0);
        for frame in 0..frames {
            for (values, source) in sources() {
                self.window.extend_from_slice(&values[frame * source.channels..][..source.channels]);
            }
        }
        for (values, source) in self.waiting.iter_mut().zip(&self.layer.sources) {
            values.drain(..frames * source.channels);
        }
    }

    fn compute(&mut self) -> u64 {
        let (width, outputs) = (self.layer.inputs(), self.layer.outputs);
        let frames = self.window.len() / width;
        self.output.clear();
        if self.layer.kind == LayerKind::Pool {
            for pair in self.window.chunks_exact(2 * width) {
                let (first, second) = pair.split_at(width);
                self.output.extend(first.iter().zip(second).map(|(&a, &b)| if b > a { b } else { a }));
            }
            self.window.drain(..frames / 2 * 2 * width);
            return 0;
        }
        let span = phases(self.layer.kind).iter().map(|taps| taps.len()).max().unwrap_or(1);
        let count = (frames + 1).saturating_sub(span);
        if count == 0 {
            return 0;
        }
        let run = Run { count, input_stride: width, output_stride: self.phases.len() * outputs };
        self.output.resize(count * run.output_stride, D::Value::default());
        self.window.push(D::Value::default());
        let phases = self.phases.iter().enumerate();
        let saturations =
            phases.map(|(n, dense)| dense.apply(&self.window, &mut self.output[n * outputs..], run)).sum();
        self.window.pop();
        self.window.drain(..count * width);
        saturations
    }
}

/// A network that streams interleaved frames in, and one logit out for each frame.
pub struct Fcn<D: Dense> {
    inputs: usize,
    /// Brings each input value into the first layer's format.
    narrow: Box<dyn Fn(D::Value) -> D::Value + Send>,
    layers: Vec<LayerState<D>>,
    screen: Option<Screen<D::Value>>,
    /// Frames pushed whose output is still owed.
    owed: usize,
    saturations: u64,
}

impl<D: Dense> Fcn<D> {
    /// `dense` gets the index among the weighted layers, the layer, and the taps of one phase.
    fn new(
        topology: Topology,
        narrow: impl Fn(D::Value) -> D::Value + Send + 'static,
        dense: impl Fn(usize, &Layer, &[usize]) -> D,
    ) -> Self {
        let mut weighted = 0;
        let state = |layer: Layer| {
            let phases: Vec<D> = phases(layer.kind).iter().map(|taps| dense(weighted, &layer, taps)).collect();
            weighted += usize::from(!phases.is_empty());
            let padding = if layer.kind == LayerKind::Convolution { layer.inputs() } else { 0 };
            let (waiting, window) = (vec![Vec::new(); layer.sources.len()], vec![D::Value::default(); padding]);
            LayerState { layer, phases, waiting, window, output: Vec::new() }
        };
        let layers = topology.layers().into_iter().map(state).collect();
        Fcn { inputs: topology.inputs, narrow: Box::new(narrow), layers, screen: None, owed: 0, saturations: 0 }
    }

    /// The same behind its [screen](Topology::screen), as a cascade has it. Steps that do not pass get `lowest_logit`.
    pub fn screened(self, lowest_logit: D::Value) -> Self {
        Fcn { screen: Some(Screen::new(lowest_logit)), ..self }
    }

    /// Each layer with the frames that it produced during the latest push.
    pub fn latest_outputs(&self) -> impl Iterator<Item = (&Layer, &[D::Value])> {
        self.layers.iter().map(|state| (&state.layer, &state.output[..]))
    }

    fn advance(&mut self, input: &[D::Value], output: &mut Vec<D::Value>) {
        for index in 0..self.layers.len() {
            let (earlier, rest) = self.layers.split_at_mut(index);
            let state = &mut rest[0];
            for (waiting, source) in state.waiting.iter_mut().zip(&state.layer.sources) {
                match source.layer {
                    Some(layer) => waiting.extend_from_slice(&earlier[layer].output),
                    None => waiting.extend(input.iter().map(|&value| (self.narrow)(value))),
                }
            }
            state.concatenate();
            self.saturations += state.compute();
        }
        if let (Some(screen), [.., source, _, _, last]) = (&mut self.screen, &mut self.layers[..]) {
            screen.extend(source.output.iter().step_by(source.layer.outputs).map(|&value| value > D::Value::default()));
            screen.apply(&mut last.output);
        }
        let logits = self.layers.last().map_or(&[][..], |state| &state.output);
        let count = logits.len().min(self.owed);
        output.extend_from_slice(&logits[..count]);
        self.owed -= count;
    }
}

impl<D: Dense> Stream<D::Value> for Fcn<D> {
    fn push(&mut self, input: &[D::Value], output: &mut Vec<D::Value>) {
        self.owed += input.len() / self.inputs;
        self.advance(input, output);
    }

    fn finish(&mut self, output: &mut Vec<D::Value>) {
        while self.owed > 0 {
            self.advance(&vec![D::Value::default(); FLUSH_FRAMES * self.inputs], output);
        }
    }

    fn saturations(&self) -> u64 {
        self.saturations
    }
}
