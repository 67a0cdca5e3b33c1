//! Expressions over a beat. Equal expressions are one node, so features share their common work.

use std::cell::RefCell;
use std::collections::HashMap;
use std::ops::Range;

use super::{Feature, Op};
use crate::ModelError;
use crate::monitor::MonitorSettings;
use crate::window::BEAT_SAMPLES;

/// Samples enter in units of 8 mV, and intervals in units of 64 samples: both exact in a word.
pub const MILLIVOLTS_PER_UNIT: f64 = 8.0;
pub const SAMPLES_PER_UNIT: f64 = 64.0;

/// One operation of a feature's expression. Its operands are indices of earlier nodes.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Node {
    /// The beat's samples, in units of 8 mV.
    Samples,
    /// The interval before the beat, in units of 64 samples.
    Rr,
    /// The interval after the beat, in units of 64 samples.
    RrNext,
    /// One number.
    Constant(f64),
    /// The model's principal normal beat.
    Component,
    /// What a state held after the previous beat; zero before the first.
    Remembered(usize),
    /// Element by element. An operand of length 1 meets every element of the other.
    Apply(Op, usize, usize),
    /// One value: the operand's elements combined in order, from the first.
    Reduce(Op, usize),
    /// The operand's elements from this index on, as many as the node's length.
    Slice(usize, usize),
    /// The first operand's elements, followed by the second's.
    Join(usize, usize),
}

impl Node {
    /// The nodes that it reads.
    pub fn operands(self) -> Vec<usize> {
        match self {
            Node::Apply(_, a, b) | Node::Join(a, b) => vec![a, b],
            Node::Reduce(_, a) | Node::Slice(a, _) => vec![a],
            _ => Vec::new(),
        }
    }
}

/// The finished expressions of some features, for a back end to print.
pub struct Dataflow {
    /// Each with its length, and after its operands.
    pub nodes: Vec<(Node, usize)>,
    /// The length of each state, and the node whose value it keeps for the next beat.
    pub states: Vec<(usize, usize)>,
    /// The node of each feature, before scaling.
    pub outputs: Vec<usize>,
}

impl Dataflow {
    /// The expressions of these features, with common parts shared. It fails on a float-only feature.
    pub fn new(features: impl IntoIterator<Item = Feature>) -> Result<Dataflow, ModelError> {
        let graph = Graph::default();
        let output = |feature: Feature| {
            feature.expression(&graph).map(|value| value.id).ok_or(ModelError::FloatOnly(feature.name()))
        };
        let outputs = features.into_iter().map(output).collect::<Result<_, _>>()?;
        Ok(graph.finish(outputs))
    }

    /// The monitor's expression. Its one output is the slot's state, as a whole number.
    pub fn of_monitor(settings: &MonitorSettings) -> Dataflow {
        let graph = Graph::default();
        let outputs = vec![settings.expression(&graph).id];
        graph.finish(outputs)
    }

    /// The node whose memory holds this one: itself, unless it is a slice.
    pub fn owner(&self, id: usize) -> usize {
        owner(&self.nodes, id)
    }
}

pub fn owner(nodes: &[(Node, usize)], id: usize) -> usize {
    match nodes[id].0 {
        Node::Slice(of, _) => owner(nodes, of),
        _ => id,
    }
}

pub struct State {
    name: String,
    pub len: usize,
    /// The node whose value is kept for the next beat.
    pub next: usize,
}

/// Nodes, each with its length and after its operands.
#[derive(Default)]
pub struct Graph {
    pub nodes: RefCell<Vec<(Node, usize)>>,
    pub states: RefCell<Vec<State>>,
    /// The nodes by their last operand, which leaves few to compare a new one with.
    readers: RefCell<HashMap<Option<usize>, Vec<usize>>>,
}

#[derive(Clone, Copy)]
pub struct Value<'g> {
    pub graph: &'g Graph,
    pub id: usize,
}

impl Graph {
    pub fn finish(&self, outputs: Vec<usize>) -> Dataflow {
        let states = self.states.take().iter().map(|state| (state.len, state.next)).collect();
        Dataflow { nodes: self.nodes.take(), states, outputs }
    }

