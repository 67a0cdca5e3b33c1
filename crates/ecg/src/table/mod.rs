//! Tables of text as devices and spreadsheets write them: signals, beat labels, and lists.
//!
//! [`lines`] decodes, [`cells`] splits and reads numbers, and [`Table`] finds the separator, the headings and
//! where the data starts. [`signal`] and [`labels`] say what the columns mean.

mod cells;
mod clock;
pub mod labels;
mod lines;
pub mod signal;

use std::borrow::Cow;
use std::path::Path;

use crate::Error;
use crate::samples::{is_ecg, words};
use cells::{BLANKS, Notation, is_blank, is_missing, is_value, split};
use lines::Lines;
pub use lines::{MOST_LINE_BYTES, too_long};

/// The layout is found from the first lines, up to this many lines and bytes.
const SAMPLE_LINES: usize = 4096;
const SAMPLE_BYTES: usize = 4 << 20;
/// In order of preference. A comma comes late, since it may be a decimal mark.
const SEPARATORS: [char; 5] = ['\t', ';', '|', ',', BLANKS];
/// A separator that no line holds, for a single column.
const NO_SEPARATOR: char = '\0';

type Row = Vec<String>;

struct Table {
    separator: char,
    /// Every line before the data.
    preamble: Vec<String>,
    /// For each column its headings, the topmost first.
    headings: Vec<Vec<String>>,
    first_line: usize,
    /// The first rows of data.
    rows: Vec<Row>,
}

fn cells_of(line: &str, separator: char) -> Row {
    split(line, separator).into_iter().map(Cow::into_owned).collect()
}

fn first_lines(mut lines: Lines) -> Result<Vec<String>, Error> {
    let (mut texts, mut bytes) = (Vec::new(), 0);
    while texts.len() < SAMPLE_LINES && bytes < SAMPLE_BYTES && lines.advance()? {
        bytes += lines.text().len();
        texts.push(lines.text().to_owned());
    }
    Ok(texts)
}

/// The lines that are surely data, if any are: the later half of those that hold something.
fn later_lines(lines: &[String]) -> Vec<&str> {
    let filled: Vec<&str> = lines.iter().map(String::as_str).filter(|line| !is_blank(line)).collect();
    filled[filled.len() / 2..].iter().copied().take(256).collect()
}

/// Whether lines such as `-0,125` are one number, and not two.
fn has_decimal_commas(lines: &[&str]) -> bool {
    let pairs = || lines.iter().filter_map(|line| line.trim().split_once(','));
    let is_padded =
        |(whole, fraction): (&str, &str)| whole == "-0" || (fraction.len() > 1 && fraction.starts_with('0'));
    let numbers =
        lines.iter().filter(|line| is_missing(line.trim()) || Notation::Decimal(',').number(line.trim()).is_some());
    10 * numbers.count() >= 9 * lines.len()
        && (pairs().any(is_padded) || lines.iter().any(|line| line.trim().parse::<i64>().is_ok()))
}

fn find_separator(lines: &[&str]) -> char {
    let splits_well = |&separator: &char| {
        let is_row = |cells: Vec<Cow<'_, str>>| cells.len() > 1 && cells.iter().any(|cell| is_value(cell));
        // In `0,004 1,5` the commas leave a cell that is neither a value nor a word.
        let is_torn = |cell: &Cow<'_, str>| {
            cell.split_whitespace().count() == 2 && cell.split_whitespace().all(Notation::is_number)
        };
        let rows = lines
            .iter()
            .map(|line| split(line, separator))
            .filter(|cells| separator != ',' || !cells.iter().any(is_torn));
        2 * rows.map(is_row).filter(|&is_row| is_row).count() > lines.len()
            && !(separator == ',' && has_decimal_commas(lines))
    };
    SEPARATORS.into_iter().find(splits_well).unwrap_or(NO_SEPARATOR)
}

/// Whether a row names a time, a lead or a unit, and holds no value.
fn is_heading(row: &Row) -> bool {
    let is_known = |cell: &String| {
        let words = words(cell);
        let has_unit = words.iter().any(|word| crate::Units::named(word).is_some());
        clock::is_time(&words) || clock::is_index(&words) || is_ecg(cell) || has_unit
    };
    row.iter().any(is_known) && !row.iter().any(|cell| is_value(cell))
}

/// The index of the line at which the data starts. `full_row` gives a line's cells, if it has one for each column.
fn first_row(
    lines: &[String],
    is_data: impl Fn(&str) -> bool,
    full_row: impl Fn(&str) -> Option<Row>,
) -> Option<usize> {
    /// A title may hold this many lines that look like data, such as a date.
    const MOST_DECOYS: usize = 3;
    let filled: Vec<usize> = (0..lines.len()).filter(|&n| !is_blank(&lines[n])).collect();
    let row = |place: usize| full_row(&lines[*filled.get(place)?]);
    let is_heading_at = |place: usize| row(place).is_some_and(|row| is_heading(&row));
    // A row of dashes under the headings stands for units.
    let starts_data = |place: &usize| {
        is_data(&lines[filled[*place]]) && !row(*place).is_some_and(|row| row.iter().all(|cell| cell == "-"))
    };
    let decoy = (0..filled.len()).find(starts_data)?;
    let heading = (decoy..=decoy + MOST_DECOYS).rfind(|&place| is_heading_at(place));
    let first = heading.and_then(|heading| (heading..filled.len()).find(starts_data)).unwrap_or(decoy);
    // Between the headings and the data, a row with a figure in it is a damaged one, which must be reported.
    let has_figure = |row: Row| row.iter().any(|cell| cell.contains(char::is_numeric)) && !is_heading(&row);
    let is_damaged = first >= 2
        && is_heading_at(first - 2)
        && row(first - 1).is_some_and(has_figure)
        && signal::stated_rate(&lines[filled[first - 1]..filled[first]]).is_none();
    Some(filled[first - usize::from(is_damaged)])
}

