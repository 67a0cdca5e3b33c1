//! What goes to standard error: progress, notes and warnings.

use std::io::Write;

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

/// Unlike `eprintln!`, this does not panic if standard error is closed.
pub fn note(text: impl std::fmt::Display) {
    let _ = writeln!(std::io::stderr(), "{text}");
}

pub fn warn(text: impl std::fmt::Display) {
    note(format_args!("warning: {text}"));
}

/// Moves a bar by one record's samples, when the lengths of those to come are not known.
pub struct Meter {
    bar: ProgressBar,
    per_sample: u64,
}

impl Meter {
    /// The length that each record takes on the bar.
    const RECORD: u64 = 1 << 40;

    pub fn bar(message: &'static str, records: usize) -> ProgressBar {
        bar(message, Meter::RECORD.saturating_mul(records as u64))
    }

    pub fn new(bar: &ProgressBar, samples: u64) -> Meter {
        Meter { bar: bar.clone(), per_sample: Meter::RECORD / samples.max(1) }
    }

    /// For one record alone.
    pub fn lone(message: &'static str, samples: u64) -> Meter {
        Meter::new(&Meter::bar(message, 1), samples)
    }

    pub fn hidden() -> Meter {
        Meter { bar: ProgressBar::hidden(), per_sample: 0 }
    }

    pub fn advance(&self, samples: u64) {
        self.bar.inc(samples * self.per_sample);
    }
}

/// A bar that shows only on a terminal, and clears itself.
pub fn bar(message: &'static str, length: u64) -> ProgressBar {
    let style =
        ProgressStyle::with_template("{msg} {wide_bar} {percent}% ({eta} left)").expect("the template is valid");
    ProgressBar::new(length).with_style(style).with_message(message).with_finish(ProgressFinish::AndClear)
}
