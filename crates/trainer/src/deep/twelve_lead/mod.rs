//! The knowledge-enhanced classifier's network, and its decision together with the rules.

mod cohort;
mod rules;
mod task;

use burn::tensor::Tensor;
use ndarray::{Array2, aview1};
use pulsegate_diagnosis::Cut;
use pulsegate_diagnosis::twelve_lead::TwelveLeadModel;
use pulsegate_diagnosis::twelve_lead::classes::CLASSES;
pub use pulsegate_diagnosis::twelve_lead::{Diagnosis, Study};
use rayon::prelude::*;

use super::pass::{Network, Pass, pool, values};
use super::{Processor, require_finite};
use crate::Error;
pub use cohort::Record;
pub use rules::train_rules;
pub use task::{Method, train, untrained};

/// The crops in one pass of a diagnosis.
const BATCH: usize = 16;

/// What the classes are told from, given each example's [`Study::input`].
fn features(pass: &mut Pass<'_>, model: &TwelveLeadModel, inputs: Vec<Array2<f32>>) -> Tensor<3> {
    let x = pass.batch(&inputs);
    if let Some(network) = &model.network { pool(pass.trunk(&network.trunk, x)) } else { x }
}

/// A row for each record: the mean probabilities of crops that cover it evenly.
fn assess(network: Network<'_>, model: &TwelveLeadModel, studies: &[&Study]) -> Array2<f32> {
    let crops = |(n, study): (usize, &&Study)| study.cuts(model).into_iter().map(move |cut| (n, cut));
    let crops: Vec<(usize, Cut)> = studies.iter().enumerate().flat_map(crops).collect();
    let batch = |crops: &[(usize, Cut)]| {
        let pass = &mut network.inference();
        let features = features(pass, model, crops.iter().map(|&(n, cut)| studies[n].input(model, cut)).collect());
        values(pass.dense("classes", features))
    };
    let logits: Vec<f32> = crops.par_chunks(BATCH).flat_map_iter(batch).collect();
    let mut means = Array2::zeros((studies.len(), CLASSES.len()));
    let mut logits = logits.chunks(CLASSES.len());
    for (mut row, crops) in means.rows_mut().into_iter().zip(crops.chunk_by(|a, b| a.0 == b.0)) {
        row.assign(&aview1(&Diagnosis::of_crops(logits.by_ref().take(crops.len()))));
    }
    means
}

/// Classifies a study that was made for this model. It fails if the network overflows.
pub fn diagnose(model: &TwelveLeadModel, study: &Study, processor: &Processor) -> Result<Diagnosis, Error> {
    let network = Network { layout: &model.layout(), weights: &model.weights, processor };
    let of_network = assess(network, model, &[study]).row(0).to_vec();
    require_finite(&of_network).map(|()| Diagnosis::decide(model, &study.measures, of_network))
}
