//! f and g as C, on the hardware's schedule. `c/pulsegate_dense.h` describes the layout of the weights.

use std::collections::BTreeSet;

use pulsegate_golden::fcn::{LayerKind, Topology};
use pulsegate_golden::model::{Detector, FixedLayer};
use pulsegate_golden::voter::{DOUBTED_BEATS, FIRST_PERIOD, PACE_VOTES, PERIOD_STEP, SURE_LOGIT, sigmoid};
use pulsegate_golden::{Model, ModelError};
use pulsegate_hdl::schedule::{Pass, Ring, Schedule, Screening};

use crate::{Recogniser, c_array, c_enum};

/// Activations in a word, and outputs in a group.
const LANES: usize = 4;
/// What is added to the signed inputs to store them.
const INPUT_OFFSET: i64 = 128;

/// A hidden layer's frames read, words in each and shift, and whether it passes over zeros.
type Shape = (usize, usize, u8, bool);

fn kernel_name((frames, words, shift, skips_zeros): Shape) -> String {
    format!("fcns_{}_{frames}x{words}_shift{shift}", if skips_zeros { "sparse" } else { "dense" })
}

pub fn networks(model: &Model) -> Result<Recogniser, ModelError> {
    let (quantized, detector) = (model.require_quantized()?, &model.detector);
    let (schedule, is_cascade) = (Schedule::new(detector.f_topology()), detector.is_cascade());
    let (settings, mut sizes, later_steps) = if is_cascade { pace(detector) } else { voter(detector, schedule.lag()) };
    let settings = [&[("NETWORK_LAG", schedule.lag() as i64)], &settings[..]].concat();

    let (mut shapes, mut weights) = (BTreeSet::new(), Vec::new());
    let mut steps =
        network("f", &["level"], detector.f_topology(), &quantized.f, is_cascade, &mut shapes, &mut weights);
    if !is_cascade {
        steps += "\n";
        steps +=
            &network("g", &["level", "f", "r"], detector.g_topology(), &quantized.g, false, &mut shapes, &mut weights);
    }
    let sigmoid = c_array("uint8_t", "sigmoid", (i8::MIN..=i8::MAX).map(sigmoid));
    // A cascade's F serves only to verify it.
    let votes = c_array("int8_t", "votes", PACE_VOTES.as_flattened());
    let voting = if is_cascade { format!("{votes}#ifdef PULSEGATE_TAPPED\n{sigmoid}#endif\n") } else { sigmoid };
    // Layers of one shape share a kernel, which keeps the code small enough for a flash cache.
    let kernel = |shape @ (frames, words, shift, skips_zeros): Shape| {
        format!("DENSE_KERNEL({}, {frames}, {words}, {shift}, {})\n", kernel_name(shape), u8::from(skips_zeros))
    };
    let text = format!(
        "{}\n{}\n{}\n{}\n{steps}",
        c_enum(&settings),
        voting,
        c_array("uint32_t", "network_weights", weights.iter().map(|word| format!("{word:#010x}"))),
        shapes.into_iter().map(kernel).collect::<String>(),
    );

    sizes.extend([
        ("ACTIVATION_BITS", quantized.activation_bits.into()),
        ("FRAME_WORDS", usize::from(detector.channels).div_ceil(LANES)),
        ("SLOTS", schedule.slots),
    ]);
    let code = if is_cascade { include_str!("../c/cascade.c") } else { include_str!("../c/renn.c") };
    Ok(Recogniser { code, tables: text, sizes, lag_steps: schedule.lag() + later_steps })
}

/// What follows f: its constants, its sizes for the header, and its lag in steps.
type Rhythm = (Vec<(&'static str, i64)>, Vec<(&'static str, usize)>, usize);

