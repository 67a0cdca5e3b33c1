use std::io::Write;
use std::path::PathBuf;

use anyhow::{Context, Result, anyhow};
use clap::Args;
use pulsegate_hdl::{Design, identity};
use pulsegate_synth::bitstream::{self, Built};
use serde_json::{Map, Value, json};

use super::verilog::Only;
use super::{Outcome, conclude};
use crate::arguments::PipelineArguments;
use crate::table::Table;
use crate::{files, progress};

#[derive(Args)]
pub struct Arguments {
    /// icebreaker, ulx3s, tangnano9k, or a board file
    #[arg(long)]
    board: PathBuf,
    /// The device, where the board comes with several: for the ULX3S 12f, 25f, 45f or 85f [default: 85f]
    #[arg(long)]
    size: Option<String>,
    /// The folder for the bitstream. Sources, scripts and logs go into its folder `work`
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
    /// Build one accelerator, and not the whole core
    #[arg(long, value_name = "PART")]
    only: Option<Only>,
    #[command(flatten)]
    model: PipelineArguments,
    /// Print the results as JSON
    #[arg(long)]
    json: bool,
}

pub fn run(arguments: &Arguments, out: &mut impl Write) -> Result<Outcome> {
    let (model, part, mut board) =
        (arguments.model.load()?, Only::part(arguments.only), files::load_board(&arguments.board)?);
    if let Some(size) = &arguments.size {
        board = board.with_size(size).map_err(|problem| anyhow!(problem))?;
    }
    let design = Design::for_board(&model, part, &board)?;
    bitstream::require_tools(&board)?;
    let work = arguments.out.join("work");
    std::fs::create_dir_all(&work).with_context(|| format!("{}: cannot make the folder", work.display()))?;
    let Built { uses, max_mhz, bitstream } = bitstream::build(&design, &board, &work, |step| progress::note(step))?;
    let publish = |built: PathBuf| {
        let path = arguments.out.join(built.file_name().unwrap_or_default());
        std::fs::rename(built, &path)
            .with_context(|| format!("{}: cannot write", path.display()))
            .map(|()| path.display().to_string())
    };
    let bitstream = bitstream.map(publish).transpose()?;

    let mut table = Table::new(&[&format!("{} ({})", board.name, board.device), "used", "available"]);
    uses.iter().for_each(|(resource, cells)| {
        table.row([resource.name().to_owned(), cells.used.to_string(), cells.available.to_string()])
    });
    let identity = format!("{:08x}", identity(&model, part));
    let load = bitstream.as_ref().map(|path| format!("openFPGALoader -b {} {}", board.loader, quoted(path)));
    let timing = format!("{max_mhz:.1} MHz by nextpnr's timing model, for a clock of {} MHz", board.clock_mhz);
    let text = match &load {
        Some(load) => {
            format!("{table}{timing}\nbuilt the {} of model {identity}; load it with:\n{load}\n", part.name())
        }
        None => format!(
            "{table}FAILED: {timing}; no bitstream was written, and the slowest path is in {}\n",
            work.join("nextpnr.log").display()
        ),
    };
    let uses: Map<String, Value> = uses
        .iter()
        .map(|(resource, cells)| (resource.name().replace([' ', '-'], "_").to_lowercase(), json!(cells)))
        .collect();
    let json = json!({
        "passed": load.is_some(), "board": board.name, "device": board.device, "part": part.name(), "identity": identity,
        "use": uses, "clock_mhz": board.clock_mhz, "max_mhz": max_mhz, "bitstream": bitstream, "load": load,
        "model_digest": files::model_digest(&model),
    });
    conclude(out, arguments.json, json, text, load.is_some())
}

/// For a shell.
fn quoted(path: &str) -> String {
    let is_plain = path.chars().all(|c| c.is_alphanumeric() || "_-./".contains(c));
    if is_plain { path.to_owned() } else { format!("'{}'", path.replace('\'', r"'\''")) }
}
