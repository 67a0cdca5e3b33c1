//! KEEN's network: the residual trunk, a bidirectional LSTM over fragments, and the attribute head.

mod field;
mod plan;
mod tally;
mod task;

use burn::tensor::Tensor;
use ndarray::{ArrayView1, s};
use pulsegate_diagnosis::rhythm::{RhythmModel, vote};
use pulsegate_diagnosis::{Cut, Series, best, softmax};
use rayon::prelude::*;

use super::pass::{Network, Pass, array, pool};
use super::{Processor, require_finite};
use crate::Error;
pub use field::Field;
pub use plan::{Options, Record, untrained};
pub use tally::Tally;
pub use task::{train, train_for};

/// The segments in one pass of a diagnosis.
const BATCH: usize = 16;

/// What the network says of one segment.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Segment {
    /// Where it starts, in samples of the series.
    pub start: usize,
    /// The probability of each of the model's classes. They add up to 1.
    pub probabilities: Vec<f32>,
    /// Pooled over the fragments that hold signal, in the attributes' own units.
    pub attributes: Vec<f32>,
}

/// What a rhythm model says of a whole record.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Diagnosis {
    /// The class that won, as an index into the model's classes.
    pub class: usize,
    /// Every segment of the record, in order of time.
    pub segments: Vec<Segment>,
    /// The segments that decided, the most confident first.
    pub chosen: Vec<usize>,
    /// Pooled over the chosen segments alone.
    pub attributes: Vec<f32>,
}

/// The features that the classes are told from, and each fragment's attributes if the model has any.
fn forward(pass: &mut Pass<'_>, model: &RhythmModel, cuts: &[(&Series, Cut)]) -> (Tensor<3>, Option<Tensor<3>>) {
    let (window, fragments, width) = (model.windows.window, model.windows.fragments(), model.trunk.channels());
    let frames: Vec<_> = cuts.iter().map(|&(series, cut)| series.frames(cut, &model.sampling, window)).collect();
    let views = if model.isolates_fragments { fragments } else { 1 };
    let x = pass.batch(&frames).reshape([cuts.len() * views, window / views, model.sampling.channels.len()]);
    let steps = pass.trunk(&model.trunk, x);
    let each = steps.dims()[1] * views / fragments;
    let features =
        steps.reshape([cuts.len() * fragments, each, width]).mean_dim(1).reshape([cuts.len(), fragments, width]);
    let attributes = (!model.attributes.is_empty()).then(|| pass.dense("attributes", features.clone()));
    (pool(pass.lstm(features)), attributes)
}

/// Runs the network on segments that are given by their series and their start.
fn assess(network: Network<'_>, model: &RhythmModel, places: &[(&Series, usize)]) -> Vec<Segment> {
    let windows = model.windows;
    let batch = |places: &[(&Series, usize)]| {
        let cuts: Vec<_> = places.iter().map(|&(series, start)| (series, Cut::plain(start, windows.window))).collect();
        let pass = &mut network.inference();
        let (features, attributes) = forward(pass, model, &cuts);
        let (logits, attributes) = (array(pass.dense("classes", features)), attributes.map(array).unwrap_or_default());
        let segment = |(n, logits): (usize, ArrayView1<'_, f32>)| {
            let filled = cuts[n].0.filled(cuts[n].1).div_ceil(windows.fragment);
            let pooled = model.attributes.iter().enumerate().map(|(index, attribute)| {
                attribute.scale.undo(attribute.pooling.pool(attributes.slice(s![n, ..filled, index]).iter().copied()))
            });
            Segment { start: places[n].1, probabilities: softmax(&logits.to_vec()), attributes: pooled.collect() }
        };
        logits.rows().into_iter().enumerate().map(segment).collect::<Vec<_>>()
    };
    places.par_chunks(BATCH).flat_map_iter(batch).collect()
}

fn places<'a>(model: &RhythmModel, series: &'a Series, stride: usize) -> Vec<(&'a Series, usize)> {
    (0..model.windows.count(series.length(), stride)).map(|n| (series, n * stride)).collect()
}

fn decide(model: &RhythmModel, segments: Vec<Segment>) -> Diagnosis {
    let probabilities: Vec<Vec<f32>> = segments.iter().map(|segment| segment.probabilities.clone()).collect();
    let vote::Decision { chosen, class } = model.k.map(|k| vote::float(&probabilities, k)).unwrap_or_else(|| {
        let total = |class: usize| probabilities.iter().map(|segment| segment[class]).sum::<f32>();
        let class = best(&Vec::from_iter((0..model.classes.len()).map(total)));
        vote::Decision { chosen: (0..segments.len()).collect(), class }
    });
    let pooled = model
        .attributes
        .iter()
        .enumerate()
        .map(|(index, attribute)| attribute.pooling.pool(chosen.iter().map(|&n| segments[n].attributes[index])));
    Diagnosis { class, attributes: pooled.collect(), chosen, segments }
}

/// Classifies a series that has the model's rate and channels. It fails if the network overflows.
pub fn diagnose(model: &RhythmModel, series: &Series, processor: &Processor) -> Result<Diagnosis, Error> {
    let network = Network { layout: &model.layout(), weights: &model.weights, processor };
    let segments = assess(network, model, &places(model, series, model.windows.fragment));
    require_finite(segments.iter().flat_map(|segment| &segment.probabilities))?;
    Ok(decide(model, segments))
}
