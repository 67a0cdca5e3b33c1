use std::io::Write;
use std::path::PathBuf;

use anyhow::Result;
use clap::{Args, ValueEnum};
use pulsegate_diagnosis::rhythm::damage;
use pulsegate_ecg::folder::LABELS;
use pulsegate_ecg::synthetic::Synthetic;
use pulsegate_ecg::{BeatClass, Hertz, ReferenceBeat};
use pulsegate_hdl::SourceFile;
use serde_json::json;

use super::{Outcome, summarise};
use crate::files;

const PATIENTS: u32 = 8;
const RECORDS_EACH: u32 = 2;
const SECONDS: f64 = 120.0;
const PLATES: u64 = 600;

#[derive(Args)]
pub struct Arguments {
    /// The folder to write into
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
    #[arg(long, default_value = "ecg")]
    kind: Kind,
    /// Print the summary as JSON
    #[arg(long)]
    json: bool,
}

#[derive(Clone, Copy, ValueEnum)]
enum Kind {
    /// Labelled beats, for `train renn` and `train chain`
    Ecg,
    /// Two channels of a plate that is normal (N) or damaged (D), for `train rhythm`
    Damage,
}

fn label_row(beat: &ReferenceBeat) -> String {
    let label = match beat.class {
        BeatClass::Ventricular => 'V',
        BeatClass::Supraventricular => 'S',
        _ => 'N',
    };
    format!("{},{label}\n", beat.sample)
}

fn patients() -> (Vec<SourceFile>, String) {
    let mut tables = Vec::new();
    for (patient, record) in (1..=PATIENTS).flat_map(|patient| (1..=RECORDS_EACH).map(move |record| (patient, record)))
    {
        let synthetic = Synthetic {
            seed: u64::from(10 * patient + record),
            seconds: SECONDS,
            rate: Hertz::PIPELINE,
            beats_per_minute: f64::from(48 + 7 * patient),
            noise_mv: 0.02 * f64::from(record),
            ..Synthetic::default()
        };
        let (recording, name) = (synthetic.generate(), format!("patient{patient}/day{record}"));
        let row =
            |(sample, millivolts): (u64, &f32)| format!("{:.3},{millivolts:.3}\n", recording.rate.seconds(sample));
        let (samples, labels): (String, String) =
            ((0..).zip(&recording.millivolts).map(row).collect(), recording.beats.iter().map(label_row).collect());
        tables.push(SourceFile {
            name: format!("{name}.csv"),
            text: format!("# Synthetic ECG\ntime (s),ECG (mV)\n{samples}"),
        });
        tables.push(SourceFile { name: format!("{name}.{LABELS}"), text: format!("sample,label\n{labels}") });
    }
    (tables, format!("{RECORDS_EACH} labelled records of synthetic ECG for each of {PATIENTS} patients"))
}

fn plates() -> (Vec<SourceFile>, String) {
    let (mut tables, mut labels) = (Vec::new(), "record,label,split\n".to_owned());
    for plate in 1..=PLATES {
        let (name, is_damaged) = (format!("plate{plate:03}"), plate % 3 == 0);
        let rows: String =
            damage::generate(plate, is_damaged).iter().map(|[then, now]| format!("{then:.3},{now:.3}\n")).collect();
        let text = format!(
            "# Synthetic guided waves\n# Sample rate: {} Hz\n{}\n{rows}",
            damage::RATE,
            damage::CHANNELS.join(",")
        );
        tables.push(SourceFile { name: format!("{name}.csv"), text });
        let split = ["test", "validation", "train", "train", "train"][(plate % 5) as usize];
        labels += &format!("{name},{},{split}\n", if is_damaged { 'D' } else { 'N' });
    }
    tables.push(SourceFile { name: "labels.csv".to_owned(), text: labels });
    (tables, format!("{PLATES} labelled records of synthetic plates"))
}

pub fn run(arguments: &Arguments, out: &mut impl Write) -> Result<Outcome> {
    let (tables, contents) = match arguments.kind {
        Kind::Ecg => patients(),
        Kind::Damage => plates(),
    };
    if let Some(taken) = tables.iter().map(|table| (arguments.out.join(&table.name), table)).find(|(path, table)| {
        path.exists() && std::fs::read(path).ok().is_none_or(|bytes| bytes != table.text.as_bytes())
    }) {
        anyhow::bail!("{}: another file of that name is there; choose a new folder", taken.0.display());
    }
    files::write_all(&tables, &arguments.out)?;
    let folder = arguments.out.display().to_string();
    let text = format!("wrote {contents} into {folder}\n");
    summarise(
        out,
        arguments.json,
        json!({ "folder": folder, "files": Vec::from_iter(tables.iter().map(|table| &table.name)) }),
        text,
    )?;
    Ok(Outcome::Done)
}
