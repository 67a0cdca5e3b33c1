//! What the pipeline did on a record, in real units, for `explain` and `report`.

use std::collections::BTreeMap;
use std::ops::Range;

use anyhow::Result;
use pulsegate_ecg::score::{WIDE_TOLERANCE, match_beats};
use pulsegate_ecg::{LabelledBeat, ReferenceBeat};
use pulsegate_golden::waves::SCORE_SCALE;
use pulsegate_golden::{AsPipeline, Engine, Number, Peaks, Pipeline, SAMPLE_RATE, Stage, Trace};
use pulsegate_report::strip::{Series, Strip};

use crate::input::{Input, Stretch};

/// Runs the fixed engine, or the float one for a model that has no fixed-point form.
pub struct Observer<'a> {
    pub model: &'a Pipeline,
    pub input: &'a Input,
    pub is_fixed: bool,
}

#[derive(Default)]
pub struct Overview {
    /// Each with its leaf.
    pub beats: Vec<(LabelledBeat, u16)>,
    /// The lowest and highest value of each stage that gave any.
    pub ranges: BTreeMap<Stage, (f32, f32)>,
}

/// A peak of f alone that the voter and g dropped, or one that they added.
pub struct Overruling {
    pub sample: u64,
    pub is_added: bool,
}

fn drive<T: Number>(
    mut engine: Engine<T>,
    pieces: impl Iterator<Item = Result<Vec<T>>>,
    mut on_trace: impl FnMut(&Trace<T>),
) -> Result<()> {
    for piece in pieces {
        on_trace(engine.push(&piece?));
    }
    on_trace(engine.finish());
    Ok(())
}

fn sigmoid(logit: f64) -> f64 {
    1.0 / (1.0 + (-logit).exp())
}

impl Overview {
    pub fn leaf_counts(&self) -> BTreeMap<u16, u64> {
        let mut counts = BTreeMap::new();
        self.beats.iter().for_each(|(_, leaf)| *counts.entry(*leaf).or_default() += 1);
        counts
    }
}

impl Observer<'_> {
    fn run(&self, stretch: &Stretch<'_>, peaks: Peaks, mut on_trace: impl FnMut(&Trace<f32>)) -> Result<()> {
        match self.is_fixed {
            true => drive(Engine::fixed(self.model, peaks)?, stretch.codes(), |trace| on_trace(&trace.to_real())),
            false => drive(Engine::float(self.model, peaks)?, stretch.millivolts(), on_trace),
        }
    }

    pub fn overview(&self) -> Result<Overview> {
        let mut overview = Overview::default();
        for stretch in self.input.stretches()? {
            self.run(&stretch, stretch.peaks(), |trace| {
                overview.beats.extend(trace.events.iter().map(|&event| (stretch.beat(event), event.leaf)));
                for stage in Stage::ALL.into_iter().filter(|&stage| !trace.signal(stage).is_empty()) {
                    let range = overview.ranges.entry(stage).or_insert((f32::MAX, f32::MIN));
                    *range = trace
                        .signal(stage)
                        .iter()
                        .fold(*range, |(low, high), &value| (low.min(value), high.max(value)));
                }
            })?;
        }
        Ok(overview)
    }

    /// In order of time. Only ReNN has any.
    pub fn overrulings(&self, overview: &Overview) -> Result<Vec<Overruling>> {
        if self.input.has_given_peaks() || self.model.rough.is_some() {
            return Ok(Vec::new());
        }
        let mut local = Vec::new();
        for stretch in self.input.stretches()? {
            self.run(&stretch, Peaks::LocalOnly, |trace| {
                local.extend(trace.events.iter().map(|&event| stretch.beat(event).sample))
            })?;
        }
        let whole: Vec<u64> = overview.beats.iter().map(|(beat, _)| beat.sample).collect();
        let agreed = match_beats(&local, &whole, self.input.signal.rate, WIDE_TOLERANCE);
        let dropped = (0..local.len()).filter(|n| agreed.binary_search_by_key(n, |pair| pair.0).is_err());
        let added = (0..whole.len()).filter(|n| agreed.binary_search_by_key(n, |pair| pair.1).is_err());
        let dropped = dropped.map(|n| Overruling { sample: local[n], is_added: false });
        let mut all: Vec<Overruling> =
            dropped.chain(added.map(|n| Overruling { sample: whole[n], is_added: true })).collect();
        all.sort_by_key(|overruling| overruling.sample);
        Ok(all)
    }

    /// A strip for each window of seconds, and the scaled features of the beat with index `beat`, if there is one.
    pub fn look(
        &self,
        windows: &[Range<f64>],
        reference: &[ReferenceBeat],
        beat: Option<usize>,
    ) -> Result<(Vec<Strip>, Vec<f64>)> {
        let rate = self.input.signal.rate;
        let blank = |seconds: &Range<f64>| {
            let marks = reference.iter().map(|beat| (rate.seconds(beat.sample), beat.class.is_abnormal()));
            Strip {
                seconds: seconds.clone(),
                reference: marks.filter(|mark| seconds.contains(&mark.0)).collect(),
                ..Strip::default()
            }
        };
        let (mut strips, mut features, mut beats) = (windows.iter().map(blank).collect::<Vec<_>>(), Vec::new(), 0..);
        let (step, width) = (2.0 / f64::from(SAMPLE_RATE), self.model.model.chain.used_features().len());
        for stretch in self.input.stretches()? {
            let (start, mut samples, mut votes, mut outputs) = (stretch.start_seconds(), 0.0, 0.0, 0.0);
            let mut scores = 0.0;
            self.run(&stretch, stretch.peaks(), |trace| {
                let rough_scores =
                    || trace.f.iter().step_by(self.model.scores_per_step()).filter(|_| self.model.rough.is_some());
                for Strip { seconds, ecg, f, r, output, beats, .. } in &mut strips {
                    let keep = |series: &mut Series, first: f64, step: f64, values: &mut dyn Iterator<Item = f64>| {
                        let times = (0u32..)
                            .map(|n| start + (first + f64::from(n)) * step)
                            .take_while(|&time| time < seconds.end);
                        series.extend(times.zip(values).filter(|point| point.0 >= seconds.start));
                    };
                    keep(ecg, samples, step / 2.0, &mut trace.filter.iter().map(|&value| value.into()));
                    keep(f, votes, step, &mut trace.voter.chunks(2).map(|frame| frame[0].into()));
                    keep(r, votes, step, &mut trace.voter.chunks(2).map(|frame| frame[1].into()));
                    keep(output, outputs, step, &mut trace.g.iter().map(|&logit| sigmoid(logit.into())));
                    keep(f, scores, step, &mut rough_scores().map(|&score| f64::from(score / SCORE_SCALE)));
                    let found = trace
                        .events
                        .iter()
                        .map(|&event| (rate.seconds(stretch.beat(event).sample), event.is_abnormal()));
                    beats.extend(found.filter(|mark| seconds.contains(&mark.0)));
                }
                samples += trace.filter.len() as f64;
                votes += trace.voter.len() as f64 / 2.0;
                scores += rough_scores().count() as f64;
                outputs += trace.g.len() as f64;
                for (values, _) in
                    trace.features.chunks(width).zip(&mut beats).filter(|(_, index)| Some(*index) == beat)
                {
                    features = values.iter().map(|&value| value.into()).collect();
                }
            })?;
        }
        Ok((strips, features))
    }
}
