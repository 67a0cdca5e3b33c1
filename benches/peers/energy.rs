//! Power on each target and on several kinds of signal, and the core's size.

use anyhow::Result;
use pulsegate_ecg::Hertz;
use pulsegate_ecg::synthetic::Synthetic;

use crate::bench::{Bench, in_mitdb, number};
use crate::{Table, Target};

/// A regular rhythm, one with many ventricular beats, and one with atrial fibrillation.
const AT_REST: [&str; 3] = ["100", "200", "222"];
const IN_MOTION: [&str; 2] = ["data/motion/01_textile_run", "data/motion/01_gel_squats"];
const FAST_HEART: &str = "fast.csv";

/// The mean over the records of each figure.
fn mean_power<const N: usize>(bench: &Bench, model: &str, records: &[String], pointers: [&str; N]) -> Result<[f64; N]> {
    let mut means = [0.0; N];
    for record in records {
        let power = bench.pulsegate(&format!("power {record} --to 30 --liberty data/sg13g2 --model {model}"))?;
        for (mean, pointer) in means.iter_mut().zip(pointers) {
            *mean += number(&power, pointer)? / records.len() as f64;
        }
    }
    Ok(means)
}

pub fn set_energy(bench: &Bench, table: &mut Table, model: &'static str) -> Result<()> {
    let pointers = ["/asic/compute_uw", "/asic/leakage_uw", "/asic/active_uw", "/mcu/compute_uw"];
    let [asic, leakage, active, mcu] = mean_power(bench, model, &in_mitdb(&AT_REST), pointers)?;
    table.set("ASIC, µW", Target::EachAtMost(3.5, 2.2), model, asic);
    table.set("ASIC: leakage, µW", Target::None, model, leakage);
    table.set("ASIC: active, µW", Target::None, model, active);
    table.set("Cortex-M4, µW", Target::AtMost(60.0), model, mcu);
    table.set("M4 over ASIC", Target::None, model, mcu / asic);

    let fast = Synthetic {
        seconds: 30.0,
        beats_per_minute: 180.0,
        ectopic_chance: 0.0,
        rate: Hertz::PIPELINE,
        ..Synthetic::default()
    };
    let rows = fast.generate().millivolts.into_iter().map(|millivolts| format!("{millivolts}\n"));
    std::fs::write(bench.folder().join(FAST_HEART), String::from_iter(rows))?;
    let signals = [
        ("in motion", IN_MOTION.map(str::to_owned).to_vec()),
        ("at 180 beats a minute", vec![format!("{FAST_HEART} --fs 250 --units mV")]),
    ];
    for (signal, records) in signals {
        let [asic, mcu] = mean_power(bench, model, &records, ["/asic/compute_uw", "/mcu/compute_uw"])?;
        table.set(&format!("ASIC {signal}, µW"), Target::None, model, asic);
        table.set(&format!("Cortex-M4 {signal}, µW"), Target::None, model, mcu);
    }

    let fit = bench.pulsegate(&format!("fit --model {model}"))?;
    let share = number(&fit, "/ice40up5k/logic_cells/used")? / number(&fit, "/ice40up5k/logic_cells/available")?;
    table.set("logic cells of an iCE40UP5K, %", Target::AtMost(80.0), model, 100.0 * share);
    Ok(())
}
