//! One signal of one signal file, as counts.

use std::fs::File;
use std::io::{ErrorKind, Read, Seek, SeekFrom};
use std::ops::Range;
use std::path::{Path, PathBuf};

use claxon::FlacReader;

use super::format::{ALIGNMENT, Format, INVALID, Packing};
use super::header::{Header, Signal};
use crate::Error;
use crate::samples::LEAST_REMNANT_SECONDS;

/// Samples of all the file's signals that are read at once.
const BLOCK_SAMPLES: usize = 16_384;
const MOST_SAMPLES_PER_FRAME: usize = 1 << 16;

enum Storage {
    Packed { file: File, packing: Packing, bytes: Vec<u8>, frame_width: usize, place: Range<usize>, frames_left: u64 },
    Flac { reader: Box<FlacReader<File>>, buffer: Vec<i32>, channel: u32, to_skip: u64 },
}

/// Gives [`Column::frames`] frames of a signal, with its skew taken out.
pub struct Column {
    path: PathBuf,
    storage: Storage,
    signal: Signal,
    invalid_mark: i32,
    /// Fewer than are stated once the file is known to be cut short.
    pub frames: u64,
    stated_frames: u64,
    /// Samples taken from the file, and samples given.
    taken: u64,
    given: u64,
    /// What the next difference adds to.
    level: i32,
    checksum: Option<u16>,
}

impl Column {
    /// `None` if the signal has no file.
    pub fn open(header_path: &Path, header: &Header, index: usize) -> Result<Option<Column>, Error> {
        let signal = header.signals[index].clone();
        let refuse = |problem: String| Error::Header { path: header_path.to_owned(), line: signal.line, problem };
        let (code, name) = (signal.format, &signal.file);
        let format = Format::new(code)
            .ok_or_else(|| refuse(format!("signal format {code} is not supported; {} are", Format::KNOWN)))?;
        if format == Format::Null || name == "~" {
            return Ok(None);
        }
        let frame: Vec<&Signal> = header.signals.iter().filter(|other| other.file == *name).collect();
        if frame.iter().any(|other| other.format != code) {
            return Err(refuse(format!("the signals in {name} differ in format")));
        }
        let width = |signals: &[&Signal]| signals.iter().map(|signal| signal.samples_per_frame as usize).sum::<usize>();
        let (position, frame_width) =
            (frame.iter().take_while(|other| other.line != signal.line).count(), width(&frame));
        if frame_width > MOST_SAMPLES_PER_FRAME {
            return Err(refuse(format!(
                "a frame of {name} has {frame_width} samples; the limit is {MOST_SAMPLES_PER_FRAME}"
            )));
        }

        let (path, offset) = (header_path.with_file_name(name), frame[0].byte_offset);
        let (mut file, size) = crate::open_regular(&path, "signal file")?;
        let (storage, stored) = if let Format::Packed(packing) = format {
            file.seek(SeekFrom::Start(offset.min(size))).map_err(Error::unreadable(&path, "signal file"))?;
            let frames_left = packing.samples_in(size.saturating_sub(offset)) / frame_width as u64;
            let place = width(&frame[..position])..width(&frame[..=position]);
            (Storage::Packed { file, packing, bytes: Vec::new(), frame_width, place, frames_left }, Some(frames_left))
        } else {
            let not_flac = |cause| refuse(format!("format {code} needs FLAC data, but {name} is not FLAC ({cause})"));
            let reader = FlacReader::new(file).map_err(not_flac)?;
            let stream = reader.streaminfo();
            let is_even = frame.iter().all(|other| other.samples_per_frame == signal.samples_per_frame);
            if stream.channels as usize != frame.len() || stream.bits_per_sample > u32::from(code) - 500 || !is_even {
                let (channels, bits, signals) = (stream.channels, stream.bits_per_sample, frame.len());
                return Err(refuse(format!(
                    "{name} holds {channels} channels of {bits} bits, which are not {signals} of format {code} at one rate"
                )));
            }
            // In a FLAC file the offset counts samples.
            let stored =
                stream.samples.map(|samples| samples.saturating_sub(offset) / u64::from(signal.samples_per_frame));
            let reader = Box::new(reader);
            (Storage::Flac { reader, buffer: Vec::new(), channel: position as u32, to_skip: offset }, stored)
        };
        let stated_frames = header
            .length
            .or(stored)
            .ok_or_else(|| refuse(format!("neither the header nor {name} states its length")))?;
        let frames = stored.unwrap_or(stated_frames).min(stated_frames);
        if stated_frames == 0 {
            return Err(Error::file(&path, "the signal file holds no samples"));
        }
        let checksum = (signal.checksum != 0 && header.length.is_some()).then_some(0);
        let (invalid_mark, level) = (format.invalid_mark(), signal.initial_value);
        Ok(Some(Column {
            path,
            storage,
            signal,
            invalid_mark,
            frames,
            stated_frames,
            taken: 0,
            given: 0,
            level,
            checksum,
        }))
    }

