//! The float and fixed engines, end to end.

use pulsegate_ecg::synthetic::Synthetic;
use pulsegate_ecg::{Hertz, Recording};
use pulsegate_golden::monitor::Kind;
use pulsegate_golden::voter::Voter;
use pulsegate_golden::waves::{SCORE_SCALE, WaveModel};
use pulsegate_golden::{
    Deviation, Engine, Gauge, Model, ModelError, Number, Peaks, Pipeline, QFormat, Stage, Stream, Trace,
};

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
    // Empty pieces, and a second end, must add nothing.
    let pieces = samples.chunks(piece).flat_map(|piece| [piece, &[]]);
    engine.feed(pieces.map(Ok::<_, ()>), |later| trace.append(later)).unwrap();
    trace.append(engine.advance(None));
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
            assert!(peaks != given || whole_fixed.events.len() == recording.beats.len());
            for piece in [1, 3, 256, 1001] {
                assert!(fixed(piece) == whole_fixed && float(piece) == whole_float, "pieces of {piece}");
            }
        }
    }
}

#[test]
fn nor_do_the_monitors_reports_which_come_while_a_pause_lasts() {
    let mut samples = codes(&recording(12.0));
    samples.extend((0..3000).map(|n| samples[2999] + [0, 9, 2, -8, -3][n / 3 % 5]).collect::<Vec<_>>());
    samples.extend(codes(&recording(8.0)));
    let model = Pipeline::built_in("default").unwrap();
    let found = |piece: usize| {
        let (mut engine, mut found) = (Engine::fixed(&model, Peaks::Detected).unwrap(), Vec::new());
        engine.find(samples.chunks(piece).map(Ok::<_, ()>), |finding| found.push(finding)).unwrap();
        found
    };
    assert!([1, 3, 256, 1001].into_iter().all(|piece| found(piece) == found(usize::MAX)));
    let mut engine = Engine::fixed(&model, Peaks::Detected).unwrap();
    assert!(engine.advance_monitored(Some(&samples[..5000])).1.last().unwrap().state.has(Kind::Pause));
}

#[test]
fn every_beat_is_found_and_labelled_whatever_the_polarity_or_gain() {
    let recording = recording(180.0);
    for gain in [1.0, -1.0, 0.1, 10.0] {
        let scaled: Vec<f32> = recording.millivolts.iter().map(|sample| gain * sample).collect();
        let events = Engine::fixed(&Pipeline::built_in("default").unwrap(), Peaks::Detected)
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
fn an_error_among_the_pieces_stops_the_feed_and_leaves_the_engine_unfinished() {
    let samples = codes(&recording(10.0));
    let (early, late) = samples.split_at(1000);
    let engine = || Engine::fixed(&default_model(), Peaks::Detected).unwrap();
    let (mut interrupted, mut trace) = (engine(), Trace::default());
    assert_eq!(
        interrupted.feed([Ok(early), Err("unreadable"), Ok(early)], |later| trace.append(later)),
        Err("unreadable")
    );
    assert_eq!(interrupted.feed([Ok::<_, ()>(late)], |later| trace.append(later)), Ok(()));
    assert!(trace == engine().run(&samples) && trace.events.len() > 8);
}

#[test]
fn typed_signals_hold_the_real_value_of_every_code_under_either_detector() {
    fn reals<T: Copy + Into<f32>>(values: &[T]) -> Vec<f32> {
        values.iter().map(|&value| value.into()).collect()
    }
    for rough in [None, WaveModel::built_in("ludb")] {
        let pipeline = Pipeline::new(default_model(), rough);
        let trace = Engine::fixed(&pipeline, Peaks::Detected).unwrap().run(&codes(&recording(10.0)));
        let (typed, real) = (trace.typed(), trace.to_real());
        assert!(reals(&typed.filter) == real.filter && reals(&typed.gain) == real.gain && reals(&typed.f) == real.f);
        assert!(reals(&typed.voter) == real.voter && reals(&typed.g) == real.g);
        assert!(reals(&typed.features) == real.features && !real.features.is_empty());
        if pipeline.rough.is_some() {
            let scores = reals(&typed.rough_scores());
            assert!(
                scores.iter().map(|score| score * SCORE_SCALE).eq(real.f) && scores.iter().any(|&score| score > 0.5)
            );
        }
    }
}

#[test]
fn fixed_point_stays_close_to_float_at_every_stage() {
    const STAGES: [Stage; 6] = [Stage::Filter, Stage::Gain, Stage::F, Stage::Voter, Stage::G, Stage::Features];
    // The RMS error in percent of the float signal's RMS. Each bound is about 5% above what this recording gives.
    // A stage's error includes those before it. The voter's is nearly all inherited, as the next test shows.
    let bounds = |name: &str| match name {
        "default" | "cascade" => [0.4, 1.9, 3.8, 2.11, 4.06, 0.084],
        "frugal" | "cascade-frugal" => [0.4, 1.9, 6.6, 3.95, 7.0, 0.21],
        "wearable" => [0.4, 1.9, 4.75, 7.3, 4.55, 0.084],
        "holter" => [0.4, 1.9, 5.8, 37.5, 6.8, 0.09],
        "holter-frugal" => [0.4, 1.9, 2.7, 16.2, 2.95, 0.068],
        "classic" => [0.4, 1.9, 0.56, 0.78, 1.5, 0.091],
        "paper-recipe" | "paper-rules" => [0.4, 1.9, 0.56, 0.78, 1.5, 0.094],
        _ => panic!("measure the errors of {name}, and bound them here"),
    };
    let recording = recording(120.0);
    for name in Pipeline::built_in_names() {
        let model = Pipeline::built_in(name).unwrap();
        let float = Engine::float(&model, Peaks::Detected).unwrap().run(&recording.millivolts);
        let mut gauge = Gauge::default();
        gauge.add(&float, &Engine::fixed(&model, Peaks::Detected).unwrap().run(&codes(&recording)));
        for (stage, bound) in STAGES.into_iter().zip(bounds(name)) {
            let deviation = gauge.deviation(stage);
            let percent = 100.0 * deviation.rms_error().unwrap() / deviation.rms_signal().unwrap();
            assert!(0.0 < percent && percent < bound, "{name}, {stage}: {percent}% is not under {bound}%");
        }
    }
}

#[test]
fn on_the_same_logits_the_fixed_voter_stays_near_float() {
    let samples = codes(&recording(120.0));
    for name in Model::built_in_names() {
        let model = Model::built_in(name).unwrap();
        let fixed = Engine::fixed(&model, Peaks::Detected).unwrap().run(&samples);
        let voter = Voter::new(&model.detector.voter).run(&fixed.to_real().f);
        let mut gauge = Gauge::default();
        gauge.add(&Trace { voter, ..Trace::default() }, &fixed);
        let Deviation { count, largest_error, .. } = gauge.deviation(Stage::Voter);
        // F is within one code, as 1 has none, and rounding R's weights and its sum adds about half a code.
        assert!(count == 30_000 && largest_error < 1.6 * QFormat::PROBABILITY.step(), "{name}: {largest_error}");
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
