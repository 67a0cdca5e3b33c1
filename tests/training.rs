//! From annotated records to verified Verilog, at a size that trains in seconds.

mod common;

use common::{Sandbox, number, seconds};
use pulsegate_ecg::synthetic::Synthetic;
use pulsegate_golden::features::Origin;
use pulsegate_golden::{Model, Pipeline};

fn with_data() -> Sandbox {
    let sandbox = Sandbox::new();
    for seed in 1..=6 {
        sandbox.record(
            &format!("data/{seed}"),
            Synthetic { seed, beats_per_minute: 50.0 + 9.0 * seed as f64, ..seconds(240.0) },
        );
    }
    sandbox.record("unseen", Synthetic { seed: 99, ..seconds(120.0) });
    sandbox
}

fn model(sandbox: &Sandbox, name: &str) -> Model {
    Pipeline::from_json(&sandbox.read(name)).unwrap().model
}

#[test]
fn each_recipe_mines_a_chain_that_labels_an_unseen_record() {
    let sandbox = with_data();
    for (recipe, least_f1) in [("default", 0.95), ("paper", 0.8), ("paper-rules", 0.6)] {
        sandbox.ok(&format!("train chain data --recipe {recipe} --out {recipe}.json"));
        let f1 = number(&sandbox.json(&format!("eval unseen --json --model {recipe}.json")), "/fixed/abnormal/f1");
        assert!(f1 >= least_f1, "{recipe}: {f1}");
    }
    assert!(
        model(&sandbox, "paper.json")
            .chain
            .used_features()
            .iter()
            .all(|(feature, _)| feature.origin() == Origin::Paper)
    );
    let nine = model(&sandbox, "paper-rules.json").chain;
    assert_eq!(nine.rules.iter().map(|rule| rule.node).collect::<Vec<_>>(), [1, 2, 3, 4, 5, 6, 7, 9, 14]);
    assert_eq!(nine.used_features().len(), 10);

    sandbox.ok("train chain data --out again.json");
    assert_eq!(sandbox.read("again.json"), sandbox.read("default.json"));
    sandbox.ok("train chain data --recipe paper --float-features --beats atr --max-rules 2 --accuracy 1 --sensitivity 1 --out two.json");
    assert!(model(&sandbox, "two.json").chain.rules.len() <= 2);
    sandbox.run("train chain data --max-rules 32 --out none.json").assert_refused("1 to 31 rules");
}

#[test]
fn fewer_bits_cost_more_error() {
    let sandbox = with_data();
    let errors = [(8, 8), (5, 6)].map(|(weight_bits, activation_bits)| {
        sandbox.ok(&format!(
            "quantize data --model wearable --weight-bits {weight_bits} --activation-bits {activation_bits} --lanes 2 --out q.json"
        ));
        let model = model(&sandbox, "q.json");
        let largest = model.quantized.unwrap().f.iter().flat_map(|layer| layer.weights.concat()).max().unwrap();
        assert_eq!((i32::from(largest), model.hardware.lanes), ((1 << (weight_bits - 1)) - 1, 2));
        number(&sandbox.json("eval unseen --json --model q.json"), "/fixed_against_float/stages/2/error_rms")
    });
    assert!(errors[0] < 0.15 && errors[1] > 2.0 * errors[0], "{errors:?}");
    sandbox.run("quantize data --weight-bits 9 --out q.json").assert_refused("weight bits must be");
}

mod renn {
    use std::io::{BufRead, BufReader};
    use std::process::Stdio;

    use super::*;

    const SMALL: &str = "train renn data --channels 4 --depth 2 --rounds 4 --batches 40";

    #[test]
    fn a_new_detector_goes_from_training_to_verified_verilog() {
        let sandbox = with_data();
        sandbox.record("noise/n", Synthetic { noise_mv: 5.0, ..seconds(20.0) });
        sandbox.ok(&format!("{SMALL} --noise noise --out m.json"));
        let float_only = sandbox.json("eval unseen --json --model m.json");
        assert!(float_only["fixed"].is_null() && number(&float_only, "/float/peaks_150ms/f1") > 0.98, "{float_only}");
        sandbox.ok("quantize data --model m.json --out m.json");
        sandbox.ok("train chain data --model m.json --out m.json");
        let json = sandbox.json("eval unseen --json --model m.json");
        assert!(number(&json, "/fixed/peaks_150ms/f1") > 0.98 && number(&json, "/fixed/abnormal/f1") > 0.9, "{json}");
        assert!(sandbox.ok("verify unseen --to 30 --model m.json").contains("no bit differs"));
        let detector = model(&sandbox, "m.json").detector;
        assert_eq!((detector.channels, detector.depth, detector.provenance.validation), (4, 2, vec!["2".to_owned()]));
    }

