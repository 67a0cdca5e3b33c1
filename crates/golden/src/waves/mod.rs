//! The rough-set fuzzy network, which recognises a beat's characteristic points.
//!
//! A [`WaveModel`] has one [`Recogniser`] for each [`Point`]. At every step of the `gain` stage, each gives a score
//! from 0 to 1. The scores of the R peak can take the place of f, the voter and g in front of the picker, and a
//! [`Delineator`] turns all of them into waves and intervals.

mod attribute;
mod company;
mod delineate;
pub(crate) mod intervals;
mod locate;
mod measure;
mod model;
mod network;
mod point;
mod pool;
pub mod program;

pub use attribute::{Attribute, REACH};
pub use delineate::Delineator;
pub use locate::search_window;
pub use measure::{BeatWaves, Measures};
pub use model::{BINS, Condition, FuzzyAttribute, FuzzyRule, Recogniser, WaveModel};
pub use network::{SCORE_SCALE, Scorer};
pub use point::{Landmark, Point, Points, Wave};

/// Steps a second.
pub const STEP_RATE: f64 = crate::SAMPLE_RATE as f64 / 2.0;
