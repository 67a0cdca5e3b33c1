//! The sections of `report`'s page.

use std::collections::BTreeMap;
use std::path::Path;

use anyhow::{Context, Result, ensure};
use pulsegate_ecg::score::{Counts, Score};
use pulsegate_golden::{Pipeline, Stage};
use pulsegate_report::bars::{self, Bar};
use pulsegate_report::strip::Strip;
use pulsegate_report::{Page, tree};
use serde_json::Value;

use super::eval::{agreement, measure_table, measures, stage_table};
use super::evaluation::{Cost, Evaluation};
use super::verdicts::{self, Checked};
use crate::cohort::Failures;
use crate::files;
use crate::table::{Table, counted, decimal, rounded};

/// The error's bar spans this many decibels below the signal.
const ERROR_RANGE_DB: f64 = 80.0;
const MOST_UNFOLDED: usize = 3;

pub struct Findings {
    pub description: String,
    pub comments: Vec<String>,
    pub warnings: Vec<String>,
    pub evaluation: Evaluation,
    pub is_labelled: bool,
    pub overruled: usize,
    pub leaves: BTreeMap<u16, u64>,
    pub ranges: BTreeMap<Stage, (f32, f32)>,
    pub strips: Vec<Strip>,
    pub checked: Option<Checked>,
}

/// What `fit`, `build` or `power` printed.
pub struct Included(Value);

pub struct Contents<'a> {
    pub model: &'a Pipeline,
    pub model_name: String,
    pub records: &'a [(&'a str, &'a Findings)],
    pub failures: &'a Failures,
    /// Or else why there was none.
    pub verification: Result<&'a [(&'a str, &'a Checked)], &'a str>,
    pub included: &'a [Included],
}

fn add_table(page: &mut Page, table: &Table) {
    page.table(table.rows(), |column| table.is_numeric(column));
}

pub fn page(contents: &Contents<'_>) -> String {
    let Contents { model, model_name, records, failures, .. } = contents;
    let mut page = Page::new(&match records {
        [(only, _)] => format!("pulsegate report: {only}"),
        _ => format!("pulsegate report: {}", counted(records.len(), "record")),
    });
    let pooled = Evaluation::pooled(records.iter().map(|(_, findings)| &findings.evaluation));
    let (engine, rules) =
        (if pooled.fixed.is_some() { "fixed point" } else { "float" }, counted(model.model.chain.rules.len(), "rule"));
    page.paragraph(&format!(
        "Model {model_name}, with {rules}, in {engine}, on {:.1} minutes of signal. This is not a medical device, and \
         hardware figures are simulated or modelled.",
        pooled.seconds / 60.0
    ));
    failures.list().iter().for_each(|(record, error)| page.alarm(&format!("Record {record} is left out: {error}")));
    scores(&mut page, records);

    page.heading("Records");
    page.paragraph(
        "N is a normal beat and A an abnormal one: above the filtered ECG as found, and below it as labelled. F is the \
         belief in an R peak from the signal's shape, R from the rhythm, and the output from both. Dots mark the peaks of \
         P waves (green), QRS complexes (blue) and T waves (orange), and upright lines their onsets and offsets.",
    );
    for (index, (name, findings)) in records.iter().enumerate() {
        page.fold(name, index < MOST_UNFOLDED, |page| record(page, findings));
    }

    page.heading("The chain of rules");
    let mut leaves = BTreeMap::new();
    records
        .iter()
        .flat_map(|(_, findings)| &findings.leaves)
        .for_each(|(leaf, count)| *leaves.entry(*leaf).or_default() += count);
    page.figure(&tree::draw(&model.model.chain, &leaves, None), "Each node, with the beats that reached it.");
    let mut features = Table::new(&["feature", "scale", "meaning"]);
    for (feature, scale) in model.model.chain.used_features() {
        features.row([feature.name(), &format!("{scale:.4}"), feature.meaning()]);
    }
    page.fold("The features in these sums", false, |page| add_table(page, &features));

    page.heading("Fixed point");
    match &pooled.fixed {
        Some((_, cost)) => fixed_point(&mut page, records, cost),
        None => page.paragraph("This model has no fixed-point form."),
    }
    verification(&mut page, contents);
    page.heading("Area and energy");
    if contents.included.is_empty() {
        page.paragraph("Not run. Save what fit, build or power prints with --json, and give that file to --include.");
    }
    contents.included.iter().for_each(|included| included.show(&mut page));
    page.finish()
}

