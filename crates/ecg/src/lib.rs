//! ECG records in and out, resampling, synthetic ECG and scoring.
//!
//! [`Signal`] turns a WFDB, EDF, NumPy, MATLAB or text file into millivolts, gaps and reference beats. [`Resampler`]
//! brings them to the pipeline's rate, and [`score`] compares what a detector found with the reference.
//!
//! ```
//! use pulsegate_ecg::{Hertz, resample, synthetic::Synthetic};
//!
//! let recording = Synthetic { seconds: 10.0, ..Synthetic::default() }.generate();
//! let at_250_hz = resample(&recording.millivolts, recording.rate, Hertz::PIPELINE);
//! assert_eq!(at_250_hz.len(), 2500);
//! ```

#![deny(missing_docs)]

mod array;
mod beat;
mod channel_file;
mod channels;
mod edf;
mod error;
pub mod folder;
mod foreign;
mod gzip;
mod lead_names;
pub mod noise;
pub mod patients;
mod privacy;
pub mod protocol;
mod rate;
mod resampler;
mod samples;
pub mod score;
mod signal;
mod source;
mod survey;
pub mod synthetic;
mod table;
mod text;
mod units;
pub mod wfdb;

pub use array::numpy::{array_from_npy, npy_of_array};
pub use beat::{BeatClass, LabelledBeat, ReferenceBeat};
pub use channel_file::{ChannelFile, ChannelReader};
pub use channels::{ChannelChoices, Channels};
pub use error::Error;
pub use rate::Hertz;
pub use resampler::{Resampler, resample};
pub use signal::{Choices, Signal, SignalReader};
pub use survey::{Cause, Gap};
pub use table::{read_numbers, read_rows};
pub use text::decode_text;
pub use units::Units;

/// The standard leads, in their usual order.
pub const TWELVE_LEADS: [&str; 12] = ["I", "II", "III", "aVR", "aVL", "aVF", "V1", "V2", "V3", "V4", "V5", "V6"];

/// A file with its size. A pipe or a device, on which reading could wait for ever, is refused. `NAME.gz` stands in
/// for a missing `NAME`, and is unpacked.
fn open_regular(path: &std::path::Path, what: &'static str) -> Result<(std::fs::File, u64), Error> {
    use std::io::{Read, Seek};

    let path = gzip::find(path).unwrap_or(path.to_owned());
    let open = || {
        if !std::fs::metadata(&path)?.is_file() {
            return Err(std::io::Error::other("it is not a regular file"));
        }
        let (mut file, mut start) = (std::fs::File::open(&path)?, [0; gzip::SIGNATURE.len()]);
        // Raw samples may start as gzip does, and a browser may have unpacked a file without renaming it.
        if gzip::is_named(&path) && file.read_exact(&mut start).is_ok() && start == gzip::SIGNATURE {
            let packed = std::mem::replace(&mut file, tempfile::tempfile()?);
            gzip::unpack(start.chain(packed), &mut file)?;
        }
        file.rewind()?;
        let size = file.metadata()?.len();
        Ok((file, size))
    };
    open().map_err(Error::unreadable(&path, what))
}

/// One lead held whole in memory, with its reference beats.
#[derive(Clone, Debug, PartialEq)]
pub struct Recording {
    /// What reports and errors call it.
    pub name: String,
    /// The rate of the samples, in which the marks count too.
    pub rate: Hertz,
    /// A value for each sample.
    pub millivolts: Vec<f32>,
    /// In order of time. It is empty for a recording without labels.
    pub beats: Vec<ReferenceBeat>,
    /// Sample ranges of ventricular flutter, whose waves the reference does not mark as beats.
    pub flutter: Vec<std::ops::Range<u64>>,
}

impl Recording {
    /// The same recording at another rate, with its marks moved to the nearest sample.
    pub fn at_rate(&self, rate: Hertz) -> Recording {
        let moved = |sample| self.rate.nearest_sample_at(sample, rate);
        Recording {
            name: self.name.clone(),
            rate,
            millivolts: resample(&self.millivolts, self.rate, rate),
            beats: self.beats.iter().map(|b| ReferenceBeat { sample: moved(b.sample), ..*b }).collect(),
            flutter: self.flutter.iter().map(|r| moved(r.start)..moved(r.end)).collect(),
        }
    }
}
