//! The slowest clock at which the core loses no sample, whatever the signal.
//!
//! Some block always works while a sample waits, so the blocks' cycles added up bound the time that they take. Over any
//! `n` samples that is at most `n · sustained + burst`: no activation is zero, the screen passes every step, and beats
//! come as fast as the picker allows. A clock of at least `sustained` cycles a sample then never falls more than
//! `burst` cycles behind, and the input queue must hold the samples that come meanwhile.

use pulsegate_golden::features::Program;
use pulsegate_golden::{AsPipeline, ModelError, SAMPLE_RATE};

use crate::classifier::cycles_per_run;
use crate::cost::{Load, network_cycles_per_step};
use crate::fcn::Engine;
use crate::{filter, rules};

/// Of the signal's queue, the picker and the beat window.
const HANDLING_CYCLES_PER_SAMPLE: usize = 10;
const GAIN_CYCLES_PER_STEP: usize = 12;
/// Of the paper's voter: for a step, beside reading its regions, and for the mean of a rhythm, taken twice.
const VOTER_CYCLES_PER_STEP: usize = 160;
const MEAN_CYCLES: usize = 600;
/// Of the rough-set network, which tries each bound both ways up.
const ROUGH_CYCLES_PER_WORD: usize = 16;
/// A tick and a beat may come one sample apart, and the picker may move the next beat closer.
const SLOTS_IN_A_BURST: usize = 3;

/// A clock for the whole core, and what it asks of the input queue. Events must be taken as they come.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Clock {
    /// The cycles from one sample to the next.
    pub cycles_per_sample: u64,
    /// The samples that the core's input queue holds.
    pub queue_samples: u64,
    /// No input makes more samples than this wait there.
    pub most_waiting: u64,
}

impl Clock {
    /// The slowest that is safe for this model, which must have a hardware form.
    pub fn slowest(pipeline: &impl AsPipeline) -> Result<Clock, ModelError> {
        pipeline.require_valid()?;
        let model = pipeline.model();
        let (step, uneven) = detector_cycles(pipeline)?;
        let program = Program::for_pipeline(pipeline)?;
        let walk = 4 * rules::layout(&model.chain, &model.chain).iter().map(|(_, words)| words.len()).sum::<usize>();
        let slot = cycles_per_run(&program) + walk + HANDLING_CYCLES_PER_SAMPLE;
        let samples_per_beat = 2 * (usize::from(pipeline.picker().refractory_steps) + 1);
        // A tick comes only where beats leave room for it, and adds a slot to theirs.
        let samples_per_slot = samples_per_beat.min(pulsegate_golden::monitor::TICK_SAMPLES.into());
        let sustained = filter::cycles_per_sample(&model.filter)
            + HANDLING_CYCLES_PER_SAMPLE
            + (GAIN_CYCLES_PER_STEP + step).div_ceil(2)
            + slot.div_ceil(samples_per_slot);
        let (burst, queue) =
            (SLOTS_IN_A_BURST * slot + uneven + program.memory_words, filter::queue_samples(&model.filter));
        let cycles_per_sample = sustained.max(burst.div_ceil(queue));
        let [cycles_per_sample, queue_samples, most_waiting] =
            [cycles_per_sample, queue, burst.div_ceil(cycles_per_sample)].map(|count| count as u64);
        Ok(Clock { cycles_per_sample, queue_samples, most_waiting })
    }

    /// Its frequency.
    pub fn hertz(&self) -> u64 {
        self.cycles_per_sample * u64::from(SAMPLE_RATE)
    }
}

/// The most cycles from the gain control to the picker: for a step on average, and beyond that at any one time.
fn detector_cycles(pipeline: &impl AsPipeline) -> Result<(usize, usize), ModelError> {
    if let Some(rough) = pipeline.rough() {
        let words: usize = rough.program().iter().flatten().map(|rule| rule.bounds.len() + 1).sum();
        return Ok((ROUGH_CYCLES_PER_WORD * words, 0));
    }
    let (detector, engine) = (&pipeline.model().detector, Engine::new(pipeline.model(), 2)?);
    let networks = network_cycles_per_step(&engine, Load::Worst).ceil() as usize;
    // The deepest layers run once in this many steps, and a reset clears the memory a word a cycle.
    let uneven = (networks << detector.depth) + engine.memory_words();
    if detector.is_cascade() {
        return Ok((networks, uneven));
    }
    let voter = &detector.voter;
    // Squares and roots are counted out, so they take as long as the intervals can differ.
    let span = usize::from(voter.longest_interval_steps - voter.shortest_interval_steps) + 4;
    let rhythm = MEAN_CYCLES + span * (2 * usize::from(voter.intervals_kept) + 4);
    // The regions never overlap, so a step reads no word of the history twice.
    let votes = VOTER_CYCLES_PER_STEP + 2 * usize::from(voter.look_ahead_steps);
    let steps_per_rhythm = usize::from(voter.shortest_interval_steps.max(voter.refractory_steps));
    Ok((networks + votes + rhythm.div_ceil(steps_per_rhythm), uneven + rhythm + 2 * votes))
}
