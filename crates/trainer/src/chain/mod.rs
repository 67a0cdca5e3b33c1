//! GenEIC: mines a chain of rules from annotated beats.
//!
//! At each node a small network ranks the features by their gradients (`ranking`), the best form
//! candidate rules, and the winner splits the node's beats. [`Recipe::Paper`] follows the paper to the
//! letter (`paper`); [`Recipe::Default`] searches thresholds and terms, and prunes (`search`).

mod beats;
mod burden;
mod paper;
mod prune;
mod ranking;
mod refine;
mod search;
mod splitter;
mod teacher;
mod tree;
mod upsets;
mod weights;

use pulsegate_ecg::Recording;
use pulsegate_ecg::score::Counts;
use pulsegate_golden::features::{Feature, Origin};
use pulsegate_golden::model::{Chain, Provenance};
use pulsegate_golden::{AsPipeline, Model};

use crate::{Corpus, Error};
use beats::BeatTable;

/// A way to mine rules.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Recipe {
    /// Searches terms and thresholds over the patient-relative features, and prunes by cross-validation.
    Default,
    /// GenEIC as published, over the paper's features.
    Paper,
    /// The nine rules of the paper's Table IV, with refitted thresholds.
    PaperRules,
}

impl Recipe {
    /// Its name as `--recipe` takes it.
    pub fn name(self) -> &'static str {
        match self {
            Recipe::Default => "default",
            Recipe::Paper => "paper",
            Recipe::PaperRules => "paper-rules",
        }
    }

    /// Growth stops once the training beats reach this accuracy and this sensitivity.
    /// The paper asks 0.9 of each. The default recipe grows to its limit and then prunes.
    pub fn usual_target(self) -> f64 {
        if self == Recipe::Default { 1.0 } else { 0.9 }
    }
}

/// What decides a mined chain, beside the records and the base model.
#[derive(Clone, Debug)]
pub struct Options {
    /// The way to mine.
    pub recipe: Recipe,
    /// The seed of every random choice.
    pub seed: u64,
    /// The most rules that the chain may have, from 1 to [`Chain::MAX_RULES`].
    pub max_rules: usize,
    /// Growth stops once this share of the training beats is labelled rightly, and `target_sensitivity` is met too.
    pub target_accuracy: f64,
    /// The share of the abnormal training beats that must be found for growth to stop, from 0 to 1.
    pub target_sensitivity: f64,
    /// Also mines the features that have no hardware form. Only the float engine runs such a chain.
    pub float_features: bool,
    /// Takes the R peaks from the annotations, and not from the model's detector.
    pub reference_peaks: bool,
}

impl Options {
    /// The recipe's usual options: seed 1, its own targets, detected peaks, and only features that hardware can
    /// compute.
    pub fn new(recipe: Recipe) -> Options {
        Options {
            recipe,
            seed: 1,
            max_rules: Chain::MAX_RULES,
            target_accuracy: recipe.usual_target(),
            target_sensitivity: recipe.usual_target(),
            float_features: false,
            reference_peaks: false,
        }
    }

    fn is_met_by(&self, counts: Counts) -> bool {
        counts.accuracy() >= Some(self.target_accuracy) && counts.sensitivity() >= Some(self.target_sensitivity)
    }

    fn admits(&self, feature: Feature, is_worn: bool) -> bool {
        let suits_recipe = match self.recipe {
            Recipe::Default if is_worn && !self.float_features => feature.is_for_wear(),
            Recipe::Default if feature.is_for_wear() => is_worn,
            // Swapped electrodes must not change a label. The other features that are left out would add
            // hardware, but did no better in cross-validation.
            Recipe::Default => {
                (feature.origin() == Origin::PatientRelative && !feature.needs_normalised_beat())
                    || (self.float_features && !feature.depends_on_polarity())
            }
            Recipe::Paper | Recipe::PaperRules => feature.origin() == Origin::Paper,
        };
        suits_recipe && (self.float_features || feature.has_hardware_form())
    }

    fn command(&self) -> String {
        let Options { seed, max_rules, target_accuracy, target_sensitivity, .. } = self;
        format!(
            "pulsegate train chain DATA --recipe {} --max-rules {max_rules} --accuracy {target_accuracy} \
             --sensitivity {target_sensitivity} --seed {seed}{}{}",
            self.recipe.name(),
            if self.float_features { " --float-features" } else { "" },
            if self.reference_peaks { " --beats atr" } else { "" },
        )
    }
}

