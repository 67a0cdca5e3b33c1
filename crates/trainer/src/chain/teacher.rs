//! A small network that smooths the labels before rules are mined.
//!
//! A tree fitted to the labels themselves spends its rules on single patients. The network's belief varies
//! smoothly with the features, so a tree that follows it carries over better to the next patient.

use ndarray::Array2;
use rand::Rng;
use rand_chacha::ChaCha8Rng;
use rand_distr::weighted::WeightedIndex;

use super::beats::{BeatTable, Row, mean_and_deviation};
use super::weights::Mass;
use crate::adam::{Adam, schedule};
use crate::sigmoid;

const HIDDEN: usize = 16;
const STEPS: usize = 1200;
const BATCH: usize = 256;
const LEARNING_RATE: f32 = 0.02;
const WEIGHT_PENALTY: f32 = 1e-3;

type Units = [f32; HIDDEN];

/// Mining spends its time here. Building the array whole is faster than a loop that updates it.
#[inline(always)]
fn add_scaled(sums: &mut Units, units: &Units, factor: f32) {
    *sums = std::array::from_fn(|n| sums[n] + units[n] * factor);
}

/// A row of weights for each input, then the hidden biases, the output's weights, and its bias first in the last.
struct Network(Vec<Units>);

impl Network {
    /// The hidden layer, and the belief that the beat is abnormal.
    fn forward(&self, input: &[f32]) -> (Units, f32) {
        let [biases, weights, bias] = [0, 1, 2].map(|n| &self.0[input.len() + n]);
        let mut hidden = *biases;
        for (row, value) in self.0.iter().zip(input) {
            add_scaled(&mut hidden, row, *value);
        }
        let hidden = hidden.map(|sum| sum.max(0.0));
        let logit = bias[0] + hidden.iter().zip(weights).map(|(unit, weight)| unit * weight).sum::<f32>();
        (hidden, sigmoid(logit))
    }

    fn add_gradient(&self, input: &[f32], is_abnormal: bool, gradient: &mut [Units]) {
        let (hidden, belief) = self.forward(input);
        let slope = (belief - f32::from(is_abnormal)) / BATCH as f32;
        let by_hidden: Units =
            std::array::from_fn(|n| if hidden[n] > 0.0 { slope * self.0[input.len() + 1][n] } else { 0.0 });
        for (row, value) in gradient.iter_mut().zip(input.iter().chain([&1.0])) {
            add_scaled(row, &by_hidden, *value);
        }
        add_scaled(&mut gradient[input.len() + 1], &hidden, slope);
        gradient[input.len() + 2][0] += slope;
    }
}

/// For every beat of the table, the belief that it is abnormal, of a network that learnt from `rows` alone.
pub fn beliefs(table: &BeatTable, rows: &[Row], masses: &[Mass], rng: &mut ChaCha8Rng) -> Vec<f32> {
    let spreads: Vec<_> =
        table.columns.iter().map(|column| mean_and_deviation(rows.iter().map(|&row| column[row as usize]))).collect();
    let standard = |(row, column): (usize, usize)| {
        let (mean, deviation) = spreads[column];
        ((f64::from(table.columns[column][row]) - mean) / deviation.max(1e-6)) as f32
    };
    let width = table.columns.len();
    let inputs = Array2::from_shape_fn((table.abnormal.len(), width), standard);
    let input = |row: usize| inputs.row(row).to_slice().expect("a new array lies row by row");
    let mut network = Network((0..width + 3).map(|_| std::array::from_fn(|_| rng.random_range(-0.3..0.3))).collect());
    let mut adam = Adam::new(network.0.len() * HIDDEN);
    let picks = WeightedIndex::new(rows.iter().map(|&row| masses[row as usize].iter().sum::<f64>()));
    for (step, picks) in (0..STEPS).zip(picks.iter().cycle()) {
        let mut gradient: Vec<Units> = network.0.iter().map(|row| row.map(|weight| WEIGHT_PENALTY * weight)).collect();
        for biases in [width, width + 2] {
            gradient[biases].fill(0.0);
        }
        for row in (0..BATCH).map(|_| rows[rng.sample(picks)] as usize) {
            network.add_gradient(input(row), table.abnormal[row], &mut gradient);
        }
        let rate = LEARNING_RATE * schedule((step as f64 + 0.5) / STEPS as f64);
        let directions = adam.directions(gradient.into_iter().flatten());
        for (weight, direction) in network.0.iter_mut().flatten().zip(directions) {
            *weight += rate * direction;
        }
    }
    (0..inputs.nrows()).map(|row| network.forward(input(row)).1).collect()
}
