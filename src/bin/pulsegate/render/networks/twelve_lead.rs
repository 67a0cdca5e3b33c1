//! The findings of `diagnose twelve-lead`.

use std::ops::Range;

use pulsegate::diagnose::twelve_lead::{Finding, Fired, Measure, Misfit, NORMAL, Pieces, RARE, confusion_of};
use pulsegate::diagnose::{Confusion, Verdict};
use pulsegate::table::decimal;
use serde_json::{Value, json};

use super::findings::{Shown, by_class, by_name, number, short};
use crate::render::summary::Summary;

fn measures_json(measures: &[Measure]) -> Value {
    by_name(measures.iter().map(|(name, value)| (name, *value)))
}

fn measured(measures: &[Measure]) -> String {
    Vec::from_iter(measures.iter().map(|(name, value)| format!("{name} {}", short(*value)))).join(", ")
}

fn misfit_json(Misfit { line, reason, measures, .. }: &Misfit) -> Value {
    json!({ "line": line, "reason": reason, "measures": measures_json(measures) })
}

fn fired_json(fired: &[Fired]) -> Value {
    let one = |Fired { line, rule, truth, weight, measures, .. }: &Fired| json!({ "line": line, "rule": rule, "truth": number(*truth), "weight": number(*weight), "measures": measures_json(measures) });
    fired.iter().map(one).collect()
}

impl Shown for Finding {
    fn verdict(&self) -> &Verdict {
        &self.verdict
    }

    fn columns(&self) -> Vec<String> {
        let probabilities = self.verdict.classes.iter().map(|class| format!("p_{class}"));
        probabilities.chain(["supporting_lines", "opposing_lines", "no_class_fits"].map(str::to_owned)).collect()
    }

    fn cells(&self) -> Vec<String> {
        let lines = [&self.supporting, &self.opposing]
            .map(|fired| Vec::from_iter(fired.iter().map(|one| one.line.to_string())).join(" "));
        let probabilities = self.probabilities.iter().map(|probability| format!("{probability:.4}"));
        probabilities.chain(lines).chain([self.no_class_fits().to_string()]).collect()
    }

    fn preface(&self) -> &str {
        if self.no_class_fits() && self.verdict.class == NORMAL { "no class fits; the nearest is " } else { "" }
    }

    fn text(&self) -> String {
        let class = self.verdict.class;
        let mut text = format!(", probability {:.2}", self.probabilities[class]);
        text.extend(
            self.of_rules
                .as_ref()
                .map(|of_rules| format!(" (network {:.2}, rules {:.2})", self.of_network[class], of_rules[class])),
        );
        text += if self.no_class_fits() && class != NORMAL { ", but no class fits\n" } else { "\n" };
        if !self.pieces.is_empty() {
            let counted = |Pieces { label, no_class_fits, count, .. }: &Pieces| {
                format!("{count} {label}{}", if *no_class_fits { " with no fit" } else { "" })
            };
            let (pieces, Range { start, end }) =
                (Vec::from_iter(self.pieces.iter().map(counted)).join(", "), &self.span_s);
            text += &format!("  its pieces: {pieces}; this is the one from {start:.0} to {end:.0} s\n");
        }
        for Misfit { line, reason, measures, .. } in &self.misfits {
            let line = line.map_or(String::new(), |line| format!("line {line}: "));
            text +=
                &format!("  no fit         {line}{} ({})\n", reason.replace(char::is_control, " "), measured(measures));
        }
        for (side, fired) in [("for    ", &self.supporting), ("against", &self.opposing)] {
            for Fired { line, rule, truth, weight, measures, .. } in fired {
                text += &format!("  {side} {:5.2}  line {line}: {rule} ({})\n", truth * weight, measured(measures));
            }
        }
        text
    }

    fn json(&self) -> Value {
        let by_class = |values: &Vec<f32>| by_class(&self.verdict, values);
        json!({
            "probabilities": by_class(&self.probabilities), "network": by_class(&self.of_network),
            "rules": self.of_rules.as_ref().map(by_class), "supporting": fired_json(&self.supporting),
            "opposing": fired_json(&self.opposing), "measures": measures_json(&self.measures),
            "no_class_fits": self.no_class_fits(), "misfits": Vec::from_iter(self.misfits.iter().map(misfit_json)),
            "start_s": self.span_s.start, "end_s": self.span_s.end, "pieces": self.pieces,
        })
    }

    fn own_scores(confusion: &Confusion, scored: &[&Finding]) -> Summary {
        let without_rare = |confusion: &Confusion| confusion.mean_f1(|class| class != RARE);
        let (common, rules) =
            (without_rare(confusion), without_rare(&confusion_of(scored, |finding| finding.of_rules.as_ref())));
        let network = rules.and(without_rare(&confusion_of(scored, |finding| Some(&finding.of_network))));
        let mut text = format!("without {}: {}\n", scored[0].verdict.classes[RARE], decimal(common));
        text.extend(rules.map(|_| {
            format!("the same of its network alone: {}, and of its rules alone: {}\n", decimal(network), decimal(rules))
        }));
        let unfit = scored.iter().filter(|finding| finding.no_class_fits()).count();
        text += &format!("no class fits {unfit} of them\n");
        let json = json!({ "mean_f1_without_ste": common, "network_alone": network, "rules_alone": rules, "no_class_fits": unfit });
        Summary { text, json }
    }
}
