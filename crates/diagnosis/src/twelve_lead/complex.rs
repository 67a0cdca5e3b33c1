//! What guidelines read from each lead of the median beat's complex: its J point, its Q wave and its R′ wave.

use std::ops::Range;

use super::beats::{Beats, shifted};
use super::measures::{MS_PER_SAMPLE, Named};
use crate::best;
use crate::statistics::{least, mean, most};

/// In samples from the end of the complex.
const J_POINT: Range<i64> = 1..5;
/// In millivolts. A complex that first rises this far starts with an R wave, and one that falls this far with a Q wave.
const LEAST_R: f32 = 0.02;
const LEAST_Q: f32 = 0.025;

/// In samples: how far past the complex an R′ wave may peak, and within which it falls again.
const OVERHANG: usize = 2;
const FALL: usize = 8;
/// In millivolts: a smaller dip is noise, and no S wave.
const LEAST_FALL: f32 = 0.035;

/// How far a peak stands above the trough before it and the lowest point after it. The trough must end a fall.
/// The peak's sample comes with it.
fn r_prime(beats: &Beats<'_>, lead: usize) -> (f32, i64) {
    let width = beats.complex.clone().count();
    let levels = beats.levels(None, lead, beats.complex.start..beats.complex.end + (OVERHANG + FALL) as i64);
    let ends_a_fall = |&n: &usize| most(levels[..=n].iter().copied()) - levels[n] > LEAST_FALL;
    let height = |peak: usize| {
        let trough = least((width / 5..peak).filter(ends_a_fall).map(|n| levels[n]).chain([levels[peak]]));
        levels[peak] - trough.max(least(levels[peak..=peak + FALL].iter().copied()))
    };
    let heights = Vec::from_iter((width * 2 / 5..width + OVERHANG).map(height));
    (heights[best(&heights)], beats.complex.start + (width * 2 / 5 + best(&heights)) as i64)
}

/// The R′ wave of this lead, with its delay from the complex's largest excursion over all leads.
pub fn of_r_prime(beats: &Beats<'_>, lead: usize) -> Named {
    let largest = beats.complex.start + best(&Vec::from_iter(beats.complex.clone().map(|n| beats.power(n)))) as i64;
    let ((height, peak), depth) = (r_prime(beats, lead), -least(beats.levels(None, lead, beats.complex.clone())));
    vec![
        ("r_prime_mv", height),
        ("r_prime_share_pct", 100.0 * height / (height + depth.max(LEAST_Q))),
        ("r_prime_delay_ms", if height > 0.0 { (peak - largest) as f32 * MS_PER_SAMPLE } else { f32::NAN }),
    ]
}

pub fn of_lead(beats: &Beats<'_>, lead: usize) -> Named {
    let complex = beats.levels(None, lead, beats.complex.clone());
    let start = complex.iter().position(|level| !(-LEAST_Q..LEAST_R).contains(level)).unwrap_or(complex.len());
    let q = Vec::from_iter(complex[start..].iter().copied().take_while(|&level| level < -LEAST_Q));
    let depth = least(q.iter().copied()).min(0.0);
    let if_measured = |value: f32| if most(complex.iter().copied()).is_nan() { f32::NAN } else { value.abs() };
    vec![
        ("j_mv", mean(beats.levels(None, lead, shifted(J_POINT, beats.complex.end)))),
        ("q_mv", if_measured(depth)),
        ("q_ms", if_measured(q.len() as f32 * MS_PER_SAMPLE)),
    ]
}
