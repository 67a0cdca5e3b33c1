//! One column of a table as a lead.

use std::path::{Path, PathBuf};

use super::Table;
use super::cells::{Notation, is_blank, is_missing, split};
use super::clock::{Clock, is_index, is_time};
use super::lines::Lines;
use crate::samples::{Lead, Samples, find_lead, is_ecg, is_mlii, list_leads, words};
use crate::{Error, Units};

const BLOCK_ROWS: usize = 4096;
/// Lines of text after the last row that count as a footer, and not as damage.
const MOST_FOOTER_LINES: usize = 20;
const MOST_COMMENTS: usize = 20;

#[derive(Clone)]
struct Layout {
    path: PathBuf,
    stored: PathBuf,
    separator: char,
    first_line: usize,
    width: usize,
    column: usize,
    notation: Notation,
    clock: Option<Clock>,
}

/// Reads `stored`, and calls it `path`. With `has_rate`, a column of times that makes no sense is passed over.
pub fn open(path: &Path, stored: &Path, choice: Option<&str>, has_rate: bool) -> Result<Lead, Error> {
    let table = Table::read(Lines::open(path, stored)?)?;
    let width = table.headings.len();
    let is_named = |column: usize| is_time(&table.words(column)) || is_index(&table.words(column));
    let clock_in =
        |column| Clock::new(&table, column).filter(|clock| width > 1 && (is_named(column) || clock.is_even()));
    let clocks: Vec<Clock> = (0..width).filter_map(clock_in).collect();
    let is_lead = |&column: &usize| {
        let is_numeric =
            2 * table.cells(column).filter(|cell| Notation::is_number(cell)).count() > table.cells(column).count();
        let is_empty = table.cells(column).next().is_none() && !table.name(column).is_empty();
        let is_clock = clocks.iter().any(|clock| clock.column == column) || is_time(&table.words(column));
        width == 1 || ((is_numeric || is_empty) && !is_clock)
    };
    let columns: Vec<usize> = (0..width).filter(is_lead).collect();
    let column = choose_column(&table, &columns, choice).map_err(|problem| Error::file(path, problem))?;

    let clock = clocks.iter().find(|clock| clock.gives_rate()).or(clocks.first()).cloned();
    let (separator, first_line, notation) = (table.separator, table.first_line, table.notation(column));
    let mut layout = Layout {
        path: path.to_owned(),
        stored: stored.to_owned(),
        separator,
        first_line,
        width,
        column,
        notation,
        clock,
    };
    let mut rate = stated_rate(&table.preamble).ok_or("it has no column of times");
    if layout.clock.is_some() {
        match Reader::open(layout.clone(), 1.0)?.run_clock() {
            Ok(clock) => (rate, layout.clock) = (clock.rate().or_else(|why| rate.or(Err(why))), Some(clock.rewound())),
            Err(_) if has_rate || !layout.clock.iter().any(Clock::gives_rate) => layout.clock = None,
            Err(error) => return Err(error),
        }
    }
    let units = stated_units(&table, column);
    let stated = units.millivolts().unwrap_or(1.0);
    let titles = table.preamble.iter().filter(|line| line.chars().any(char::is_alphanumeric)).take(MOST_COMMENTS);
    Ok(Lead {
        name: table.name(column),
        siblings: columns.iter().map(|&column| table.name(column)).collect(),
        rate: rate.map_err(|why| format!("the sample rate is not known, as {why}; give it with --fs")),
        samples_per_tick: 1,
        units: Some(units),
        units_name: units.to_string(),
        comments: titles.cloned().collect(),
        warnings: Vec::new(),
        open: std::sync::Arc::new(move |unit| Ok(Box::new(Reader::open(layout.clone(), unit.unwrap_or(stated))?))),
    })
}

fn choose_column(table: &Table, columns: &[usize], choice: Option<&str>) -> Result<usize, String> {
    let headings: Vec<String> = columns.iter().map(|&column| table.name(column)).collect();
    let names: Vec<&str> = headings.iter().map(String::as_str).collect();
    let only = |test: &dyn Fn(&str) -> bool| {
        let mut passing = (0..names.len()).filter(|&n| test(names[n]));
        passing.next().filter(|_| passing.next().is_none())
    };
    let is_marker = |name: &str| {
        is_index(&words(name)) || words(name).iter().any(|word| ["label", "marker", "event"].contains(&word.as_str()))
    };
    let index = match choice {
        _ if names.is_empty() => return Err("it has no column of samples".to_owned()),
        _ if table.rows.len() == 1 && names.len() > 16 => {
            return Err("it has one long row; put each sample in a row of its own".to_owned());
        }
        Some(choice) => find_lead(&names, choice)?,
        None => only(&|_| true).or(only(&is_mlii)).or(only(&is_ecg)).or(only(&|name| !is_marker(name))).ok_or_else(
            || format!("several columns could be the ECG; choose one with --lead from {}", list_leads(&names)),
        )?,
    };
    Ok(columns[index])
}

