use super::float_only::FloatOnlyState;
use super::graph::{Graph, MILLIVOLTS_PER_UNIT, Node, SAMPLES_PER_UNIT};
use super::{Extractor, Feature, Op};
use crate::waves::intervals;
use crate::window::{AFTER_PEAK, BEFORE_PEAK, Beat};
use crate::{History, QFormat};

/// Evaluates features in `f64`, with no rounding and no limit of range.
pub struct FloatExtractor {
    nodes: Vec<(Node, usize)>,
    /// The latest value of each node.
    values: Vec<Vec<f64>>,
    /// The value of each state, and the node that gives its next.
    states: Vec<(Vec<f64>, usize)>,
    /// Each feature with its node, if it has an expression, and its scale.
    outputs: Vec<(Feature, Option<usize>, f64)>,
    component: Vec<f64>,
    float_only: Option<FloatOnlyState>,
    needs_waves: bool,
}

fn apply(op: Op, a: f64, b: f64) -> f64 {
    match op {
        Op::Copy => b,
        Op::Add => a + b,
        Op::Sub => a - b,
        Op::Min => a.min(b),
        Op::Max => a.max(b),
        Op::Distance => (a - b).abs(),
        Op::AtLeast => f64::from(a >= b),
        Op::Mul | Op::Emit => a * b,
        Op::Div => a.max(0.0) / b.max(QFormat::WORD.step()),
        Op::Sqrt => a.max(0.0).sqrt(),
    }
}

impl FloatExtractor {
    /// Gives each of `features` times its scale.
    pub fn new(features: &[(Feature, f64)], component: &[f64]) -> Self {
        let graph = Graph::default();
        let output = |&(feature, scale): &(Feature, f64)| (feature, feature.expression(&graph).map(|v| v.id), scale);
        let outputs: Vec<_> = features.iter().map(output).collect();
        let nodes = graph.nodes.take();
        FloatExtractor {
            values: nodes.iter().map(|&(_, len)| vec![0.0; len]).collect(),
            states: graph.states.take().iter().map(|state| (vec![0.0; state.len], state.next)).collect(),
            float_only: outputs.iter().any(|(_, node, _)| node.is_none()).then(|| FloatOnlyState::new(component)),
            needs_waves: features.iter().any(|(feature, _)| feature.needs_waves()),
            component: component.to_vec(),
            nodes,
            outputs,
        }
    }

    fn evaluate(&mut self, beat: &Beat<f32>) {
        for (id, &(node, len)) in self.nodes.iter().enumerate() {
            let (earlier, rest) = self.values.split_at_mut(id);
            let value = &mut rest[0];
            let element = |id: usize, n: usize| earlier[id][n.min(earlier[id].len() - 1)];
            value.clear();
            match node {
                Node::Samples => value.extend(beat.samples.iter().map(|&x| f64::from(x) / MILLIVOLTS_PER_UNIT)),
                Node::Rr => value.push(f64::from(beat.rr) / SAMPLES_PER_UNIT),
                Node::RrNext => value.push(f64::from(beat.rr_next) / SAMPLES_PER_UNIT),
                Node::Constant(constant) => value.push(constant),
                Node::Component => value.extend(&self.component),
                Node::Remembered(state) => value.extend(&self.states[state].0),
                Node::Apply(op, a, b) => value.extend((0..len).map(|n| apply(op, element(a, n), element(b, n)))),
                Node::Reduce(op, of) => value.extend(earlier[of].iter().copied().reduce(|a, b| apply(op, a, b))),
                Node::Slice(of, start) => value.extend(&earlier[of][start..start + len]),
                Node::Join(first, second) => value.extend(earlier[first].iter().chain(&earlier[second])),
            }
        }
        for (state, next) in &mut self.states {
            state.copy_from_slice(&self.values[*next]);
        }
    }
}

impl Extractor<f32> for FloatExtractor {
    fn surroundings(&self) -> [usize; 2] {
        if self.needs_waves { intervals::SURROUNDINGS } else { [BEFORE_PEAK, AFTER_PEAK] }
    }

    fn look_around(&mut self, beat: &Beat<f32>, filtered: &History<f32>) {
        if let Some(state) = self.float_only.as_mut().filter(|_| self.needs_waves) {
            state.waves = intervals::of(beat, filtered);
        }
    }

    fn extract(&mut self, beat: &Beat<f32>, features: &mut Vec<f32>) {
        self.evaluate(beat);
        if let Some(state) = &mut self.float_only {
            state.advance(beat);
        }
        for &(feature, node, scale) in &self.outputs {
            let value = node.map(|node| self.values[node][0]).or_else(|| feature.float_only(self.float_only.as_ref()?));
            features.extend(value.map(|value| (value * scale) as f32));
        }
    }
}
