//! One network under AdamW.

use ndarray::{Array3, s};
use pulsegate_golden::fcn::{Layer, LayerKind, Topology};
use pulsegate_golden::model::{BatchNorm, FloatLayer};
use rand::Rng;
use rand_chacha::ChaCha8Rng;
use serde::{Deserialize, Serialize};

use super::examples::{Example, batch_loss};
use super::network::{Activation, Network, parameters};
use super::screen::Screen;
use crate::Error;
use crate::adam::Adam;

const WEIGHT_DECAY: f32 = 0.02;
const NORM_MOMENTUM: f32 = 0.02;
/// Gradients are scaled down to this length, against a batch that is mostly artefact.
const MAX_GRADIENT: f32 = 0.1;
/// The log-odds of a step being a peak, so that training does not begin by learning that few are.
const INITIAL_LOGIT: f32 = -4.0;

/// All that is needed to go on training.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct LearnerState {
    layers: Vec<FloatLayer>,
    #[serde(flatten)]
    adam: Adam,
}

pub struct Learner {
    network: Network,
    state: LearnerState,
}

fn random_layer(layer: &Layer, rng: &mut ChaCha8Rng) -> FloatLayer {
    let (outputs, columns) = (layer.outputs, layer.taps() * layer.inputs());
    // He's initialisation, for ReLU.
    let limit = (6.0 / columns as f32).sqrt();
    let (ones, zeros) = (vec![1.0; outputs], vec![0.0; outputs]);
    FloatLayer {
        name: layer.name.clone(),
        weights: (0..outputs).map(|_| (0..columns).map(|_| rng.random_range(-limit..limit)).collect()).collect(),
        bias: vec![if layer.kind == LayerKind::Output { INITIAL_LOGIT } else { 0.01 }; outputs],
        norm: layer.has_norm.then(|| BatchNorm {
            gamma: ones.clone(),
            beta: zeros.clone(),
            mean: zeros,
            variance: ones,
        }),
    }
}

impl Learner {
    /// Starts at random, or, given `f`, as a copy of it that ignores any other input. g then has only to
    /// learn what F and R add.
    pub fn new(topology: Topology, f: Option<&[FloatLayer]>, rng: &mut ChaCha8Rng) -> Learner {
        let mut layers: Vec<FloatLayer> = match f {
            Some(f) => f.to_vec(),
            None => topology.weighted_layers().iter().map(|layer| random_layer(layer, rng)).collect(),
        };
        if f.is_some() {
            let first = &Topology { inputs: 1, ..topology }.weighted_layers()[0];
            let mut widened = Array3::zeros((first.outputs, first.taps(), topology.inputs));
            widened.slice_mut(s![.., .., ..1]).assign(&layers[0].kernel(first).expect("f fits its topology"));
            layers[0].set_kernel(widened.view());
        }
        let adam = Adam::new(parameters(&mut layers).count());
        Learner::with_state(topology, LearnerState { layers, adam })
    }

    pub fn restore(topology: Topology, state: &LearnerState) -> Result<Learner, Error> {
        let mut state = state.clone();
        super::checkpoint::check_layers(topology, &state.layers)?;
        let count = parameters(&mut state.layers).count();
        if state.adam.first_moment.len() != count || state.adam.second_moment.len() != count {
            return Err(Error::Checkpoint(
                "the checkpoint is damaged: its optimiser state has the wrong length".to_owned(),
            ));
        }
        Ok(Learner::with_state(topology, state))
    }

    fn with_state(topology: Topology, state: LearnerState) -> Learner {
        Learner { network: Network::new(topology, Activation::Relu), state }
    }

    /// The same, also learning to screen if it is a cascade's.
    pub fn screening(mut self, layer: Option<usize>) -> Learner {
        self.network.screen = layer.map(Screen::in_float);
        self
    }

    pub fn state(&self) -> LearnerState {
        self.state.clone()
    }

    pub fn layers(&self) -> Vec<FloatLayer> {
        self.state.layers.clone()
    }

    /// Learns from one batch, and returns its loss.
    pub fn step(&mut self, batch: &[Example], learning_rate: f32) -> f32 {
        let LearnerState { layers, adam } = &mut self.state;
        let (loss, by_logits) = batch_loss(self.network.forward(layers, batch), batch);
        let mut gradients = self.network.backward(layers, &by_logits);
        let length = parameters(&mut gradients).map(|x| *x * *x).sum::<f32>().sqrt();
        let clipped = parameters(&mut gradients).map(|x| *x * (MAX_GRADIENT / length).min(1.0));
        for (value, direction) in parameters(layers).zip(adam.directions(clipped)) {
            *value += learning_rate * (direction - WEIGHT_DECAY * *value);
        }

        let momentum = NORM_MOMENTUM.max(1.0 / adam.steps as f32);
        let norms = layers.iter_mut().filter_map(|layer| layer.norm.as_mut());
        for (norm, (mean, variance)) in norms.zip(self.network.statistics()) {
            let running = norm.mean.iter_mut().chain(&mut norm.variance);
            for (running, batch) in running.zip(mean.iter().chain(variance)) {
                *running += (batch - *running) * momentum;
            }
        }
        loss
    }
}
