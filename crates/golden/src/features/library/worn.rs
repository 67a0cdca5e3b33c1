//! Patient-relative features for a lead that is worn: they follow a heart that speeds up, and compare slopes, which
//! motion disturbs less than levels. They count on a monitor to keep unreadable beats away from them.

use std::ops::Range;

use super::relative::{plain_rate, rate, running_mean, slopes};
use super::{Definition, define, is_first};
use crate::features::graph::{Graph, Value};

/// From 56 ms before the peak to 88 ms after, as slopes over 16 ms.
const QRS_REGION: Range<usize> = 48..84;
const QRS_SLOPE_SPAN: usize = 4;
/// From 232 to 52 ms before the peak, as slopes over 24 ms.
const P_REGION: Range<usize> = 4..50;
const P_SLOPE_SPAN: usize = 6;
/// From 88 to 344 ms after the peak, in four parts.
const T_REGION: Range<usize> = 84..148;
const T_PARTS: usize = 4;
/// Lifts a faint lead, or a share, clear of the lowest bits, in which a running mean would stall.
const LIFT: f64 = 16.0;
/// Stands in for the size of a flat line.
const LEAST_SIZE: f64 = 0.125;

pub static FEATURES: [Definition; 23] = [
    define("pace_ratio", "the interval before the beat over the pace, at most 1.3", pace_ratio),
    define("pace_before", "pace_ratio of the beat before", pace_before),
    define("pace_after", "the next interval over the pace, at most 1.5", pace_after),
    define("rr_step", "the interval over the one before it, at most 1.3", |g| (g.rr() / previous_rr(g)).min(1.3)),
    define("rr_to_recent", "the interval over the mean of about 16, at most 1.3", |g| {
        (g.rr() / running_mean("recent rr", g.rr().min(pace(g) * 1.5), plain_rate(g, 16.0))).min(1.3)
    }),
    define("rr_rebound", "the next interval over this one, at most 2", rebound),
    define("pace_scatter", "the running mean of the least difference among three intervals, % of the pace", scatter),
    define("early_for_scatter", "how early the beat is, in units of pace_scatter, from 0 to 12", |g| {
        (earliness(g) * 100.0 / (scatter(g) + 1.5)).min(12.0)
    }),
    define("early_with_steady_p", "how early the beat is, times how steady the P waves are", |g| {
        earliness(g) * 10.0 * (0.75 - usual_p_change(g)).clamp(0.0, 0.5)
    }),
    define("early_with_new_p", "how early the beat is, times how much more than usual its P wave differs", |g| {
        earliness(g) * 10.0 * (p_change(g) - usual_p_change(g) + 0.1).max(0.0)
    }),
    define("early_with_new_shape", "how early the beat is, times shape_change", |g| {
        learning_rate(g);
        earliness(g) * 10.0 * shape_change(g).min(0.5)
    }),
    define("early_with_pause", "how early the beat is, times how much longer the next interval is", |g| {
        earliness(g) * 10.0 * (rebound(g) - 1.0).clamp(0.0, 0.5)
    }),
    define(
        "sudden_run",
        "whether three even intervals are far below the pace at over 100 a minute, from 0 to 1",
        |g| {
            let longest = pace_before(g).max(pace_ratio(g)).max(pace_after(g));
            ((0.9 - longest - scatter(g) * 0.1) * 4.0).min(1.0 - calm(g)).max(0.0)
        },
    ),
    define("shape_change", "how far the QRS complex's slopes lie from their template, from 0 to 1", |g| {
        learning_rate(g);
        shape_change(g)
    }),
    define("shape_surprise", "shape_change against what is usual; 0.5 is usual", |g| {
        learning_rate(g);
        surprise(g)
    }),
    define("shape_and_t_excess", "how far both the QRS complex and the T wave pass their usual change", |g| {
        let t_excess = t_change(g) - usual_share("t change", 0.4, t_change(g));
        (shape_change(g) - usual_shape_change(g)).min(t_excess).max(0.0)
    }),
    define("slope_share", "the QRS complex's slopes for its size, against the usual; under 0.5 for wide beats", |g| {
        let steepness = shape_size(g) / (g.samples().slice(QRS_REGION).distance(0.0).sum() * 2.0).max(1.0 / 64.0);
        steepness / (steepness + usual("worn steepness", steepness) + 1.0 / 256.0)
    }),
    define("t_shape_change", "how far the ST segment and T wave lie from their template, less their level", t_change),
    define("t_level_excess", "how far the level of the ST segment and T wave passes its usual change", |g| {
        let change = level_change("t parts", t_parts(g));
        (change - usual_share("t level change", 0.1, change)).max(0.0)
    }),
    define("baseline_sway", "how far the level before the latest few beats lay from the usual; high in motion", |g| {
        let change = level_change("p level", g.samples().slice(P_REGION).sum() * LIFT);
        g.update("sway", 1, |mean| mean + (change - mean) * 0.25)
    }),
    define("p_wave_change", "how far the P region's slopes lie from their template, from 0 to 1", p_change),
    define("p_wave_unrest", "the usual p_wave_change; high in atrial fibrillation and in motion", usual_p_change),
    define(
        "t_level_jump",
        "much as t_level_excess, for far less hardware, as it needs no template of the QRS complex",
        t_jump,
    ),
];

