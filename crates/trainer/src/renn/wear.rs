//! What befalls a worn or bedside lead, and hardly a Holter's: overloads, pacing spikes, and P waves with no beat.

use rand::Rng;
use rand_chacha::ChaCha8Rng;

use super::augment::Segment;

const RATE: f32 = pulsegate_golden::SAMPLE_RATE as f32;

/// Adds `shape`, a function of the distance in samples, within `reach` of `centre`.
fn add(millivolts: &mut [f32], centre: f32, reach: f32, shape: impl Fn(f32) -> f32) {
    let samples = millivolts.iter_mut().enumerate().take((centre + reach) as usize).skip((centre - reach) as usize);
    for (n, sample) in samples {
        *sample += shape(n as f32 - centre);
    }
}

fn bell(distance: f32, width: f32) -> f32 {
    (-0.5 * (distance / width).powi(2)).exp()
}

fn sign(rng: &mut ChaCha8Rng) -> f32 {
    if rng.random() { 1.0 } else { -1.0 }
}

/// A pacing pulse as some recorder's filters leave it.
struct Spike {
    height: f32,
    /// In samples.
    width: f32,
    /// The share of it that swings back, and how many samples later.
    rebound: (f32, f32),
}

impl Spike {
    /// A smeared one can be told from a beat only by what follows it.
    fn draw(qrs_height: f32, may_be_smeared: bool, rng: &mut ChaCha8Rng) -> Spike {
        let width: f32 =
            if may_be_smeared && rng.random() { rng.random_range(0.8..3.5) } else { rng.random_range(0.35..0.7) };
        let height = sign(rng) * qrs_height * rng.random_range(-1.2..1.8f32).exp2() / width.min(1.5);
        let rebound = (rng.random_range(-0.3..0.8f32).max(0.0), width * rng.random_range(1.5..4.0));
        Spike { height, width, rebound }
    }

    fn add_at(&self, position: f32, millivolts: &mut [f32]) {
        let (share, delay) = self.rebound;
        let shape = |at: f32| bell(at, self.width) - share * bell(at - delay, 1.5 * self.width) / 1.5;
        add(millivolts, position, 40.0, |at| self.height * shape(at));
    }
}

impl Segment {
    /// Comes before the noise.
    pub(super) fn add_blocks_and_pacing(&mut self, qrs_height: f32, rng: &mut ChaCha8Rng) {
        if rng.random_bool(0.1) {
            self.insert_pause(rng);
            self.keep_atria_beating(qrs_height, rng);
        }
        if rng.random_bool(0.16) {
            self.pace(qrs_height, rng);
        }
    }

    fn keep_atria_beating(&mut self, qrs_height: f32, rng: &mut ChaCha8Rng) {
        let (height, width) = (qrs_height * rng.random_range(0.04..0.2), RATE * rng.random_range(0.018..0.035));
        let period = RATE * rng.random_range(0.5..1.2);
        for two in self.beats.windows(2).filter(|two| two[1].0 - two[0].0 > 2.0 * RATE) {
            let waves = (1..).map(|n| two[0].0 + n as f32 * period).take_while(|&at| at < two[1].0 - period);
            for at in waves {
                add(&mut self.millivolts, at, 4.0 * width, |distance| height * bell(distance, width));
            }
        }
    }

