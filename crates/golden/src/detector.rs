//! The stages from the gain control to the picker, for each kind of detector.

use crate::fcn::{Fcn, Kernel, PlanarFcn};
use crate::gain::{FixedGain, FloatGain};
use crate::picker::Picker;
use crate::voter::{Ballot, Pace, Voter};
use crate::waves::Scorer;
use crate::{AsPipeline, History, ModelError, Number, QFormat, Stage, Stream, Trace};

pub type Boxed<T> = Box<dyn Stream<T>>;

pub fn pass<T>(stage: &mut Boxed<T>, input: &[T], is_last: bool, output: &mut Vec<T>) {
    stage.push(input, output);
    if is_last {
        stage.finish(output);
    }
}

/// Interleaves the signal with the voter's frames, as g takes them.
pub fn g_input<T: Copy>(signal: impl IntoIterator<Item = T>, votes: &[T]) -> Vec<T> {
    votes.chunks_exact(2).zip(signal).flat_map(|(vote, level)| [level, vote[0], vote[1]]).collect()
}

/// Stages `voter` and `g`.
trait Rhythm<T>: Send {
    /// Fills those two in from the earlier stages.
    fn advance(&mut self, trace: &mut Trace<T>, is_last: bool);

    fn saturations(&self) -> u64 {
        0
    }
}

impl<T: Ballot + std::ops::Add<Output = T>> Rhythm<T> for Pace<T> {
    fn advance(&mut self, trace: &mut Trace<T>, _is_last: bool) {
        self.push(&trace.f, &mut trace.voter, &mut trace.g);
    }
}

struct Renn<T> {
    voter: Boxed<T>,
    g: Boxed<T>,
    /// The signal, waiting for its F and R.
    unvoted: Vec<T>,
    /// What g takes.
    frames: Vec<[T; 3]>,
}

fn renn<T: Ballot>(pipeline: &impl AsPipeline, g: impl Stream<T> + 'static) -> Box<dyn Rhythm<T>> {
    let voter = Box::new(Voter::new(&pipeline.model().detector.voter));
    Box::new(Renn { voter, g: Box::new(g), unvoted: Vec::new(), frames: Vec::new() })
}

impl<T: Number> Rhythm<T> for Renn<T> {
    fn advance(&mut self, trace: &mut Trace<T>, is_last: bool) {
        pass(&mut self.voter, &trace.f, is_last, &mut trace.voter);
        self.unvoted.extend(&trace.gain);
        self.frames.clear();
        self.frames.extend(self.unvoted.iter().zip(trace.voter.as_chunks().0).map(|(&level, &[f, r])| [level, f, r]));
        self.unvoted.drain(..self.frames.len());
        pass(&mut self.g, self.frames.as_flattened(), is_last, &mut trace.g);
    }

    fn saturations(&self) -> u64 {
        self.g.saturations()
    }
}

type Judges<T> = (Boxed<T>, Option<Box<dyn Rhythm<T>>>);

pub struct Detector<T> {
    gain: Boxed<T>,
    f: Boxed<T>,
    /// The picker takes the first of each step's.
    scores_per_step: usize,
    rhythm: Option<Box<dyn Rhythm<T>>>,
    picker: Picker<T>,
}

impl Detector<f32> {
    /// Without `votes` the picker takes f's logits.
    pub fn float(pipeline: &impl AsPipeline, votes: bool) -> Self {
        let (model, detector) = (pipeline.model(), &pipeline.model().detector);
        let f = || Fcn::float(detector.f_topology(), &detector.f);
        let lowest = (f64::from(QFormat::LOGIT.min()) * QFormat::LOGIT.step()) as f32;
        let (f, rhythm): Judges<f32> = match pipeline.rough() {
            Some(rough) => (Box::new(Scorer::float(rough)), None),
            None if detector.is_cascade() => (Box::new(f().screened(lowest)), Some(Box::new(Pace::float(detector)))),
            None => (Box::new(f()), Some(renn(pipeline, Fcn::float(detector.g_topology(), &detector.g)))),
        };
        Detector {
            gain: Box::new(FloatGain::new(&model.gain).recovering(pipeline.recovery())),
            f,
            scores_per_step: pipeline.scores_per_step(),
            rhythm: rhythm.filter(|_| votes),
            picker: Picker::float(&pipeline.picker()),
        }
    }
}

impl Detector<i16> {
    /// Without `votes` the picker takes f's logits.
    pub fn fixed(pipeline: &impl AsPipeline, votes: bool) -> Result<Self, ModelError> {
        let (model, detector) = (pipeline.model(), &pipeline.model().detector);
        let (f, rhythm): Judges<i16> = if let Some(rough) = pipeline.rough() {
            (Box::new(Scorer::fixed(rough)), None)
        } else {
            let quantized = model.require_quantized()?;
            let network = |topology, layers| PlanarFcn::new(topology, quantized, layers, Kernel::fastest());
            let f = network(detector.f_topology(), &quantized.f);
            if detector.is_cascade() {
                (Box::new(f.screened()), Some(Box::new(Pace::fixed(detector))))
            } else {
                (Box::new(f), Some(renn(pipeline, network(detector.g_topology(), &quantized.g))))
            }
        };
        Ok(Detector {
            gain: Box::new(FixedGain::new(&model.gain).recovering(pipeline.recovery())),
            f,
            scores_per_step: pipeline.scores_per_step(),
            rhythm: rhythm.filter(|_| votes),
            picker: Picker::fixed(&pipeline.picker()),
        })
    }
}

impl<T: Number> Detector<T> {
    /// Returns the sample before which every peak is known.
    pub fn advance(&mut self, trace: &mut Trace<T>, filtered: &History<T>, is_last: bool) -> u64 {
        pass(&mut self.gain, &trace.filter, is_last, &mut trace.gain);
        pass(&mut self.f, &trace.gain, is_last, &mut trace.f);
        let firsts: Option<Vec<T>> =
            (self.scores_per_step > 1).then(|| trace.f.iter().copied().step_by(self.scores_per_step).collect());
        let logits = match &mut self.rhythm {
            Some(rhythm) => {
                rhythm.advance(trace, is_last);
                &trace.g
            }
            None => firsts.as_ref().unwrap_or(&trace.f),
        };
        self.picker.push(logits, filtered, is_last, &mut trace.peaks);
        self.picker.horizon()
    }

    pub fn saturations(&self, stage: Stage) -> u64 {
        match stage {
            Stage::Gain => self.gain.saturations(),
            Stage::F => self.f.saturations(),
            Stage::G => self.rhythm.as_ref().map_or(0, |rhythm| rhythm.saturations()),
            _ => 0,
        }
    }
}
