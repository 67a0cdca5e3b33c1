use std::io::{BufWriter, Seek, Write};
use std::path::PathBuf;

use anyhow::{Context, Result, ensure};
use clap::{Args, ValueEnum};
use pulsegate_golden::waves::{BeatWaves, Delineator, Point};
use pulsegate_golden::{Engine, Peaks, Pipeline, QFormat};

use super::{Outcome, wave_scores};
use crate::arguments::{ModelArgument, RecordsArguments, WavesArgument};
use crate::files;
use crate::input::Input;
use crate::wave_listing::{Format, WaveListing};

#[derive(Args)]
#[command(mut_arg("beats", |beats| beats.hide(true)))]
pub struct Arguments {
    #[command(flatten)]
    records: RecordsArguments,
    /// Score against the waves marked in the file with this extension, and print no points. Takes many records
    #[arg(long, value_name = "EXTENSION")]
    labels: Option<String>,
    #[arg(long, default_value = "fixed")]
    engine: EngineKind,
    #[arg(long, default_value = "table")]
    format: Format,
    /// Write to this file, and not to standard output
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
    #[command(flatten)]
    waves: WavesArgument,
    #[command(flatten)]
    model: ModelArgument,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum EngineKind {
    /// The reference maths
    Float,
    /// The bit-accurate model of the hardware, which `verify --detector waves` checks
    Fixed,
}

/// Gives `on_beat` each beat, with its points in seconds of the record.
pub fn delineate(
    pipeline: &Pipeline,
    input: &Input,
    is_fixed: bool,
    mut on_beat: impl FnMut(BeatWaves) -> Result<()>,
) -> Result<()> {
    let model = pipeline.rough.as_ref().context("wave points need the rough-set network")?;
    for stretch in input.stretches()? {
        let mut fixed = is_fixed.then(|| Engine::fixed(pipeline, Peaks::Detected)).transpose()?;
        let (mut float, mut delineator) = (Engine::float(pipeline, Peaks::Detected)?, Delineator::new(model));
        for piece in stretch.millivolts().map(Some).chain([None]) {
            let piece = piece.transpose()?;
            let trace = match (&mut fixed, &piece) {
                (Some(fixed), Some(piece)) => &fixed.push(&QFormat::INPUT.digitise(piece, &mut 0)).to_real(),
                (Some(fixed), None) => &fixed.finish().to_real(),
                (None, Some(piece)) => float.push(piece),
                (None, None) => float.finish(),
            };
            for mut beat in delineator.push(piece.as_deref().unwrap_or_default(), trace, piece.is_none()) {
                Point::all().for_each(|point| {
                    beat.points[point] = beat.points[point].map(|time| time + stretch.start_seconds())
                });
                on_beat(beat)?;
            }
        }
    }
    Ok(())
}

pub fn run(arguments: &Arguments, out: &mut impl Write) -> Result<Outcome> {
    ensure!(arguments.records.signal.beats.is_none(), "waves finds its own R peaks, so it cannot take --beats");
    let pipeline = Pipeline::new(arguments.model.load()?, Some(arguments.waves.load()?));
    let (cohort, is_fixed) = (arguments.records.cohort(None)?, arguments.engine == EngineKind::Fixed);
    files::deliver(arguments.out.as_deref(), out, |out| {
        if let Some(annotator) = &arguments.labels {
            let processed = cohort.process(&cohort.share(), |input| {
                let (marked, mut found) = (input.signal.marked_waves(annotator)?, Vec::new());
                delineate(&pipeline, input, is_fixed, |beat| {
                    found.push(beat.points);
                    Ok(())
                })?;
                wave_scores::score(&input.signal, &marked, &found)
            })?;
            return wave_scores::print(&processed, arguments.format, out);
        }
        ensure!(cohort.entries.len() == 1, "waves lists one record at a time; with --labels it scores many");
        // The listing is held back until it is whole, so that a failure prints no beat.
        let (input, mut held) = (cohort.open(0)?, tempfile::SpooledTempFile::new(256 << 10));
        let mut listing = WaveListing::start(BufWriter::new(&mut held), arguments.format, &input.signal)?;
        delineate(&pipeline, &input, is_fixed, |beat| Ok(listing.add(&beat)?))?;
        listing.finish().and_then(|()| held.rewind())?;
        std::io::copy(&mut held, out)?;
        Ok(Outcome::Done)
    })
}
