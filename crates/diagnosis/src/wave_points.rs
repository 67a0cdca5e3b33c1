//! What the first stage's shipped models make of one lead that is whole in memory.

use std::sync::LazyLock;

use pulsegate_golden::waves::{BeatWaves, Delineator, WaveModel};
use pulsegate_golden::{Engine, Event, Model, Peaks, Pipeline, QFormat, Trace};

use crate::Error;

/// Trained second stages depend on what these measure, so they keep to the shipped models.
static PIPELINE: LazyLock<Pipeline> = LazyLock::new(|| {
    Pipeline::new(Model::built_in("default").expect("it is built in"), WaveModel::built_in("default"))
});

fn trace(mut engine: Engine<i16>, millivolts: &[f32]) -> Trace<i16> {
    let mut trace = engine.push(&QFormat::INPUT.digitise(millivolts, &mut 0)).clone();
    trace.append(engine.finish());
    trace
}

/// The labelled beats of a lead at 250 Hz.
pub fn beats(millivolts: &[f32]) -> Result<Vec<Event>, Error> {
    Ok(trace(Engine::fixed(&PIPELINE.model, Peaks::Detected)?, millivolts).events)
}

/// The waves of a lead at 250 Hz.
pub fn waves(millivolts: &[f32]) -> Result<Vec<BeatWaves>, Error> {
    let trace = trace(Engine::fixed(&*PIPELINE, Peaks::Detected)?, millivolts).to_real();
    Ok(Delineator::new(PIPELINE.rough.as_ref().expect("it is built in")).push(millivolts, &trace, true))
}
