//! Runs a twelve-lead model's network on a record's crops, on any engine.

use std::path::{Path, PathBuf};

use pulsegate_diagnosis::labels::Split;
use pulsegate_diagnosis::twelve_lead::{Diagnosis, Study, TwelveLeadModel};
use pulsegate_ecg::folder;
use pulsegate_network::{Graph, Model, Widths};
use rayon::prelude::*;

use super::{Selection, pieces, records};
use crate::error::Result;
use crate::network::Runner;
use crate::notice::Notices;
use crate::record::Reading;
use crate::{Engine, cohort};

/// The most records that calibrate a network. They are spread evenly over all that are given.
const CALIBRATION_RECORDS: usize = 256;

/// What runs a twelve-lead model's network. By default it is the float engine.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Arithmetic {
    /// The Verilog and the C are held to the fixed engine in every layer, and a difference is an error.
    pub engine: Engine,
    /// The model's network as an import quantised it. Without one, the built-in model has its own, and any other is
    /// calibrated on the records that it is to diagnose.
    pub network: Option<Model>,
}

impl Default for Arithmetic {
    fn default() -> Arithmetic {
        Arithmetic { engine: Engine::Float, network: None }
    }
}

/// A crop of each of some records. Where the records are labelled, only those for training are taken.
pub(crate) fn calibration_crops(
    model: &TwelveLeadModel,
    inputs: &[PathBuf],
    reading: &Reading,
    notices: &Notices,
) -> Result<Vec<Vec<f32>>> {
    ensure!(
        !inputs.iter().any(|input| input == Path::new("-")),
        "standard input cannot calibrate a network; give --network"
    );
    let labelled = records::labelled(inputs, None, &Notices::default()).unwrap_or_default();
    let mut entries = Vec::from_iter(
        labelled.into_iter().filter(|record| record.split == Split::Training).map(|record| record.entry),
    );
    if entries.is_empty() {
        entries = cohort::list(inputs, folder::entries_of_channels)?;
    }
    let chosen = Vec::from_iter(entries.iter().step_by(entries.len().div_ceil(CALIBRATION_RECORDS).max(1)));
    let crop = |path: &Path| {
        let file = records::lead_file(path, reading, &Notices::default())?;
        let (_, leads) = pieces::of(&file, model)?.next().expect("every record has a piece")?;
        Ok(Study::of(&leads, model)?.inputs(model).swap_remove(0))
    };
    let (mut crops, mut first_error) = (Vec::new(), None);
    for crop in chosen.par_iter().map(|entry| crop(&entry.path)).collect::<Vec<Result<Vec<f32>>>>() {
        match crop {
            Ok(crop) => crops.push(crop),
            Err(error) => {
                notices.warn(format_args!("left out of the calibration: {error}"));
                first_error.get_or_insert(error);
            }
        }
    }
    first_error.filter(|_| crops.is_empty()).map_or(Ok(crops), Err)
}

/// Whether an imported network is this graph: it gives the same bits for a probe.
fn is_import_of(network: &Model, graph: &Graph) -> bool {
    let probe = Vec::from_iter((0..graph.input_shape().iter().product()).map(|n: usize| (n as f32 * 0.37).sin()));
    network.input_shape() == graph.input_shape() && network.float(&probe) == graph.run(&probe)
}

impl Arithmetic {
    /// The quantised network, unless the engine is the float one.
    pub(super) fn network_for(&self, model: &TwelveLeadModel, selection: &Selection) -> Result<Option<Model>> {
        if self.engine == Engine::Float {
            ensure!(self.network.is_none(), "--network is for --engine fixed, rtl or mcu");
            return Ok(None);
        }
        ensure!(!selection.gpu, "--gpu is for --engine float");
        let graph = model.graph()?;
        if let Some(network) = &self.network {
            ensure!(is_import_of(network, &graph), "that network was not imported from this twelve-lead model");
            return Ok(Some(network.clone()));
        }
        let built_in = TwelveLeadModel::built_in_network();
        if is_import_of(&built_in, &graph) {
            return Ok(Some(built_in));
        }
        let advice = "`import MODEL --calibrate RECORDS` makes a lasting one for --network";
        selection.notices.note(format_args!("the network is calibrated on these records; {advice}"));
        let crops = calibration_crops(model, &selection.inputs, &selection.reading, &selection.notices)?;
        let crops = Vec::from_iter(crops.iter().map(Vec::as_slice));
        Ok(Some(Model::Network(graph.calibrate(&crops)?.quantise(Widths::default())?)))
    }
}

enum Means<'a> {
    Float(Graph),
    Quantised(Runner<'a>),
    #[cfg(feature = "train")]
    Gpu(pulsegate_trainer::deep::Processor),
}

pub(super) struct Classifier<'a> {
    model: &'a TwelveLeadModel,
    means: Means<'a>,
}

impl<'a> Classifier<'a> {
    pub fn new(
        model: &'a TwelveLeadModel,
        network: Option<&'a Model>,
        engine: Engine,
        selection: &Selection,
    ) -> Result<Classifier<'a>> {
        let means = match network {
            Some(network) => Means::Quantised(Runner::new(network, engine, &selection.notices)?),
            #[cfg(feature = "train")]
            None if selection.gpu => Means::Gpu(records::processor(true)?),
            None => {
                ensure!(!selection.gpu, "this build has no GPU back end; install pulsegate with `--features gpu`");
                Means::Float(model.graph()?)
            }
        };
        Ok(Classifier { model, means })
    }

    pub fn diagnose(&self, study: &Study) -> Result<Diagnosis> {
        let crops = study.inputs(self.model);
        let logits: Vec<Vec<f32>> = match &self.means {
            Means::Float(graph) => crops.par_iter().map(|crop| graph.run(crop)).collect(),
            Means::Quantised(runner) => runner.run(&Vec::from_iter(crops.iter().map(Vec::as_slice)), || ())?.0,
            #[cfg(feature = "train")]
            Means::Gpu(processor) => {
                return Ok(pulsegate_trainer::deep::twelve_lead::diagnose(self.model, study, processor)?);
            }
        };
        let is_finite = logits.iter().flatten().all(|logit| logit.is_finite());
        ensure!(
            is_finite,
            "the network overflowed; the record is far from what it was trained on, or the model is damaged"
        );
        Ok(Diagnosis::decide(self.model, &study.measures, Diagnosis::of_crops(logits.iter().map(Vec::as_slice))))
    }
}
