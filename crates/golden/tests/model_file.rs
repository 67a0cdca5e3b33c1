//! Reading and writing model files.

use pulsegate_golden::model::{FixedLayer, Quantized};
use pulsegate_golden::monitor::Finding;
use pulsegate_golden::waves::WaveModel;
use pulsegate_golden::{AsPipeline, Engine, Model, ModelError, Peaks, Pipeline, Stage};
use serde_json::{Value, json};

/// Written by format version 1. Its rules use every feature that had a hardware form.
const VERSION_1: &str = include_str!("fixtures/model-v1.json");
/// Written by format version 2: the same model, with recovery and a monitor.
const VERSION_2: &str = include_str!("fixtures/model-v2.json");

/// Written by format version 3: a small cascade.
const VERSION_3: &str = include_str!("fixtures/model-v3.json");

fn fnv(text: String) -> u64 {
    text.bytes().fold(0xcbf2_9ce4_8422_2325, |hash, byte| (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3))
}

/// The number of beats that the fixed engine finds in a row of spikes, and a digest of every stage's output.
fn bits(pipeline: &impl AsPipeline) -> (usize, u64) {
    // Integers alone, so that the input is the same on every platform.
    let spikes =
        |n: i32| (1200 - 150 * ((n + n / 700 * 45) % 190 - 95).abs()).max(0) + n * n % 61 - (n % 900 - 450).abs();
    let (samples, engine) =
        (Vec::from_iter((0..10_000).map(|n| spikes(n) as i16)), || Engine::fixed(pipeline, Peaks::Detected).unwrap());
    let (trace, mut reports) = (engine().run(&samples), Vec::new());
    let note = |finding| {
        if let Finding::Report(report) = finding {
            reports.extend([report.sample, report.state.0.into()]);
        }
    };
    engine().find([Ok::<_, ()>(&samples[..])], note).unwrap();
    assert_eq!(reports.is_empty(), pipeline.monitor().is_none());
    let signals = Stage::ALL.iter().flat_map(|&stage| trace.signal(stage)).map(|&code| code as u64);
    let events = trace.events.iter().flat_map(|event| [event.sample, event.leaf.into()]);
    (
        trace.events.len(),
        signals.chain(events).chain(reports).fold(0u64, |digest, word| digest.wrapping_mul(1_000_003) ^ word),
    )
}

#[test]
fn a_version_1_file_opens_whole_and_gives_the_bits_that_it_always_gave() {
    let model = Model::from_json(VERSION_1).unwrap();
    assert_eq!(Model::from_json(&model.to_json()).as_ref(), Ok(&model));
    assert_eq!(bits(&model), (878, 11_105_408_484_722_587_223));
}

#[test]
fn so_does_a_version_2_file() {
    let pipeline = Pipeline::from_json(VERSION_2).unwrap();
    assert_eq!(pipeline.to_json(), VERSION_2);
    assert_eq!(bits(&pipeline), (877, 6_257_242_803_394_530_042));
}

#[test]
fn so_does_a_version_3_file() {
    let pipeline = Pipeline::from_json(VERSION_3).unwrap();
    assert!(pipeline.model.detector.is_cascade() && pipeline.to_json() == VERSION_3);
    assert_eq!(bits(&pipeline), (53, 15_152_124_421_143_038_737));
}

#[test]
fn the_cascades_keep_the_bytes_and_the_bits_that_they_were_released_with() {
    let models = ["cascade", "cascade-frugal"].map(|name| Pipeline::built_in(name).unwrap());
    assert_eq!(
        models.map(|model| (fnv(model.to_json()), bits(&model))),
        [
            (12_670_587_665_754_120_228, (54, 9_532_267_873_762_946_752)),
            (5_888_866_606_172_130_093, (53, 11_114_415_752_231_815_273))
        ]
    );
}

