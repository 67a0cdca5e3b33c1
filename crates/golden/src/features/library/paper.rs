//! The features of Appendix B of the Chain of Rules paper that need only R peaks and samples.

use std::ops::Range;

use super::{Definition, FloatOnlyState, define, float_only, history};
use crate::SAMPLE_RATE;
use crate::features::graph::{Graph, SAMPLES_PER_UNIT, Value};
use crate::window::{BEAT_SAMPLES, BEFORE_PEAK};

const SECONDS_PER_UNIT: f64 = SAMPLES_PER_UNIT / SAMPLE_RATE as f64;
/// Equation 11's window: nine intervals before this beat's, its own, and the next.
const WINDOW: usize = 11;
const QRS: Range<usize> = around_peak(12);

pub const fn around_peak(reach: usize) -> Range<usize> {
    BEFORE_PEAK - reach..BEFORE_PEAK + reach + 1
}

pub static FEATURES: [Definition; 30] = [
    define("rr", "the interval before the beat, s", |g| g.rr() * SECONDS_PER_UNIT),
    define("rr_next", "the interval after the beat, s", |g| g.rr_next() * SECONDS_PER_UNIT),
    define("rr_mean", "the mean of the 11 intervals up to the next, s", |g| mean(intervals(g)) * SECONDS_PER_UNIT),
    define("sdnn", "their standard deviation, s", |g| root_tenth(squared_deviations(intervals(g)).sum())),
    define("wsdnn", "the same with this beat's interval weighted 10 (equation 11), s", |g| {
        let squares = squared_deviations(intervals(g));
        root_tenth(squares.sum() + squares.at(WINDOW - 2) * 9.0)
    }),
    define("rmssd", "the root mean square of their differences, s", |g| root_tenth(interval_steps(g).square().sum())),
    define("pnn50", "their differences over 50 ms, per interval", |g| {
        interval_steps(g).at_least(0.05 / SECONDS_PER_UNIT).sum() / WINDOW as f64
    }),
    define("rr_index", "the change from the previous interval over their mean (equation 7)", |g| {
        g.rr() * 4.0 / (g.rr() + intervals(g).at(WINDOW - 3)) - 2.0
    }),
    define("sd1", "the spread of three Poincaré points across the identity line (equation 8), s", |g| {
        poincare_spread(g, |earlier, later| later - earlier)
    }),
    define("sd2", "their spread along it (equation 9), s", |g| poincare_spread(g, |earlier, later| later + earlier)),
    float_only("tri", "the triangular index of the last 32 intervals", FloatOnlyState::triangular_index),
    float_only("tinn", "the base of the triangle that fits their histogram, s", FloatOnlyState::tinn),
    float_only("med", "the median radius of their relative return map", FloatOnlyState::return_map_median),
    float_only("apen", "their approximate entropy", FloatOnlyState::approximate_entropy),
    define("pca", "the normalised beat's coefficient on the principal normal beat", pca),
    define("pca_sd", "its standard deviation over 10 beats (equation 12)", |g| recent_deviation("pca", pca(g), 2.0)),
    define("teo", "the Teager energy within 0.25 s of the peak (equation 13)", teager_energy),
    define("teo_sd", "its standard deviation over 10 beats", |g| recent_deviation("teo", teager_energy(g), 8.0)),
    define("vs", "the normalised peak-to-peak height within 56 ms of the peak", swing),
    define("vs_sd", "its standard deviation over 10 beats", |g| recent_deviation("vs", swing(g), 1.0)),
    define("qrs_sum", "the sum of the normalised beat over 0.1 s about the peak", |g| normalised(g).slice(QRS).sum()),
    define("qrs_sum_abs", "its magnitude", |g| normalised(g).slice(QRS).sum().distance(0.0)),
    define("qrs_energy", "the sum of squares over the same span", |g| normalised(g).slice(QRS).square().sum()),
    define("qrs_sign", "1 for an upright peak, 0 for an inverted one", |g| normalised(g).at(BEFORE_PEAK).at_least(0.0)),
    float_only("dtw", "the cost of warping the normalised beat onto the principal one", FloatOnlyState::dtw),
    float_only("dtw_sd", "its standard deviation over 10 beats", FloatOnlyState::dtw_sd),
    float_only("qt", "from the QRS onset to the T offset, s; 0 without a T wave", |state| seconds(state.waves.qt_ms)),
    float_only("qtc", "the same by Bazett's formula (equation 6)", |state| seconds(state.waves.qtc_ms)),
    float_only("pr", "from the P onset to the QRS onset, s; 0 without a P wave", |state| seconds(state.waves.pr_ms)),
    float_only("qrs_width", "from the QRS onset to its offset, s", |state| seconds(state.waves.qrs_ms)),
];