fn shown_score(evaluation: &Evaluation) -> Score {
    evaluation.fixed.map_or(evaluation.float, |(scores, _)| scores).whole
}

fn scores(page: &mut Page, records: &[(&str, &Findings)]) {
    page.heading("Accuracy");
    let labelled = || records.iter().filter(|(_, findings)| findings.is_labelled);
    if labelled().next().is_none() {
        return page.paragraph("No record has labels, so nothing is scored.");
    }
    let pooled = Evaluation::pooled(labelled().map(|(_, findings)| &findings.evaluation));
    page.paragraph(&format!(
        "Pooled over {} in {}.",
        counted(pooled.reference_beats, "labelled beat"),
        counted(labelled().count(), "record")
    ));
    add_table(page, &measure_table(&pooled, &measures(&pooled)));
    let mut table = Table::new(&[
        "record",
        "R peaks missed",
        "spurious",
        "abnormal as A",
        "abnormal not as A",
        "others as A",
        "normal as N",
        "F1",
    ]);
    for (name, findings) in labelled() {
        let Score { peaks, abnormal, .. } = shown_score(&findings.evaluation);
        let counts = [
            peaks.false_negatives,
            peaks.false_positives,
            abnormal.true_positives,
            abnormal.false_negatives,
            abnormal.false_positives,
            abnormal.true_negatives,
        ];
        table.row(
            [(*name).to_owned()]
                .into_iter()
                .chain(counts.map(|count| count.to_string()))
                .chain([decimal(abnormal.f1())]),
        );
    }
    add_table(page, &table);
}

fn record(page: &mut Page, findings: &Findings) {
    let beats = |wanted: fn(u16) -> bool| {
        findings.leaves.iter().filter(|(leaf, _)| wanted(**leaf)).map(|(_, count)| count).sum::<u64>()
    };
    page.paragraph(&format!(
        "{} {} found, {} abnormal. The voter overruled the local detector {}.",
        findings.description,
        counted(beats(|_| true) as usize, "beat"),
        beats(|leaf| leaf % 2 == 1),
        counted(findings.overruled, "time")
    ));
    if !findings.comments.is_empty() {
        page.paragraph(&format!("The file says: {}", findings.comments.join(" / ")));
    }
    findings.warnings.iter().for_each(|warning| page.alarm(warning));
    if findings.is_labelled {
        let Counts { true_positives, false_positives, false_negatives, true_negatives } =
            shown_score(&findings.evaluation).abnormal;
        let mut matrix = Table::new(&["confusion matrix", "found as A", "found as N"]);
        matrix.row([
            "labelled abnormal (a missed beat counts as N)".to_owned(),
            true_positives.to_string(),
            false_negatives.to_string(),
        ]);
        matrix.row([
            "labelled normal (or spurious, if found as A)".to_owned(),
            false_positives.to_string(),
            true_negatives.to_string(),
        ]);
        add_table(page, &matrix);
    }
    findings.strips.iter().for_each(|strip| page.figure(&strip.draw(), ""));
    if findings.strips.is_empty() {
        page.paragraph("Only the first records are drawn. Report on this one alone to see it.");
    }
}

fn fixed_point(page: &mut Page, records: &[(&str, &Findings)], cost: &Cost) {
    let range_bar = |stage: Stage| {
        let (format, saturations) = (stage.format()?, cost.stages[stage as usize].1);
        let ranges = records.iter().filter_map(|(_, findings)| findings.ranges.get(&stage).copied());
        let (low, high) = ranges.reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)))?;
        let limit = -format.to_real(format.min());
        let place = |value: f32| (f64::from(value) / limit + 1.0) / 2.0;
        let note =
            format!("{low:.2} to {high:.2} of ±{limit} ({format}); {}", counted(saturations as usize, "saturation"));
        Some(Bar { name: stage.to_string(), span: place(low)..place(high), note, is_alarming: saturations > 0 })
    };
    let error_bar = |stage: Stage| {
        let deviation = cost.stages[stage as usize].0;
        let decibels =
            Some(20.0 * (deviation.rms_signal()? / deviation.rms_error()?).log10()).filter(|db| db.is_finite())?;
        let note = format!("{decibels:.0} dB under the signal");
        Some(Bar { name: stage.to_string(), span: 0.0..1.0 - decibels / ERROR_RANGE_DB, note, is_alarming: false })
    };
    let for_stages =
        |bar: &dyn Fn(Stage) -> Option<Bar>| bars::draw(&Stage::ALL.into_iter().filter_map(bar).collect::<Vec<_>>());
    let caption =
        "Each stage's range within its format. Orange stages saturated; for f and g that counts hidden layers too.";
    page.figure(&for_stages(&range_bar), caption);
    let caption = format!(
        "Each stage's error against float, earlier stages' included, on a track from {ERROR_RANGE_DB} dB under the signal up to it."
    );
    page.figure(&for_stages(&error_bar), &caption);
    page.paragraph(&agreement(cost));
    add_table(page, &stage_table(cost));
}

