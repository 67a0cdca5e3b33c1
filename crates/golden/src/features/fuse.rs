//! Finds the memory accesses of a [`Program`] that a machine can do without. They are most of its energy.

use std::ops::Range;

use super::{Instruction, Op, Operand, Program};

/// An instruction, with the short cuts that give the same features.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Fused {
    /// What is computed.
    pub instruction: Instruction,
    /// Its op is [`Op::Distance`], and its one result is the sum of all the elements' distances.
    pub sums: bool,
    /// Whether `a`, and `b`, is the last result of the instruction before, and need not be read.
    pub forwarded: [bool; 2],
    /// Whether anything reads the result from memory, given that forwarding.
    pub is_stored: bool,
}

fn words(operand: Operand, len: usize) -> Range<usize> {
    if operand.is_constant { 0..0 } else { operand.address..operand.address + if operand.is_vector { len } else { 1 } }
}

impl Fused {
    /// Whether each element after the first takes the result so far as `a`, with no need to store it.
    pub fn reduces(&self) -> bool {
        !self.instruction.result.is_vector && !self.sums
    }

    fn written(&self) -> Range<usize> {
        let Instruction { op, result, len, .. } = self.instruction;
        if op == Op::Emit { 0..0 } else { words(result, len) }
    }

    /// The words whose earlier values it needs.
    fn read(&self) -> impl Iterator<Item = Range<usize>> {
        let Instruction { a, b, len, .. } = self.instruction;
        let skipped = [self.forwarded[0] || self.reduces(), self.forwarded[1]];
        [a, b].into_iter().zip(skipped).filter(|(_, skipped)| !skipped).map(move |(operand, _)| words(operand, len))
    }
}

/// For each step, whether a later one reads what it writes, and what it reads as `b`, before either is written again.
/// A run may end after any [`Op::Emit`], and the next starts from the top.
fn read_later(steps: &[Fused], memory_words: usize) -> Vec<[bool; 2]> {
    let (mut needed, mut at_start, mut found) = (vec![false; memory_words], Vec::new(), vec![[false; 2]; steps.len()]);
    // The first pass finds what one run needs of the one before.
    for _pass in 0..2 {
        for (step, found) in steps.iter().zip(&mut found).rev() {
            if step.instruction.op == Op::Emit {
                for (needed, at_start) in needed.iter_mut().zip(&at_start) {
                    *needed |= at_start;
                }
            }
            let result = needed[step.written()].contains(&true);
            needed[step.written()].fill(false);
            *found = [result, needed[words(step.instruction.b, step.instruction.len)].contains(&true)];
            for read in step.read() {
                needed[read].fill(true);
            }
        }
        // Each run starts by storing the inputs.
        needed[..Program::INPUT_WORDS].fill(false);
        at_start.clone_from(&needed);
    }
    found
}

impl Program {
    /// Its instructions, with each distance that is only summed joined to that sum, and scalars handed from one
    /// instruction to the next.
    pub fn fused(&self) -> Vec<Fused> {
        let mut steps = self.with_sums();
        for index in 1..steps.len() {
            let (latest, step) = (steps[index - 1].written(), &mut steps[index]);
            let Instruction { op, a, b, len, .. } = step.instruction;
            let is_latest = |operand| len == 1 && latest.len() == 1 && words(operand, len) == latest;
            // A divisor is raised to its least value as it is read.
            step.forwarded = [is_latest(a), is_latest(b) && op != Op::Div];
        }
        let read_later = read_later(&steps, self.memory_words);
        for (step, [is_read, _]) in steps.iter_mut().zip(read_later) {
            step.is_stored = is_read;
        }
        steps
    }

    /// The first of those two alone.
    pub(super) fn with_sums(&self) -> Vec<Fused> {
        let plain = |instruction| Fused { instruction, sums: false, forwarded: [false; 2], is_stored: true };
        let mut steps: Vec<Fused> = self.instructions.iter().cloned().map(plain).collect();
        let read_later = read_later(&steps, self.memory_words);
        for index in (1..steps.len()).rev() {
            let (distance, sum) = (&steps[index - 1].instruction, &steps[index].instruction);
            let is_pair = (distance.op, sum.op) == (Op::Distance, Op::Add)
                && (distance.result, distance.len) == (sum.b, sum.len)
                && sum.b.is_vector
                && !steps[index].sums
                && (sum.a, sum.a.is_vector) == (sum.result, false);
            if is_pair && !read_later[index][1] {
                let result = steps.remove(index).instruction.result;
                (steps[index - 1].instruction.result, steps[index - 1].sums) = (result, true);
            }
        }
        steps
    }
}
