//! The second stage, which says what a suspicious stretch is. All but the twelve-lead classifier needs the
//! cargo feature `train`.
//!
//! A finding names all that it holds, so it can be shown, scored or merged without its model.

mod crops;
#[cfg(feature = "train")]
pub mod episodes;
#[cfg(feature = "train")]
mod inputs;
mod pieces;
pub(crate) mod records;
#[cfg(feature = "train")]
pub mod rhythm;
mod selection;
pub mod twelve_lead;

pub(crate) use crops::calibration_crops;
pub use pulsegate_diagnosis::labels::Split;
pub use pulsegate_diagnosis::score::Confusion;
pub use selection::{Selection, Verdict};
