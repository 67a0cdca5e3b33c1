use std::io::Write;
use std::path::PathBuf;

use anyhow::{Context, Result};
use clap::Args;
use pulsegate_ecg::synthetic::Synthetic;
use pulsegate_hdl::{FILE_LIST, Part};
use pulsegate_sim::read_design;
use serde_json::json;

use super::eval::{
    ABNORMAL_F1, ABNORMAL_SENSITIVITY, NARROW_PEAK_F1, PEAK_F1, agreement, evaluation_json, measure_table,
};
use super::evaluation::evaluate;
use super::verify::{build, check_rtl, stimulus};
use super::{Outcome, conclude};
use crate::arguments::ModelArgument;
use crate::input::Input;
use crate::progress::{self, Meter};

const SECONDS: f64 = 120.0;

#[derive(Args)]
pub struct Arguments {
    /// The folder to write the Verilog into
    #[arg(long, value_name = "DIR", default_value = "out/demo")]
    out: PathBuf,
    /// Decides the synthetic ECG
    #[arg(long, default_value_t = 1)]
    seed: u64,
    #[command(flatten)]
    model: ModelArgument,
    /// Print the results as JSON
    #[arg(long)]
    json: bool,
}

pub fn run(arguments: &Arguments, out: &mut impl Write) -> Result<Outcome> {
    let model = arguments.model.load()?;
    model.require_quantized()?;
    let model = pulsegate_golden::Pipeline::new(model, None);
    let recording = Synthetic { seed: arguments.seed, seconds: SECONDS, ..Synthetic::default() }.generate();
    let (reference, input) = (recording.beats.clone(), Input::from_recording(recording));
    progress::note("running synthetic ECG through the float and fixed engines");
    let evaluation = evaluate(&model, &input, &reference)?;
    let (_, cost) = evaluation.fixed.context("the model has no fixed-point form")?;

    progress::note("writing the Verilog, and checking it in Verilator");
    pulsegate_sim::tools::require_simulation_tools()?;
    super::verilog::export(&model, Part::Core, &arguments.out)?;
    // What is checked is what was written.
    let rtl = build(&read_design(&arguments.out, Part::Core)?, Part::Core, false)?;
    let verdict = check_rtl(
        &rtl,
        &model,
        &input,
        &stimulus(arguments.seed),
        &Meter::lone("simulating", input.resampled_length()),
    )?;

    let check = match &verdict.mismatch {
        None => format!("no bit differs in {} values of {} stages", verdict.values(), verdict.stages()),
        Some(mismatch) => format!("FAILED: {}", mismatch.words),
    };
    let list = arguments.out.join(FILE_LIST).display().to_string();
    let text = format!(
        "{SECONDS} s of synthetic ECG, {} beats (these scores say nothing about patients)\n{}{}\n\
         Verilog against fixed: {check}\nVerilog: {list}\n",
        evaluation.reference_beats,
        measure_table(&evaluation, &[PEAK_F1, NARROW_PEAK_F1, ABNORMAL_SENSITIVITY, ABNORMAL_F1]),
        agreement(&cost),
    );
    let json = json!({ "signal": "synthetic", "eval": evaluation_json(&evaluation), "verify": verdict.json(input.name()), "file_list": list });
    conclude(out, arguments.json, json, text, verdict.mismatch.is_none())
}
