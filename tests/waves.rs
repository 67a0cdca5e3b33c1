//! `waves`, `train waves` and `--detector`, on synthetic ECG whose waves lie at known places.

mod common;

use common::{Sandbox, beats_of, number, seconds};
use pulsegate_ecg::synthetic::Synthetic;
use pulsegate_ecg::{BeatClass, Hertz};
use serde_json::Value;

/// For P, QRS and T: the annotation code of the peak, and the onset, peak and offset in seconds from the R peak.
const WAVES: [(u16, [f64; 3]); 3] = [(24, [-0.22, -0.17, -0.12]), (1, [-0.045, 0.0, 0.045]), (27, [0.16, 0.26, 0.36])];

fn sinus(seed: u64, rate: f64) -> Synthetic {
    Synthetic { seed, rate: Hertz::new(rate).unwrap(), ectopic_chance: 0.0, noise_mv: 0.005, ..seconds(20.4) }
}

/// A record with its waves marked in `NAME.II`.
fn marked_record(sandbox: &Sandbox, name: &str, synthetic: Synthetic) {
    let (recording, mut bytes, mut latest) = (sandbox.record(name, synthetic), Vec::new(), 0);
    for beat in &recording.beats {
        for (code, time) in WAVES.into_iter().flat_map(|(peak, times)| [39, peak, 40].into_iter().zip(times)) {
            let sample = beat.sample.saturating_add_signed((time * recording.rate.get()).round() as i64);
            bytes.extend((code << 10 | (sample - std::mem::replace(&mut latest, sample)) as u16).to_le_bytes());
        }
    }
    sandbox.write(&format!("{name}.II"), [bytes, vec![0, 0]].concat());
}

fn write_samples(sandbox: &Sandbox, samples: impl Iterator<Item = f32>) {
    sandbox.write("x.txt", samples.map(|sample| format!("{sample}\n")).collect::<String>());
}

fn beats(sandbox: &Sandbox, arguments: &str) -> Vec<Value> {
    sandbox.json(&format!("waves {arguments} --format json"))["beats"].as_array().unwrap().clone()
}

#[test]
fn points_and_measures_are_right_at_any_rate_and_either_way_up() {
    let sandbox = Sandbox::new();
    for (rate, gain, engine) in [(360.0, 1.0, "fixed"), (128.0, 1.0, "float"), (1000.0, -0.5, "fixed")] {
        let recording = sinus(1, rate).generate();
        write_samples(&sandbox, recording.millivolts.iter().map(|sample| gain * sample));
        let found = beats(&sandbox, &format!("x.txt --fs {rate} --units mV --engine {engine}"));
        assert_eq!(found.len(), recording.beats.len());
        for (beat, truth) in found.iter().zip(&recording.beats).skip(1).take(20) {
            let is_near = |pointer: &str, expected: f64, within: f64| {
                assert!((number(beat, pointer) - expected).abs() <= within, "{rate} Hz, {pointer}: {beat}")
            };
            for (wave, (_, times)) in ["P", "QRS", "T"].into_iter().zip(WAVES) {
                for ((point, within), time) in
                    [("onset", 0.035), ("peak", 0.016), ("offset", 0.035)].into_iter().zip(times)
                {
                    is_near(&format!("/{wave}/{point}/time_s"), recording.rate.seconds(truth.sample) + time, within);
                }
            }
            for (name, ms) in [("/pr_ms", 175.0), ("/qrs_ms", 90.0), ("/qt_ms", 405.0)] {
                is_near(name, ms, 35.0);
            }
            is_near("/qtc_ms", number(beat, "/qt_ms") / (number(beat, "/rr_ms") / 1e3).sqrt(), 1e-6);
            for (name, millivolts, within) in
                [("/p_mv", 0.13, 0.04), ("/r_mv", 1.2, 0.2), ("/t_mv", 0.3, 0.06), ("/st_mv", 0.0, 0.05)]
            {
                is_near(name, f64::from(gain) * millivolts, within);
            }
        }
    }
}

