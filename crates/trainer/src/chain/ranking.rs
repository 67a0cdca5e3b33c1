//! The network of the paper's Fig. 3, which ranks features by how much they move P(normal).

use ndarray::{Array2, aview_mut1, aview1};
use rand::Rng;
use rand::seq::IndexedRandom;
use rand_chacha::ChaCha8Rng;

use super::beats::{BeatTable, Row, mean_and_deviation};
use super::tree::Signed;
use crate::sigmoid;

const TRAINING_STEPS: usize = 20_000;
const LEARNING_RATE: f32 = 0.05;
/// The gradient is averaged over at most about this many of a node's beats.
const GRADIENT_BEATS: usize = 4000;

/// One sigmoid layer as wide as the input, then a softmax over normal and abnormal.
struct Network {
    /// A row for each hidden unit.
    hidden_weights: Array2<f32>,
    hidden_bias: Vec<f32>,
    /// A softmax of two depends only on their difference: normal's weights less abnormal's.
    output_weights: Vec<f32>,
    output_bias: f32,
}

/// Summed in order, which ndarray's own product is not, so that a seed keeps giving the same chain.
fn dot<'a>(a: impl IntoIterator<Item = &'a f32>, b: &[f32]) -> f32 {
    a.into_iter().zip(b).map(|(a, b)| a * b).sum()
}

impl Network {
    fn random(width: usize, rng: &mut ChaCha8Rng) -> Network {
        let limit = (width as f32).sqrt().recip();
        let mut weight = || rng.random_range(-limit..limit);
        Network {
            hidden_weights: Array2::from_shape_simple_fn((width, width), &mut weight),
            hidden_bias: vec![0.0; width],
            output_weights: (0..width).map(|_| weight()).collect(),
            output_bias: 0.0,
        }
    }

    /// The hidden layer, and P(normal).
    fn forward(&self, input: &[f32]) -> (Vec<f32>, f32) {
        let hidden: Vec<f32> = self
            .hidden_weights
            .outer_iter()
            .zip(&self.hidden_bias)
            .map(|(row, bias)| sigmoid(dot(row, input) + bias))
            .collect();
        let normal = sigmoid(dot(&self.output_weights, &hidden) + self.output_bias);
        (hidden, normal)
    }

    /// One step down the cross-entropy.
    fn learn(&mut self, input: &[f32], is_normal: bool, rate: f32) {
        let (hidden, normal) = self.forward(input);
        let step = rate * (f32::from(is_normal) - normal);
        self.output_bias += step;
        for (unit, y) in hidden.into_iter().enumerate() {
            let inner_step = step * self.output_weights[unit] * y * (1.0 - y);
            self.output_weights[unit] += step * y;
            self.hidden_bias[unit] += inner_step;
            self.hidden_weights.row_mut(unit).scaled_add(inner_step, &aview1(input));
        }
    }

    /// The gradient of P(normal) with respect to the input. Equation 1 as printed does not give the
    /// values of Fig. 4; this, which it approximates, gives their pattern.
    fn gradient(&self, input: &[f32]) -> Vec<f32> {
        let (hidden, normal) = self.forward(input);
        let mut gradient = vec![0.0; input.len()];
        for ((row, weight), y) in self.hidden_weights.outer_iter().zip(&self.output_weights).zip(hidden) {
            let through_unit = normal * (1.0 - normal) * weight * y * (1.0 - y);
            aview_mut1(&mut gradient).scaled_add(through_unit, &row);
        }
        gradient
    }
}

