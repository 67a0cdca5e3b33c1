//! KEEN through the binary: `train rhythm`, `diagnose rhythm`, `run --second-stage` and the vote.
#![cfg(feature = "train")]

mod common;

use common::learning::{assert_every_tensor_moved, assert_loss_fell};
use common::{Run, Sandbox, data_folder, number, seconds};
use pulsegate_diagnosis::rhythm::RhythmModel;
use pulsegate_ecg::protocol::is_withheld;
use pulsegate_ecg::synthetic::Synthetic;

fn calm(seconds: f64) -> Synthetic {
    Synthetic { seconds, ectopic_chance: 0.0, ..Synthetic::default() }
}

/// Six records of each of two classes, which differ in their rate.
fn with_hearts() -> Sandbox {
    let (sandbox, mut labels, mut attributes) =
        (Sandbox::new(), "record,label\n".to_owned(), "record,rate\n".to_owned());
    for seed in 0..12 {
        let (label, beats_per_minute) = [("slow", 50.0), ("fast", 130.0)][seed as usize % 2];
        sandbox.record(&format!("hearts/h{seed}"), Synthetic { seed, beats_per_minute, ..calm(8.0) });
        labels += &format!("h{seed},{label}\n");
        attributes += &format!("h{seed},{beats_per_minute}\n");
    }
    sandbox.write("hearts/labels.csv", labels);
    sandbox.write("attributes.csv", attributes);
    sandbox
}

#[test]
fn the_shipped_model_names_a_rhythm_with_its_segments_and_attributes() {
    let sandbox = Sandbox::new();
    sandbox.record("calm", calm(30.0));
    sandbox.table("ectopic", Synthetic { ectopic_chance: 0.3, ..seconds(30.0) });
    sandbox.record("short", calm(6.0));
    let found = sandbox.json("diagnose rhythm calm ectopic.csv short --format json");
    let [calm, ectopic, short] = [0, 1, 2].map(|n| &found["records"][n]);
    assert_eq!([&calm["label"], &ectopic["label"], &short["label"]], ["N", "O", "N"]);
    assert_eq!((number(calm, "/segment_count"), calm["segments"].as_array().unwrap().len()), (4.0, 3));
    assert_eq!([number(short, "/segment_count"), number(short, "/segments/0/end_s")], [1.0, 6.0]);
    // Attributes are pooled over the chosen segments, and no others.
    let chosen: f64 = (0..3).map(|n| number(ectopic, &format!("/segments/{n}/attributes/rr_ms"))).sum();
    assert!((number(ectopic, "/attributes/rr_ms") - chosen / 3.0).abs() < 0.01);
    assert!([calm, short].iter().all(|record| (number(record, "/attributes/rr_ms") - 833.0).abs() < 60.0), "{found:#}");
    assert!(sandbox.ok("diagnose rhythm calm").contains("model-labelled"));
}

#[test]
fn a_long_record_is_diagnosed_in_slices_as_if_it_were_whole() {
    use pulsegate_trainer::deep::{Processor, rhythm};

    let (sandbox, model) = (Sandbox::new(), RhythmModel::built_in());
    let ecg = sandbox.record("long", Synthetic { ectopic_chance: 0.03, ..seconds(600.0) });
    let read = pulsegate_ecg::Signal::open(&sandbox.path("long"), &Default::default()).unwrap().load(None).unwrap();
    let series = pulsegate_diagnosis::Series::of_ecg(&read.millivolts, ecg.rate, &model.sampling).unwrap();
    let whole = rhythm::diagnose(&model, &series, &Processor::cpu()).unwrap();
    let found = &sandbox.json("diagnose rhythm long --json")["records"][0];
    assert!(
        found["label"] == model.classes[whole.class] && found["segment_count"] == whole.segments.len(),
        "{found:#}"
    );
    for (n, &chosen) in whole.chosen.iter().enumerate() {
        assert_eq!(number(found, &format!("/segments/{n}/start_s")), whole.segments[chosen].start as f64 / 128.0);
    }
    assert!(["N", "O"].iter().all(|class| number(found, &format!("/segments_by_class/{class}")) > 50.0), "{found:#}");
}