fn pace(detector: &Detector) -> Rhythm {
    let settings = vec![
        ("FIRST_PERIOD", FIRST_PERIOD.into()),
        ("PERIOD_STEP", PERIOD_STEP.into()),
        ("LONGEST_INTERVAL", detector.longest_paced_interval().into()),
        ("SURE_LOGIT", SURE_LOGIT.into()),
        ("DOUBTED_BEATS", DOUBTED_BEATS.into()),
    ];
    (settings, Vec::new(), 0)
}

fn voter(Detector { voter, .. }: &Detector, network_lag: usize) -> Rhythm {
    let settings = vec![
        ("VOTER_REFRACTORY", voter.refractory_steps.into()),
        ("SHORTEST_INTERVAL", voter.shortest_interval_steps.into()),
        ("LONGEST_INTERVAL", voter.longest_interval_steps.into()),
        ("LOOK_AHEAD", voter.look_ahead_steps.into()),
    ];
    let look_ahead = usize::from(voter.look_ahead_steps);
    let sizes = vec![
        ("INTERVALS", voter.intervals_kept.into()),
        ("HISTORY_STEPS", (2 * look_ahead + 1).next_power_of_two()),
        ("LEVEL_STEPS", (network_lag + look_ahead + 1).next_power_of_two()),
    ];
    (settings, sizes, look_ahead + network_lag)
}

/// For each word that a pass reads, the column of the weights that meets each of its bytes.
fn columns(pass: &Pass) -> Vec<[Option<usize>; LANES]> {
    let layer = &pass.layer;
    if pass.reads[0].ring == 0 {
        let last_three = |input| [0, 1, 2, 3].map(|tap| (tap < layer.taps()).then_some(tap * layer.inputs() + input));
        return (0..layer.inputs()).map(last_three).collect();
    }
    let mut words = Vec::new();
    for (first_input, source) in (0..).step_by(layer.sources[0].channels).zip(&layer.sources) {
        for (tap, word) in
            pass.taps.iter().flat_map(|tap| (0..source.channels).step_by(LANES).map(move |word| (tap, word)))
        {
            words.push([0, 1, 2, 3].map(|byte| {
                (word + byte < source.channels).then_some(tap * layer.inputs() + first_input + word + byte)
            }));
        }
    }
    words
}

fn weight_words(pass: &Pass, layer: &FixedLayer) -> Vec<u32> {
    let mut words = Vec::new();
    for first in (0..pass.layer.outputs).step_by(LANES) {
        let outputs =
            || (first..first + LANES).map(|output| Some(output).filter(|&output| output < pass.layer.outputs));
        let offset = if pass.reads[0].ring == 0 { INPUT_OFFSET } else { 0 };
        let start = |output: usize| {
            layer.start(output) - offset * layer.weights[output].iter().map(|&w| i64::from(w)).sum::<i64>()
        };
        // Sums are taken modulo 2^32, and end within range.
        words.extend(outputs().map(|output| output.map_or(0, start) as u32));
        for (bytes, low) in columns(pass).into_iter().flat_map(|bytes| [(bytes, 0), (bytes, 1)]) {
            let half = |output: Option<usize>, byte: usize| {
                output.zip(bytes[byte]).map_or(0, |(o, c)| u32::from(i16::from(layer.weights[o][c]) as u16))
            };
            words.extend(outputs().map(|output| half(output, low) | half(output, low + 2) << 16));
        }
    }
    words
}

/// The frame that lies `back` behind the newest of a ring.
fn frame(ring: &Ring, back: usize) -> String {
    let newest = if ring.level == 0 { "ticks".to_owned() } else { format!("(ticks >> {})", ring.level) };
    let position = if back == 0 { newest } else { format!("({newest} - {back})") };
    format!("net->frames[{} + {position} % {}]", ring.first_slot, ring.frames)
}