    fn node(&self, node: Node, len: usize) -> Value<'_> {
        let mut nodes = self.nodes.borrow_mut();
        let mut readers = self.readers.borrow_mut();
        let alike = readers.entry(node.operands().into_iter().max()).or_default();
        let id = alike.iter().copied().find(|&known| nodes[known] == (node, len)).unwrap_or_else(|| {
            alike.push(nodes.len());
            nodes.push((node, len));
            nodes.len() - 1
        });
        Value { graph: self, id }
    }

    pub fn samples(&self) -> Value<'_> {
        self.node(Node::Samples, BEAT_SAMPLES)
    }

    pub fn rr(&self) -> Value<'_> {
        self.node(Node::Rr, 1)
    }

    pub fn rr_next(&self) -> Value<'_> {
        self.node(Node::RrNext, 1)
    }

    pub fn component(&self) -> Value<'_> {
        self.node(Node::Component, BEAT_SAMPLES)
    }

    pub fn constant(&self, value: f64) -> Value<'_> {
        self.node(Node::Constant(value), 1)
    }

    /// What the named state held after the previous beat.
    pub fn recall(&self, name: &str, len: usize) -> Value<'_> {
        let mut states = self.states.borrow_mut();
        let index = states.iter().position(|state| state.name == name).unwrap_or(states.len());
        let remembered = self.node(Node::Remembered(index), len);
        if index == states.len() {
            states.push(State { name: name.to_owned(), len, next: remembered.id });
        }
        remembered
    }

    /// Updates the named state from what it held, and returns the new value.
    pub fn update<'g>(&'g self, name: &str, len: usize, next: impl FnOnce(Value<'g>) -> Value<'g>) -> Value<'g> {
        let next = next(self.recall(name, len));
        assert_eq!(next.len(), len, "state {name} must keep its length");
        for state in self.states.borrow_mut().iter_mut().filter(|state| state.name == name) {
            state.next = next.id;
        }
        next
    }
}

/// A value or a number.
pub trait Term<'g>: Copy {
    fn value(self, graph: &'g Graph) -> Value<'g>;
}

impl<'g> Term<'g> for Value<'g> {
    fn value(self, _: &'g Graph) -> Value<'g> {
        self
    }
}

impl<'g> Term<'g> for f64 {
    fn value(self, graph: &'g Graph) -> Value<'g> {
        graph.constant(self)
    }
}

impl<'g> Value<'g> {
    pub fn len(self) -> usize {
        self.graph.nodes.borrow()[self.id].1
    }

    fn apply(self, op: Op, other: impl Term<'g>) -> Self {
        let other = other.value(self.graph);
        assert!(self.len() == other.len() || self.len().min(other.len()) == 1, "lengths must agree");
        self.graph.node(Node::Apply(op, self.id, other.id), self.len().max(other.len()))
    }

    pub fn min(self, other: impl Term<'g>) -> Self {
        self.apply(Op::Min, other)
    }

    pub fn max(self, other: impl Term<'g>) -> Self {
        self.apply(Op::Max, other)
    }

    pub fn clamp(self, lowest: f64, highest: f64) -> Self {
        self.max(lowest).min(highest)
    }

    /// `|self - other|`.
    pub fn distance(self, other: impl Term<'g>) -> Self {
        self.apply(Op::Distance, other)
    }

    /// 1 where `self >= other`, and 0 elsewhere.
    pub fn at_least(self, other: impl Term<'g>) -> Self {
        self.apply(Op::AtLeast, other)
    }

    pub fn sqrt(self) -> Self {
        self.apply(Op::Sqrt, self)
    }

    pub fn square(self) -> Self {
        self * self
    }

    pub fn sum(self) -> Self {
        self.graph.node(Node::Reduce(Op::Add, self.id), 1)
    }

    pub fn largest(self) -> Self {
        self.graph.node(Node::Reduce(Op::Max, self.id), 1)
    }

    pub fn smallest(self) -> Self {
        self.graph.node(Node::Reduce(Op::Min, self.id), 1)
    }

    pub fn slice(self, range: Range<usize>) -> Self {
        assert!(range.end <= self.len(), "a slice must lie within its vector");
        self.graph.node(Node::Slice(self.id, range.start), range.len())
    }

    pub fn at(self, index: usize) -> Self {
        self.slice(index..index + 1)
    }

    pub fn join(self, after: Self) -> Self {
        self.graph.node(Node::Join(self.id, after.id), self.len() + after.len())
    }
}

macro_rules! operator {
    ($trait:ident, $method:ident) => {
        impl<'g, T: Term<'g>> std::ops::$trait<T> for Value<'g> {
            type Output = Value<'g>;

            fn $method(self, other: T) -> Value<'g> {
                self.apply(Op::$trait, other)
            }
        }

        impl<'g> std::ops::$trait<Value<'g>> for f64 {
            type Output = Value<'g>;

            fn $method(self, other: Value<'g>) -> Value<'g> {
                other.graph.constant(self).apply(Op::$trait, other)
            }
        }
    };
}

operator!(Add, add);
operator!(Sub, sub);
operator!(Mul, mul);
operator!(Div, div);
