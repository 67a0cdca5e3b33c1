use std::io::Write;
use std::path::PathBuf;

use anyhow::{Context, Result};
use clap::Args;
use pulsegate_hdl::{Design, Part};
use pulsegate_sim::Error;
use pulsegate_synth::{CLOCK_MHZ, Fit, LOGIC_BUDGET, fit_ice40up5k};
use serde_json::json;

use super::{Outcome, conclude, report_rejection};
use crate::arguments::PipelineArguments;
use crate::progress;
use crate::table::Table;

#[derive(Args)]
pub struct Arguments {
    /// The folder for the sources, the Yosys script, the logs and the netlist
    #[arg(long, value_name = "DIR", default_value = "out/fit")]
    out: PathBuf,
    /// Fit the filter and the R-peak detector, and not the whole core
    #[arg(long, value_name = "PART", value_parser = ["renn"])]
    only: Option<String>,
    #[command(flatten)]
    model: PipelineArguments,
    /// Print the results as JSON
    #[arg(long)]
    json: bool,
}

pub fn run(arguments: &Arguments, out: &mut impl Write) -> Result<Outcome> {
    let model = arguments.model.load()?;
    let part = if arguments.only.is_some() { Part::Renn } else { Part::Core };
    let design = Design::generate(&model, part)?;
    pulsegate_synth::require_tools()?;
    std::fs::create_dir_all(&arguments.out)
        .with_context(|| format!("{}: cannot make the folder", arguments.out.display()))?;
    progress::note("synthesising, placing and routing; this takes a minute or two");
    let fit = match fit_ice40up5k(&design, &arguments.out) {
        Err(error @ Error::Rejected(_)) => return report_rejection(out, arguments.json, error),
        other => other?,
    };

    let Fit { logic_cells, block_rams, single_port_rams, multipliers, max_mhz } = fit;
    let mut table = Table::new(&["iCE40UP5K", "used", "available"]);
    for (name, cells) in [
        ("logic cells", logic_cells),
        ("block RAMs", block_rams),
        ("single-port RAMs", single_port_rams),
        ("multipliers", multipliers),
    ] {
        table.row([name.to_owned(), cells.used.to_string(), cells.available.to_string()]);
    }
    let passed = fit.is_within_budget();
    let text = format!(
        "{table}{}: {:.0}% of the logic cells (at most {:.0}%), {max_mhz:.1} MHz by nextpnr's timing model (at least {CLOCK_MHZ})\n",
        if passed { "passed" } else { "FAILED" },
        100.0 * f64::from(logic_cells.used) / f64::from(logic_cells.available),
        100.0 * LOGIC_BUDGET,
    );
    conclude(
        out,
        arguments.json,
        json!({ "passed": passed, "part": part.name(), "ice40up5k": fit, "model_digest": crate::files::model_digest(&model) }),
        text,
        passed,
    )
}
