//! Runs a record through the float and fixed engines in step, for `eval` and `demo`.

use anyhow::Result;
use pulsegate_ecg::score::{Score, WIDE_TOLERANCE, match_beats, share};
use pulsegate_ecg::{LabelledBeat, ReferenceBeat};
use pulsegate_golden::{Deviation, Engine, Event, Gauge, ModelError, Number, Peaks, Pipeline, QFormat, Stage, Trace};
use serde::{Deserialize, Serialize};

use crate::input::{Input, Stretch};

#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub struct Scores {
    pub whole: Score,
    /// With the peaks of f alone; `None` where the peaks were given, or came from the rough-set network.
    pub f_alone: Option<Score>,
}

/// What fixed point costs against float.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub struct Cost {
    /// Beats that either engine found.
    pub beats: u64,
    /// Beats that both found, within 150 ms, and labelled alike.
    pub labels_equal: u64,
    /// Beats that both found on the same sample.
    pub peaks_equal: u64,
    pub input_saturations: u64,
    pub stages: [(Deviation, u64); Stage::ALL.len()],
}

#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub struct Evaluation {
    pub seconds: f64,
    pub reference_beats: usize,
    /// Whether the rough-set network found the peaks.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub is_rough: bool,
    pub float: Scores,
    /// `None` for a model that has no fixed-point form.
    pub fixed: Option<(Scores, Cost)>,
}

/// A record's beats by the whole pipeline, and by f alone.
type Found = [Vec<LabelledBeat>; 2];

/// An engine, beside one that takes its peaks from f alone, with the events of both so far.
struct Runner<T>(Vec<(Engine<T>, Vec<Event>)>);

impl<T: Number> Runner<T> {
    fn new(
        model: &Pipeline,
        peaks: &Peaks,
        engine: impl Fn(Peaks) -> Result<Engine<T>, ModelError>,
    ) -> Result<Self, ModelError> {
        let modes = [peaks.clone()]
            .into_iter()
            .chain((*peaks == Peaks::Detected && model.rough.is_none()).then_some(Peaks::LocalOnly));
        modes.map(|peaks| Ok((engine(peaks)?, Vec::new()))).collect::<Result<_, _>>().map(Runner)
    }

    /// `None` ends the record. Returns the whole pipeline's trace.
    fn advance(&mut self, piece: Option<&[T]>) -> Option<&Trace<T>> {
        let traces = self.0.iter_mut().rev().map(|(engine, events)| {
            let trace = match piece {
                Some(piece) => engine.push(piece),
                None => engine.finish(),
            };
            events.extend(&trace.events);
            trace
        });
        traces.reduce(|_, whole| whole)
    }

    fn add_beats(&self, stretch: &Stretch<'_>, found: &mut Found) {
        found
            .iter_mut()
            .zip(&self.0)
            .for_each(|(beats, (_, events))| beats.extend(events.iter().map(|&event| stretch.beat(event))));
    }
}

/// Why the model has no fixed-point form, if it has none.
pub fn float_only_reason(model: &Pipeline, has_given_peaks: bool) -> Option<ModelError> {
    Engine::fixed(model, if has_given_peaks { Peaks::Given(Vec::new()) } else { Peaks::Detected }).err()
}

pub fn evaluate(model: &Pipeline, input: &Input, reference: &[ReferenceBeat]) -> Result<Evaluation> {
    let has_fixed_form = float_only_reason(model, input.has_given_peaks()).is_none();
    let (mut found, mut cost) = (<[Found; 2]>::default(), Cost::default());
    for stretch in input.stretches()? {
        run_stretch(model, &stretch, has_fixed_form, &mut found)?.into_iter().for_each(|more| cost.pool(more));
    }
    let score = |beats: Vec<LabelledBeat>| Score::new(reference, &beats, input.signal.rate);
    let [float, fixed] = found.map(|[whole, f_alone]| Scores {
        whole: score(whole),
        f_alone: (!input.has_given_peaks() && model.rough.is_none()).then(|| score(f_alone)),
    });
    Ok(Evaluation {
        seconds: input.seconds(),
        reference_beats: reference.len(),
        is_rough: model.rough.is_some() && !input.has_given_peaks(),
        float,
        fixed: has_fixed_form.then_some((fixed, cost)),
    })
}

