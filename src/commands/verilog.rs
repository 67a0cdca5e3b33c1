use std::io::Write;
use std::path::{Path, PathBuf};

use anyhow::Result;
use clap::{Args, ValueEnum};
use pulsegate_ecg::Hertz;
use pulsegate_ecg::synthetic::Synthetic;
use pulsegate_golden::{Peaks, Pipeline};
use pulsegate_hdl::{Design, FILE_LIST, Part, TOP_MODULE, Vectors, delivery};
use pulsegate_sim::Expectation;
use serde_json::json;

use super::second_stage::blocks::BlockArguments;
use super::{Outcome, summarise};
use crate::arguments::PipelineArguments;
use crate::input::Input;
use crate::{files, progress};

#[derive(Args)]
#[command(mut_arg("block", |block| block.conflicts_with_all(["only", "asic"])))]
pub struct Arguments {
    /// The folder to write into. An earlier export in it is replaced; other files stay
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
    /// Export one accelerator, and not the whole core
    #[arg(long, value_name = "PART")]
    only: Option<Only>,
    /// Export the core as `power` maps it: the same results, with its weights and products arranged for standard cells
    #[arg(long, conflicts_with = "only")]
    asic: bool,
    #[command(flatten)]
    model: PipelineArguments,
    #[command(flatten)]
    block: BlockArguments,
    /// Print the summary as JSON
    #[arg(long)]
    json: bool,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum Only {
    /// The filter, features and rules, with R peaks from a strobe
    Chain,
    /// The filter and the R-peak detector
    Renn,
    /// Network f
    Fcn,
    /// The rhythm voter
    Voter,
}

impl Only {
    pub fn part(only: Option<Only>) -> Part {
        only.map_or(Part::Core, |only| [Part::Chain, Part::Renn, Part::Fcn, Part::Voter][only as usize])
    }
}

/// Synthetic ECG, long enough for the voter to vote and short enough for Icarus.
fn test_vectors(model: &Pipeline, part: Part) -> Result<Vectors> {
    let synthetic = Synthetic {
        seconds: 6.0,
        beats_per_minute: 100.0,
        ectopic_chance: 0.2,
        rate: Hertz::PIPELINE,
        ..Synthetic::default()
    };
    let recording = synthetic.generate();
    let peaks = if part == Part::Chain {
        Peaks::Given(recording.beats.iter().map(|beat| beat.sample).collect())
    } else {
        Peaks::Detected
    };
    let vectors =
        Expectation::new(model, part, Input::from_recording(recording).longest_stretch()?.codes(), &peaks)?.vectors;
    if vectors.expected.is_empty() {
        progress::note(
            "warning: the model finds no beat in the test bench's synthetic ECG, so the bench checks only that",
        );
    }
    Ok(vectors)
}

/// Writes the whole delivery, and returns the design in it.
pub fn export(model: &Pipeline, part: Part, folder: &Path) -> Result<Design> {
    deliver(model, part, Design::generate(model, part)?, folder)
}

fn deliver(model: &Pipeline, part: Part, design: Design, folder: &Path) -> Result<Design> {
    files::write_all(&delivery(model, part, &design, &test_vectors(model, part)?), folder)?;
    Ok(design)
}

pub fn run(arguments: &Arguments, out: &mut impl Write) -> Result<Outcome> {
    let design = if arguments.block.is_given() {
        let (block, _) = arguments.block.load(&arguments.model.model.model)?;
        files::write_all(&block.delivery(), &arguments.out).map(|()| block.design())?
    } else {
        let (model, part) = (arguments.model.load()?, Only::part(arguments.only));
        let design = if arguments.asic { Design::generate_for_asic(&model)? } else { Design::generate(&model, part)? };
        deliver(&model, part, design, &arguments.out)?
    };
    let names: Vec<&str> = design.files.iter().map(|file| file.name.as_str()).collect();
    let [list, page] = [FILE_LIST, "README.md"].map(|name| arguments.out.join(name).display().to_string());
    let text = format!(
        "wrote {} sources with top module {TOP_MODULE}, listed in {list}; {page} has the ports and the test bench\n",
        names.len()
    );
    summarise(
        out,
        arguments.json,
        json!({ "top": TOP_MODULE, "file_list": list, "files": names, "page": page }),
        text,
    )?;
    Ok(Outcome::Done)
}
