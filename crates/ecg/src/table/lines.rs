//! The lines of a text file, in any common encoding and with any line end.

use std::io::{BufRead, BufReader, Read};
use std::path::{Path, PathBuf};

use encoding_rs_io::DecodeReaderBytesBuilder;

use crate::Error;
use crate::text::{decode_text, unmarked_utf16};

pub const MOST_LINE_BYTES: usize = 64 << 10;

pub fn too_long(path: &Path, line: usize) -> Error {
    let problem = "this line is over 64 KiB, so it is not a row of a table; put each sample in a row of its own";
    Error::Header { path: path.to_owned(), line, problem: problem.to_owned() }
}

pub struct Lines {
    /// As the user knows it.
    pub path: PathBuf,
    reader: BufReader<Box<dyn Read + Send>>,
    bytes: Vec<u8>,
    text: String,
    /// Of the latest line, from 1.
    pub number: usize,
    follows_return: bool,
}

impl Lines {
    /// Reads `stored`, which is `path` itself unless that was a pipe.
    pub fn open(path: &Path, stored: &Path) -> Result<Lines, Error> {
        let mut file = BufReader::new(crate::open_regular(stored, "file")?.0);
        let start = file.fill_buf().map_err(Error::unreadable(path, "file"))?;
        let encoding = unmarked_utf16(start);
        let decoder =
            DecodeReaderBytesBuilder::new().encoding(encoding).utf8_passthru(true).strip_bom(true).build(file);
        let reader = BufReader::with_capacity(MOST_LINE_BYTES, Box::new(decoder) as Box<dyn Read + Send>);
        Ok(Lines {
            path: path.to_owned(),
            reader,
            bytes: Vec::new(),
            text: String::new(),
            number: 0,
            follows_return: false,
        })
    }

    pub fn refuse(&self, problem: impl Into<String>) -> Error {
        Error::Header { path: self.path.clone(), line: self.number, problem: problem.into() }
    }

    /// The latest line.
    pub fn text(&self) -> &str {
        &self.text
    }

    /// Moves to the next line. Returns false at the end.
    pub fn advance(&mut self) -> Result<bool, Error> {
        self.bytes.clear();
        loop {
            let buffer = self.reader.fill_buf().map_err(Error::unreadable(&self.path, "file"))?;
            if std::mem::take(&mut self.follows_return) && buffer.first() == Some(&b'\n') {
                self.reader.consume(1);
                continue;
            }
            if buffer.is_empty() && self.bytes.is_empty() {
                return Ok(false);
            }
            let end = buffer.iter().position(|byte| matches!(byte, b'\n' | b'\r'));
            self.bytes.extend(&buffer[..end.unwrap_or(buffer.len())]);
            self.follows_return = end.is_some_and(|end| buffer[end] == b'\r');
            let used = end.map_or(buffer.len(), |end| end + 1);
            self.reader.consume(used);
            if self.bytes.len() > MOST_LINE_BYTES || end.is_some() || used == 0 {
                break;
            }
        }
        self.number += 1;
        if self.bytes.contains(&0) {
            return Err(Error::file(
                &self.path,
                "not a WFDB record, an EDF file or a table of text: it holds binary data",
            ));
        }
        if self.bytes.len() > MOST_LINE_BYTES {
            return Err(too_long(&self.path, self.number));
        }
        self.text.clear();
        match std::str::from_utf8(&self.bytes) {
            // DOS ends a file with Ctrl-Z.
            Ok(text) => self.text.push_str(text.trim_matches(['\u{feff}', '\x1a'])),
            Err(_) => self.text = decode_text(&self.bytes),
        }
        Ok(true)
    }
}
