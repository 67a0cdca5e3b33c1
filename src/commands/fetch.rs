use std::io::Write;
use std::path::PathBuf;

use anyhow::Result;
use clap::Args;
use clap::builder::PossibleValuesParser;
use indicatif::HumanBytes;
use pulsegate_fetch::{DataSet, Mirror, PHYSIONET, Placed};
use serde_json::json;

use super::{Outcome, summarise};
use crate::progress;
use crate::table::counted;

#[derive(Args)]
pub struct Arguments {
    #[arg(value_name = "NAME", required = true, value_parser = PossibleValuesParser::new(DataSet::ALL.map(|set| set.name)))]
    names: Vec<String>,
    /// Each database goes into a folder of its name in this one [default: $PULSEGATE_DATA, or else the current folder]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// A mirror of PhysioNet's `files` tree
    #[arg(long, value_name = "URL", default_value = PHYSIONET)]
    base_url: String,
    /// Print the summary as JSON
    #[arg(long)]
    json: bool,
}

pub fn run(arguments: &Arguments, out: &mut impl Write) -> Result<Outcome> {
    let root = arguments.out.clone().or(std::env::var_os("PULSEGATE_DATA").map(PathBuf::from)).unwrap_or_default();
    let (mirror, mut text, mut sets) = (Mirror::new(&arguments.base_url), String::new(), Vec::new());
    for set in arguments.names.iter().filter_map(|name| DataSet::named(name)) {
        let (files, folder, received) = (mirror.list(&set)?, root.join(set.name), std::cell::Cell::new(0));
        progress::note(format_args!("{}: {}", set.name, counted(files.len(), "file")));
        let (bar, mut downloaded) = (progress::bar(set.name, files.len() as u64), 0);
        let on_bytes = |bytes: u64| {
            received.set(received.get() + bytes);
            bar.set_message(format!("{}, {}", set.name, HumanBytes(received.get())));
        };
        for (done, file) in (1..).zip(&files) {
            downloaded += usize::from(mirror.fetch(&set, file, &folder, on_bytes)? == Placed::Downloaded);
            bar.inc(1);
            // A log gets a line for each tenth.
            if bar.is_hidden() && 10 * done / files.len() > 10 * (done - 1) / files.len() {
                progress::note(format_args!(
                    "{}: {done} of {}, {} received",
                    set.name,
                    files.len(),
                    HumanBytes(received.get())
                ));
            }
        }
        let folder = folder.display().to_string();
        text += &format!(
            "{folder}: {} match their checksums, {downloaded} of them new. {}\n",
            counted(files.len(), "file"),
            set.credit
        );
        sets.push(json!({ "name": set.name, "folder": folder, "files": files.len(), "downloaded": downloaded, "credit": set.credit }));
    }
    summarise(out, arguments.json, json!({ "sets": sets }), text)?;
    Ok(Outcome::Done)
}
