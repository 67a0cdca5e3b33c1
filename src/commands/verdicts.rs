//! The results of `verify`, as a table and as JSON.

use std::io::Write;

use anyhow::Result;
use pulsegate_golden::SAMPLE_RATE;
use pulsegate_sim::Verdict;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value, json};

use super::{Outcome, conclude, with_stamp};
use crate::cohort::{Failures, Processed, successes};
use crate::input::Stretch;
use crate::shard::Stamp;
use crate::table::{Table, counted};

/// A record's stretches together, up to the first that differs.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Checked {
    seconds: f64,
    /// Each stage's name, and its values that were equal.
    matched: Vec<(String, u64)>,
    pub mismatch: Option<Difference>,
    /// Cycles, and the longest latency in samples. Only a clocked simulation has them.
    timing: Option<(u64, u64)>,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Difference {
    pub words: String,
    json: Value,
    /// Where its stretch starts, and the cycle within that.
    pub stretch_seconds: f64,
    pub cycle: u64,
}

impl Checked {
    pub fn new(seconds: f64) -> Checked {
        Checked { seconds, ..Checked::default() }
    }

    pub fn add(&mut self, stretch: &Stretch<'_>, verdict: &Verdict) {
        self.matched.resize(verdict.matched.len(), Default::default());
        for (total, (stage, count)) in self.matched.iter_mut().zip(&verdict.matched) {
            *total = (stage.to_string(), total.1 + count);
        }
        if verdict.cycles > 0 {
            let (cycles, latency) = self.timing.unwrap_or_default();
            self.timing = Some((cycles + verdict.cycles, latency.max(verdict.longest_latency)));
        }
        let start = stretch.start_seconds();
        let origin =
            if start > 0.0 { format!(", counted from the end of a gap at {start:.3} s") } else { String::new() };
        self.mismatch = verdict.mismatch.as_ref().map(|mismatch| Difference {
            words: format!("{mismatch}{origin}"),
            json: super::eval::merged(json!(mismatch), json!({ "counted_from_s": start })),
            stretch_seconds: start,
            cycle: mismatch.cycle,
        });
    }

    pub fn values(&self) -> u64 {
        self.matched.iter().map(|(_, count)| count).sum()
    }

    pub fn stages(&self) -> usize {
        self.matched.len()
    }

    pub fn word(&self) -> &'static str {
        match (&self.mismatch, self.values()) {
            (Some(_), _) => "DIFFERS",
            (None, 0) => "no ECG",
            (None, _) => "identical",
        }
    }

    fn latency_seconds(&self) -> Option<f64> {
        self.timing.map(|(_, latency)| latency as f64 / f64::from(SAMPLE_RATE))
    }

    pub fn json(&self, record: &str) -> Value {
        let matched: Map<String, Value> =
            self.matched.iter().map(|(stage, count)| (stage.clone(), json!(count))).collect();
        json!({
            "record": record,
            "seconds": self.seconds,
            "passed": self.mismatch.is_none(),
            "mismatch": self.mismatch.as_ref().map(|mismatch| &mismatch.json),
            "equal_values": matched,
            "cycles": self.timing.map(|timing| timing.0),
            "latency_s": self.latency_seconds(),
        })
    }
}

pub fn values_compared(verdict: &Verdict) -> u64 {
    verdict.matched.iter().map(|(_, count)| count).sum()
}

pub fn table(results: &[(&str, &Checked)]) -> Table {
    let mut table = Table::new(&["record", "seconds", "beats", "equal values", "cycles", "latency_s", "result"]);
    for (record, checked) in results {
        let [beats, values] =
            [checked.matched.last().map_or(0, |(_, count)| *count), checked.values()].map(|n| n.to_string());
        let cycles = checked.timing.map_or("-".to_owned(), |(cycles, _)| cycles.to_string());
        let (seconds, latency) =
            (format!("{:.1}", checked.seconds), crate::table::rounded(checked.latency_seconds(), 2));
        table.row([*record, &seconds, &beats, &values, &cycles, &latency, checked.word()]);
    }
    table
}

/// Whether no record differs, and a line or several that say so.
pub fn conclusion(results: &[(&str, &Checked)]) -> (bool, String) {
    let failure = |(record, checked): &(&str, &Checked)| {
        Some(format!("FAILED: record {}: {}\n", record.escape_debug(), checked.mismatch.as_ref()?.words))
    };
    let failures: String = results.iter().filter_map(failure).collect();
    let mut stages: Vec<(usize, &str)> = Vec::new();
    for (_, checked) in results {
        stages.extend(
            checked
                .matched
                .iter()
                .enumerate()
                .filter(|(_, (_, count))| *count > 0)
                .map(|(n, (stage, _))| (n, stage.as_str())),
        );
    }
    stages.sort_unstable();
    stages.dedup();
    let stages = stages.iter().map(|stage| stage.1).collect::<Vec<_>>().join(", ");
    let (values, records) =
        (results.iter().map(|(_, checked)| checked.values()).sum::<u64>(), counted(results.len(), "record"));
    match (failures.is_empty(), values) {
        (false, _) => (false, failures),
        (true, 0) => (true, "nothing was compared\n".to_owned()),
        (true, _) => (true, format!("passed: no bit differs in {values} values of {records} ({stages})\n")),
    }
}

pub fn print(
    processed: &[Processed<Checked>],
    stamp: Option<Stamp>,
    as_json: bool,
    out: &mut dyn Write,
) -> Result<Outcome> {
    let (results, failures) = (successes(processed), Failures::of(processed));
    let (is_identical, conclusion) = conclusion(&results);
    let records: Vec<Value> = results.iter().map(|(record, checked)| checked.json(record)).collect();
    let json =
        json!({ "passed": is_identical && failures.list().is_empty(), "records": records, "failed": failures.json() });
    let text = format!("{}{conclusion}{}", table(&results), failures.text());
    Ok(conclude(out, as_json, with_stamp(json, stamp), text, is_identical)?.or(failures.outcome()))
}
