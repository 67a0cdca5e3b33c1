//! The table of beats and scaled features that rules are mined from.

use pulsegate_ecg::Recording;
use pulsegate_ecg::score::{WIDE_TOLERANCE, match_beats};
use pulsegate_golden::features::{Extractor, Feature, FloatExtractor, Program};
use pulsegate_golden::filter::FloatFilter;
use pulsegate_golden::model::Chain;
use pulsegate_golden::window::{BEAT_SAMPLES, Beat, cut_beats};
use pulsegate_golden::{AsPipeline, Engine, History, Peaks, Pipeline, QFormat, Stream};
use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;
use rayon::prelude::*;

use super::burden::with_heavy_burden;
use super::upsets::Upset;
use super::{Options, Recipe};
use crate::Error;
use crate::corpus::patient_numbers;
use crate::renn::{training_noise, with_own_detector};

/// The feature of the rule that is given, and not learnt: with a monitor, and without. It runs from 0 to 1.
pub const RUN_FEATURES: [&str; 2] = ["sudden_run", "steady_run"];
/// Records without a tachycardia give it almost no spread, but its whole range must still fit the format.
const LARGEST_RUN_SCALE: f64 = 16.0;

/// An index into a [`BeatTable`].
pub type Row = u32;

pub struct BeatTable {
    pub features: Vec<Feature>,
    pub scales: Vec<f64>,
    pub component: Vec<f64>,
    /// For each feature, its scaled value on every beat.
    pub columns: Vec<Vec<f32>>,
    pub abnormal: Vec<bool>,
    /// Which patient each beat is from.
    pub patients: Vec<usize>,
    /// This many rows come first, and are beats as they were recorded. The rest are made up, and are not reported.
    pub recorded: usize,
    /// The rows from `recorded` up to here are under an [`Upset`], and those after are rearranged.
    pub upset_end: usize,
    /// The instructions of the monitor, if the chain is to work behind one.
    pub monitor_instructions: Option<usize>,
}

/// A record's judged beats. The label is `None` inside flutter, where the reference says nothing.
pub type LabelledBeats = Vec<(Beat<f32>, Option<bool>)>;

fn labelled_beats(pipeline: &Pipeline, recording: &Recording, reference_peaks: bool) -> Result<LabelledBeats, Error> {
    let reference: Vec<u64> = recording.beats.iter().map(|beat| beat.sample).collect();
    let (millivolts, given) = (&recording.millivolts, Peaks::Given(reference.clone()));
    let events = match (reference_peaks, &pipeline.model.quantized) {
        (true, _) if pipeline.monitor.is_none() => Vec::new(),
        (true, _) => Engine::float(pipeline, given)?.run(millivolts).events,
        (false, None) => Engine::float(pipeline, Peaks::Detected)?.run(millivolts).events,
        (false, Some(_)) => {
            Engine::fixed(pipeline, Peaks::Detected)?.run(&QFormat::INPUT.digitise(millivolts, &mut 0)).events
        }
    };
    let unjudged = Vec::from_iter(events.iter().filter(|event| !event.is_judged()).map(|event| event.sample));
    let mut peaks = if reference_peaks { reference.clone() } else { events.iter().map(|event| event.sample).collect() };
    peaks.dedup();
    // A spurious beat should be called normal, since calling it abnormal wakes the radio for nothing.
    let in_flutter = |peak| recording.flutter.iter().any(|span| span.contains(peak));
    let mut labels: Vec<Option<bool>> = peaks.iter().map(|peak| (!in_flutter(peak)).then_some(false)).collect();
    for (r, p) in match_beats(&reference, &peaks, recording.rate, WIDE_TOLERANCE) {
        labels[p] = Some(recording.beats[r].class.is_abnormal());
    }
    let filtered = FloatFilter::new(&pipeline.model.filter).run(&recording.millivolts);
    let beats = cut_beats(&filtered, &peaks).into_iter().zip(labels);
    Ok(beats.filter(|(beat, _)| unjudged.binary_search(&beat.peak).is_err()).collect())
}

pub fn mean_and_deviation(values: impl Iterator<Item = f32> + Clone) -> (f64, f64) {
    let count = values.clone().count().max(1) as f64;
    let mean = values.clone().map(f64::from).sum::<f64>() / count;
    (mean, (values.map(|value| (f64::from(value) - mean).powi(2)).sum::<f64>() / count).sqrt())
}

