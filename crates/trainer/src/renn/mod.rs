//! Trains ReNN in the paper's two stages: f first, and then g on the signal, F and R with f frozen.
//! A cascade has only the first stage, in which f also learns to screen.

pub(crate) mod augment;
mod checkpoint;
mod examples;
mod fine_tune;
mod lanes;
mod learner;
mod network;
mod screen;
mod tune;
mod wear;

use pulsegate_ecg::Recording;
use pulsegate_golden::fcn::{Fcn, G_INPUTS, Topology};
use pulsegate_golden::model::{Detector, FloatLayer, GainSettings, PickerSettings, VoterSettings};
use pulsegate_golden::{AsPipeline, Model, Pipeline, Stream};
use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;
use serde::{Deserialize, Serialize};

use crate::{Corpus, Error};
pub use checkpoint::Checkpoint;
use checkpoint::{Best, Run};
use examples::{Examples, Frontend, Patient};
pub use fine_tune::{FineTuning, fine_tune};
use learner::Learner;

const PEAK_LEARNING_RATE: f32 = 8e-3;
/// The share of a shared network's examples in which it plays f.
const UNVOTED_CHANCE: f64 = 0.4;

/// The size of a new detector, and the length of its training.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Options {
    /// The channels of each hidden layer, within [`Detector::CHANNELS`].
    pub channels: u8,
    /// The number of pools, within [`Detector::DEPTHS`].
    pub depth: u8,
    /// The seed of the first weights and of every example.
    pub seed: u64,
    /// Rounds for each network. Each draws fresh examples, and ends in a checkpoint.
    pub rounds: u32,
    /// The steps of the optimiser in each round, each on 16 examples of about 4 s.
    pub batches_per_round: u32,
}

/// The state of training after a round.
pub struct Progress<'a> {
    /// The network in training: `f` or `g`.
    pub network: &'static str,
    /// The round of that network which has just ended, counted from 1.
    pub round: u32,
    /// The mean loss of a step, over the round's batches.
    pub training_loss: f32,
    /// The mean loss of a step, on the patients set aside.
    pub validation_loss: f32,
    /// What to store, to go on from here.
    pub checkpoint: &'a Checkpoint,
}

pub(crate) use augment::training_noise;

/// `model` in the place of the one in `pipeline`, with its own detector running.
pub(crate) fn with_own_detector(model: Model, pipeline: &impl AsPipeline) -> Pipeline {
    let mut own = Pipeline::around(model, pipeline);
    own.rough = None;
    own
}

/// One training run of the R-peak detector, which can stop after any round and go on later.
pub struct Trainer<'a> {
    base: Pipeline,
    corpus: &'a Corpus,
    noise: Vec<Vec<f32>>,
    checkpoint: Checkpoint,
    is_cascade: bool,
    /// The weights that f starts from, if not from random ones.
    start: Option<Vec<FloatLayer>>,
}

impl<'a> Trainer<'a> {
    /// `base` gives the filter, the gain control, the voter's settings and the chain. The first half of
    /// each `noise` recording is mixed into the examples; the second is left for tests. If its gain control recovers
    /// from overloads, the examples have those too, and pacing spikes.
    pub fn new(
        base: &'a impl AsPipeline,
        corpus: &'a Corpus,
        noise: &[Recording],
        options: Options,
    ) -> Result<Self, Error> {
        let Options { channels, depth, rounds, batches_per_round, .. } = options;
        if !Detector::CHANNELS.contains(&channels)
            || !Detector::DEPTHS.contains(&depth)
            || rounds.min(batches_per_round) == 0
        {
            let (channels, depths) = (Detector::CHANNELS, Detector::DEPTHS);
            return Err(Error::Options(format!(
                "channels must be in {channels:?}, depth in {depths:?}, and rounds and batches at least 1"
            )));
        }
        let noise = noise.iter().map(augment::training_noise).collect::<Result<Vec<_>, _>>()?;
        let base = with_own_detector(base.model().clone(), base);
        let checkpoint = Checkpoint::start(Run::new(options, &base, corpus, &noise));
        Ok(Trainer { base, corpus, noise, checkpoint, is_cascade: false, start: None })
    }

