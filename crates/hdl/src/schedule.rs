//! When each layer of a streaming network runs, and where its frames are kept.
//!
//! The engine counts the frames it has taken as `ticks`. A layer at level `L` runs when `ticks` is a
//! multiple of `2^L`, and then computes its frame number `(ticks >> L) - 1 - lag` into position
//! `ticks >> L` of its ring. Its lag is the least for which all the frames that it reads exist.

use pulsegate_golden::fcn::{Layer, LayerKind, Topology, phases};

/// Where a layer's recent frames are kept.
#[derive(Clone, Copy, Debug, Default)]
pub struct Ring {
    /// It gains a frame every `2^level` ticks.
    pub level: usize,
    /// The frames, at its own rate, by which it runs behind the input.
    pub lag: usize,
    /// Where it starts in the memory, in frames. It is a multiple of `frames`.
    pub first_slot: usize,
    /// How many frames it keeps: a power of two, or 0 if nothing reads it.
    pub frames: usize,
}

/// What a pass reads from one source.
pub struct Read {
    /// An index into [`Schedule::rings`].
    pub ring: usize,
    /// How far the oldest frame read lies behind the ring's newest.
    pub back: usize,
    /// How many frames in a row it reads.
    pub frames: usize,
}

/// The computation of one frame of a layer. A deconvolution has two, which take turns.
pub struct Pass {
    /// The layer that it computes.
    pub layer: Layer,
    /// The ring that it writes, as an index into [`Schedule::rings`].
    pub ring: usize,
    /// The low bit of `ticks >> level` at which it runs, if it does not run every time.
    pub parity: Option<usize>,
    /// The kernel's taps that it applies to the frames that it reads. A pool has none.
    pub taps: &'static [usize],
    /// One for each of the layer's sources.
    pub reads: Vec<Read>,
}

/// What a pass has to do with a cascade's screen. The discriminants are those of `pulsegate_fcn.sv`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Screening {
    /// It runs whatever the screen says.
    #[default]
    None = 0,
    /// Its first channel is the next verdict.
    IsScreen = 1,
    /// It runs if either of the two latest verdicts passed.
    NearScreened = 2,
    /// It runs if the verdict before the latest passed.
    Screened = 3,
}

/// The order of one network's work, and the layout of its memory.
pub struct Schedule {
    /// The input's, each layer's, and then those that [`Schedule::compact`] adds.
    pub rings: Vec<Ring>,
    /// In the order in which they are tried at each tick.
    pub passes: Vec<Pass>,
    /// The frames that all rings keep together.
    pub slots: usize,
}

impl Ring {
    /// The `ticks` at which the first frame is due.
    pub fn start(&self) -> usize {
        (self.lag + 1) << self.level
    }
}

impl Schedule {
    /// The schedule with one ring for each layer.
    pub fn new(topology: Topology) -> Schedule {
        let mut rings = vec![Ring::default()];
        let mut passes = Vec::new();
        for layer in topology.layers() {
            let sources: Vec<usize> =
                layer.sources.iter().map(|source| source.layer.map_or(0, |index| index + 1)).collect();
            // How far each source runs ahead of the slowest.
            let slowest = sources.iter().map(|&ring| rings[ring].lag).max().unwrap_or(0);
            let leads: Vec<usize> = sources.iter().map(|&ring| slowest - rings[ring].lag).collect();
            let mut add_pass = |parity, taps, back: usize, frames| {
                let reads =
                    sources.iter().zip(&leads).map(|(&ring, lead)| Read { ring, back: lead + back, frames }).collect();
                passes.push(Pass { layer: layer.clone(), ring: rings.len(), parity, taps, reads });
            };
            let taps = phases(layer.kind);
            let lag = match layer.kind {
                LayerKind::Convolution | LayerKind::Output => {
                    add_pass(None, taps[0], layer.taps() - 1, layer.taps());
                    slowest + layer.taps() / 2
                }
                LayerKind::Pool => {
                    add_pass(None, &[], 1 + slowest % 2, 2);
                    slowest.div_ceil(2)
                }
                // A new coarse frame completes the odd output before it; its own even output comes next.
                LayerKind::Deconvolution => {
                    add_pass(Some(0), taps[1], 1, 2);
                    add_pass(Some(1), taps[0], 0, 1);
                    2 * slowest + 2
                }
            };
            rings.push(Ring { level: layer.level, lag, ..Ring::default() });
        }

        Schedule::lay_out(rings, passes)
    }

