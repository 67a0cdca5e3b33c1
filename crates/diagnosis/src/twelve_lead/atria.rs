//! The median beat's P wave over all leads, in which one stands out that is too low for any lead alone.

use std::ops::Range;

use super::beats::{Beat, Beats, SPAN, shifted};
use super::measures::{MS_PER_SAMPLE, Named};
use crate::statistics::{correlation, deviation, mean, median};

/// In samples: from the peak to where its height is taken from, and to the furthest that it may start.
const FOOT: i64 = 13;
const LONGEST_RISE: i64 = 24;
/// In samples: from the peak to the complex, at least; and from the T peak before.
const LEAST_LEAD: i64 = 7;
const AFTER_T: i64 = 22;
/// In samples from the end of the complex.
const T_PEAKS: Range<i64> = 20..75;

struct PWave<'a, 'b> {
    beats: &'a Beats<'b>,
    peak: i64,
    /// Its height in each lead.
    heights: Vec<f32>,
}

fn length(vector: impl IntoIterator<Item = f32>) -> f32 {
    vector.into_iter().map(|value| value * value).sum::<f32>().sqrt()
}

impl<'a, 'b> PWave<'a, 'b> {
    /// In each lead, how far the median beat there stands out from both of its feet.
    fn at(beats: &'a Beats<'b>, peak: i64) -> PWave<'a, 'b> {
        let height = |lead: usize| {
            let feet = [peak - FOOT, (peak + FOOT).min(beats.complex.start - 1)];
            let [left, right] = feet.map(|foot| beats.median_level(lead, peak) - beats.median_level(lead, foot));
            left.min(right).max(0.0) + left.max(right).min(0.0)
        };
        PWave { beats, peak, heights: beats.leads().map(height).collect() }
    }

    fn find(beats: &'a Beats<'b>, interval: f32) -> Option<PWave<'a, 'b>> {
        let size = |&n: &i64| beats.power(n).sqrt();
        let t_peak = shifted(T_PEAKS, beats.complex.end).filter(|&n| (n as f32) < 0.62 * interval);
        let t_peak = t_peak.max_by(|a, b| size(a).total_cmp(&size(b)))?;
        let earliest = (t_peak + AFTER_T - interval as i64).max(SPAN.start + FOOT);
        let all = (earliest..=beats.complex.start - LEAST_LEAD).map(|peak| PWave::at(beats, peak));
        all.filter(|wave| wave.size() > 0.0).max_by(|a, b| a.size().total_cmp(&b.size()))
    }

    fn size(&self) -> f32 {
        length(self.heights.iter().copied())
    }

    /// A beat's level, or the median beat's, in the wave's own direction.
    fn level(&self, beat: Option<&Beat>, n: i64) -> f32 {
        let level =
            |lead| beat.map_or_else(|| self.beats.median_level(lead, n), |beat| self.beats.level(beat, lead, n));
        self.heights.iter().enumerate().map(|(lead, height)| height * level(lead)).sum::<f32>() / self.size()
    }

    fn height_in(&self, beat: Option<&Beat>) -> f32 {
        let feet = [self.peak - FOOT, (self.peak + FOOT).min(self.beats.complex.start - 1)];
        self.level(beat, self.peak) - feet.map(|foot| self.level(beat, foot)).iter().sum::<f32>() / 2.0
    }

    /// Where it leaves the baseline: the point furthest below the chord that ends at its peak.
    fn onset(&self) -> i64 {
        let first = (self.peak - LONGEST_RISE).max(SPAN.start);
        let (foot, top) = (self.level(None, first), self.level(None, self.peak));
        let depth =
            |&n: &i64| foot + (top - foot) * (n - first) as f32 / (self.peak - first) as f32 - self.level(None, n);
        (first..self.peak).max_by(|a, b| depth(a).total_cmp(&depth(b))).unwrap_or(first)
    }

    /// How a beat's slopes around it correlate with the median beat's, over all leads.
    fn likeness(&self, beat: &Beat) -> f32 {
        let slopes = |beat: Option<&Beat>| {
            let span = self.peak - FOOT..(self.peak + FOOT).min(self.beats.complex.start);
            let of_lead = |lead| {
                let levels = self.beats.levels(beat, lead, span.clone());
                let slopes = Vec::from_iter(levels.windows(7).map(|run| run[6] - run[0]));
                let drift = mean(slopes.iter().copied());
                slopes.into_iter().map(move |slope| slope - drift)
            };
            Vec::from_iter(self.beats.leads().flat_map(of_lead))
        };
        correlation(&slopes(Some(beat)), &slopes(None))
    }
}

/// `interval` is the median one in samples, and `earliest` the most premature beat of the usual shape.
pub fn measures<'a, 'b>(beats: &'a Beats<'b>, interval: f32, earliest: Option<&Beat>) -> Named {
    let wave = PWave::find(beats, interval);
    let wave = wave.as_ref();
    let steadiness = |wave: &PWave<'a, 'b>| {
        let heights = Vec::from_iter(beats.usual().map(|beat| wave.height_in(Some(beat))));
        mean(heights.iter().copied()) / (deviation(heights) + 0.01)
    };
    let likeness = |wave: &PWave<'a, 'b>| median(beats.usual().map(|beat| wave.likeness(beat)));
    vec![
        ("p_size_mv", wave.map_or(f32::NAN, |wave| wave.size())),
        ("p_steadiness", wave.map_or(f32::NAN, steadiness)),
        ("p_shape_likeness", wave.map_or(f32::NAN, likeness)),
        (
            "early_p_change",
            wave.map_or(f32::NAN, |wave| earliest.map_or(f32::NAN, |beat| likeness(wave) - wave.likeness(beat))),
        ),
        ("median_pr_ms", wave.map_or(f32::NAN, |wave| (beats.complex.start - wave.onset()) as f32 * MS_PER_SAMPLE)),
    ]
}
