//! The model file, the float reference and the bit-accurate model. This crate does no I/O.
//!
//! A [`Model`] is the only source of sizes, weights and rules. An [`Engine`] streams 250 Hz samples
//! through it, in `f32` or in the integers that the hardware must reproduce, and shows the output
//! of every [`Stage`].
//!
//! ```
//! use pulsegate_golden::{Engine, Model, ModelError, Peaks};
//!
//! let model = Model::built_in("default").unwrap();
//! let mut engine = Engine::fixed(&model, Peaks::Detected)?;
//! let (pieces, mut beats) = ([[0; 2500]; 2].map(Ok::<_, ModelError>), Vec::new());
//! engine.feed(pieces, |trace| beats.extend_from_slice(&trace.events))?;
//! assert!(beats.is_empty(), "a flat line has no beats");
//! # Ok::<(), ModelError>(())
//! ```

#![deny(missing_docs)]

pub mod chain;
mod classifier;
mod detector;
mod engine;
pub mod envelope;
pub mod fcn;
pub mod features;
pub mod filter;
mod format;
pub mod gain;
mod gauge;
mod history;
pub mod model;
pub mod monitor;
pub mod picker;
mod pipeline;
pub mod q;
mod stage;
pub mod voter;
pub mod waves;
pub mod window;

pub use detector::g_input;
pub use engine::{Engine, Event, Peaks, Trace};
pub use format::{Number, QFormat};
pub use gauge::{Deviation, Gauge};
pub use history::History;
pub use model::{Model, ModelError};
pub use pipeline::{AsPipeline, Pipeline};
pub use stage::{Stage, Stream};

/// Samples a second at the input. The networks and the voter run at half this rate, in *steps*.
pub const SAMPLE_RATE: u32 = 250;
