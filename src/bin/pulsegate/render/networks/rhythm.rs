//! The findings of `diagnose rhythm`.

use pulsegate::diagnose::rhythm::{Finding, NOISY, Segment, attribute_errors, challenge_score, meaning};
use pulsegate::diagnose::{Confusion, Verdict};
use pulsegate::table::{Table, counted, decimal};
use serde_json::{Map, Value, json};

use super::findings::{Shown, by_class, by_name, number, short};
use crate::render::summary::Summary;

/// The table shows no more of the chosen segments.
const MOST_SHOWN: usize = 15;

fn names(finding: &Finding) -> impl Iterator<Item = &String> {
    finding.attributes.iter().map(|attribute| &attribute.name)
}

impl Shown for Finding {
    fn verdict(&self) -> &Verdict {
        &self.verdict
    }

    fn columns(&self) -> Vec<String> {
        ["segments_s".to_owned()].into_iter().chain(names(self).cloned()).collect()
    }

    fn cells(&self) -> Vec<String> {
        let spans =
            Vec::from_iter(self.segments.iter().map(|segment| format!("{}-{}", segment.start_s, segment.end_s)));
        [spans.join(" ")].into_iter().chain(self.attributes.iter().map(|attribute| short(attribute.estimate))).collect()
    }

    fn text(&self) -> String {
        let mut segments = Table::new(&["from_s", "to_s", "label", "probability", "margin"]);
        for segment in self.segments.iter().take(MOST_SHOWN) {
            let class = segment.class();
            let [probability, margin] =
                [segment.probabilities[class], segment.margin()].map(|value| format!("{value:.3}"));
            segments.row([
                short(segment.start_s),
                short(segment.end_s),
                self.verdict.classes[class].clone(),
                probability,
                margin,
            ]);
        }
        let source = if self.is_model_labelled { "attribute (model-labelled)" } else { "attribute" };
        let mut attributes = Table::new(&[source, "estimate", "training mean"]);
        for attribute in &self.attributes {
            attributes.row([attribute.name.clone(), short(attribute.estimate), short(attribute.training_mean)]);
        }
        let by_class = self.verdict.classes.iter().zip(&self.segments_by_class).filter(|(_, count)| **count > 0);
        let by_class = Vec::from_iter(by_class.map(|(class, count)| format!("{count} {}", class.escape_debug())));
        // The few segments that vote may not show that a record changes.
        let mixed =
            if by_class.len() > 1 { format!("its segments differ: {}\n", by_class.join(", ")) } else { String::new() };
        let tables = mixed
            + &segments.to_string()
            + &if self.attributes.is_empty() { String::new() } else { attributes.to_string() };
        format!(
            "{}, by {} of {}\n{}",
            meaning(&self.verdict.classes, self.verdict.class).map_or(String::new(), |words| format!(" ({words})")),
            self.segments.len(),
            counted(self.segment_count, "segment"),
            tables.lines().map(|line| format!("  {line}\n")).collect::<String>()
        )
    }

    fn json(&self) -> Value {
        let segment = |segment: &Segment| {
            json!({
                "start_s": number(segment.start_s), "end_s": number(segment.end_s), "label": self.verdict.classes.get(segment.class()),
                "probabilities": by_class(&self.verdict, &segment.probabilities),
                "attributes": by_name(names(self).zip(segment.attributes.iter().copied())),
            })
        };
        json!({
            "segment_count": self.segment_count, "segments": Vec::from_iter(self.segments.iter().map(segment)),
            "attributes": by_name(self.attributes.iter().map(|attribute| (&attribute.name, attribute.estimate))),
            "segments_by_class": Map::from_iter(self.verdict.classes.iter().cloned().zip(self.segments_by_class.iter().map(|&count| json!(count)))),
        })
    }

    fn own_scores(confusion: &Confusion, scored: &[&Finding]) -> Summary {
        let challenge = challenge_score(&scored[0].verdict.classes, confusion);
        let mut text = challenge
            .map_or(String::new(), |_| format!("the challenge's score, without {NOISY}: {}\n", decimal(challenge)));
        let (mut table, mut errors) =
            (Table::new(&["attribute", "mean absolute error", "that of a constant"]), Map::new());
        for (index, name) in names(scored[0]).enumerate() {
            let [error, floor] = attribute_errors(scored, index);
            table.row([name.clone(), short(error), short(floor)]);
            errors.insert(name.clone(), json!({ "error": number(error), "constant_error": number(floor) }));
        }
        text.extend((!errors.is_empty()).then(|| format!("\n{table}")));
        Summary { text, json: json!({ "challenge_score": challenge, "attributes": errors }) }
    }
}
