//! The `pulsegate` command: arguments in, tables and exit codes out. The crates do the work.

mod arguments;
mod cohort;
mod commands;
mod files;
mod input;
mod listing;
mod observe;
mod progress;
mod shard;
mod table;
mod wave_listing;

use std::io::Write;
use std::process::ExitCode;

use clap::{CommandFactory, Parser};

use arguments::{Arguments, Command, Diagnose, Train};
use commands::{Outcome, second_stage};

fn main() -> ExitCode {
    let out = &mut std::io::BufWriter::new(std::io::stdout().lock());
    let outcome = match Arguments::parse().command {
        Command::Demo(arguments) => commands::demo::run(&arguments, out),
        Command::Run(arguments) => commands::run::run(&arguments, out),
        Command::Eval(arguments) => commands::eval::run(&arguments, out),
        Command::Verify(arguments) => commands::verify::run(&arguments, out),
        Command::Verilog(arguments) => commands::verilog::run(&arguments, out),
        Command::C(arguments) => commands::c::run(&arguments, out),
        Command::Build(arguments) => commands::build::run(&arguments, out),
        Command::Stream(arguments) => commands::stream::run(&arguments, out),
        Command::Fit(arguments) => commands::fit::run(&arguments, out),
        Command::Power(arguments) => commands::power::run(&arguments, out),
        Command::Radio(arguments) => commands::radio::run(&arguments, out),
        Command::Train(Train::Renn(arguments)) => commands::train_renn::run(&arguments, out),
        Command::Train(Train::Chain(arguments)) => commands::train_chain::run(&arguments, out),
        Command::Train(Train::Waves(arguments)) => commands::train_waves::run(&arguments, out),
        Command::Train(Train::Rhythm(arguments)) => second_stage::train_rhythm::run(&arguments, out),
        Command::Train(Train::TwelveLead(arguments)) => second_stage::train_twelve_lead::run(&arguments, out),
        Command::Diagnose(Diagnose::Rhythm(arguments)) => second_stage::diagnose_rhythm::run(&arguments, out),
        Command::Diagnose(Diagnose::TwelveLead(arguments)) => second_stage::diagnose_twelve_lead::run(&arguments, out),
        Command::Knowledge(arguments) => second_stage::knowledge::run(&arguments, out),
        Command::Waves(arguments) => commands::waves::run(&arguments, out),
        Command::Quantize(arguments) => commands::quantize::run(&arguments, out),
        Command::Explain(arguments) => commands::explain::run(&arguments, out),
        Command::Report(arguments) => commands::report::run(&arguments, out),
        Command::Merge(arguments) => commands::merge::run(&arguments, out),
        Command::Sweep(arguments) => commands::sweep::run(&arguments, out),
        Command::Fetch(arguments) => commands::fetch::run(&arguments, out),
        Command::Example(arguments) => commands::example::run(&arguments, out),
        Command::Completions { shell } => print_completions(shell, out),
        Command::Doctor(arguments) => commands::doctor::run(&arguments, out),
    };
    let flushed = out.flush().map_err(anyhow::Error::from);
    match (outcome, flushed) {
        (Ok(Outcome::CheckFailed), _) => ExitCode::from(1),
        (Err(error), _) | (_, Err(error)) if !is_closed_pipe(&error) => {
            progress::note(format_args!("error: {error:#}"));
            ExitCode::from(2)
        }
        (Ok(Outcome::Incomplete), _) => ExitCode::from(2),
        _ => ExitCode::SUCCESS,
    }
}

fn print_completions(shell: clap_complete::Shell, out: &mut impl Write) -> anyhow::Result<Outcome> {
    // The generator panics if it cannot write, so it never meets the pipe.
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Arguments::command(), "pulsegate", &mut script);
    Ok(out.write_all(&script).map(|()| Outcome::Done)?)
}

/// The reader of our output, such as `head`, has seen enough.
fn is_closed_pipe(error: &anyhow::Error) -> bool {
    error.downcast_ref::<std::io::Error>().is_some_and(|error| error.kind() == std::io::ErrorKind::BrokenPipe)
}
