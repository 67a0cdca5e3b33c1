//! What the rules can test: the twenty features of the paper's Table 2, and the clinical measures of its section 4.2.
//! They come from the whole record. docs/twelve-lead.md defines each.

mod rhythm;

use std::ops::Range;
use std::sync::LazyLock;

use pulsegate_ecg::{Hertz, TWELVE_LEADS};
use pulsegate_golden::waves::{BeatWaves, Landmark, Point, Wave};

use super::beats::{Beat, Beats, USUAL, shifted};
use super::{Leads, atria, complex, entropy, pacing};
use crate::statistics::{deviation, least, mean, median, most};
use crate::{Error, wave_points};

/// Every record passes through this rate, so that a threshold means the same whatever rate it came at.
const LEAST_RATE: f64 = 100.0;
pub(super) const MS_PER_SAMPLE: f32 = 4.0;
const I: usize = 0;
const II: usize = 1;
const AVF: usize = 5;
const V1: usize = 6;
const V5: usize = 10;
/// I, II, aVL, aVF and V4 to V6; and V2 to V5.
const DEPRESSION_LEADS: [usize; 7] = [0, 1, 4, 5, 9, 10, 11];
const ELEVATION_LEADS: [usize; 4] = [7, 8, 9, 10];
/// In samples from the start of the complex: where P waves lie.
const ATRIAL: Range<i64> = -60..-4;
/// In samples from its end.
const ST_SEGMENT: Range<i64> = 5..20;
const T_WAVE: Range<i64> = 25..80;

/// How a record is measured. Stored models and rules keep to the edition that they were made with.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Edition {
    /// Each beat's waves are judged alone, and the baseline lies just before the steep part of the complex, where a
    /// gentle Q wave shifts it.
    First,
    /// Waves are pooled over beats, and the baseline is the flattest part of the PR segment.
    Second,
}

/// A record's measures, in the order of [`Measures::names`]. What could not be measured is NaN.
#[derive(Clone, Debug, PartialEq)]
pub struct Measures(pub Vec<f32>);

pub(super) type Named = Vec<(&'static str, f32)>;

/// The value furthest from 0.
fn extreme(values: impl Iterator<Item = f32> + Clone) -> f32 {
    let (low, high) = (least(values.clone()), most(values));
    if -low > high { low } else { high }
}

struct Study<'a> {
    beats: Beats<'a>,
    rr_ms: Vec<f32>,
    usual_rr_ms: f32,
    /// Of leads II, aVF and V1.
    waves: Vec<Vec<BeatWaves>>,
}

