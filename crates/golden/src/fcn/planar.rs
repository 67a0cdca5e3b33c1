//! The fixed-point networks at speed: the same bits as [`Fcn::fixed`](super::Fcn::fixed), many frames at a time.
//!
//! A signal is kept in planes, each of which holds four channels as the bytes of a word, frame after frame. One
//! instruction then multiplies a run of frames by four weights and adds the products, with no shuffling.

use ndarray::s;

use super::kernel::{Block, GROUP, Kernel, WIDEST, Weights};
use super::screen::Screen;
use super::{Layer, LayerKind, Topology, phases};
use crate::model::{FixedLayer, Quantized};
use crate::{QFormat, Stream};

/// Input frames taken at once, so that the planes stay in the cache.
const CHUNK: usize = 1024;
/// More than the longest skip waits, and room for a block that runs past the end.
const SPARE_FRAMES: usize = 208 + 2 * WIDEST;
const HAS_ROOM: &str = "the planes have room for a block";
/// Channels in a word.
const BYTES: usize = 4;
/// Inputs are signed, so they are stored this much too high; the biases make up for it.
const INPUT_OFFSET: i32 = 128;

/// A layer's recent frames, or the input's. Frame `n` lies at `n + 1 - dropped` in each plane, after a frame of zeros.
#[derive(Clone, Copy)]
struct Planes {
    start: usize,
    count: usize,
    stride: usize,
    frames: usize,
    dropped: usize,
}

impl Planes {
    /// Where the frame before frame `n` lies in the first plane.
    fn before(&self, n: usize) -> usize {
        self.start + n - self.dropped
    }
}

/// The outputs of one phase of a layer that are computed together.
struct Group {
    /// Bias and rounding.
    start: [i32; GROUP],
    /// For each plane and tap that is read: the source, the place from the frame before, and the weights.
    terms: Vec<(usize, usize, Weights)>,
    is_narrow: bool,
}

impl Group {
    /// `firsts` are where, in each source, the frame before the block's first lies.
    #[inline(always)]
    fn sums<const N: usize, const OUTPUTS: usize>(
        &self,
        values: &[i32],
        firsts: [usize; 2],
        block: impl Block<N>,
    ) -> [[i32; N]; OUTPUTS] {
        let mut sums = [[0; N]; OUTPUTS];
        let words = |source: usize, place: usize| {
            *values.array_windows().nth(firsts[source & 1].wrapping_add(place)).expect(HAS_ROOM)
        };
        if self.is_narrow {
            for (source, place, weights) in &self.terms {
                block.add_narrow(&mut sums, words(*source, *place), weights);
            }
            for (sums, start) in sums.iter_mut().zip(&self.start) {
                *sums = block.widen(*sums, start);
            }
        } else {
            for (sums, start) in sums.iter_mut().zip(&self.start) {
                *sums = [*start; N];
            }
            for (source, place, weights) in &self.terms {
                block.add_products(&mut sums, words(*source, *place), weights);
            }
        }
        sums
    }
}

struct Step {
    kind: LayerKind,
    sources: Vec<usize>,
    phases: Vec<Vec<Group>>,
    shift: u8,
}

pub struct PlanarFcn {
    kernel: Kernel,
    inputs: usize,
    input_shift: u32,
    activation_max: i32,
    /// The input's, and then each step's.
    signals: Vec<Planes>,
    steps: Vec<Step>,
    values: Vec<i32>,
    screen: Option<Screen<i16>>,
    /// Frames pushed whose output is still owed.
    owed: usize,
    saturations: u64,
}

