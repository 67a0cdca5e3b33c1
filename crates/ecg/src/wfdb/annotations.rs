//! Annotation files in MIT format, after annot(5) of the WFDB Applications Guide.
//!
//! Each 16-bit word holds a 6-bit code over a 10-bit count of samples since the last annotation.

use std::io::Read;
use std::ops::Range;
use std::path::Path;

use crate::{BeatClass, Error, Hertz, LabelledBeat, ReferenceBeat};

const MAX_BYTES: u64 = 256 << 20;
const COUNT_BITS: u16 = 10;
const MAX_COUNT: u16 = (1 << COUNT_BITS) - 1;

const NORMAL: u16 = 1;
const UNCLASSIFIED: u16 = 13;
const COMMENT: u16 = 22;
const P_WAVE: u16 = 24;
const T_WAVE: u16 = 27;
const WAVE_ONSET: u16 = 39;
const WAVE_OFFSET: u16 = 40;
const RHYTHM_CHANGE: u16 = 28;
const FLUTTER_START: u16 = 32;
const FLUTTER_END: u16 = 33;
/// The next two words are a signed 32-bit step in time, high word first.
const SKIP: u16 = 59;
/// These set the number, subtype and channel of an annotation, and take no time.
const MODIFIERS: Range<u16> = 60..63;
/// The count is the length of the text that follows.
const TEXT: u16 = 63;
/// A file whose clock differs from the record's says so in its first text.
const TIME_RESOLUTION: &str = "## time resolution: ";

fn beat_class(code: u16) -> Option<BeatClass> {
    match code {
        1 | 2 | 3 | 25 | 34 | 11 => Some(BeatClass::Normal), // N L R B e j
        8 | 4 | 7 | 9 | 35 => Some(BeatClass::Supraventricular), // A a J S n
        5 | 10 | 41 => Some(BeatClass::Ventricular),         // V E r
        6 => Some(BeatClass::Fusion),                        // F
        12 | 38 | 13 | 30 => Some(BeatClass::Unknown),       // / f Q ?
        _ => None,
    }
}

/// The beats and flutter episodes of an annotation file, in order of time.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Annotations {
    /// Every mark that is a beat.
    pub beats: Vec<ReferenceBeat>,
    /// Sample ranges of ventricular flutter, whose waves are not marked as beats.
    pub flutter: Vec<Range<u64>>,
}

impl Annotations {
    /// `rate` is that of the samples to count in. Without a stated resolution a tick is `samples_per_tick` of them.
    pub(crate) fn read(path: &Path, rate: f64, samples_per_tick: u32) -> Result<Annotations, Error> {
        Annotations::decode(&read_bytes(path)?, rate, samples_per_tick.into())
            .map_err(|problem| Error::file(path, problem))
    }

    fn decode(bytes: &[u8], record_rate: f64, samples_per_tick: f64) -> Result<Annotations, &'static str> {
        let (mut annotations, mut flutter_start) = (Annotations::default(), None);
        decode_marks(bytes, record_rate, samples_per_tick, |code, sample, _| match (code, beat_class(code)) {
            (_, Some(class)) => annotations.beats.push(ReferenceBeat { sample, class }),
            (FLUTTER_START, _) => flutter_start = flutter_start.or(Some(sample)),
            (FLUTTER_END, _) => annotations.flutter.extend(flutter_start.take().map(|start| start..sample)),
            _ => {}
        })?;
        // An episode that is never closed lasts to the end of any record.
        annotations.flutter.extend(flutter_start.map(|start| start..crate::samples::MOST_SAMPLES));
        annotations.beats.sort_by_key(|beat| beat.sample);
        Ok(annotations)
    }
}

/// A P wave, QRS complex or T wave as an annotation file marks it: `(`, its peak, and `)`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct MarkedWave {
    /// 0 for P, 1 for QRS and 2 for T.
    pub kind: usize,
    /// The samples of its onset, peak and offset. It always has a peak.
    pub samples: [Option<u64>; 3],
}

