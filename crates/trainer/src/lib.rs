//! Training, rule mining, calibration and quantisation.
//!
//! Everything starts from a [`Corpus`] of annotated recordings, split by patient. `renn` trains the
//! R-peak detector, [`quantize`] turns its
//! networks into integers, and [`chain`] mines the rules. [`waves`] trains the rough-set network on marked waves. `deep`, with the
//! cargo feature `train`, has the second stage's networks. Each is decided by its seed.
//!
//! ```
//! use pulsegate_ecg::synthetic::Synthetic;
//! use pulsegate_trainer::{Corpus, QuantizeOptions, quantize};
//!
//! let patients = [1, 2].map(|seed| Synthetic { seed, seconds: 20.0, ..Synthetic::default() }.generate());
//! let base = pulsegate_golden::Model::built_in("default").unwrap();
//! let options = QuantizeOptions { weight_bits: 7, activation_bits: 8 };
//! let model = quantize(&base, &Corpus::new(patients.into())?, options)?;
//! assert_eq!(model.require_quantized()?.weight_bits, 7);
//! # Ok::<(), pulsegate_trainer::Error>(())
//! ```

#![deny(missing_docs)]

mod adam;
pub mod chain;
mod corpus;
#[cfg(feature = "train")]
pub mod deep;
mod quantize;
pub mod renn;
pub mod sweep;
pub mod waves;

pub use corpus::Corpus;
pub use quantize::{QuantizeOptions, quantize};

/// Why training cannot start or go on. The message names the cause for a user.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The records are too few or do not suit the task, as the text says.
    #[error("{0}")]
    Data(String),
    /// An option is out of range or cannot be met, as the text says.
    #[error("{0}")]
    Options(String),
    /// A checkpoint is damaged, or is from another run or a later release.
    #[error("{0}")]
    Checkpoint(String),
    /// The loss or a weight is no longer finite.
    #[error("training diverged: the loss is no longer finite; try another seed")]
    Diverged,
    /// The model that was given or made is not valid.
    #[error(transparent)]
    Model(#[from] pulsegate_golden::ModelError),
}

#[cfg(feature = "train")]
impl From<pulsegate_diagnosis::Error> for Error {
    fn from(error: pulsegate_diagnosis::Error) -> Error {
        Error::Data(error.to_string())
    }
}

fn sigmoid(x: f32) -> f32 {
    1.0 / (1.0 + (-x.clamp(-30.0, 30.0)).exp())
}