impl Table {
    fn read(lines: Lines) -> Result<Table, Error> {
        let path = lines.path.clone();
        let texts = first_lines(lines)?;
        let later = later_lines(&texts);
        let separator = find_separator(&later);
        let typical: Vec<Row> = later.iter().map(|line| cells_of(line, separator)).collect();
        let mut widths: Vec<usize> = typical.iter().map(Vec::len).collect();
        widths.sort_unstable();
        let width = widths.get(widths.len() / 2).copied().unwrap_or(0);
        let holds_values = |column: &usize| {
            let filled = typical.iter().filter_map(|row| row.get(*column)).filter(|cell| !is_missing(cell));
            2 * filled.clone().filter(|cell| is_value(cell)).count() > filled.count()
        };
        let mut numeric: Vec<usize> = (0..width).filter(holds_values).collect();
        if numeric.is_empty() && typical.iter().flatten().all(|cell| is_missing(cell)) {
            numeric.extend(0..width);
        }
        let is_data = |line: &str| {
            let row = cells_of(line, separator);
            !is_blank(line)
                && numeric.iter().all(|&column| row.get(column).is_some_and(|cell| is_value(cell) || is_missing(cell)))
        };
        let first = first_row(&texts, is_data, |line| Some(cells_of(line, separator)).filter(|row| row.len() == width));
        let first = first.filter(|_| !numeric.is_empty()).ok_or_else(|| {
            let problem = if later.is_empty() { "the file is empty" } else { "it holds no rows of numbers" };
            Error::file(&path, format!("not a WFDB record, an EDF file or a table of numbers: {problem}"))
        })?;
        let rows = texts[first..].iter().filter(|line| !is_blank(line)).map(|line| cells_of(line, separator)).collect();
        let headings = find_headings(&texts[..first], separator, width);
        Ok(Table { separator, preamble: texts[..first].to_vec(), headings, first_line: first + 1, rows })
    }

    fn name(&self, column: usize) -> String {
        self.headings[column].join(" ").trim().to_owned()
    }

    fn words(&self, column: usize) -> Vec<String> {
        words(&self.name(column))
    }

    fn cells(&self, column: usize) -> impl Iterator<Item = &str> + Clone {
        self.rows.iter().filter_map(move |row| row.get(column)).map(String::as_str).filter(|cell| !is_missing(cell))
    }

    fn notation(&self, column: usize) -> Notation {
        Notation::of(self.cells(column))
    }
}

/// Whether a row gives units, such as `s,mV`, and so belongs to the names above it.
fn is_unit_row(row: &Row) -> bool {
    let is_unit =
        |cell: &String| crate::Units::named(cell).is_some() || clock::seconds_per_unit(&words(cell)).is_some();
    row.iter().any(|cell| {
        !cell.is_empty() && words(cell).len() <= 3 && is_unit(cell) && !cell.to_lowercase().contains("time")
    })
}

/// The last row before the data, which may be a comment, and the row above it if it gives units.
fn find_headings(preamble: &[String], separator: char, width: usize) -> Vec<Vec<String>> {
    let row_of = |line: &String| {
        let mut row = cells_of(line.trim_start_matches(['#', '%']), separator);
        if separator == BLANKS {
            // `time (s)  ecg (mV)` has two headings.
            row.dedup_by(|later, earlier| {
                later.starts_with(['(', '[']).then(|| earlier.push_str(later)).is_some()
                    && !earlier.starts_with(['(', '['])
            });
        }
        row
    };
    let has_words = |line: &&String| line.chars().any(char::is_alphanumeric);
    let fits =
        |row: &Row| row.len() + 1 >= width && row.len() >= width.min(2) && row.iter().skip(width).all(String::is_empty);
    let mut above = preamble.iter().rev().filter(has_words).map(row_of).skip_while(|row| !fits(row)).take_while(fits);
    let last = above.next();
    let names = last.as_ref().filter(|row| is_unit_row(row)).and_then(|_| above.next());
    let heading =
        |column: usize| names.iter().chain(&last).map(|row| row.get(column).cloned().unwrap_or_default()).collect();
    (0..width).map(heading).collect()
}

/// The rows of a small table of words, such as a list of records, headings included. Each has its line number.
pub fn read_rows(path: &Path) -> Result<Vec<(usize, Vec<String>)>, Error> {
    let texts = first_lines(Lines::open(path, path)?)?;
    let later = later_lines(&texts);
    let separator = SEPARATORS.into_iter().find(|&separator| later.iter().all(|line| split(line, separator).len() > 1));
    let (mut lines, mut rows) = (Lines::open(path, path)?, Vec::new());
    while lines.advance()? {
        if !is_blank(lines.text()) {
            rows.push((lines.number, cells_of(lines.text(), separator.unwrap_or(NO_SEPARATOR))));
        }
    }
    Ok(rows)
}

/// The cells of one column as numbers, in the notation that they share. What is marked as missing is NaN.
pub fn read_numbers(cells: &[&str]) -> Vec<Option<f64>> {
    let notation = Notation::of(cells.iter().copied().filter(|cell| !is_missing(cell)));
    cells.iter().map(|cell| notation.number(cell).or(is_missing(cell).then_some(f64::NAN))).collect()
}