/// The first principal component of the z-normalised normal beats, by power iteration. As in the
/// paper's Fig. 13 it is a beat's shape, so the beats are not centred on their mean first.
fn principal_beat(records: &[LabelledBeats]) -> Vec<f64> {
    // A sample of the beats is plenty for one direction.
    let normal = records.iter().flatten().filter(|(_, label)| *label == Some(false));
    let stride = normal.clone().count() / 10_000 + 1;
    let normalise = |(beat, _): &(Beat<f32>, _)| {
        let (mean, deviation) = mean_and_deviation(beat.samples.into_iter());
        beat.samples.map(|sample| (f64::from(sample) - mean) / deviation.max(1e-9))
    };
    let beats: Vec<[f64; BEAT_SAMPLES]> = normal.step_by(stride).map(normalise).collect();
    let dot = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
    let mut component = vec![0.0; BEAT_SAMPLES];
    component[pulsegate_golden::window::BEFORE_PEAK] = 1.0;
    for _ in 0..30 {
        let mut next = vec![0.0; BEAT_SAMPLES];
        for beat in &beats {
            let coefficient = dot(beat, &component);
            for (sum, sample) in next.iter_mut().zip(beat) {
                *sum += coefficient * sample;
            }
        }
        let length = dot(&next, &next).sqrt().max(1e-9);
        component = next.into_iter().map(|value| value / length).collect();
    }
    component.into_iter().map(|value| on_grid(value, QFormat::WORD)).collect()
}

/// Rounds to a value that the hardware holds exactly, so that float and fixed point start from the same.
pub fn on_grid(value: f64, format: QFormat) -> f64 {
    (value / format.step()).round() * format.step()
}

/// The paper scales to unit mean, which fails where the mean is near zero, so the mean magnitude
/// stands in. The default scales to equal spread, so that each term of a sum has an equal say.
fn scale_for(feature: Feature, column: &[f32], recipe: Recipe) -> f64 {
    let (magnitude, _) = mean_and_deviation(column.iter().map(|value| value.abs()));
    let (_, deviation) = mean_and_deviation(column.iter().copied());
    // A quarter of a unit of spread leaves room in the format for outliers and for sums.
    let unit = if recipe == Recipe::Default { (4.0 * deviation).max(magnitude / 4.0) } else { magnitude };
    let largest = if RUN_FEATURES.contains(&feature.name()) { LARGEST_RUN_SCALE } else { *Chain::SCALES.end() };
    on_grid(1.0 / unit, QFormat::WORD).clamp(*Chain::SCALES.start(), largest)
}

