//! The vote on a record that comes in slices.

use pulsegate_diagnosis::best;
use pulsegate_diagnosis::rhythm::{RhythmModel, Slice};

use super::{Diagnosis, Segment, decide, diagnose};
use crate::Error;
use crate::deep::Processor;

/// Gives the class that [`diagnose`] would, and holds only the segments that may still vote.
pub struct Tally<'a> {
    model: &'a RhythmModel,
    processor: &'a Processor,
    /// In order of time.
    kept: Vec<Segment>,
    counts: Vec<usize>,
    length: usize,
}

impl<'a> Tally<'a> {
    /// At the start of a record.
    pub fn new(model: &'a RhythmModel, processor: &'a Processor) -> Tally<'a> {
        Tally { model, processor, kept: Vec::new(), counts: vec![0; model.classes.len()], length: 0 }
    }

    /// Takes the next slices. It fails if the network overflows.
    pub fn add(&mut self, slices: Vec<Slice>) -> Result<(), Error> {
        for Slice { start, series, .. } in slices {
            for segment in diagnose(self.model, &series, self.processor)?.segments {
                self.counts[best(&segment.probabilities)] += 1;
                self.kept.push(Segment { start: start + segment.start, ..segment });
            }
            self.length = start + series.length();
            if self.model.k.is_some() {
                let Diagnosis { segments, mut chosen, .. } = decide(self.model, std::mem::take(&mut self.kept));
                chosen.sort_unstable();
                self.kept = chosen.into_iter().map(|n| segments[n].clone()).collect();
            }
        }
        Ok(())
    }

    /// For each class, the segments so far in which it is the likeliest.
    pub fn counts(&self) -> &[usize] {
        &self.counts
    }

    /// Where the slices so far end, in samples of the series.
    pub fn length(&self) -> usize {
        self.length
    }

    /// The diagnosis so far, whose segments are only those that vote. There is none before the first slice.
    pub fn diagnosis(&self) -> Option<Diagnosis> {
        (!self.kept.is_empty()).then(|| decide(self.model, self.kept.clone()))
    }
}