fn groups(layer: &Layer, fixed: &FixedLayer, taps: &[usize], strides: &[usize], quantized: &Quantized) -> Vec<Group> {
    let kernel = fixed.kernel(layer).expect("the layers fit the topology");
    let group = |first_output: usize| {
        let outputs: [_; GROUP] = std::array::from_fn(|n| Some(first_output + n).filter(|&n| n < layer.outputs));
        let mut start = outputs.map(|output| output.map_or(0, |output| fixed.start(output) as i32));
        let (mut terms, mut first_input) = (Vec::new(), 0);
        for (index, source) in layer.sources.iter().enumerate() {
            let of_source = kernel.slice(s![.., .., first_input..first_input + source.channels]);
            for (frame, &tap) in (usize::from(layer.kind != LayerKind::Convolution)..).zip(taps) {
                for plane in 0..source.channels.div_ceil(BYTES) {
                    let weights: [[i8; BYTES]; GROUP] = outputs.map(|output| {
                        std::array::from_fn(|n| {
                            output.and_then(|output| of_source.get([output, tap, BYTES * plane + n])).map_or(0, |&w| w)
                        })
                    });
                    for (start, weights) in start.iter_mut().zip(weights).filter(|_| source.layer.is_none()) {
                        *start = start.wrapping_sub(INPUT_OFFSET * weights.map(i32::from).iter().sum::<i32>());
                    }
                    terms.push((index, plane * strides[index] + frame, Weights::new(weights)));
                }
            }
            first_input += source.channels;
        }
        let highest = if layer.sources[0].layer.is_none() { u8::MAX.into() } else { quantized.activation_max() };
        Group { start, is_narrow: Weights::fit_halves(terms.iter().map(|term| &term.2), highest), terms }
    };
    (0..layer.outputs).step_by(GROUP).map(group).collect()
}

impl PlanarFcn {
    /// `layers` must fit `topology`, as they do in a valid model.
    pub fn new(topology: Topology, quantized: &Quantized, layers: &[FixedLayer], kernel: Kernel) -> PlanarFcn {
        let (mut signals, mut end, mut weighted) = (Vec::<Planes>::new(), 0, layers.iter());
        let mut planes = |channels: usize, level: usize| {
            let (count, stride) = (channels.div_ceil(BYTES), (CHUNK >> level) + SPARE_FRAMES);
            end += count * stride;
            Planes { start: end - count * stride, count, stride, frames: 0, dropped: 0 }
        };
        signals.push(planes(topology.inputs, 0));
        let mut steps = Vec::new();
        for layer in topology.layers() {
            let sources: Vec<usize> = layer.sources.iter().map(|source| source.layer.map_or(0, |n| n + 1)).collect();
            let strides: Vec<usize> = sources.iter().map(|&source| signals[source].stride).collect();
            let fixed = (layer.kind != LayerKind::Pool).then(|| weighted.next()).flatten();
            let phase = |taps: &&[usize]| Some(groups(&layer, fixed?, taps, &strides, quantized));
            let phases = phases(layer.kind).iter().filter_map(phase).collect();
            steps.push(Step { kind: layer.kind, sources, phases, shift: fixed.map_or(0, |fixed| fixed.shift) });
            signals.push(planes(layer.outputs, layer.level));
        }
        let mut values = vec![0; end];
        values[..signals[0].count * signals[0].stride].fill(i32::from_le_bytes([INPUT_OFFSET as u8; BYTES]));
        PlanarFcn {
            kernel,
            inputs: topology.inputs,
            input_shift: quantized.input_shift(),
            activation_max: quantized.activation_max(),
            signals,
            steps,
            values,
            screen: None,
            owed: 0,
            saturations: 0,
        }
    }

    /// The same behind its screen, as a cascade has it.
    pub fn screened(self) -> PlanarFcn {
        PlanarFcn { screen: Some(Screen::new(QFormat::LOGIT.min() as i16)), ..self }
    }

    fn advance(&mut self, input: &[i16], output: &mut Vec<i16>) {
        for chunk in input.chunks(CHUNK * self.inputs) {
            self.kernel.run(self, chunk, output);
        }
    }

