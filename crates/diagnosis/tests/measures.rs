//! Measures and attributes of signals whose answers are known.

use pulsegate_diagnosis::rhythm::attributes::Targets;
use pulsegate_diagnosis::twelve_lead::{Leads, Measures};
use pulsegate_diagnosis::{Cut, Series};
use pulsegate_ecg::Hertz;
use pulsegate_ecg::synthetic::Synthetic;

/// A heart whose axis is at 30°.
fn leads(rate: f64, ectopic_chance: f64) -> Leads {
    let rate = Hertz::new(rate).unwrap();
    let ecg = Synthetic { rate, ectopic_chance, seconds: 30.0, noise_mv: 0.005, ..Synthetic::default() }
        .generate()
        .millivolts;
    let gains = [0.866, 0.866, 0.0, -0.866, 0.433, 0.433, -0.5, -0.3, 0.4, 0.9, 1.0, 0.8];
    Leads { rate, millivolts: gains.iter().map(|gain| ecg.iter().map(|x| gain * x).collect()).collect() }
}

#[test]
fn a_regular_heart_measures_as_it_was_drawn_at_any_rate() {
    let expected = [
        ("rate_bpm", 72.0, 2.0),
        ("rr_median_ms", 833.0, 20.0),
        ("axis_deg", 30.0, 1.0),
        ("qrs_ms", 90.0, 15.0),
        ("pr_ms", 175.0, 25.0),
        ("p_share_pct", 100.0, 5.0),
        ("r_mv_v5", 1.15, 0.1),
        ("p_mv_v5", 0.13, 0.03),
        ("t_mv_v1", -0.15, 0.03),
        // The gentle Q wave must not lower the baseline.
        ("st_mean_mv", 0.0, 0.012),
        ("j_mv_v5", 0.0, 0.012),
        ("q_mv_v5", 0.1, 0.03),
        ("median_pr_ms", 175.0, 25.0),
        ("odd_beat_pct", 0.0, 30.0),
        ("early_usual_beat_pct", 0.0, 8.0),
    ];
    for rate in [100.0, 257.0, 1000.0] {
        let measures = Measures::of(&leads(rate, 0.0)).unwrap();
        for (name, value, tolerance) in expected {
            assert!((measures.get(name) - value).abs() <= tolerance, "{name} at {rate} Hz: {}", measures.get(name));
        }
    }
}

#[test]
fn premature_beats_of_both_kinds_show_and_leave_the_median_beat_alone() {
    let measures = Measures::of(&leads(500.0, 0.25)).unwrap();
    let [odd, early_odd, early_usual, qrs] =
        ["odd_beat_pct", "early_odd_beat_pct", "early_usual_beat_pct", "qrs_ms"].map(|name| measures.get(name));
    assert!(
        odd > 100.0 && early_odd > 22.0 && early_usual > 22.0 && qrs < 105.0,
        "{odd} {early_odd} {early_usual} {qrs}"
    );
}

#[test]
fn a_record_without_beats_has_no_measures_but_their_count() {
    for length in [1, 1000] {
        let measures = Measures::of(&Leads { rate: Hertz::PIPELINE, millivolts: vec![vec![0.3; length]; 12] }).unwrap();
        assert_eq!(Vec::from_iter(measures.0.into_iter().filter(|value| !value.is_nan())), [0.0]);
    }
}

#[test]
fn wave_attributes_follow_a_distorted_cut() {
    let ecg =
        Synthetic { ectopic_chance: 0.0, seconds: 20.0, beats_per_minute: 100.0, ..Synthetic::default() }.generate();
    let (targets, series) =
        (Targets::of_waves(&ecg.millivolts, ecg.rate, 128.0).unwrap(), Series { channels: vec![vec![0.0; 2560]] });
    let of = |cut, index| targets.of_fragment(&series, cut, 128, index);
    let (plain, distorted) = (of(Cut::plain(0, 2560), 6), of(Cut { speed: 2.0, gain: -1.0, ..Cut::plain(0, 2560) }, 3));
    let (p_absent, qrs_mv, rr_ms) = (0, 2, 7);
    assert!(
        plain[p_absent] == 0.0 && (plain[qrs_mv] - 1.2).abs() < 0.2 && (plain[rr_ms] - 600.0).abs() < 50.0,
        "{plain:?}"
    );
    assert!((distorted[qrs_mv] + 1.2).abs() < 0.2 && (distorted[rr_ms] - 300.0).abs() < 25.0, "{distorted:?}");
    assert_eq!(
        Vec::from_iter(of(Cut::plain(2000, 2560), 10).into_iter().map(f32::is_nan)),
        [true; 10],
        "padding has no attributes"
    );
}

#[test]
fn the_structural_attributes_are_peak_to_peak_correlation_and_energy() {
    let series = Series { channels: vec![vec![9.0, 9.0, 1.0, -1.0], vec![0.0, 0.0, -3.0, 1.0]] };
    assert_eq!(Targets::Structural.of_fragment(&series, Cut::plain(0, 4), 2, 1), [4.0, -1.0, 5.0]);
}

#[test]
fn leads_that_are_missing_empty_or_uneven_are_refused() {
    let uneven = [vec![vec![0.0; 9]; 11], vec![vec![0.0; 8]]].concat();
    for millivolts in [vec![vec![0.0; 9]; 11], vec![vec![]; 12], uneven] {
        let error = Measures::of(&Leads { rate: Hertz::PIPELINE, millivolts }).unwrap_err().to_string();
        assert!(error.contains("12 leads of one length"), "{error}");
    }
}
