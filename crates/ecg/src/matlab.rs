//! The records of CPSC 2018 as first published: a level 5 MAT-file with a structure `ECG`, whose one
//! matrix of twelve rows holds the leads, in millivolts at 500 Hz.
//!
//! The `matfile` crate (0.5) is not used, as it passes over structures.

use std::io::Read;
use std::path::Path;
use std::sync::Arc;

use crate::samples::{InMemory, Lead};
use crate::{Error, TWELVE_LEADS, Units};

const RATE: f64 = 500.0;
const HEADER_BYTES: usize = 128;
/// Packed or unpacked.
const MOST_BYTES: usize = 256 << 20;
const MATRIX: u32 = 14;
const COMPRESSED: u32 = 15;
const STRUCTURE_CLASS: u8 = 2;
/// Double, single, and the integers.
const NUMERIC_CLASSES: std::ops::RangeInclusive<u8> = 6..=13;

/// Takes the next data element: its type and its contents.
fn element<'a>(bytes: &mut &'a [u8]) -> Option<(u32, &'a [u8])> {
    let word = |bytes: &mut &[u8]| Some(u32::from_le_bytes(bytes.split_off(..4)?.try_into().ok()?));
    let tag = word(bytes)?;
    // Up to four bytes share a word with their tag.
    if tag >> 16 != 0 {
        return Some((tag & 0xffff, bytes.split_off(..4)?.get(..(tag >> 16) as usize)?));
    }
    let length = word(bytes)? as usize;
    let contents = bytes.split_off(..length)?;
    let padding = if tag == COMPRESSED { 0 } else { length.next_multiple_of(8) - length };
    *bytes = bytes.get(padding..).unwrap_or_default();
    Some((tag, contents))
}

/// MATLAB stores a matrix in the narrowest type that holds its values, whatever its class.
fn numbers((kind, bytes): (u32, &[u8])) -> Option<Vec<f32>> {
    fn each<const N: usize>(bytes: &[u8], read: fn([u8; N]) -> f32) -> Vec<f32> {
        bytes.as_chunks().0.iter().copied().map(read).collect()
    }
    Some(match kind {
        1 => each(bytes, |bytes| i8::from_le_bytes(bytes).into()),
        2 => each(bytes, |bytes| u8::from_le_bytes(bytes).into()),
        3 => each(bytes, |bytes| i16::from_le_bytes(bytes).into()),
        4 => each(bytes, |bytes| u16::from_le_bytes(bytes).into()),
        5 => each(bytes, |bytes| i32::from_le_bytes(bytes) as f32),
        7 => each(bytes, f32::from_le_bytes),
        9 => each(bytes, |bytes| f64::from_le_bytes(bytes) as f32),
        _ => return None,
    })
}

/// A matrix's class, dimensions and name. `bytes` is left at its contents.
fn matrix_head<'a>(bytes: &mut &'a [u8]) -> Option<(u8, Vec<f32>, &'a [u8])> {
    Some((*element(bytes)?.1.first()?, numbers(element(bytes)?)?, element(bytes)?.1))
}

/// The samples, a frame of twelve at a time.
fn leads_of(mut variable: &[u8]) -> Option<Vec<f32>> {
    matrix_head(&mut variable).filter(|&(class, _, name)| class == STRUCTURE_CLASS && name == b"ECG")?;
    // After the length of the fields' names, and the names.
    std::iter::from_fn(|| element(&mut variable)).skip(2).find_map(|(_, mut field)| {
        let (class, dimensions, _) = matrix_head(&mut field)?;
        let values = NUMERIC_CLASSES.contains(&class).then(|| numbers(element(&mut field)?))??;
        let frames = values.len() / TWELVE_LEADS.len();
        (values.len() % TWELVE_LEADS.len() == 0 && dimensions == [TWELVE_LEADS.len() as f32, frames as f32])
            .then_some(values)
    })
}

fn decode(bytes: &[u8]) -> Result<Vec<f32>, &'static str> {
    let (_, mut rest) = bytes
        .split_at_checked(HEADER_BYTES)
        .filter(|(header, _)| header.ends_with(b"\x00\x01IM"))
        .ok_or("it has no WFDB header beside it, and is not a little-endian level 5 MAT-file")?;
    while !rest.is_empty() {
        let damaged = "the MAT-file is damaged or cut short";
        let found = match element(&mut rest).ok_or(damaged)? {
            (COMPRESSED, packed) => {
                let unpacked = miniz_oxide::inflate::decompress_to_vec_zlib_with_limit(packed, MOST_BYTES);
                leads_of(element(&mut &unpacked.map_err(|_| damaged)?[..]).ok_or(damaged)?.1)
            }
            (MATRIX, variable) => leads_of(variable),
            _ => None,
        };
        if let Some(frames) = found {
            return Ok(frames);
        }
    }
    Err("the MAT-file has no structure `ECG` with a matrix of twelve rows, as CPSC 2018's have")
}

pub fn open(path: &Path, index: usize) -> Result<Lead, Error> {
    let (mut file, size) = crate::open_regular(path, "MAT-file")?;
    if size > MOST_BYTES as u64 {
        return Err(Error::file(path, "over 256 MiB, which is too large for a MAT-file"));
    }
    let mut bytes = Vec::new();
    file.read_to_end(&mut bytes).map_err(Error::unreadable(path, "MAT-file"))?;
    let frames = decode(&bytes).map_err(|problem| Error::file(path, problem))?;
    let values: Vec<f32> = frames.into_iter().skip(index).step_by(TWELVE_LEADS.len()).collect();
    Ok(Lead {
        name: TWELVE_LEADS[index].to_owned(),
        siblings: TWELVE_LEADS.map(str::to_owned).into(),
        rate: Ok(RATE),
        samples_per_tick: 1,
        units: Some(Units::Millivolts),
        units_name: Units::Millivolts.to_string(),
        comments: Vec::new(),
        warnings: Vec::new(),
        open: Arc::new(move |unit| {
            Ok(Box::new(InMemory::new(values.iter().map(|value| value * unit.unwrap_or(1.0) as f32).collect())))
        }),
    })
}
