//! Turns augmented stretches of signal into network inputs and the weights of the loss.
//!
//! The loss is a weighted cross-entropy in two parts. *Timing* is pointwise, against a narrow bump on
//! each mark. *Detection* asks that the largest logit near each mark be high, and counts ectopic beats
//! more, so that g cannot gain by suppressing what breaks the rhythm. Where a record's marks do not sit
//! on its peaks, timing is not scored near them.

use pulsegate_ecg::Recording;
use pulsegate_golden::fcn::{Fcn, Topology};
use pulsegate_golden::filter::FloatFilter;
use pulsegate_golden::gain::FloatGain;
use pulsegate_golden::model::FloatLayer;
use pulsegate_golden::voter::Voter;
use pulsegate_golden::{AsPipeline, Model, Pipeline, Stream, g_input};
use rand::seq::SliceRandom;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rayon::prelude::*;

use super::augment::{Kind, Segment};
use super::lanes::Lanes;

/// Steps in one example. A multiple of every pooling factor.
pub const CROP: usize = 512;
pub const BATCH: usize = 16;
/// How far from its mark, in steps, a beat may be found.
pub const MARK_REACH: usize = 9;
const CROPS_PER_SEGMENT: usize = 12;
/// Steps after the last crop, for the voter to look ahead into.
const TAIL: usize = 512;
const BUMP_WIDTH: f32 = 0.9;
/// Keeps logits within their fixed-point range.
const SMOOTHING: f32 = 1e-4;

pub struct Patient<'a> {
    recording: &'a Recording,
    qrs_height: f32,
    pub marks_are_on_peaks: bool,
}

impl<'a> Patient<'a> {
    pub fn new(recording: &'a Recording, model: &Model) -> Self {
        let around = |signal: &[f32], mark: u64, reach: usize| {
            let mark = (mark as usize).min(signal.len() - 1);
            signal[mark.saturating_sub(reach)..signal.len().min(mark + reach + 1)].to_vec()
        };
        let largest = |values: Vec<f32>| values.into_iter().map(f32::abs).fold(0.0, f32::max);
        let filtered = FloatFilter::new(&model.filter).run(&recording.millivolts);
        let is_on_peak = |mark: u64| {
            let [near, beside, whole] = [2, 3, 15].map(|reach| largest(around(&filtered, mark, reach)));
            near >= beside && near > whole / 3.0
        };
        let on_peaks = recording.beats.iter().filter(|beat| is_on_peak(beat.sample)).count();
        let qrs_height = pulsegate_ecg::noise::qrs_height(recording).unwrap_or(1.0);
        Patient { recording, qrs_height, marks_are_on_peaks: 10 * on_peaks >= 9 * recording.beats.len() }
    }
}

/// Everything in front of the network in training.
pub struct Frontend<'a> {
    pub base: &'a Pipeline,
    /// f, when g is in training.
    pub f: Option<(Topology, &'a [FloatLayer])>,
    /// The chance that a segment's F and R are left at zero, so that a shared network learns f's job too.
    pub unvoted_chance: f64,
    pub is_cascade: bool,
}

impl Frontend<'_> {
    fn frames(&self, millivolts: &[f32], rng: &mut ChaCha8Rng) -> Vec<f32> {
        let model = &self.base.model;
        let gain = FloatGain::new(&model.gain).recovering(self.base.recovery());
        let level = gain.run(&FloatFilter::new(&model.filter).run(millivolts));
        let Some((topology, layers)) = self.f else { return level };
        let votes = match rng.random_bool(self.unvoted_chance) {
            true => vec![0.0; 2 * level.len()],
            false => Voter::new(&model.detector.voter).run(&Fcn::float(topology, layers).run(&level)),
        };
        g_input(level, &votes)
    }
}

/// What the loss asks of one step.
#[derive(Clone, Copy)]
pub struct Goal {
    pub target: f32,
    pub timing_weight: f32,
    pub detection_weight: f32,
}

pub struct Example {
    /// Interleaved.
    pub frames: Vec<f32>,
    pub goals: Vec<Goal>,
}

pub struct Examples(Vec<Example>);

