//! How KEEN learns: skewness-aware segments, K-margin selection, and the loss of equation 13.

use burn::tensor::Tensor;
use burn::tensor::activation::log_softmax;
use ndarray::Array3;
use pulsegate_diagnosis::rhythm::attributes::Targets;
use pulsegate_diagnosis::rhythm::scraps::Kind;
use pulsegate_diagnosis::rhythm::{RhythmModel, vote};
use pulsegate_diagnosis::score::Confusion;
use pulsegate_diagnosis::{Cut, Series, Size, best, softmax};
use rand::Rng;
use rand::distr::weighted::WeightedIndex;
use rand::seq::{SliceRandom, index};
use rand_chacha::ChaCha8Rng;
use rayon::prelude::*;

use super::field::{Disturbance, Field};
use super::{Options, Record, Segment, assess, decide, forward, places};
use crate::Error;
use crate::deep::pass::{Network, Pass};
use crate::deep::training::{Recipe, Task, Training, digest};
use crate::deep::{Progress, Run};

/// The compact size selects segments only after this share of its rounds, and then among so many of a record's.
const SELECTION_START: f64 = 0.75;
const CANDIDATES: usize = 6;
/// How the compact size distorts ECG: the largest changes of speed and gain, as logarithms.
const STRETCH: f64 = 0.08;
const GAIN: f32 = 0.4;
/// Scraps bring their own variety of rates, and less stretching blurs the challenge's limits of a normal one less.
const STRETCH_BESIDE_SCRAPS: f64 = 0.03;
const INVERSION_CHANCE: f64 = 0.25;
/// Some segments are cut short, as the radio gate's stretches are, so that padding says nothing of the class.
const SHORTENING_CHANCE: f64 = 0.08;
/// Given noise, so many examples are swamped by it, if the model has this class for them.
const SWAMPING_CHANCE: f64 = 0.015;
const NOISY: &str = "~";
const DROPOUT: f32 = 0.2;
/// In standard deviations. Wave points in noise give targets far beyond.
const LARGEST_TARGET: f32 = 4.0;
/// Each round's validation takes every so-manieth segment.
const VALIDATION_SPARSITY: usize = 10;
/// How much of the oversampling of rare classes may be taken back.
const CORRECTIONS: [f32; 5] = [0.0, 0.25, 0.5, 0.75, 1.0];

struct Labelled<'a> {
    record: &'a Record,
    class: usize,
}

/// A segment to learn from.
#[derive(Clone, Copy)]
struct Example<'a> {
    series: &'a Series,
    targets: Option<&'a Targets>,
    cut: Cut,
    class: usize,
    disturbance: Disturbance,
}

struct Keen<'a> {
    model: &'a RhythmModel,
    field: &'a Field,
    size: Size,
    training: Vec<Labelled<'a>>,
    validation: Vec<Labelled<'a>>,
    /// By class.
    strides: Vec<usize>,
    /// How often each training record is drawn.
    chances: Vec<f64>,
}

