//! The knowledge-enhanced classifier through the binary: `train twelve-lead`, `diagnose twelve-lead`, `knowledge` and the scorer.
#![cfg(feature = "train")]

mod common;
#[path = "twelve_lead/patterns.rs"]
mod patterns;

use common::learning::{assert_every_tensor_moved, assert_loss_fell};
use common::{Run, Sandbox, data_folder, number};
use pulsegate_diagnosis::twelve_lead::TwelveLeadModel;
use pulsegate_ecg::synthetic::Synthetic;
use pulsegate_ecg::{Hertz, TWELVE_LEADS};

const GAINS: [f32; 12] = [0.7, 1.0, 0.3, -0.85, 0.2, 0.65, -0.6, -0.4, 0.5, 1.1, 1.2, 0.9];

fn heart(seed: u64, rate: f64, ectopic_chance: f64) -> Synthetic {
    Synthetic { seed, seconds: 10.0, rate: Hertz::new(rate).unwrap(), ectopic_chance, ..Synthetic::default() }
}

/// A table in microvolts, with its leads in this order.
fn write(sandbox: &Sandbox, name: &str, heart: Synthetic, order: &[usize]) {
    let join = |cell: &dyn Fn(usize) -> String| Vec::from_iter(order.iter().map(|&lead| cell(lead))).join(",") + "\n";
    let rows: String =
        heart.generate().millivolts.iter().map(|x| join(&|lead| format!("{:.0}", 1e3 * GAINS[lead] * x))).collect();
    let headings = join(&|lead| format!("ECG {} (uV)", TWELVE_LEADS[lead].to_uppercase()));
    sandbox.write(&format!("{name}.csv"), format!("Sample rate: {}\n{headings}{rows}", heart.rate));
}

fn all() -> Vec<usize> {
    (0..12).collect()
}

/// Hearts without premature beats, labelled normal, and hearts with many, labelled PVC.
fn with_cohort() -> Sandbox {
    let (sandbox, mut labels) = (Sandbox::new(), "record,label\n".to_owned());
    for seed in 0..10 {
        let (label, chance) = [("NORM", 0.0), ("7", 0.7)][seed as usize % 2];
        write(&sandbox, &format!("cohort/h{seed}"), heart(seed, 100.0, chance), &all());
        labels += &format!("h{seed},{label}\n");
    }
    sandbox.write("cohort/labels.csv", labels);
    sandbox
}

#[test]
fn leads_are_found_by_name_at_any_rate_and_a_missing_one_is_named() {
    let sandbox = Sandbox::new();
    write(&sandbox, "all/ordered", heart(1, 500.0, 0.0), &all());
    write(&sandbox, "all/reversed", heart(1, 500.0, 0.0), &Vec::from_iter((0..12).rev()));
    write(&sandbox, "all/short", Synthetic { seconds: 5.0, ..heart(1, 257.0, 0.0) }, &all());
    write(&sandbox, "all/slow", Synthetic { seconds: 25.0, ..heart(1, 100.0, 0.0) }, &all());
    write(&sandbox, "all/without", heart(1, 500.0, 0.0), &[0, 1, 2, 3, 4, 5, 6, 7, 9, 10, 11]);
    let run = sandbox.run("diagnose twelve-lead all --format csv");
    assert!(run.code == Some(2) && run.stderr.contains("without.csv: lead V3 is missing"), "{run:?}");
    let rows: Vec<&str> = run.stdout.lines().map(|line| line.split_once(',').unwrap().1).collect();
    assert!(run.stdout.starts_with("record,label,") && rows.len() == 5 && rows[1] == rows[2], "{run:?}");
    assert!(rows[1..].iter().all(|row| row.starts_with("NORM,")), "{run:?}");
    let piped = std::fs::File::open(sandbox.path("all/slow.csv")).unwrap();
    assert!(
        Run::of(sandbox.command("diagnose twelve-lead - --codes cpsc --format csv").stdin(piped))
            .stdout
            .contains("\nstdin,1,")
    );
}

#[test]
fn a_diagnosis_lists_the_rules_for_and_against_it_and_follows_an_edit() {
    let sandbox = with_cohort();
    let found = sandbox.json("diagnose twelve-lead cohort/h1.csv --json");
    let (record, rules) = (&found["records"][0], sandbox.ok("knowledge"));
    let first = &record["supporting"][0];
    assert!(record["label"] == "PVC" && number(first, "/measures/odd_beat_pct") > 100.0, "{record:#}");
    assert!(
        rules.lines().nth(number(first, "/line") as usize - 1).unwrap().starts_with(first["rule"].as_str().unwrap())
    );
    assert!(
        record["opposing"].as_array().unwrap().iter().any(|rule| rule["rule"].as_str().unwrap().ends_with("then NORM"))
    );

    sandbox.write("mine.txt", format!("{rules}alive: beats > 1\r\nif alive then STE_ weight 63\r\n"));
    assert!(sandbox.ok("knowledge --check mine.txt").contains("without a mistake"));
    assert!(sandbox.ok("diagnose twelve-lead cohort/h1.csv --rules mine.txt").starts_with("h1: STE_"));
    sandbox.edit("mine.txt", "if alive", "if alvie");
    let place = format!("mine.txt:{}: no line defines the predicate 'alvie'", rules.lines().count() + 2);
    for command in
        ["knowledge --check", "diagnose twelve-lead cohort --rules", "train twelve-lead cohort --out m.json --rules"]
    {
        sandbox.run(&format!("{command} mine.txt")).assert_refused(&place);
    }
}

