use std::io::Write;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, anyhow, ensure};
use clap::Args;
use pulsegate_constraints::Board;
use pulsegate_golden::{Model, Pipeline, Stage};
use pulsegate_hdl::rules::replacement_table;
use pulsegate_hdl::{Design, Part, identity};
use pulsegate_link::{Link, SerialPort, Session, SimulatedBoard, Trouble};
use pulsegate_sim::{Expectation, Report, Verdict, event_of};

use super::Outcome;
use super::verdicts::Checked;
use super::verilog::Only;
use crate::arguments::{PipelineArguments, SignalArguments};
use crate::input::{Input, Stretch};
use crate::listing::{Format, Listing};
use crate::progress::Meter;
use crate::{files, progress};

#[derive(Args)]
pub struct Arguments {
    /// A WFDB record, an EDF file or a table of samples
    input: PathBuf,
    /// The board's serial port, or `sim` for the whole board design in Verilator
    #[arg(long, value_name = "DEV")]
    port: String,
    /// The board, for its baud rate: icebreaker, ulx3s, tangnano9k, or a board file
    #[arg(long, default_value = "icebreaker")]
    board: PathBuf,
    /// Load these rules first, from a rule file or another model. Without this the built-in rules are restored
    #[arg(long, value_name = "FILE")]
    rules: Option<PathBuf>,
    /// With --port sim, the accelerator to simulate. A real board says which it holds
    #[arg(long, value_name = "PART")]
    only: Option<Only>,
    #[arg(long, default_value = "table")]
    format: Format,
    #[command(flatten)]
    signal: SignalArguments,
    #[command(flatten)]
    model: PipelineArguments,
}

/// The model with other rules, and their table.
fn with_rules(pipeline: &Pipeline, path: &Path) -> Result<(Pipeline, Vec<u16>)> {
    let model = &pipeline.model;
    let chain = match path.to_str().and_then(Model::built_in) {
        Some(other) => other.chain,
        None => {
            model.chain_from_json(&files::read_text(path, "rule file")?).with_context(|| path.display().to_string())?
        }
    };
    let table = replacement_table(&chain, &model.chain).map_err(|problem| anyhow!("{}: {problem}", path.display()))?;
    Ok((Pipeline::new(Model { chain, ..model.clone() }, pipeline.rough.clone()), table))
}

/// Runs a stretch through a board that has been started. Returns its results, and how they compare.
pub fn check(
    session: &mut Session<impl Link>,
    model: &Pipeline,
    part: Part,
    stretch: &Stretch<'_>,
    meter: &Meter,
) -> Result<(Vec<u64>, Verdict)> {
    let expectation = Expectation::new(model, part, stretch.codes(), &stretch.peaks())?;
    let samples_per_word = stretch.resampled_length().div_ceil(expectation.vectors.inputs.len() as u64);
    let results = session.run(&expectation.vectors.inputs, |taken| meter.advance(taken as u64 * samples_per_word))?;
    let verdict = expectation.judge(&results);
    Ok((results, verdict))
}

fn connect(arguments: &Arguments, model: &Pipeline, board: &Board) -> Result<Box<dyn Link>> {
    if arguments.port != "sim" {
        ensure!(arguments.only.is_none(), "--only is for --port sim; a real board says which part it holds");
        return Ok(Box::new(SerialPort::open(&arguments.port, board.baud)?));
    }
    let simulator = SimulatedBoard::build(&Design::for_board(model, Only::part(arguments.only), board)?, board)?;
    Ok(Box::new(SimulatedBoard::power_up(&simulator, board)?))
}

pub fn run(arguments: &Arguments, out: &mut impl Write) -> Result<Outcome> {
    arguments.format.require_sink(None)?;
    let (named, board) = (arguments.model.load()?, files::load_board(&arguments.board)?);
    let former = arguments.model.former_default();
    let input = Input::open(&arguments.input, &arguments.signal)?;
    ensure!(input.resampled_length() > 0, "{}: it holds no ECG to stream", input.name());
    let rules_for = |built: &Pipeline| arguments.rules.as_deref().map(|path| with_rules(built, path)).transpose();
    let models: Vec<&Pipeline> = [&named].into_iter().chain(&former).collect();
    // The first that takes the rules is simulated. A real board says which it holds.
    let suited = models
        .iter()
        .find(|model| rules_for(model).is_ok())
        .map_or_else(|| rules_for(&named).map(|_| &named), |model| Ok(*model))?;

    let mut session = Session::new(connect(arguments, suited, &board)?);
    let held = session.status()?.identity;
    let mut designs = models.iter().flat_map(|&model| Part::ALL.map(|part| (model, part)));
    let (built, part) = designs.find(|&(model, part)| identity(model, part) == held).with_context(|| {
        format!(
            "the board holds model {held:08x}, which is not {}; give the --model and --detector that it was built from",
            arguments.model.model.model.display()
        )
    })?;
    if *built != named {
        progress::note("note: the board or the rules are for the model `classic`, so that is used");
    }
    let replacement = rules_for(built)?;
    ensure!(
        part == Part::Chain || !input.has_given_peaks(),
        "--beats is for the chain alone, but the board holds the {}",
        part.name()
    );
    ensure!(part.has_chain() || replacement.is_none(), "the board holds the {} alone, which has no rules", part.name());
    let model = replacement.as_ref().map_or(built, |(model, _)| model);
    let (mut checked, mut beats) = (Checked::new(input.seconds()), Vec::new());
    let meter = Meter::lone("streaming", input.resampled_length());
    for stretch in input.stretches()? {
        session.start(replacement.is_none())?;
        replacement.iter().try_for_each(|(_, table)| session.load_rules(table))?;
        let (results, verdict) = check(&mut session, model, part, &stretch, &meter)?;
        let accepted = stretch.resampled_length();
        let events =
            results.iter().map(|&value| event_of(Report { tap: Stage::Chain as u8, value, cycle: 0, accepted }, 0));
        beats.extend(events.filter(|_| part.has_chain()).map(|event| (stretch.beat(event), event.leaf)));
        checked.add(&stretch, &verdict);
        if checked.mismatch.is_some() {
            break;
        }
    }
    drop(meter);
    if session.trouble != Trouble::default() {
        let Trouble { words_resent, overflowed, saw_damage } = session.trouble;
        let causes = [(saw_damage, "; the board saw damaged frames"), (overflowed, "; its queue overflowed")];
        let causes: String = causes.into_iter().filter_map(|(happened, words)| happened.then_some(words)).collect();
        progress::note(format_args!("warning: {words_resent} words were sent again{causes}"));
    }
    let mut print = || {
        let mut listing = Listing::start(&mut *out, arguments.format, &input.signal, false)?;
        beats.iter().try_for_each(|&(beat, leaf)| listing.add(beat, leaf)).and_then(|()| listing.finish())
    };
    let printed = if part.has_chain() { print() } else { Ok(()) };
    if let Some(mismatch) = &checked.mismatch {
        progress::note(format_args!("FAILED: the board differs from the golden model: {}", mismatch.words));
        return Ok(Outcome::CheckFailed);
    }
    printed?;
    progress::note(format_args!(
        "passed: all {} results of the board's {} equal the golden model's",
        checked.values(),
        part.name()
    ));
    Ok(Outcome::Done)
}
