//! The score that a candidate must exceed, chosen on the validation patients.

use pulsegate_ecg::score::{Counts, WIDE_TOLERANCE};
use pulsegate_golden::waves::{Point, REACH, Recogniser, STEP_RATE};

use super::examples::Lead;

/// In steps. The picker drops a weaker candidate this near an R peak.
const REFRACTORY: f64 = 0.25 * STEP_RATE;
/// Thresholds whose F1 is this near the best are as good.
const SLACK: f64 = 0.001;

/// The best score of some steps, and whether it is at the point.
struct Candidate {
    score: f32,
    is_right: bool,
}

/// The middle one of the best thresholds, and its F1.
pub fn choose(recogniser: &Recogniser, leads: &[Lead]) -> (f32, f64) {
    let (point, mut candidates, mut marked) = (recogniser.point, Vec::new(), 0);
    for lead in leads {
        for (beat, steps) in lead.searches(point) {
            let away = |step: i64| beat[point].map_or(f64::MAX, |time| (step as f64 - time * STEP_RATE).abs());
            let score =
                |window: &[f32]| recogniser.score(&recogniser.values(|place| window[REACH.wrapping_add_signed(place)]));
            let (far, near): (Vec<_>, Vec<_>) = steps
                .filter_map(|step| Some((away(step), score(lead.window(step)?))))
                .partition(|&(away, _)| point == Point::R && away > REFRACTORY);
            let best =
                [near, far].into_iter().filter_map(|scores| scores.into_iter().max_by(|a, b| a.1.total_cmp(&b.1)));
            candidates
                .extend(best.map(|(away, score)| Candidate { score, is_right: away <= WIDE_TOLERANCE * STEP_RATE }));
            marked += u64::from(beat[point].is_some());
        }
    }
    let f1 = |threshold: f32| {
        let count = |is_right: bool| {
            candidates.iter().filter(|one| one.score > threshold && one.is_right == is_right).count() as u64
        };
        let (true_positives, false_positives) = (count(true), count(false));
        Counts { true_positives, false_positives, false_negatives: marked - true_positives, true_negatives: 0 }
            .f1()
            .unwrap_or(0.0)
    };
    let mut tried: Vec<(f32, f64)> =
        (0..=56u8).map(|n| f32::from(n) / 64.0).map(|threshold| (threshold, f1(threshold))).collect();
    let best = tried.iter().map(|&(_, f1)| f1).fold(0.0, f64::max);
    tried.retain(|&(_, f1)| f1 >= best - SLACK);
    tried[tried.len() / 2]
}