#[test]
fn joint_training_raises_a_right_rule_and_lowers_a_wrong_one() {
    let sandbox = with_cohort();
    sandbox.write("rules.txt", "odd: odd_beat_pct > 75\nif odd then PVC # right\nif odd then NORM\n");
    sandbox.ok("train twelve-lead cohort --rules rules.txt --rounds 4 --batches 10 --out m.json");
    let learnt = sandbox.ok("knowledge --model m.json");
    let weights: Vec<f64> = learnt.split("weight ").skip(1).map(|rest| rest[..4].parse().unwrap()).collect();
    assert!(weights[0] > 1.02 && weights[1] < 0.98 && learnt.contains("# right"), "{learnt}");
    assert_eq!(
        number(&sandbox.json("diagnose twelve-lead cohort --model m.json --score --json"), "/network_alone"),
        1.0
    );
}

#[test]
fn rules_learn_beside_a_kept_network_and_a_fixed_one_keeps_its_weight() {
    let sandbox = with_cohort();
    sandbox
        .write("rules.txt", "version 2\nodd: odd_beat_pct > 75\nif odd then PVC\nif odd then NORM weight 0.5 fixed\n");
    sandbox
        .ok("train twelve-lead cohort --keep-network default --rules rules.txt --rounds 4 --batches 50 --out m.json");
    let model = TwelveLeadModel::from_json(&sandbox.read("m.json")).unwrap();
    let weights = Vec::from_iter(model.knowledge.as_ref().unwrap().rules().iter().map(|rule| rule.weight));
    assert!(
        weights[0] > 1.02 && weights[1] == 0.5 && model.weights == TwelveLeadModel::built_in().weights,
        "{weights:?}"
    );
}

#[test]
fn the_baselines_learn_and_have_no_rules() {
    let sandbox = with_cohort();
    for method in ["network", "measures", "features"] {
        sandbox.ok(&format!("train twelve-lead cohort --method {method} --rounds 4 --batches 10 --out m.json"));
        assert_eq!(
            number(&sandbox.json("diagnose twelve-lead cohort --model m.json --score --json"), "/mean_f1"),
            1.0,
            "{method}"
        );
        sandbox.run("knowledge --model m.json").assert_refused("has no rules");
    }
}

#[test]
fn the_papers_size_takes_training_steps_that_move_every_tensor_and_lower_the_loss() {
    let sandbox = with_cohort();
    let run = sandbox.run("train twelve-lead cohort --size paper --rounds 2 --batches 2 --out m.json --json");
    assert_eq!(run.code, Some(0), "{run:?}");
    assert!(number(&serde_json::from_str(&run.stdout).unwrap(), "/parameters") > 6e5, "{run:?}");
    let model = TwelveLeadModel::from_json(&sandbox.read("m.json")).unwrap();
    assert_eq!(model.network.as_ref().unwrap().crop, 5000);
    assert_every_tensor_moved(&model.layout(), &model.weights);
    assert_loss_fell(&run, 0.9);
    sandbox.ok("diagnose twelve-lead cohort/h0.csv --model m.json");
}

#[test]
fn version_1_files_still_open_and_mean_the_same() {
    let sandbox = with_cohort();
    sandbox.write("m.json", include_str!("fixtures/twelve-lead-v1.json"));
    sandbox.write("rules.txt", include_str!("fixtures/knowledge-v1.txt"));
    for rules in ["", "--rules rules.txt"] {
        let found = sandbox.json(&format!("diagnose twelve-lead cohort/h0.csv --model m.json --json {rules}"));
        assert!((number(&found, "/records/0/probabilities/NORM") - 0.34453).abs() < 1e-4, "{found:#}");
    }
}

#[test]
fn verify_passes_the_scorer_and_fails_one_with_another_weight() {
    let sandbox = with_cohort();
    sandbox.write("rules.txt", sandbox.ok("knowledge"));
    sandbox.ok("verilog --block scorer --out rtl");
    let verdict = sandbox.json("verify cohort --block scorer --rtl rtl --rules rules.txt --json");
    assert!(
        verdict["passed"] == true && verdict["results"] == 100 && verdict["same_class_as_float"] == 10,
        "{verdict}"
    );
    sandbox.write("rules.txt", sandbox.read("rules.txt") + "if odd_beat then PVC weight 0.004\n");
    let run = sandbox.run("verify cohort --block scorer --rtl rtl --rules rules.txt");
    assert!(run.code == Some(1) && run.stdout.starts_with("FAILED: scorer, in h1"), "{run:?}");
}

