//! A patient's own beats, rearranged as if the abnormal ones came in runs and outnumbered the rest.
//!
//! Few training patients are like that. Without such examples, a chain takes whatever is commonest for normal.

use pulsegate_golden::window::{Beat, LONGEST_RR};
use rand::Rng;
use rand_chacha::ChaCha8Rng;

use super::beats::LabelledBeats;

const BEATS: usize = 500;
/// Fewer abnormal beats than this would only repeat themselves.
const LEAST_ABNORMAL: usize = 20;
const LONGEST_RUN: usize = 8;
const MOST_SLOWING: f32 = 1.8;

/// Empty for a record with few abnormal beats.
pub fn with_heavy_burden(beats: &LabelledBeats, rng: &mut ChaCha8Rng) -> LabelledBeats {
    let is = |n: usize, label: bool| beats.get(n).is_some_and(|beat| beat.1 == Some(label));
    let abnormal: Vec<usize> = (0..beats.len()).filter(|&n| is(n, true)).collect();
    let mut order = Vec::new();
    let (longest_run, most_between) = (rng.random_range(2..=LONGEST_RUN), rng.random_range(1..=3));
    while abnormal.len() >= LEAST_ABNORMAL && order.len() < BEATS {
        let run = abnormal[rng.random_range(0..abnormal.len())..].iter().take(rng.random_range(1..=longest_run));
        order.extend(run);
        // The beats that really followed bring the pause with them.
        let after = order.last().map_or(0, |last| last + 1);
        order.extend((after..).take_while(|&n| is(n, false)).take(rng.random_range(1..=most_between)));
    }
    // Such runs come at any heart rate, but most recorded ones are fast.
    let slowing: f32 = rng.random_range(1.0..MOST_SLOWING);
    let rr = |n: usize| ((f32::from(beats[n].0.rr) * slowing) as u16).min(LONGEST_RR);
    let beat =
        |two: &[usize]| (Beat { rr: rr(two[0]), rr_next: rr(two[1]), ..beats[two[0]].0.clone() }, beats[two[0]].1);
    order.windows(2).map(beat).collect()
}