#[test]
fn a_cascade_is_written_as_version_3_with_or_without_a_monitor_and_has_no_half_of_g() {
    let model = Pipeline::random_cascade(1).model;
    assert!(model.to_json().contains("\"version\": 3") && Model::from_json(&model.to_json()).as_ref() == Ok(&model));
    let mut half = Model::random(1);
    half.detector.g.clear();
    assert!(half.validate().unwrap_err().to_string().contains("quantized.g has layers, but detector.g has none"));
}

#[test]
fn wearable_keeps_the_bytes_and_the_bits_that_it_was_released_with() {
    let wearable = Pipeline::built_in("wearable").unwrap();
    assert_eq!(
        (fnv(wearable.to_json()), bits(&wearable)),
        (11_599_227_826_607_482_109, (54, 6_241_237_178_858_810_766))
    );
}

#[test]
fn a_monitor_and_recovery_survive_being_written_and_are_never_dropped_in_silence() {
    for pipeline in (0..5).map(Pipeline::random).chain(Pipeline::built_in("default")) {
        assert_eq!(Model::from_json(&pipeline.to_json()), Err(ModelError::NeedsPipeline));
        assert_eq!(Pipeline::from_json(&pipeline.to_json()), Ok(pipeline));
    }
    assert_eq!(Pipeline::from_json(VERSION_1).unwrap().to_json(), Model::from_json(VERSION_1).unwrap().to_json());
    let intact: Value = serde_json::from_str(&Pipeline::random(0).to_json()).unwrap();
    for (pointer, value, words) in [
        ("/monitor/slow_for_beats", json!(1), "monitor.slow_for_beats is 1"),
        ("/monitor/fast_above_per_minute", json!(0), "monitor.fast_above_per_minute is 0"),
        ("/monitor", json!({"pause_s": 3}), "unknown field `pause_s`"),
        ("/recovery/usual_shift", json!(15), "recovery.usual_shift is 15"),
    ] {
        let mut damaged = intact.clone();
        *damaged.pointer_mut(pointer).unwrap() = value;
        let message = Pipeline::from_json(&damaged.to_string()).unwrap_err().to_string();
        assert!(message.contains(words), "{pointer}: {message}");
    }
}

/// Users and stored second stages rely on these two names. A better model gets a new one.
#[test]
fn holter_and_ludb_keep_the_bytes_and_the_bits_that_they_were_released_with() {
    let (holter, ludb) = (Model::built_in("holter").unwrap(), WaveModel::built_in("ludb").unwrap());
    assert_eq!([holter.to_json(), ludb.to_json()].map(fnv), [0x8b2e_8315_cff0_e5c3, 0x8f8b_360f_cc3c_52a5]);
    assert_eq!(
        [bits(&holter), bits(&Pipeline::new(holter, Some(ludb)))],
        [(54, 11_400_482_109_490_890_493), (53, 390_980_827_392_141_789)]
    );
}

#[test]
fn every_model_survives_being_written_and_read() {
    for model in Model::built_in_names().map(|name| Model::built_in(name).unwrap()).chain((0..10).map(Model::random)) {
        assert_eq!(Model::from_json(&model.to_json()), Ok(model));
    }
}

#[test]
fn the_shipped_models_learnt_from_no_test_record() {
    for Pipeline { model, .. } in Pipeline::built_in_names().map(|name| Pipeline::built_in(name).unwrap()) {
        for provenance in [model.chain.provenance, model.detector.provenance, model.quantized.unwrap().provenance] {
            assert!(provenance.training.len() > 40 && provenance.command.starts_with("pulsegate "));
            assert!(
                !provenance
                    .training
                    .iter()
                    .chain(&provenance.validation)
                    .any(|name| pulsegate_ecg::protocol::is_withheld(name))
            );
        }
    }
}