impl Examples {
    pub fn draw(
        patients: &[Patient<'_>],
        noise: &[Vec<f32>],
        frontend: &Frontend<'_>,
        batches: u32,
        rng: &mut ChaCha8Rng,
    ) -> Self {
        let count = batches as usize * BATCH;
        let mut order: Vec<&Patient<'_>> = patients.iter().collect();
        order.shuffle(rng);
        let segments = order.into_iter().cycle().take(count.div_ceil(CROPS_PER_SEGMENT));
        let seeded: Vec<(&Patient<'_>, u64)> = segments.map(|patient| (patient, rng.random())).collect();
        let crops = |(patient, seed): (&Patient<'_>, u64)| {
            let steps = CROPS_PER_SEGMENT * CROP + TAIL;
            let rng = &mut ChaCha8Rng::seed_from_u64(seed);
            let is_worn = frontend.base.recovery.is_some();
            let mut segment = Segment::draw(patient.recording, patient.qrs_height, noise, 2 * steps, is_worn, rng);
            if frontend.is_cascade {
                segment.add_calibration(rng);
            }
            let frames = frontend.frames(&segment.millivolts, rng);
            let goals = goals(&segment, patient.marks_are_on_peaks);
            let pieces = frames.chunks(frames.len() / steps * CROP).zip(goals.chunks(CROP)).take(CROPS_PER_SEGMENT);
            pieces.map(|(frames, goals)| Example::new(frames, goals)).collect::<Vec<_>>()
        };
        let mut examples: Vec<Example> = seeded.into_par_iter().flat_map(crops).collect();
        examples.shuffle(rng);
        examples.truncate(count);
        Examples(examples)
    }

    pub fn batches(&self) -> impl Iterator<Item = &[Example]> {
        self.0.chunks(BATCH)
    }

    /// The mean loss of a step, with `logits` running the network on an example's frames.
    pub fn loss(&self, logits: impl Fn(&[f32]) -> Vec<f32> + Sync) -> f32 {
        let example_loss = |example: &Example| example.loss(&logits(&example.frames), |_, _| ());
        // Summed in order, so that the result does not depend on the number of threads.
        self.0.par_iter().map(example_loss).collect::<Vec<_>>().iter().sum::<f32>() / self.0.len() as f32
    }
}

/// The mean loss of a step, and its gradient by each logit.
pub fn batch_loss(logits: &[Lanes], batch: &[Example]) -> (f32, Vec<Lanes>) {
    let mut gradient = vec![Lanes::default(); CROP];
    let example_loss = |(lane, example): (usize, &Example)| {
        let logits: Vec<f32> = logits.iter().map(|lanes| lanes.0[lane]).collect();
        example.loss(&logits, |step, slope| gradient[step].0[lane] += slope / BATCH as f32)
    };
    (batch.iter().enumerate().map(example_loss).sum::<f32>() / BATCH as f32, gradient)
}

/// `ln(1 + e^x)`, and its derivative.
fn softplus(x: f32) -> (f32, f32) {
    let small = (-x.abs().min(30.0)).exp();
    // Most logits are far from zero, where the logarithm is its argument.
    let logarithm = if small < 1e-3 { small } else { small.ln_1p() };
    (x.max(0.0) + logarithm, if x > 0.0 { 1.0 } else { small } / (1.0 + small))
}

impl Example {
    /// The mean loss of a step. `on_slope` hears each part of its gradient, with the step of that logit.
    fn loss(&self, logits: &[f32], mut on_slope: impl FnMut(usize, f32)) -> f32 {
        let mut total = 0.0;
        for (n, goal) in self.goals.iter().enumerate() {
            let (cost, probability) = softplus(logits[n]);
            total += goal.timing_weight * (cost - goal.target * logits[n]);
            on_slope(n, goal.timing_weight * (probability - goal.target) / CROP as f32);
            if goal.detection_weight > 0.0 {
                let nearby = n.saturating_sub(MARK_REACH)..CROP.min(n + MARK_REACH + 1);
                let highest = nearby.max_by(|&a, &b| logits[a].total_cmp(&logits[b])).unwrap_or(n);
                let (cost, slope) = softplus(-logits[highest]);
                total += goal.detection_weight * cost;
                on_slope(highest, -goal.detection_weight * slope / CROP as f32);
            }
        }
        total / CROP as f32
    }

    fn new(frames: &[f32], goals: &[Goal]) -> Example {
        let mut goals = goals.to_vec();
        // A beat at the edge is half unseen.
        for n in (0..2 * MARK_REACH).chain(CROP - 2 * MARK_REACH..CROP) {
            (goals[n].timing_weight, goals[n].detection_weight) = (0.0, 0.0);
        }
        Example { frames: frames.to_vec(), goals }
    }
}

fn goals(segment: &Segment, marks_are_on_peaks: bool) -> Vec<Goal> {
    let steps = segment.millivolts.len() / 2;
    let mut goals = vec![Goal { target: SMOOTHING, timing_weight: 1.0, detection_weight: 0.0 }; steps];
    for &(position, kind) in &segment.beats {
        let nearest = ((position / 2.0).round() as usize).min(steps - 1);
        goals[nearest].detection_weight = match kind {
            Kind::Regular => 1.0,
            Kind::Ectopic => 2.5,
            Kind::InRun => 4.0,
        };
        for (n, goal) in
            goals.iter_mut().enumerate().take(nearest + MARK_REACH + 1).skip(nearest.saturating_sub(MARK_REACH))
        {
            let distance = (n as f32 - position / 2.0) / BUMP_WIDTH;
            goal.target = (-0.5 * distance * distance).exp().clamp(SMOOTHING, 1.0 - SMOOTHING);
            goal.timing_weight = if marks_are_on_peaks { 0.5 } else { 0.0 };
        }
    }
    for &(start, end) in &segment.unknown {
        for goal in goals.iter_mut().take((end / 2.0) as usize).skip((start / 2.0) as usize) {
            (goal.timing_weight, goal.detection_weight) = (0.0, 0.0);
        }
    }
    goals
}
