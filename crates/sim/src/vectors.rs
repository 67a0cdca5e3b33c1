//! A record as `pulsegate_adapter` takes it, with what the golden model expects back.

use pulsegate_golden::{AsPipeline, Engine, Peaks, Trace};
use pulsegate_hdl::{Part, Vectors};

use crate::{Comparison, Error, Report, Samples, Verdict};

/// For designs of which only the results can be seen: a board, or an exported test bench.
pub struct Expectation {
    pub vectors: Vectors,
    part: Part,
    comparison: Comparison,
}

impl Expectation {
    /// The chain alone is given the `peaks` that its golden model uses, wherever they come from.
    pub fn new<E: From<Error>>(
        model: &impl AsPipeline,
        part: Part,
        samples: impl Samples<E>,
        peaks: &Peaks,
    ) -> Result<Expectation, E> {
        let mut golden = Engine::fixed(model, peaks.clone()).map_err(Error::from)?;
        let (mut inputs, mut comparison) = (Vec::new(), Comparison::new(model, 0));
        let mut note = |piece: &[i16], trace: &Trace<i16>| {
            let (values, mask) = match part {
                Part::Fcn => (&trace.gain[..], 0xff),
                Part::Voter => (&trace.f[..], 0xff),
                Part::Core | Part::Chain | Part::Renn => (piece, 0xffff),
            };
            inputs.extend(values.iter().map(|&value| value as u32 & mask));
            trace.peaks.iter().filter(|_| part == Part::Chain).for_each(|&peak| inputs[peak as usize] |= 1 << 16);
            comparison.expect_only(part.last_stage(), trace);
        };
        for piece in samples {
            let piece = piece?;
            note(&piece, golden.push(&piece));
        }
        note(&[], golden.finish());
        Ok(Expectation {
            vectors: Vectors { inputs, expected: comparison.expected_words(part.last_stage()) },
            part,
            comparison,
        })
    }

    pub fn judge(mut self, results: &[u64]) -> Verdict {
        let tap = self.part.last_stage() as u8;
        results.iter().for_each(|&value| self.comparison.observe(Report { tap, value, cycle: 0, accepted: 0 }));
        Verdict {
            mismatch: self.comparison.check(Some(0)),
            matched: self.comparison.matched(),
            cycles: 0,
            longest_latency: 0,
        }
    }
}
