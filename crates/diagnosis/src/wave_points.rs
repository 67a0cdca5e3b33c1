//! What the first stage's shipped models make of one lead that is whole in memory.

use std::sync::LazyLock;

use pulsegate_golden::waves::{BeatWaves, Delineator, WaveModel};
use pulsegate_golden::{Engine, Event, Model, Peaks, Pipeline, QFormat, Trace};

use crate::Error;

/// Trained second stages depend on what these measure, so they keep to models that never change, and not to `default`.
static PIPELINE: LazyLock<Pipeline> =
    LazyLock::new(|| Pipeline::new(Model::built_in("holter").expect("it is built in"), WaveModel::built_in("ludb")));

fn trace(engine: Engine<i16>, millivolts: &[f32]) -> Trace<i16> {
    engine.run(&QFormat::INPUT.digitise(millivolts, &mut 0))
}

/// The labelled beats of a lead at 250 Hz.
pub fn beats(millivolts: &[f32]) -> Result<Vec<Event>, Error> {
    Ok(trace(Engine::fixed(&PIPELINE.model, Peaks::Detected)?, millivolts).events)
}

fn waves_by(model: &WaveModel, millivolts: &[f32]) -> Result<Vec<BeatWaves>, Error> {
    let trace = trace(Engine::fixed(&*PIPELINE, Peaks::Detected)?, millivolts).to_real();
    Ok(Delineator::new(model).push(millivolts, &trace, true))
}

/// The waves of a lead at 250 Hz.
pub fn waves(millivolts: &[f32]) -> Result<Vec<BeatWaves>, Error> {
    static POOLED: LazyLock<WaveModel> = LazyLock::new(|| WaveModel::built_in("pooled").expect("it is built in"));
    waves_by(&POOLED, millivolts)
}

/// The same with each beat judged alone, as the first edition of the twelve-lead measures has them.
pub fn unpooled_waves(millivolts: &[f32]) -> Result<Vec<BeatWaves>, Error> {
    waves_by(PIPELINE.rough.as_ref().expect("it is built in"), millivolts)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Stored twelve-lead and rhythm models learnt from what these two measure. Others would change their answers.
    #[test]
    fn the_measuring_models_are_those_that_stored_second_stages_were_trained_with() {
        let fnv = |text: String| {
            text.bytes()
                .fold(0xcbf2_9ce4_8422_2325u64, |hash, byte| (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3))
        };
        let texts = [PIPELINE.model.to_json(), PIPELINE.rough.as_ref().unwrap().to_json()];
        assert_eq!(texts.map(fnv), [0x8b2e_8315_cff0_e5c3, 0x8f8b_360f_cc3c_52a5]);
    }
}