fn seconds(milliseconds: Option<f64>) -> f64 {
    milliseconds.unwrap_or(0.0) / 1e3
}

pub fn intervals(g: &Graph) -> Value<'_> {
    history("intervals", WINDOW, g.rr(), g.rr_next())
}

pub fn interval_steps(g: &Graph) -> Value<'_> {
    intervals(g).slice(1..WINDOW).distance(intervals(g).slice(0..WINDOW - 1))
}

/// Division takes no negative dividend, so `values` must not sum below zero.
fn mean(values: Value<'_>) -> Value<'_> {
    values.sum() / values.len() as f64
}

fn squared_deviations(values: Value<'_>) -> Value<'_> {
    (values - mean(values)).square()
}

/// `√(sum / 10)` in seconds. The root comes first, as a tenth of a small square has few bits.
fn root_tenth(sum_of_squares: Value<'_>) -> Value<'_> {
    sum_of_squares.sqrt() * (SECONDS_PER_UNIT / 10f64.sqrt())
}

fn poincare_spread<'g>(g: &'g Graph, axis: impl Fn(Value<'g>, Value<'g>) -> Value<'g>) -> Value<'g> {
    let points = axis(intervals(g).slice(WINDOW - 4..WINDOW - 1), intervals(g).slice(WINDOW - 3..WINDOW));
    // The offset keeps the mean positive. One half is the rotation's 1/√2 times the equation's.
    squared_deviations(points + 8.0).sum().sqrt() * (SECONDS_PER_UNIT / 2.0)
}

/// The standard deviation over ten beats. Dividing by `unit` first keeps the squares in range.
fn recent_deviation<'g>(name: &str, value: Value<'g>, unit: f64) -> Value<'g> {
    let positive = value * (1.0 / unit) + 16.0;
    squared_deviations(history(name, 10, positive, positive)).sum().sqrt() * (unit / 3.0)
}

/// The beat's range from lowest to highest sample; at least 31 µV, so that a flat line stays flat.
pub fn height(g: &Graph) -> Value<'_> {
    (g.samples().largest() - g.samples().smallest()).max(1.0 / 256.0)
}

/// The beat with zero mean and unit standard deviation. It is first stretched to span 0 to 4,
/// so that a faint beat keeps its precision and a large one's squares stay in range.
pub fn normalised(g: &Graph) -> Value<'_> {
    let stretch = 4.0 / height(g);
    let stretched = (g.samples() - g.samples().smallest()) * stretch;
    let centred = stretched - mean(stretched);
    centred * ((BEAT_SAMPLES as f64).sqrt() / centred.square().sum().sqrt().max(1.0))
}

fn pca(g: &Graph) -> Value<'_> {
    (normalised(g) * g.component()).sum()
}

/// The first sample has no neighbour before it, so the sum starts at the second.
fn teager_energy(g: &Graph) -> Value<'_> {
    let shifted = |by: usize| normalised(g).slice(by..by + 2 * BEFORE_PEAK);
    shifted(1).square().sum() - (shifted(0) * shifted(2)).sum()
}

fn swing(g: &Graph) -> Value<'_> {
    let near_peak = normalised(g).slice(around_peak(14));
    near_peak.largest() - near_peak.smallest()
}
