//! Times the real binary on synthetic ECG, from a WFDB file at 360 Hz to its output: `make bench`.
//! Times are processor time, so they hold for one core. Exits 1 if a target is missed.

mod common;

use std::io::Write;
use std::path::Path;
use std::process::ExitCode;

use common::processor_seconds;
use nix::sys::resource::{UsageWho, getrusage};
use pulsegate_ecg::synthetic::Synthetic;

const DAY: f64 = 24.0 * 3600.0;
const PIECE: f64 = 600.0;

fn write_week(folder: &Path) -> std::io::Result<()> {
    let mut file = std::io::BufWriter::new(std::fs::File::create(folder.join("week.dat"))?);
    for seed in 0..(7.0 * DAY / PIECE) as u64 {
        for millivolts in (Synthetic { seed, seconds: PIECE, ..Synthetic::default() }).generate().millivolts {
            file.write_all(&((1000.0 * millivolts) as i16).to_le_bytes())?;
        }
    }
    file.flush()?;
    std::fs::write(folder.join("week.hea"), "week 1 360\nweek.dat 16 1000/mV\n")
}

/// The most that any run so far has held.
fn megabytes() -> anyhow::Result<f64> {
    let unit = if cfg!(target_os = "macos") { 1.0 } else { 1024.0 };
    Ok(getrusage(UsageWho::RUSAGE_CHILDREN)?.max_rss() as f64 * unit / 1e6)
}

fn main() -> anyhow::Result<ExitCode> {
    let scratch = tempfile::tempdir()?;
    let folder = scratch.path();
    write_week(folder)?;
    let speed = |command: &str, seconds: f64| {
        anyhow::Ok(seconds / processor_seconds(folder, &format!("{command} week --to {seconds}"))?)
    };
    let (day, day_megabytes) = (speed("run --format csv", DAY)?, megabytes()?);
    let (week, week_megabytes) = (speed("run --format csv", 7.0 * DAY)?, megabytes()?);
    let float = speed("run --format csv --engine float", DAY)?;
    // The first run builds the simulator.
    speed("verify", 1.0)?;
    let rtl = speed("verify", PIECE)?;

    println!("fixed engine, one day     {day:8.0} x real time (at least 10000)");
    println!("fixed engine, seven days  {week:8.0} x real time (at least two thirds of that)");
    println!("float engine              {float:8.0} x real time");
    println!("Verilog, in verify        {rtl:8.0} x real time (at least 50)");
    println!("memory, one day           {day_megabytes:8.0} MB (under 100)");
    println!("memory, seven days        {week_megabytes:8.0} MB (at most 2 more)");
    let is_fast = day >= 10_000.0 && week >= day / 1.5 && rtl >= 50.0;
    let is_small = day_megabytes < 100.0 && week_megabytes <= day_megabytes + 2.0;
    Ok(if is_fast && is_small { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}
