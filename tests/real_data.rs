//! The accuracy floors on MIT-BIH's test set, and real ECG through the Verilog.
//! `make test` runs these when PULSEGATE_DATA is set.

mod common;

use common::{Sandbox, number};

/// The LUDB records that docs/waves.md scores. A whole copy has ten more whose numbers end in 1 or 2.
const LUDB_TEST: [u32; 30] = [
    1, 2, 11, 21, 22, 31, 41, 42, 51, 61, 62, 71, 81, 82, 91, 101, 102, 111, 121, 122, 131, 141, 142, 151, 161, 162,
    171, 181, 182, 191,
];

fn with_data() -> Sandbox {
    Sandbox::with_data(&["mitdb", "svdb", "noise", "ludb", "sg13g2"])
}

#[test]
#[ignore = "needs PULSEGATE_DATA"]
fn holter_gives_its_published_figures_on_ds2() {
    let json = with_data().json("eval mitdb --set ds2 --model holter --json");
    for (pointer, published) in [
        ("/fixed/peaks_150ms/f1", 0.9994),
        ("/fixed/peaks_16ms/f1", 0.9667),
        ("/fixed/ectopic_sensitivity", 0.9987),
        ("/fixed/abnormal/accuracy", 0.9602),
        ("/fixed/abnormal/sensitivity", 0.8942),
        ("/fixed/abnormal/f1", 0.8312),
    ] {
        assert!((number(&json, pointer) - published).abs() <= 0.00005, "{pointer} is {}", number(&json, pointer));
    }
}

#[test]
#[ignore = "needs PULSEGATE_DATA"]
fn holter_meets_every_floor_on_ds2() {
    assert_floors_on_ds2("holter", [0.95, 0.89, 0.8]);
}

/// Its labels miss `holter`'s floors, as the docs say. They may not fall under the figures given there.
#[test]
#[ignore = "needs PULSEGATE_DATA"]
fn the_default_model_meets_the_floors_for_peaks_and_its_published_labelling_on_ds2() {
    assert_floors_on_ds2("default", [0.94955, 0.86095, 0.78945]);
    assert_floors_on_ds2("wearable", [0.94975, 0.86295, 0.79065]);
}

fn assert_floors_on_ds2(model: &str, [accuracy, sensitivity, f1]: [f64; 3]) {
    let json = with_data().json(&format!("eval mitdb --set ds2 --model {model} --json"));
    for (pointer, floor) in [
        ("/fixed/peaks_150ms/f1", 0.999),
        ("/fixed/peaks_16ms/f1", 0.965),
        ("/fixed/ectopic_sensitivity", 0.99),
        ("/fixed/abnormal/accuracy", accuracy),
        ("/fixed/abnormal/sensitivity", sensitivity),
        ("/fixed/abnormal/f1", f1),
        ("/fixed_against_float/labels_equal", 0.995),
    ] {
        assert!(number(&json, pointer) >= floor, "{pointer} is {}", number(&json, pointer));
    }
    assert!((number(&json, "/fixed/peaks_150ms/f1") - number(&json, "/float/peaks_150ms/f1")).abs() <= 0.0005);
    assert!(number(&json, "/fixed/ectopic_sensitivity") >= number(&json, "/fixed/f_alone/ectopic_sensitivity"));
}

#[test]
#[ignore = "needs PULSEGATE_DATA"]
fn the_default_model_meets_its_floors_in_electrode_motion() {
    let [milder, harsher] = [(6, 0.988), (0, 0.95)].map(|(snr, floor)| {
        let json = with_data().json(&format!("eval mitdb --set ds2 --noise noise/em --snr {snr} --json"));
        assert!(number(&json, "/fixed/peaks_150ms/f1") >= floor, "{snr} dB: {}", json["fixed"]);
        number(&json, "/fixed_against_float/stages/0/signal_rms")
    });
    assert!(harsher > 1.2 * milder, "the noise did not reach the filter: {milder} and {harsher} mV");
}

