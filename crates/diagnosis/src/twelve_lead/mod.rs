//! The classifier of "Domain knowledge enhanced deep learning for electrocardiogram arrhythmia classification".
//!
//! A record's [`Leads`] give the network its crops, and the [`Knowledge`] base its [`Measures`]. The [`scorer`] turns
//! those into a penalty for each of the nine [`classes`].

mod atria;
mod beats;
pub mod classes;
mod complex;
mod entropy;
mod fit;
mod knowledge;
mod lead_file;
mod leads;
mod measures;
mod model;
mod onnx;
mod pacing;
pub mod scorer;
mod study;
mod syntax;
mod wavelet;

pub use fit::{Exception, Limits, Misfit};
pub use knowledge::{Knowledge, Literal, Mistake, Predicate, Rule};
pub use lead_file::LeadFile;
pub use leads::Leads;
pub use measures::{Edition, Measures};
pub use model::{Network, Regressor, TwelveLeadModel};
pub use study::{Diagnosis, Study};