impl MarkedWave {
    pub(crate) fn read(path: &Path, rate: f64, samples_per_tick: u32) -> Result<Vec<MarkedWave>, Error> {
        let (mut waves, mut previous) = (Vec::<MarkedWave>::new(), (0, 0));
        let kind = |code| [code == P_WAVE, beat_class(code).is_some(), code == T_WAVE].iter().position(|&is_it| is_it);
        let on_mark = |code, sample, _: &str| {
            let (code_before, sample_before) = std::mem::replace(&mut previous, (code, sample));
            let onset = (code_before == WAVE_ONSET).then_some(sample_before);
            waves.extend(kind(code).map(|kind| MarkedWave { kind, samples: [onset, Some(sample), None] }));
            if let Some(last) = waves.last_mut().filter(|_| code == WAVE_OFFSET && kind(code_before).is_some()) {
                last.samples[2] = Some(sample);
            }
        };
        decode_marks(&read_bytes(path)?, rate, samples_per_tick.into(), on_mark)
            .map_err(|problem| Error::file(path, problem))?;
        waves.sort_by_key(|wave| wave.samples[1]);
        Ok(waves)
    }
}

/// A change of rhythm as an annotation file marks it. The rhythm lasts until the next.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct MarkedRhythm {
    /// Its first sample.
    pub start: u64,
    /// As PhysioNet spells it, without the bracket: `N` for sinus rhythm, `AFIB`, `VF` and so on.
    pub name: String,
}

impl MarkedRhythm {
    /// The rhythm `name` from sample `start` on.
    pub fn new(start: u64, name: &str) -> MarkedRhythm {
        MarkedRhythm { start, name: name.to_owned() }
    }

    pub(crate) fn read(path: &Path, rate: f64, samples_per_tick: u32) -> Result<Vec<MarkedRhythm>, Error> {
        let mut rhythms = Vec::new();
        let on_mark = |code, start, text: &str| {
            let name = text.strip_prefix('(').filter(|_| code == RHYTHM_CHANGE);
            rhythms.extend(name.map(|name| MarkedRhythm::new(start, name)));
        };
        decode_marks(&read_bytes(path)?, rate, samples_per_tick.into(), on_mark)
            .map_err(|problem| Error::file(path, problem))?;
        rhythms.sort_by_key(|rhythm| rhythm.start);
        Ok(rhythms)
    }
}

fn read_bytes(path: &Path) -> Result<Vec<u8>, Error> {
    let (mut file, size) = crate::open_regular(path, "annotation file")?;
    if size > MAX_BYTES {
        return Err(Error::file(path, "over 256 MiB, which is too large for an annotation file"));
    }
    let mut bytes = Vec::new();
    file.read_to_end(&mut bytes).map_err(Error::unreadable(path, "annotation file"))?;
    Ok(bytes)
}

/// Gives `on_mark` each annotation's code, sample and text.
fn decode_marks(
    mut bytes: &[u8],
    record_rate: f64,
    mut samples_per_tick: f64,
    mut on_mark: impl FnMut(u16, u64, &str),
) -> Result<(), &'static str> {
    let mut take = |count: usize| {
        bytes.split_off(..count).ok_or("the annotation file is cut short, or is not in MIT format: it has no end mark")
    };
    let word_at = |bytes: &[u8], at: usize| u16::from_le_bytes([bytes[at], bytes[at + 1]]);
    // A text follows its annotation, so each waits for the next.
    let (mut time, mut waiting, mut note) = (0i64, None, String::new());
    loop {
        let word = word_at(take(2)?, 0);
        let (code, count) = (word >> COUNT_BITS, word & MAX_COUNT);
        match code {
            _ if word == 0 => break,
            _ if MODIFIERS.contains(&code) => {}
            SKIP => {
                let step = take(4)?;
                time += i64::from((u32::from(word_at(step, 0)) << 16 | u32::from(word_at(step, 2))) as i32);
            }
            TEXT => {
                let text = String::from_utf8_lossy(take(usize::from(count).next_multiple_of(2))?);
                text.trim_end_matches('\0').trim().clone_into(&mut note);
                if let (0, Some(rate)) = (time, text.strip_prefix(TIME_RESOLUTION)) {
                    let rate = rate.trim_end_matches('\0').trim().parse::<f64>().ok().filter(|&rate| rate >= 1.0);
                    samples_per_tick =
                        record_rate / rate.ok_or("the annotation file's time resolution is not a rate")?;
                }
            }
            _ => {
                time += i64::from(count);
                if time < 0 && beat_class(code).is_some() {
                    return Err("a beat is marked before the start of the record");
                }
                if let Some((code, sample)) = waiting.replace((code, (time as f64 * samples_per_tick).round() as u64)) {
                    on_mark(code, sample, &note);
                }
                note.clear();
            }
        }
    }
    if let Some((code, sample)) = waiting {
        on_mark(code, sample, &note);
    }
    if bytes.iter().any(|&byte| byte != 0) {
        return Err("the annotation file is damaged: it goes on after its end mark");
    }
    Ok(())
}

