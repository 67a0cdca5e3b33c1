use std::io::Write;
use std::path::PathBuf;

use anyhow::Result;
use clap::{Args, ValueEnum};
use pulsegate_golden::Model;
use pulsegate_hdl::cost::Cost;
use pulsegate_report::tradeoff::{self, Point};
use pulsegate_trainer::sweep::{Candidate, Grid, sweep};
use serde_json::json;

use super::training::load_noise;
use super::{Outcome, summarise};
use crate::arguments::{TrainingArguments, not_negative};
use crate::table::{Table, counted, decimal, rounded};
use crate::{files, progress};

#[derive(Args)]
pub struct Arguments {
    #[command(flatten)]
    training: TrainingArguments,
    /// The model written is the cheapest whose score is within this of the best
    #[arg(long, value_name = "SCORE", default_value_t = 0.005, value_parser = not_negative)]
    max_loss: f64,
    /// What "cheapest" counts
    #[arg(long, default_value = "area")]
    by: Price,
    /// The picture, as SVG or HTML [default: --out, with the extension svg]
    #[arg(long, value_name = "FILE")]
    plot: Option<PathBuf>,
    #[arg(long, value_name = "LIST", value_delimiter = ',', default_value = "4,6,8")]
    weight_bits: Vec<u8>,
    #[arg(long, value_name = "LIST", value_delimiter = ',', default_value = "6,8")]
    activation_bits: Vec<u8>,
    /// A detector is trained for each that is not the model's own [default: the model's, and half of that]
    #[arg(long, value_name = "LIST", value_delimiter = ',')]
    channels: Vec<u8>,
    #[arg(long, value_name = "LIST", value_delimiter = ',', default_value = "2,4,8")]
    lanes: Vec<u8>,
    /// A chain of at most each of these sizes is mined
    #[arg(long, value_name = "LIST", value_delimiter = ',', default_value = "3,31")]
    max_rules: Vec<usize>,
    /// Rounds for each new detector, as in `train renn`
    #[arg(long, default_value_t = 20)]
    rounds: u32,
    /// Rounds after each quantisation, as in `quantize`
    #[arg(long, value_name = "ROUNDS", default_value_t = 0)]
    fine_tune: u32,
    /// Records of noise to train with, as in `train renn`
    #[arg(long, value_name = "PATH")]
    noise: Vec<PathBuf>,
    #[arg(long, default_value_t = 1)]
    seed: u64,
}

#[derive(Clone, Copy, ValueEnum)]
enum Price {
    Area,
    Cycles,
}

fn sizes(model: &Model) -> Result<[(&'static str, usize); 5]> {
    let quantized = model.require_quantized()?;
    Ok([
        ("channels", model.detector.channels.into()),
        ("weight_bits", quantized.weight_bits.into()),
        ("activation_bits", quantized.activation_bits.into()),
        ("lanes", model.hardware.lanes.into()),
        ("rules", model.chain.rules.len()),
    ])
}

pub fn run(arguments: &Arguments, out: &mut impl Write) -> Result<Outcome> {
    let Arguments { training, max_loss, .. } = arguments;
    let plot = arguments.plot.clone().unwrap_or(training.out.with_extension("svg"));
    anyhow::ensure!(plot != training.out, "the model and the plot need a file each");
    files::require_picture(&plot)?;
    let (base, corpus) = training.load()?;
    let mut grid = Grid::new(arguments.seed, arguments.rounds, arguments.fine_tune);
    let usual_channels = vec![base.detector.channels.div_ceil(2), base.detector.channels];
    grid.channels = if arguments.channels.is_empty() { usual_channels } else { arguments.channels.clone() };
    (grid.weight_bits, grid.activation_bits) = (arguments.weight_bits.clone(), arguments.activation_bits.clone());
    (grid.lanes, grid.max_rules) = (arguments.lanes.clone(), arguments.max_rules.clone());
    let candidates = sweep(&base, &corpus, &load_noise(&arguments.noise)?, &grid, |step| progress::note(step))?;

    let point = |candidate: &Candidate| {
        let Cost { area_mm2, cycles_per_sample, .. } = Cost::of(&candidate.model)?;
        anyhow::Ok(Point { score: candidate.score(), area_mm2, cycles_per_sample })
    };
    let mut rows: Vec<(Point, &Candidate)> =
        candidates.iter().map(|candidate| Ok((point(candidate)?, candidate))).collect::<Result<_>>()?;
    let price = |point: &Point| match arguments.by {
        Price::Area => [point.area_mm2, point.cycles_per_sample, -point.score],
        Price::Cycles => [point.cycles_per_sample, point.area_mm2, -point.score],
    };
    rows.sort_by(|a, b| price(&a.0).partial_cmp(&price(&b.0)).expect("costs and scores are finite"));
    let points: Vec<Point> = rows.iter().map(|row| row.0).collect();
    let best = points.iter().map(|point| point.score).fold(0.0, f64::max);
    let chosen = points.iter().position(|point| best - point.score <= *max_loss).expect("the best is within any loss");

    let mut table = Table::new(&[
        "row",
        "channels",
        "weight bits",
        "activation bits",
        "lanes",
        "rules",
        "R F1",
        "abnormal F1",
        "loss",
        "mm²",
        "cycles",
        "",
    ]);
    let mut listed = Vec::new();
    for (index, (point, Candidate { model, validation, .. })) in rows.iter().enumerate() {
        let (sizes, is_unbeaten, loss) = (sizes(model)?, point.is_unbeaten_in(&points), best - point.score);
        let mark = if index == chosen {
            "* written"
        } else if is_unbeaten {
            "*"
        } else {
            ""
        };
        let figures = [validation.peaks.f1(), validation.abnormal.f1(), Some(loss)].map(decimal);
        let costs = [rounded(Some(point.area_mm2), 3), rounded(Some(point.cycles_per_sample), 0), mark.to_owned()];
        table.row(
            [index + 1].into_iter().chain(sizes.map(|size| size.1)).map(|n| n.to_string()).chain(figures).chain(costs),
        );
        let figures = json!({
            "peak_f1": validation.peaks.f1(), "abnormal_f1": validation.abnormal.f1(), "score": point.score, "loss": loss,
            "area_mm2": point.area_mm2, "cycles_per_sample": point.cycles_per_sample, "best_trade_off": is_unbeaten, "chosen": index == chosen,
        });
        listed.push(super::eval::merged(sizes.into_iter().collect(), figures));
    }
    files::write_picture(&plot, "pulsegate sweep", &tradeoff::draw(&points, chosen, (best - max_loss).max(0.0)))?;
    let (path, plot) = (training.save(&rows[chosen].1.model)?, plot.display().to_string());
    let text = format!(
        "{table}Scores are on {} set aside; the loss is of the mean of the two F1 scores. * marks the best trade-offs.\n\
         Area (130 nm) and cycles a sample are modelled; `power` and `verify` measure them.\nwrote {path} and {plot}\n",
        counted(corpus.validation.len(), "record")
    );
    summarise(
        out,
        training.json,
        json!({ "model": path, "plot": plot, "cost_basis": "modelled", "candidates": listed }),
        text,
    )?;
    Ok(Outcome::Done)
}
