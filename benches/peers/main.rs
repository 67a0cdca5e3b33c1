//! Accuracy, energy and speed beside other tools, as the tables of docs/benchmarks.md: `make bench`.

mod bench;
#[path = "../common/mod.rs"]
mod common;
mod energy;
mod tree;

use std::collections::BTreeMap;

use anyhow::{Context, Result};
use bench::{Bench, in_mitdb, number};
use pulsegate_ecg::LabelledBeat;
use pulsegate_ecg::noise::add_test_noise;
use pulsegate_ecg::protocol::{DS1, DS2};
use pulsegate_ecg::score::{Counts, Score};
use pulsegate_golden::Pipeline;
use serde_json::Value;

/// Each with the options that its chain was mined with.
const MODELS: [(&str, &str); 3] = [
    ("default", "--noise data/noise --noise data/noise/em --noise data/noise/em --noise data/noise/em"),
    (
        "frugal",
        "--noise data/noise --noise data/noise/em --noise data/noise/em --noise data/noise/em --max-rules 2 \
         --features sudden_run,early_with_pause,early_for_scatter,t_level_jump",
    ),
    ("holter", ""),
];
const DETECTORS: [&str; 3] = ["XQRS", "sleepecg", "NeuroKit2"];
const NOISE_LEVELS: [Option<f64>; 3] = [None, Some(6.0), Some(0.0)];
const FOLDS: usize = 5;
const TIMINGS: usize = 5;

#[derive(Clone, Copy)]
enum Target {
    AtLeast(f64),
    AtMost(f64),
    /// For the default model, and for `frugal`.
    EachAtMost(f64, f64),
    None,
}

