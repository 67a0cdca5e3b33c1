//! The commands of the second stage. Those that run a network need the cargo feature `train`.

pub mod blocks;
pub mod knowledge;
mod models;

#[cfg(feature = "train")]
mod networks;
#[cfg(not(feature = "train"))]
#[path = "without_networks.rs"]
mod networks;

pub use networks::{diagnose_rhythm, diagnose_twelve_lead, episodes, train_rhythm, train_twelve_lead, verify_block};