    /// Takes at most [`CHUNK`] frames.
    #[inline(always)]
    pub(super) fn take<const N: usize>(&mut self, input: &[i16], output: &mut Vec<i16>, block: impl Block<N>) {
        match self.inputs {
            1 => self.store_input(input, 1),
            3 => self.store_input(input, 3),
            inputs => self.store_input(input, inputs),
        }
        let given = self.signals[self.steps.len()].frames;
        for index in 0..self.steps.len() {
            let step = &self.steps[index];
            let known = step.sources.iter().map(|&source| self.signals[source].frames).min().unwrap_or(0);
            let frames = match step.kind {
                LayerKind::Convolution => known.saturating_sub(1),
                LayerKind::Deconvolution => 2 * known.saturating_sub(1),
                LayerKind::Pool => known / 2,
                LayerKind::Output => known,
            };
            match step.kind {
                LayerKind::Pool => self.pool(index, frames, block),
                LayerKind::Output => self.convolve::<N, 1>(index, frames, block),
                _ => self.convolve::<N, GROUP>(index, frames, block),
            }
            let planes = &mut self.signals[index + 1];
            if let Some(screen) = self.screen.as_mut().filter(|_| index + 4 == self.steps.len()) {
                let words = &self.values[planes.before(planes.frames) + 1..][..frames - planes.frames];
                screen.extend(words.iter().map(|word| word & 0xff != 0));
            }
            planes.frames = frames;
        }
        let logits = self.signals[self.steps.len()];
        let count = (logits.frames - given).min(self.owed);
        output.extend(self.values[logits.before(given) + 1..][..count].iter().map(|&logit| logit as i16));
        if let Some(screen) = &mut self.screen {
            let first = output.len() - count;
            screen.apply(&mut output[first..]);
        }
        self.owed -= count;
        self.drop_used_frames();
    }

    #[inline(always)]
    fn store_input(&mut self, input: &[i16], channels: usize) {
        let (planes, shift) = (&mut self.signals[0], self.input_shift);
        for plane in 0..channels.div_ceil(BYTES) {
            let places = &mut self.values[planes.before(planes.frames) + 1 + plane * planes.stride..];
            for (place, frame) in places.iter_mut().zip(input.chunks_exact(channels)) {
                let mut word = 0;
                for (n, &value) in frame[BYTES * plane..].iter().take(BYTES).enumerate() {
                    word |= (i32::from(value).wrapping_shr(shift).wrapping_add(INPUT_OFFSET) & 0xff)
                        .wrapping_shl(8 * n as u32);
                }
                *place = word;
            }
        }
        planes.frames += input.len() / channels;
    }

    /// Here and below, a block may run past the last frame. What lies there is never used.
    #[inline(always)]
    fn pool<const N: usize>(&mut self, index: usize, frames: usize, block: impl Block<N>) {
        let (source, target) = (self.signals[self.steps[index].sources[0]], self.signals[index + 1]);
        let (earlier, later) = self.values.split_at_mut(target.before(target.frames) + 1);
        for plane in 0..target.count {
            let twos =
                earlier[source.before(2 * target.frames) + 1 + plane * source.stride..].as_chunks().0.as_chunks().0;
            let places = later[plane * target.stride..].as_chunks_mut().0;
            for (place, &two) in places.iter_mut().zip(twos).take((frames - target.frames).div_ceil(N)) {
                *place = block.pool(two);
            }
        }
    }

