//! From scores to one beat's points: candidates are merged, and told apart by where they lie from the R peak.

use std::ops::RangeInclusive;

use super::Landmark::{Offset, Onset, Peak};
use super::Wave::{P, Qrs, T};
use super::{Point, Points, STEP_RATE, WaveModel};

/// Each point is sought after those that bound its window.
const SEARCH_ORDER: [Point; 8] = [
    Point(Qrs, Onset),
    Point(Qrs, Offset),
    Point(T, Peak),
    Point(T, Onset),
    Point(T, Offset),
    Point(P, Peak),
    Point(P, Onset),
    Point(P, Offset),
];
/// The paper's least deflection that is a wave, in millivolts.
pub const LEAST_WAVE: f64 = 0.02;

/// The steps in which `point` is sought, given the beat's other points, the beat before, and the next R peak.
pub fn search_window(point: Point, beat: &Points, before: &Points, next: Option<f64>) -> Option<RangeInclusive<i64>> {
    let (r, peak) = (beat[Point::R]?, beat[Point(point.0, Peak)]);
    let start = beat[Point(Qrs, Onset)].unwrap_or(r - 0.04);
    let end = beat[Point(Qrs, Offset)].unwrap_or(r + 0.04);
    let next = next.unwrap_or(f64::MAX);
    let free = before[Point(T, Offset)].or(before[Point(T, Peak)]).or(before[Point::R].map(|r| r + 0.25));
    let (from, to) = match point {
        Point(Qrs, Onset) => (r - 0.14, r - 0.008),
        Point(Qrs, Offset) => (r + 0.008, r + 0.16),
        Point(Qrs, Peak) => (r, r),
        Point(T, Peak) => ((end + 0.05).max(r + 0.12), r + (0.66 * (next - r)).min(0.5)),
        Point(T, Onset) => ((peak? - 0.22).max(end), peak? - 0.024),
        Point(T, Offset) => (peak? + 0.024, (peak? + 0.17).min(next - 0.06)),
        Point(P, Peak) => ((r - 0.34).max(free.unwrap_or(0.0)), start - 0.03),
        Point(P, Onset) => (peak? - 0.1, peak? - 0.016),
        Point(P, Offset) => (peak? + 0.016, (peak? + 0.1).min(start)),
    };
    Some((from * STEP_RATE).ceil().max(0.0) as i64..=(to * STEP_RATE).floor() as i64)
}

/// The mean of the best candidate and of those next to it that score half as much.
fn merge_candidates(steps: RangeInclusive<i64>, threshold: f32, score: impl Fn(i64) -> f32) -> Option<f64> {
    let scores: Vec<(i64, f32)> = steps.map(|step| (step, score(step))).collect();
    let &(best, highest) = scores.iter().max_by(|a, b| a.1.total_cmp(&b.1)).filter(|best| best.1 > threshold)?;
    let run =
        scores.split(|&(_, score)| score < highest / 2.0).find(|run| run.iter().any(|&(step, _)| step == best))?;
    let weighted = |value: fn(i64) -> f64| run.iter().map(|&(step, score)| value(step) * f64::from(score)).sum::<f64>();
    Some(weighted(|step| step as f64) / weighted(|_| 1.0) / STEP_RATE)
}

/// The points of the beat whose R peak is at `r` seconds. `score` takes the index of a recogniser and a step, and
/// `signal` gives the millivolts at a time.
pub fn locate(
    model: &WaveModel,
    (r, before, next): (f64, &Points, Option<f64>),
    score: impl Fn(usize, i64) -> f32,
    signal: impl Fn(f64) -> f64,
) -> Points {
    let mut points = Points::default();
    points[Point::R] = Some(r);
    for point in SEARCH_ORDER {
        let Some(index) = model.recognisers.iter().position(|recogniser| recogniser.point == point) else { continue };
        let (steps, threshold) = (search_window(point, &points, before, next), model.recognisers[index].threshold);
        let is_tall_enough = |&time: &f64| {
            let foot = if point.0 == P { 0.05 } else { 0.1 };
            let rises = [-foot, foot].map(|away| (signal(time) - signal(time + away)).abs());
            point.1 != Peak || rises[0].max(rises[1]) >= LEAST_WAVE
        };
        points[point] = steps
            .and_then(|steps| merge_candidates(steps, threshold, |step| score(index, step)))
            .filter(is_tall_enough);
    }
    points
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn neighbouring_candidates_are_averaged_and_far_or_weak_ones_are_not() {
        // The paper's search set for record 103, with a weaker rival.
        let score = |step| if (290..=292).contains(&step) { 0.8 } else { f32::from(step == 280) * 0.7 };
        assert_eq!(merge_candidates(270..=300, 0.5, score).map(|time| (time * STEP_RATE).round()), Some(291.0));
        assert_eq!(merge_candidates(270..=300, 0.8, score), None);
    }
}