/// The step function of one network. Adds the shapes of kernel that it calls, and the weights that are not yet there.
fn network(
    name: &str,
    inputs: &[&str],
    topology: Topology,
    layers: &[FixedLayer],
    is_screened: bool,
    shapes: &mut BTreeSet<Shape>,
    weights: &mut Vec<u32>,
) -> String {
    let schedule = Schedule::new(topology);
    let period = 1usize << schedule.tick_bits();
    let mut lines = vec![
        "  /* The count wraps into its upper half, where every layer has started. */".to_owned(),
        format!("  const uint32_t ticks = net->ticks = net->ticks == {} ? {period} : net->ticks + 1;", 2 * period - 1),
    ];
    lines.extend(inputs.iter().enumerate().map(|(n, input)| format!("  shift_in(&net->inputs[{n}], {input});")));
    let mut level = 0;
    for (index, pass) in schedule.passes.iter().enumerate() {
        let screening = if is_screened { schedule.screening(index) } else { Screening::None };
        let ring = &schedule.rings[pass.ring];
        if ring.level > level {
            lines.push(format!("{}  if (ticks % {} == 0) {{", "  ".repeat(level), 1 << ring.level));
        } else if ring.level < level {
            lines.push(format!("{}}}", "  ".repeat(level)));
        }
        level = ring.level;

        let frames_read = pass
            .reads
            .iter()
            .flat_map(|read| (0..read.frames).map(|n| frame(&schedule.rings[read.ring], read.back - n)));
        let (frames, words) = match pass.reads[0].ring {
            0 => (vec!["net->inputs".to_owned()], topology.inputs),
            _ => (frames_read.collect(), topology.channels.div_ceil(LANES)),
        };
        let call = match layers.iter().find(|layer| layer.name == pass.layer.name) {
            None => format!("pool({}, frames)", frame(ring, 0)),
            Some(layer) => {
                let own = weight_words(pass, layer);
                let start = weights.windows(own.len()).position(|known| known == own).unwrap_or(weights.len());
                weights.extend(if start == weights.len() { own } else { Vec::new() });
                let arguments = format!("frames, &network_weights[{start}]");
                if pass.layer.kind == LayerKind::Output {
                    let unless = if screening == Screening::None { "" } else { "(net->passed & 2) == 0 ? INT8_MIN : " };
                    format!("return {unless}dense_logit({arguments}, {})", layer.shift)
                } else {
                    // Zeros are common enough only at the two finest levels, where most frames hold no wave.
                    let is_sparse =
                        pass.reads.iter().all(|read| read.ring != 0 && schedule.rings[read.ring].level <= 1);
                    let shape = (frames.len(), words, layer.shift, is_sparse);
                    shapes.insert(shape);
                    format!("{}({}, {arguments})", kernel_name(shape), frame(ring, 0))
                }
            }
        };
        let parity = pass.parity.map_or(String::new(), |parity| format!("(ticks >> {level}) % 2 == {parity} && "));
        let indent = "  ".repeat(level + 1);
        let (passed, verdict) = match screening {
            Screening::IsScreen => {
                ("", format!("\n{indent}  net->passed = net->passed << 1 | (({}[0] & 0xff) != 0);", frame(ring, 0)))
            }
            Screening::NearScreened => ("(net->passed & 3) != 0 && ", String::new()),
            Screening::Screened if pass.layer.kind != LayerKind::Output => {
                ("(net->passed & 2) != 0 && ", String::new())
            }
            Screening::Screened | Screening::None => ("", String::new()),
        };
        lines.push(format!("{indent}if ({passed}{parity}ticks >= {}) {{ /* {} */", ring.start(), pass.layer.name));
        lines.push(format!(
            "{indent}  const uint32_t *const frames[] = {{{}}};",
            frames.join(&format!(",\n{indent}    "))
        ));
        lines.push(format!("{indent}  {call};{verdict}\n{indent}}}"));
    }
    format!(
        "STAGE int32_t fcns_{name}(pulsegate_network_t *net, int32_t {}) {{\n{}\n  return NO_LOGIT;\n}}\n",
        inputs.join(", int32_t "),
        lines.join("\n"),
    )
}
