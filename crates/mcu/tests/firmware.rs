//! The exported C against the golden model, on the emulated Cortex-M4 and under sanitisers on the host.

use pulsegate_ecg::Hertz;
use pulsegate_ecg::synthetic::Synthetic;
use pulsegate_golden::features::Feature;
use pulsegate_golden::model::{Direction, Rule, Sum, Term};
use pulsegate_golden::window::BEAT_SAMPLES;
use pulsegate_golden::{AsPipeline, Model, Peaks, Pipeline, QFormat, Stage};
use pulsegate_hdl::Part;
use pulsegate_mcu::{Block, Firmware, Profile, Target, export};
use pulsegate_sim::Verdict;
use pulsegate_tools::Error;

const TAPPED: [Target; 2] = [Target::CortexM4Tapped, Target::SanitisedHost];

fn ecg(seconds: f64) -> (Vec<i16>, Peaks) {
    let recording = Synthetic { seconds, rate: Hertz::PIPELINE, ..Synthetic::default() }.generate();
    (
        QFormat::INPUT.digitise(&recording.millivolts, &mut 0),
        Peaks::Given(recording.beats.iter().map(|beat| beat.sample).collect()),
    )
}

fn pieces(samples: &[i16]) -> impl Iterator<Item = Result<Vec<i16>, Error>> + Send {
    samples.chunks(777).map(|piece| Ok(piece.to_vec()))
}

fn build(model: &impl AsPipeline, part: Part, target: Target) -> Firmware {
    let firmware =
        Firmware::build(&export(model, part).unwrap(), part, target).unwrap_or_else(|error| panic!("{error}"));
    assert_eq!(firmware.warnings, "", "{target:?}");
    firmware
}

fn verified(firmware: &Firmware, model: &impl AsPipeline, samples: &[i16], peaks: &Peaks) -> Verdict {
    let verdict = firmware.verify(model, pieces(samples), peaks).unwrap_or_else(|error| panic!("{error}"));
    assert_eq!(verdict.mismatch, None, "model {}, {} samples", model.model().chain.provenance.seed, samples.len());
    assert_eq!(verdict.matched[0], (Stage::Filter, samples.len() as u64));
    verdict
}

fn default_model() -> Model {
    Model::built_in("default").unwrap()
}

fn square_wave(half_period: usize) -> Vec<i16> {
    (0..3000).map(|n| [i16::MIN, i16::MAX][n / half_period % 2]).collect()
}

#[test]
fn random_models_agree_at_every_stage() {
    let samples = [ecg(40.0).0, square_wave(70), vec![0; 1000], ecg(5.002).0].concat();
    let random = |n| if n % 2 == 0 { Pipeline::random(n) } else { Pipeline::new(Model::random(n), None) };
    let models = (1..=10).map(random).chain((9..=12).map(Pipeline::random_cascade));
    for (model, target) in models.flat_map(|model| TAPPED.map(|target| (model.clone(), target))) {
        let verdict = verified(&build(&model, Part::Core, target), &model, &samples, &Peaks::Detected);
        assert!(verdict.matched.iter().all(|&(_, count)| count > 0), "{verdict:?}");
    }
}

#[test]
fn the_default_model_agrees_on_extreme_input_and_as_its_index_rolls_over() {
    let models = [Pipeline::built_in("default").unwrap(), Pipeline::built_in("holter").unwrap()];
    for (model, target) in models.iter().flat_map(|model| TAPPED.map(|target| (model, target))) {
        let mut firmware = build(&model, Part::Core, target);
        firmware.first_index = u32::MAX - 2500;
        let paused = [ecg(30.0).0, vec![0; 3000], ecg(30.0).0].concat();
        assert!(verified(&firmware, &model, &paused, &Peaks::Detected).matched_in(Stage::Chain) > 60);
        for samples in [square_wave(1), square_wave(100), vec![i16::MIN; 2000], vec![5], vec![-5, 7], ecg(0.7).0] {
            verified(&firmware, &model, &samples, &Peaks::Detected);
        }
    }
}

#[test]
fn the_chain_alone_agrees_on_every_feature() {
    let mut model = Model { quantized: None, ..default_model() };
    let features: Vec<Feature> = Feature::all().filter(|feature| feature.has_hardware_form()).collect();
    let rule = |(features, node): (&[Feature], u16)| {
        let sum = Sum(features.iter().map(|&feature| Term { feature, subtracted: node % 2 == 0 }).collect());
        Rule { node, sum, abnormal_if: Direction::Above, threshold: 5.0 }
    };
    model.chain.rules = features.chunks(3).zip(1..).map(rule).collect();
    model.chain.scales = features.iter().map(|&feature| (feature, 0.3)).collect();
    let samples = [ecg(30.0).0, square_wave(9), vec![0; 1000]].concat();
    let marks = Peaks::Given(
        [0, 1, 2, samples.len() as u64 - 1].into_iter().chain((1..150).map(|n| n * n * 7 % 9000)).collect(),
    );
    for target in TAPPED {
        let verdict = verified(&build(&model, Part::Chain, target), &model, &samples, &marks);
        let beats = verdict.matched_in(Stage::Chain);
        assert!(beats > 100 && verdict.matched_in(Stage::Features) == beats * features.len() as u64, "{verdict:?}");
    }
}

