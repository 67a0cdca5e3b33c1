//! Downloads public ECG databases from PhysioNet, or from a mirror of its `files` tree.
//!
//! A database's `SHA256SUMS.txt` says which files it has. A file gets its name only once its checksum is right;
//! until then it is a `.part` file, from which a later run goes on.
//!
//! ```
//! let noise = pulsegate_fetch::DataSet::named("noise").unwrap();
//! let listing = format!("{0} em.dat\n{0} 118e06.dat\n", "0".repeat(64));
//! let files = noise.files(&listing)?;
//! assert_eq!(files.iter().map(|file| file.local.as_str()).collect::<Vec<_>>(), ["em.dat"]);
//! # Ok::<(), String>(())
//! ```

mod download;
mod sets;

pub use download::{Mirror, Placed};
pub use sets::{DataSet, Listed};

pub const PHYSIONET: &str = "https://physionet.org/files";

#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    #[error("{url}: {problem}")]
    Remote { url: String, problem: String },
    #[error("{}: cannot write: {cause}", path.display())]
    Local { path: std::path::PathBuf, cause: std::io::Error },
}
