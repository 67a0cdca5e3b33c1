//! Features that set a beat against the same patient's earlier beats. All are causal, and none
//! depends on the lead's polarity or gain.

use std::ops::Range;

use super::paper::{around_peak, height, interval_steps, normalised};
use super::{Definition, define, is_first};
use crate::features::graph::{Graph, Value};
use crate::window::BEAT_SAMPLES;

const WHOLE: Range<usize> = 0..BEAT_SAMPLES;
/// From 232 to 68 ms before the peak.
const P_REGION: Range<usize> = 4..46;
const QRS_REGION: Range<usize> = around_peak(16);
/// Among the interval steps, the one from the previous interval to this beat's.
const LATEST_STEP: usize = 8;

pub static FEATURES: [Definition; 22] = [
    define("rr_ratio", "the interval before the beat over the running mean interval", rr_ratio),
    define("rr_ratio_slow", "the same over a mean of about 128 beats", |g| {
        g.rr() / running_mean("rr_slow", g.rr(), plain_rate(g, 128.0))
    }),
    define("rr_ratio_on_time", "the same over a mean of the beats that were not early", |g| {
        g.rr() / running_mean("rr_on_time", g.rr(), on_time_rate(g))
    }),
    define("rr_next_ratio", "the next interval over this one, at most 3", |g| (g.rr_next() / g.rr()).min(3.0)),
    define("rr_next_share", "the next interval over the sum of both", |g| g.rr_next() / (g.rr_next() + g.rr())),
    define("rr_next_to_mean", "the next interval over the running mean, at most 3", |g| {
        (g.rr_next() / mean_rr(g)).min(3.0)
    }),
    define("irregularity", "the running mean of the change between intervals, % of their mean", irregularity),
    define("jitter", "the same for the least of three changes, which lone ectopic beats do not raise", |g| {
        let least = percent_of_mean(interval_steps(g).slice(LATEST_STEP - 2..LATEST_STEP + 1).smallest());
        running_mean("jitter", least.min(12.5), plain_rate(g, 32.0))
    }),
    define("prematurity", "how early the beat is, in units of irregularity, from 0 to 8", |g| {
        ((1.0 - rr_ratio(g)) * 100.0 / (irregularity(g) + 1.5)).min(8.0)
    }),
    define("beat_distance", "the L1 distance of the normalised beat from the running template", |g| distance(g, WHOLE)),
    define("qrs_distance", "the same within 64 ms of the peak", |g| distance(g, QRS_REGION)),
    define("p_distance", "the same over the P wave's region", |g| distance(g, P_REGION)),
    define("beat_novelty", "beat_distance against its running mean; 0.5 is usual", |g| {
        share("beat", distance(g, WHOLE))
    }),
    define("qrs_novelty", "qrs_distance against its running mean; 0.5 is usual", |g| {
        share("qrs", distance(g, QRS_REGION))
    }),
    define("p_novelty", "p_distance against its running mean; 0.5 is usual", |g| share("p", distance(g, P_REGION))),
    define("beat_usual", "the running mean of beat_distance: how noisy the lead is", |g| {
        usual("beat", distance(g, WHOLE))
    }),
    define("p_usual", "the running mean of p_distance", |g| usual("p", distance(g, P_REGION))),
    define("p_presence", "the template's P wave against p_usual; low in atrial fibrillation", |g| {
        let wave = template(g).slice(P_REGION);
        let size = wave.largest() - wave.smallest();
        size / (size + usual("p", distance(g, P_REGION)) * 0.09375)
    }),
    define("p_shape", "how the P region's slopes differ from the template's, from 0 to 1", |g| {
        let [expected, found] = [template(g), normalised(g)].map(|beat| slopes(beat.slice(P_REGION), 6));
        expected.distance(found).sum() / (expected.distance(0.0).sum() + found.distance(0.0).sum() + 0.125)
    }),
    define("height_share", "the beat's height against its running mean; 0.5 is usual", |g| {
        share("height", height(g) * 16.0)
    }),
    define("sharpness", "the total slope of the normalised QRS complex; low for wide beats", sharpness),
    define("sharpness_share", "sharpness against its running mean; 0.5 is usual", |g| share("sharpness", sharpness(g))),
];

/// The step of a running mean with a memory of about `beats`. It starts at 1 and falls, so the
/// mean is unbiased from the first beat.
pub fn rate<'g>(name: &str, weight: Value<'g>, beats: f64) -> Value<'g> {
    weight / weight.graph.update(name, 1, |total| total * (1.0 - 1.0 / beats) + weight)
}

pub fn plain_rate(g: &Graph, beats: f64) -> Value<'_> {
    rate(&format!("weight over {beats}"), g.constant(1.0), beats)
}

/// Early beats count for little, so that even in bigeminy the means describe the normal beats.
/// The weight is a ramp, as a step would let one rounding error part fixed from float for minutes.
fn on_time_rate(g: &Graph) -> Value<'_> {
    rate("weight on time", ((rr_ratio(g) - 0.875) * 8.0).max(1.0 / 32.0).min(1.0), 32.0)
}

/// Includes this beat.
pub fn running_mean<'g>(name: &str, value: Value<'g>, rate: Value<'g>) -> Value<'g> {
    value.graph.update(name, value.len(), |mean| mean + (value - mean) * rate)
}

/// The running mean over the beats that were not early.
fn usual<'g>(name: &str, value: Value<'g>) -> Value<'g> {
    running_mean(name, value, on_time_rate(value.graph))
}

/// The ratio of a value to what is usual, squeezed into 0 to 1 so that no term swamps a sum.
fn share<'g>(name: &str, value: Value<'g>) -> Value<'g> {
    value / (value + usual(name, value))
}

fn mean_rr(g: &Graph) -> Value<'_> {
    running_mean("rr", g.rr(), plain_rate(g, 16.0))
}

pub fn rr_ratio(g: &Graph) -> Value<'_> {
    g.rr() / mean_rr(g)
}

/// In percent, as a running mean stops moving within a few of its lowest bits.
fn percent_of_mean(interval: Value<'_>) -> Value<'_> {
    interval * 100.0 / mean_rr(interval.graph).max(0.5)
}

fn irregularity(g: &Graph) -> Value<'_> {
    running_mean("irregularity", percent_of_mean(interval_steps(g).at(LATEST_STEP)), plain_rate(g, 16.0))
}

fn template(g: &Graph) -> Value<'_> {
    usual("template", normalised(g))
}

/// From the template as it stood before this beat. Zero on the first beat, which has none.
fn distance(g: &Graph, region: Range<usize>) -> Value<'_> {
    // This keeps the template up to date, even where no feature reads its new value.
    template(g);
    let differences = normalised(g).distance(g.recall("template", BEAT_SAMPLES));
    differences.slice(region).sum() * (1.0 - is_first(g))
}

pub fn slopes(samples: Value<'_>, span: usize) -> Value<'_> {
    samples.slice(span..samples.len()) - samples.slice(0..samples.len() - span)
}

fn sharpness(g: &Graph) -> Value<'_> {
    slopes(normalised(g).slice(QRS_REGION), 1).distance(0.0).sum()
}
