use std::io::{BufWriter, Seek, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use clap::{Args, ValueEnum};
use pulsegate_golden::{Engine, Event, Number, Pipeline};
use pulsegate_hdl::Design;
use pulsegate_mcu::{Firmware, Target, export};
use pulsegate_sim::Rtl;
use serde_json::json;
use tempfile::SpooledTempFile;

use super::Outcome;
use super::verify::{build, part_for};
use crate::arguments::{PipelineArguments, RecordsArguments, ShardArgument};
use crate::cohort::{Cohort, Failures, Processed};
use crate::input::{Input, Stretch};
use crate::listing::{CohortListing, Format, Listing, inert};
use crate::shard::Stamp;
use crate::{files, progress};

/// A listing longer than this waits in a temporary file.
const LISTING_BYTES_IN_MEMORY: usize = 256 << 10;
/// The extension of the annotation files of a cohort.
const ANNOTATOR: &str = "pg";

#[derive(Args)]
pub struct Arguments {
    #[command(flatten)]
    pub(super) records: RecordsArguments,
    #[arg(long, default_value = "fixed")]
    engine: EngineKind,
    #[arg(long, default_value = "table")]
    pub(super) format: Format,
    /// Write to this file, and not to standard output. For several records in wfdb format, a folder
    #[arg(long, value_name = "FILE")]
    pub(super) out: Option<PathBuf>,
    #[command(flatten)]
    pub(super) model: PipelineArguments,
    #[command(flatten)]
    shard: ShardArgument,
    /// Pass what the radio gate lets through to KEEN, and print episodes of rhythm in place of beats. FILE is from `train rhythm`
    #[arg(long, value_name = "FILE", num_args = 0..=1, require_equals = true, default_missing_value = "default", conflicts_with = "shard")]
    second_stage: Option<PathBuf>,
    /// Pass the whole record to the second stage
    #[arg(long, requires = "second_stage")]
    pub(super) no_gate: bool,
}

impl Arguments {
    pub(super) fn labeller<'a>(&self, model: &'a Pipeline) -> Result<Labeller<'a>> {
        Labeller::new(self.engine, model, self.records.signal.beats.is_some())
    }
}

#[derive(Clone, Copy, Debug, ValueEnum)]
enum EngineKind {
    /// The reference maths
    Float,
    /// The bit-accurate model of the hardware
    Fixed,
    /// The Verilog, in Verilator
    Rtl,
    /// The C, on an emulated Cortex-M4
    Mcu,
}

pub(super) enum Labeller<'a> {
    Float(&'a Pipeline),
    Fixed(&'a Pipeline),
    Rtl(Rtl),
    Mcu(Firmware),
}

impl Labeller<'_> {
    fn new(engine: EngineKind, model: &Pipeline, has_given_peaks: bool) -> Result<Labeller<'_>> {
        let part = part_for(has_given_peaks);
        Ok(match engine {
            EngineKind::Float => Labeller::Float(model),
            EngineKind::Fixed => match super::evaluation::float_only_reason(model, has_given_peaks) {
                Some(reason) => return Err(reason.into()),
                None => Labeller::Fixed(model),
            },
            EngineKind::Rtl => Labeller::Rtl(build(&Design::generate(model, part)?, part, false)?),
            EngineKind::Mcu => Labeller::Mcu(Firmware::build(&export(model, part)?, part, Target::CortexM4)?),
        })
    }

    pub(super) fn label(&self, stretch: &Stretch<'_>, on_event: impl FnMut(Event)) -> Result<()> {
        match self {
            Labeller::Float(model) => stream(Engine::float(model, stretch.peaks())?, stretch.millivolts(), on_event),
            Labeller::Fixed(model) => stream(Engine::fixed(model, stretch.peaks())?, stretch.codes(), on_event),
            Labeller::Rtl(rtl) => rtl.run(stretch.codes(), &stretch.peaks(), on_event),
            Labeller::Mcu(firmware) => firmware.run(stretch.codes(), &stretch.peaks(), on_event),
        }
    }

    /// The listing is held back until it is whole, so that a failure prints no beat.
    fn list(&self, input: &Input, format: Format, is_in_cohort: bool) -> Result<SpooledTempFile> {
        let mut held = SpooledTempFile::new(LISTING_BYTES_IN_MEMORY);
        let (mut listing, mut written) =
            (Listing::start(BufWriter::new(&mut held), format, &input.signal, is_in_cohort)?, Ok(()));
        for stretch in input.stretches()? {
            self.label(&stretch, |event| {
                if written.is_ok() {
                    written = listing.add(stretch.beat(event), event.leaf);
                }
            })?;
        }
        written
            .and(listing.finish())
            .and_then(|()| held.rewind())
            .context("cannot keep the beats in a temporary file")?;
        Ok(held)
    }
}

