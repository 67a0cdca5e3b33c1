//! The recognisers in integers, as the fixed engine, the Verilog and the C all run them.
//!
//! A product of Gaussians is two to the power of minus a sum of squares, so a rule adds up squares, and needs one
//! exponential at its end. Its confidence is the start of that sum.

use super::{Attribute, FuzzyRule, Recogniser, WaveModel};
use crate::QFormat;

/// A distance is in 16ths, and goes no higher than this.
pub const FARTHEST: i32 = 63;
/// An exponent is in 256ths. From this on, a rule does not fire.
pub const SILENT: i32 = 7 * 256;
/// `128 · 2^(-n/16)`, at the middle of each step.
pub const POWERS: [u8; 16] = [125, 120, 115, 110, 105, 101, 97, 92, 89, 85, 81, 78, 74, 71, 68, 65];

/// One side of a condition. Its distance is `(excess · sharpness) >> 6`, if that is positive.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Bound {
    pub attribute: Attribute,
    /// The excess is `2 · attribute - centre` if this is set, and the negative of that if not.
    pub is_upper: bool,
    /// In halves of the `gain` stage's lowest bit. It fits 11 bits.
    pub centre: i32,
    /// Fits 10 bits.
    pub sharpness: i32,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct FixedRule {
    /// Under [`SILENT`].
    pub exponent: i32,
    pub bounds: Vec<Bound>,
}

impl FixedRule {
    fn new(recogniser: &Recogniser, rule: &FuzzyRule) -> FixedRule {
        let codes = QFormat::LEVEL.step().recip();
        let bounds = rule.conditions.iter().flat_map(|condition| {
            let fuzzy = &recogniser.attributes[condition.attribute];
            condition.bounds().map(move |(set, side)| Bound {
                attribute: fuzzy.attribute,
                is_upper: side < 0,
                centre: (2.0 * codes * f64::from(fuzzy.centres[set])).round() as i32,
                sharpness: (512.0 * std::f64::consts::LOG2_E.sqrt() / (codes * f64::from(fuzzy.widths[set]))).round()
                    as i32,
            })
        });
        FixedRule { exponent: (-256.0 * f64::from(rule.confidence).log2()).round() as i32, bounds: bounds.collect() }
    }

    /// In 128ths. `level` gives the signal at a distance from the step in question.
    #[inline]
    fn firing(&self, level: impl Fn(isize) -> i16) -> i32 {
        let mut exponent = self.exponent;
        for &Bound { attribute, is_upper, centre, sharpness } in &self.bounds {
            let value: i32 = attribute.taps().map(|(place, factor)| i32::from(factor) * i32::from(level(place))).sum();
            let excess = if is_upper { 2 * value - centre } else { centre - 2 * value };
            exponent += ((excess.max(0) * sharpness) >> 6).min(FARTHEST).pow(2);
            if exponent >= SILENT {
                return 0;
            }
        }
        i32::from(POWERS[(exponent >> 4 & 15) as usize]) >> (exponent >> 8)
    }
}

/// The score of some rules, in 128ths. Each is tried on the signal, and on the signal inverted.
#[inline]
pub fn score(rules: &[FixedRule], level: impl Fn(isize) -> i16) -> i16 {
    let firings = rules.iter().flat_map(|rule| [rule.firing(&level), rule.firing(|place| -level(place))]);
    let (lower, upper) = firings.fold((0, 0), |(lower, upper), firing| (firing.max(lower), (upper + firing).min(127)));
    ((lower + upper) >> 1) as i16
}

impl WaveModel {
    /// The rules of each recogniser.
    pub fn program(&self) -> Vec<Vec<FixedRule>> {
        let rules =
            |recogniser: &Recogniser| recogniser.rules.iter().map(|rule| FixedRule::new(recogniser, rule)).collect();
        self.recognisers.iter().map(rules).collect()
    }
}
