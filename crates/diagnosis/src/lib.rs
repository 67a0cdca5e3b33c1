//! The second stage, which says what a suspicious stretch is: all of it but the networks' arithmetic, which
//! `pulsegate-trainer` does on burn.
//!
//! [`rhythm`] is KEEN and [`twelve_lead`] the knowledge-enhanced classifier. Each has a model file, a way from records
//! to the network's input, and a small decision block in float and in fixed point.
//!
//! ```
//! use pulsegate_diagnosis::rhythm::vote;
//!
//! let segments = [vec![0.9, 0.1], vec![0.4, 0.6], vec![0.2, 0.8], vec![0.25, 0.75]];
//! let decision = vote::float(&segments, 3);
//! assert_eq!((decision.chosen, decision.class), (vec![0, 2, 3], 1));
//! ```

mod file;
pub mod labels;
pub mod rhythm;
pub mod score;
mod series;
pub mod statistics;
mod trunk;
pub mod twelve_lead;
mod wave_points;
pub mod weights;

pub use file::Format;
pub use series::{Channel, Cut, Sampling, Series};
pub use trunk::{Block, Size, Trunk};

#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A model file that cannot be used.
    #[error("{0}")]
    Model(String),
    /// A record or a table that does not suit the model.
    #[error("{0}")]
    Data(String),
    #[error(transparent)]
    Record(#[from] pulsegate_ecg::Error),
    #[error(transparent)]
    FirstStage(#[from] pulsegate_golden::ModelError),
}

/// The place of the largest, and of equals the first.
pub fn best<T: PartialOrd>(values: &[T]) -> usize {
    (0..values.len()).fold(0, |best, n| if values[n] > values[best] { n } else { best })
}

pub fn softmax(logits: &[f32]) -> Vec<f32> {
    let largest = logits[best(logits)];
    let total: f32 = logits.iter().map(|logit| (logit - largest).exp()).sum();
    logits.iter().map(|logit| (logit - largest).exp() / total).collect()
}
