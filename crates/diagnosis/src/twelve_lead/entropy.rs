//! The two entropies of Table 2, over a series of amplitudes. Each is NaN for one that is too short.

use crate::statistics::{deviation, mean};

/// The work of approximate entropy grows with the square of the length, so it takes the first so many.
const MOST_VALUES: usize = 1000;

/// Pincus's, over runs of two and with a tolerance of a fifth of the standard deviation.
pub fn approximate(values: &[f32]) -> f32 {
    let values = &values[..values.len().min(MOST_VALUES)];
    let tolerance = 0.2 * deviation(values.iter().copied());
    let regularity = |length: usize| {
        let runs = || values.windows(length);
        let matches = |run: &[f32]| {
            runs().filter(|other| run.iter().zip(*other).all(|(a, b)| (a - b).abs() <= tolerance)).count()
        };
        mean(runs().map(|run| (matches(run) as f32 / runs().len() as f32).ln()))
    };
    regularity(2) - regularity(3)
}

/// Bandt and Pompe's, over runs of three, from 0 to 1.
pub fn permutation(values: &[f32]) -> f32 {
    let mut counts = [0.0f32; 8];
    for run in values.windows(3) {
        counts[usize::from(run[0] > run[1]) + 2 * usize::from(run[1] > run[2]) + 4 * usize::from(run[0] > run[2])] +=
            1.0;
    }
    let total: f32 = counts.iter().sum();
    let entropy: f32 =
        counts.iter().filter(|&&count| count > 0.0).map(|count| count / total * (total / count).ln()).sum();
    if total > 0.0 { entropy / 6f32.ln() } else { f32::NAN }
}

#[cfg(test)]
mod tests {
    #[test]
    fn worked_examples() {
        // Two patterns occur twice and one once, which is 1.522 bits.
        assert!((super::permutation(&[4.0, 7.0, 9.0, 10.0, 6.0, 11.0, 3.0]) * 6f32.log2() - 1.522).abs() < 1e-3);
        assert!(super::approximate(&[85.0, 80.0, 89.0].repeat(17)).abs() < 1e-4);
        // Runs of two: 12 twice, 21 once and 22 once. Runs of three are all different.
        let expected = (0.5f32.ln() + 0.25f32.ln()) / 2.0 + 3f32.ln();
        assert!((super::approximate(&[1.0, 2.0, 1.0, 2.0, 2.0]) - expected).abs() < 1e-6);
        assert!(super::permutation(&[1.0, 2.0]).is_nan() && super::approximate(&[1.0, 2.0]).is_nan());
    }
}