    /// Computes `OUTPUTS` of each group.
    #[inline(always)]
    fn convolve<const N: usize, const OUTPUTS: usize>(&mut self, index: usize, frames: usize, block: impl Block<N>) {
        let (step, target) = (&self.steps[index], self.signals[index + 1]);
        let (phases, (earlier, later)) =
            (step.phases.len(), self.values.split_at_mut(target.before(target.frames) + 1));
        let (first, count) = (target.frames / phases, (frames - target.frames) / phases);
        let starts = [0, step.sources.len() - 1].map(|n| self.signals[step.sources[n]].before(first));
        let (shift, highest, mut saturations) = (u32::from(step.shift), self.activation_max, 0);
        // Behind the screen: its verdicts, and how far among them this layer's next frame lies.
        let screen = self.screen.as_ref().filter(|_| index + 3 >= self.steps.len());
        let screen = screen.map(|screen| (screen.passes(), target.frames - self.signals[self.steps.len()].frames));
        for done in (0..count).step_by(N) {
            let valid = (count - done).min(N);
            if let Some((passes, ahead)) = screen {
                // The layer after a deconvolution reads a frame on either side.
                let (first, margin) = (ahead + phases * done, phases - 1);
                let served = &passes[first.saturating_sub(margin)..passes.len().min(first + phases * valid + margin)];
                if !served.iter().fold(false, |any, passes| any | passes) {
                    continue;
                }
            }
            let firsts = [starts[0].wrapping_add(done), starts[1].wrapping_add(done)];
            for (phase, groups) in step.phases.iter().enumerate() {
                // What a resting layer would not have computed does not count as a saturation.
                let counts = |n: usize| {
                    n < valid && screen.is_none_or(|(passes, ahead)| passes[ahead + phases * (done + n) + phase])
                };
                for (place, group) in groups.iter().enumerate() {
                    let sums: [[i32; N]; OUTPUTS] = group.sums(earlier, firsts, block);
                    if let [sums] = sums[..] {
                        let (lowest, highest) = (QFormat::LOGIT.min(), QFormat::LOGIT.max());
                        for (n, place) in later[done..][..N].iter_mut().enumerate() {
                            let logit = sums[n].wrapping_shr(shift);
                            *place = logit.max(lowest).min(highest);
                            saturations += usize::from(*place != logit && counts(n));
                        }
                    }
                    let [low, high] = sums.as_chunks::<BYTES>().0 else { continue };
                    let (stride, plane) = (target.stride, place.wrapping_mul(GROUP / BYTES));
                    let at = plane.wrapping_mul(stride).wrapping_add(phases.wrapping_mul(done));
                    let (words, mut above) = block.activate(*low, shift, highest);
                    store(&mut later[at..], words, phase, block);
                    if plane.wrapping_add(1) < target.count {
                        let (words, more) = block.activate(*high, shift, highest);
                        store(&mut later[at.wrapping_add(stride)..], words, phase, block);
                        above = above.wrapping_add(more);
                    }
                    saturations = saturations.wrapping_add(match valid == N && screen.is_none() || above == 0 {
                        true => above as usize,
                        false => count_above(sums, shift, highest, counts),
                    });
                }
            }
        }
        self.saturations += saturations as u64;
    }

    fn drop_used_frames(&mut self) {
        // Steps come in order, so the last to read a signal is the furthest behind.
        let mut is_dropped = [false; 32];
        for (index, step) in self.steps.iter().enumerate().rev() {
            let made = self.signals[index + 1].frames;
            let needed = match step.kind {
                LayerKind::Pool => 2 * made,
                _ => made / step.phases.len(),
            };
            let last = (index + 1 == self.steps.len()).then_some((index + 1, made));
            for (signal, needed) in step.sources.iter().map(|&source| (source, needed)).chain(last) {
                if !std::mem::replace(&mut is_dropped[signal], true) {
                    let planes = &mut self.signals[signal];
                    for offset in (0..planes.count).map(|plane| plane * planes.stride) {
                        let kept = planes.before(needed) + offset..=planes.before(planes.frames) + offset;
                        self.values.copy_within(kept, planes.start + offset);
                    }
                    planes.dropped = needed;
                }
            }
        }
    }
}

/// The odd frames of a deconvolution go between the even ones, which are already there.
#[inline(always)]
fn store<const N: usize>(places: &mut [i32], words: [i32; N], phase: usize, block: impl Block<N>) {
    if phase == 0 {
        places[..N].copy_from_slice(&words);
    } else {
        let even = *places.first_chunk().expect(HAS_ROOM);
        places[..2 * N].copy_from_slice(block.interleave(even, words).as_flattened());
    }
}

#[inline(always)]
fn count_above<const N: usize, const OUTPUTS: usize>(
    sums: [[i32; N]; OUTPUTS],
    shift: u32,
    highest: i32,
    is_counted: impl Fn(usize) -> bool,
) -> usize {
    let mut counts = [0u32; N];
    for sums in sums {
        for n in 0..N {
            counts[n] = counts[n].wrapping_add(u32::from(sums[n].wrapping_shr(shift) > highest));
        }
    }
    (0..N).filter(|&n| counts[n] > 0 && is_counted(n)).map(|n| counts[n] as usize).sum()
}

