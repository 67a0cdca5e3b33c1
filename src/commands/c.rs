use std::io::Write;
use std::path::PathBuf;

use anyhow::Result;
use clap::Args;
use serde_json::json;

use super::{Outcome, summarise};
use crate::arguments::PipelineArguments;
use crate::files;

#[derive(Args)]
pub struct Arguments {
    /// The folder to write into. An earlier export in it is replaced; other files stay
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
    /// Leave out the rest. The whole pipeline's export also has the functions of the chain alone
    #[arg(long, value_name = "PART", value_parser = ["chain"])]
    only: Option<String>,
    #[command(flatten)]
    model: PipelineArguments,
    /// Print the summary as JSON
    #[arg(long)]
    json: bool,
}

pub fn run(arguments: &Arguments, out: &mut impl Write) -> Result<Outcome> {
    let sources = pulsegate_mcu::export(&arguments.model.load()?, super::verify::part_for(arguments.only.is_some()))?;
    files::write_all(&sources, &arguments.out)?;
    let names: Vec<&str> = sources.iter().map(|file| file.name.as_str()).collect();
    let to_compile: Vec<&str> = names.iter().copied().filter(|name| name.ends_with(".c")).collect();
    let header = arguments.out.join(names[0]).display().to_string();
    let text = format!("wrote {} files; include {header}, and compile {}\n", names.len(), to_compile.join(" and "));
    summarise(out, arguments.json, json!({ "header": header, "compile": to_compile, "files": names }), text)?;
    Ok(Outcome::Done)
}
