//! The knowledge base: fuzzy predicates and weighted Horn rules, as text. `knowledge.txt` explains the syntax.

use std::fmt;

use serde::{Deserialize, Serialize};

use super::classes::CLASSES;
use super::syntax::{self, Conditional, TRUE, quoted, words};
use super::{Edition, Exception, Limits};

/// With these limits a class's penalty fits 32 bits in fixed point.
pub const MOST_WEIGHT: f32 = 63.0;
const MOST_RULES: usize = 1000;
const MOST_PREDICATES: usize = 256;

/// A fuzzy statement about one measure, such as `wide_qrs: qrs_ms > 120 +- 10`. Its numbers are in the measure's unit.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Predicate {
    /// What the rules call it, in lower case.
    pub name: String,
    /// Its place in [`Measures::names`](super::Measures::names). `true` has none.
    pub measure: Option<usize>,
    /// Whether it is true above its threshold, and not below.
    pub is_above: bool,
    /// Where it is half true.
    pub threshold: f32,
    /// How far from that it is wholly true or false.
    pub tolerance: f32,
}

/// A predicate or a class, or its negation.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Literal {
    /// Of a predicate, or in a rule's head of a class.
    pub index: usize,
    /// Whether `not` stands before it.
    pub is_negated: bool,
}

/// A weighted statement that some predicates together speak for or against a class.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Rule {
    /// The line of the text that it stands on, counted from 1.
    pub line: usize,
    /// The predicates after `if`, all of which must hold.
    pub body: Vec<Literal>,
    /// The class after `then`.
    pub head: Literal,
    /// The penalty, from 0 to 63, of a class that breaks the rule when its body is wholly true.
    pub weight: f32,
    /// Whether training leaves it out, so that it holds whatever the labels say.
    pub is_fixed: bool,
}

/// Why a text is no knowledge base.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("line {line}: {problem}")]
pub struct Mistake {
    /// The line at fault, counted from 1.
    pub line: usize,
    /// What is wrong with it, in words for its author.
    pub problem: String,
}

/// A valid set of predicates and rules. It is stored as its text, so that its comments are kept.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(into = "String", try_from = "String")]
pub struct Knowledge {
    lines: Vec<String>,
    predicates: Vec<Predicate>,
    rules: Vec<Rule>,
    exceptions: Vec<Exception>,
    limits: Vec<Limits>,
    edition: Edition,
}

impl Knowledge {
    /// The rules that training starts from.
    pub fn starting() -> Knowledge {
        Knowledge::parse(include_str!("../../knowledge.txt")).expect("the shipped rules are valid")
    }

    /// Those of releases that had only the first edition of the measures. Their checkpoints go on with them.
    pub fn starting_in_first_edition() -> Knowledge {
        Knowledge::parse(include_str!("../../knowledge-v1.txt")).expect("the shipped rules are valid")
    }