/// Every column, the most impactful on these rows first, signed so that more means more normal.
pub fn rank_features(table: &BeatTable, rows: &[Row], rng: &mut ChaCha8Rng) -> Vec<Signed> {
    // Centring and one common factor speed up learning, and change no rank.
    let spreads = table.columns.iter().map(|column| mean_and_deviation(rows.iter().map(|&row| column[row as usize])));
    let (means, deviations): (Vec<f64>, Vec<f64>) = spreads.unzip();
    let unit = (deviations.iter().sum::<f64>() / deviations.len() as f64).max(1e-6);
    let input = |row: Row| -> Vec<f32> {
        table
            .columns
            .iter()
            .zip(&means)
            .map(|(column, mean)| ((f64::from(column[row as usize]) - mean) / unit) as f32)
            .collect()
    };

    // The paper's network is biased toward the rare class. Here the classes take turns.
    let (abnormal, normal): (Vec<Row>, Vec<Row>) = rows.iter().partition(|&&row| table.is_abnormal(row));
    let mut network = Network::random(table.columns.len(), rng);
    for step in 0..TRAINING_STEPS {
        let is_normal = step % 2 == 0;
        if let Some(&row) = if is_normal { &normal } else { &abnormal }.choose(rng) {
            network.learn(&input(row), is_normal, LEARNING_RATE * (1.0 - step as f32 / TRAINING_STEPS as f32));
        }
    }

    let mut total = vec![0.0; table.columns.len()];
    for &row in rows.iter().step_by(rows.len() / GRADIENT_BEATS + 1) {
        for (sum, gradient) in total.iter_mut().zip(network.gradient(&input(row))) {
            *sum += gradient;
        }
    }
    let mut ranked: Vec<Signed> =
        total.iter().enumerate().map(|(column, &gradient)| (column, gradient < 0.0)).collect();
    ranked.sort_by(|a, b| total[b.0].abs().total_cmp(&total[a.0].abs()));
    ranked
}

#[cfg(test)]
mod tests {
    use super::*;
    use rand::SeedableRng;

    /// The weights printed in section IV-A.
    fn papers_network() -> Network {
        let hidden_weights = [
            [0.22, 0.31, 0.38, 0.18, -0.18, -0.17],
            [-1.24, -0.17, -0.17, 0.12, 0.53, 1.40],
            [0.37, 0.15, 0.17, 0.03, 0.14, -0.00],
            [1.97, 0.25, 0.24, 0.08, -1.15, -1.76],
            [-0.08, 0.07, 0.08, 0.21, -0.20, 0.21],
            [1.91, 0.29, 0.19, 0.07, -1.48, -1.57],
        ];
        let (normal, abnormal) = ([0.20, -1.43, 0.17, 2.17, -0.16, 2.13], [0.06, 1.80, 0.22, -1.87, 0.43, -1.84]);
        Network {
            hidden_weights: ndarray::arr2(&hidden_weights),
            hidden_bias: vec![-0.04, 0.24, 0.06, -0.72, 0.05, -0.69],
            output_weights: normal.iter().zip(abnormal).map(|(normal, abnormal)| normal - abnormal).collect(),
            output_bias: -0.3 - 0.5,
        }
    }

    #[test]
    fn the_papers_weights_give_the_pattern_of_its_figure_4() {
        let network = papers_network();
        let (ventricular, normal) = ([0.48, 0.78, 0.65, 0.13, 0.62, 0.48], [0.80, 0.84, 0.82, 0.03, 0.10, 0.04]);
        assert!(network.forward(&ventricular).1 < 0.5 && network.forward(&normal).1 > 0.5);
        // Printed for that beat: 0.26, 0.01, 0.04, 0.02, -0.13, -0.27.
        let gradient = network.gradient(&ventricular);
        assert!(gradient[0] > 0.0 && gradient[4] < 0.0 && gradient[5] < gradient[4]);
        assert!(gradient[1..4].iter().all(|small| small.abs() < -gradient[4] / 2.0));
    }

    #[test]
    fn the_gradient_is_the_slope_of_the_output() {
        let network = papers_network();
        let input = [0.66, 0.99, 0.89, 0.14, 0.78, 0.41];
        for (n, gradient) in network.gradient(&input).into_iter().enumerate() {
            let moved = |by: f32| {
                let mut input = input;
                input[n] += by;
                network.forward(&input).1
            };
            assert!(((moved(0.005) - moved(-0.005)) / 0.01 - gradient).abs() < 1e-3);
        }
    }

    #[test]
    fn the_telling_features_rank_first_with_their_signs() {
        let rng = &mut ChaCha8Rng::seed_from_u64(0);
        let table = BeatTable::random(2000, 6, |x| x[4] - 0.5 * x[1] > 0.5);
        assert_eq!(rank_features(&table, &table.all_rows(), rng)[..2], [(4, true), (1, false)]);
    }
}
