//! Drawn patterns: ST elevation, what none of the classes covers, and records that are diagnosed in pieces.

use pulsegate_ecg::TWELVE_LEADS;
use serde_json::Value;

use super::GAINS;
use crate::common::{Sandbox, number};

const RATE: f32 = 500.0;
/// Each with its centre and width in seconds from the R peak, and its height in millivolts.
type Waves = [(f32, f32, f32)];
const SINUS: &Waves =
    &[(-0.17, 0.024, 0.13), (-0.028, 0.008, -0.12), (0.0, 0.01, 1.2), (0.028, 0.009, -0.25), (0.26, 0.05, 0.3)];
const PACED: &Waves = &[(0.0, 0.03, 1.3), (0.3, 0.07, -0.45)];

fn level(waves: &Waves, time: f32) -> f32 {
    waves.iter().map(|(centre, width, height)| height * (-0.5 * ((time - centre) / width).powi(2)).exp()).sum()
}

/// From the end of the complex into the T wave.
fn st_segment(time: f32) -> f32 {
    1.0 / (1.0 + ((0.03 - time) / 0.006).exp()) / (1.0 + ((time - 0.3) / 0.025).exp())
}

/// The samples of twelve leads at 75 beats a minute. `extra` is given a lead's name and the time from the R peak.
fn drawn(seconds: f32, waves: &Waves, extra: impl Fn(&str, f32) -> f32) -> Vec<u8> {
    let frame = |n: usize| {
        let time = (n as f32 / RATE) % 0.8 - 0.3;
        let lead = |(name, gain): (&str, f32)| (1e3 * (gain * level(waves, time) + extra(name, time))) as i16;
        Vec::from_iter(TWELVE_LEADS.into_iter().zip(GAINS).map(lead).flat_map(i16::to_le_bytes))
    };
    (0..(seconds * RATE) as usize).flat_map(frame).collect()
}

fn raised(seconds: f32, leads: &[(&str, f32)]) -> Vec<u8> {
    drawn(seconds, SINUS, |name, time| {
        leads.iter().find(|lead| lead.0 == name).map_or(0.0, |lead| lead.1 * st_segment(time))
    })
}

fn with_q_waves(seconds: f32, leads: &[&str]) -> Vec<u8> {
    drawn(seconds, SINUS, |name, time| if leads.contains(&name) { level(&[(-0.025, 0.014, -0.5)], time) } else { 0.0 })
}

fn with_record(samples: &[u8]) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("r.dat", samples);
    sandbox.write(
        "r.hea",
        format!("r 12 {RATE}\n") + &TWELVE_LEADS.map(|lead| format!("r.dat 16 1000/mV 16 0 0 0 0 {lead}\n")).concat(),
    );
    sandbox
}

fn diagnosed(samples: &[u8], flags: &str) -> Value {
    with_record(samples).json(&format!("diagnose twelve-lead r --json {flags}"))["records"][0].clone()
}

#[test]
fn st_elevation_is_found_by_the_guidelines_thresholds_in_neighbouring_leads() {
    let cases: [(&[(&str, f32)], &str); 10] = [
        (&[], "NORM"),
        (&[("II", 0.13), ("III", 0.13), ("aVF", 0.13)], "STE_"),
        (&[("II", 0.3), ("III", 0.4), ("aVF", 0.35), ("I", -0.1), ("aVL", -0.25), ("V2", -0.15)], "STE_"),
        (&[("I", 0.14), ("aVL", 0.14)], "STE_"),
        (&[("V2", 0.25), ("V3", 0.25)], "STE_"),
        (&[("V1", 0.2), ("V2", 0.6), ("V3", 0.6), ("V4", 0.4)], "STE_"),
        (&[("V5", 0.14), ("V6", 0.14)], "STE_"),
        // Under the thresholds, and in leads that are no neighbours.
        (&[("II", 0.06), ("III", 0.06), ("aVF", 0.06)], "NORM"),
        (&[("V2", 0.13), ("V3", 0.13)], "NORM"),
        (&[("III", 0.2), ("V5", 0.2)], "NORM"),
    ];
    for (leads, label) in cases {
        let found = diagnosed(&raised(10.0, leads), "");
        assert!(found["label"] == label && found["no_class_fits"] == false, "{leads:?}: {found:#}");
    }
}

#[test]
fn no_class_fits_an_infarct_or_a_paced_heart() {
    let spike = |centre: f32| move |_: &str, time: f32| level(&[(centre, 0.0012, 1.5)], time);
    let inverted =
        |name: &str, time| if ["V3", "V4"].contains(&name) { level(&[(0.26, 0.05, -0.7)], time) } else { 0.0 };
    let cases = [
        (with_q_waves(10.0, &["II", "III", "aVF"]), "Q waves in II and aVF"),
        (with_q_waves(10.0, &["V3", "V4"]), "Q waves in V3 and V4"),
        (with_q_waves(10.0, &["I", "aVL"]), "Q waves in I and aVL"),
        (drawn(10.0, SINUS, inverted), "inverted T waves in V3 and V4"),
        (drawn(10.0, PACED, spike(-0.07)), "pacemaker"),
        (drawn(10.0, SINUS, spike(-0.22)), "pacemaker"),
    ];
    for (samples, reason) in &cases {
        // An earlier model has no exceptions of its own.
        for model in ["default", "first-edition"] {
            let found = diagnosed(samples, &format!("--model {model}"));
            assert!(
                found["no_class_fits"] == true && found["misfits"].to_string().contains(reason),
                "{model}, {reason}: {found:#}"
            );
        }
    }
    let sandbox = with_record(&cases[0].0);
    let (text, csv) = (sandbox.ok("diagnose twelve-lead r"), sandbox.ok("diagnose twelve-lead r --format csv"));
    assert!(
        text.starts_with("r: no class fits; the nearest is NORM") && text.contains("as of an infarct (q_mv_ii"),
        "{text}"
    );
    assert!(csv.contains(",opposing_lines,no_class_fits\nr,NORM,") && csv.ends_with(",true\n"), "{csv}");
}

#[test]
fn a_long_record_takes_the_class_of_its_commonest_abnormal_pieces() {
    let samples =
        [raised(120.0, &[]), raised(60.0, &[("V5", 0.2), ("V6", 0.2)]), vec![0; 24 * 30_000], raised(60.0, &[])]
            .concat();
    let found = diagnosed(&samples, "");
    assert!(
        found["label"] == "STE_" && [number(&found, "/start_s"), number(&found, "/end_s")] == [120.0, 180.0],
        "{found:#}"
    );
    let pieces = Vec::from_iter(
        found["pieces"].as_array().unwrap().iter().map(|one| (one["label"].as_str().unwrap(), number(one, "/count"))),
    );
    assert_eq!(pieces, [("NORM", 3.0), ("STE_", 1.0)], "the flat minute does not count");
}