impl Stream<i16> for PlanarFcn {
    fn push(&mut self, input: &[i16], output: &mut Vec<i16>) {
        self.owed += input.len() / self.inputs;
        self.advance(input, output);
    }

    fn finish(&mut self, output: &mut Vec<i16>) {
        while self.owed > 0 {
            self.advance(&vec![0; super::FLUSH_FRAMES * self.inputs], output);
        }
    }

    fn saturations(&self) -> u64 {
        self.saturations
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::fcn::Fcn;
    use crate::{Model, Pipeline};
    use rand::{Rng, SeedableRng};

    #[test]
    fn every_kernel_of_this_processor_gives_the_bits_of_the_plain_network() {
        let mut rng = rand_chacha::ChaCha8Rng::seed_from_u64(0);
        let mut all_saturations = 0;
        for model in (0..40).map(Model::random).chain(Model::built_in_names().filter_map(Model::built_in)) {
            let (detector, quantized) = (&model.detector, model.quantized.as_ref().unwrap());
            for (topology, layers) in [(detector.f_topology(), &quantized.f), (detector.g_topology(), &quantized.g)] {
                let mut piece = |frames| (0..frames * topology.inputs).map(|_| rng.random_range(-127..128)).collect();
                let pieces: [Vec<i16>; 7] = [1, 0, 37, 1400, 2, 512, 91].map(&mut piece);
                let run = |mut network: Box<dyn Stream<i16>>| {
                    let mut outputs = vec![Vec::new(); pieces.len() + 1];
                    for (piece, output) in pieces.iter().zip(&mut outputs) {
                        network.push(piece, output);
                    }
                    network.finish(&mut outputs[pieces.len()]);
                    (outputs, network.saturations())
                };
                let expected = run(Box::new(Fcn::fixed(topology, quantized, layers)));
                all_saturations += expected.1;
                for kernel in Kernel::available() {
                    assert!(
                        run(Box::new(PlanarFcn::new(topology, quantized, layers, kernel))) == expected,
                        "{kernel:?}"
                    );
                }
            }
        }
        assert!(all_saturations > 0);
    }

    #[test]
    fn behind_the_screen_the_blocks_that_rest_change_no_logit_and_the_cutting_changes_no_count() {
        let (mut rng, mut shut_and_passed) = (rand_chacha::ChaCha8Rng::seed_from_u64(0), 0);
        for Pipeline { model, .. } in (0..40).map(Pipeline::random_cascade).chain(Pipeline::built_in("cascade")) {
            let (topology, quantized) = (model.detector.f_topology(), model.quantized.as_ref().unwrap());
            let input = Vec::from_iter((0..3001).map(|n| if n % 170 < 9 { rng.random_range(-127..128) } else { 0 }));
            let expected = Fcn::fixed(topology, quantized, &quantized.f).screened(-128).run(&input);
            let whole = Fcn::fixed(topology, quantized, &quantized.f).run(&input);
            assert!(expected.iter().zip(&whole).all(|(&screened, &whole)| screened == whole || screened == -128));
            shut_and_passed += usize::from(expected != whole && expected.iter().any(|&logit| logit > -128));
            let mut counts = Vec::new();
            for (kernel, piece) in Kernel::available().into_iter().flat_map(|kernel| [(kernel, 7), (kernel, 2500)]) {
                let (mut network, mut logits) =
                    (PlanarFcn::new(topology, quantized, &quantized.f, kernel).screened(), Vec::new());
                for piece in input.chunks(piece) {
                    network.push(piece, &mut logits);
                }
                network.finish(&mut logits);
                assert!(logits == expected, "{kernel:?} in pieces of {piece}");
                counts.push(network.saturations());
            }
            assert!(counts.iter().all(|&count| count == counts[0]), "{counts:?}");
        }
        assert!(shut_and_passed > 10, "{shut_and_passed}");
    }
}