impl<'a> Keen<'a> {
    fn new(model: &'a RhythmModel, records: &'a [Record], field: &'a Field, size: Size) -> Keen<'a> {
        let labelled = |record: &'a Record| {
            Some(Labelled { record, class: model.classes.iter().position(|class| *class == record.label)? })
        };
        let (validation, training): (Vec<_>, Vec<_>) =
            records.iter().filter_map(labelled).partition(|one| one.record.is_validation);
        let counts: Vec<usize> =
            (0..model.classes.len()).map(|class| training.iter().filter(|one| one.class == class).count()).collect();
        let strides: Vec<usize> =
            counts.iter().map(|&count| model.windows.training_stride(count, counts[best(&counts)])).collect();
        let chance = |one: &Labelled<'_>| match size {
            Size::Paper => model.windows.count(one.record.series.length(), strides[one.class]) as f64,
            // The paper's count would draw a long record of a rare class hundreds of times as often as a short one.
            Size::Compact => (strides[one.class] as f64).sqrt().recip(),
        };
        Keen { model, field, size, chances: training.iter().map(chance).collect(), training, validation, strides }
    }

    /// The starts of up to `most` of a record's segments.
    fn candidates(&self, record: usize, most: usize, rng: &mut ChaCha8Rng) -> Vec<usize> {
        let Labelled { record, class } = self.training[record];
        let count = self.model.windows.count(record.series.length(), self.strides[class]);
        index::sample(rng, count, most.min(count)).into_iter().map(|n| n * self.strides[class]).collect()
    }

    fn distorted(&self, start: usize, rng: &mut ChaCha8Rng) -> Cut {
        let windows = self.model.windows;
        let plain = Cut::plain(start, windows.window);
        if self.size == Size::Paper || !self.model.sampling.is_ecg {
            return plain;
        }
        let sign = if rng.random_bool(INVERSION_CHANCE) { -1.0 } else { 1.0 };
        let stretch = if self.field.scraps.is_empty() { STRETCH } else { STRETCH_BESIDE_SCRAPS };
        let shortened = rng.random_range(windows.window / 4..=windows.window);
        Cut {
            start: (plain.start + windows.fragment as f64 * rng.random_range(-0.5..0.5)).abs(),
            speed: rng.random_range(-stretch..stretch).exp(),
            gain: sign * rng.random_range(-GAIN..GAIN).exp(),
            length: if rng.random_bool(SHORTENING_CHANCE) { shortened } else { windows.window },
        }
    }

    /// A segment of a training record, unless the field has something in its place.
    fn example(&self, record: usize, start: usize, rng: &mut ChaCha8Rng) -> Example<'a> {
        let place = |label: &str| self.model.classes.iter().position(|class| class == label);
        let Labelled { record: Record { series, targets, .. }, class } = self.training[record];
        let cut = self.distorted(start, rng);
        let own = Example { series, targets: Some(targets), cut, class, disturbance: Disturbance::Slight };
        if let Some(class) = place(NOISY).filter(|_| self.field.has_noise() && rng.random_bool(SWAMPING_CHANCE)) {
            let length = rng.random_range(cut.length / 4..=2 * cut.length).min(cut.length);
            return Example {
                targets: None,
                cut: Cut { length, ..cut },
                class,
                disturbance: Disturbance::Swamping,
                ..own
            };
        }
        let Some(scrap) = self.field.draw(rng).map(|n| &self.field.scraps[n]) else { return own };
        let is_running = matches!(scrap.kind, Kind::Exercise | Kind::FastFibrillation);
        Example {
            series: &scrap.series,
            targets: Some(&scrap.targets),
            // Cutting it shorter could lose the beat that gave it its class.
            cut: Cut { length: self.model.windows.window, ..self.distorted(0, rng) },
            class: place(scrap.kind.label()).expect("the field checked the classes"),
            disturbance: if is_running { Disturbance::Running } else { Disturbance::Worn },
        }
    }

    /// The segments of each validation record.
    fn assess_validation(&self, network: Network<'_>, stride: usize) -> Vec<Vec<Segment>> {
        self.assess_all(
            network,
            self.validation.iter().map(|one| places(self.model, &one.record.series, stride)).collect(),
        )
    }

    fn assess_all(&self, network: Network<'_>, groups: Vec<Vec<(&Series, usize)>>) -> Vec<Vec<Segment>> {
        let mut segments = assess(network, self.model, &groups.concat()).into_iter();
        groups.iter().map(|group| segments.by_ref().take(group.len()).collect()).collect()
    }

    /// With these added to the logits.
    fn f1(&self, records: &[Vec<Segment>], offsets: &[f32]) -> f64 {
        let moved = |segment: &Segment| {
            let logits: Vec<f32> =
                segment.probabilities.iter().zip(offsets).map(|(p, offset)| p.ln() + offset).collect();
            Segment { probabilities: softmax(&logits), ..segment.clone() }
        };
        let given: Vec<usize> =
            records.par_iter().map(|segments| decide(self.model, segments.iter().map(moved).collect()).class).collect();
        let labels = self.validation.iter().map(|one| std::slice::from_ref(&one.class));
        Confusion::new(offsets.len(), labels.zip(given)).mean_f1(|_| true).unwrap_or(0.0)
    }

    /// The offsets of the logits that do best on the validation records, of those that undo some of the oversampling;
    /// and then the field's own.
    fn correction(&self, network: Network<'_>) -> ([Vec<f32>; 2], f64) {
        let oversampling = |class: usize| {
            let chances = || self.training.iter().zip(&self.chances).filter(move |(one, _)| one.class == class);
            (chances().map(|(_, chance)| chance).sum::<f64>() / chances().count() as f64).ln() as f32
        };
        let segments = self.assess_validation(network, self.model.windows.fragment);
        let offsets =
            CORRECTIONS.map(|share| Vec::from_iter((0..self.strides.len()).map(|class| -share * oversampling(class))));
        let scores = offsets.each_ref().map(|offsets| self.f1(&segments, offsets));
        let (chosen, caution) = (&offsets[best(&scores)], self.field.caution(&self.model.classes));
        let both = Vec::from_iter(chosen.iter().zip(&caution).map(|(a, b)| a + b));
        ([chosen.clone(), caution], self.f1(&segments, &both))
    }
}