    /// Paces the atria, the ventricles or both, or fires at its own rate and captures nothing.
    fn pace(&mut self, qrs_height: f32, rng: &mut ChaCha8Rng) {
        if rng.random_bool(0.25) {
            let (spike, period) = (Spike::draw(qrs_height, false, rng), RATE * rng.random_range(0.6..1.3));
            for n in 1..(self.millivolts.len() as f32 / period) as usize {
                spike.add_at(n as f32 * period, &mut self.millivolts);
            }
            return;
        }
        let share = rng.random_range(0.4..2.0f64).min(1.0);
        for (chance, lead_seconds, may_be_smeared) in [(0.8, 0.13..0.25, true), (0.6, 0.02..0.08, false)] {
            if !rng.random_bool(chance) {
                continue;
            }
            let (spike, lead) = (Spike::draw(qrs_height, may_be_smeared, rng), RATE * rng.random_range(lead_seconds));
            // No pacemaker fires so soon after a beat.
            for two in self.beats.windows(2).filter(|two| two[1].0 - two[0].0 > 0.5 * RATE) {
                if rng.random_bool(share) {
                    spike.add_at(two[1].0 - lead + rng.random_range(-1.0..1.0), &mut self.millivolts);
                }
            }
        }
    }

    /// Now and then puts a recorder's square calibration wave in place of the signal. It is so regular that a cascade's
    /// votes would make beats of its edges, unless f is sure that they are none.
    pub(super) fn add_calibration(&mut self, rng: &mut ChaCha8Rng) {
        if !rng.random_bool(0.06) {
            return;
        }
        let len = self.millivolts.len();
        let (start, end) = (rng.random_range(0..len / 2), rng.random_range(len / 2..len));
        let (period, height) = (RATE * rng.random_range(0.5..1.5), sign(rng) * rng.random_range(-2.0..1.5f32).exp2());
        let high = rng.random_range(0.18 * RATE..0.6 * period);
        // The amplifier rounds each edge and rings after it, and its coupling lets the level sag.
        let (pull, damping, sag) =
            (rng.random_range(0.1..1.0), rng.random_range(0.4..1.0), 1.0 / (RATE * rng.random_range(0.3..3.0)));
        let (offset, hiss) = (self.millivolts[start], height.abs() * rng.random_range(0.001..0.02));
        let (mut level, mut speed, mut baseline) = (0.0, 0.0, 0.0);
        for (n, sample) in self.millivolts[start..end].iter_mut().enumerate() {
            let wanted = if n as f32 % period < high { height } else { 0.0 };
            speed += (wanted - level) * pull - speed * damping;
            level += speed;
            baseline += (level - baseline) * sag;
            *sample = offset + level - baseline + rng.random_range(-hiss..hiss);
        }
        self.beats.retain(|beat| !(start as f32..end as f32).contains(&beat.0));
        self.unknown.extend([start, end].map(|edge| (edge as f32 - 25.0, edge as f32 + 25.0)));
    }

    /// Steps of the electrodes' offset, after some of which the amplifier rests on its rail. None is a beat.
    pub(super) fn add_overloads(&mut self, qrs_height: f32, rng: &mut ChaCha8Rng) {
        let count = if rng.random_bool(0.2) { rng.random_range(1..6) } else { 0 };
        for _ in 0..count {
            let (len, size) = (self.millivolts.len(), rng.random_range(0.0..5.5f32).exp2());
            let (start, height) = (rng.random_range(0..len), sign(rng) * size * qrs_height);
            let railed = if rng.random() { (RATE * rng.random_range(0.1..3.0)) as usize } else { 0 };
            let (end, rail) = ((start + railed).min(len), self.millivolts[start] + height);
            let (keeps, mut offset) = ((-1.0 / (RATE * rng.random_range(-7.0..3.0f32).exp2())).exp(), height);
            self.millivolts[start..end].fill(rail);
            for sample in &mut self.millivolts[end..] {
                *sample += offset;
                offset = if offset.abs() < 1e-4 { 0.0 } else { offset * keeps };
            }
            // The larger the step, the longer the beats after it are too faint to ask for.
            let hidden = start as f32 - 0.1 * RATE..end as f32 + RATE * (0.1 + 0.15 * size.log2());
            let lost = self.beats.extract_if(.., |beat| hidden.contains(&beat.0)).map(|beat| beat.0);
            let shown = lost.filter(|at| !(start as f32..end as f32).contains(at));
            self.unknown.extend(shown.map(|at| (at - 25.0, at + 25.0)));
        }
    }
}