/// From the column's headings, such as `ECG (mV)`, or a title such as `Unit: µV`.
fn stated_units(table: &Table, column: usize) -> Units {
    let voltage = |word: &String| Units::named(word).filter(|&units| units != Units::Counts);
    let mut heading = table.words(column);
    // `m V` is one unit.
    heading.dedup_by(|later, earlier| {
        let is_split = later == "v" && earlier.chars().count() == 1;
        earlier.extend(is_split.then_some('v'));
        is_split
    });
    // A lone `V` names a chest lead, unless it stands in brackets or under a name.
    let is_lone_v = heading.last().is_some_and(|word| word == "v")
        && !table.name(column).ends_with([')', ']'])
        && (heading.len() == 1 || heading[heading.len() - 2] == "lead");
    let titled = || {
        let titles = table.preamble.iter().map(|line| words(line));
        titles
            .filter(|words| words.iter().any(|word| word.starts_with("unit")))
            .find_map(|words| words.last().and_then(voltage))
    };
    heading.iter().rev().skip(usize::from(is_lone_v)).find_map(voltage).or_else(titled).unwrap_or(Units::Counts)
}

/// From a title such as `Sample Rate,512 hertz` or `# fs = 250`.
pub(super) fn stated_rate(preamble: &[String]) -> Option<f64> {
    preamble.iter().find_map(|line| {
        let line = line.to_lowercase().replace(['_', '"'], " ");
        let names = [
            "sample rate",
            "sampling rate",
            "samplerate",
            "sampling frequency",
            "sample frequency",
            "fs=",
            "fs =",
            "fs:",
        ];
        let rest = names.iter().find_map(|name| Some(line.split_once(name)?.1))?;
        let (before, rest) = rest.split_at(rest.find(|c: char| c.is_ascii_digit())?);
        let (digits, after) =
            rest.split_at(rest.find(|c: char| !c.is_ascii_digit() && !".,".contains(c)).unwrap_or(rest.len()));
        let factor =
            match [words(before), words(after).into_iter().take(1).collect()].concat().first().map(String::as_str) {
                None | Some("hz" | "hertz" | "sps" | "samples") => 1.0,
                Some("khz") => 1e3,
                Some(_) => return None,
            };
        Some(Notation::Either.number(digits.trim_end_matches([',', '.']))? * factor)
    })
}

struct Reader {
    layout: Layout,
    unit: f64,
    lines: Lines,
    /// The row after a jump of the clock, which starts the next block.
    waiting: Option<(u64, f32)>,
    /// What was wrong with the first line that is no row, and how many such there were.
    footer: Option<(Error, usize)>,
}

impl Reader {
    fn open(layout: Layout, unit: f64) -> Result<Reader, Error> {
        let mut lines = Lines::open(&layout.path, &layout.stored)?;
        while lines.number + 1 < layout.first_line && lines.advance()? {}
        Ok(Reader { layout, unit, lines, waiting: None, footer: None })
    }

    fn run_clock(mut self) -> Result<Clock, Error> {
        while self.next_row()?.is_some() {}
        Ok(self.layout.clock.expect("it is run only with a clock"))
    }

    /// The latest line's time, if there is a clock, and its value.
    fn parse(&self) -> Result<(Option<f64>, f32), String> {
        let Layout { separator, width, column, notation, clock, .. } = &self.layout;
        let cells = split(self.lines.text(), *separator);
        // A decimal comma or a lost line end would shift the columns.
        if cells.len() <= *column
            || cells.iter().skip(*width).any(|cell| Notation::is_number(cell))
            || (*separator == ' ' && cells.len() < *width)
        {
            return Err(format!("this row has {} columns, but those before it have {width}", cells.len()));
        }
        let invalid = |cell: &str, what: &str| format!("'{:.40}' is not a {what}", cell.escape_debug().to_string());
        let time = clock.as_ref().map(|clock| {
            let cell = cells.get(clock.column).map_or("", |cell| cell);
            clock.read(cell).ok_or_else(|| invalid(cell, "time"))
        });
        let cell = &cells[*column];
        let value = notation.number(cell).or_else(|| is_missing(cell).then_some(f64::NAN));
        Ok((time.transpose()?, (value.ok_or_else(|| invalid(cell, "number like those before it"))? * self.unit) as f32))
    }

    /// The next row's value, after the number of rows missing before it.
    fn next_row(&mut self) -> Result<Option<(u64, f32)>, Error> {
        while self.lines.advance()? {
            if is_blank(self.lines.text()) {
                continue;
            }
            match (self.parse(), self.footer.take()) {
                (Ok(_), Some((damage, _))) | (Err(_), Some((damage, MOST_FOOTER_LINES..))) => return Err(damage),
                (Err(_), Some((damage, count))) => self.footer = Some((damage, count + 1)),
                (Err(problem), None) => self.footer = Some((self.lines.refuse(problem), 1)),
                (Ok((time, value)), None) => {
                    let missing =
                        self.layout.clock.as_mut().zip(time).map_or(Ok(0), |(clock, time)| clock.advance(time));
                    let advice = |problem| {
                        self.lines.refuse(format!("{problem}; split the file, or give --fs to pass over the times"))
                    };
                    return Ok(Some((missing.map_err(advice)?, value)));
                }
            }
        }
        Ok(None)
    }
}

impl Samples for Reader {
    fn next(&mut self, values: &mut Vec<f32>) -> Result<Option<u64>, Error> {
        let first = match self.waiting.take() {
            None => self.next_row()?,
            waiting => waiting,
        };
        let Some((missing, value)) = first else { return Ok(None) };
        values.push(value);
        for _ in 1..BLOCK_ROWS {
            match self.next_row()? {
                Some((0, value)) => values.push(value),
                after_jump => {
                    self.waiting = after_jump;
                    break;
                }
            }
        }
        Ok(Some(missing))
    }

    fn warnings(&self) -> Vec<String> {
        self.footer.iter().map(|(problem, _)| format!("{problem}; the table is taken to end here")).collect()
    }
}
