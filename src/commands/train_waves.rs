use std::fmt::Write as _;
use std::io::Write;
use std::path::PathBuf;

use anyhow::{Result, ensure};
use clap::{Args, ValueEnum};
use pulsegate_ecg::folder::{self, Entry};
use pulsegate_ecg::wfdb::Record;
use pulsegate_ecg::{Choices, Signal};
use pulsegate_trainer::waves::{MarkedLead, Options, Recipe, Summary, is_ludb_test_record, train};
use rayon::prelude::*;
use serde_json::{Value, json};

use super::{Outcome, summarise};
use crate::arguments::ModelArgument;
use crate::table::{Table, counted, decimal};
use crate::{files, progress};

#[derive(Args)]
pub struct Arguments {
    /// WFDB records with marked waves, or folders of them. LUDB's test records are left out
    #[arg(value_name = "DATA", required = true)]
    data: Vec<PathBuf>,
    /// The wave model to write
    #[arg(long, value_name = "FILE")]
    out: PathBuf,
    /// Train on this lead only [default: every lead that has marks]
    #[arg(long)]
    lead: Option<String>,
    /// The extension of the marks [default: each lead's name, as in LUDB]
    #[arg(long, value_name = "EXTENSION")]
    labels: Option<String>,
    #[arg(long, default_value = "default")]
    recipe: RecipeName,
    /// Of gradient tuning, for each point
    #[arg(long, default_value_t = Options::new(Recipe::Default).steps)]
    steps: usize,
    #[arg(long, default_value_t = 1)]
    seed: u64,
    #[command(flatten)]
    model: ModelArgument,
    /// Print the summary as JSON
    #[arg(long)]
    json: bool,
}

#[derive(Clone, Copy, ValueEnum)]
enum RecipeName {
    /// Also attributes at longer scales, ranges of fuzzy sets, and the QRS onset and offset
    Default,
    /// The paper's twelve attributes and seven points
    Paper,
}

/// `None` for one of LUDB's test records, which are known by their number, rate and twelve leads.
fn marked_leads(Entry { path, name, .. }: &Entry, arguments: &Arguments) -> Result<Option<Vec<MarkedLead>>> {
    let count = Record::open(path).map_or(1, |record| record.lead_count());
    let leads =
        arguments.lead.clone().map_or_else(|| (0..count).map(|lead| lead.to_string()).collect(), |lead| vec![lead]);
    let mut marked = Vec::new();
    for lead in leads {
        let mut choices = Choices::default();
        choices.lead = Some(lead);
        let signal = Signal::open(path, &choices)?;
        if count == 12 && signal.rate.get() == 500.0 && is_ludb_test_record(&signal.name) {
            return Ok(None);
        }
        let annotator = arguments.labels.as_ref().unwrap_or(&signal.lead);
        if signal.has_annotations(annotator) {
            signal.warnings.iter().for_each(progress::warn);
            let patient = name.split('/').next().unwrap_or(name).to_owned();
            marked.push(MarkedLead { patient, waves: signal.marked_waves(annotator)?, recording: signal.load(None)? });
        }
    }
    let sought = arguments
        .labels
        .as_ref()
        .map_or("a lead's name; --labels gives another".to_owned(), |labels| format!("'{labels}'"));
    ensure!(!marked.is_empty(), "{}: it has no file of marked waves whose extension is {sought}", path.display());
    Ok(Some(marked))
}

pub fn run(arguments: &Arguments, out: &mut impl Write) -> Result<Outcome> {
    let base = arguments.model.load()?;
    files::stage(&arguments.out)?;
    let entries =
        arguments.data.iter().map(|path| folder::entries_by_patient(path)).collect::<Result<Vec<_>, _>>()?.concat();
    let records = entries.par_iter().map(|entry| marked_leads(entry, arguments)).collect::<Result<Vec<_>>>()?;
    let withheld = records.iter().filter(|leads| leads.is_none()).count();
    if withheld > 0 {
        progress::note(format_args!("left out {} of LUDB's test set", counted(withheld, "record")));
    }
    let leads: Vec<MarkedLead> = records.into_iter().flatten().flatten().collect();
    progress::note(format_args!("training on {}", counted(leads.len(), "lead")));
    let mut options = Options::new([Recipe::Default, Recipe::Paper][arguments.recipe as usize]);
    (options.seed, options.steps) = (arguments.seed, arguments.steps);
    let trained = train(&base, &leads, &options)?;
    files::write(&arguments.out, &trained.model.to_json())?;

    let headings = ["point", "attributes", "kept", "dependency", "rules", "kept", "error", "tuned", "threshold", "F1"];
    let (mut text, mut table, mut points) = (String::new(), Table::new(&headings), Vec::<Value>::new());
    for (recogniser, summary) in trained.model.recognisers.iter().zip(&trained.summaries) {
        let Summary { point, offered_attributes, dependency, unreduced_rules, errors: [before, after], f1, .. } =
            *summary;
        let rules: Vec<String> = recogniser.rules.iter().map(|rule| recogniser.rule_in_words(rule)).collect();
        writeln!(text, "{}\n", rules.join("\n"))?;
        let counts = [offered_attributes, recogniser.attributes.len(), unreduced_rules, rules.len()]
            .map(|count| count.to_string());
        let figures =
            [before.into(), after.into(), recogniser.threshold.into(), f1].map(|figure| decimal(Some(figure)));
        table.row([&[point.to_string()], &counts[..2], &[decimal(Some(dependency))], &counts[2..], &figures].concat());
        points.push(json!({
            "point": point.to_string(), "rules": rules, "attributes": recogniser.attributes.len(), "dependency": dependency,
            "unreduced_rules": unreduced_rules, "error_before": before, "error_after": after, "threshold": recogniser.threshold, "f1": f1,
        }));
    }
    let path = arguments.out.display().to_string();
    writeln!(text, "{table}Errors and F1 are on the validation patients.\nwrote {path}")?;
    summarise(out, arguments.json, json!({ "model": path, "points": points }), text)?;
    Ok(Outcome::Done)
}