pub fn stream<T: Number>(
    mut engine: Engine<T>,
    pieces: impl Iterator<Item = Result<Vec<T>>>,
    mut on_event: impl FnMut(Event),
) -> Result<()> {
    for piece in pieces {
        engine.push(&piece?).events.iter().copied().for_each(&mut on_event);
    }
    engine.finish().events.iter().copied().for_each(on_event);
    Ok(())
}

pub fn run(arguments: &Arguments, out: &mut impl Write) -> Result<Outcome> {
    if let Some(model) = &arguments.second_stage {
        return super::second_stage::episodes::run(arguments, model, out);
    }
    let Arguments { engine, format, ref records, .. } = *arguments;
    format.require_sink(arguments.out.as_deref())?;
    let (model, mut cohort) = (arguments.model.load()?, records.cohort(arguments.shard.shard)?);
    let labeller = || arguments.labeller(&model);
    if cohort.is_lone_record {
        let input = cohort.open(0)?;
        return files::deliver(arguments.out.as_deref(), out, |out| {
            std::io::copy(&mut labeller()?.list(&input, format, false)?, out)?;
            Ok(Outcome::Done)
        });
    }

    // Shards in CSV say nothing but their records' names, so that is the order in which they can be joined.
    cohort.entries.sort_by_cached_key(|entry| inert(&entry.name));
    let labeller = labeller()?;
    if format == Format::Wfdb {
        let folder =
            arguments.out.as_deref().context("--format wfdb writes a file for each record; give --out a folder")?;
        return Ok(
            Failures::of(&list_all(&cohort, &labeller, format, |name, listing| save(folder, name, listing))?).outcome()
        );
    }
    files::deliver(arguments.out.as_deref(), out, |out| {
        let mut whole = CohortListing::start(out, format)?;
        let processed = list_all(&cohort, &labeller, format, |_, listing| Ok(whole.add(listing)?))?;
        let stamp = Stamp::new(&cohort, "run", &format!("{engine:?} {}", files::model_digest(&model)), &processed);
        let failures = Failures::of(&processed);
        whole.finish(&Vec::from_iter(
            [("failed", failures.json())].into_iter().chain(stamp.map(|stamp| ("shard", json!(stamp)))),
        ))?;
        Ok(failures.outcome())
    })
}

/// Gives `on_listing` each record's in order. Only a few are held at once.
fn list_all(
    cohort: &Cohort<'_>,
    labeller: &Labeller<'_>,
    format: Format,
    mut on_listing: impl FnMut(&str, SpooledTempFile) -> Result<()>,
) -> Result<Vec<Processed<()>>> {
    let (share, mut all) = (cohort.share(), Vec::new());
    let bar = progress::bar("labelling", share.len() as u64);
    for positions in share.chunks(8 * rayon::current_num_threads()) {
        for Processed { position, record, result } in
            cohort.process(positions, |input| labeller.list(input, format, true))?
        {
            let result = match result {
                Ok(listing) => Ok(on_listing(&record, listing)?),
                Err(error) => Err(error),
            };
            all.push(Processed { position, record, result });
            bar.inc(1);
        }
    }
    Ok(all)
}

fn save(folder: &Path, record: &str, mut listing: SpooledTempFile) -> Result<()> {
    std::fs::create_dir_all(folder).with_context(|| format!("{}: cannot make the folder", folder.display()))?;
    let path = folder.join(format!("{}.{ANNOTATOR}", record.replace(std::path::is_separator, "_")));
    files::deliver(Some(&path), &mut std::io::sink(), |out| Ok(std::io::copy(&mut listing, out).map(drop)?))
}
