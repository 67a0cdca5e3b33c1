//! `train renn`, `quantize`, `train chain`, `train waves` and `sweep`.

use anyhow::Result;
use pulsegate::golden::features::Feature;
use pulsegate::train::{self, ChainOptions, QuantizeSettings, RennSettings, SweepSettings, Training, WaveOptions};

use super::outcome::{Outcome, show};
use crate::render::{Printer, training as render};

pub fn renn(training: &Training, settings: &RennSettings, printer: Printer<'_>) -> Result<Outcome> {
    show(printer, render::renn(&train::renn(training, settings)?, &training.out))
}

pub fn quantize(training: &Training, settings: &QuantizeSettings, printer: Printer<'_>) -> Result<Outcome> {
    show(printer, render::quantized(train::quantize(training, settings)?.require_quantized()?, &training.out))
}

pub fn chain(training: &Training, chosen: &[Feature], options: &ChainOptions, printer: Printer<'_>) -> Result<Outcome> {
    show(printer, render::chain(&train::chain_from(training, chosen, options)?, &training.out))
}

pub fn waves(training: &Training, options: &WaveOptions, printer: Printer<'_>) -> Result<Outcome> {
    show(printer, render::waves(&train::waves(training, options)?, &training.out))
}

pub fn sweep(training: &Training, settings: &SweepSettings, printer: Printer<'_>) -> Result<Outcome> {
    show(printer, render::sweep(&train::sweep(training, settings)?, &training.out)?)
}