#[test]
fn a_runner_is_not_in_fibrillation_and_ventricular_fibrillation_is_never_normal() {
    let sandbox = Sandbox::new();
    let write = |name: &str, samples: Vec<f32>| {
        sandbox.write(name, String::from_iter(samples.iter().map(|x| format!("{x}\n"))))
    };
    let wave = |n: usize, hertz: f32| std::f32::consts::TAU * hertz * n as f32 / 360.0;
    for (seed, beats_per_minute) in (1..).zip([130.0, 150.0, 175.0]) {
        let heart = Synthetic { seed, beats_per_minute, noise_mv: 0.04, ..calm(12.0) }.generate().millivolts;
        write(
            &format!("running/{seed}.csv"),
            heart.iter().enumerate().map(|(n, x)| x + 0.25 * wave(n, 2.7).sin()).collect(),
        );
    }
    for (name, hertz, size) in [("coarse", 4.0, 0.8), ("fine", 6.5, 0.15), ("flutter", 5.0, 1.5)] {
        let level = |n| size * (1.0 + 0.4 * wave(n, 0.37).sin()) * (wave(n, hertz) + 1.5 * wave(n, 0.6).sin()).sin();
        write(&format!("arrest/{name}.csv"), (0..4000).map(level).collect());
    }
    for (folder, wrong) in [("running", ",A,"), ("arrest", ",N,")] {
        let csv = sandbox.ok(&format!("diagnose rhythm {folder} --fs 360 --units mV --format csv"));
        assert!(csv.lines().count() == 4 && !csv.contains(wrong), "{csv}");
    }
}

#[test]
fn it_also_learns_from_scraps_of_marked_records_and_from_noise() {
    let sandbox = with_hearts();
    sandbox.record("holter/one", Synthetic { ectopic_chance: 0.1, ..seconds(90.0) });
    sandbox.record("noise/hiss", Synthetic { noise_mv: 5.0, ..seconds(20.0) });
    let command = "train rhythm hearts --also holter --noise noise --window 512 --rounds 1 --batches 2 --out m.json";
    sandbox.run(command).assert_refused("--also needs the classes N, A and O");
    sandbox
        .write("hearts/labels.csv", String::from_iter((0..12).map(|n| format!("h{n},{}\n", ["N", "A", "O"][n % 3]))));
    sandbox.ok(command);
    let model = RhythmModel::from_json(&sandbox.read("m.json")).unwrap();
    assert!(model.provenance.training.contains(&"one".to_owned()));
    sandbox.ok(&command.replace("--also holter --noise noise", ""));
    assert_ne!(RhythmModel::from_json(&sandbox.read("m.json")).unwrap().weights, model.weights);
}

#[test]
fn an_unreadable_record_is_reported_and_the_rest_go_on() {
    let sandbox = with_hearts();
    sandbox.write("hearts/h3.dat", "short");
    let run = sandbox.run("diagnose rhythm hearts --format csv");
    assert!(
        run.code == Some(2) && run.stdout.starts_with("record,label,") && run.stdout.lines().count() == 12,
        "{run:?}"
    );
    assert!(run.stderr.contains("h3.") && !run.stdout.contains("h3,"));
    let run = sandbox.run("train rhythm hearts --window 256 --rounds 1 --out m.json");
    assert!(run.code == Some(2) && run.stdout.contains("INCOMPLETE") && sandbox.path("m.json").exists(), "{run:?}");
    sandbox.run("diagnose rhythm hearts/h3").assert_refused("h3.");
}

#[test]
fn it_learns_a_table_of_labels_and_one_of_attributes() {
    let sandbox = with_hearts();
    sandbox.ok("train rhythm hearts --attributes attributes.csv --window 512 --rounds 8 --batches 12 --out m.json");
    let scores = sandbox.json("diagnose rhythm hearts --model m.json --score --attributes attributes.csv --json");
    assert!(number(&scores, "/mean_f1") == 1.0 && number(&scores, "/attributes/rate/error") < 20.0, "{scores:#}");
    sandbox.run("diagnose rhythm hearts --score").assert_refused("its label 'slow' is not one of the classes");
}

