//! Patient-relative features that leave the beat unnormalised, and look only at three short regions of it.
//!
//! They take a third of the work of those in `relative`, and see a change of size as well as of shape.

use std::ops::Range;

use super::relative::{plain_rate, rate, rr_ratio, running_mean, slopes};
use super::{Definition, define, history, is_first};
use crate::features::graph::{Graph, Value};

/// From 64 ms before the peak to 76 ms after.
const QRS_REGION: Range<usize> = 46..82;
/// From 232 to 52 ms before the peak. Slopes over 24 ms pass over the tail of the T wave before.
const P_REGION: Range<usize> = 4..50;
const P_SLOPE_SPAN: usize = 6;
/// From 88 to 344 ms after the peak, in four parts.
const T_REGION: Range<usize> = 84..148;
const T_PARTS: usize = 4;
/// Lifts a faint lead clear of the lowest bits, in which a running mean would stall.
const LIFT: f64 = 16.0;
/// Stands in for the size of a flat line: about 2 µV on each sample.
const LEAST_SIZE: f64 = 0.125;
/// Beats that the templates, and the means of what is usual, remember.
const MEMORY: f64 = 64.0;

pub static FEATURES: [Definition; 15] = [
    define("qrs_change", "how far the QRS complex lies from its template, over the size of both", qrs_change),
    define("qrs_surprise", "qrs_change against what is usual; 0.5 is usual", qrs_surprise),
    define("qrs_excess", "how far qrs_change passes twice what is usual", |g| {
        (qrs_change(g) - g.recall("lifted change", 1) * 0.125).max(0.0)
    }),
    define(
        "steepness",
        "the QRS complex's slopes for its size, against what is usual; under 0.5 for wide beats",
        |g| {
            let steepness = slopes(qrs(g), 1).distance(0.0).sum() * 8.0 / qrs_size(g);
            steepness / (steepness + usual("steepness", steepness) + 1.0 / 256.0)
        },
    ),
    define("t_change", "how far the ST segment and T wave lie from their template, from 0 to 1", |g| {
        let part = T_REGION.len() / T_PARTS;
        let sums = T_REGION.step_by(part).map(|start| g.samples().slice(start..start + part).sum());
        let distance = from_template("t template", sums.reduce(Value::join).expect("it has parts") * LIFT);
        distance / (distance + usual("qrs size", qrs_size(g)))
    }),
    define("p_change", "how far the P region's slopes lie from their template, from 0 to 1", p_change),
    define("p_unrest", "the usual p_change; high in atrial fibrillation", p_unrest),
    define("rr_held_ratio", "the interval before the beat over the held interval, at most 1.3", held_ratio),
    define("rr_held_before", "rr_held_ratio of the beat before", held_before),
    define("rr_held_after", "the next interval over the held one, at most 1.5", held_after),
    define(
        "rr_sinus_ratio",
        "the interval over the mean of about 256 that ended in the usual P wave, at most 1.5",
        |g| {
            let weight = ((0.7 - p_change(g)) * 3.0).max(1.0 / 16.0).min(1.0) * on_time(g);
            // The lift keeps so slow a mean moving.
            (g.rr() * 64.0 / running_mean("rr sinus", g.rr() * 64.0, rate("sinus weight", weight, 256.0))).min(1.5)
        },
    ),
    define("rr_scatter", "the running mean of the least difference among three intervals, % of the held one", scatter),
    define("early_for_rhythm", "how early the beat is, in units of rr_scatter, from 0 to 12", |g| {
        (earliness(g) * 100.0 / (scatter(g) + 1.5)).min(12.0)
    }),
    define("early_in_sinus", "how early the beat is, times how steady the P waves are, from 0 to 1.5", |g| {
        earliness(g).min(0.3) * 10.0 * (0.75 - p_unrest(g)).max(0.0).min(0.5)
    }),
    define(
        "steady_run",
        "whether three intervals in a row are short, the rate over 100 and the rhythm even, from 0 to 1",
        |g| {
            let longest = held_before(g).max(held_ratio(g)).max(held_after(g));
            ((0.95 - longest - scatter(g) * 0.1) * 4.0).min(1.0 - calm(g)).max(0.0)
        },
    ),
];

/// A ramp, as a step would let one rounding error part fixed from float for minutes.
fn on_time(g: &Graph) -> Value<'_> {
    ((rr_ratio(g) - 0.875) * 8.0).max(1.0 / 32.0).min(1.0)
}

