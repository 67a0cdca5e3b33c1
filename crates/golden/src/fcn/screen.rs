//! A cascade's screen, for an engine that computes the last layers in whole blocks and drops what did not pass.

/// The verdicts that still wait for their logits.
pub struct Screen<T> {
    lowest_logit: T,
    /// One for each step, from that of the next logit onward.
    passes: Vec<bool>,
}

impl<T: Copy> Screen<T> {
    pub fn new(lowest_logit: T) -> Self {
        Screen { lowest_logit, passes: Vec::new() }
    }

    /// Takes a verdict for each two steps.
    #[inline(always)]
    pub fn extend(&mut self, verdicts: impl ExactSizeIterator<Item = bool>) {
        let first = self.passes.len();
        self.passes.resize(first + 2 * verdicts.len(), false);
        for (steps, passes) in self.passes[first..].as_chunks_mut().0.iter_mut().zip(verdicts) {
            *steps = [passes; 2];
        }
    }

    /// The verdicts of the steps from that of the next logit onward.
    pub fn passes(&self) -> &[bool] {
        &self.passes
    }

    /// Lowers those of the next logits that did not pass. A verdict always comes before its logits.
    #[inline(always)]
    pub fn apply(&mut self, logits: &mut [T]) {
        for (logit, &passes) in logits.iter_mut().zip(&self.passes) {
            *logit = if passes { *logit } else { self.lowest_logit };
        }
        self.passes.drain(..logits.len());
    }
}
