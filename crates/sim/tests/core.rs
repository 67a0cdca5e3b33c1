//! The whole core, and the chain alone, against the golden model.

use pulsegate_ecg::Hertz;
use pulsegate_ecg::synthetic::Synthetic;
use pulsegate_golden::waves::WaveModel;
use pulsegate_golden::window::LONGEST_RR;
use pulsegate_golden::{Engine, Model, Peaks, Pipeline, QFormat, Stage};
use pulsegate_hdl::{Clock, Design, Part, SourceFile};
use pulsegate_sim::{Error, Rtl, RtlOptions, Stimulus, Verdict};
use pulsegate_tools::YOSYS;

fn ecg(seconds: f64, beats_per_minute: f64) -> Vec<i16> {
    let synthetic = Synthetic { seconds, beats_per_minute, rate: Hertz::PIPELINE, ..Synthetic::default() };
    QFormat::INPUT.digitise(&synthetic.generate().millivolts, &mut 0)
}

fn build(model: &Pipeline, options: RtlOptions) -> Rtl {
    Rtl::build(&Design::generate(model, options.part).unwrap(), options).unwrap()
}

fn pieces(samples: &[i16]) -> impl Iterator<Item = Result<Vec<i16>, Error>> + Send {
    samples.chunks(777).map(|piece| Ok(piece.to_vec()))
}

/// Verifies under stalls, after a reset that comes with the pipeline full.
fn verified(rtl: &Rtl, model: &Pipeline, samples: &[i16], peaks: &Peaks) -> Verdict {
    let seed = samples.len() as u64;
    let stimulus = Stimulus {
        seed,
        input_stall_bits: 11,
        output_stall_bits: 18,
        reset_after_cycles: 1_500_000,
        ..Stimulus::default()
    };
    let verdict = rtl.verify(model, pieces(samples), peaks, &stimulus).unwrap();
    assert_eq!(verdict.mismatch, None, "model {}, {} samples", model.model.chain.provenance.seed, samples.len());
    assert_eq!(verdict.matched[0], (Stage::Filter, samples.len() as u64));
    verdict
}

fn beats(verdict: &Verdict) -> u64 {
    verdict.matched_in(Stage::Chain)
}

fn default_model() -> Pipeline {
    Pipeline::built_in("default").unwrap()
}

#[test]
fn random_models_agree_at_every_stage() {
    for seed in 1..=12 {
        let model = match seed {
            9.. => Pipeline::random_cascade(seed),
            _ if seed % 2 == 0 => Pipeline::random(seed),
            _ => Pipeline::new(Model::random(seed), None),
        };
        let rtl = build(&model, RtlOptions::new(Part::Core));
        let verdict = verified(&rtl, &model, &ecg(16.0, 90.0), &Peaks::Detected);
        assert!(verdict.matched.iter().all(|&(_, count)| count > 0), "model {seed}: {verdict:?}");
        assert_keeps_up(&rtl, &model, &ecg(6.0, 240.0));
    }
}

fn assert_keeps_up(rtl: &Rtl, model: &Pipeline, samples: &[i16]) -> Verdict {
    let clock = Clock::slowest(model).unwrap();
    let (verdict, waiting) =
        rtl.verify_in_real_time(model, pieces(samples), &Peaks::Detected, clock.cycles_per_sample).unwrap();
    assert!(verdict.mismatch.is_none() && waiting <= clock.most_waiting, "{clock:?}, {waiting}: {verdict:?}");
    assert!(clock.most_waiting <= clock.queue_samples);
    verdict
}

/// Narrow spikes, as close together as the picker lets beats be.
fn fastest_beats(model: &Pipeline, seconds: usize) -> Vec<i16> {
    let spacing = 2 * (usize::from(model.model.detector.picker.refractory_steps) + 1);
    (0..250 * seconds).map(|n| (1500 - 300 * (n % spacing).abs_diff(10) as i16).max(0)).collect()
}

