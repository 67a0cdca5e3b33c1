//! Wave points against marked ones, for `waves --labels`.

use std::io::Write;

use anyhow::{Context, Result};
use pulsegate_ecg::Signal;
use pulsegate_ecg::score::{Counts, WIDE_TOLERANCE, match_beats};
use pulsegate_ecg::wfdb::MarkedWave;
use pulsegate_golden::waves::{Point, Points, Wave};
use serde_json::{Value, json};

use super::{Outcome, summarise};
use crate::cohort::{Failures, Processed, successes};
use crate::table::{Table, counted, decimal, rounded};
use crate::wave_listing::{Format, sample_at};

#[derive(Default)]
pub struct PointScore {
    counts: Counts,
    /// Found less marked, in milliseconds.
    errors: Vec<f64>,
}

/// In the order of [`Point::all`]. A point that matches no mark counts against us only between the first and last
/// marked complexes, as LUDB leaves the outer beats unmarked.
pub fn score(signal: &Signal, marked: &[MarkedWave], found: &[Points]) -> Result<Vec<PointScore>> {
    let complexes =
        || marked.iter().filter(|wave| Wave::ALL[wave.kind] == Wave::Qrs).flat_map(|wave| wave.samples).flatten();
    let (first, last) = complexes()
        .min()
        .zip(complexes().max())
        .with_context(|| format!("{}: its marks hold no QRS complex", signal.name))?;
    let score = |point @ Point(wave, landmark): Point| {
        let mut marks: Vec<u64> = marked
            .iter()
            .filter(|one| Wave::ALL[one.kind] == wave)
            .filter_map(|one| one.samples[landmark as usize])
            .collect();
        let mut ours: Vec<u64> = found.iter().filter_map(|beat| Some(sample_at(signal, beat[point]?))).collect();
        marks.sort_unstable();
        ours.sort_unstable();
        let pairs = match_beats(&marks, &ours, signal.rate, WIDE_TOLERANCE);
        let unmatched = ours.iter().enumerate().filter(|(n, _)| pairs.binary_search_by_key(n, |pair| pair.1).is_err());
        let counts = Counts {
            true_positives: pairs.len() as u64,
            false_positives: unmatched.filter(|(_, sample)| (first..=last).contains(*sample)).count() as u64,
            false_negatives: (marks.len() - pairs.len()) as u64,
            true_negatives: 0,
        };
        let error =
            |&(mark, our): &(usize, usize)| 1e3 * (signal.rate.seconds(ours[our]) - signal.rate.seconds(marks[mark]));
        PointScore { counts, errors: pairs.iter().map(error).collect() }
    };
    Ok(Point::all().map(score).collect())
}

pub fn print(processed: &[Processed<Vec<PointScore>>], format: Format, out: &mut dyn Write) -> Result<Outcome> {
    let (records, failures) = (successes(processed), Failures::of(processed));
    let (mut table, mut points) =
        (Table::new(&["point", "marked", "sensitivity", "precision", "mean_ms", "sd_ms"]), Vec::<Value>::new());
    for (n, point) in Point::all().enumerate() {
        let PointScore { mut counts, mut errors } = PointScore::default();
        for (_, scores) in &records {
            counts += scores[n].counts;
            errors.extend(&scores[n].errors);
        }
        let mean_of = |value: &dyn Fn(f64) -> f64| {
            (!errors.is_empty()).then(|| errors.iter().map(|&error| value(error)).sum::<f64>() / errors.len() as f64)
        };
        let mean = mean_of(&|error| error);
        let spread = mean.and_then(|mean| mean_of(&|error| (error - mean).powi(2))).map(f64::sqrt);
        let (marked, sensitivity, precision) =
            (counts.true_positives + counts.false_negatives, counts.sensitivity(), counts.precision());
        table.row([
            point.to_string(),
            marked.to_string(),
            decimal(sensitivity),
            decimal(precision),
            rounded(mean, 1),
            rounded(spread, 1),
        ]);
        points.push(json!({
            "wave": point.0, "point": point.1, "marked": marked, "sensitivity": sensitivity, "precision": precision, "mean_ms": mean, "sd_ms": spread,
        }));
    }
    let text = match format {
        Format::Csv => table.rows().iter().map(|row| row.join(",") + "\n").collect(),
        _ => format!("{}, matched within 150 ms\n{table}{}", counted(records.len(), "record"), failures.text()),
    };
    summarise(
        out,
        format == Format::Json,
        json!({ "records": records.len(), "points": points, "failed": failures.json() }),
        text,
    )?;
    Ok(failures.outcome())
}