#[test]
#[ignore = "needs PULSEGATE_DATA"]
fn the_monitor_reads_holter_records_and_tells_fibrillation_from_other_uneven_rhythms() {
    let sandbox = with_data();
    let share = |records: &str, kind: &str| {
        let json = sandbox.json(&format!("monitor {records} --json"));
        // These records are of one length.
        let records = json["records"].as_array().unwrap();
        records.iter().map(|record| number(record, &format!("/shares/{kind}"))).sum::<f64>() / records.len() as f64
    };
    assert!(share("svdb", "unreadable") <= 0.02 && share("mitdb --set ds2", "unreadable") <= 0.02);
    assert!(share("mitdb/210 mitdb/221", "irregular") >= 0.9);
    // Lone ectopic beats, sinus arrhythmia, and bigeminy.
    assert!(share("mitdb/100 mitdb/113 mitdb/119 mitdb/233", "irregular") <= 0.01);
}

#[test]
#[ignore = "needs PULSEGATE_DATA"]
fn all_of_mit_bih_reads_with_its_published_beat_count_and_checksums() {
    let run = with_data().run("eval mitdb --beats atr --json");
    assert_eq!((run.code, run.stderr.as_str()), (Some(0), ""));
    let json: serde_json::Value = serde_json::from_str(&run.stdout).unwrap();
    assert_eq!((json["records"].as_array().unwrap().len(), number(&json, "/reference_beats")), (48, 109_494.0));
}

#[test]
#[ignore = "needs PULSEGATE_DATA"]
fn minutes_of_hard_records_pass_through_the_verilog_bit_for_bit() {
    let sandbox = with_data();
    // Noise, pacing, a faint lead, flutter, fusion beats, long pauses, and another rate.
    let records = "mitdb/105 mitdb/107 mitdb/114 mitdb/207 mitdb/208 mitdb/232 svdb/800";
    for options in ["", "--beats atr", "--beats atr --model paper-rules"] {
        let json = sandbox.json(&format!("verify {records} --to 180 --json {options}"));
        assert_eq!(json["records"].as_array().unwrap().len(), 7);
        for record in json["records"].as_array().unwrap() {
            assert!(
                record["passed"] == true
                    && number(record, "/equal_values/chain") > 100.0
                    && number(record, "/latency_s") <= 8.0,
                "{record}"
            );
        }
    }
}

#[test]
#[ignore = "needs PULSEGATE_DATA"]
fn whole_records_pass_through_the_cortex_m4_bit_for_bit() {
    for options in ["", "--beats atr --model paper-rules"] {
        let json =
            with_data().json(&format!("verify mitdb/105 mitdb/207 mitdb/232 svdb/800 --engine mcu --json {options}"));
        let records = json["records"].as_array().unwrap();
        assert!(
            records.len() == 4
                && records
                    .iter()
                    .all(|record| record["passed"] == true && number(record, "/equal_values/chain") > 1700.0),
            "{json}"
        );
    }
}

#[test]
#[ignore = "needs PULSEGATE_DATA"]
fn holters_asic_takes_under_5_microwatts_and_a_twentieth_of_the_cortex_m4s_power_on_record_208() {
    assert_power_on_record_208("holter", 5.0, 20.0);
}

#[test]
#[ignore = "needs PULSEGATE_DATA"]
fn with_the_monitor_it_takes_under_5_and_a_half() {
    assert_power_on_record_208("wearable", 5.5, 20.0);
}

#[test]
#[ignore = "needs PULSEGATE_DATA"]
fn the_default_takes_under_3_and_a_half_with_its_monitor_and_fifo_and_under_60_on_the_cortex_m4() {
    let json = assert_power_on_record_208("default", 3.5, 10.0);
    assert!(number(&json, "/mcu/compute_uw") <= 60.0, "{json}");
    assert!((1.0..=number(&json, "/fifo/worst_case")).contains(&number(&json, "/fifo/most_waiting")), "{json}");
}