#[test]
fn each_kind_of_damage_is_named() {
    let intact: Value = serde_json::from_str(VERSION_1).unwrap();
    for (pointer, value, words) in [
        ("/version", json!(4), "format version 4"),
        ("/format", json!("other"), "not a pulsegate model"),
        ("/model/hardware", json!({"lanes": 4, "turbo": true}), "unknown field `turbo`"),
        ("/model/hardware/lanes", json!(0), "hardware.lanes is 0"),
        ("/model/filter/taps", json!([1, 2, 3, 4]), "must be odd"),
        ("/model/gain/floor", json!(0), "gain.floor is 0"),
        ("/model/detector/depth", json!(5), "a depth of 5 needs 19"),
        ("/model/detector/f/2/name", json!("lstm"), "unsupported layer 'lstm'"),
        ("/model/detector/g/0/weights/0", json!([1.0]), "detector.g, layer down0a: it needs"),
        ("/model/detector/f/1/norm/variance/0", json!(-1.0), "negative variance"),
        ("/model/detector/f/1/bias/0", json!(1e60), "out of range"),
        ("/model/detector/picker/refine_steps", json!(9), "picker.refine_steps is 9"),
        ("/model/quantized/weight_bits", json!(2), "a weight is"),
        ("/model/quantized/f/0/weights/0/0", json!(128), "expected i8"),
        ("/model/quantized/f/1/bias/0", json!(i32::MAX), "accumulator width"),
        ("/model/chain/rules/0/sum", json!("rr + heartiness"), "unknown feature 'heartiness'"),
        ("/model/chain/rules/0/sum", json!("rr - rr"), "none twice"),
        ("/model/chain/rules/0/sum", json!("rr + dtw"), "no entry for dtw"),
        ("/model/chain/rules/0/threshold", json!(32.0), "the threshold of node 1 is 32"),
        ("/model/chain/rules/1/node", json!(1), "node 1 has more than one rule"),
        ("/model/chain/rules/1/node", json!(9000), "no beat reaches node"),
        ("/model/chain/rules", json!([]), "chain.rules is 0"),
    ] {
        let mut damaged = intact.clone();
        *damaged.pointer_mut(pointer).unwrap() = value;
        let message = Model::from_json(&damaged.to_string()).unwrap_err().to_string();
        assert!(message.contains(words), "{pointer}: {message}");
    }
}

#[test]
fn a_file_cut_short_is_damaged() {
    for length in (40..VERSION_1.trim_end().len()).step_by(97) {
        assert!(matches!(Model::from_json(&VERSION_1[..length]), Err(ModelError::Damaged(_))));
    }
}

#[test]
fn the_accumulator_is_as_wide_as_its_worst_input_and_no_wider() {
    let bits = |bias: i32| {
        let layer = |weights: Vec<i8>, bias| FixedLayer {
            name: String::new(),
            shift: 1,
            steps: vec![],
            weights: vec![weights],
            bias: vec![bias],
        };
        let f = vec![layer(vec![1], 0), layer(vec![127, -128, 1], bias)];
        Quantized { provenance: Default::default(), weight_bits: 8, activation_bits: 8, f, g: vec![] }
            .accumulator_bits()
    };
    // The sum spans ±128·255 = ±32,640 about the bias, plus 1 for rounding.
    assert_eq!([126, 127, -129, -130].map(bits), [16, 17, 16, 17]);
}

#[test]
fn a_kernel_is_by_output_tap_and_input() {
    let model = Model::built_in("holter").unwrap();
    let (shapes, mut layer) = (model.detector.g_topology().weighted_layers(), model.detector.g[0].clone());
    let mut kernel = layer.kernel(&shapes[0]).unwrap();
    assert_eq!((kernel.dim(), kernel[[5, 2, 1]]), ((8, 3, 3), layer.weights[5][7]));
    kernel[[5, 2, 1]] = 9.0;
    layer.set_kernel(kernel.view());
    assert_eq!((layer.weights[5][7], &layer.weights[4]), (9.0, &model.detector.g[0].weights[4]));
    assert_eq!(layer.kernel(&shapes[1]), None);
}
