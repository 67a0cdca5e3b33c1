//! The rough-set network: its file, its two forms, and the waves and features made of its scores.

use pulsegate_ecg::synthetic::Synthetic;
use pulsegate_ecg::{BeatClass, Hertz, Recording};
use pulsegate_golden::features::Feature;
use pulsegate_golden::model::{Direction, Rule, Sum, Term};
use pulsegate_golden::waves::{BeatWaves, Delineator, SCORE_SCALE, Scorer, WaveModel};
use pulsegate_golden::{Engine, Model, ModelError, Peaks, Pipeline, QFormat, Stream};

const VERSION_1: &str = include_str!("fixtures/waves-v1.json");

fn ecg(seconds: f64) -> Recording {
    Synthetic { seconds, rate: Hertz::PIPELINE, ..Synthetic::default() }.generate()
}

fn pipeline() -> Pipeline {
    Pipeline::new(Model::built_in("default").unwrap(), WaveModel::built_in("default"))
}

#[test]
fn version_1_opens_and_gives_the_scores_worked_by_hand() {
    let model = WaveModel::from_json(VERSION_1).unwrap();
    assert_eq!(WaveModel::from_json(&model.to_json()), Ok(model.clone()));
    // A lone spike of 0.5 bends by -1 and rises by 0.5. So the first rule misses one set by a width, and the second is met.
    let (first, second) = ((-1.0f32).exp(), 0.25);
    for sign in [1, -1] {
        let float = Scorer::float(&model).run(&[0.5 * f32::from(sign)]);
        assert!((float[0] / SCORE_SCALE - (first + (first + second)) / 2.0).abs() < 1e-5, "{float:?}");
        assert_eq!(Scorer::fixed(&model).run(&[32 * sign]), [63, 97]);
    }
}

#[test]
fn version_2_pools_beats_and_a_model_that_does_not_is_still_written_as_version_1() {
    let [first, second] =
        [VERSION_1, include_str!("fixtures/waves-v2.json")].map(|text| WaveModel::from_json(text).unwrap());
    assert!(!first.pools_beats && second.pools_beats && first.recognisers == second.recognisers);
    assert!(first.to_json().contains("\"version\": 1") && second.to_json().contains("\"version\": 2"));
    assert_eq!(WaveModel::from_json(&second.to_json()), Ok(second));
}

#[test]
fn a_bad_file_is_refused_with_its_cause() {
    for (old, new, cause) in [
        ("\"version\": 1", "\"version\": 3", "version 3"),
        ("pulsegate-waves", "pulsegate-model", "not a pulsegate wave model"),
        ("\"span\": 12", "\"span\": 32", "the T peak: an attribute looks more than 31 steps away"),
        ("\"attribute\": 1,", "\"attribute\": 2,", "it has no attribute 2"),
        ("\"from\": 4", "\"from\": 0", "must be some, not all"),
        ("\"confidence\": 0.25", "\"confidence\": 0", "a confidence is 0"),
        ("[\"QRS\"", "[\"P\"", "must be that of the QRS peak"),
        ("[\"T\"", "[\"QRS\"", "twice"),
        ("\"threshold\"", "\"treshold\"", "treshold"),
    ] {
        let error = WaveModel::from_json(&VERSION_1.replacen(old, new, 1)).unwrap_err().to_string();
        assert!(error.contains(cause), "{error}");
    }
}

#[test]
fn on_the_same_levels_fixed_scores_stay_near_float() {
    let trace = Engine::fixed(&pipeline(), Peaks::Detected)
        .unwrap()
        .run(&QFormat::INPUT.digitise(&ecg(20.0).millivolts, &mut 0))
        .to_real();
    let float = Scorer::float(&pipeline().rough.unwrap()).run(&trace.gain);
    let errors: Vec<f32> =
        float.iter().zip(&trace.f).map(|(float, fixed)| (float - fixed).abs() / SCORE_SCALE).collect();
    assert_eq!(errors.len(), 9 * 2500);
    assert!(errors.iter().sum::<f32>() < 0.01 * errors.len() as f32 && errors.iter().all(|&error| error < 0.115));
}

#[test]
fn waves_do_not_depend_on_how_the_input_is_cut() {
    let (pipeline, recording) = (pipeline(), ecg(40.0));
    let waves = |piece: usize| -> Vec<BeatWaves> {
        let mut engine = Engine::float(&pipeline, Peaks::Detected).unwrap();
        let mut delineator = Delineator::new(pipeline.rough.as_ref().unwrap());
        let pieces = recording.millivolts.chunks(piece).map(Some).chain([None]);
        pieces
            .flat_map(|piece| delineator.push(piece.unwrap_or_default(), engine.advance(piece), piece.is_none()))
            .collect()
    };
    let whole = waves(10_000);
    assert_eq!(whole.len(), recording.beats.len());
    assert!(waves(1) == whole && waves(333) == whole);
}

#[test]
fn a_chain_can_test_the_qrs_width_in_float_only() {
    let (mut model, recording) = (Model::built_in("default").unwrap(), ecg(40.0));
    let feature: Feature = "qrs_width".parse().unwrap();
    let sum = Sum(vec![Term { feature, subtracted: false }]);
    model.chain.rules = vec![Rule { node: 1, sum, abnormal_if: Direction::Above, threshold: 0.125 }];
    model.chain.scales = [(feature, 1.0)].into();
    let peaks = Peaks::Given(recording.beats.iter().map(|beat| beat.sample).collect());
    assert_eq!(Engine::fixed(&model, peaks.clone()).err(), Some(ModelError::FloatOnly("qrs_width")));

    let whole = Engine::float(&model, peaks.clone()).unwrap().run(&recording.millivolts);
    let are_wide: Vec<bool> = recording.beats.iter().map(|beat| beat.class == BeatClass::Ventricular).collect();
    assert!(are_wide.contains(&true));
    assert_eq!(
        whole.events.iter().map(|event| event.is_abnormal()).collect::<Vec<_>>(),
        are_wide,
        "{:?}",
        whole.features
    );
    let (mut engine, mut features) = (Engine::float(&model, peaks).unwrap(), Vec::new());
    engine
        .feed(recording.millivolts.chunks(3).map(Ok::<_, ()>), |trace| features.extend_from_slice(&trace.features))
        .unwrap();
    assert_eq!(features, whole.features);
}
