//! The lines of a knowledge base, each from its words.

use super::classes::{self, CLASSES};
use super::knowledge::MOST_WEIGHT;
use super::{Exception, Limits, Literal, Measures, Predicate, Rule};

const MOST_CONDITIONS: usize = 16;
/// The first predicate, which needs no definition.
pub const TRUE: &str = "true";
const KEYWORDS: [&str; 8] = ["if", "and", "or", "not", "then", "weight", "version", TRUE];

pub fn words(line: &str) -> Vec<String> {
    let code = line.split('#').next().unwrap_or_default().to_lowercase();
    // Word processors put in their own signs.
    let spellings = [
        ("\u{2212}", "-"),
        ("\u{2013}", "-"),
        ("+/-", "±"),
        ("+-", "±"),
        (">=", ">"),
        ("<=", "<"),
        ("≥", ">"),
        ("≤", "<"),
    ];
    let plain = spellings.iter().fold(code, |code, (from, to)| code.replace(from, to));
    let spaced = [":", "<", ">", "±"].iter().fold(plain, |code, sign| code.replace(sign, &format!(" {sign} ")));
    spaced
        .split(|c: char| c.is_whitespace() || "\u{feff}\x1a".contains(c))
        .filter(|word| !word.is_empty())
        .map(str::to_owned)
        .collect()
}

pub fn quoted(word: &str) -> String {
    format!("'{:.40}'", word.escape_debug().to_string())
}

fn number(word: &str) -> Result<f32, String> {
    word.parse()
        .ok()
        .filter(|value: &f32| value.abs() < 1e9)
        .ok_or_else(|| format!("{} is not a number such as 0.05", quoted(word)))
}

fn measure_named(name: &str) -> Result<usize, String> {
    let advice = "`pulsegate knowledge --measures` lists them";
    Measures::place(name).ok_or_else(|| format!("there is no measure {}; {advice}", quoted(name)))
}

fn class_named(name: &str) -> Result<usize, String> {
    classes::named(name).ok_or_else(|| format!("{} is not one of the classes {}", quoted(name), CLASSES.join(", ")))
}

pub fn predicate(words: &[&str]) -> Result<Predicate, String> {
    let (name, measure, sign, threshold, tolerance) = match *words {
        [name, ":", measure, sign @ ("<" | ">"), threshold] => (name, measure, sign, threshold, "0"),
        [name, ":", measure, sign @ ("<" | ">"), threshold, "±", tolerance] => {
            (name, measure, sign, threshold, tolerance)
        }
        _ => return Err("a predicate looks like `wide_qrs: qrs_ms > 120 +- 10`".to_owned()),
    };
    if KEYWORDS.contains(&name) || !name.chars().all(|c| c.is_alphanumeric() || c == '_') {
        return Err(format!(
            "{} cannot name a predicate; use letters, digits and _, and no word of the rules",
            quoted(name)
        ));
    }
    let place = measure_named(measure)?;
    let tolerance =
        Some(number(tolerance)?).filter(|&tolerance| tolerance >= 0.0).ok_or("a tolerance cannot be negative")?;
    Ok(Predicate {
        name: name.to_owned(),
        measure: Some(place),
        is_above: sign == ">",
        threshold: number(threshold)?,
        tolerance,
    })
}

const RULE_FORM: &str = "a rule looks like `if wide_qrs and not deep_s then CLBBB weight 2`";

fn literal(words: &[&str], find: impl Fn(&str) -> Result<usize, String>) -> Result<Literal, String> {
    match *words {
        ["not", name] => Ok(Literal { index: find(name)?, is_negated: true }),
        [name] if name != "not" => Ok(Literal { index: find(name)?, is_negated: false }),
        _ => Err(RULE_FORM.to_owned()),
    }
}

fn body(words: &[&str], predicates: &[Predicate]) -> Result<Vec<Literal>, String> {
    let predicate = |name: &str| {
        let place = predicates.iter().position(|known| known.name == name);
        place.ok_or_else(|| format!("no line defines the predicate {}", quoted(name)))
    };
    if words.contains(&"or") {
        return Err("a rule cannot have `or`; write one rule for each case".to_owned());
    }
    let body: Vec<Literal> =
        words.split(|&word| word == "and").map(|words| literal(words, predicate)).collect::<Result<_, _>>()?;
    if body.len() > MOST_CONDITIONS {
        return Err(format!("a rule can have at most {MOST_CONDITIONS} conditions"));
    }
    Ok(body)
}

/// What a line that starts with `if` is.
pub enum Conditional {
    Rule(Rule),
    Exception(Exception),
}

/// From a line's number and its text, and the words after `if`.
pub fn conditional(
    (line, text): (usize, &str),
    words: &[&str],
    predicates: &[Predicate],
) -> Result<Conditional, String> {
    let (conditions, rest) = words.split_at(words.iter().position(|&word| word == "then").ok_or(RULE_FORM)?);
    let body = body(conditions, predicates)?;
    let (rest, is_fixed) = rest.strip_suffix(&["fixed"]).map_or((rest, false), |rest| (rest, true));
    let (head, weight) = match &rest[1..] {
        ["unlike", rest @ ..] => return exception((line, text), body, rest).map(Conditional::Exception),
        head if head.contains(&"or") => return Err("a rule cannot have `or`; write one rule for each case".to_owned()),
        [head @ .., "weight", weight] => (head, number(weight)?),
        head => (head, 1.0),
    };
    if !(0.0..=MOST_WEIGHT).contains(&weight) {
        return Err(format!("a weight must be from 0 to {MOST_WEIGHT}; to oppose a class, write `then not`"));
    }
    Ok(Conditional::Rule(Rule { line, body, head: literal(head, class_named)?, weight, is_fixed }))
}

/// From the words after `unlike`.
fn exception((line, text): (usize, &str), body: Vec<Literal>, words: &[&str]) -> Result<Exception, String> {
    const FORM: &str = "an exception looks like `if q_ii and q_avf then unlike NORM STD_: Q waves of an infarct`";
    let reason = text.split('#').next().and_then(|code| code.split_once(':')).map(|(_, reason)| reason.trim());
    let reason = reason.filter(|reason| !reason.is_empty()).ok_or(FORM)?.to_owned();
    let names = words.iter().take_while(|&&word| word != ":").flat_map(|word| word.split(','));
    let classes = match &Vec::from_iter(names.filter(|name| !name.is_empty()))[..] {
        [] => return Err(FORM.to_owned()),
        ["all"] => (0..CLASSES.len()).collect(),
        names => names.iter().map(|name| class_named(name)).collect::<Result<_, _>>()?,
    };
    Ok(Exception { line, body, classes, reason })
}

pub fn limits(line: usize, words: &[&str]) -> Result<Limits, String> {
    let bound = |word: Option<&str>, open: f32| word.map_or(Ok(open), number);
    let (class, measure, least, most) = match *words {
        [class, "has", measure, "from", least, "to", most] => (class, measure, Some(least), Some(most)),
        [class, "has", measure, "from", least] => (class, measure, Some(least), None),
        [class, "has", measure, "up", "to", most] => (class, measure, None, Some(most)),
        _ => {
            return Err(
                "limits look like `NORM has qrs_ms from 60 to 120`, `... from 60` or `... up to 120`".to_owned()
            );
        }
    };
    let range = bound(least, f32::NEG_INFINITY)?..=bound(most, f32::INFINITY)?;
    if range.is_empty() {
        return Err("the lower limit must come first".to_owned());
    }
    Ok(Limits { line, class: class_named(class)?, measure: measure_named(measure)?, range })
}
