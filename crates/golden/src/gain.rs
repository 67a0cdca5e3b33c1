//! Stage `gain`: keeps the even samples, and divides them by their own envelope.
//!
//! The envelope rises fast and falls slowly, so the networks see QRS complexes of about unit height
//! on any lead. Its floor keeps a flat line from being raised into noise. With [`RecoverySettings`]
//! it also falls fast after an overload, and its floor follows the lead.

use multiversion::multiversion;

use crate::format::SHIFTER;
use crate::model::{GainSettings, RecoverySettings};
use crate::{QFormat, Stream, q};

/// Picks the even samples of a signal that arrives in pieces.
#[derive(Default)]
struct Decimator {
    odd_is_next: bool,
}

impl Decimator {
    fn even<'a, T: Copy>(&mut self, input: &'a [T]) -> impl Iterator<Item = T> + use<'a, T> {
        let skipped = usize::from(self.odd_is_next);
        self.odd_is_next ^= !input.len().is_multiple_of(2);
        input.get(skipped..).unwrap_or_default().chunks(2).map(|two| two[0])
    }
}

/// The gain control in float, from millivolts at 250 Hz to levels from -2 to 2 at 125 Hz.
pub struct FloatGain {
    attack: f32,
    decay: f32,
    floor: f32,
    envelope: f32,
    /// The fast decay, and the pace of the usual envelope.
    recovery: Option<(f32, f32)>,
    usual: f32,
    decimator: Decimator,
}

impl FloatGain {
    /// Starts with the envelope at its initial value. The settings must be those of a valid model.
    pub fn new(settings: &GainSettings) -> Self {
        let millivolts = |code: u16| q::filtered(code.try_into().unwrap_or(i16::MAX)).to_num();
        FloatGain {
            attack: 0.5f32.powi(settings.attack_shift.into()),
            decay: 0.5f32.powi(settings.decay_shift.into()),
            floor: millivolts(settings.floor),
            envelope: millivolts(settings.initial),
            recovery: None,
            usual: millivolts(settings.initial),
            decimator: Decimator::default(),
        }
    }

    /// The same, recovering from overloads if there are settings for that.
    pub fn recovering(self, settings: Option<RecoverySettings>) -> Self {
        let share = |shift: u8| 0.5f32.powi(shift.into());
        FloatGain { recovery: settings.map(|s| (share(s.fast_decay_shift), share(s.usual_shift))), ..self }
    }
}

impl Stream<f32> for FloatGain {
    fn push(&mut self, input: &[f32], output: &mut Vec<f32>) {
        output.extend(self.decimator.even(input).map(|sample| {
            let (mut decay, mut floor) = (self.decay, self.floor);
            if let Some((fast_decay, pace)) = self.recovery {
                decay = if self.envelope > 1.5 * self.usual { fast_decay } else { decay };
                floor = floor.max((self.usual / 4.0).min(self.envelope));
                self.usual = (self.usual * (1.0 + pace.copysign(self.envelope - self.usual))).max(self.floor);
            }
            self.envelope = match sample.abs() - self.envelope {
                excess if excess > 0.0 => self.envelope + excess * self.attack,
                _ => (self.envelope * (1.0 - decay)).max(floor),
            };
            (sample / self.envelope).clamp(-2.0, 2.0)
        }));
    }

    fn finish(&mut self, _output: &mut Vec<f32>) {}
}

/// The gain control as the hardware computes it, from [`QFormat::FILTERED`] codes at 250 Hz to [`QFormat::LEVEL`] codes
/// at 125 Hz.
pub struct FixedGain {
    settings: GainSettings,
    /// Has `decay_shift` more fraction bits than the input.
    envelope: i32,
    recovery: Option<RecoverySettings>,
    /// Has `usual_shift` more fraction bits than the input.
    usual: i32,
    /// The envelope after each of the latest steps.
    levels: Vec<i32>,
    decimator: Decimator,
    saturations: u64,
}

impl FixedGain {
    /// Starts with the envelope at its initial value. The settings must be those of a valid model.
    pub fn new(settings: &GainSettings) -> Self {
        let envelope = i32::from(settings.initial) << settings.decay_shift;
        let decimator = Decimator::default();
        FixedGain {
            settings: settings.clone(),
            envelope,
            recovery: None,
            usual: 0,
            levels: Vec::new(),
            decimator,
            saturations: 0,
        }
    }

    /// The same, recovering from overloads if there are settings for that.
    pub fn recovering(self, recovery: Option<RecoverySettings>) -> Self {
        let usual = recovery.map_or(0, |recovery| i32::from(self.settings.initial) << recovery.usual_shift);
        FixedGain { recovery, usual, ..self }
    }
}