#[test]
fn the_functions_without_ticks_give_every_beat_of_a_model_with_a_monitor() {
    let model = Pipeline::built_in("default").unwrap();
    // The pauses lie in the part that only the flush gives.
    let (early, Peaks::Given(marks)) = ecg(6.0) else { unreachable!() };
    let samples = [early.clone(), vec![early[1499]; 600], early[..200].to_vec(), vec![early[199]; 600]].concat();
    for (part, peaks) in [(Part::Core, Peaks::Detected), (Part::Chain, Peaks::Given([marks, vec![2225]].concat()))] {
        let mut sources = export(&model, part).unwrap();
        sources[0].text += "#define BEATS_ONLY\n";
        let (firmware, mut events) = (Firmware::build(&sources, part, Target::SanitisedHost).unwrap(), Vec::new());
        firmware.run(pieces(&samples), &peaks, |event| events.push(event)).unwrap();
        assert_eq!(events, pulsegate_golden::Engine::fixed(&model, peaks).unwrap().run(&samples).events);
        assert!(events.len() > 6 && events[events.len() - 1].sample > 2200, "{events:?}");
    }
}

#[test]
fn damaged_c_fails_in_its_stage() {
    let (model, mut sources) = (default_model(), export(&default_model(), Part::Core).unwrap());
    for file in &mut sources {
        file.text = file.text.replace("uint32_t sum = 64;", "uint32_t sum = 63;");
    }
    let firmware = Firmware::build(&sources, Part::Core, Target::CortexM4Tapped).unwrap();
    let mismatch = firmware.verify(&model, pieces(&ecg(30.0).0), &Peaks::Detected).unwrap().mismatch.unwrap();
    assert_eq!((mismatch.stage, mismatch.signal), (Stage::Voter, "R"));
}

fn profile(model: &impl AsPipeline, part: Part, samples: &[i16], peaks: &Peaks) -> Profile {
    let (profile, verdict) = build(model, part, Target::CortexM4).profile(model, pieces(samples), peaks).unwrap();
    assert!(verdict.mismatch.is_none() && verdict.matched_in(Stage::Chain) > 10, "{verdict:?}");
    profile
}

/// These are counts from a trace, the same on every machine, and no timings.
#[test]
fn renn_takes_at_most_two_cycles_a_mac_and_a_quarter_of_an_nrf52832s_ram() {
    let (pipeline, samples) = (Pipeline::built_in("wearable").unwrap(), ecg(30.0).0);
    let (model, profile) = (&pipeline.model, profile(&pipeline, Part::Core, &samples, &Peaks::Detected));
    let macs = model.detector.macs_per_step() * (samples.len() / 2) as f64;
    let cycles = profile.cycles[Block::Fcns.place()];
    assert!(cycles.least as f64 > 0.5 * macs && cycles.least < cycles.most, "{profile:?}");
    assert!(
        cycles.least.midpoint(cycles.most) as f64 <= 2.0 * macs,
        "{} to {}",
        cycles.least as f64 / macs,
        cycles.most as f64 / macs
    );
    // The lower bounds are what any firmware needs, so that a smaller one passes too.
    let (layers, beat_bytes) = (&model.quantized.as_ref().unwrap().g, 2 * BEAT_SAMPLES as u64);
    let weights = layers.iter().flat_map(|layer| &layer.weights).flatten().count() as u64;
    assert!(
        profile.stack_bytes > 0
            && profile.state_bytes > beat_bytes
            && profile.state_bytes + profile.stack_bytes <= 16 * 1024,
        "{profile:?}"
    );
    assert!(
        (weights..64_000).contains(&profile.flash_bytes) && profile.cycles.iter().all(|cycles| cycles.least > 0),
        "{profile:?}"
    );
}

#[test]
fn the_screen_spares_the_default_over_a_quarter_of_its_networks_cycles() {
    let (screened, samples) = (Pipeline::built_in("default").unwrap(), ecg(15.0).0);
    let mut open = screened.clone();
    let layers = &mut open.model.quantized.as_mut().unwrap().f;
    let screen = layers.iter_mut().find(|layer| layer.name == "up1").unwrap();
    screen.weights[0].fill(0);
    screen.bias[0] = 1 << screen.shift;
    let [screened, open] = [screened, open].map(|model| profile(&model, Part::Core, &samples, &Peaks::Detected));
    assert!(
        4 * screened.cycles[Block::Fcns.place()].least < 3 * open.cycles[Block::Fcns.place()].least,
        "{screened:?} {open:?}"
    );
    assert!(screened.state_bytes + screened.stack_bytes <= 12 * 1024, "{screened:?}");
}

#[test]
fn a_feature_costs_cycles_only_on_the_paths_that_need_it() {
    let (samples, peaks) = ecg(20.0);
    let feature_cycles = [-1.0, 9.0].map(|threshold| {
        let mut model = default_model();
        let rule = |node, sum: &str, threshold| Rule {
            node,
            sum: sum.parse().unwrap(),
            abnormal_if: Direction::Below,
            threshold,
        };
        model.chain.rules = vec![rule(1, "rr", threshold), rule(3, "qrs_energy + teo", 0.0)];
        model.chain.scales = ["rr", "qrs_energy", "teo"].map(|name| (name.parse().unwrap(), 1.0)).into();
        profile(&model, Part::Chain, &samples, &peaks).cycles[Block::Features.place()].least
    });
    assert!(feature_cycles[1] > 2 * feature_cycles[0], "{feature_cycles:?}");
}
