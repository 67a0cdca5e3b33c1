use std::io::Write;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use clap::{Args, ValueEnum};
use pulsegate_diagnosis::best;
use pulsegate_diagnosis::score::Confusion;
use pulsegate_diagnosis::twelve_lead::classes::{self, CLASSES, RARE};
use pulsegate_diagnosis::twelve_lead::{Knowledge, Measures, Rule, TwelveLeadModel};
use pulsegate_trainer::deep::Processor;
use pulsegate_trainer::deep::twelve_lead::{Diagnosis, Study, diagnose};
use serde_json::{Value, json};

use super::diagnose::{self, Diagnostician, by_name, number, short};
use super::records;
use crate::commands::Outcome;
use crate::commands::second_stage::models;
use crate::progress;
use crate::table::decimal;

#[derive(Args)]
#[command(mut_arg("lead", |lead| lead.hide(true)))]
pub struct Arguments {
    #[command(flatten)]
    common: diagnose::Arguments,
    /// A knowledge base, in place of the model's own. `pulsegate knowledge` prints that
    #[arg(long, value_name = "FILE")]
    rules: Option<PathBuf>,
    /// Whose codes the classes are printed in
    #[arg(long, default_value = "ptbxl")]
    codes: Codes,
}

#[derive(Clone, Copy, ValueEnum)]
enum Codes {
    /// NORM, AFIB, 1AVB, CLBBB, CRBBB, PAC, PVC, STD_ and STE_
    Ptbxl,
    /// 1 to 9, in that order
    Cpsc,
    /// SNOMED CT
    Snomed,
}

struct Classifier<'a> {
    arguments: &'a Arguments,
    model: TwelveLeadModel,
    processor: Processor,
}

struct Finding {
    diagnosis: Diagnosis,
    measures: Measures,
}

/// A rule whose body is at least partly true.
struct Fired<'a> {
    knowledge: &'a Knowledge,
    rule: &'a Rule,
    truth: f32,
}

impl Fired<'_> {
    /// The names and values of the measures that it tests.
    fn measures(&self, measures: &Measures) -> (Vec<&'static str>, Vec<f32>) {
        let mut places: Vec<usize> =
            self.rule.body.iter().filter_map(|literal| self.knowledge.predicates()[literal.index].measure).collect();
        places.dedup();
        places.into_iter().map(|place| (Measures::names()[place].as_str(), measures.0[place])).unzip()
    }
}

impl Classifier<'_> {
    /// The rules that speak for the diagnosis, and those against it or for another, the weightiest first.
    fn fired(&self, finding: &Finding) -> [Vec<Fired<'_>>; 2] {
        let Some(knowledge) = &self.model.knowledge else { return Default::default() };
        let (class, bodies) = (finding.diagnosis.class, knowledge.bodies(&knowledge.truths(&finding.measures)));
        let all = knowledge.rules().iter().zip(bodies).map(|(rule, truth)| Fired { knowledge, rule, truth });
        let mut fired: Vec<Fired<'_>> = all.filter(|one| one.truth * one.rule.weight > 0.0).collect();
        fired.sort_by(|a, b| (b.truth * b.rule.weight).total_cmp(&(a.truth * a.rule.weight)));
        // That another class is ruled out says little for this one.
        fired.retain(|one| one.rule.head.index == class || !one.rule.head.is_negated);
        let (opposing, supporting) = fired.into_iter().partition(|one| one.rule.opposes(class));
        [supporting, opposing]
    }
}

