//! What the pipeline did on a record, in real units, for explanations and reports.

use std::collections::BTreeMap;
use std::ops::Range;

use pulsegate_ecg::ReferenceBeat;
use pulsegate_ecg::score::{WIDE_TOLERANCE, match_beats};
use pulsegate_golden::waves::SCORE_SCALE;
use pulsegate_golden::{AsPipeline, Peaks, Pipeline, SAMPLE_RATE, Stage};
use pulsegate_report::strip::{Series, Strip};
use pulsegate_report::timeline::Span;

use crate::error::Result;
use crate::label::{Beat, Engine};
use crate::models;
use crate::monitor::{Episode, monitor};
use crate::record::Record;

/// Runs the fixed engine, or the float one for a model that has no fixed-point form.
pub struct Observer<'a> {
    pub model: &'a Pipeline,
    pub record: &'a Record,
    pub is_fixed: bool,
}

#[derive(Default)]
pub struct Overview {
    pub beats: Vec<Beat>,
    /// `None` without a monitor.
    pub episodes: Option<Vec<Episode>>,
    /// The lowest and highest value of each stage that gave any.
    pub ranges: BTreeMap<Stage, (f32, f32)>,
}

/// A peak of network f alone that the voter and network g dropped, or one that they added.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Overruling {
    /// Counted from 0 at the record's own rate.
    pub sample: u64,
    /// In seconds from the record's start.
    pub time_s: f64,
    /// Whether it was added, and not dropped.
    pub is_added: bool,
}

fn sigmoid(logit: f64) -> f64 {
    1.0 / (1.0 + (-logit).exp())
}

/// The members of two ascending lists that have no partner in `pairs`.
pub fn unpaired(first: &[u64], second: &[u64], pairs: &[(usize, usize)]) -> [Vec<u64>; 2] {
    let rest = |samples: &[u64], side: fn(&(usize, usize)) -> usize| {
        (0..samples.len()).filter(|n| pairs.binary_search_by_key(n, side).is_err()).map(|n| samples[n]).collect()
    };
    [rest(first, |pair| pair.0), rest(second, |pair| pair.1)]
}

impl Overview {
    pub fn samples(&self) -> Vec<u64> {
        self.beats.iter().map(|beat| beat.sample).collect()
    }

    pub fn spans(&self) -> Vec<Span> {
        self.episodes.iter().flatten().map(|episode| (episode.kind, episode.start_s..episode.end_s)).collect()
    }

    pub fn leaf_counts(&self) -> BTreeMap<u16, u64> {
        let mut counts = BTreeMap::new();
        for beat in &self.beats {
            *counts.entry(beat.leaf).or_default() += 1;
        }
        counts
    }
}

impl<'a> Observer<'a> {
    pub fn new(model: &'a Pipeline, record: &'a Record) -> Observer<'a> {
        Observer { model, record, is_fixed: models::float_only_reason(model, record.has_given_peaks()).is_none() }
    }

    pub fn overview(&self) -> Result<Overview> {
        let mut overview = Overview::default();
        for stretch in self.record.stretches()? {
            stretch.trace(self.model, stretch.peaks(), self.is_fixed, |trace| {
                overview.beats.extend(trace.events.iter().map(|&event| Beat::of(&stretch, event)));
                for stage in Stage::ALL.into_iter().filter(|&stage| !trace.signal(stage).is_empty()) {
                    let range = overview.ranges.entry(stage).or_insert((f32::MAX, f32::MIN));
                    *range = trace
                        .signal(stage)
                        .iter()
                        .fold(*range, |(low, high), &value| (low.min(value), high.max(value)));
                }
            })?;
        }
        let engine = if self.is_fixed { Engine::Fixed } else { Engine::Float };
        overview.episodes = self.model.monitor.map(|_| monitor(self.record, self.model, engine)).transpose()?;
        self.record.warn_of_few_beats(overview.beats.len());
        Ok(overview)
    }

    /// In order of time. The rough-set detector has none.
    pub fn overrulings(&self, overview: &Overview) -> Result<Vec<Overruling>> {
        if self.record.has_given_peaks() || self.model.rough.is_some() {
            return Ok(Vec::new());
        }
        let (mut local, whole, rate) = (Vec::new(), overview.samples(), self.record.rate());
        for stretch in self.record.stretches()? {
            stretch.trace(self.model, Peaks::LocalOnly, self.is_fixed, |trace| {
                local.extend(trace.events.iter().map(|&event| stretch.beat(event).sample))
            })?;
        }
        let [dropped, added] = unpaired(&local, &whole, &match_beats(&local, &whole, rate, WIDE_TOLERANCE));
        let as_one = |is_added| move |sample| Overruling { sample, time_s: rate.seconds(sample), is_added };
        let mut all = Vec::from_iter(dropped.into_iter().map(as_one(false)).chain(added.into_iter().map(as_one(true))));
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
        let rate = self.record.rate();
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
        for stretch in self.record.stretches()? {
            let (start, mut samples, mut votes, mut outputs, mut scores) =
                (stretch.start_seconds(), 0.0, 0.0, 0.0, 0.0);
            stretch.trace(self.model, stretch.peaks(), self.is_fixed, |trace| {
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
                    let found = trace.events.iter().map(|&event| Beat::of(&stretch, event));
                    beats.extend(
                        found.map(|beat| (beat.time_s, beat.is_abnormal)).filter(|mark| seconds.contains(&mark.0)),
                    );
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
