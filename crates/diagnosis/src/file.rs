//! The envelope that the second stage's files share.

use pulsegate_golden::model::lay_out;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::Error;

/// A kind of file.
#[derive(Clone, Copy)]
pub struct Format {
    pub name: &'static str,
    /// The newest, which is the one written.
    pub version: u64,
    /// The command that writes it.
    pub command: &'static str,
}

#[derive(Serialize, Deserialize)]
struct Envelope<M> {
    format: String,
    version: u64,
    model: M,
}

impl Format {
    pub fn write(self, model: &impl Serialize) -> String {
        lay_out(&Envelope { format: self.name.to_owned(), version: self.version, model })
    }

    pub fn read<M: DeserializeOwned>(self, text: &str) -> Result<M, Error> {
        #[derive(Deserialize)]
        struct Mark {
            version: u64,
        }

        let Format { name, version: newest, command } = self;
        if !text.contains(&format!("\"{name}\"")) {
            return Err(Error::Model(format!("not a {name} file; `{command}` writes those")));
        }
        let damaged = |error: serde_json::Error| Error::Model(format!("the file is damaged: {error}"));
        // A newer file may differ in anything else, so its version is read alone.
        match serde_json::from_str::<Mark>(text).map_err(damaged)?.version {
            version if version == newest => Ok(serde_json::from_str::<Envelope<M>>(text).map_err(damaged)?.model),
            version => Err(Error::Model(format!(
                "the file has format version {version}, but this pulsegate reads {newest}; upgrade pulsegate"
            ))),
        }
    }
}
