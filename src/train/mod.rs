//! Making models from labelled records. The seed decides each result, and each is written whole or not at all.

mod checkpoints;
mod data;
mod first_stage;
#[cfg(feature = "train")]
pub mod second_stage;
mod sweep;
mod waves;

pub use data::Training;
pub use first_stage::{QuantizeSettings, RennSettings, chain, chain_from, quantize, renn};
pub use pulsegate_trainer::chain::{Mined, Options as ChainOptions, Recipe as ChainRecipe};
pub use pulsegate_trainer::waves::{Options as WaveOptions, Recipe as WaveRecipe, Trained as TrainedWaves};
pub use sweep::{Price, Sweep, SweepRow, SweepSettings, sweep};
pub use waves::waves;