impl Diagnostician for Classifier<'_> {
    type Finding = Finding;

    fn classes(&self) -> Vec<&str> {
        [CLASSES, classes::CPSC, classes::SNOMED][self.arguments.codes as usize].into()
    }

    fn class_named(&self, label: &str) -> Option<usize> {
        classes::named(label)
    }

    fn examine(&self, _: usize, path: &Path) -> Result<Finding> {
        let study =
            Study::of(&records::leads(path, &self.arguments.common.lead, self.arguments.common.to)?, &self.model)?;
        if study.measures.get("beats") < 2.0 {
            progress::warn(format_args!(
                "{}: it has fewer than two beats, so its diagnosis means little",
                path.display()
            ));
        }
        let diagnosis = diagnose(&self.model, &study, &self.processor).with_context(|| path.display().to_string())?;
        Ok(Finding { diagnosis, measures: study.measures })
    }

    fn class(finding: &Finding) -> usize {
        finding.diagnosis.class
    }

    fn columns(&self) -> Vec<String> {
        let probabilities = self.classes().into_iter().map(|class| format!("p_{class}"));
        probabilities.chain(["supporting_lines", "opposing_lines"].map(str::to_owned)).collect()
    }

    fn cells(&self, finding: &Finding) -> Vec<String> {
        let lines = self
            .fired(finding)
            .map(|fired| Vec::from_iter(fired.iter().map(|one| one.rule.line.to_string())).join(" "));
        finding.diagnosis.probabilities.iter().map(|probability| format!("{probability:.4}")).chain(lines).collect()
    }

    fn text(&self, finding: &Finding) -> String {
        let Diagnosis { class, ref probabilities, ref of_network, ref of_rules, .. } = finding.diagnosis;
        let mut text = format!(", probability {:.2}", probabilities[class]);
        text.extend(
            of_rules
                .as_ref()
                .map(|of_rules| format!(" (network {:.2}, rules {:.2})", of_network[class], of_rules[class])),
        );
        text.push('\n');
        for (side, fired) in ["for    ", "against"].into_iter().zip(self.fired(finding)) {
            for one @ Fired { knowledge, rule, truth } in &fired {
                let (names, values) = one.measures(&finding.measures);
                let measured: Vec<String> =
                    names.into_iter().zip(values).map(|(name, value)| format!("{name} {}", short(value))).collect();
                text += &format!(
                    "  {side} {:5.2}  line {}: {} ({})\n",
                    truth * rule.weight,
                    rule.line,
                    knowledge.in_words(rule),
                    measured.join(", ")
                );
            }
        }
        text
    }

    fn json(&self, finding: &Finding) -> Value {
        let rule = |one: &Fired<'_>| {
            let (names, values) = one.measures(&finding.measures);
            json!({
                "line": one.rule.line,
                "rule": one.knowledge.in_words(one.rule),
                "truth": number(one.truth),
                "weight": number(one.rule.weight),
                "measures": by_name(names, &values),
            })
        };
        let ([supporting, opposing], diagnosis) =
            (self.fired(finding).map(|fired| Vec::from_iter(fired.iter().map(rule))), &finding.diagnosis);
        json!({
            "probabilities": by_name(self.classes(), &diagnosis.probabilities),
            "network": by_name(self.classes(), &diagnosis.of_network),
            "rules": diagnosis.of_rules.as_ref().map(|of_rules| by_name(self.classes(), of_rules)),
            "supporting": supporting,
            "opposing": opposing,
            "measures": by_name(Measures::names().iter().map(String::as_str), &finding.measures.0),
        })
    }

    fn own_scores(&self, confusion: &Confusion, scored: &[(&[usize], &Finding)]) -> (String, Value) {
        let alone = |part: fn(&Diagnosis) -> Option<&Vec<f32>>| {
            let given = scored.iter().filter_map(|&(labels, finding)| Some((labels, best(part(&finding.diagnosis)?))));
            Confusion::new(CLASSES.len(), given).mean_f1(|class| class != RARE)
        };
        let (common, rules) =
            (confusion.mean_f1(|class| class != RARE), alone(|diagnosis| diagnosis.of_rules.as_ref()));
        let network = rules.and(alone(|diagnosis| Some(&diagnosis.of_network)));
        let mut text = format!("without {}: {}\n", self.classes()[RARE], decimal(common));
        text.extend(rules.map(|_| {
            format!("the same of its network alone: {}, and of its rules alone: {}\n", decimal(network), decimal(rules))
        }));
        (text, json!({ "mean_f1_without_ste": common, "network_alone": network, "rules_alone": rules }))
    }
}

pub fn run(arguments: &Arguments, out: &mut impl Write) -> Result<Outcome> {
    let common = &arguments.common;
    common.lead.channel_choices(None)?;
    let mut model = models::twelve_lead(&common.model)?;
    if let Some(path) = &arguments.rules {
        model.knowledge = Some(models::rules(path)?);
        if model.rule_share == 0.0 {
            progress::warn("this model's rules take no part in its decision, so these only explain it");
        }
    }
    common.run(&Classifier { arguments, model, processor: common.processor.open()? }, &common.select()?, out)
}
