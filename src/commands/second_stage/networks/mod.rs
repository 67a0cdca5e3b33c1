//! The commands that run the second stage's networks.

mod diagnose;
pub mod diagnose_rhythm;
pub mod diagnose_twelve_lead;
pub mod episodes;
mod records;
pub mod train_rhythm;
pub mod train_twelve_lead;
mod training;
pub mod verify_block;
