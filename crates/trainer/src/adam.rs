//! AdamW over a flat vector of parameters.

use serde::{Deserialize, Serialize};

const FIRST_DECAY: f32 = 0.9;
const SECOND_DECAY: f32 = 0.99;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Adam {
    pub steps: usize,
    pub first_moment: Vec<f32>,
    pub second_moment: Vec<f32>,
}

impl Adam {
    pub fn new(parameters: usize) -> Adam {
        Adam { steps: 0, first_moment: vec![0.0; parameters], second_moment: vec![0.0; parameters] }
    }

    /// How far to move each parameter, for a learning rate of 1.
    pub fn directions(&mut self, gradient: impl Iterator<Item = f32>) -> impl Iterator<Item = f32> {
        self.steps += 1;
        let [first_bias, second_bias] = [FIRST_DECAY, SECOND_DECAY].map(|decay| 1.0 - decay.powf(self.steps as f32));
        self.first_moment.iter_mut().zip(&mut self.second_moment).zip(gradient).map(move |((first, second), slope)| {
            // The offsets keep a dead channel's moments from decaying into subnormal numbers, which are very slow.
            *first += (slope + 1e-20 - *first) * (1.0 - FIRST_DECAY);
            *second += (slope * slope + 1e-30 - *second) * (1.0 - SECOND_DECAY);
            -*first / first_bias / ((*second / second_bias).sqrt() + 1e-8)
        })
    }
}

/// A short warm-up, then half a cosine down to zero. `progress` runs from 0 to 1.
pub fn schedule(progress: f64) -> f32 {
    ((progress / 0.02).min(1.0) * (1.0 + (std::f64::consts::PI * progress).cos()) / 2.0) as f32
}