impl<'a> Task for Keen<'a> {
    type Example = Example<'a>;

    fn examples(&self, network: Network<'_>, done: f64, count: usize, rng: &mut ChaCha8Rng) -> Vec<Example<'a>> {
        let records = WeightedIndex::new(&self.chances).expect("every record has a chance");
        let k = self.model.k.filter(|_| self.size == Size::Paper || done >= SELECTION_START);
        let most = k.map_or(1, |k| if self.size == Size::Paper { usize::MAX } else { CANDIDATES.max(2 * k) });
        let mut examples = Vec::new();
        while examples.len() < count {
            let draws = (count - examples.len()).div_ceil(k.unwrap_or(1));
            let draw = |_| {
                let record = rng.sample(&records);
                (record, self.candidates(record, most, rng))
            };
            let drawn: Vec<(usize, Vec<usize>)> = (0..draws).map(draw).collect();
            let Some(k) = k else {
                examples.extend(drawn.iter().map(|(record, starts)| (*record, starts[0])));
                continue;
            };
            let group = |(record, starts): &(usize, Vec<usize>)| {
                starts.iter().map(|&start| (&self.training[*record].record.series, start)).collect()
            };
            for ((record, starts), segments) in
                drawn.iter().zip(self.assess_all(network, drawn.iter().map(group).collect()))
            {
                let probabilities: Vec<Vec<f32>> = segments.into_iter().map(|segment| segment.probabilities).collect();
                // Equation 7 gives each record the same weight, however many segments it has.
                let chosen = vote::alpha_segments(&probabilities, k);
                examples.extend(chosen.into_iter().cycle().take(k).map(|n| (*record, starts[n])));
            }
        }
        examples.shuffle(rng);
        examples.into_iter().take(count).map(|(record, start)| self.example(record, start, rng)).collect()
    }

    fn loss(&self, pass: &mut Pass<'_>, examples: &[Example<'a>], rng: &mut ChaCha8Rng) -> Tensor<1> {
        let (model, windows) = (self.model, self.model.windows);
        let disturb =
            |one: &Example<'_>| self.field.disturbed((one.series, one.cut), one.disturbance, model.sampling.rate, rng);
        let disturbed = Vec::from_iter(examples.iter().map(disturb));
        let cuts = Vec::from_iter(examples.iter().zip(&disturbed).map(|(one, disturbed)| {
            disturbed.as_ref().map_or((one.series, one.cut), |series| (series, Cut::plain(0, windows.window)))
        }));
        let (features, attributes) = forward(pass, model, &cuts);
        let logits = pass.dense("classes", pass.dropout(features, DROPOUT, rng));
        let is_true = |(example, _, class): (usize, usize, usize)| f32::from(class == examples[example].class);
        let truth = pass.of_array(Array3::from_shape_fn(logits.dims(), is_true).view());
        let cross_entropy = -(log_softmax(logits, 2) * truth).sum() / examples.len() as f32;
        let Some(attributes) = attributes else { return cross_entropy };

        let mut targets = Array3::from_elem(attributes.dims(), f32::NAN);
        for (mut fragments, &Example { series, targets: own, cut, .. }) in targets.outer_iter_mut().zip(examples) {
            let Some(own) = own else { continue };
            for (index, fragment) in fragments.outer_iter_mut().enumerate() {
                let values = own.of_fragment(series, cut, windows.fragment, index);
                for ((target, value), attribute) in fragment.into_iter().zip(values).zip(&model.attributes) {
                    *target = attribute.scale.apply(value).clamp(-LARGEST_TARGET, LARGEST_TARGET);
                }
            }
        }
        let is_known = pass.of_array(targets.mapv(|target| f32::from(!target.is_nan())).view());
        let targets = pass.of_array(targets.mapv(|target| if target.is_nan() { 0.0 } else { target }).view());
        cross_entropy + ((attributes - targets) * is_known).square().mean()
    }

