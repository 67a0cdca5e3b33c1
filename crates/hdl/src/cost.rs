//! A quick model of the core's area and cycles, for comparing many models without running a tool on each.
//!
//! Its constants are fitted to the built-in models as `power` maps them onto IHP's 130 nm cells. Tests hold the area
//! within 10% of that, and the cycles, which depend on the signal, within 30% of simulation.

use pulsegate_golden::fcn::LayerKind;
use pulsegate_golden::features::Program;
use pulsegate_golden::{AsPipeline, Model, ModelError};

use crate::classifier::{cycles_per_run, step_bits};
use crate::detector::{cascade_queue_bits, queue_bits};
use crate::fcn::Engine;
use crate::filter;
use crate::schedule::{Pass, Schedule, Screening};

/// Areas are in µm². An SRAM comes in banks of 256 words, and in whole bytes.
const BANK_AREA: f64 = 6800.0;
const BANK_AREA_PER_BIT: f64 = 1330.0;
/// The logic whose size no model changes much.
const CONTROL_AREA: f64 = 75_000.0;
/// What the paper's voter and a second network add to that.
const RENN_AREA: f64 = 27_000.0;
const MULTIPLIER_AREA: f64 = 20_000.0;
const INSTRUCTION_AREA: f64 = 50.0;
const WEIGHT_BIT_AREA: f64 = 1.8;
/// In a lane: for each bit of a weight times each bit of an activation, and for each bit of the sum.
const PRODUCT_BIT_AREA: f64 = 55.0;
const SUM_BIT_AREA: f64 = 120.0;

/// The share of hidden activations that are not zero.
const DENSITY: f64 = 0.45;
/// The share of steps at which the layers behind a cascade's screen run.
const PASSING: f64 = 0.12;
/// At 75 beats a minute.
const SAMPLES_PER_BEAT: f64 = 200.0;

/// What the whole core would take. Both figures are modelled.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Cost {
    /// The area of its standard cells and SRAM macros.
    pub area_mm2: f64,
    /// The mean clock cycles for each sample at 250 Hz, at 75 beats a minute.
    pub cycles_per_sample: f64,
}

impl Cost {
    /// Estimates a model's cost. It must be valid and quantised.
    pub fn of(pipeline: &impl AsPipeline) -> Result<Cost, ModelError> {
        pipeline.require_valid()?;
        let model = pipeline.model();
        let (engine, program) = (Engine::new(model, 2)?, Program::for_pipeline(pipeline)?);
        // The networks take every second sample. The other stages work meanwhile, apart from the features.
        let networks =
            (network_cycles_per_step(&engine, Load::Usual) / 2.0).max(filter::cycles_per_sample(&model.filter) as f64);
        Ok(Cost {
            area_mm2: area(model, &engine, &program)? * 1e-6,
            cycles_per_sample: networks + cycles_per_run(&program) as f64 / SAMPLES_PER_BEAT,
        })
    }
}

fn area(model: &Model, engine: &Engine<'_>, program: &Program) -> Result<f64, ModelError> {
    let (widths, activation_bits) = (engine.weights.widths, usize::from(model.require_quantized()?.activation_bits));
    let lag = engine.schedules[0].lag();
    // The last is the filter's, the window's and the chain's.
    let mut memories =
        vec![(widths.pack * activation_bits, engine.memory_words()), (24, program.memory_words), (16, 3 * 256)];
    if engine.is_cascade {
        memories.push((16, 1 << cascade_queue_bits(model, lag)));
    } else {
        let ([signal_bits, level_bits], look_ahead) = (queue_bits(model, lag), model.detector.voter.look_ahead_steps);
        memories.extend([
            (16, 1 << signal_bits),
            (8, 1 << level_bits),
            (7, (2 * usize::from(look_ahead) + 1).next_power_of_two()),
        ]);
    }
    let sram = |(width, depth): (usize, usize)| {
        depth.div_ceil(256) as f64 * (BANK_AREA + BANK_AREA_PER_BIT * width.next_multiple_of(8) as f64)
    };
    let weights = engine.weights.sections.iter().flat_map(|section| section.words.iter().flatten());
    let lane =
        PRODUCT_BIT_AREA * (widths.weight_bits * activation_bits) as f64 + SUM_BIT_AREA * engine.sum_bits() as f64;
    Ok(memories.into_iter().map(sram).sum::<f64>()
        + CONTROL_AREA
        + if engine.is_cascade { 0.0 } else { RENN_AREA }
        + if step_bits(program) > 1 { MULTIPLIER_AREA } else { 0.0 }
        + INSTRUCTION_AREA * program.instructions.len() as f64
        + WEIGHT_BIT_AREA * (weights.filter(|&&weight| weight != 0).count() * widths.weight_bits) as f64
        + lane * widths.lanes as f64)
}

/// What the networks are taken to meet.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Load {
    Usual,
    /// No activation is zero, and every step passes the screen.
    Worst,
}

pub(crate) fn network_cycles_per_step(engine: &Engine<'_>, load: Load) -> f64 {
    let of_network = |schedule: &Schedule| {
        let share = |index| match schedule.screening(index) {
            Screening::NearScreened | Screening::Screened if engine.is_cascade && load == Load::Usual => PASSING,
            _ => 1.0,
        };
        let passes =
            schedule.passes.iter().enumerate().map(|(index, pass)| share(index) * cycles_per_step(pass, engine, load));
        // Each entry that is tried takes a cycle, and the input a few.
        passes.sum::<f64>() + if load == Load::Worst { (schedule.passes.len() + 8) as f64 } else { 0.0 }
    };
    engine.schedules.iter().map(of_network).sum()
}

fn cycles_per_step(pass: &Pass, engine: &Engine<'_>, load: Load) -> f64 {
    let (layer, widths) = (&pass.layer, engine.weights.widths);
    let words = |channels: usize| channels.div_ceil(widths.pack) as f64;
    let reading = pass.reads.iter().zip(&layer.sources).map(|(read, source)| {
        // A word takes a cycle for each activation that is not zero, and one if they all are.
        let density = if read.ring == 0 || load == Load::Worst { 1.0 } else { DENSITY };
        let filled = source.channels.min(widths.pack);
        read.frames as f64 * words(source.channels) * (density * filled as f64 + (1.0 - density).powi(filled as i32))
    });
    let cycles = match layer.kind {
        LayerKind::Pool => words(layer.outputs) * (pass.reads[0].frames + 2) as f64,
        _ => {
            let group = (widths.bias_words + 3) as f64 + reading.sum::<f64>();
            layer.outputs.div_ceil(widths.lanes) as f64 * group + layer.outputs as f64 + words(layer.outputs)
        }
    };
    (cycles + 1.0) / f64::from((1 + u32::from(pass.parity.is_some())) << layer.level)
}