    /// Makes f and g one network, which is f when F and R are zero. The hardware then stores its weights once.
    pub fn with_shared_weights(mut self) -> Self {
        self.checkpoint = Checkpoint::start(self.checkpoint.run.with_shared_weights());
        self
    }

    /// Trains a [cascade](Detector::is_cascade), which has no g. With `starts_from_base`, f begins as the base
    /// model's, which must have the same channels and depth.
    pub fn for_cascade(mut self, starts_from_base: bool) -> Result<Self, Error> {
        let (Detector { channels, depth, f, .. }, run) = (&self.base.model.detector, self.checkpoint.run);
        if run.shared_weights {
            return Err(Error::Options("a cascade has one network, so it has no weights to share".to_owned()));
        }
        if starts_from_base && (*channels, *depth) != (run.options.channels, run.options.depth) {
            return Err(Error::Options(format!(
                "to start from the model's weights, give its own size: {channels} channels and a depth of {depth}"
            )));
        }
        (self.is_cascade, self.start) = (true, starts_from_base.then(|| f.clone()));
        self.checkpoint = Checkpoint::start(run.for_cascade(self.start.as_deref()));
        Ok(self)
    }

    /// Goes on from a checkpoint of the same run, to the same result as if it had never stopped.
    pub fn resume(&mut self, checkpoint: Checkpoint) -> Result<(), Error> {
        if let Err(difference) = checkpoint.run.require_same(&self.checkpoint.run) {
            // The default model once had these settings, and a run that started from it goes on with them.
            let voters = [self.base.model.detector.voter.clone(), VoterSettings::default()];
            let mut formers = voters.into_iter().map(|voter| {
                let mut former = self.base.clone();
                former.model.detector.voter = voter;
                if former.recovery.take().is_some() {
                    former.model.gain = GainSettings::default();
                }
                former
            });
            let wanted = &self.checkpoint.run;
            let is_its_base = |former: &Pipeline| {
                let run = Run::new(wanted.options.clone(), former, self.corpus, &self.noise);
                checkpoint.run == if wanted.shared_weights { run.with_shared_weights() } else { run }
            };
            self.base = formers.find(is_its_base).filter(|_| !self.is_cascade).ok_or(difference)?;
        }
        self.checkpoint = checkpoint;
        Ok(())
    }

    /// What the new detector is trained in. After [`Trainer::resume`] it has the settings that the run began with.
    pub fn base(&self) -> &Pipeline {
        &self.base
    }

    /// Rounds finished, over both networks.
    pub fn rounds_done(&self) -> u32 {
        self.checkpoint.round + if self.checkpoint.f.is_some() { self.checkpoint.run.options.rounds } else { 0 }
    }

