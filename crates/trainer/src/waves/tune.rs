//! Gradient descent on the memberships' centres and widths, and on the rules' confidences.

use pulsegate_golden::waves::{BINS, Recogniser};
use rand::Rng;
use rand::seq::IndexedRandom;

use super::examples::Example;
use crate::adam::{Adam, schedule};

const BATCH: usize = 768;
const LEARNING_RATE: f32 = 0.03;

pub fn error(recogniser: &Recogniser, examples: &[Example<'_>]) -> f32 {
    let squared =
        |example: &Example<'_>| f64::from(example.error(recogniser.score(&recogniser.values(example.level())))).powi(2);
    (examples.iter().map(squared).sum::<f64>() / examples.len() as f64) as f32
}

/// Adds that of half the squared error. It is in each set's centre, counted in its widths, and the logarithm of its
/// width, and then in the logarithm of each confidence.
fn add_gradient(recogniser: &Recogniser, values: &[f32], error_of: impl Fn(f32) -> f32, gradient: &mut [f32]) {
    let firings = recogniser
        .rules
        .iter()
        .enumerate()
        .flat_map(|(n, rule)| [1.0, -1.0].map(|sign| (n, sign, recogniser.firing(rule, values, sign))));
    let firings: Vec<(usize, f32, f32)> = firings.filter(|&(_, _, firing)| firing > 1e-6).collect();
    let (lower, upper) =
        firings.iter().fold((0.0f32, 0.0), |(lower, upper), &(_, _, firing)| (lower.max(firing), upper + firing));
    let error = error_of((lower + upper.min(1.0)) / 2.0);
    for (n, sign, firing) in firings {
        let slope = error * firing * (f32::from(firing == lower) + f32::from(upper < 1.0)) / 2.0;
        gradient[2 * BINS * recogniser.attributes.len() + n] += slope;
        for condition in &recogniser.rules[n].conditions {
            let sets = &recogniser.attributes[condition.attribute];
            for (set, side) in condition.bounds() {
                let distance = (f32::from(side) * (sets.centres[set] - sign * values[condition.attribute])).max(0.0)
                    / sets.widths[set];
                let place = 2 * (BINS * condition.attribute + set);
                gradient[place] -= slope * 2.0 * distance * f32::from(side);
                gradient[place + 1] += slope * 2.0 * distance * distance;
            }
        }
    }
}

fn parameter_count(recogniser: &Recogniser) -> usize {
    2 * BINS * recogniser.attributes.len() + recogniser.rules.len()
}

fn shift(recogniser: &mut Recogniser, moves: &[f32]) {
    let (of_sets, of_rules) = moves.split_at(2 * BINS * recogniser.attributes.len());
    for (sets, moves) in recogniser.attributes.iter_mut().zip(of_sets.chunks(2 * BINS)) {
        for (set, &[centre, width]) in moves.as_chunks().0.iter().enumerate() {
            sets.centres[set] += centre * sets.widths[set];
            sets.widths[set] *= width.exp();
        }
        sets.keep_within_limits();
    }
    for (rule, confidence) in recogniser.rules.iter_mut().zip(of_rules) {
        rule.confidence = (rule.confidence * confidence.exp()).clamp(*Recogniser::CONFIDENCES.start(), 1.0);
    }
}

pub fn descend(recogniser: &mut Recogniser, examples: &[Example<'_>], steps: usize, random: &mut impl Rng) {
    let near: Vec<Example<'_>> = examples.iter().copied().filter(|example| example.target[0] > 0.3).collect();
    let mut adam = Adam::new(parameter_count(recogniser));
    for step in 0..steps {
        let mut gradient = vec![0.0; parameter_count(recogniser)];
        // The point is rare among its surroundings, so one example in sixteen is drawn from near it.
        for example in (0..BATCH).filter_map(|n| if n % 16 == 0 { &near } else { examples }.choose(random)) {
            add_gradient(recogniser, &recogniser.values(example.level()), |score| example.error(score), &mut gradient);
        }
        let rate = LEARNING_RATE * schedule((step + 1) as f64 / steps as f64);
        shift(recogniser, &adam.directions(gradient.into_iter()).map(|direction| rate * direction).collect::<Vec<_>>());
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use pulsegate_golden::waves::{Attribute, Condition, FuzzyAttribute, FuzzyRule, Point};

    #[test]
    fn the_gradient_is_that_of_the_networks_own_score() {
        let sets = FuzzyAttribute {
            attribute: Attribute::twelve(125.0)[0],
            centres: [-0.9, -0.6, -0.3, 0.0, 0.3, 0.6, 0.9],
            widths: [0.5; BINS],
        };
        let rule =
            |from, to, confidence| FuzzyRule { conditions: vec![Condition { attribute: 0, from, to }], confidence };
        let recogniser = Recogniser {
            point: Point::R,
            threshold: 0.0,
            attributes: vec![sets],
            rules: vec![rule(5, 6, 0.6), rule(1, 2, 0.3)],
        };
        let mut gradient = vec![0.0; parameter_count(&recogniser)];
        add_gradient(&recogniser, &[0.2], |score| score - 1.0, &mut gradient);
        assert_eq!(gradient.iter().filter(|slope| slope.abs() > 1e-3).count(), 6);
        for (n, slope) in gradient.iter().enumerate() {
            let [below, above] = [-0.01, 0.01].map(|change| {
                let mut moved = recogniser.clone();
                shift(&mut moved, &(0..gradient.len()).map(|m| f32::from(m == n) * change).collect::<Vec<_>>());
                (moved.score(&[0.2]) - 1.0).powi(2) / 2.0
            });
            assert!((slope - (above - below) / 0.02).abs() < 2e-4, "parameter {n}");
        }
    }
}
