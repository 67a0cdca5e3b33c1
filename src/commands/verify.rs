use std::io::Write;
use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};
use clap::{Args, ValueEnum};
use indicatif::ProgressBar;
use pulsegate_golden::Pipeline;
use pulsegate_hdl::{Design, Part};
use pulsegate_link::{Session, SimulatedBoard};
use pulsegate_mcu::{Firmware, Target, export};
use pulsegate_sim::{Rtl, RtlOptions, Samples, Stimulus, Verdict, Waveform, read_design};
use pulsegate_synth::bitstream::ice40_netlist;

use super::second_stage::blocks::BlockArguments;
use super::verdicts::{self, Checked, Difference};
use super::{Outcome, report_rejection};
use crate::arguments::{PipelineArguments, RecordsArguments, ShardArgument};
use crate::cohort::{Cohort, Processed};
use crate::input::{Input, Stretch};
use crate::progress::Meter;
use crate::shard::Stamp;
use crate::{files, progress};

/// A waveform holds this many cycles before a mismatch, which covers the work on a beat, and after.
const WAVEFORM_CYCLES: [u64; 2] = [60_000, 200];

#[derive(Args)]
#[command(mut_arg("block", |block| block.conflicts_with_all(["engine", "waveform", "shard", "set", "beats"])))]
pub struct Arguments {
    #[command(flatten)]
    pub(super) records: RecordsArguments,
    /// What to compare with the golden model
    #[arg(long, default_value = "rtl")]
    engine: EngineKind,
    /// Check this exported, and perhaps edited, folder in place of freshly generated Verilog
    #[arg(long, value_name = "DIR")]
    pub(super) rtl: Option<PathBuf>,
    /// On a mismatch, write the cycles that lead up to it to this VCD file, for GTKWave
    #[arg(long, value_name = "FILE")]
    waveform: Option<PathBuf>,
    /// Decides the random stalls, and the random state at power-up
    #[arg(long, default_value_t = 1)]
    pub(super) seed: u64,
    #[command(flatten)]
    pub(super) model: PipelineArguments,
    #[command(flatten)]
    pub(super) block: BlockArguments,
    #[command(flatten)]
    shard: ShardArgument,
    /// Print the results as JSON
    #[arg(long)]
    pub(super) json: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, ValueEnum)]
enum EngineKind {
    /// The Verilog, in Verilator
    Rtl,
    /// The synthesised iCE40 netlist of the whole iCEBreaker design, through its serial pins
    Netlist,
    /// The C, on an emulated Cortex-M4
    Mcu,
}

pub fn part_for(has_given_peaks: bool) -> Part {
    if has_given_peaks { Part::Chain } else { Part::Core }
}

pub fn build(design: &Design, part: Part, for_waveforms: bool) -> Result<Rtl, pulsegate_sim::Error> {
    let spinner = ProgressBar::new_spinner().with_message("building the simulator");
    spinner.enable_steady_tick(std::time::Duration::from_millis(200));
    let rtl = Rtl::build(design, RtlOptions { for_waveforms, ..RtlOptions::new(part) });
    spinner.finish_and_clear();
    rtl
}

/// Input pauses briefly, and now and then an event waits long enough to back up the whole pipeline.
pub fn stimulus(seed: u64) -> Stimulus {
    Stimulus { seed, input_stall_bits: 6, output_stall_bits: 14, ..Stimulus::default() }
}

/// The stretch's samples, moving `meter` as they are taken.
pub fn tracked<'a>(stretch: &Stretch<'a>, meter: &'a Meter) -> impl Samples<anyhow::Error> + use<'a> {
    stretch.codes().inspect(|piece| meter.advance(piece.as_ref().map_or(0, Vec::len) as u64))
}

