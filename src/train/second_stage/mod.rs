//! Training the second stage's two networks.

mod rhythm;
mod run;
mod scraps;
mod twelve_lead;

pub use pulsegate_diagnosis::Size;
pub use pulsegate_trainer::deep::twelve_lead::Method;
pub use rhythm::{Attributes, RhythmSettings, rhythm};
pub use run::{NetworkTraining, TrainedNetwork};
pub use twelve_lead::{twelve_lead, twelve_lead_rules};