/// Beats that are early or surprising teach little, so that what is usual describes the normal beats.
/// This also keeps up to date what the surprise rests on.
fn learning_rate(g: &Graph) -> Value<'_> {
    let rate = rate("weight usual", on_time(g) * ((0.85 - surprise(g)) * 4.0).max(0.125).min(1.0), MEMORY);
    for (name, value) in [("qrs template", qrs(g)), ("qrs size", qrs_size(g)), ("lifted change", lifted_change(g))] {
        running_mean(name, value, rate);
    }
    rate
}

fn usual<'g>(name: &str, value: Value<'g>) -> Value<'g> {
    running_mean(name, value, learning_rate(value.graph))
}

/// The L1 distance from the named mean as it stood before this beat. Zero on the first beat, which has none.
fn distance_from<'g>(name: &str, value: Value<'g>) -> Value<'g> {
    // The mean's own update takes the same difference, so it is computed once.
    (value - value.graph.recall(name, value.len())).distance(0.0).sum() * (1.0 - is_first(value.graph))
}

fn from_template<'g>(name: &str, value: Value<'g>) -> Value<'g> {
    usual(name, value);
    distance_from(name, value)
}

fn qrs(g: &Graph) -> Value<'_> {
    g.samples().slice(QRS_REGION) * LIFT
}

fn qrs_size(g: &Graph) -> Value<'_> {
    qrs(g).distance(0.0).sum().max(LEAST_SIZE)
}

/// Times 16, for the sake of its running mean. It only reads what is remembered, as the weight of every update rests on it.
fn lifted_change(g: &Graph) -> Value<'_> {
    distance_from("qrs template", qrs(g)) / ((qrs_size(g) + g.recall("qrs size", 1)) * (1.0 / 16.0))
}

fn surprise(g: &Graph) -> Value<'_> {
    lifted_change(g) / (lifted_change(g) + g.recall("lifted change", 1) + 0.16)
}

fn qrs_surprise(g: &Graph) -> Value<'_> {
    learning_rate(g);
    surprise(g)
}

fn qrs_change(g: &Graph) -> Value<'_> {
    learning_rate(g);
    lifted_change(g) * (1.0 / 16.0)
}

fn p_change(g: &Graph) -> Value<'_> {
    let wave = slopes(g.samples().slice(P_REGION), P_SLOPE_SPAN) * (8.0 * LIFT);
    let template_size = g.recall("p template", wave.len()).distance(0.0).sum();
    from_template("p template", wave) / (wave.distance(0.0).sum() + template_size).max(LEAST_SIZE)
}

fn p_unrest(g: &Graph) -> Value<'_> {
    usual("p change", p_change(g) * 16.0) * (1.0 / 16.0)
}

/// 0 for an interval of up to 0.51 s, and 1 from 0.64 s.
fn calm(g: &Graph) -> Value<'_> {
    ((g.rr() - 2.0) * 2.0).max(0.0).min(1.0)
}

/// The interval that the patient keeps to, as it stood before this beat. It follows a gradual change, but hardly
/// a sudden tachycardia, so a run of fast beats goes on looking early.
fn held(g: &Graph) -> Value<'_> {
    // The lift lets the smallest fall show.
    let before = g.recall("rr held", 1) + g.rr() * 64.0 * is_first(g);
    let ratio = g.rr() * 64.0 / before;
    // The first few intervals may be odd ones, so they are soon forgotten.
    let settling = plain_rate(g, 32.0) - 0.05;
    let fall = ((ratio - 0.7) * 8.0).max(calm(g)).max(1.0 / 32.0).min(1.0) * (1.0 / 96.0);
    let change = ((ratio - 1.0) * 0.25).max(0.0 - fall.max(settling)).min(settling.max(1.0 / 24.0));
    g.update("rr held", 1, |_| before + before * change);
    before * (1.0 / 64.0)
}

fn held_ratio(g: &Graph) -> Value<'_> {
    (g.rr() / held(g)).min(1.3)
}

fn held_before(g: &Graph) -> Value<'_> {
    history("held ratios", 2, g.constant(1.0), held_ratio(g)).at(0)
}

fn held_after(g: &Graph) -> Value<'_> {
    (g.rr_next() / held(g)).min(1.5)
}

fn earliness(g: &Graph) -> Value<'_> {
    (1.0 - held_ratio(g)).max(0.0)
}

/// One early beat leaves two of any three intervals alike, but fibrillation does not.
fn scatter(g: &Graph) -> Value<'_> {
    let before = history("last intervals", 2, g.rr(), g.rr()).at(0);
    let least = before.distance(g.rr()).min(g.rr().distance(g.rr_next())).min(before.distance(g.rr_next()));
    running_mean("scatter", (least * 100.0 / held(g)).min(10.0), plain_rate(g, 32.0))
}