    #[test]
    fn a_killed_run_resumes_to_the_same_model_and_another_seed_gives_another() {
        let sandbox = with_data();
        sandbox.ok(&format!("{SMALL} --out whole.json"));
        for last_heard in ["f round 1/", "g round 1/"] {
            let mut child = sandbox
                .command(&format!("{SMALL} --resume --out resumed.json"))
                .stderr(Stdio::piped())
                .spawn()
                .unwrap();
            assert!(
                BufReader::new(child.stderr.as_mut().unwrap())
                    .lines()
                    .any(|line| line.unwrap().starts_with(last_heard))
            );
            child.kill().unwrap();
            child.wait().unwrap();
        }
        sandbox.run(&format!("{SMALL} --out resumed.json")).assert_refused("add --resume");
        sandbox.run(&format!("{SMALL} --seed 2 --resume --out resumed.json")).assert_refused("from another run");
        let run = sandbox.run(&format!("{SMALL} --resume --out resumed.json"));
        assert!(
            run.code == Some(0) && run.stderr.contains("resuming after round") && !run.stderr.contains("f round"),
            "{run:?}"
        );
        assert_eq!(sandbox.read("resumed.json"), sandbox.read("whole.json"));
        assert!(!sandbox.path("resumed.json.checkpoint").exists());

        sandbox.ok(&format!("{SMALL} --seed 2 --out other.json"));
        assert_ne!(model(&sandbox, "other.json").detector.f, model(&sandbox, "whole.json").detector.f);
    }

    #[test]
    fn a_version_2_checkpoint_resumes_to_a_shared_network_and_fine_tuning_rescues_narrow_weights() {
        let sandbox = with_data();
        let arguments = "train renn data --channels 4 --depth 2 --rounds 3 --batches 40 --resume --out m.json";
        sandbox.write("m.json.checkpoint", include_str!("fixtures/checkpoint-v2.json"));
        sandbox.run(arguments).assert_refused("--shared-weights");
        let run = sandbox.run(&format!("{arguments} --shared-weights"));
        assert!(run.code == Some(0) && run.stderr.contains("resuming after round 4 of 6"), "{run:?}");
        assert!(model(&sandbox, "m.json").detector.has_shared_weights());

        let [plain, tuned] = ["", "--fine-tune 3 --sparsity 1"].map(|options| {
            sandbox.ok(&format!("quantize data --model m.json --weight-bits 2 --out q.json {options}"));
            number(&sandbox.json("eval unseen --json --model q.json"), "/fixed/peaks_150ms/f1")
        });
        assert!(tuned > 0.95 && tuned > plain, "{plain} {tuned}");
        assert!(sandbox.ok("verify unseen --to 20 --model q.json").contains("no bit differs"));
    }

    #[test]
    fn a_cascade_learns_to_screen_and_can_start_from_another_models_weights() {
        let sandbox = with_data();
        let arguments = "train renn data --cascade --channels 4 --depth 2 --batches 60";
        sandbox.ok(&format!("{arguments} --rounds 6 --out m.json"));
        sandbox.ok("quantize data --model m.json --fine-tune 1 --out q.json");
        let pipeline = pulsegate::load_model(sandbox.path("q.json")).unwrap();
        assert!(pipeline.model.detector.is_cascade() && sandbox.read("q.json").contains("\"version\": 3"));
        let scores = sandbox.json("eval unseen --json --model q.json");
        assert!(
            number(&scores, "/fixed/peaks_150ms/f1").min(number(&scores, "/float/peaks_150ms/f1")) > 0.98,
            "{scores}"
        );
        let ecg = seconds(30.0).generate();
        let record = pulsegate::Record::from_millivolts(&ecg.millivolts, ecg.rate.get()).unwrap();
        let logits = pulsegate::stages(&record, &pipeline).unwrap().remove(0).signals.f;
        let passed = logits.iter().filter(|logit| logit.to_bits() > i8::MIN).count();
        assert!(4 * passed < logits.len(), "{passed} of {} steps pass the screen", logits.len());

        sandbox
            .run(&format!("{arguments} --rounds 1 --warm-start --out w.json"))
            .assert_refused("8 channels and a depth of 4");
        sandbox.ok(&format!("{arguments} --rounds 1 --warm-start --model m.json --out w.json"));
        assert!(number(&sandbox.json("eval unseen --json --model w.json"), "/float/peaks_150ms/f1") > 0.98);
    }

    #[test]
    fn a_version_1_checkpoint_resumes_and_a_damaged_one_is_refused() {
        let sandbox = with_data();
        let stored = include_str!("fixtures/checkpoint-v1.json");
        let arguments = "train renn data --channels 2 --depth 1 --rounds 3 --batches 30 --resume --out m.json";
        for (text, words) in
            [(&stored[..500], "damaged"), (&stored.replace("\"version\":1", "\"version\":3"), "format version 3")]
        {
            sandbox.write("m.json.checkpoint", text);
            sandbox.run(arguments).assert_refused(words);
        }
        sandbox.write("m.json.checkpoint", stored);
        let run = sandbox.run(arguments);
        assert!(run.code == Some(0) && run.stderr.contains("resuming after round 4 of 6"), "{run:?}");
        let f: Vec<pulsegate_golden::model::FloatLayer> =
            serde_json::from_value(serde_json::from_str::<serde_json::Value>(stored).unwrap()["f"].take()).unwrap();
        assert_eq!(model(&sandbox, "m.json").detector.f, f);
    }
}
