//! KEEN, after "K-margin-based interpretable learning for health-condition assessment" (Sensors 20:7307, 2020).
//!
//! A record is a [`Series`](crate::Series) of any number of channels. [`Windows`] cuts it into segments, a network gives each its
//! class probabilities and [`attributes`], and the [`vote`] of the K most confident segments decides.

pub mod attributes;
pub mod damage;
mod model;
pub mod scraps;
mod slicer;
pub mod strain;
pub mod vote;
mod windows;

pub use model::{Attribute, RhythmModel};
pub use slicer::{Slice, Slicer};
pub use windows::Windows;
