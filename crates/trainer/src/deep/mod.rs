//! The second stage's networks, on burn: [`rhythm`] and [`twelve_lead`]. They share their residual blocks and one
//! training loop.

mod checkpoint;
mod fused;
mod kernel;
mod pass;
pub mod rhythm;
mod training;
pub mod twelve_lead;

pub use checkpoint::Checkpoint;
pub use pass::Processor;
pub use training::{Progress, Run};

/// Finite weights and samples can still be too large together.
fn require_finite<'a>(outputs: impl IntoIterator<Item = &'a f32>) -> Result<(), crate::Error> {
    let problem = "the network overflowed; the record is far from what it was trained on, or the model is damaged";
    outputs
        .into_iter()
        .all(|output| output.is_finite())
        .then_some(())
        .ok_or_else(|| crate::Error::Data(problem.to_owned()))
}
