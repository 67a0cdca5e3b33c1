//! Runs Verilog in Verilator and compares it with the golden model.
//!
//! A [`Simulator`] is a design and a bench compiled with a small C++ harness, and cached by content.
//! [`Rtl`] is the one for `pulsegate_top`: it labels beats, and verifies every stage bit for bit.
//!
//! ```
//! use pulsegate_golden::{Model, Peaks};
//! use pulsegate_hdl::{Design, Part};
//! use pulsegate_sim::{Error, Rtl, RtlOptions, Stimulus};
//!
//! let model = Model::built_in("default").unwrap();
//! let rtl = Rtl::build(&Design::generate(&model, Part::Core)?, RtlOptions::new(Part::Core))?;
//! let ramp = [Ok::<_, Error>((0..500).collect())].into_iter();
//! assert_eq!(rtl.verify(&model, ramp, &Peaks::Detected, &Stimulus::default())?.mismatch, None);
//! # Ok::<(), Error>(())
//! ```

mod compare;
mod decision;
mod rtl;
mod simulator;
pub mod tools;
mod vectors;

pub use compare::{Comparison, Mismatch, event_of};
pub use decision::{DecisionMismatch, DecisionRtl};
pub use rtl::{Rtl, RtlOptions, Samples, Verdict, marks_for, read_design, read_sources};
pub use simulator::{Dialogue, Ending, Feeder, Report, Simulator, Stimulus, Waveform, cache_entry};
pub use vectors::Expectation;

#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    #[error("{} is not installed; {}", .0.program, .0.how_to_install())]
    MissingTool(tools::Tool),
    /// The tool broke down, whatever the design.
    #[error("{0}")]
    ToolFailed(tools::Failure),
    /// The tool worked, and found fault with the design.
    #[error("{0}")]
    Rejected(tools::Failure),
    #[error("{what}: {cause}")]
    Io { what: String, cause: std::io::Error },
    #[error("the simulation {0}")]
    Simulation(String),
    #[error("{0}")]
    Design(String),
    #[error(transparent)]
    Model(#[from] pulsegate_golden::ModelError),
}

impl Error {
    /// For `map_err`: an I/O error with what was being done to which path.
    pub fn io(doing: &str, path: &std::path::Path) -> impl FnOnce(std::io::Error) -> Error + use<> {
        let what = format!("{}: cannot {doing}", path.display());
        move |cause| Error::Io { what, cause }
    }
}