impl BeatTable {
    pub fn new(
        base: &impl AsPipeline,
        recordings: &[&Recording],
        noise: &[Recording],
        options: &Options,
        chosen: &[Feature],
    ) -> Result<BeatTable, Error> {
        let (model, pipeline) = (base.model(), with_own_detector(base.model().clone(), base));
        let monitor = base.monitor().filter(|_| options.recipe == Recipe::Default);
        let monitor_instructions =
            monitor.as_ref().map(Program::for_monitor).transpose()?.map(|one| one.instructions.len());
        let label = |recording: &Recording| labelled_beats(&pipeline, recording, options.reference_peaks);
        let mut records: Vec<LabelledBeats> = recordings.par_iter().copied().map(label).collect::<Result<_, _>>()?;
        let component = principal_beat(&records);
        let rows = |records: &[LabelledBeats]| records.iter().flatten().filter(|(_, label)| label.is_some()).count();
        let recorded = rows(&records);
        // Wave points are sought in the records themselves, which an upset piece does not match.
        if monitor.is_some() && !options.float_features {
            let noise = noise.iter().map(training_noise).collect::<Result<Vec<_>, _>>()?;
            let upset = |n: usize| {
                let mut rng = ChaCha8Rng::seed_from_u64(options.seed);
                rng.set_stream(1 + n as u64);
                label(&Upset::EACH[n / recordings.len()].apply(recordings[n % recordings.len()], &noise, &mut rng))
            };
            let pieces = 0..Upset::EACH.len() * recordings.len();
            records.extend(pieces.into_par_iter().map(upset).collect::<Result<Vec<_>, _>>()?);
        }
        let upset_end = rows(&records);
        if options.recipe == Recipe::Default {
            let (rng, recorded) = (&mut ChaCha8Rng::seed_from_u64(options.seed), &records[..recordings.len()]);
            records.extend(recorded.iter().map(|beats| with_heavy_burden(beats, rng)).collect::<Vec<_>>());
        }
        let is_wanted = |feature: &Feature| match chosen {
            [] => options.admits(*feature, monitor.is_some()),
            _ => chosen.contains(feature),
        };
        let features: Vec<Feature> = Feature::all().filter(is_wanted).collect();
        let unscaled: Vec<(Feature, f64)> = features.iter().map(|&feature| (feature, 1.0)).collect();
        let extract = |(n, beats): (usize, &LabelledBeats)| {
            let mut filtered = History::default();
            if features.iter().any(|feature| feature.needs_waves()) {
                filtered.extend(&FloatFilter::new(&model.filter).run(&recordings[n % recordings.len()].millivolts));
            }
            let (mut extractor, mut values) = (FloatExtractor::new(&unscaled, &component), Vec::new());
            for (beat, _) in beats {
                extractor.look_around(beat, &filtered);
                extractor.extract(beat, &mut values);
            }
            values
        };
        let values: Vec<Vec<f32>> = records.par_iter().enumerate().map(extract).collect();

        let (mut columns, mut abnormal, mut patients) = (vec![Vec::new(); features.len()], Vec::new(), Vec::new());
        for (patient, (beats, values)) in
            patient_numbers(recordings).into_iter().cycle().zip(records.iter().zip(&values))
        {
            for (label, row) in
                beats.iter().zip(values.chunks(features.len())).filter_map(|((_, label), row)| Some(((*label)?, row)))
            {
                for (column, &value) in columns.iter_mut().zip(row) {
                    column.push(value);
                }
                abnormal.push(label);
                patients.push(patient);
            }
        }
        if !abnormal.contains(&true) || !abnormal.contains(&false) {
            return Err(Error::Data(
                "mining needs both normal and abnormal beats, but these records lack one kind".to_owned(),
            ));
        }
        let scales: Vec<f64> = features
            .iter()
            .zip(&columns)
            .map(|(&feature, column)| scale_for(feature, &column[..recorded], options.recipe))
            .collect();
        for (column, &scale) in columns.iter_mut().zip(&scales) {
            for value in column {
                *value *= scale as f32;
            }
        }
        Ok(BeatTable {
            features,
            scales,
            component,
            columns,
            abnormal,
            patients,
            recorded,
            upset_end,
            monitor_instructions,
        })
    }

    pub fn all_rows(&self) -> Vec<Row> {
        (0..self.abnormal.len() as Row).collect()
    }

    pub fn patient_count(&self) -> usize {
        self.patients.iter().max().map_or(0, |last| last + 1)
    }

    pub fn is_recorded(&self, row: Row) -> bool {
        (row as usize) < self.recorded
    }

    pub fn is_abnormal(&self, row: Row) -> bool {
        self.abnormal[row as usize]
    }
}

#[cfg(test)]
impl BeatTable {
    /// Uniform features from 0 to 1, from ten patients, labelled by `is_abnormal`.
    pub fn random(beats: usize, features: usize, is_abnormal: impl Fn(&[f32]) -> bool) -> BeatTable {
        use rand::Rng;
        let mut rng = ChaCha8Rng::seed_from_u64(1);
        let rows: Vec<Vec<f32>> = (0..beats).map(|_| (0..features).map(|_| rng.random()).collect()).collect();
        BeatTable {
            features: Feature::all().filter(|feature| feature.has_hardware_form()).take(features).collect(),
            scales: vec![1.0; features],
            component: vec![0.0; BEAT_SAMPLES],
            columns: (0..features).map(|column| rows.iter().map(|row| row[column]).collect()).collect(),
            abnormal: rows.iter().map(|row| is_abnormal(row)).collect(),
            patients: (0..beats).map(|beat| beat % 10).collect(),
            recorded: beats,
            upset_end: beats,
            monitor_instructions: None,
        }
    }
}
