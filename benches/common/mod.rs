//! Runs the real binary, and measures it.

use std::path::Path;
use std::process::{Command, Stdio};

use anyhow::Result;
use nix::sys::resource::{UsageWho, getrusage};
use nix::sys::time::TimeValLike;

/// pulsegate in `folder`, with arguments that hold no spaces.
pub fn pulsegate(folder: &Path, arguments: &str) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_pulsegate"));
    command.args(arguments.split_whitespace()).current_dir(folder);
    command
}

/// The processor seconds, user and system, that a run takes on one thread.
pub fn processor_seconds(folder: &Path, arguments: &str) -> Result<f64> {
    let seconds = || {
        getrusage(UsageWho::RUSAGE_CHILDREN)
            .map(|usage| (usage.user_time() + usage.system_time()).num_microseconds() as f64 / 1e6)
    };
    let before = seconds()?;
    let status = pulsegate(folder, arguments).env("RAYON_NUM_THREADS", "1").stdout(Stdio::null()).status()?;
    anyhow::ensure!(status.success(), "pulsegate {arguments}: {status}");
    Ok(seconds()? - before)
}