#[test]
fn a_ventricular_beat_has_no_p_wave_in_any_format() {
    let sandbox = Sandbox::new();
    let recording = sandbox.record("a", seconds(60.0));
    let (found, csv) = (beats(&sandbox, "a"), sandbox.ok("waves a --format csv"));
    assert!(csv.starts_with("sample,time_s,wave,point,beat,p_wave,rr_ms,"));
    let rows: Vec<&str> = csv.lines().filter(|row| row.contains(",QRS,peak,")).collect();
    assert_eq!((found.len(), rows.len()), (recording.beats.len(), recording.beats.len()));
    for ((beat, row), truth) in
        found.iter().zip(rows).zip(&recording.beats).filter(|(_, truth)| truth.class != BeatClass::Supraventricular)
    {
        let is_ventricular = truth.class == BeatClass::Ventricular;
        assert_eq!(
            [beat["P"].is_null(), beat["pr_ms"].is_null(), row.contains("absent")],
            [is_ventricular; 3],
            "{beat}"
        );
    }
    assert!(sandbox.ok("waves a").contains(" absent "));
}

/// The share of beats with a P wave where it was drawn, and with one anywhere. Each beat has a P wave of this height, and
/// `atria` is added throughout.
fn p_shares(intervals: impl Iterator<Item = f32>, p_mv: f32, atria: impl Fn(f32) -> f32, model: &str) -> [f64; 2] {
    let peaks = Vec::from_iter(intervals.take(60).scan(0.0, |time, interval| {
        *time += interval;
        Some(*time)
    }));
    let waves = [(-0.16, 0.024, p_mv), (0.0, 0.011, 1.5), (0.03, 0.009, -0.3), (0.25, 0.05, 0.3)];
    let level = |time: f32| {
        let of_beat =
            |peak: &f32| waves.map(|(at, width, mv)| mv * (-0.5 * ((time - peak - at) / width).powi(2)).exp());
        peaks.iter().filter(|&peak| (time - peak).abs() < 0.6).flat_map(of_beat).sum::<f32>() + atria(time)
    };
    let sandbox = Sandbox::new();
    write_samples(&sandbox, (0..(250.0 * (peaks[59] + 0.6)) as usize).map(|n| level(n as f32 / 250.0)));
    let found = beats(&sandbox, &format!("x.txt --fs 250 --units mV --waves {model}"));
    let leads = Vec::from_iter(
        found.iter().filter_map(|beat| Some(number(beat, "/QRS/peak/time_s") - beat["P"]["peak"]["time_s"].as_f64()?)),
    );
    assert_eq!(found.len(), 60);
    [leads.iter().filter(|&lead| (lead - 0.16).abs() < 0.02).count(), leads.len()].map(|count| count as f64 / 60.0)
}

#[test]
fn a_low_p_wave_is_found_and_none_is_invented_in_fibrillation() {
    let even = || (0..).map(|n| 0.8 + 0.02 * (n as f32).sin());
    let hum = |time: f32| 0.005 * (314.0 * time).sin();
    assert!(p_shares(even(), 0.03, hum, "default")[0] > 0.95);
    assert_eq!(p_shares(even(), 0.0, hum, "default")[1], 0.0, "a junctional rhythm");
    let uneven = (0..).map(|n| 0.55 + 0.55 * (n as f32 * n as f32 * 0.618).fract());
    let fibrillating = |time: f32| 0.05 * (38.0 * time + 2.0 * (3.1 * time).sin()).sin();
    assert!(p_shares(uneven, 0.0, fibrillating, "default")[1] < 0.05);
}

#[test]
fn a_flat_line_noise_hum_and_tremor_have_no_waves() {
    let sandbox = Sandbox::new();
    let noise = |noise_mv: f64| {
        // The beats are ten thousand times smaller than this.
        let loud = Synthetic { noise_mv: 1e4, ..seconds(120.0) }.generate().millivolts;
        loud.into_iter().map(|sample| sample * (noise_mv / 1e4) as f32).collect::<Vec<_>>()
    };
    let sine =
        |hertz: f32| (0..20_000).map(|n| (n as f32 * hertz * std::f32::consts::TAU / 360.0).sin()).collect::<Vec<_>>();
    for samples in [vec![0.3; 20_000], noise(0.01), noise(0.1), noise(2.0), sine(50.0), sine(6.0)] {
        write_samples(&sandbox, samples.into_iter());
        assert_eq!(beats(&sandbox, "x.txt --fs 360 --units mV"), Vec::<Value>::new());
    }
}

#[test]
fn no_interval_spans_beats_that_were_dropped() {
    let (sandbox, mut samples) = (Sandbox::new(), sinus(1, 360.0).generate().millivolts);
    // A tremor, in which no peak stands out.
    for (n, sample) in (0..).zip(&mut samples[3400..3940]) {
        *sample += (n as f32 * std::f32::consts::TAU / 45.0).sin();
    }
    write_samples(&sandbox, samples.into_iter());
    let intervals: Vec<Option<f64>> =
        beats(&sandbox, "x.txt --fs 360 --units mV").iter().map(|beat| beat["rr_ms"].as_f64()).collect();
    // Finding the beats in the tremor would be right too. An interval over a lost one would last 1.6 s or more.
    let measured: Vec<f64> = intervals.iter().flatten().copied().collect();
    assert!(measured.len() >= 18 && measured.iter().all(|&rr| rr < 1000.0), "{intervals:?}");
}