/// Adds the float engine's beats to `found`, and then the fixed engine's.
fn run_stretch(
    model: &Pipeline,
    stretch: &Stretch<'_>,
    has_fixed_form: bool,
    found: &mut [Found; 2],
) -> Result<Option<Cost>> {
    let peaks = stretch.peaks();
    let mut float = Runner::new(model, &peaks, |peaks| Engine::float(model, peaks))?;
    let mut fixed =
        has_fixed_form.then(|| Runner::new(model, &peaks, |peaks| Engine::fixed(model, peaks))).transpose()?;
    let (mut gauge, mut input_saturations) = (Gauge::default(), 0);
    for piece in stretch.millivolts().map(Some).chain([None]) {
        let millivolts = piece.transpose()?;
        let codes = millivolts.as_ref().map(|piece| QFormat::INPUT.digitise(piece, &mut input_saturations));
        let float_trace = float.advance(millivolts.as_deref());
        if let Some((float_trace, fixed_trace)) =
            float_trace.zip(fixed.as_mut().and_then(|fixed| fixed.advance(codes.as_deref())))
        {
            gauge.add(float_trace, fixed_trace);
        }
    }

    float.add_beats(stretch, &mut found[0]);
    fixed.iter().for_each(|fixed| fixed.add_beats(stretch, &mut found[1]));
    let cost = |fixed: &Runner<i16>| {
        let (float_events, (engine, fixed_events)) = (&float.0[0].1, &fixed.0[0]);
        let [float_peaks, fixed_peaks] =
            [float_events, fixed_events].map(|events| events.iter().map(|e| e.sample).collect::<Vec<_>>());
        let pairs = match_beats(&float_peaks, &fixed_peaks, pulsegate_ecg::Hertz::PIPELINE, WIDE_TOLERANCE);
        let alike = |same: fn(Event, Event) -> bool| {
            pairs.iter().filter(|&&(a, b)| same(float_events[a], fixed_events[b])).count() as u64
        };
        Cost {
            beats: (float_events.len() + fixed_events.len() - pairs.len()) as u64,
            labels_equal: alike(|a, b| a.is_abnormal() == b.is_abnormal()),
            peaks_equal: alike(|a, b| a.sample == b.sample),
            input_saturations,
            stages: Stage::ALL.map(|stage| (gauge.deviation(stage), engine.saturations(stage))),
        }
    };
    Ok(fixed.as_ref().map(cost))
}

impl Scores {
    fn pool(&mut self, other: Scores) {
        self.whole += other.whole;
        other.f_alone.into_iter().for_each(|score| *self.f_alone.get_or_insert_default() += score);
    }
}

impl Cost {
    pub fn share_of_labels_equal(&self) -> Option<f64> {
        share(self.labels_equal, self.beats)
    }

    fn pool(&mut self, other: Cost) {
        self.beats += other.beats;
        self.labels_equal += other.labels_equal;
        self.peaks_equal += other.peaks_equal;
        self.input_saturations += other.input_saturations;
        for (mine, theirs) in self.stages.iter_mut().zip(other.stages) {
            mine.0 += theirs.0;
            mine.1 += theirs.1;
        }
    }
}

impl Evaluation {
    pub fn pooled<'a>(evaluations: impl IntoIterator<Item = &'a Evaluation>) -> Evaluation {
        let mut total = Evaluation::default();
        for evaluation in evaluations {
            total.seconds += evaluation.seconds;
            total.reference_beats += evaluation.reference_beats;
            total.is_rough |= evaluation.is_rough;
            total.float.pool(evaluation.float);
            if let Some((scores, cost)) = evaluation.fixed {
                let fixed = total.fixed.get_or_insert_default();
                fixed.0.pool(scores);
                fixed.1.pool(cost);
            }
        }
        total
    }
}