    /// The same in less memory, if that brings `slots` down to a power of two, which is what memories come in.
    ///
    /// A ring of 95 frames takes 128 slots. Split, it takes 64 and 32, and a pool of one frame copies between them.
    pub fn compact(topology: Topology) -> Schedule {
        let plain = Schedule::new(topology);
        let split = |count| (0..count).fold(Schedule::new(topology), Schedule::split_skip);
        (1..=topology.depth).map(split).find(|split| split.slots <= 1 << plain.slots.ilog2()).unwrap_or(plain)
    }

    /// Splits the ring of the skip from `level`, if that saves slots.
    fn split_skip(self, level: usize) -> Schedule {
        let Schedule { mut rings, mut passes, .. } = self;
        let skip = passes.iter().filter_map(|pass| pass.reads.get(1)).find(|read| rings[read.ring].level == level);
        if let Some(&Read { ring, .. }) = skip {
            let back = rings[ring].frames / 2 - 1;
            let mut reads: Vec<&mut Read> =
                passes.iter_mut().filter_map(|pass| pass.reads.get_mut(1)).filter(|read| read.ring == ring).collect();
            if reads.iter().all(|read| read.back + 1 >= back + read.frames && read.back - back <= back / 2) {
                for read in &mut reads {
                    (read.ring, read.back) = (rings.len(), read.back - back);
                }
                let writer = passes.iter().position(|pass| pass.ring == ring).expect("a pass writes each ring");
                let layer =
                    Layer { name: format!("delay{level}"), kind: LayerKind::Pool, ..passes[writer].layer.clone() };
                let reads = vec![Read { ring, back, frames: 1 }];
                passes.insert(writer + 1, Pass { layer, ring: rings.len(), parity: None, taps: &[], reads });
                // With its source's lag it starts with its source, and at first copies zeros.
                rings.push(rings[ring]);
            }
        }
        Schedule::lay_out(rings, passes)
    }

    fn lay_out(mut rings: Vec<Ring>, passes: Vec<Pass>) -> Schedule {
        for ring in &mut rings {
            ring.frames = 0;
        }
        for read in passes.iter().flat_map(|pass| &pass.reads) {
            rings[read.ring].frames = rings[read.ring].frames.max((read.back + 1).next_power_of_two()).max(2);
        }
        // Largest first, so that each ring is aligned to its size with no gaps.
        let mut by_size: Vec<&mut Ring> = rings.iter_mut().collect();
        by_size.sort_by_key(|ring| std::cmp::Reverse(ring.frames));
        let mut slots = 0;
        for ring in by_size.into_iter().filter(|ring| ring.frames > 0) {
            ring.first_slot = slots;
            slots += ring.frames;
        }
        Schedule { rings, passes, slots }
    }

    /// The pass to try when this one is not due. The deeper levels are not due either, and start no earlier.
    pub fn pass_after_idle(&self, index: usize) -> usize {
        let (pass, last) = (&self.passes[index], self.passes.len() - 1);
        let may_be_due = |&later: &usize| pass.parity.is_some() || self.passes[later].layer.level < pass.layer.level;
        (index + 1..last).find(may_be_due).unwrap_or(last)
    }

    /// The part that the pass at `index` has in a cascade.
    pub fn screening(&self, index: usize) -> Screening {
        // The last four passes are the two of the last deconvolution, the head's and the output's.
        match self.passes.len() - index {
            1 | 2 => Screening::Screened,
            3 | 4 => Screening::NearScreened,
            _ if self.passes[index].ring == self.passes[self.passes.len() - 4].reads[0].ring => Screening::IsScreen,
            _ => Screening::None,
        }
    }

    /// Frames by which the output lags the input.
    pub fn lag(&self) -> usize {
        self.passes.last().map_or(0, |pass| self.rings[pass.ring].lag)
    }

    /// The width of a tick counter that addresses every ring and reaches every start.
    pub fn tick_bits(&self) -> usize {
        crate::bits_for(
            self.rings.iter().map(|ring| (ring.frames << ring.level).max(ring.start() + 1)).max().unwrap_or(0),
        )
    }
}
