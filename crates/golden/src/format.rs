use std::ops::Neg;

use fixed::traits::FixedSigned;
use multiversion::multiversion;

use crate::q;

/// What a stage computes in: `f32` for real values, `i16` for the bits of a [`QFormat`].
pub trait Number: Copy + Default + PartialOrd + Neg<Output = Self> + Send + Sync + 'static {}

impl Number for f32 {}
impl Number for i16 {}

/// A two's complement format of `bits` bits, of which `fraction` lie after the point.
///
/// It describes a format as a value, for code that prints or loops over formats. The constants are derived from the
/// types of [`q`], where a format of 15 or 24 bits is a wider `fixed` type with its low bits clear.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct QFormat {
    /// The whole width, with the sign.
    pub bits: u32,
    /// The bits after the point, so that a code counts in units of `2^-fraction`.
    pub fraction: u32,
}

impl QFormat {
    /// The core's input, in millivolts: [`q::Input`].
    pub const INPUT: QFormat = QFormat::of::<q::Input>(0);
    /// The filter's output, in millivolts: [`q::Filtered`]. One bit short of 16, to share a memory word with a flag.
    pub const FILTERED: QFormat = QFormat::of::<q::Filtered>(q::FILTERED_CLEAR_BITS);
    /// The signal over its envelope: [`q::Level`].
    pub const LEVEL: QFormat = QFormat::of::<q::Level>(0);
    /// The output of a network: [`q::Logit`].
    pub const LOGIT: QFormat = QFormat::of::<q::Logit>(0);
    /// The voter's output: [`q::Probability`].
    pub const PROBABILITY: QFormat = QFormat::of::<q::Probability>(0);
    /// Every intermediate value of the feature program: [`q::Word`].
    pub const WORD: QFormat = QFormat::of::<q::Word>(q::WORD_CLEAR_BITS);
    /// A scaled feature, and a rule's threshold: [`q::Feature`].
    pub const FEATURE: QFormat = QFormat::of::<q::Feature>(0);

    const fn of<T: FixedSigned>(clear_bits: u32) -> QFormat {
        QFormat { bits: T::INT_NBITS + T::FRAC_NBITS - clear_bits, fraction: T::FRAC_NBITS - clear_bits }
    }

    /// The highest code.
    pub const fn max(self) -> i32 {
        (1 << (self.bits - 1)) - 1
    }

    /// The lowest code, which is negative.
    pub const fn min(self) -> i32 {
        -self.max() - 1
    }

    /// The value of the lowest bit.
    pub const fn step(self) -> f64 {
        1.0 / (1u32 << self.fraction) as f64
    }

    /// The exact value of a code.
    pub fn to_real(self, bits: i32) -> f64 {
        f64::from(bits) * self.step()
    }

    /// The nearest code, or `None` if `value` is out of range.
    pub fn from_real(self, value: f64) -> Option<i32> {
        let code = (value / self.step()).round();
        (f64::from(self.min())..=f64::from(self.max())).contains(&code).then_some(code as i32)
    }

    /// Clamps `value` into range, and counts it if it was outside.
    #[inline]
    pub fn saturate(self, value: i64, saturations: &mut u64) -> i32 {
        let clamped = value.clamp(self.min().into(), self.max().into());
        *saturations = saturations.wrapping_add(u64::from(clamped != value));
        clamped as i32
    }

    /// Rounds real values to codes, as an ADC would. The format must have at most 16 bits.
    pub fn digitise(self, values: &[f32], saturations: &mut u64) -> Vec<i16> {
        let mut codes = vec![0; values.len()];
        *saturations += digitise(self, values, &mut codes);
        codes
    }
}

/// Adding this to a small whole number leaves it in the low bits. A cast would not vectorise.
pub(crate) const SHIFTER: f32 = (3 << 22) as f32;

/// Returns how many saturated.
#[multiversion(targets("x86_64+avx2"))]
fn digitise(format: QFormat, values: &[f32], codes: &mut [i16]) -> u64 {
    let (codes_per_unit, lowest, highest) =
        ((1u32 << format.fraction) as f32, format.min() as f32, format.max() as f32);
    let mut saturations = 0u64;
    for (code, &value) in codes.iter_mut().zip(values) {
        let nearest = if value.is_nan() { 0.0 } else { (value * codes_per_unit + 0.5f32.copysign(value)).trunc() };
        saturations = saturations.wrapping_add(u64::from((nearest < lowest) | (nearest > highest)));
        *code = (nearest.max(lowest).min(highest) + SHIFTER).to_bits() as i16;
    }
    saturations
}

impl std::fmt::Display for QFormat {
    /// `Q5.10` has a sign, 5 whole bits and 10 fraction bits.
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "Q{}.{}", self.bits - 1 - self.fraction, self.fraction)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn digitising_rounds_and_counts_what_it_clips() {
        let mut saturations = 0;
        let codes = QFormat::INPUT.digitise(&[1.0, -0.0006, 0.0004, 32.0, -32.0, -1e9], &mut saturations);
        assert_eq!((codes, saturations), (vec![1024, -1, 0, 32767, -32768, -32768], 2));
    }

    #[test]
    fn a_value_out_of_range_has_no_code() {
        let codes = [15.9, 16.0, -16.0, f64::NAN].map(|value| QFormat::LOGIT.from_real(value));
        assert_eq!(codes, [Some(127), None, Some(-128), None]);
    }
}
