//! Teaches one channel of f to be a cascade's screen: above zero wherever f's own logit may matter.

use super::examples::{BATCH, CROP};
use super::lanes::{Lanes, Signal};
use crate::sigmoid;

/// What it costs to shut out a step that f is sure of, and to pass a frame in vain. A missed beat costs about 1.
const MISS_COST: f32 = 2.0;
const PASS_COST: f32 = 0.006;
/// A logit matters from about this, where the rhythm's vote can lift it over the picker's threshold.
const LEAST_LOGIT: f32 = -2.0;

pub struct Screen {
    /// An index into the topology's layers.
    pub layer: usize,
    /// The sum at which the channel starts to pass, and the real value of one unit of it.
    border: f32,
    step: f32,
    /// The channel's sums in the latest batch. ReLU would hide those that are too low.
    sums: Vec<Lanes>,
}

impl Screen {
    pub fn in_float(layer: usize) -> Screen {
        Screen { layer, border: 0.0, step: 1.0, sums: Vec::new() }
    }

    /// For sums in codes, which are rounded.
    pub fn in_codes(layer: usize, step: f32) -> Screen {
        Screen { layer, border: 0.5, step, sums: Vec::new() }
    }

    pub fn keep(&mut self, sums: &Signal) {
        self.sums.clear();
        self.sums.extend(sums.values().iter().step_by(sums.channels));
    }

    /// Adds the gradient of a weighted cross-entropy to that by the layer's sums.
    pub fn add_gradient(&self, logits: &[Lanes], by_sums: &mut Signal) {
        let (channels, scale) = (by_sums.channels, self.step / (BATCH * CROP) as f32);
        let slopes = by_sums.values_mut().iter_mut().step_by(channels);
        for ((slope, sum), [first, second]) in slopes.zip(&self.sums).zip(logits.as_chunks().0) {
            let own = sum.zip(first.zip(*second, f32::max), |sum, logit| {
                let (passes, matters) =
                    (sigmoid((sum - self.border) * self.step), sigmoid(logit - LEAST_LOGIT).powi(3));
                PASS_COST * (1.0 - matters) * passes - MISS_COST * matters * (1.0 - passes)
            });
            slope.add_product(&own, &Lanes::splat(scale));
        }
    }
}