#[test]
fn it_learns_damage_from_two_channels_that_are_not_ecg() {
    let sandbox = Sandbox::new();
    sandbox.ok("example --kind damage --out plates");
    sandbox.ok("train rhythm plates --attributes structural --rounds 24 --out plates.json");
    let scores = sandbox.json("diagnose rhythm plates --model plates.json --set test --score --json");
    let gain = |name: &str| {
        number(&scores, &format!("/attributes/{name}/error"))
            / number(&scores, &format!("/attributes/{name}/constant_error"))
    };
    assert!(
        number(&scores, "/records") == 120.0 && number(&scores, "/mean_f1") > 0.8 && gain("correlation") < 0.8,
        "{scores:#}"
    );
    sandbox.edit("plates/plate001.csv", "monitor", "sensor");
    sandbox.run("diagnose rhythm plates/plate001.csv --model plates.json").assert_refused("no lead 'monitor'");
    sandbox.run("run plates/plate002.csv --second-stage=plates.json").assert_refused("not trained on one lead of ECG");
}

#[test]
fn a_killed_run_resumes_to_the_same_model_on_any_number_of_cores() {
    let (sandbox, command) = (with_hearts(), "train rhythm hearts --window 256 --rounds 40 --batches 2 --out");
    assert_eq!(Run::of(sandbox.command(&format!("{command} whole.json")).env("RAYON_NUM_THREADS", "1")).code, Some(0));
    let mut child =
        sandbox.command(&format!("{command} cut.json")).stderr(std::process::Stdio::piped()).spawn().unwrap();
    let mut notes = std::io::BufRead::lines(std::io::BufReader::new(child.stderr.take().unwrap()));
    assert!(notes.any(|line| line.unwrap().starts_with("round 2/")));
    child.kill().and_then(|()| child.wait()).unwrap();
    sandbox.run(&format!("{command} cut.json")).assert_refused("add --resume");
    sandbox.run(&format!("{command} cut.json --resume --seed 2")).assert_refused("give the same options");
    assert!(sandbox.run(&format!("{command} cut.json --resume")).stderr.contains("resuming"));
    assert!(sandbox.read("cut.json") == sandbox.read("whole.json") && !sandbox.path("cut.json.checkpoint").exists());
}

#[test]
fn the_papers_size_takes_training_steps_that_move_every_tensor_and_lower_the_loss() {
    let sandbox = with_hearts();
    let run = sandbox.run("train rhythm hearts --size paper --window 600 --rounds 2 --batches 2 --out m.json --json");
    assert_eq!(run.code, Some(0), "{run:?}");
    assert!(number(&serde_json::from_str(&run.stdout).unwrap(), "/parameters") > 1e7, "{run:?}");
    let model = RhythmModel::from_json(&sandbox.read("m.json")).unwrap();
    assert_every_tensor_moved(&model.layout(), &model.weights);
    assert_loss_fell(&run, 0.9);
    assert!(sandbox.ok("diagnose rhythm hearts/h0 --model m.json --to 3").contains("of 2 segments"));
}

#[test]
fn bad_options_and_models_are_refused() {
    let sandbox = with_hearts();
    for (options, words) in [
        ("--k 16", "k is 16"),
        ("--window 300", "no multiple"),
        ("--attributes structural", "baseline channel"),
        ("--rounds 0", "rounds"),
    ] {
        sandbox.run(&format!("train rhythm hearts --out m.json {options}")).assert_refused(words);
    }
    let damages = [
        ("\"version\": 1", "\"version\": 2", "upgrade pulsegate"),
        ("\"cells\": 2", "\"cells\": 3", "values, but needs"),
        ("\"k\"", "\"kk\"", "unknown field"),
    ];
    for (old, new, words) in damages {
        sandbox.write("m.json", include_str!("fixtures/rhythm-v1.json"));
        sandbox.edit("m.json", old, new);
        sandbox.run("diagnose rhythm hearts --model m.json").assert_refused(words);
    }
    sandbox.run("diagnose twelve-lead hearts --model m.json").assert_refused("not a pulsegate-twelve-lead file");
}

#[test]
fn version_1_files_still_open_and_mean_the_same() {
    let sandbox = with_hearts();
    sandbox.write("m.json", include_str!("fixtures/rhythm-v1.json"));
    let found = sandbox.json("diagnose rhythm hearts/h1 --model m.json --json");
    assert!((number(&found, "/records/0/segments/0/probabilities/fast") - 0.51562).abs() < 1e-4, "{found:#}");
    let checkpoint = include_str!("fixtures/second-stage-checkpoint-v1.json");
    assert_eq!(pulsegate_trainer::deep::Checkpoint::from_json(checkpoint).unwrap().to_json(), checkpoint);
}

