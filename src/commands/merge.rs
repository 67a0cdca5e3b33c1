use std::collections::BTreeMap;
use std::io::Write;
use std::path::PathBuf;

use anyhow::{Context, Result, bail, ensure};
use clap::Args;
use serde::Deserialize;
use serde_json::Value;
use serde_json::value::RawValue;

use super::{Outcome, eval, verdicts};
use crate::cohort::{Failures, Processed};
use crate::files;
use crate::listing::{COHORT_CSV_HEADING, CohortListing, Format};
use crate::shard::{Stamp, join};

#[derive(Args)]
pub struct Arguments {
    /// What each shard printed: the JSON of run, eval or verify, or the CSV of run
    #[arg(value_name = "FILE", required = true)]
    shards: Vec<PathBuf>,
    /// Write to this file, and not to standard output
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
    /// Print the results of eval or verify as JSON. Those of run keep their format
    #[arg(long)]
    json: bool,
}

#[derive(Deserialize)]
struct ShardFile {
    shard: Option<Value>,
    records: Vec<Box<RawValue>>,
}

pub fn run(arguments: &Arguments, out: &mut impl Write) -> Result<Outcome> {
    let read = |path: &PathBuf| files::read_text_within(path, "shard", files::MOST_RESULT_BYTES);
    let texts: Vec<String> = arguments.shards.iter().map(read).collect::<Result<_>>()?;
    let shards = || arguments.shards.iter().zip(&texts);
    if texts[0].starts_with(COHORT_CSV_HEADING) {
        let rows = join_csv(shards())?;
        return files::deliver(arguments.out.as_deref(), out, |out| {
            let mut whole = CohortListing::start(out, Format::Csv)?;
            rows.iter().try_for_each(|rows| whole.add(rows.as_bytes()))?;
            Ok(whole.finish(&[]).map(|()| Outcome::Done)?)
        });
    }

    let (mut stamps, mut listings) = (Vec::new(), Vec::new());
    for (path, text) in shards() {
        let parse = || {
            let advice = "not a whole shard; make each with --shard and --json, or for run with --format json or csv";
            let ShardFile { shard, records } = serde_json::from_str(text).context(advice)?;
            Ok((Stamp::from_json(shard.context(advice)?)?, records))
        };
        let (stamp, records) = parse().map_err(|error: anyhow::Error| error.context(path.display().to_string()))?;
        stamps.push((path, stamp));
        listings.extend(records);
    }
    files::deliver(arguments.out.as_deref(), out, |out| match stamps[0].1.command.as_str() {
        "eval" => eval::print(&join(&stamps)?, None, arguments.json, out),
        "verify" => verdicts::print(&join(&stamps)?, None, arguments.json, out),
        "run" => print_listings(&join(&stamps)?, &listings, out),
        other => bail!("{}: shards of '{}' cannot be merged", stamps[0].0.display(), other.escape_debug()),
    })
}

fn print_listings(processed: &[Processed<()>], listings: &[Box<RawValue>], out: &mut dyn Write) -> Result<Outcome> {
    #[derive(Deserialize)]
    struct Named {
        record: String,
    }

    let named = |listing: &RawValue| serde_json::from_str::<Named>(listing.get()).map(|named| named.record);
    let by_name = listings.iter().map(|listing| Ok((named(listing).context("a shard is damaged")?, listing.get())));
    let by_name: BTreeMap<String, &str> = by_name.collect::<Result<_>>()?;
    let listing = |one: &Processed<()>| {
        by_name.get(&one.record).with_context(|| format!("a shard has lost record {}", one.record))
    };
    let ordered: Vec<_> = processed.iter().filter(|one| one.result.is_ok()).map(listing).collect::<Result<_>>()?;
    let (mut whole, failures) = (CohortListing::start(out, Format::Json)?, Failures::of(processed));
    ordered.iter().try_for_each(|listing| whole.add(format!("{listing}\n").as_bytes()))?;
    whole.finish(&[("failed", failures.json())])?;
    Ok(failures.outcome())
}

/// Each record's rows, in order of name.
fn join_csv<'a>(shards: impl Iterator<Item = (&'a PathBuf, &'a String)>) -> Result<Vec<String>> {
    let mut records = BTreeMap::<String, (usize, &PathBuf, String)>::new();
    for (shard, (path, text)) in shards.enumerate() {
        let (shown, mut lines) = (path.display(), text.lines());
        ensure!(
            lines.next() == Some(COHORT_CSV_HEADING),
            "{shown}: not the CSV of a shard of run, as the first file is"
        );
        ensure!(text.ends_with('\n'), "{shown}: the shard is cut short");
        for (number, line) in (2..).zip(lines) {
            let cell =
                line.splitn(5, ',').nth(4).with_context(|| format!("{shown}:{number}: this row lacks its record"))?;
            let unquoted =
                cell.strip_prefix('"').and_then(|cell| cell.strip_suffix('"')).map(|cell| cell.replace("\"\"", "\""));
            let (owner, other, rows) =
                records.entry(unquoted.unwrap_or_else(|| cell.to_owned())).or_insert((shard, path, String::new()));
            ensure!(*owner == shard, "{shown}: record {} is also in {}", cell.escape_debug(), other.display());
            rows.extend([line, "\n"]);
        }
    }
    Ok(records.into_values().map(|(_, _, rows)| rows).collect())
}