/// Rows in the order of their first figure, and a column for each contender.
#[derive(Default)]
struct Table(Vec<(String, Target, BTreeMap<&'static str, f64>)>);

impl Table {
    fn set(&mut self, row: &str, target: Target, column: &'static str, figure: f64) {
        let index = self.0.iter().position(|known| known.0 == row).unwrap_or(self.0.len());
        self.0.extend((index == self.0.len()).then(|| (row.to_owned(), target, BTreeMap::new())));
        self.0[index].2.insert(column, figure);
    }

    fn set_labelling(&mut self, set: &str, targets: [f64; 3], column: &'static str, counts: Counts) -> Result<()> {
        let figures = [("accuracy", counts.accuracy()), ("sensitivity", counts.sensitivity()), ("F1", counts.f1())];
        for ((name, figure), target) in figures.into_iter().zip(targets) {
            self.set(&format!("{set}: {name}"), Target::AtLeast(target), column, figure.context("no abnormal beats")?);
        }
        Ok(())
    }

    fn print(&self, peers: &[&'static str]) {
        let columns = [&MODELS.map(|model| model.0)[..], peers].concat();
        println!("| | target | {} |\n|{}", columns.join(" | "), "---|".repeat(columns.len() + 2));
        for (row, target, figures) in &self.0 {
            let (target, is_met) = match *target {
                Target::AtLeast(least) => (format!("≥ {least}"), figures["default"] >= least),
                Target::AtMost(most) => (format!("≤ {}", (most * 1e4).round() / 1e4), figures["default"] <= most),
                Target::EachAtMost(most, frugal) => {
                    (format!("≤ {most}; ≤ {frugal}"), figures["default"] <= most && figures["frugal"] <= frugal)
                }
                Target::None => (String::new(), true),
            };
            let shown = |&figure: &f64| {
                format!(
                    "{figure:.*}",
                    [1.0, 10.0, 100.0].iter().position(|&top| figure < top).map_or(0, |n| [4, 2, 1][n])
                )
            };
            let cells: Vec<String> =
                columns.iter().map(|name| figures.get(name).map(shown).unwrap_or_default()).collect();
            println!("| {row} | {target}{} | {} |", if is_met { "" } else { ", **missed**" }, cells.join(" | "));
        }
        println!();
    }
}

fn counts(json: &Value) -> Result<Counts> {
    Ok(serde_json::from_value(json.clone())?)
}

/// At each noise level: F1 within 150 and 16 ms, and the sensitivity on ectopic beats.
fn set_detection(table: &mut Table, column: &'static str, [clean, at_6, at_0]: [[f64; 3]; 3]) {
    table.set("F1", Target::AtLeast(0.999), column, clean[0]);
    table.set("F1 within 16 ms", Target::AtLeast(0.97), column, clean[1]);
    table.set("F1 with `em` at 6 dB", Target::AtLeast(0.988), column, at_6[0]);
    table.set("F1 with `em` at 0 dB", Target::AtLeast(0.95), column, at_0[0]);
    table.set("sensitivity on ectopic beats", Target::AtLeast(0.99), column, clean[2]);
}

fn at_each_level(mut measure: impl FnMut(Option<f64>) -> Result<[f64; 3]>) -> Result<[[f64; 3]; 3]> {
    Ok([measure(NOISE_LEVELS[0])?, measure(NOISE_LEVELS[1])?, measure(NOISE_LEVELS[2])?])
}

fn peer_detection(bench: &Bench, detector: &str, snr: Option<f64>) -> Result<[f64; 3]> {
    let (noise, mut recordings) = (bench.recording("data/noise/em")?, Vec::new());
    for (name, record) in DS2.iter().zip(in_mitdb(&DS2)) {
        let mut recording = bench.recording(&record)?;
        snr.map_or(Ok(()), |snr| add_test_noise(&mut recording, &noise, snr))?;
        let bytes: Vec<u8> = recording.millivolts.iter().flat_map(|sample| sample.to_le_bytes()).collect();
        std::fs::write(bench.folder().join(name), bytes)?;
        recordings.push(recording);
    }
    let peaks: Vec<Vec<u64>> = serde_json::from_value(bench.peer(&format!("detect {detector} {}", DS2.join(" ")))?)?;
    let mut score = Score::default();
    for (recording, peaks) in recordings.iter().zip(peaks) {
        let found: Vec<_> = peaks.into_iter().map(|sample| LabelledBeat { sample, abnormal: false }).collect();
        score += Score::outside(&recording.flutter, &recording.beats, &found, recording.rate);
    }
    Ok([score.peaks.f1(), score.narrow_peaks.f1(), score.ectopic_sensitivity()].map(|figure| figure.unwrap_or(0.0)))
}

/// The least of several timings of each, taken in turn, as a shared machine's speed varies.
fn set_speeds(bench: &Bench, table: &mut Table) -> Result<()> {
    let mut least = BTreeMap::<&'static str, f64>::new();
    for round in 0..TIMINGS {
        let mut note = |name, seconds: f64| least.insert(name, least.get(name).map_or(seconds, |s| seconds.min(*s)));
        for (model, _) in MODELS {
            let arguments = format!("run data/mitdb --set ds2 --format csv --model {model}");
            note(model, common::processor_seconds(bench.folder(), &arguments)?);
        }
        for name in DETECTORS.into_iter().filter(|&name| round == 0 || name == "sleepecg") {
            note(name, number(&bench.peer(&format!("time {name} {}", in_mitdb(&DS2).join(" ")))?, "")?);
        }
    }
    for (&name, seconds) in &least {
        table.set("processor time, ms a record", Target::None, name, 1e3 * seconds / DS2.len() as f64);
        table.set("speed over sleepecg's", Target::AtLeast(3.0), name, least["sleepecg"] / seconds);
    }
    Ok(())
}

/// Each fifth of `svdb` is labelled by a chain that was mined without it.
fn cross_validated(bench: &Bench, model: &str, mining: &str) -> Result<Counts> {
    let (records, mut pooled) = (bench.records("svdb")?, Counts::default());
    for fold in 0..FOLDS {
        let share = |is_held: bool| {
            let chosen = records.iter().enumerate().filter(|(n, _)| (n % FOLDS == fold) == is_held);
            chosen.map(|(_, record)| record.as_str()).collect::<Vec<_>>().join(" ")
        };
        let training = format!("{} {}", in_mitdb(&DS1).join(" "), share(false));
        bench.pulsegate(&format!("train chain --model {model} {mining} --out fold.json {training}"))?;
        pooled += counts(&bench.pulsegate(&format!("eval --model fold.json {}", share(true)))?["fixed"]["abnormal"])?;
    }
    Ok(pooled)
}

fn main() -> Result<()> {
    const DS2_TARGETS: [f64; 3] = [0.95, 0.9, 0.85];
    const CYCLES_ROW: &str = "M4 cycles a beat, features and decision";
    let bench = &Bench::new()?;
    let [mut detection, mut labelling, mut energy] = std::array::from_fn(|_| Table::default());
    for (name, mining) in MODELS {
        let (mut clean, model) = (Value::Null, Pipeline::built_in(name).context("no such model")?);
        let figures = at_each_level(|snr| {
            let noise = snr.map_or(String::new(), |snr| format!("--noise data/noise/em --snr {snr}"));
            let scores = bench.pulsegate(&format!("eval data/mitdb --set ds2 --model {name} {noise}"))?["fixed"].take();
            let [wide, narrow, ectopic] =
                ["/peaks_150ms/f1", "/peaks_16ms/f1", "/ectopic_sensitivity"].map(|pointer| number(&scores, pointer));
            if snr.is_none() {
                clean = scores;
            }
            Ok([wide?, narrow?, ectopic?])
        })?;
        set_detection(&mut detection, name, figures);
        detection.set(
            "sensitivity of f alone on ectopic beats",
            Target::AtMost(figures[0][2]),
            name,
            number(&clean, "/f_alone/ectopic_sensitivity")?,
        );
        labelling.set_labelling("DS2", DS2_TARGETS, name, counts(&clean["abnormal"])?)?;
        labelling.set_labelling("`svdb`", [0.93, 0.88, 0.77], name, cross_validated(bench, name, mining)?)?;
        labelling.set(CYCLES_ROW, Target::None, name, tree::cycles_per_beat(bench, &model, None)?);
        energy::set_energy(bench, &mut energy, name)?;
    }
    for name in DETECTORS {
        set_detection(&mut detection, name, at_each_level(|snr| peer_detection(bench, name, snr))?);
    }
    set_speeds(bench, &mut detection)?;
    let model = Pipeline::built_in("holter").context("no such model")?;
    let (counts, source) = tree::grow(bench, &model)?;
    labelling.set_labelling("DS2", DS2_TARGETS, "emlearn", counts)?;
    labelling.set(CYCLES_ROW, Target::None, "emlearn", tree::cycles_per_beat(bench, &model, Some(&source))?);

    detection.print(&DETECTORS);
    labelling.print(&["emlearn"]);
    energy.print(&[]);
    Ok(())
}
