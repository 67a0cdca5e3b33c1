use std::io::Write;
use std::path::PathBuf;

use anyhow::{Result, ensure};
use clap::Args;
use pulsegate_golden::{Peaks, Pipeline};
use pulsegate_hdl::{Design, Part};
use pulsegate_mcu::{Firmware, Target, export};
use pulsegate_power::{Devices, asic, fpga, mcu};
use pulsegate_sim::{Mismatch, Stimulus, Verdict};
use pulsegate_synth::liberty::Library;
use serde_json::json;

use super::eval::merged;
use super::power_report::{AsicResult, Results};
use super::verify::{build, tracked};
use super::{Outcome, conclude, radio};
use crate::arguments::{DevicesArgument, PipelineArguments, SignalArguments};
use crate::input::Input;
use crate::progress::Meter;
use crate::{files, progress};

/// The flush at a record's end is counted, and the voter needs some beats before it votes.
const SHORT_RECORD_SECONDS: f64 = 15.0;

#[derive(Args)]
pub struct Arguments {
    /// A WFDB record, an EDF file or a table of samples. The ASIC is simulated at several seconds for each of its own: use --to
    input: PathBuf,
    /// A folder of Liberty files: standard cells and SRAM macros. Without one there is no ASIC estimate
    /// [default: $PULSEGATE_DATA/sg13g2, if it exists]
    #[arg(long, value_name = "DIR")]
    liberty: Option<PathBuf>,
    #[command(flatten)]
    signal: SignalArguments,
    #[command(flatten)]
    model: PipelineArguments,
    #[command(flatten)]
    devices: DevicesArgument,
    /// Print the results as JSON
    #[arg(long)]
    json: bool,
}

/// An engine that differs from the golden model, whose energy would mean nothing.
#[derive(Debug)]
struct Disagreement(&'static str, Mismatch);

impl std::fmt::Display for Disagreement {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{} differs from the golden model: {}", self.0, self.1)
    }
}

impl std::error::Error for Disagreement {}

fn require_agreement(engine: &'static str, verdict: Verdict) -> Result<Verdict, Disagreement> {
    verdict.mismatch.clone().map_or(Ok(verdict), |mismatch| Err(Disagreement(engine, mismatch)))
}

pub fn run(arguments: &Arguments, out: &mut impl Write) -> Result<Outcome> {
    ensure!(arguments.signal.beats.is_none(), "power covers the whole pipeline, so it cannot take --beats");
    let (model, devices) = (arguments.model.load()?, arguments.devices.load()?);
    let input = Input::open(&arguments.input, &arguments.signal)?;
    let usual = std::env::var_os("PULSEGATE_DATA")
        .map(|data| PathBuf::from(data).join("sg13g2"))
        .filter(|folder| folder.is_dir());
    let library = arguments.liberty.clone().or(usual).map(|folder| Library::read(&folder)).transpose()?;
    let seconds = input.longest_stretch()?.seconds();
    if seconds < input.seconds() {
        progress::warn(format_args!(
            "the record has gaps, so only its longest stretch, of {seconds:.1} s, is measured"
        ));
    }
    if seconds < SHORT_RECORD_SECONDS {
        progress::note(format_args!(
            "warning: under {SHORT_RECORD_SECONDS} s, the start and end of the record distort the mean power"
        ));
    }
    match measure(&model, &devices, &input, library.as_ref()).map_err(anyhow::Error::downcast::<Disagreement>) {
        Ok(results) => {
            let json = merged(results.json(), json!({ "model_digest": files::model_digest(&model) }));
            conclude(out, arguments.json, json, results.text(), true)
        }
        Err(Ok(failure)) => conclude(
            out,
            arguments.json,
            json!({ "passed": false, "error": failure.to_string() }),
            format_args!("FAILED: {failure}\n"),
            false,
        ),
        Err(Err(error)) => Err(error),
    }
}

fn measure<'a>(
    model: &Pipeline,
    devices: &'a Devices,
    input: &'a Input,
    library: Option<&Library>,
) -> Result<Results<'a>> {
    let (stretch, abnormal) = (input.longest_stretch()?, radio::abnormal_marks(input)?);
    let (seconds, (traffics, beats)) = (stretch.seconds(), radio::traffic(model, &stretch, &abnormal)?);
    // Everything that can fail at once does so before the long runs.
    library.map(pulsegate_synth::asic::check).transpose()?;
    let firmware = Firmware::build(&export(model, Part::Core)?, Part::Core, Target::CortexM4)?;
    let rtl = build(&Design::generate(model, Part::Core)?, Part::Core, false)?;

    let others = || -> Result<_> {
        let (profile, verdict) = firmware.profile(model, input.longest_stretch()?.codes(), &Peaks::Detected)?;
        require_agreement("the firmware", verdict)?;
        let verdict = require_agreement(
            "the Verilog",
            rtl.verify(model, input.longest_stretch()?.codes(), &Peaks::Detected, &Stimulus::default())?,
        )?;
        Ok((profile, verdict.cycles as f64 / seconds))
    };
    progress::note("tracing the Cortex-M4 in QEMU");
    let (asic, others) =
        rayon::join(|| library.map(|library| measure_asic(model, devices, input, library)).transpose(), others);
    let (asic, (profile, cycles_per_second)) = (asic?, others?);
    let fpga = fpga::estimate(model, devices, cycles_per_second, beats as f64 / seconds)?;
    Ok(Results {
        record: input.name(),
        seconds,
        devices,
        beats,
        is_rough: model.rough.is_some(),
        cycles_per_second,
        asic,
        fpga,
        mcu: mcu::estimate(model, &profile, devices, seconds),
        profile,
        traffics,
    })
}

fn measure_asic(model: &Pipeline, devices: &Devices, input: &Input, library: &Library) -> Result<AsicResult> {
    progress::note("mapping the core onto the library; the first time takes a minute or two");
    let mapped = pulsegate_synth::asic::map(&Design::generate_for_asic(model)?, library)?;
    progress::note(format_args!("simulating {} cells", mapped.netlist.instances.len()));
    let stretch = input.longest_stretch()?;
    let meter = Meter::lone("simulating", stretch.resampled_length());
    let (activity, verdict) = asic::simulate(model, &mapped.netlist, library, tracked(&stretch, &meter))?;
    let verdict = require_agreement("the mapped netlist", verdict)?;
    let estimate = asic::estimate(&mapped.netlist, library, &activity, &devices.asic, stretch.seconds());
    Ok(AsicResult {
        estimate,
        max_mhz: mapped.max_mhz,
        volts: library.volts,
        equal_values: super::verdicts::values_compared(&verdict),
    })
}