fn verification(page: &mut Page, contents: &Contents<'_>) {
    page.heading("Verification");
    let checked = match contents.verification {
        Ok(checked) => checked,
        Err(reason) => return page.alarm(&format!("Not run: {reason}.")),
    };
    page.paragraph("The start of each record, through the generated Verilog in Verilator, against the fixed engine at every stage.");
    add_table(page, &verdicts::table(checked));
    let (is_identical, conclusion) = verdicts::conclusion(checked);
    conclusion.lines().for_each(|line| if is_identical { page.paragraph(line) } else { page.alarm(line) });
}

impl Included {
    pub fn read(path: &Path, model: &Pipeline) -> Result<Included> {
        let (shown, advice) = (path.display(), "not the results of fit, build or power with --json");
        let json: Value =
            serde_json::from_str(&files::read_text(path, "results")?).with_context(|| format!("{shown}: {advice}"))?;
        ensure!(json["model_digest"].is_string(), "{shown}: {advice}");
        ensure!(json["model_digest"] == files::model_digest(model), "{shown}: these results are of another model");
        Ok(Included(json))
    }

    fn show(&self, page: &mut Page) {
        let (json, words) = (&self.0, |value: &Value| value.as_str().unwrap_or("iCE40UP5K").to_owned());
        if json["passed"] != true {
            page.alarm("The run below failed its check.");
        }
        if let Some(uses) = json["use"].as_object().or(json["ice40up5k"].as_object()) {
            let bar = |(name, cells): (&String, &Value)| {
                let (used, available) = (cells["used"].as_f64()?, cells["available"].as_f64()?);
                Some(Bar {
                    name: name.replace('_', " "),
                    span: 0.0..used / available.max(1.0),
                    note: format!("{used} of {available}"),
                    is_alarming: false,
                })
            };
            let speed = rounded(json["max_mhz"].as_f64().or(json["ice40up5k"]["max_mhz"].as_f64()), 1);
            let part = json["part"].as_str().unwrap_or("core");
            let caption = format!(
                "The {part} on the {}, placed and routed: up to {speed} MHz by nextpnr's timing model.",
                words(&json["board"])
            );
            return page.figure(&bars::draw(&uses.iter().filter_map(bar).collect::<Vec<_>>()), &caption);
        }
        let targets = [("asic", "ASIC"), ("fpga", "FPGA"), ("mcu", "Cortex-M4")];
        let microwatts = |key: &str| json[key]["compute_uw"].as_f64();
        let most = targets.iter().filter_map(|(key, _)| microwatts(key)).fold(1e-9, f64::max);
        let bar = |(key, name): &(&str, &str)| {
            microwatts(key).map(|uw| Bar {
                name: (*name).to_owned(),
                span: 0.0..uw / most,
                note: format!("{uw:.2} µW"),
                is_alarming: false,
            })
        };
        let caption = format!("Estimated power on record {}. Nothing was measured on silicon.", words(&json["record"]));
        page.figure(&bars::draw(&targets.iter().filter_map(bar).collect::<Vec<_>>()), &caption);
        let mut table = Table::new(&["target", "µW", "nJ a beat", "mm²", "basis"]);
        for (key, name) in targets.into_iter().filter(|(key, _)| microwatts(key).is_some()) {
            let area = ["standard_cell_mm2", "sram_mm2"].iter().map(|part| json[key][part].as_f64()).sum();
            table.row([
                name.to_owned(),
                rounded(microwatts(key), 2),
                rounded(json[key]["nj_per_beat"].as_f64(), 0),
                rounded(area, 3),
                words(&json[key]["basis"]),
            ]);
        }
        add_table(page, &table);
    }
}