    fn validation_f1(&self, network: Network<'_>) -> f64 {
        let segments = self.assess_validation(network, VALIDATION_SPARSITY * self.model.windows.fragment);
        self.f1(&segments, &vec![0.0; self.strides.len()])
    }
}

/// Gives the [`untrained`](super::untrained) model of these records its weights. Its mean F1 on the validation records comes with it.
pub fn train<E: From<Error>>(
    model: RhythmModel,
    records: &[Record],
    options: &Options,
    run: &Run,
    on_round: impl FnMut(Progress<'_>) -> Result<(), E>,
) -> Result<(RhythmModel, f64), E> {
    train_for(&Field::default(), model, records, options, run, on_round)
}

/// As [`train`], and it learns from `field` too.
pub fn train_for<E: From<Error>>(
    field: &Field,
    mut model: RhythmModel,
    records: &[Record],
    options: &Options,
    run: &Run,
    on_round: impl FnMut(Progress<'_>) -> Result<(), E>,
) -> Result<(RhythmModel, f64), E> {
    let (size, windows) = (options.size, model.windows);
    let command = format!(
        "train rhythm --size {} {} --attributes {} --window {} --fragment {} --rounds {} --batches {} --seed {}",
        format!("{size:?}").to_lowercase(),
        model.k.map_or("--no-k-margin".to_owned(), |k| format!("--k {k}")),
        format!("{:?}", model.attribute_source).to_lowercase(),
        windows.window,
        windows.fragment,
        run.rounds,
        run.batches_per_round,
        run.seed
    );
    let labels: Vec<_> = records.iter().map(|record| (&record.label, record.is_validation)).collect();
    let tabled = records
        .iter()
        .filter_map(|record| if let Targets::Whole(values) = &record.targets { Some(values) } else { None });
    let signals = records.iter().flat_map(|record| &record.series.channels).chain(tabled).chain(field.signals());
    let data = digest(&format!("{labels:?}"), signals);
    let recipe = match size {
        Size::Paper => Recipe { batch: 32, learning_rate: 1e-3, weight_decay: 0.0 },
        Size::Compact => Recipe { batch: 32, learning_rate: 3e-3, weight_decay: 0.1 },
    };
    let (training, task) =
        (Training { layout: &model.layout(), recipe, run, command, data }, Keen::new(&model, records, field, size));
    let mut weights = training.train(&task, on_round)?;
    let (offsets, f1) = task.correction(training.network(&weights));
    let bias = weights.get_mut("classes.bias").expect("the layout has it");
    for offsets in offsets {
        for (bias, offset) in bias.0.iter_mut().zip(offsets) {
            *bias += offset;
        }
    }
    model.provenance.training.extend(field.names.iter().cloned());
    (model.provenance.command, model.provenance.seed, model.weights) = (training.command, run.seed, weights);
    Ok((model, f1))
}