/// What the named state held for the beat before, which for the first beat is `initial`.
fn previous<'g>(name: &str, initial: Value<'g>, value: Value<'g>) -> Value<'g> {
    value.graph.update(name, 1, |_| value);
    value.graph.recall(name, 1) + initial * is_first(value.graph)
}

fn previous_rr(g: &Graph) -> Value<'_> {
    previous("previous rr", g.rr(), g.rr())
}

fn rebound(g: &Graph) -> Value<'_> {
    (g.rr_next() / g.rr()).min(2.0)
}

/// 0 for an interval of up to 0.51 s, and 1 from 0.64 s.
fn calm(g: &Graph) -> Value<'_> {
    ((g.rr() - 2.0) * 2.0).clamp(0.0, 1.0)
}

/// The interval that the heart keeps to, as it stood before this beat. It follows an even rhythm that speeds up beat by
/// beat, as in exercise, but hardly a sudden tachycardia, so a run of fast beats goes on looking early.
fn pace(g: &Graph) -> Value<'_> {
    // The lift lets the smallest fall show. A first interval of over 0.9 s has often lost a beat.
    let lifted = g.recall("pace", 1) + g.rr().min(3.5) * 64.0 * is_first(g);
    let pace = lifted * (1.0 / 64.0);
    let gap = g.rr() / pace - 1.0;
    let step = (g.rr().distance(previous_rr(g)) / pace).min(0.25);
    let unrest = g.update("pace unrest", 1, |mean| mean + (step - mean) * 0.125);
    let follows = (2.2 - gap.distance(0.0) * 10.0).clamp(0.0, 1.0) * (0.5 - unrest * 5.0).clamp(0.0, 0.25);
    // The first few intervals may be odd ones, so they are soon forgotten.
    let settling = plain_rate(g, 32.0) - 0.05;
    let creeps = ((gap + 0.3) * 8.0).max(calm(g)).clamp(0.5, 1.0) * (1.0 / 96.0);
    let change = (gap * (follows * 1.2 + 0.35))
        .max(0.0 - creeps.max(settling).max(follows))
        .min((settling * 0.5).max(1.0 / 24.0));
    g.update("pace", 1, |_| lifted + lifted * change);
    pace
}

fn pace_ratio(g: &Graph) -> Value<'_> {
    (g.rr() / pace(g)).min(1.3)
}

fn pace_before(g: &Graph) -> Value<'_> {
    previous("previous pace ratio", g.constant(1.0), pace_ratio(g))
}

fn pace_after(g: &Graph) -> Value<'_> {
    (g.rr_next() / pace(g)).min(1.5)
}

fn earliness(g: &Graph) -> Value<'_> {
    (1.0 - pace_ratio(g)).clamp(0.0, 0.3)
}

/// One early beat leaves two of any three intervals alike, but fibrillation does not.
fn scatter(g: &Graph) -> Value<'_> {
    let before = previous_rr(g);
    let least = g.rr().distance(before).min(g.rr().distance(g.rr_next())).min(before.distance(g.rr_next()));
    running_mean("pace scatter", (least / pace(g)).min(0.1) * 100.0, plain_rate(g, 32.0))
}

/// Beats that are early or surprising teach little, so that what is usual describes the normal beats.
/// This also keeps up to date what the surprise rests on.
fn learning_rate(g: &Graph) -> Value<'_> {
    let on_time = ((pace_ratio(g) - 0.85) * 8.0).clamp(1.0 / 32.0, 1.0);
    let rate = rate("worn weight", on_time * ((0.85 - surprise(g)) * 4.0).clamp(0.125, 1.0), 16.0);
    let change = (shape_change(g) + is_first(g) * 0.15) * LIFT;
    for (name, value) in [("shape", shape(g)), ("shape size", shape_size(g)), ("shape change", change)] {
        running_mean(name, value, rate);
    }
    rate
}