    /// Trains to the end, and returns the base model with the new float detector.
    /// An error from `on_round` stops the training.
    pub fn run<E: From<Error>>(mut self, mut on_round: impl FnMut(Progress<'_>) -> Result<(), E>) -> Result<Model, E> {
        let f = match self.checkpoint.f.clone() {
            Some(f) => f,
            None => {
                let f = self.train_network(None, &mut on_round)?;
                self.checkpoint = Checkpoint::start(self.checkpoint.run.clone());
                self.checkpoint.f = Some(f.clone());
                f
            }
        };
        let g = if self.is_cascade { Vec::new() } else { self.train_network(Some(&f), &mut on_round)? };
        let is_shared = self.checkpoint.run.shared_weights;
        let f = if is_shared { Detector::f_within(&g) } else { f };

        let Options { channels, depth, seed, rounds, batches_per_round } = self.checkpoint.run.options;
        let noise = if self.noise.is_empty() { "" } else { " --noise NOISE" };
        let flags = [
            (is_shared, " --shared-weights"),
            (self.is_cascade, " --cascade"),
            (self.start.is_some(), " --warm-start"),
        ];
        let kind = String::from_iter(flags.into_iter().filter_map(|(is_set, flag)| is_set.then_some(flag)));
        let command = format!(
            "pulsegate train renn DATA{noise}{kind} --channels {channels} --depth {depth} --rounds {rounds} --batches {batches_per_round} --seed {seed}"
        );
        let provenance = self.corpus.provenance(command, seed);
        let (voter, picker) = (self.base.model.detector.voter.clone(), PickerSettings::default());
        let detector = Detector { provenance, channels, depth, voter, picker, f, g };
        let mut model = Model { detector, quantized: None, ..self.base.model.clone() };
        let trained = Pipeline::around(model.clone(), &self.base);
        model.detector.picker = tune::choose_picker(&trained, &self.corpus.validation, &self.noise)?;
        Ok(model)
    }

    /// Trains g if `f` is given, and otherwise f. Returns the round with the lowest validation loss.
    fn train_network<E: From<Error>>(
        &mut self,
        f: Option<&[FloatLayer]>,
        on_round: &mut impl FnMut(Progress<'_>) -> Result<(), E>,
    ) -> Result<Vec<FloatLayer>, E> {
        let (base, options) = (self.base.clone(), self.checkpoint.run.options.clone());
        let f_topology = Topology { inputs: 1, channels: options.channels.into(), depth: options.depth.into() };
        let topology = Topology { inputs: if f.is_some() { G_INPUTS } else { 1 }, ..f_topology };
        let is_shared = f.is_some() && self.checkpoint.run.shared_weights;
        let unvoted_chance = if is_shared { UNVOTED_CHANCE } else { 0.0 };
        let frontend = Frontend {
            base: &base,
            f: f.map(|layers| (f_topology, layers)),
            unvoted_chance,
            is_cascade: self.is_cascade,
        };
        let patients =
            |recordings: &'a [Recording]| recordings.iter().map(|r| Patient::new(r, &base.model)).collect::<Vec<_>>();
        let (training, validation) = (patients(&self.corpus.training), patients(&self.corpus.validation));
        // A stream of its own for each round is what makes a resumed run the same run.
        let rng = |stream: u64| {
            let mut rng = ChaCha8Rng::seed_from_u64(options.seed);
            rng.set_stream(2 * stream + u64::from(f.is_some()));
            rng
        };
        let judges =
            Examples::draw(&validation, &self.noise, &frontend, options.batches_per_round.min(50), &mut rng(0));
        let learner = match &self.checkpoint.learner {
            Some(state) => Learner::restore(topology, state)?,
            None => Learner::new(topology, f.or(self.start.as_deref()), &mut rng(1)),
        };
        let mut learner = learner.screening(self.is_cascade.then(|| topology.screen()));

        let total_batches = f64::from(options.rounds) * f64::from(options.batches_per_round);
        for round in self.checkpoint.round..options.rounds {
            let mut rng = rng(2 + u64::from(round));
            let own_f = is_shared.then(|| Detector::f_within(&learner.layers()));
            let frontend = Frontend { f: own_f.as_deref().or(f).map(|layers| (f_topology, layers)), ..frontend };
            let examples = Examples::draw(&training, &self.noise, &frontend, options.batches_per_round, &mut rng);
            let mut training_loss = 0.0;
            for (index, batch) in (0u32..).zip(examples.batches()) {
                let done = f64::from(round) * f64::from(options.batches_per_round) + f64::from(index) + 0.5;
                training_loss += learner.step(batch, PEAK_LEARNING_RATE * crate::adam::schedule(done / total_batches))
                    / options.batches_per_round as f32;
            }
            let layers = learner.layers();
            let validation_loss = judges.loss(|frames| Fcn::float(topology, &layers).run(frames));
            if !(training_loss + validation_loss).is_finite() {
                return Err(Error::Diverged.into());
            }
            // A shared network's own f moves on from the one that the judges heard, so its rounds do not compare.
            // Nor do a cascade's, as the judges do not hear its screen.
            if is_shared
                || self.is_cascade
                || self.checkpoint.best.as_ref().is_none_or(|best| validation_loss < best.loss)
            {
                self.checkpoint.best = Some(Best { loss: validation_loss, layers });
            }
            (self.checkpoint.round, self.checkpoint.learner) = (round + 1, Some(learner.state()));
            let network = if f.is_some() { "g" } else { "f" };
            on_round(Progress {
                network,
                round: round + 1,
                training_loss,
                validation_loss,
                checkpoint: &self.checkpoint,
            })?;
        }
        Ok(self.checkpoint.best.take().map_or_else(|| learner.layers(), |best| best.layers))
    }
}
