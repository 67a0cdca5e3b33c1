//! Waves as `waves` prints them, one beat at a time.

use std::io::{Result, Write};

use clap::ValueEnum;
use pulsegate_ecg::Signal;
use pulsegate_golden::waves::{BeatWaves, Landmark, Measures, Point, Wave};
use serde_json::{Map, Value, json};

use crate::table::rounded;

const MEASURES: [&str; 9] = ["rr_ms", "pr_ms", "qrs_ms", "qt_ms", "qtc_ms", "p_mv", "r_mv", "t_mv", "st_mv"];
const P_PEAK: Point = Point(Wave::P, Landmark::Peak);

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum Format {
    /// A row for each beat
    Table,
    /// A row for each point, with its beat's measures
    Csv,
    Json,
}

pub fn sample_at(signal: &Signal, seconds: f64) -> u64 {
    ((seconds * signal.rate.get()).round() as u64).min(signal.length.saturating_sub(1))
}

/// In the order of [`MEASURES`], with the decimals that each deserves.
fn figures(measures: &Measures) -> impl Iterator<Item = (Option<f64>, usize)> {
    let Measures { rr_ms, pr_ms, qrs_ms, qt_ms, qtc_ms, p_mv, r_mv, t_mv, st_mv, .. } = *measures;
    [rr_ms, pr_ms, qrs_ms, qt_ms, qtc_ms]
        .map(|time| (time, 0))
        .into_iter()
        .chain([p_mv, r_mv, t_mv, st_mv].map(|level| (level, 3)))
}

fn columns(cells: impl IntoIterator<Item = impl std::fmt::Display>) -> String {
    cells.into_iter().map(|cell| format!(" {cell:>6}")).collect()
}

pub struct WaveListing<'a, W> {
    out: W,
    format: Format,
    signal: &'a Signal,
    beats: u64,
    without_p: u64,
}

impl<'a, W: Write> WaveListing<'a, W> {
    pub fn start(mut out: W, format: Format, signal: &'a Signal) -> Result<Self> {
        let points = ["P on", "P", "P off", "QRS on", "off", "T on", "T", "T off"];
        match format {
            Format::Table => writeln!(out, "{:>10}{}{}", "time_s", columns(points), columns(MEASURES))?,
            Format::Csv => writeln!(out, "sample,time_s,wave,point,beat,p_wave,{}", MEASURES.join(","))?,
            Format::Json => write!(
                out,
                "{{\"record\": {}, \"rate_hz\": {}, \"beats\": [",
                json!(signal.name),
                json!(signal.rate.get())
            )?,
        }
        Ok(WaveListing { out, format, signal, beats: 0, without_p: 0 })
    }

    pub fn add(&mut self, BeatWaves { points, measures, .. }: &BeatWaves) -> Result<()> {
        let (beat, p_wave) = (self.beats, if points[P_PEAK].is_some() { "present" } else { "absent" });
        (self.beats, self.without_p) = (beat + 1, self.without_p + u64::from(points[P_PEAK].is_none()));
        let place = |time: f64| (sample_at(self.signal, time), self.signal.rate.seconds(sample_at(self.signal, time)));
        match self.format {
            Format::Table => {
                let cell = |point: Point| match points.between(Point::R, point) {
                    None if point == P_PEAK => p_wave.to_owned(),
                    time => rounded(time.map(|time| 1e3 * time), 0),
                };
                let times = columns(Point::all().filter(|&point| point != Point::R).map(cell));
                let figures = columns(figures(measures).map(|(figure, decimals)| rounded(figure, decimals)));
                writeln!(self.out, "{:>10}{times}{figures}", rounded(points[Point::R].map(|time| place(time).1), 3))
            }
            Format::Csv => {
                let cell = |(figure, decimals): (Option<f64>, usize)| {
                    figure.map_or(",".to_owned(), |figure| format!(",{figure:.decimals$}"))
                };
                let figures: String = figures(measures).map(cell).collect();
                points.found().try_for_each(|(Point(wave, landmark), time)| {
                    let (sample, time) = place(time);
                    writeln!(
                        self.out,
                        "{sample},{time:.4},{},{},{beat},{p_wave}{figures}",
                        wave.name(),
                        landmark.name()
                    )
                })
            }
            Format::Json => {
                let point = |point: Point| {
                    json!(points[point].map(place).map(|(sample, time)| json!({ "sample": sample, "time_s": time })))
                };
                let wave = |wave: Wave| {
                    let landmarks =
                        Landmark::ALL.map(|landmark| (landmark.name().to_owned(), point(Point(wave, landmark))));
                    (
                        wave.name().to_owned(),
                        json!(points[Point(wave, Landmark::Peak)].map(|_| Map::from_iter(landmarks))),
                    )
                };
                let figures = MEASURES
                    .into_iter()
                    .zip(figures(measures))
                    .map(|(name, (figure, _))| (name.to_owned(), json!(figure)));
                let fields = Value::Object(Wave::ALL.map(wave).into_iter().chain(figures).collect());
                write!(self.out, "{}\n  {fields}", if beat == 0 { "" } else { "," })
            }
        }
    }

    pub fn finish(mut self) -> Result<()> {
        match self.format {
            Format::Table => writeln!(
                self.out,
                "beats: {}, with no P wave: {}; points are in ms from the R peak",
                self.beats, self.without_p
            )?,
            Format::Csv => {}
            Format::Json => writeln!(self.out, "\n]}}")?,
        }
        self.out.flush()
    }
}
