//! A column of times or sample numbers: the rate that it gives, and the rows that it shows to be missing.

use super::Table;
use super::cells::{Notation, clock_time};
use crate::samples::MOST_SAMPLES;

const DAY: f64 = 86_400.0;
/// Rows over which the pace is compared with that of the first ones.
const PACE_ROWS: u64 = 2048;
const PACE_TOLERANCE: f64 = 0.1;

pub fn seconds_per_unit(words: &[String]) -> Option<f64> {
    words.iter().rev().find_map(|word| match word.as_str() {
        "s" | "sec" | "secs" | "second" | "seconds" | "ss" | "sekunden" => Some(1.0),
        "ms" | "msec" | "millis" | "millisecond" | "milliseconds" | "timems" => Some(1e-3),
        "us" | "\u{b5}s" | "\u{3bc}s" | "usec" | "micros" | "microseconds" => Some(1e-6),
        "ns" | "nanos" | "nanoseconds" => Some(1e-9),
        "min" | "minutes" => Some(60.0),
        _ => None,
    })
}

pub fn is_time(words: &[String]) -> bool {
    const NAMES: [&str; 8] = ["t", "ts", "elapsed", "zeit", "temps", "tiempo", "tempo", "tijd"];
    words.iter().any(|word| word.contains("time") || NAMES.contains(&word.as_str()))
        || (words.len() == 1 && seconds_per_unit(words).is_some())
}

pub fn is_index(words: &[String]) -> bool {
    const NAMES: [&str; 11] = ["sample", "samples", "index", "idx", "n", "no", "number", "counter", "row", "id", "seq"];
    !words.is_empty() && words.iter().all(|word| NAMES.contains(&word.as_str()))
}

#[derive(Clone)]
pub struct Clock {
    pub column: usize,
    /// `None` for times of day.
    notation: Option<Notation>,
    /// The seconds in its unit, or else why that is not known.
    unit: Result<f64, &'static str>,
    /// The mean of the ordinary steps among the first rows, and how far those steps spread.
    step: f64,
    spread: f64,
    /// A longer step passes over missing rows.
    longest_step: f64,
    previous: Option<f64>,
    /// The time in ordinary steps and their number: so far, and at the latest check of the pace.
    passed: (f64, u64),
    checked: (f64, u64),
    jumps: u64,
}

impl Clock {
    /// `None` unless the column's first rows rise steadily.
    pub fn new(table: &Table, column: usize) -> Option<Clock> {
        let is_time_of_day = table.cells(column).next().is_some_and(|cell| clock_time(cell).is_some());
        let notation = (!is_time_of_day).then(|| table.notation(column));
        let times: Vec<f64> = table.cells(column).filter_map(|cell| read(notation, cell)).collect();
        let mut steps: Vec<f64> = times.windows(2).map(|pair| step(notation, pair[0], pair[1])).collect();
        steps.sort_by(f64::total_cmp);
        // Rounded stamps, jitter and rows that come in packets all make steps uneven. The rare longest are jumps.
        let usual = *steps.get(steps.len().saturating_sub(2) * 49 / 50)?;
        let longest_step = 1.5 * usual;
        steps.retain(|&step| step <= longest_step);
        let step = steps.iter().sum::<f64>() / steps.len() as f64;
        if !(step > 0.0 && step.is_finite()) || steps[steps.len() / 50] < 0.0 {
            return None;
        }
        let words = table.words(column);
        let is_counter = steps.iter().all(|&step| step == 1.0);
        let stated = seconds_per_unit(&words).filter(|_| is_time(&words) || words.len() == 2);
        // The supported rates span less than a factor of a thousand, so at most one unit can be meant.
        let implied = || [1e-3, 1e-6, 1e-9].into_iter().find(|unit| (50.0..=8000.0).contains(&(step * unit).recip()));
        let unit = match stated {
            _ if is_time_of_day => Ok(1.0),
            Some(unit) => Ok(unit),
            None if is_counter || is_index(&words) => {
                Err("its first column counts rows, or does not say what it counts")
            }
            None if step < 0.1 && (is_time(&words) || words.is_empty()) => Ok(1.0),
            None => implied().filter(|_| is_time(&words)).ok_or("its column of times has no unit"),
        };
        let spread = steps[steps.len() - 1] - steps[0];
        Some(Clock {
            column,
            notation,
            unit,
            step,
            spread,
            longest_step,
            previous: None,
            passed: (0.0, 0),
            checked: (0.0, 0),
            jumps: 0,
        })
    }

    pub fn gives_rate(&self) -> bool {
        self.unit.is_ok()
    }

    /// Whether it moves so evenly that it can be no signal.
    pub fn is_even(&self) -> bool {
        self.spread <= self.step
    }

    pub fn read(&self, cell: &str) -> Option<f64> {
        read(self.notation, cell)
    }

    /// Takes a row's time, and returns how many rows are missing before it.
    pub fn advance(&mut self, time: f64) -> Result<u64, String> {
        let Some(previous) = self.previous.replace(time) else { return Ok(0) };
        let step = step(self.notation, previous, time);
        if step < -self.spread.min(self.longest_step) {
            return Err("the time goes backwards here".to_owned());
        }
        if step > self.longest_step {
            self.jumps += 1;
            let missing = (step / self.step).round() - 1.0;
            return if missing < MOST_SAMPLES as f64 {
                Ok(missing as u64)
            } else {
                Err("the time jumps by years here".to_owned())
            };
        }
        self.passed = (self.passed.0 + step, self.passed.1 + 1);
        if self.passed.1 - self.checked.1 == PACE_ROWS {
            let pace = (self.passed.0 - std::mem::replace(&mut self.checked, self.passed).0) / PACE_ROWS as f64;
            if (pace / self.step - 1.0).abs() > PACE_TOLERANCE + self.spread / (PACE_ROWS as f64 * self.step) {
                return Err("the sample rate changes before this row".to_owned());
            }
        }
        Ok(0)
    }

    /// The same clock at its start, with the mean step of all the rows that it has seen.
    pub fn rewound(&self) -> Clock {
        let step = if self.passed.0 > 0.0 { self.passed.0 / self.passed.1 as f64 } else { self.step };
        Clock { step, previous: None, passed: (0.0, 0), checked: (0.0, 0), jumps: 0, ..self.clone() }
    }

    /// Over all the rows seen. A whole number of hertz is taken if the stamps' rounding allows it.
    pub fn rate(&self) -> Result<f64, &'static str> {
        let rate = self.passed.1 as f64 / (self.passed.0 * self.unit?);
        let doubt = rate * (1e-7 + (self.jumps + 1) as f64 * self.spread / self.passed.0);
        Ok(if (rate - rate.round()).abs() <= doubt { rate.round() } else { rate })
    }
}

fn read(notation: Option<Notation>, cell: &str) -> Option<f64> {
    notation.map_or_else(|| clock_time(cell), |notation| notation.number(cell)).filter(|time| time.is_finite())
}

/// A time of day starts again at midnight.
fn step(notation: Option<Notation>, earlier: f64, later: f64) -> f64 {
    later - earlier + if notation.is_none() && earlier - later > DAY / 2.0 { DAY } else { 0.0 }
}