#[test]
#[ignore = "needs PULSEGATE_DATA"]
fn frugal_takes_under_2_2_microwatts_with_its_monitor_and_fifo() {
    let json = with_data().json("power mitdb/100 --to 30 --liberty sg13g2 --model frugal --json");
    assert!(number(&json, "/asic/compute_uw") <= 2.2, "{json}");
}

fn assert_power_on_record_208(model: &str, most_uw: f64, least_ratio: f64) -> serde_json::Value {
    let json = with_data().json(&format!("power mitdb/208 --to 15 --liberty sg13g2 --model {model} --json"));
    let (asic, mcu) = (number(&json, "/asic/compute_uw"), number(&json, "/mcu/compute_uw_range/0"));
    assert!(
        asic <= most_uw
            && least_ratio * asic <= mcu
            && number(&json, "/asic/equal_values") > 11_000.0
            && number(&json, "/asic/max_mhz") > 12.0,
        "{json}"
    );
    for group in ["parts_uw", "stages"] {
        let parts = json["asic"][group]
            .as_object()
            .unwrap()
            .values()
            .map(|part| part.get("uw").unwrap_or(part).as_f64().unwrap());
        assert!(parts.clone().all(|part| part > 0.0) && (parts.sum::<f64>() - asic).abs() < 1e-9, "{json}");
    }
    json
}

#[test]
#[ignore = "needs PULSEGATE_DATA"]
fn the_rough_set_network_meets_its_floors_and_finds_the_papers_crests() {
    let sandbox = with_data();
    assert!(number(&sandbox.json("eval mitdb --set ds2 --detector rough --json"), "/fixed/peaks_150ms/f1") >= 0.997);
    let records = LUDB_TEST.map(|number| format!("ludb/{number}.hea"));
    let scores = sandbox.json(&format!("waves {} --lead ii --labels ii --format json", records.join(" ")));
    for (pointer, floor) in
        [("1/sensitivity", 0.96), ("1/precision", 0.99), ("7/sensitivity", 0.975), ("7/precision", 0.99)]
    {
        assert!(number(&scores, &format!("/points/{pointer}")) >= floor, "{scores}");
    }
    let beats = sandbox.json("waves mitdb/103 --to 20 --format json");
    let crests = beats["beats"].as_array().unwrap().iter().map(|beat| number(beat, "/QRS/peak/sample") - 12.0 * 360.0);
    let crests: Vec<f64> = crests.filter(|sample| (0.0..720.0).contains(sample)).collect();
    assert!(
        matches!(crests[..], [first, second] if (first - 291.0).abs() <= 2.0 && (second - 620.0).abs() <= 2.0),
        "{crests:?}"
    );
}

#[test]
#[ignore = "needs PULSEGATE_DATA"]
fn p_waves_are_found_in_sinus_rhythm_and_not_in_fibrillation() {
    let share = |record: u32| {
        let csv = with_data().ok(&format!("waves mitdb/{record} --to 300 --format csv"));
        csv.matches(",P,peak,").count() as f64 / csv.matches(",QRS,peak,").count() as f64
    };
    let [sinus, fibrillation] = [[100, 117, 121], [210, 219, 221]].map(|records| records.map(share));
    assert!(sinus.iter().all(|&share| share > 0.95), "{sinus:?}");
    assert!(fibrillation.iter().all(|&share| share < 0.03), "{fibrillation:?}");
}

#[test]
#[ignore = "needs PULSEGATE_DATA"]
fn ludbs_test_records_are_never_trained_on() {
    let sandbox = with_data();
    sandbox.ok("train waves ludb/1 ludb/3 ludb/5 ludb/6 --lead ii --steps 0 --out w.json");
    let model: serde_json::Value = serde_json::from_str(&sandbox.read("w.json")).unwrap();
    let provenance = &model["model"]["provenance"];
    assert_eq!(
        [&provenance["training"], &provenance["validation"]],
        [&serde_json::json!(["3", "6"]), &serde_json::json!(["5"])]
    );
}