#[test]
fn a_network_trained_on_marked_records_finds_their_waves_and_its_seed_decides_it() {
    let sandbox = Sandbox::new();
    for seed in 1..=4 {
        marked_record(&sandbox, &format!("cohort/{seed}"), sinus(seed, 500.0));
    }
    marked_record(&sandbox, "unseen", sinus(9, 250.0));
    for recipe in ["default", "paper"] {
        let text = sandbox.ok(&format!("train waves cohort --recipe {recipe} --steps 300 --out {recipe}.json"));
        assert!(text.starts_with("if the ") && text.contains(", then T peak (confidence "), "{text}");
        let scores = sandbox.json(&format!("waves unseen --labels II --waves {recipe}.json --format json"));
        for peak in [1, 4, 7] {
            let figure = |name: &str| number(&scores, &format!("/points/{peak}/{name}"));
            assert!(
                figure("sensitivity") > 0.9 && figure("precision") > 0.9 && figure("mean_ms").abs() < 12.0,
                "{recipe}: {scores}"
            );
        }
        assert_eq!(scores["points"][3]["sensitivity"] == 0.0, recipe == "paper", "only the default has the QRS onset");
    }
    sandbox.ok("train waves cohort --steps 300 --out again.json");
    assert_eq!(sandbox.read("again.json"), sandbox.read("default.json"));
}

#[test]
fn bad_uses_are_refused_and_write_nothing() {
    let sandbox = Sandbox::new();
    sandbox.record("a", seconds(10.0));
    marked_record(&sandbox, "b", sinus(1, 360.0));
    sandbox.write("other.json", "{}");
    let before = sandbox.entries();
    for (arguments, words) in [
        ("train waves a b --out w.json", "no file of marked waves"),
        ("train waves b --out w.json", "at least 2 patients"),
        ("train waves a b --labels atr --out w.json", "no training record marks a"),
        ("waves a b --out w.csv", "one record at a time"),
        ("waves a --labels II", "a.II"),
        ("waves a --waves other.json", "not a pulsegate wave model"),
        ("waves a --waves nowhere", "default, ludb, paper"),
        ("run a --waves paper", "--detector rough"),
        ("verilog --detector rough --only voter --out ip", "has no voter"),
    ] {
        sandbox.run(arguments).assert_refused(words);
    }
    assert_eq!(sandbox.entries(), before);
}

#[test]
fn the_rough_detector_labels_the_same_beats_in_every_engine_and_on_a_board() {
    let sandbox = Sandbox::new();
    let recording = sandbox.record("a", seconds(12.0));
    let fixed = sandbox.ok("run a --detector rough --format csv");
    assert_eq!(beats_of(&fixed).len(), recording.beats.len());
    for command in ["run a --engine rtl", "run a --engine mcu", "stream a --port sim"] {
        assert_eq!(sandbox.ok(&format!("{command} --detector rough --format csv")), fixed, "{command}");
    }
    let scores = sandbox.json("eval a --detector rough --json");
    assert!(scores["fixed"]["peaks_16ms"]["f1"] == 1.0 && scores["fixed"]["f_alone"].is_null());
    sandbox.ok("verilog --detector rough --out ip");
    sandbox.ok("verify a --detector rough --rtl ip");
    assert_eq!(sandbox.run("verify a --rtl ip").code, Some(1));
}

#[test]
fn r_detection_alone_fits_1500_logic_cells() {
    let fit = Sandbox::new().json("fit --detector rough --only renn --out fit --json");
    assert!(fit["passed"] == true && (500.0..=1500.0).contains(&number(&fit, "/ice40up5k/logic_cells/used")), "{fit}");
}

#[test]
fn the_report_draws_a_dot_on_each_waves_peak() {
    let sandbox = Sandbox::new();
    sandbox.record("a", Synthetic { seconds: 9.5, ..sinus(1, 360.0) });
    sandbox.ok("report a --verify 0 --out a.html");
    let peaks = sandbox.ok("waves a --format csv").matches(",peak,").count();
    assert!(peaks > 30 && sandbox.read("a.html").matches("<circle").count() == peaks);
}