#[test]
fn the_second_stage_sees_only_what_the_gate_lets_through() {
    let sandbox = Sandbox::new();
    let parts = [calm(60.0), Synthetic { ectopic_chance: 0.4, ..seconds(40.0) }, calm(60.0)];
    sandbox.write(
        "day.csv",
        String::from_iter(parts.iter().flat_map(|part| part.generate().millivolts).map(|x| format!("{x}\n"))),
    );
    let sent = sandbox.json("monitor day.csv --fs 360 --json");
    let named = sandbox.run("run day.csv --fs 360 --second-stage --format json").stdout;
    let covered = |json: &serde_json::Value| {
        let episodes = json["episodes"].as_array().unwrap().iter();
        episodes.map(|episode| number(episode, "/end_s") - number(episode, "/start_s")).sum::<f64>()
    };
    let (sent, named) = (160.0 * number(&sent, "/shares/sent"), covered(&serde_json::from_str(&named).unwrap()));
    assert!(sent > 25.0 && (named - sent).abs() < 0.02, "{named} s of {sent} s");

    // Without a monitor, the gate passes windows of 5 s.
    let run = sandbox.run("run day.csv --fs 360 --second-stage --format json --model holter");
    let gated: serde_json::Value = serde_json::from_str(&run.stdout).unwrap();
    assert!(run.code == Some(0) && run.stderr.contains("handheld device"));
    let beats = sandbox.json("run day.csv --fs 360 --format json --model holter");
    let alarms = beats["beats"].as_array().unwrap().iter().filter(|beat| beat["label"] == "A");
    let windows = std::collections::BTreeSet::from_iter(alarms.map(|beat| (number(beat, "/time_s") / 5.0) as u64));
    let episodes = gated["episodes"].as_array().unwrap();
    assert!(windows.len() >= 7 && (covered(&gated) - 5.0 * windows.len() as f64).abs() < 1e-6, "{gated:#}");
    assert!(episodes.iter().any(|episode| episode["label"] != "N"
        && number(episode, "/start_s") < 80.0
        && number(episode, "/end_s") > 80.0));
    let whole = sandbox.ok("run day.csv --fs 360 --second-stage --no-gate --format csv");
    assert!(whole.starts_with("start_s,end_s,label,record\n0.000,") && whole.ends_with(",160.000,N,day\n"), "{whole}");
}

#[test]
fn verify_passes_the_vote_and_fails_a_damaged_one() {
    let sandbox = Sandbox::new();
    sandbox.record("r", seconds(40.0));
    sandbox.ok("verilog --block vote --out rtl");
    let verdict = sandbox.json("verify r --block vote --rtl rtl --json");
    assert!(verdict["passed"] == true && verdict["results"] == 4 && verdict["same_class_as_float"] == 1, "{verdict}");
    sandbox.run("verify r --block scorer --rtl rtl").assert_refused("does not hold the scorer");
    // Only a tie shows this.
    sandbox.edit("rtl/pulsegate_vote.sv", ">= margin", "> margin");
    let run = sandbox.run("verify r --block vote --rtl rtl");
    assert!(run.code == Some(1) && run.stdout.starts_with("FAILED: vote"), "{run:?}");
}

#[test]
#[ignore = "needs PULSEGATE_DATA"]
fn the_shipped_model_keeps_its_accuracy_on_the_2017_challenge() {
    let sandbox = Sandbox::new();
    let run = Run::of(sandbox.command("diagnose rhythm --set test --score --json").arg(data_folder().join("cinc2017")));
    let scores = serde_json::from_str(&run.stdout).unwrap();
    assert!(number(&scores, "/records") == 853.0 && number(&scores, "/mean_f1") >= 0.81, "{scores:#}");
    let model = RhythmModel::built_in();
    let is_set_aside = |name: &String| name.starts_with('A') && name.ends_with(['1', '2']) || is_withheld(name);
    assert!(model.to_json().len() <= 2_000_000 && !model.provenance.training.iter().any(is_set_aside));
}