/// The default's shape at its busiest: no activation is zero, every step passes the screen, every spike is a beat, and
/// every beat is judged.
fn busiest_model() -> Pipeline {
    let mut model = default_model();
    for layer in &mut model.model.quantized.as_mut().unwrap().f {
        for row in &mut layer.weights {
            row.fill(0);
        }
        layer.bias.fill(1);
        layer.shift = 0;
        // The second channel carries the signal along the finest level.
        let middle_tap = layer.weights[0].len() / 3;
        match layer.name.as_str() {
            "down0a" => (layer.weights[1][1], layer.bias[1]) = (1, 33),
            "down0b" => layer.weights[1][middle_tap + 1] = 1,
            "head" => layer.weights[1][middle_tap + 9] = 1,
            "output" => (layer.weights[0][1], layer.bias[0]) = (8, -8 * 42),
            _ => {}
        }
    }
    model.monitor.as_mut().unwrap().unreadable_above_noise_share = 2.0;
    model
}

#[test]
fn at_the_slowest_clock_no_sample_is_lost_even_with_every_activation_alive_and_the_most_beats() {
    let model = busiest_model();
    let (rtl, samples) = (build(&model, RtlOptions::new(Part::Core)), fastest_beats(&model, 30));
    let judged = assert_keeps_up(&rtl, &model, &samples).matched_in(Stage::Features);
    assert!(judged >= 118 * model.model.chain.used_features().len() as u64, "{judged}");
    // The first beat after this pause comes within a few samples of a tick.
    let pause = vec![0; usize::from(LONGEST_RR) + 2 - 62];
    assert_keeps_up(&rtl, &model, &[&samples[..4 * 62], &pause, &samples[..500]].concat());

    let too_slow = Clock::slowest(&model).unwrap().cycles_per_sample * 7 / 10;
    let loss = rtl.verify_in_real_time(&model, pieces(&samples), &Peaks::Detected, too_slow).unwrap_err();
    assert!(loss.to_string().contains("lost sample"), "{loss}");
}

#[test]
fn renn_and_the_rough_set_detector_keep_up_at_their_slowest_clocks() {
    for rough in [None, WaveModel::built_in("ludb")] {
        let model = Pipeline::new(Model::built_in("holter").unwrap(), rough);
        let samples = [ecg(10.0, 180.0), fastest_beats(&model, 8)].concat();
        assert!(beats(&assert_keeps_up(&build(&model, RtlOptions::new(Part::Core)), &model, &samples)) > 30);
    }
}

#[test]
fn the_number_of_lanes_changes_only_the_cycles() {
    let (samples, renn) = (ecg(8.0, 72.0), Pipeline::built_in("wearable").unwrap());
    let cycles = [1, 3, 8].map(|lanes| {
        let mut model = renn.clone();
        model.model.hardware.lanes = lanes;
        let rtl = build(&model, RtlOptions::new(Part::Core));
        let verdict = rtl.verify(&renn, pieces(&samples), &Peaks::Detected, &Stimulus::default()).unwrap();
        assert_eq!(verdict.mismatch, None);
        verdict.cycles
    });
    assert!(cycles[0] > 2 * cycles[1] && 2 * cycles[1] > 3 * cycles[2], "{cycles:?}");
}

#[test]
fn flat_full_scale_alternating_and_tiny_inputs_agree() {
    let model = default_model();
    let rtl = build(&model, RtlOptions::new(Part::Core));
    let square = |half_period: usize| (0..2500).map(|n| [i16::MIN, i16::MAX][n / half_period % 2]).collect::<Vec<_>>();
    for flat in [0, i16::MAX, i16::MIN] {
        assert_eq!(beats(&verified(&rtl, &model, &[flat; 2000], &Peaks::Detected)), 0);
    }
    let clipped: Vec<i16> = ecg(12.0, 72.0).iter().map(|sample| sample.saturating_mul(60)).collect();
    for samples in [square(1), square(9), square(100), clipped, vec![5], vec![-5, 7], ecg(0.7, 72.0)] {
        verified(&rtl, &model, &samples, &Peaks::Detected);
    }
}

