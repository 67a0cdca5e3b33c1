//! The weights of f and g, laid out as the FCN engine reads them.

use pulsegate_golden::model::{FixedLayer, Quantized};

use crate::schedule::{Pass, Schedule};

/// A weight, or a piece of a bias, for each lane.
pub type Word = Vec<i64>;

/// What sets the layout.
#[derive(Clone, Copy)]
pub struct Widths {
    pub lanes: usize,
    /// Activations in a word of memory, and so words in a row of the weights.
    pub pack: usize,
    pub weight_bits: usize,
    pub bias_words: usize,
}

/// The words of one pass. Passes with equal words share them, as those of f and g do if the two are one network.
pub struct Section {
    pub title: String,
    pub first_word: usize,
    pub words: Vec<Word>,
}

pub struct Weights {
    pub widths: Widths,
    pub sections: Vec<Section>,
    /// For each network, the first word of each pass.
    pub first_words: Vec<Vec<usize>>,
}

impl Weights {
    /// For the networks that have a schedule, f first.
    pub fn new(schedules: &[Schedule], quantized: &Quantized, widths: Widths) -> Weights {
        let mut weights = Weights { widths, sections: Vec::new(), first_words: Vec::new() };
        for (schedule, (name, layers)) in schedules.iter().zip([("f", &quantized.f), ("g", &quantized.g)]) {
            let place = |pass: &Pass| match layers.iter().find(|layer| layer.name == pass.layer.name) {
                Some(layer) => weights.add(title(name, pass), words(pass, layer, widths)),
                None => 0,
            };
            let first_words = schedule.passes.iter().map(place).collect();
            weights.first_words.push(first_words);
        }
        weights
    }

    pub fn len(&self) -> usize {
        self.sections.last().map_or(0, |last| last.first_word + last.words.len())
    }

    fn add(&mut self, title: String, words: Vec<Word>) -> usize {
        if let Some(equal) = self.sections.iter_mut().find(|section| section.words == words) {
            equal.title += &format!("; {title}");
            return equal.first_word;
        }
        let first_word = self.len();
        self.sections.push(Section { title, first_word, words });
        first_word
    }
}

pub fn title(network: &str, pass: &Pass) -> String {
    let phase = pass.parity.map_or("", |parity| [", odd frames", ", even frames"][parity]);
    format!("{network}: {}{phase}", pass.layer.name)
}

fn words(pass: &Pass, weights: &FixedLayer, widths: Widths) -> Vec<Word> {
    let (layer, bits) = (&pass.layer, widths.weight_bits);
    let mut words = Vec::new();
    for first_output in (0..layer.outputs).step_by(widths.lanes) {
        // Whole rows, the last filled up with zeros.
        let mut add_rows = |count: usize, value: &dyn Fn(usize, usize) -> i64| {
            for n in 0..count.next_multiple_of(widths.pack) {
                let lane = |output| if n < count && output < layer.outputs { value(output, n) } else { 0 };
                words.push((first_output..first_output + widths.lanes).map(lane).collect());
            }
        };
        let pieces = widths.bias_words;
        add_rows(pieces, &|output, n| weights.start(output) >> ((pieces - 1 - n) * bits) & ((1 << bits) - 1));
        let mut first_input = 0;
        for source in &layer.sources {
            for first in pass.taps.iter().map(|tap| tap * layer.inputs() + first_input) {
                add_rows(source.channels, &|output, n| weights.weights[output][first + n].into());
            }
            first_input += source.channels;
        }
    }
    words
}