impl Study<'_> {
    fn st_segment(&self, beat: Option<&Beat>, lead: usize) -> Vec<f32> {
        self.beats.levels(beat, lead, shifted(ST_SEGMENT, self.beats.complex.end))
    }

    fn table_2(&self) -> Named {
        let (rr, changes) = (|| self.rr_ms.iter().copied(), || self.rr_ms.windows(2).map(|pair| pair[1] - pair[0]));
        let is_normal = |pair: &&[Beat]| pair.iter().all(|beat| beat.oddness < USUAL);
        let nn = self
            .beats
            .all
            .windows(2)
            .filter(is_normal)
            .map(|pair| (pair[1].sample - pair[0].sample) as f32 * MS_PER_SAMPLE);
        let nn: Vec<f32> = nn.collect();
        let heights = self
            .beats
            .all
            .iter()
            .map(|beat| extreme(self.beats.levels(Some(beat), II, self.beats.complex.clone()).into_iter()));
        let r: Vec<f32> = heights.filter(|height| !height.is_nan()).collect();
        let amplitudes =
            |of: fn(&BeatWaves) -> Option<f64>| Vec::from_iter(self.waves[0].iter().filter_map(of).map(|mv| mv as f32));
        let (t, p) = (amplitudes(|beat| beat.measures.t_mv), amplitudes(|beat| beat.measures.p_mv));
        let segments: Vec<Vec<f32>> = self.beats.usual().map(|beat| self.st_segment(Some(beat), V5)).collect();
        let st = || segments.iter().map(|segment| mean(segment.iter().copied()));
        // Where the line through the means of its halves meets the J point.
        let intercept = |segment: &Vec<f32>| {
            let (early, late) = segment.split_at(segment.len() / 2);
            let (first, second) = (mean(early.iter().copied()), mean(late.iter().copied()));
            first
                - (second - first) * (ST_SEGMENT.start as f32 + (early.len() - 1) as f32 / 2.0)
                    / (segment.len() as f32 / 2.0)
        };
        vec![
            ("rr_median_ms", median(rr())),
            ("rr_min_ms", least(rr())),
            ("rr_change_min_ms", least(changes())),
            ("rr_std_ms", deviation(rr())),
            ("pnn50_pct", mean(nn.windows(2).map(|pair| 100.0 * f32::from((pair[1] - pair[0]).abs() >= 50.0)))),
            ("nn_mean_ms", mean(nn)),
            ("rate_max_bpm", 6e4 / least(rr())),
            ("rate_min_bpm", 6e4 / most(rr())),
            ("r_approximate_entropy", entropy::approximate(&r)),
            ("r_median_mv", median(r.clone())),
            ("r_std_mv", deviation(r)),
            ("t_permutation_entropy", entropy::permutation(&t)),
            ("t_median_mv", median(t)),
            ("p_permutation_entropy", entropy::permutation(&p)),
            ("p_approximate_entropy", entropy::approximate(&p)),
            ("p_median_mv", median(p.clone())),
            ("p_std_mv", deviation(p)),
            ("st_mean_mv", mean(st())),
            ("st_max_mv", extreme(st())),
            ("st_intercept_mv", mean(segments.iter().map(intercept))),
        ]
    }

    fn atrial(&self, beat: Option<&Beat>, lead: usize) -> Vec<f32> {
        let levels = self.beats.levels(beat, lead, shifted(ATRIAL, self.beats.complex.start));
        let level = levels.iter().sum::<f32>() / levels.len() as f32;
        levels.into_iter().map(|value| value - level).collect()
    }

    fn clinical(&self) -> Named {
        let complex = self.beats.complex.clone();
        // From each P onset to the start of the complex in any lead.
        let pr_of = |waves: &Vec<BeatWaves>| {
            let interval = |wave: &BeatWaves| {
                let samples = |seconds: f64| seconds * Hertz::PIPELINE.get();
                let (onset, peak) =
                    (samples(wave.points[Point(Wave::P, Landmark::Onset)]?), samples(wave.points[Point::R]?) as i64);
                let all = &self.beats.all;
                let beat = all
                    .get(all.partition_point(|beat| beat.sample < peak - 25))
                    .filter(|beat| beat.sample <= peak + 25 && beat.oddness < USUAL)?;
                Some(((beat.sample + complex.start) as f64 - onset) as f32 * MS_PER_SAMPLE)
            };
            waves.iter().filter_map(interval).collect::<Vec<f32>>()
        };
        let intervals: Vec<Vec<f32>> = self.waves.iter().map(pr_of).collect();
        let usual = self.beats.usual().count() as f32;
        let steady = intervals.iter().filter(|intervals| 3.0 * intervals.len() as f32 >= usual);
        let residue = |beat| {
            deviation(
                self.atrial(Some(beat), V1)
                    .iter()
                    .zip(self.atrial(None, V1))
                    .map(|(own, usual)| own - usual)
                    .collect::<Vec<_>>(),
            )
        };
        let area = |lead| mean(self.beats.levels(None, lead, complex.clone()));
        let st = |lead| mean(self.st_segment(None, lead));
        vec![
            ("p_share_pct", 100.0 * most(intervals.iter().map(|intervals| intervals.len() as f32 / usual))),
            ("f_wave_mv", median(self.beats.usual().map(residue))),
            ("pr_ms", median(steady.map(|intervals| median(intervals.iter().copied())))),
            ("qrs_ms", if usual > 0.0 { (complex.end - complex.start) as f32 * MS_PER_SAMPLE } else { f32::NAN }),
            ("qtc_ms", median(self.waves[0].iter().filter_map(|beat| beat.measures.qtc_ms).map(|qtc| qtc as f32))),
            // aVF sees √3/2 of what a limb lead would.
            ("axis_deg", (area(AVF) * 2.0 / 3f32.sqrt()).atan2(area(I)).to_degrees()),
            ("st_lowest_mv", least(DEPRESSION_LEADS.map(st))),
            ("st_highest_mv", most(ELEVATION_LEADS.map(st))),
        ]
    }

    /// The measures of the whole record that the first edition lacks.
    fn later(&self, leads: &Leads) -> Named {
        let earliest = self.earliest().map(|n| &self.beats.all[n + 1]);
        [
            self.ectopy(),
            vec![("spike_mv", pacing::spike_mv(leads, &self.beats))],
            complex::of_r_prime(&self.beats, V1),
            atria::measures(&self.beats, self.usual_rr_ms / MS_PER_SAMPLE, earliest),
        ]
        .concat()
    }

    /// Of the median beat.
    fn of_lead(&self, lead: usize) -> Named {
        let complex = self.beats.complex.clone();
        let qrs = self.beats.levels(None, lead, complex.clone());
        vec![
            (
                "p_mv",
                extreme(
                    self.beats.levels(None, lead, shifted(ATRIAL.start + 12..ATRIAL.end, complex.start)).into_iter(),
                ),
            ),
            ("r_mv", most(qrs.iter().copied())),
            ("s_mv", -least(qrs.iter().copied())),
            ("late_qrs_mv", mean(qrs[qrs.len() * 11 / 20..].iter().copied())),
            ("st_mv", mean(self.st_segment(None, lead))),
            ("t_mv", extreme(self.beats.levels(None, lead, shifted(T_WAVE, complex.end)).into_iter())),
        ]
    }
}