/// A mined chain, and how it labels beats.
pub struct Mined {
    /// The base model with the new chain.
    pub model: Model,
    /// On the beats that it was mined from, which are those that the monitor judged if there is one.
    pub training: Counts,
    /// Cross-validated by patient, where the recipe does so to choose its size. Each beat is counted
    /// once for every shuffle of the patients.
    pub cross_validation: Option<Counts>,
}

/// Mines a chain from every record of the corpus. `on_step` hears of each phase as it begins.
pub fn mine(
    base: &impl AsPipeline,
    corpus: &Corpus,
    options: &Options,
    on_step: impl Fn(&str),
) -> Result<Mined, Error> {
    mine_with_noise(base, corpus, &[], options, on_step)
}

/// The same, also from pieces of the records under the first half of each `noise` recording. That is for the default
/// recipe and a model with a monitor, whose chain is mined from the beats that it judges, in rules of up to four terms.
pub fn mine_with_noise(
    base: &impl AsPipeline,
    corpus: &Corpus,
    noise: &[Recording],
    options: &Options,
    on_step: impl Fn(&str),
) -> Result<Mined, Error> {
    mine_from(base, corpus, noise, &[], options, on_step)
}

/// The same from the `chosen` features alone, unless there are none. That is for the default recipe. Fewer and simpler
/// features make a smaller core.
pub fn mine_from(
    base: &impl AsPipeline,
    corpus: &Corpus,
    noise: &[Recording],
    chosen: &[Feature],
    options: &Options,
    on_step: impl Fn(&str),
) -> Result<Mined, Error> {
    if !chosen.is_empty() && options.recipe != Recipe::Default {
        return Err(Error::Options("only the default recipe can keep to chosen features".to_owned()));
    }
    if let Some(feature) = chosen.iter().find(|feature| !options.float_features && !feature.has_hardware_form()) {
        return Err(Error::Options(format!("`{}` exists in float only, so it needs float features", feature.name())));
    }
    if !noise.is_empty() && (base.monitor().is_none() || options.recipe != Recipe::Default || options.float_features) {
        let need = "the default recipe without float features, and a model with a monitor";
        return Err(Error::Options(format!("mining with noise needs {need}")));
    }
    let targets = [options.target_accuracy, options.target_sensitivity];
    if !(1..=Chain::MAX_RULES).contains(&options.max_rules)
        || !targets.iter().all(|target| (0.0..=1.0).contains(target))
    {
        return Err(Error::Options(format!(
            "a chain has 1 to {} rules, and its targets lie from 0 to 1",
            Chain::MAX_RULES
        )));
    }
    if options.recipe == Recipe::PaperRules && options.max_rules < paper::TABLE_IV.len() {
        return Err(Error::Options("the paper has nine rules, so it cannot keep to fewer".to_owned()));
    }
    on_step("finding beats and computing features");
    let table = BeatTable::new(base, &corpus.all(), noise, options, chosen)?;
    on_step("mining rules");
    let (tree, cross_validation) = match options.recipe {
        Recipe::Default => search::mine(&table, options),
        Recipe::Paper => (paper::mine(&table, options), None),
        Recipe::PaperRules => (paper::refit_table_iv(&table), None),
    };
    let mut command = options.command() + if noise.is_empty() { "" } else { " --noise NOISE" };
    if !chosen.is_empty() {
        command += &format!(" --features {}", Vec::from_iter(chosen.iter().map(|feature| feature.name())).join(","));
    }
    let Provenance { command, seed, training, validation } = corpus.provenance(command, options.seed);
    let provenance = Provenance { command, seed, training: [training, validation].concat(), validation: Vec::new() };
    let chain = prune::without_dead_rules(tree.to_chain(&table, provenance));
    if chain.rules.is_empty() {
        return Err(Error::Data(
            "no rule separates the abnormal beats of these records from the normal ones".to_owned(),
        ));
    }
    let model = Model { chain, ..base.model().clone() };
    model.validate()?;
    Ok(Mined { model, training: tree.counts(&table, &table.all_rows()[..table.recorded]), cross_validation })
}