    pub fn lost_samples(&self) -> u64 {
        (self.stated_frames - self.frames) * u64::from(self.signal.samples_per_frame)
    }

    fn cut_short(&self) -> Option<String> {
        let (held, stated) = (self.frames, self.stated_frames);
        (held < stated)
            .then(|| format!("the signal file is cut short: it holds {held} of the {stated} samples its header states"))
    }

    /// Refuses a file that was cut to next to nothing.
    pub fn check_remnant(&self, frame_rate: f64) -> Result<(), Error> {
        let problem = self.cut_short().filter(|_| (self.frames as f64) < LEAST_REMNANT_SECONDS * frame_rate);
        problem.map_or(Ok(()), |problem| Err(Error::file(&self.path, problem)))
    }

    fn length(&self) -> u64 {
        self.frames * u64::from(self.signal.samples_per_frame)
    }

    /// Replaces `counts` by the next block of the file. Returns false at its end.
    fn take(&mut self, counts: &mut Vec<i32>) -> Result<bool, Error> {
        counts.clear();
        match &mut self.storage {
            Storage::Packed { frames_left: 0, .. } => return Ok(false),
            Storage::Packed { file, packing, bytes, frame_width, place, frames_left } => {
                let (width, block) = (*frame_width, (BLOCK_SAMPLES / *frame_width).max(1).next_multiple_of(ALIGNMENT));
                let frames = (*frames_left).min(block as u64) as usize;
                let size = packing.bytes_for(frames * width);
                bytes.resize(size + 4, 0);
                file.read_exact(&mut bytes[..size]).map_err(Error::unreadable(&self.path, "signal file"))?;
                *frames_left -= frames as u64;
                match (place.start, place.len()) {
                    (first, 1) => packing.unpack_every(bytes, first, width, frames, counts),
                    (first, each) => {
                        packing.unpack(bytes, (0..frames * each).map(|n| n / each * width + first + n % each), counts)
                    }
                }
                if *packing == Packing::Differences {
                    for count in counts.iter_mut() {
                        self.level = self.level.saturating_add(*count);
                        *count = self.level;
                    }
                }
            }
            Storage::Flac { reader, buffer, channel, to_skip } => {
                let damaged = |cause: &dyn std::fmt::Display| {
                    Error::file(&self.path, format!("the FLAC data is damaged: {cause}"))
                };
                let block = match reader.blocks().read_next_or_eof(std::mem::take(buffer)) {
                    Ok(Some(block)) => block,
                    Ok(None) => return Ok(false),
                    Err(claxon::Error::IoError(cause)) if cause.kind() == ErrorKind::UnexpectedEof => return Ok(false),
                    Err(cause) => return Err(damaged(&cause)),
                };
                if block.channels() != reader.streaminfo().channels {
                    return Err(damaged(&"its number of channels changes"));
                }
                let skipped = (*to_skip).min(block.duration().into());
                counts.extend(&block.channel(*channel)[skipped as usize..]);
                *to_skip -= skipped;
                *buffer = block.into_buffer();
            }
        }
        let stated = &counts[..self.length().saturating_sub(self.taken).min(counts.len() as u64) as usize];
        self.checksum = self.checksum.map(|sum| stated.iter().fold(sum, |sum, &count| sum.wrapping_add(count as u16)));
        self.taken += counts.len() as u64;
        Ok(true)
    }

    /// Replaces `counts` by the next block, which is empty at the end.
    pub fn read(&mut self, counts: &mut Vec<i32>) -> Result<(), Error> {
        let each = u64::from(self.signal.samples_per_frame);
        counts.clear();
        while counts.is_empty() && self.given < self.length() {
            let early = (u64::from(self.signal.skew) * each).saturating_sub(self.taken);
            if self.take(counts)? {
                counts.drain(..early.min(counts.len() as u64) as usize);
            } else if self.taken < self.length() {
                self.frames = self.taken / each;
            } else {
                // A skewed signal runs past the end of its file.
                counts.resize(BLOCK_SAMPLES, INVALID);
            }
        }
        counts.truncate(self.length().saturating_sub(self.given).min(counts.len() as u64) as usize);
        self.given += counts.len() as u64;
        let mark = self.invalid_mark;
        for count in counts.iter_mut() {
            *count = if *count == mark { INVALID } else { *count };
        }
        Ok(())
    }

    pub fn warning(&self) -> Option<String> {
        if let Some(cut_short) = self.cut_short() {
            return Some(format!("{}: {cut_short}; those are read", self.path.display()));
        }
        let is_wrong = self.taken >= self.length() && self.checksum.is_some_and(|sum| sum != self.signal.checksum);
        let path = self.path.display();
        is_wrong.then(|| format!("{path}: the samples do not match the header's checksum; the file may be damaged"))
    }
}