/// Turns beats in ascending order into the bytes of an annotation file. An abnormal beat is written as `Q`,
/// unclassified, since the rule chain does not say which kind it is.
#[derive(Default)]
pub struct BeatEncoder {
    time: u64,
}

fn bytes_of(words: impl IntoIterator<Item = u16>) -> Vec<u8> {
    words.into_iter().flat_map(u16::to_le_bytes).collect()
}

impl BeatEncoder {
    /// The bytes that must end the file.
    pub const END: [u8; 2] = [0; 2];

    /// May start the file, to say what its sample numbers count.
    pub fn stated_rate(rate: Hertz) -> Vec<u8> {
        let text = format!("{TIME_RESOLUTION}{}", rate.get());
        let padding = vec![0; text.len() % 2];
        [bytes_of([COMMENT << COUNT_BITS, TEXT << COUNT_BITS | text.len() as u16]), text.into_bytes(), padding].concat()
    }

    /// The bytes of the next beat.
    pub fn encode(&mut self, beat: LabelledBeat) -> Vec<u8> {
        let mut words = Vec::new();
        while beat.sample.saturating_sub(self.time) > u64::from(MAX_COUNT) {
            let step = (beat.sample - self.time).min(i32::MAX as u64);
            words.extend([SKIP << COUNT_BITS, (step >> 16) as u16, step as u16]);
            self.time += step;
        }
        let code = if beat.abnormal { UNCLASSIFIED } else { NORMAL };
        words.push(code << COUNT_BITS | beat.sample.saturating_sub(self.time) as u16);
        self.time = self.time.max(beat.sample);
        bytes_of(words)
    }
}

/// A whole annotation file, by [`BeatEncoder`].
pub fn encode_beats(beats: &[LabelledBeat]) -> Vec<u8> {
    let mut encoder = BeatEncoder::default();
    beats.iter().flat_map(|&beat| encoder.encode(beat)).chain(BeatEncoder::END).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    const FILE: [u8; 26] = [
        0x12, 0x70, // a rhythm change at 18
        0x03, 0xfc, b'(', b'N', 0, 0, // its text, padded
        0x3b, 0x04, // N at 77
        0x01, 0xf4, // its subtype
        0x00, 0xec, 0x01, 0x00, 0x02, 0x00, // skip 65,538
        0x00, 0x14, // V at 65,615
        0x05, 0x80, // flutter from 65,620
        0x0a, 0x84, // to 65,630
        0x00, 0x00,
    ];

    #[test]
    fn beats_are_read_past_texts_modifiers_and_skips() {
        let annotations = Annotations::decode(&FILE, 360.0, 1.0).unwrap();
        let beats: Vec<_> = annotations.beats.iter().map(|beat| (beat.sample, beat.class)).collect();
        assert_eq!(beats, [(77, BeatClass::Normal), (65_615, BeatClass::Ventricular)]);
        assert_eq!(annotations.flutter.first(), Some(&(65_620..65_630)));
    }

    #[test]
    fn flutter_that_is_opened_twice_and_never_closed_lasts_from_its_first_mark_to_the_end() {
        let flutter = Annotations::decode(&[0x05, 0x80, 0x05, 0x80, 0, 0], 360.0, 1.0).unwrap().flutter;
        assert!(matches!(&flutter[..], [only] if only.start == 5 && only.end >= 1 << 40));
    }

    #[test]
    fn every_truncation_is_an_error() {
        for length in 0..FILE.len() {
            assert!(Annotations::decode(&FILE[..length], 360.0, 1.0).unwrap_err().contains("cut short"));
        }
    }

    #[test]
    fn a_stated_time_resolution_is_honoured() {
        let file = [&[0x00, 0x58, 24, 0xfc][..], b"## time resolution: 1000", &[0xe8, 0x07, 0, 0]].concat();
        assert_eq!(Annotations::decode(&file, 250.0, 1.0).unwrap().beats[0].sample, 250);
    }

    #[test]
    fn written_beats_read_back() {
        let beats = [(0, false), (1023, true), (2047, false), (5_000_000_000, true)]
            .map(|(sample, abnormal)| LabelledBeat { sample, abnormal });
        let read = Annotations::decode(&encode_beats(&beats), 360.0, 1.0).unwrap().beats;
        let read: Vec<_> =
            read.iter().map(|b| LabelledBeat { sample: b.sample, abnormal: b.class.is_abnormal() }).collect();
        assert_eq!(read, beats);
    }
}