#[test]
fn the_imported_network_computes_what_burn_does_and_any_model_runs_in_fixed_point() {
    use pulsegate_diagnosis::twelve_lead::{Leads, Study};
    use pulsegate_trainer::deep::{Processor, twelve_lead};

    let (sandbox, model) = (with_cohort(), TwelveLeadModel::built_in());
    let (leads, _) = Leads::open(&sandbox.path("cohort/h1.csv"), Default::default()).unwrap();
    let study = Study::of(&leads, &model).unwrap();
    let of_burn = twelve_lead::diagnose(&model, &study, &Processor::cpu()).unwrap().of_network;
    let imported = pulsegate_diagnosis::softmax(&model.graph().unwrap().run(&study.inputs(&model)[0]));
    assert!(of_burn.iter().zip(&imported).all(|(a, b)| (a - b).abs() < 1e-5), "{of_burn:?} {imported:?}");
    let built_in = sandbox.run("diagnose twelve-lead cohort/h1.csv --engine fixed");
    assert!(built_in.code == Some(0) && !built_in.stderr.contains("calibrated"), "{built_in:?}");

    sandbox.write("m.json", include_str!("fixtures/twelve-lead-v1.json"));
    sandbox.ok("import m.json --calibrate cohort --bits 12 --out net.json");
    for (flags, tolerance) in [("", 0.02), ("--network net.json", 0.002)] {
        let found = sandbox.json(&format!("diagnose twelve-lead cohort --model m.json --engine fixed --json {flags}"));
        assert!((number(&found, "/records/0/probabilities/NORM") - 0.34453).abs() < tolerance, "{found:#}");
    }
    sandbox
        .run("diagnose twelve-lead cohort --engine fixed --network net.json")
        .assert_refused("not imported from this");
}

#[test]
fn the_manual_defines_every_measure() {
    let manual = include_str!("../docs/twelve-lead.md");
    for name in Sandbox::new().ok("knowledge --measures").lines() {
        let of_lead = TWELVE_LEADS.iter().find_map(|lead| name.strip_suffix(&format!("_{}", lead.to_lowercase())));
        assert!(manual.contains(&of_lead.map_or(format!("`{name}`"), |stem| format!("`{stem}_LEAD`"))), "{name}");
    }
}

#[test]
#[ignore = "needs PULSEGATE_DATA"]
fn the_shipped_model_keeps_its_accuracy_on_ptb_xl() {
    let sandbox = Sandbox::new();
    // A whole copy of PTB-XL has more records in fold 10 than those that docs/twelve-lead.md scores.
    let scored: Vec<&str> = include_str!("fixtures/ptbxl-scored.txt").split_whitespace().collect();
    let folder = data_folder().join("ptbxl").canonicalize().unwrap();
    let table = std::fs::read_to_string(folder.join("ptbxl_database.csv")).unwrap();
    let is_kept = |row: &&str| row.split_once(',').is_some_and(|(id, _)| id == "ecg_id" || scored.contains(&id));
    sandbox.write("ptbxl/ptbxl_database.csv", Vec::from_iter(table.lines().filter(is_kept)).join("\n"));
    std::os::unix::fs::symlink(folder.join("records100"), sandbox.path("ptbxl/records100")).unwrap();
    let earlier = sandbox.json("diagnose twelve-lead ptbxl --set test --score --model first-edition --json");
    assert!(number(&earlier, "/mean_f1_without_ste") >= 0.888 && number(&earlier, "/mean_f1") >= 0.789, "{earlier:#}");
    // The default's fixed rules follow CPSC 2018's labels where PTB-XL's differ, which costs it four of these records.
    let scores = sandbox.json("diagnose twelve-lead ptbxl --set test --score --json");
    assert_eq!(number(&scores, "/records"), 301.0);
    assert!(number(&scores, "/mean_f1_without_ste") >= 0.875 && number(&scores, "/mean_f1") >= 0.778, "{scores:#}");
    assert!(number(&scores, "/no_class_fits") <= 12.0, "{scores:#}");
    let fixed = sandbox.json("diagnose twelve-lead ptbxl --set test --score --engine fixed --json");
    for mean in ["/mean_f1", "/mean_f1_without_ste", "/network_alone"] {
        assert!((number(&fixed, mean) - number(&scores, mean)).abs() <= 0.01, "{fixed:#}");
    }
    let records = "ptbxl/records100/00000/00172_lr ptbxl/records100/00000/00031_lr";
    let [fixed, rtl, mcu] = ["fixed", "rtl", "mcu"]
        .map(|engine| sandbox.json(&format!("diagnose twelve-lead {records} --engine {engine} --json")));
    assert!(fixed == rtl && fixed == mcu && fixed["records"][1]["probabilities"].is_object(), "{fixed:#}");
    assert!(TwelveLeadModel::built_in().to_json().len() <= 2_000_000);
}