impl<'a> Study<'a> {
    /// Without its waves, which the later measures do not need.
    fn of_beats(beats: Beats<'a>) -> Study<'a> {
        let rr_ms =
            Vec::from_iter(beats.all.windows(2).map(|pair| (pair[1].sample - pair[0].sample) as f32 * MS_PER_SAMPLE));
        Study { beats, usual_rr_ms: median(rr_ms.iter().copied()), rr_ms, waves: Vec::new() }
    }
}

/// Those of the whole record, and then those of each lead with its name after theirs.
fn named(whole: Named, of_lead: impl Fn(usize) -> Named) -> impl Iterator<Item = (String, f32)> {
    let of_leads = TWELVE_LEADS.iter().enumerate().flat_map(move |(n, lead)| {
        of_lead(n).into_iter().map(move |(name, value)| (format!("{name}_{}", lead.to_lowercase()), value))
    });
    whole.into_iter().map(|(name, value)| (name.to_owned(), value)).chain(of_leads)
}

fn measure(leads: &Leads, edition: Edition) -> Result<Vec<(String, f32)>, Error> {
    let clean = leads.at(Hertz::new(LEAST_RATE)?).denoised(Hertz::PIPELINE).to_array();
    let beats = Beats::find(clean.view())?;
    let flat = Study::of_beats(beats.clone().with_flat_baseline());
    let (beats, waves_of): (_, fn(&[f32]) -> _) = match edition {
        Edition::First => (beats, wave_points::unpooled_waves),
        Edition::Second => (flat.beats.clone(), wave_points::waves),
    };
    let waves = [II, AVF, V1].into_iter().map(|lead| waves_of(&clean.row(lead).to_vec())).collect::<Result<_, _>>()?;
    let study = Study { waves, ..Study::of_beats(beats) };
    let shared = named([study.table_2(), study.rhythm(), study.clinical()].concat(), |lead| study.of_lead(lead));
    Ok(shared.chain(named(flat.later(leads), |lead| complex::of_lead(&flat.beats, lead))).collect())
}

impl Measures {
    /// So many of the first are Table 2's.
    pub const IN_TABLE_2: usize = 20;
    /// So many of the first differ between the editions. The rest came with the second, and are the same in both.
    pub const IN_FIRST_EDITION: usize = 108;

    /// The name of every measure, as rules spell it. A name holds its unit, if the measure has one.
    pub fn names() -> &'static [String] {
        static NAMES: LazyLock<Vec<String>> = LazyLock::new(|| {
            let silence = Leads { rate: Hertz::PIPELINE, millivolts: vec![vec![0.0]; TWELVE_LEADS.len()] };
            measure(&silence, Edition::Second)
                .expect("the shipped models run")
                .into_iter()
                .map(|(name, _)| name)
                .collect()
        });
        &NAMES
    }

    /// Where a measure stands in [`Measures::names`], if there is one of this name.
    pub fn place(name: &str) -> Option<usize> {
        Measures::names().iter().position(|known| known == name)
    }

    /// Measures a whole record, in the latest edition.
    pub fn of(leads: &Leads) -> Result<Measures, Error> {
        Measures::in_edition(leads, Edition::Second)
    }

    /// Measures a whole record. It finds beats and waves with built-in models that never change.
    pub fn in_edition(leads: &Leads, edition: Edition) -> Result<Measures, Error> {
        let lengths = Vec::from_iter(leads.millivolts.iter().map(Vec::len));
        if lengths.len() != TWELVE_LEADS.len() || lengths.iter().any(|&length| length == 0 || length != lengths[0]) {
            return Err(Error::Data(format!(
                "there must be 12 leads of one length, and not empty, but their lengths are {lengths:?}"
            )));
        }
        let known = |(_, value): (String, f32)| if value.is_finite() { value } else { f32::NAN };
        Ok(Measures(measure(leads, edition)?.into_iter().map(known).collect()))
    }

    /// The measure of this name. It is NaN if it could not be measured, or if there is no such measure.
    pub fn get(&self, name: &str) -> f32 {
        Measures::place(name).map_or(f32::NAN, |place| self.0[place])
    }
}
