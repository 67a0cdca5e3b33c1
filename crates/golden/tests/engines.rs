//! The float and fixed engines, end to end.

use pulsegate_ecg::synthetic::Synthetic;
use pulsegate_ecg::{Hertz, Recording};
use pulsegate_golden::{Engine, Gauge, Model, ModelError, Number, Peaks, QFormat, Stage, Trace};

fn recording(seconds: f64) -> Recording {
    Synthetic { seconds, rate: Hertz::PIPELINE, ..Synthetic::default() }.generate()
}

fn codes(recording: &Recording) -> Vec<i16> {
    QFormat::INPUT.digitise(&recording.millivolts, &mut 0)
}

fn default_model() -> Model {
    Model::built_in("default").unwrap()
}

fn in_pieces<T: Number>(mut engine: Engine<T>, samples: &[T], piece: usize) -> Trace<T> {
    let mut trace = Trace::default();
    for piece in samples.chunks(piece) {
        trace.append(engine.push(piece));
        trace.append(engine.push(&[]));
    }
    trace.append(engine.finish());
    trace.append(engine.finish());
    trace
}

#[test]
fn the_output_does_not_depend_on_how_the_input_is_cut() {
    let recording = recording(20.002);
    let given = Peaks::Given(recording.beats.iter().map(|beat| beat.sample).collect());
    for model in [default_model(), Model::random(1), Model::random(2)] {
        for peaks in [Peaks::Detected, Peaks::LocalOnly, given.clone()] {
            let fixed = |piece| in_pieces(Engine::fixed(&model, peaks.clone()).unwrap(), &codes(&recording), piece);
            let float = |piece| in_pieces(Engine::float(&model, peaks.clone()).unwrap(), &recording.millivolts, piece);
            let (whole_fixed, whole_float) = (fixed(usize::MAX), float(usize::MAX));
            assert_eq!(whole_fixed.filter.len(), recording.millivolts.len());
            for piece in [1, 3, 256, 1001] {
                assert!(fixed(piece) == whole_fixed && float(piece) == whole_float, "pieces of {piece}");
            }
        }
    }
}

#[test]
fn every_beat_is_found_and_labelled_whatever_the_polarity_or_gain() {
    let recording = recording(180.0);
    for gain in [1.0, -1.0, 0.1, 10.0] {
        let scaled: Vec<f32> = recording.millivolts.iter().map(|sample| gain * sample).collect();
        let events = Engine::fixed(&default_model(), Peaks::Detected)
            .unwrap()
            .run(&QFormat::INPUT.digitise(&scaled, &mut 0))
            .events;
        assert_eq!(events.len(), recording.beats.len(), "gain {gain}");
        let pairs = || events.iter().zip(&recording.beats);
        assert!(pairs().all(|(event, beat)| event.sample.abs_diff(beat.sample) <= 4), "gain {gain}");
        let wrong = pairs().filter(|(event, beat)| event.is_abnormal() != beat.class.is_abnormal()).count();
        assert!(50 * wrong <= events.len(), "gain {gain}: {wrong} wrong labels");
    }
}

#[test]
fn fixed_point_stays_close_to_float_at_every_stage() {
    // The default's activations have two bits fewer, so its logits, and the votes on them, may be four times as coarse.
    for (name, coarseness) in [("classic", 1.0), ("default", 4.0)] {
        let (model, recording) = (Model::built_in(name).unwrap(), recording(120.0));
        let float = Engine::float(&model, Peaks::Detected).unwrap().run(&recording.millivolts);
        let mut gauge = Gauge::default();
        gauge.add(&float, &Engine::fixed(&model, Peaks::Detected).unwrap().run(&codes(&recording)));
        for (stage, share) in [
            (Stage::Filter, 0.01),
            (Stage::Gain, 0.03),
            (Stage::F, 0.02 * coarseness),
            (Stage::Voter, 0.1 * coarseness),
            (Stage::G, 0.02 * coarseness),
            (Stage::Features, 0.02),
        ] {
            let deviation = gauge.deviation(stage);
            let relative = deviation.rms_error().unwrap() / deviation.rms_signal().unwrap();
            assert!(0.0 < relative && relative < share, "{name}, {stage}: {relative}");
        }
    }
}

#[test]
fn events_come_within_8_seconds_while_the_input_still_flows() {
    let mut samples = codes(&recording(20.0));
    samples.extend(vec![samples[samples.len() - 1]; 3000]);
    let mut engine = Engine::fixed(&default_model(), Peaks::Detected).unwrap();
    let mut latencies = Vec::new();
    for (taken, sample) in (1..).zip(samples) {
        latencies.extend(engine.push(&[sample]).events.iter().map(|event| taken - event.sample));
    }
    assert!(latencies.len() > 20 && latencies.iter().all(|&latency| latency <= 2000), "{latencies:?}");
    assert_eq!(engine.finish().events, []);
}

#[test]
fn saturation_is_counted_where_it_happens() {
    let mut engine = Engine::fixed(&default_model(), Peaks::Detected).unwrap();
    engine.push(&[0; 3000]);
    assert_eq!([Stage::Filter, Stage::Gain].map(|stage| engine.saturations(stage)), [0, 0]);
    engine.push(&[[i16::MIN; 100], [i16::MAX; 100]].concat().repeat(10));
    assert!([Stage::Filter, Stage::Gain].iter().all(|&stage| engine.saturations(stage) > 0));
}

#[test]
fn the_fixed_engine_refuses_what_exists_only_in_float() {
    let unquantized = Model { quantized: None, ..default_model() };
    assert_eq!(Engine::fixed(&unquantized, Peaks::Detected).err(), Some(ModelError::NotQuantized));
    let mut model = default_model();
    model.chain.rules[0].sum = "dtw".parse().unwrap();
    model.chain.scales.insert("dtw".parse().unwrap(), 1.0);
    assert_eq!(Engine::fixed(&model, Peaks::Detected).err(), Some(ModelError::FloatOnly("dtw")));
    assert!(!Engine::float(&model, Peaks::Detected).unwrap().run(&recording(10.0).millivolts).events.is_empty());
}
