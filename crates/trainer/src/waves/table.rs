//! The decision table: each attribute cut into bins at its quantiles, and whether the row is the point.

use pulsegate_golden::waves::{Attribute, BINS, FuzzyAttribute, FuzzyRule, Point, Recogniser};
use rand::Rng;
use rand::seq::IndexedRandom;

use super::examples::Example;

const MOST_POSITIVES: usize = 12_000;
const NEGATIVES_PER_POSITIVE: usize = 5;

pub struct Column {
    pub sets: FuzzyAttribute,
    /// For each row.
    pub bins: Vec<u8>,
}

pub struct Table {
    pub columns: Vec<Column>,
    /// The rows of the point come first, turned upright. The others are either way up.
    pub positives: usize,
    pub rows: usize,
}

impl Column {
    /// The quantiles are those of the first `balanced` values, in which both classes weigh the same.
    fn new(attribute: Attribute, values: &[f32], balanced: usize) -> Column {
        let mut sorted = values[..balanced].to_vec();
        sorted.sort_by(f32::total_cmp);
        let quantile = |bins: f32| sorted[((bins / BINS as f32 * balanced as f32) as usize).min(balanced - 1)];
        let cuts: Vec<f32> = (1..BINS).map(|bin| quantile(bin as f32)).collect();
        let centres = std::array::from_fn(|bin| quantile(bin as f32 + 0.5));
        let widths = std::array::from_fn(|bin| quantile((bin as f32 + 1.0).min(6.8)) - quantile((bin as f32).max(0.2)));
        let mut sets = FuzzyAttribute { attribute, centres, widths };
        sets.keep_within_limits();
        Column { sets, bins: values.iter().map(|value| cuts.partition_point(|cut| cut <= value) as u8).collect() }
    }
}

impl Table {
    /// There must be an example of the point.
    pub fn new(attributes: &[Attribute], examples: &[Example<'_>], random: &mut impl Rng) -> Table {
        let mut some = |class: bool, count: usize| {
            let all: Vec<&Example<'_>> = examples.iter().filter(|example| example.class == Some(class)).collect();
            all.choose_multiple(random, count).copied().collect::<Vec<_>>()
        };
        let positives = some(true, MOST_POSITIVES);
        let negatives = some(false, NEGATIVES_PER_POSITIVE * positives.len());
        let upright = positives.iter().map(|&example| (example, example.polarity));
        let rows: Vec<(&Example<'_>, f32)> =
            upright.chain(negatives.into_iter().zip([1.0, -1.0].into_iter().cycle())).collect();
        let column = |&attribute: &Attribute| {
            let values: Vec<f32> = rows.iter().map(|(example, sign)| sign * attribute.of(example.level())).collect();
            Column::new(attribute, &values, rows.len().min(2 * positives.len()))
        };
        Table { columns: attributes.iter().map(column).collect(), positives: positives.len(), rows: rows.len() }
    }

    /// The network of rules over this table's columns. It keeps only the columns that they test.
    pub fn recogniser(&self, point: Point, mut rules: Vec<FuzzyRule>) -> Recogniser {
        let mut used: Vec<usize> =
            rules.iter().flat_map(|rule| &rule.conditions).map(|condition| condition.attribute).collect();
        used.sort_unstable();
        used.dedup();
        for condition in rules.iter_mut().flat_map(|rule| &mut rule.conditions) {
            condition.attribute = used.partition_point(|&column| column < condition.attribute);
        }
        let attributes = used.iter().map(|&column| self.columns[column].sets.clone()).collect();
        Recogniser { point, threshold: 0.0, attributes, rules }
    }
}