/// Checks stretch after stretch, until one differs.
fn check(input: &Input, verify: impl Fn(&Stretch<'_>) -> Result<Verdict>) -> Result<Checked> {
    let mut checked = Checked::new(input.seconds());
    for stretch in input.stretches()? {
        checked.add(&stretch, &verify(&stretch)?);
        if checked.mismatch.is_some() {
            break;
        }
    }
    Ok(checked)
}

pub fn check_rtl(rtl: &Rtl, model: &Pipeline, input: &Input, stimulus: &Stimulus, meter: &Meter) -> Result<Checked> {
    check(input, |stretch| rtl.verify(model, tracked(stretch, meter), &stretch.peaks(), stimulus))
}

/// An export of the former default model is known by its rules.
fn model_for(arguments: &Arguments) -> Result<Pipeline> {
    if let Some((former, folder)) = arguments.model.former_default().zip(arguments.rtl.as_ref()) {
        let rules =
            Design::generate(&former, Part::Chain)?.files.into_iter().find(|file| file.name == "pulsegate_rules.sv");
        if rules
            .is_some_and(|rules| std::fs::read_to_string(folder.join(rules.name)).is_ok_and(|text| text == rules.text))
        {
            progress::note("note: that folder holds the model `classic`, so that is used");
            return Ok(former);
        }
    }
    arguments.model.load()
}

pub fn run(arguments: &Arguments, out: &mut impl Write) -> Result<Outcome> {
    if arguments.block.is_given() {
        return super::second_stage::verify_block::run(arguments, out);
    }
    let (model, cohort) = (model_for(arguments)?, arguments.records.cohort(arguments.shard.shard)?);
    let (part, stimulus) = (part_for(arguments.records.signal.beats.is_some()), stimulus(arguments.seed));
    let has_rtl_options = arguments.rtl.is_some() || arguments.waveform.is_some();
    ensure!(arguments.engine == EngineKind::Rtl || !has_rtl_options, "--rtl and --waveform are for --engine rtl");
    arguments.waveform.as_deref().map(files::stage).transpose()?;
    let processed = match arguments.engine {
        EngineKind::Netlist => {
            let board = files::load_board("icebreaker".as_ref())?;
            progress::note("synthesising, and building the simulator; the first time takes a few minutes");
            let netlist = ice40_netlist(&Design::for_board(&model, part, &board)?, &board)?;
            let simulator = SimulatedBoard::build(&netlist, &board)?;
            check_all(&cohort, |stretch, meter| {
                let mut session = Session::new(SimulatedBoard::power_up(&simulator, &board)?);
                session.start(true)?;
                Ok(super::stream::check(&mut session, &model, part, stretch, meter)?.1)
            })?
        }
        EngineKind::Mcu => {
            let firmware = Firmware::build(&export(&model, part)?, part, Target::CortexM4Tapped)?;
            check_all(&cohort, |stretch, meter| firmware.verify(&model, tracked(stretch, meter), &stretch.peaks()))?
        }
        EngineKind::Rtl => {
            super::evaluation::float_only_reason(&model, part == Part::Chain).map_or(Ok(()), Err)?;
            let design = match &arguments.rtl {
                Some(folder) => read_design(folder, part)?,
                None => Design::generate(&model, part)?,
            };
            let rtl = match build(&design, part, false) {
                // Edited Verilog that Verilator rejects has failed the check.
                Err(error @ pulsegate_sim::Error::Rejected(_)) if arguments.rtl.is_some() => {
                    return report_rejection(out, arguments.json, error);
                }
                other => other?,
            };
            let processed = check_all(&cohort, |stretch, meter| {
                rtl.verify(&model, tracked(stretch, meter), &stretch.peaks(), &stimulus)
            })?;
            let differing = processed.iter().find_map(|one| Some((one, one.result.as_ref().ok()?.mismatch.as_ref()?)));
            match (differing, &arguments.waveform) {
                (Some((one, at)), Some(path)) => {
                    write_waveform(
                        &build(&design, part, true)?,
                        &model,
                        &cohort.open(one.position)?,
                        at,
                        stimulus,
                        path,
                    )?;
                    let (record, path) = (&one.record, path.display());
                    progress::note(format_args!(
                        "the waveform of {record} is in {path}; it counts two time steps a cycle"
                    ));
                }
                (Some(_), None) => progress::note("to see the cycles before a mismatch, add --waveform FILE.vcd"),
                (None, _) => {}
            }
            processed
        }
    };
    let settings =
        format!("{:?} {:?} {} {}", arguments.engine, arguments.rtl, arguments.seed, files::model_digest(&model));
    verdicts::print(&processed, Stamp::new(&cohort, "verify", &settings, &processed), arguments.json, out)
}

fn check_all(
    cohort: &Cohort<'_>,
    verify: impl Fn(&Stretch<'_>, &Meter) -> Result<Verdict> + Sync,
) -> Result<Vec<Processed<Checked>>> {
    let share = cohort.share();
    let bar = Meter::bar("simulating", share.len());
    cohort.process(&share, |input| {
        ensure!(input.resampled_length() > 0, "{}: it holds no ECG to verify on", input.name());
        let meter = Meter::new(&bar, input.resampled_length());
        let checked = check(input, |stretch| verify(stretch, &meter))?;
        if share.len() > 1 && bar.is_hidden() {
            progress::note(format_args!("{}: {}", input.name().escape_debug(), checked.word()));
        }
        Ok(checked)
    })
}

/// Runs the stretch that differs again under the same stalls, now recording.
fn write_waveform(
    rtl: &Rtl,
    model: &Pipeline,
    input: &Input,
    at: &Difference,
    stimulus: Stimulus,
    path: &Path,
) -> Result<()> {
    let staged = files::stage(path)?;
    let cycles = at.cycle.saturating_sub(WAVEFORM_CYCLES[0])..=at.cycle + WAVEFORM_CYCLES[1];
    let stimulus = Stimulus { waveform: Some(Waveform { path: staged.path().to_owned(), cycles }), ..stimulus };
    for stretch in input.stretches()?.filter(|stretch| stretch.start_seconds() == at.stretch_seconds) {
        rtl.verify(model, stretch.codes(), &stretch.peaks(), &stimulus)?;
    }
    files::publish(staged, path)
}
