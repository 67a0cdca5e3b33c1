//! The rough-set network's rules as the tables that `c/rough.c` walks.

use pulsegate_golden::waves::program::{Bound, FARTHEST, POWERS, SILENT};
use pulsegate_golden::waves::{REACH, WaveModel};

use crate::{Recogniser, c_array, c_enum};

const TYPES: &str = "\
/* A positive slope makes an upper bound, and a negative one a lower. */
typedef struct {
  int16_t centre, slope;
  int8_t offset, span;
  bool is_bend;
} bound_t;

typedef struct {
  uint16_t first, end, exponent;
} rule_t;
";

pub fn recogniser(model: &WaveModel) -> Recogniser {
    let (mut bounds, mut rules, mut rule_ends) = (Vec::new(), Vec::new(), Vec::new());
    for point in model.program() {
        for rule in point {
            rules.push(format!("{{{}, {}, {}}}", bounds.len(), bounds.len() + rule.bounds.len(), rule.exponent));
            bounds.extend(rule.bounds.iter().map(|&Bound { attribute, is_upper, centre, sharpness }| {
                let slope = if is_upper { sharpness } else { -sharpness };
                format!("{{{centre}, {slope}, {}, {}, {}}}", attribute.offset, attribute.span, attribute.order == 2)
            }));
        }
        rule_ends.push(rules.len());
    }
    let points: Vec<String> = model.recognisers.iter().map(|recogniser| recogniser.point.to_string()).collect();
    let tables = [
        c_enum(&[("REACH", REACH as i64), ("FARTHEST", FARTHEST.into()), ("SILENT", SILENT.into())]),
        TYPES.to_owned(),
        c_array("uint8_t", "powers", POWERS),
        c_array("bound_t", "bounds", bounds),
        c_array("rule_t", "rules", rules),
        format!("/* {}. */\n{}", points.join(", "), c_array("uint16_t", "rule_ends", rule_ends)),
    ];
    let sizes = vec![("LEVEL_STEPS", (2 * REACH + 1).next_power_of_two())];
    Recogniser { code: include_str!("../c/rough.c"), tables: tables.join("\n"), sizes, lag_steps: REACH }
}