#[test]
fn every_beat_comes_within_4_seconds_even_before_a_pause() {
    let model = default_model();
    let rtl = build(&model, RtlOptions::new(Part::Core));
    let mut samples = ecg(15.0, 40.0);
    samples.extend(vec![samples[samples.len() - 1]; 3000]);
    samples.extend(ecg(5.0, 150.0));
    for verdict in [verified(&rtl, &model, &samples, &Peaks::Detected), assert_keeps_up(&rtl, &model, &samples)] {
        // The beat before the pause cannot be labelled until the longest interval has passed.
        assert!((u64::from(LONGEST_RR)..=4 * 250).contains(&verdict.longest_latency), "{}", verdict.longest_latency);
    }
}

#[test]
fn the_end_of_a_record_flushes_its_last_beat() {
    let recording = Synthetic { seconds: 10.0, rate: Hertz::PIPELINE, ..Synthetic::default() }.generate();
    let last_peak = recording.beats[recording.beats.len() - 1].sample;
    let samples = QFormat::INPUT.digitise(&recording.millivolts[..last_peak as usize + 25], &mut 0);
    let mut events = Vec::new();
    build(&default_model(), RtlOptions::new(Part::Core))
        .run(pieces(&samples), &Peaks::Detected, |event| events.push(event))
        .unwrap();
    assert_eq!(events.len(), recording.beats.len());
    assert!(events[events.len() - 1].sample.abs_diff(last_peak) <= 2);
}

#[test]
fn the_sample_index_rolls_over() {
    let (model, samples) = (default_model(), ecg(20.0, 72.0));
    let rtl = build(&model, RtlOptions { first_index: u32::MAX - 2500, ..RtlOptions::new(Part::Core) });
    assert!(beats(&verified(&rtl, &model, &samples, &Peaks::Detected)) > 20);
    let mut events = Vec::new();
    rtl.run(pieces(&samples), &Peaks::Detected, |event| events.push(event)).unwrap();
    assert_eq!(events, Engine::fixed(&model, Peaks::Detected).unwrap().run(&samples).events);
}

#[test]
fn the_chain_alone_takes_its_peaks_from_a_strobe() {
    let recording = Synthetic { seconds: 90.0, rate: Hertz::PIPELINE, ..Synthetic::default() }.generate();
    let samples = QFormat::INPUT.digitise(&recording.millivolts, &mut 0);
    let marks: Vec<u64> =
        recording.beats.iter().map(|beat| beat.sample).chain([0, 1, samples.len() as u64 - 1]).collect();
    for model in Pipeline::built_in_names().skip(1).filter_map(Pipeline::built_in) {
        let verdict =
            verified(&build(&model, RtlOptions::new(Part::Chain)), &model, &samples, &Peaks::Given(marks.clone()));
        assert_eq!(beats(&verdict), marks.len() as u64);
    }
}

/// Tools differ on signs and widths, and it is Yosys's reading that becomes the chip.
#[test]
fn yosys_reads_the_verilog_as_verilator_does() {
    let (model, folder) =
        (Pipeline::around(Model::built_in("paper-rules").unwrap(), &default_model()), tempfile::tempdir().unwrap());
    let design = Design::generate(&model, Part::Core).unwrap();
    design.write_into(folder.path()).unwrap();
    let sources = design.file_list().replace('\n', " ");
    let script = format!(
        "read_verilog -sv {sources}; hierarchy -top pulsegate_top; proc; opt_clean; write_verilog -noattr read.v"
    );
    YOSYS.run_logged(&["-p", &script], folder.path(), &folder.path().join("log")).unwrap();
    // Elaboration removes the two parameters that the bench names.
    let mut text = std::fs::read_to_string(folder.path().join("read.v")).unwrap();
    let parameters = format!(
        "parameter FirstIndex = 0;\nparameter StrobeLag = {};\nendmodule",
        model.model.detector.picker.strobe_lag()
    );
    text = "`define PULSEGATE_MONITOR\n".to_owned() + &text.replace("endmodule", &parameters);
    let rtl =
        Rtl::build(&Design { files: vec![SourceFile { name: "read.v".into(), text }] }, RtlOptions::new(Part::Core))
            .unwrap();
    let inverted: Vec<i16> = ecg(12.0, 80.0).iter().map(|sample| -sample).collect();
    assert!(beats(&verified(&rtl, &model, &[ecg(8.0, 80.0), inverted].concat(), &Peaks::Detected)) > 20);
}
