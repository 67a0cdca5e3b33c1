//! How samples are packed into bytes, after signal(5) of the WFDB Applications Guide.

/// Stands for a sample that was not recorded, whatever the format's own mark.
pub const INVALID: i32 = i32::MIN;
/// This many samples end on a whole byte in every format.
pub const ALIGNMENT: usize = 6;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Packing {
    /// 8: a signed byte, which is the change from the sample before.
    Differences,
    /// 16, 24 and 32: this many bytes, lowest first.
    Plain(usize),
    /// 61: two bytes, highest first.
    BigEndian,
    /// 80 and 160: this many bytes, with half their range added.
    Offset(usize),
    /// 212: two 12-bit samples in three bytes; the middle byte holds both high nibbles.
    Pairs,
    /// 310: two 16-bit words, each with a 10-bit sample over a spare bit, and half of a third on top.
    SplitTriples,
    /// 311: three 10-bit samples in a 32-bit word, the first lowest.
    Triples,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Format {
    /// 0: nothing was stored.
    Null,
    Packed(Packing),
    /// 508, 516 and 524, with this many bits.
    Flac(u32),
}

impl Format {
    pub const KNOWN: &str = "8, 16, 24, 32, 61, 80, 160, 212, 310, 311, 508, 516 and 524";

    pub fn new(code: u16) -> Option<Format> {
        Some(Format::Packed(match code {
            0 => return Some(Format::Null),
            508 | 516 | 524 => return Some(Format::Flac(u32::from(code) - 500)),
            8 => Packing::Differences,
            16 | 24 | 32 => Packing::Plain(usize::from(code) / 8),
            61 => Packing::BigEndian,
            80 | 160 => Packing::Offset(usize::from(code) / 80),
            212 => Packing::Pairs,
            310 => Packing::SplitTriples,
            311 => Packing::Triples,
            _ => return None,
        }))
    }

    /// The lowest value marks a sample that was not recorded. Differences have no such mark.
    pub fn invalid_mark(self) -> i32 {
        let bits = match self {
            Format::Null | Format::Packed(Packing::Differences) => 32,
            Format::Flac(bits) => bits,
            Format::Packed(Packing::Plain(bytes) | Packing::Offset(bytes)) => 8 * bytes as u32,
            Format::Packed(Packing::BigEndian) => 16,
            Format::Packed(Packing::Pairs) => 12,
            Format::Packed(Packing::SplitTriples | Packing::Triples) => 10,
        };
        i32::MIN >> (32 - bits)
    }
}

fn signed(word: u32, bits: usize) -> i32 {
    (word << (32 - bits)) as i32 >> (32 - bits)
}

#[multiversion::multiversion(targets("x86_64+avx2"))]
fn one_of_each_pair(pairs: &[[u8; 3]], takes_second: bool, samples: &mut [i32]) {
    for (sample, &[low, shared, high]) in samples.iter_mut().zip(pairs) {
        let (low, nibble) = if takes_second { (high, shared >> 4) } else { (low, shared) };
        *sample = i32::from(((u16::from(low) | u16::from(nibble) << 8) << 4) as i16 >> 4);
    }
}

impl Packing {
    /// A group's bytes, and the bytes that each of its samples needs from the group's start.
    fn group(self) -> (u64, &'static [u64]) {
        match self {
            Packing::Differences | Packing::Offset(1) => (1, &[1]),
            Packing::Plain(3) => (3, &[3]),
            Packing::Plain(4) => (4, &[4]),
            Packing::Plain(_) | Packing::Offset(_) | Packing::BigEndian => (2, &[2]),
            Packing::Pairs => (3, &[2, 3]),
            Packing::SplitTriples => (4, &[2, 4, 4]),
            Packing::Triples => (4, &[2, 3, 4]),
        }
    }

    pub fn bytes_for(self, samples: usize) -> usize {
        let (bytes, needs) = self.group();
        let rest = (samples % needs.len()).checked_sub(1).map_or(0, |last| needs[last]);
        samples / needs.len() * bytes as usize + rest as usize
    }

    pub fn samples_in(self, size: u64) -> u64 {
        let (bytes, needs) = self.group();
        size / bytes * needs.len() as u64 + needs.iter().filter(|&&need| need <= size % bytes).count() as u64
    }

    /// Appends `count` samples, from `first` on and `stride` apart, as [`Packing::unpack`] does.
    pub fn unpack_every(self, bytes: &[u8], first: usize, stride: usize, count: usize, samples: &mut Vec<i32>) {
        // The commonest layouts need no arithmetic on their places.
        match (self, stride, first) {
            (Packing::Pairs, 2, _) => {
                let start = samples.len();
                samples.resize(start + count, 0);
                one_of_each_pair(&bytes.as_chunks().0[..count], first == 1, &mut samples[start..]);
            }
            (Packing::Plain(2), 1, _) => {
                samples.extend(bytes.as_chunks().0[..count].iter().map(|&two| i32::from(i16::from_le_bytes(two))))
            }
            _ => self.unpack(bytes, (0..count).map(|n| n * stride + first), samples),
        }
    }

    /// Appends the samples at `indices`. `bytes` must have four to spare after the last.
    pub fn unpack(self, bytes: &[u8], indices: impl Iterator<Item = usize>, samples: &mut Vec<i32>) {
        let word = |at: usize| u32::from_le_bytes(bytes[at..at + 4].try_into().expect("four bytes"));
        match self {
            Packing::Differences => samples.extend(indices.map(|n| signed(word(n), 8))),
            Packing::Plain(size) => samples.extend(indices.map(|n| signed(word(n * size), 8 * size))),
            Packing::BigEndian => samples.extend(indices.map(|n| word(2 * n).swap_bytes() as i32 >> 16)),
            Packing::Offset(size) => {
                samples.extend(indices.map(|n| signed(word(n * size) ^ 1 << (8 * size - 1), 8 * size)))
            }
            Packing::Pairs => samples.extend(indices.map(|n| {
                let pair = word(n / 2 * 3);
                signed(if n % 2 == 0 { pair } else { pair >> 16 & 0xff | pair >> 4 & 0xf00 }, 12)
            })),
            Packing::SplitTriples => samples.extend(indices.map(|n| {
                let triple = word(n / 3 * 4);
                signed([triple >> 1, triple >> 17, triple >> 11 & 0x1f | triple >> 22 & 0x3e0][n % 3], 10)
            })),
            Packing::Triples => samples.extend(indices.map(|n| signed(word(n / 3 * 4) >> (n % 3 * 10), 10))),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_packing_unpacks_both_signs() {
        for (code, bytes, expected) in [
            (8, &[0x7f, 0x80][..], &[127, -128][..]),
            (16, &[0x01, 0x02, 0xfe, 0xff], &[513, -2]),
            (24, &[0x01, 0x02, 0x03, 0xfe, 0xff, 0xff], &[197_121, -2]),
            (32, &[0x01, 0x00, 0x00, 0x80], &[-2_147_483_647]),
            (61, &[0x01, 0x02, 0xff, 0xfe], &[258, -2]),
            (80, &[0x81, 0x01], &[1, -127]),
            (160, &[0x01, 0x80, 0x01, 0x00], &[1, -32_767]),
            (212, &[0xff, 0x87, 0x01, 0xfe, 0x0f], &[2047, -2047, -2]),
            (310, &[0x02, 0x18, 0xfc, 0x0f, 0x0a, 0x00], &[1, -2, 35, 5]),
            (311, &[0x01, 0xf8, 0x3f, 0x02, 0x05, 0xfc, 0x0f], &[1, -2, 35, 5, -1]),
        ] {
            let Some(Format::Packed(packing)) = Format::new(code) else { panic!("{code}") };
            let mut samples = Vec::new();
            packing.unpack(&[bytes, &[0; 4]].concat(), 0..expected.len(), &mut samples);
            assert_eq!(samples, expected, "{code}");
            assert_eq!(packing.bytes_for(expected.len()), bytes.len(), "{code}");
            assert_eq!(packing.samples_in(bytes.len() as u64), expected.len() as u64, "{code}");
        }
    }
}
