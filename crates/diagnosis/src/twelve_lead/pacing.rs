//! A pacemaker's spikes, which only the record's own rate shows.

use std::ops::Range;

use pulsegate_ecg::Hertz;

use super::Leads;
use super::beats::{Beat, Beats, shifted};
use crate::statistics::{median, most};

/// At a lower rate a spike cannot be told from a small Q or R wave.
const LEAST_RATE: f64 = 240.0;
/// A spike is over within this many seconds either way of its tip.
const REACH: f64 = 0.005;
/// In samples at 250 Hz: how far before the complex an atrial spike may lie; and from its end, where no spike does.
const LONGEST_DELAY: i64 = 65;
const QUIET: Range<i64> = 5..45;

/// The tallest spike of any lead in a span of a beat, in millivolts.
fn tallest(leads: &Leads, beat: &Beat, span: Range<i64>) -> f32 {
    let reach = (REACH * leads.rate.get()) as usize;
    let [first, last] =
        [span.start, span.end].map(|n| Hertz::PIPELINE.nearest_sample_at((beat.sample + n).max(0) as u64, leads.rate));
    let of_lead = |lead: &Vec<f32>| {
        let values =
            lead.get((first as usize).saturating_sub(2 * reach)..last as usize + 2 * reach).unwrap_or_default();
        let height = |near: &[f32]| {
            let [narrow, wide] =
                [&near[reach..=3 * reach], near].map(|around| (near[2 * reach] - median(around.iter().copied())).abs());
            // A round peak stands four times as high over twice the span, and a spike no higher.
            (4.0 * narrow - wide) / 3.0
        };
        most(values.windows(4 * reach + 1).map(height))
    };
    most(leads.millivolts.iter().map(of_lead))
}

/// The median beat's spike before or within its complex, beyond what noise gives elsewhere.
pub fn spike_mv(leads: &Leads, beats: &Beats<'_>) -> f32 {
    if leads.rate.get() < LEAST_RATE {
        return f32::NAN;
    }
    let excess = |beat: &Beat| {
        tallest(leads, beat, beats.complex.start - LONGEST_DELAY..beats.complex.end)
            - 1.5 * tallest(leads, beat, shifted(QUIET, beats.complex.end))
    };
    median(beats.all.iter().map(excess)).clamp(0.0, f32::MAX)
}