fn usual<'g>(name: &str, value: Value<'g>) -> Value<'g> {
    running_mean(name, value, learning_rate(value.graph))
}

/// The usual value of a change from a template. The first beat has no template, and counts as `initial`.
fn usual_share<'g>(name: &str, initial: f64, share: Value<'g>) -> Value<'g> {
    usual(name, (share + is_first(share.graph) * initial) * LIFT) * (1.0 / LIFT)
}

/// The L1 distance from the named mean as it stood before this beat, over `size`. Zero on the first beat.
fn change_from<'g>(name: &str, value: Value<'g>, size: Value<'g>) -> Value<'g> {
    let distance = (value - value.graph.recall(name, value.len())).distance(0.0).sum();
    (distance / size).min(1.0) * (1.0 - is_first(value.graph))
}

/// The same over the size of both, kept from zero by `raised`, for a template that this also keeps up to date.
fn change_from_template<'g>(name: &str, value: Value<'g>, raised: impl FnOnce(Value<'g>) -> Value<'g>) -> Value<'g> {
    let size = value.distance(0.0).sum() + value.graph.recall(name, value.len()).distance(0.0).sum();
    usual(name, value);
    change_from(name, value, raised(size))
}

fn shape(g: &Graph) -> Value<'_> {
    slopes(g.samples().slice(QRS_REGION), QRS_SLOPE_SPAN) * LIFT
}

fn shape_size(g: &Graph) -> Value<'_> {
    shape(g).distance(0.0).sum().max(LEAST_SIZE)
}

/// It only reads what is remembered, as the weight of every update rests on it.
fn shape_change(g: &Graph) -> Value<'_> {
    change_from("shape", shape(g), shape_size(g) + g.recall("shape size", 1))
}

fn usual_shape_change(g: &Graph) -> Value<'_> {
    g.recall("shape change", 1) * (1.0 / LIFT)
}

fn surprise(g: &Graph) -> Value<'_> {
    shape_change(g) / (shape_change(g) + usual_shape_change(g) + 0.02)
}

/// How far some sums of samples lie from their template, against the size of the QRS complex, from 0 to 1.
fn level_change<'g>(name: &str, sums: Value<'g>) -> Value<'g> {
    let g = sums.graph;
    usual(name, sums);
    let distance = (sums - g.recall(name, sums.len())).distance(0.0).sum() * (1.0 - is_first(g));
    distance / (distance + g.recall("shape size", 1).max(LEAST_SIZE))
}

fn t_parts(g: &Graph) -> Value<'_> {
    let part = T_REGION.len() / T_PARTS;
    let sums = T_REGION.step_by(part).map(|start| g.samples().slice(start..start + part).sum());
    sums.reduce(Value::join).expect("it has parts") * LIFT
}

fn t_jump(g: &Graph) -> Value<'_> {
    let rate = plain_rate(g, 16.0) * ((pace_ratio(g) - 0.85) * 8.0).max(1.0 / 32.0).min(1.0).max(is_first(g));
    let middle = T_REGION.start.midpoint(T_REGION.end);
    let parts =
        g.samples().slice(T_REGION.start..middle).sum().join(g.samples().slice(middle..T_REGION.end).sum()) * LIFT;
    let [later, earlier] = [QRS_SLOPE_SPAN, 0].map(|by| QRS_REGION.start + by..QRS_REGION.end + by - QRS_SLOPE_SPAN);
    let size = g.samples().slice(later).distance(g.samples().slice(earlier)).sum() * LIFT;
    let distance = parts.distance(running_mean("jump halves", parts, rate)).sum();
    let change = distance / (distance + running_mean("jump size", size, rate)).max(LEAST_SIZE);
    (change - running_mean("jump", change, rate)).max(0.0)
}

fn t_change(g: &Graph) -> Value<'_> {
    let wave = t_parts(g) - t_parts(g).sum() * (1.0 / T_PARTS as f64);
    change_from_template("t shape", wave, |size| size + shape_size(g) * 0.5)
}

fn p_change(g: &Graph) -> Value<'_> {
    let wave = slopes(g.samples().slice(P_REGION), P_SLOPE_SPAN) * (4.0 * LIFT);
    change_from_template("p wave", wave, |size| size.max(LEAST_SIZE))
}

fn usual_p_change(g: &Graph) -> Value<'_> {
    usual_share("p wave change", 0.5, p_change(g))
}