/// Turns each sample into its share of its level, and returns how many saturated.
#[multiversion(targets("x86_64+avx2"))]
fn divide(samples: &mut [i16], levels: &[i32]) -> u64 {
    let mut saturations = 0u64;
    for (sample, &level) in samples.iter_mut().zip(levels) {
        // Below 2^23 a quotient of floats has the right whole part, and unlike one of integers it vectorises.
        let half_steps = (i32::from(*sample).wrapping_abs() << (QFormat::LEVEL.fraction + 1)) as f32 / level as f32;
        let rounded = ((half_steps.floor() + SHIFTER).to_bits() as i32 & 0x3f_ffff).wrapping_add(1) >> 1;
        saturations = saturations.wrapping_add(u64::from(rounded > QFormat::LEVEL.max()));
        *sample = (rounded.min(QFormat::LEVEL.max()) as i16).wrapping_mul(sample.signum());
    }
    saturations
}

impl Stream<i16> for FixedGain {
    fn push(&mut self, input: &[i16], output: &mut Vec<i16>) {
        let GainSettings { attack_shift, decay_shift, floor, .. } = self.settings;
        let (mut envelope, mut slow, recovery, first) = (self.envelope, self.usual, self.recovery, output.len());
        output.extend(self.decimator.even(input));
        self.levels.resize(output.len() - first, 0);
        // The envelope lies between its floor and the signal's range, so nothing wraps.
        for (&sample, next_level) in output[first..].iter().zip(&mut self.levels) {
            let (magnitude, level) = (i32::from(sample).wrapping_abs(), envelope.wrapping_shr(decay_shift.into()));
            let mut fall = if level > i32::from(floor) { level } else { 0 };
            if let Some(RecoverySettings { fast_decay_shift, usual_shift }) = recovery {
                let usual = slow.wrapping_shr(usual_shift.into());
                if level > usual.wrapping_add(usual >> 1) {
                    fall = level.wrapping_shl(decay_shift.wrapping_sub(fast_decay_shift).into());
                } else if level <= usual >> 2 {
                    fall = 0;
                }
                if level > usual {
                    slow = slow.wrapping_add(usual);
                } else if usual > i32::from(floor) {
                    slow = slow.wrapping_sub(usual);
                }
            }
            let rise = magnitude.wrapping_sub(level).wrapping_shl(decay_shift.wrapping_sub(attack_shift).into());
            envelope = if magnitude > level { envelope.wrapping_add(rise) } else { envelope.wrapping_sub(fall) };
            *next_level = envelope.wrapping_shr(decay_shift.into());
        }
        (self.envelope, self.usual) = (envelope, slow);
        self.saturations += divide(&mut output[first..], &self.levels);
    }

    fn finish(&mut self, _output: &mut Vec<i16>) {}

    fn saturations(&self) -> u64 {
        self.saturations
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_amplitude_settles_at_the_same_level() {
        for height in [60i16, 500, 9000, -9000] {
            let pulses: Vec<i16> = (0..10_001).map(|n| if n % 200 < 12 { height } else { 0 }).collect();
            let output = FixedGain::new(&GainSettings::default()).run(&pulses);
            assert_eq!(output.len(), 5001);
            assert!((64..72).contains(&(output[4905] * height.signum())), "{height}: {}", output[4905]);
        }
    }

    #[test]
    fn recovery_ends_an_overload_within_a_second_and_holds_the_gain_down_in_a_pause() {
        let run = |input: &[i16], recovery| FixedGain::new(&GainSettings::default()).recovering(recovery).run(input);
        let pulses = |samples: usize| (0..samples).map(|n| if n % 200 < 12 { 300 } else { 0 });
        let overloaded = Vec::from_iter(pulses(10_000).chain([16_000; 200]).chain(pulses(400)));
        let paused = Vec::from_iter(pulses(10_000).chain([12; 2500]));
        let [plain, recovering] = [None, Some(RecoverySettings::default())]
            .map(|with| (run(&overloaded, with)[5205], run(&paused, with)[6249]));
        assert!(plain.0 < 3 && recovering.0 > 32, "{plain:?} {recovering:?}");
        assert!(plain.1 > 28 && recovering.1 < 17, "{plain:?} {recovering:?}");
    }

    #[test]
    fn dividing_in_float_gives_the_quotient_of_the_integers() {
        for level in (1..300).chain((300..=16_384).step_by(97)) {
            let mut samples = Vec::from_iter(-16_384..16_384);
            let exact =
                |&sample: &i16| ((i32::from(sample).abs() * 128 / level + 1) / 2).min(127) as i16 * sample.signum();
            let expected = Vec::from_iter(samples.iter().map(exact));
            divide(&mut samples, &vec![level; expected.len()]);
            assert!(samples == expected, "{level}");
        }
    }

    #[test]
    fn the_floor_keeps_faint_noise_faint() {
        let output = FixedGain::new(&GainSettings::default()).run(&[1; 50_000]);
        // One code over a floor of 24 is 2.67 sixty-fourths.
        assert_eq!((output.iter().max(), output.last()), (Some(&3), Some(&3)));
    }
}
