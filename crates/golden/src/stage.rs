use crate::QFormat;

/// The stages of the pipeline, in order. Each has this one name in the model, the Verilog,
/// the docs and every message.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, serde::Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Stage {
    /// Takes baseline wander and mains hum out of the input.
    Filter,
    /// Halves the rate, and divides the signal by its envelope.
    Gain,
    /// The first network, which finds R peaks by their shape.
    F,
    /// Says how well each step fits the rhythm of the first network's peaks.
    Voter,
    /// Weighs shape and rhythm together: a second network, or in a cascade a sum.
    G,
    /// Turns the last network's output into the positions of R peaks.
    Picker,
    /// Computes the numbers that describe each beat.
    Features,
    /// Labels each beat by the rules.
    Chain,
}

impl Stage {
    /// Every stage, from the input to the label.
    pub const ALL: [Stage; 8] =
        [Self::Filter, Self::Gain, Self::F, Self::Voter, Self::G, Self::Picker, Self::Features, Self::Chain];

    /// Its name in lower case, as messages and the Verilog have it.
    pub fn name(self) -> &'static str {
        match self {
            Stage::Filter => "filter",
            Stage::Gain => "gain",
            Stage::F => "f",
            Stage::Voter => "voter",
            Stage::G => "g",
            Stage::Picker => "picker",
            Stage::Features => "features",
            Stage::Chain => "chain",
        }
    }

    /// The format of the stage's output, if that is a signal and not a decision.
    pub fn format(self) -> Option<QFormat> {
        match self {
            Stage::Filter => Some(QFormat::FILTERED),
            Stage::Gain => Some(QFormat::LEVEL),
            Stage::F | Stage::G => Some(QFormat::LOGIT),
            Stage::Voter => Some(QFormat::PROBABILITY),
            Stage::Features => Some(QFormat::FEATURE),
            Stage::Picker | Stage::Chain => None,
        }
    }
}

impl std::fmt::Display for Stage {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.pad(self.name())
    }
}

/// A stage that turns one signal into another of the same duration, with no shift in time.
///
/// Output is appended once it is known, and does not depend on how the input is cut. Signals of
/// several channels are interleaved, and pushed in whole frames.
pub trait Stream<T>: Send {
    /// Takes more of the input, and appends to `output` what has become known.
    fn push(&mut self, input: &[T], output: &mut Vec<T>);

    /// Ends the input and appends what was still owed.
    fn finish(&mut self, output: &mut Vec<T>);

    /// How many values did not fit their format so far.
    fn saturations(&self) -> u64 {
        0
    }

    /// Runs a whole signal.
    fn run(mut self, input: &[T]) -> Vec<T>
    where
        Self: Sized,
    {
        let mut output = Vec::new();
        self.push(input, &mut output);
        self.finish(&mut output);
        output
    }
}