    /// Reads a knowledge base of at least one rule, or reports a mistake with its line.
    pub fn parse(text: &str) -> Result<Knowledge, Mistake> {
        let lines: Vec<String> = text.replace("\r\n", "\n").split_terminator(['\n', '\r']).map(str::to_owned).collect();
        let always = Predicate { name: TRUE.to_owned(), measure: None, is_above: true, threshold: 0.0, tolerance: 0.0 };
        let (mut predicates, mut unread, mut limits, mut edition) = (vec![always], Vec::new(), Vec::new(), None);
        for (line, words) in (1..).zip(lines.iter().map(|line| words(line))) {
            let refuse = |problem: String| Mistake { line, problem };
            match &words.iter().map(String::as_str).collect::<Vec<_>>()[..] {
                [] => {}
                ["version", version] => {
                    let stated = match *version {
                        "1" => Edition::First,
                        "2" => Edition::Second,
                        _ => {
                            return Err(refuse(format!(
                                "this pulsegate reads versions 1 and 2, and not {}",
                                quoted(version)
                            )));
                        }
                    };
                    if *edition.get_or_insert(stated) != stated {
                        return Err(refuse("an earlier line gives another version".to_owned()));
                    }
                }
                ["if", ..] if unread.len() == MOST_RULES => {
                    return Err(refuse(format!("there can be at most {MOST_RULES} rules")));
                }
                ["if", ..] => unread.push((line, words)),
                [name, ":", ..] if *name != TRUE && predicates.iter().any(|known| known.name == *name) => {
                    return Err(refuse(format!("an earlier line defines {} too", quoted(name))));
                }
                [_, ":", ..] if predicates.len() == MOST_PREDICATES => {
                    return Err(refuse(format!("there can be at most {} predicates", MOST_PREDICATES - 1)));
                }
                words @ [_, ":", ..] => predicates.push(syntax::predicate(words).map_err(refuse)?),
                words @ [_, "has", ..] => limits.push(syntax::limits(line, words).map_err(refuse)?),
                _ => {
                    return Err(refuse(
                        "this is not a predicate (`name: ...`), a rule (`if ... then ...`), limits (`CLASS has ...`) or a comment (`# ...`)"
                            .to_owned(),
                    ));
                }
            }
        }
        let (mut rules, mut exceptions) = (Vec::new(), Vec::new());
        for (line, words) in unread {
            let words = Vec::from_iter(words[1..].iter().map(String::as_str));
            match syntax::conditional((line, &lines[line - 1]), &words, &predicates) {
                Ok(Conditional::Rule(rule)) => rules.push(rule),
                Ok(Conditional::Exception(exception)) => exceptions.push(exception),
                Err(problem) => return Err(Mistake { line, problem }),
            }
        }
        if rules.is_empty() {
            return Err(Mistake { line: lines.len().max(1), problem: "the file ends without a rule".to_owned() });
        }
        Ok(Knowledge { lines, predicates, rules, exceptions, limits, edition: edition.unwrap_or(Edition::First) })
    }

    /// That of the measures which its thresholds were set for: its `version`, or else the first.
    pub fn edition(&self) -> Edition {
        self.edition
    }

    /// Whether any rule's weight is fixed.
    pub fn has_fixed_rules(&self) -> bool {
        self.rules.iter().any(|rule| rule.is_fixed)
    }

    /// The exceptions, in the order of their lines.
    pub fn exceptions(&self) -> &[Exception] {
        &self.exceptions
    }

    /// The limits, in the order of their lines.
    pub fn limits(&self) -> &[Limits] {
        &self.limits
    }

    /// The predicate `true`, and then the others in the order of their lines.
    pub fn predicates(&self) -> &[Predicate] {
        &self.predicates
    }

    /// The rules, in the order of their lines.
    pub fn rules(&self) -> &[Rule] {
        &self.rules
    }

    /// A rule as it is written, without its weight.
    pub fn in_words(&self, rule: &Rule) -> String {
        let word = |literal: Literal, name: &str| format!("{}{name}", if literal.is_negated { "not " } else { "" });
        let body: Vec<String> =
            rule.body.iter().map(|&literal| word(literal, &self.predicates[literal.index].name)).collect();
        format!("if {} then {}", body.join(" and "), word(rule.head, CLASSES[rule.head.index]))
    }

    /// The same text with these weights, one for each rule, rounded as they are written.
    pub fn with_weights(&self, weights: &[f32]) -> Knowledge {
        self.rewritten(self.rules.iter().zip(weights).map(|(rule, weight)| {
            let weight = if weight.is_nan() { 0.0 } else { weight.clamp(0.0, MOST_WEIGHT) };
            (
                rule.line,
                format!("{} weight {weight:.2}{}", self.in_words(rule), if rule.is_fixed { " fixed" } else { "" }),
            )
        }))
    }

    /// With these valid lines in place of those of their numbers, whose comments stay.
    pub(super) fn rewritten(&self, changes: impl IntoIterator<Item = (usize, String)>) -> Knowledge {
        let mut lines = self.lines.clone();
        for (line, text) in changes {
            let line = &mut lines[line - 1];
            *line = text + &line.find('#').map_or(String::new(), |start| format!("  {}", &line[start..]));
        }
        Knowledge::parse(&(lines.join("\n") + "\n")).expect("only numbers changed")
    }
}

impl fmt::Display for Knowledge {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.lines.iter().try_for_each(|line| writeln!(f, "{line}"))
    }
}

impl From<Knowledge> for String {
    fn from(knowledge: Knowledge) -> String {
        knowledge.to_string()
    }
}

impl TryFrom<String> for Knowledge {
    type Error = String;

    fn try_from(text: String) -> Result<Knowledge, String> {
        Knowledge::parse(&text).map_err(|mistake| format!("in its rules, {mistake}"))
    }
}
