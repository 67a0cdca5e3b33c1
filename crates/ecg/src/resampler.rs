//! Band-limited resampling by a Kaiser-windowed sinc, at any ratio, as a stream.

use multiversion::multiversion;

use crate::Hertz;

/// Half the kernel's length, in samples of the lower rate.
const HALF_LENGTH: f64 = 14.0;
/// The -6 dB point as a share of the lower rate. With this length the stop band starts at one half.
const CUTOFF: f64 = 0.425;
/// About 65 dB of stop-band attenuation.
const KAISER_BETA: f64 = 6.2;
/// Ratios that need more phases use the nearest one, a timing error under 1/1024 of a sample.
const MAX_PHASES: u64 = 1024;
const LANES: usize = 8;

/// Output `k` lies at time `k / to`, so nothing is delayed. The signal is taken to hold its first
/// and last values beyond its ends. The output does not depend on how the input is cut.
pub struct Resampler {
    from: Hertz,
    to: Hertz,
    /// Input samples per output sample, as `step / period`.
    step: u64,
    period: u64,
    taps: usize,
    phases: u64,
    kernels: Vec<f32>,
    /// Input from the first tap of the next output onward.
    window: Vec<f32>,
    /// How far the next output lies past its centre tap, in `1 / period`.
    offset: u64,
    consumed: u64,
    produced: u64,
}

impl Resampler {
    /// A resampler that has seen no input yet.
    pub fn new(from: Hertz, to: Hertz) -> Resampler {
        let (step, period) = from.ratio(to);
        let stretch = (from.get() / to.get()).max(1.0);
        let half = HALF_LENGTH * stretch;
        let taps = (2 * half.ceil() as usize).next_multiple_of(LANES);
        let phases = period.min(MAX_PHASES);
        let kernels = (0..phases)
            .flat_map(|phase| {
                let centre = (taps / 2 - 1) as f64 + phase as f64 / phases as f64;
                let kernel: Vec<f64> =
                    (0..taps).map(|tap| windowed_sinc(tap as f64 - centre, CUTOFF / stretch, half)).collect();
                let gain: f64 = kernel.iter().sum();
                kernel.into_iter().map(move |weight| (weight / gain) as f32)
            })
            .collect();
        Resampler {
            from,
            to,
            step,
            period,
            taps,
            phases,
            kernels,
            window: Vec::new(),
            offset: 0,
            consumed: 0,
            produced: 0,
        }
    }

    /// Appends every output sample that `input` completes.
    pub fn push(&mut self, input: &[f32], output: &mut Vec<f32>) {
        if self.step == self.period {
            return output.extend_from_slice(input);
        }
        if let (0, Some(&first)) = (self.consumed, input.first()) {
            self.window.resize(self.taps / 2 - 1, first);
        }
        self.consumed += input.len() as u64;
        self.window.extend_from_slice(input);
        produce(self, output);
    }

    /// Appends the rest, up to the last instant that lies within the input's duration.
    pub fn finish(mut self, output: &mut Vec<f32>) {
        if let Some(&last) = self.window.last() {
            self.window.resize(self.window.len() + self.taps, last);
            produce(&mut self, output);
        }
    }
}

#[multiversion(targets("x86_64+avx2"))]
fn produce(resampler: &mut Resampler, output: &mut Vec<f32>) {
    // The lengths of the usual rates' kernels are constants, so that their loops unroll.
    match resampler.taps {
        32 => produce_with(resampler, 32, output),
        48 => produce_with(resampler, 48, output),
        56 => produce_with(resampler, 56, output),
        taps => produce_with(resampler, taps, output),
    }
}

/// Places and counts are bounded by the window's length and the period, so nothing wraps.
#[inline(always)]
fn produce_with(resampler: &mut Resampler, taps: usize, output: &mut Vec<f32>) {
    let Resampler { step, period, phases, ref kernels, ref window, mut offset, .. } = *resampler;
    let owed = resampler.from.length_at(resampler.consumed, resampler.to) - resampler.produced;
    let (whole_step, part_step) = ((step / period) as usize, step % period);
    let (mut start, mut count) = (0usize, 0);
    // The partial sums of several outputs are added up together, which vectorises.
    let mut partial = [[0.0; LANES]; 128];
    loop {
        let mut filled = 0usize;
        for sums in partial.iter_mut().take((owed - count).min(128) as usize) {
            let Some(values) = window.get(start..start.wrapping_add(taps)) else { break };
            let phase = if phases == period { offset } else { offset * phases / period };
            *sums = dot(&kernels[(phase as usize).wrapping_mul(taps)..][..taps], values);
            let (later, carry) = (offset.wrapping_add(part_step), offset.wrapping_add(part_step) >= period);
            offset = if carry { later.wrapping_sub(period) } else { later };
            (start, filled) = (start.wrapping_add(whole_step).wrapping_add(carry.into()), filled.wrapping_add(1));
        }
        count += filled as u64;
        let first = output.len();
        output.resize(first + filled, 0.0);
        for (total, sums) in output[first..].iter_mut().zip(&partial) {
            *total = sums[1..].iter().fold(sums[0], |total, sum| total + sum);
        }
        if filled < partial.len() {
            break;
        }
    }
    (resampler.offset, resampler.produced) = (offset, resampler.produced + count);
    resampler.window.drain(..start);
}

/// Resamples a whole signal.
pub fn resample(input: &[f32], from: Hertz, to: Hertz) -> Vec<f32> {
    let mut resampler = Resampler::new(from, to);
    let mut output = Vec::new();
    resampler.push(input, &mut output);
    resampler.finish(&mut output);
    output
}

/// Separate partial sums let the compiler vectorise without changing the result.
#[inline(always)]
fn dot(left: &[f32], right: &[f32]) -> [f32; LANES] {
    let mut sums = [0.0; LANES];
    for (left, right) in left.as_chunks::<LANES>().0.iter().zip(right.as_chunks::<LANES>().0) {
        for lane in 0..LANES {
            sums[lane] += left[lane] * right[lane];
        }
    }
    sums
}

fn windowed_sinc(distance: f64, cutoff: f64, half_length: f64) -> f64 {
    if distance.abs() >= half_length {
        return 0.0;
    }
    let angle = std::f64::consts::TAU * cutoff * distance;
    let sinc = if angle == 0.0 { 1.0 } else { angle.sin() / angle };
    sinc * bessel_i0(KAISER_BETA * (1.0 - (distance / half_length).powi(2)).sqrt())
}

fn bessel_i0(x: f64) -> f64 {
    let terms = (1..25).scan(1.0, |term, k| {
        *term *= (x / (2.0 * f64::from(k))).powi(2);
        Some(*term)
    });
    1.0 + terms.sum::<f64>()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn tone(frequency: f64, rate: Hertz, length: usize) -> Vec<f32> {
        (0..length).map(|n| (std::f64::consts::TAU * frequency * n as f64 / rate.get()).sin() as f32).collect()
    }

    #[test]
    fn a_tone_in_band_keeps_its_amplitude_and_phase() {
        for rate in [100.0, 128.0, 257.0, 360.0, 499.713, 2000.0] {
            let rate = Hertz::new(rate).unwrap();
            let output = resample(&tone(30.0, rate, 8 * rate.get() as usize), rate, Hertz::PIPELINE);
            let expected = tone(30.0, Hertz::PIPELINE, output.len());
            let worst = (100..1800).map(|n| (output[n] - expected[n]).abs()).fold(0.0, f32::max);
            assert!(worst < 2e-3, "{rate}: {worst}");
        }
    }

    #[test]
    fn a_tone_above_the_new_nyquist_rate_does_not_alias() {
        for frequency in [126.0, 150.0, 175.0] {
            let output = resample(&tone(frequency, Hertz::MIT_BIH, 3600), Hertz::MIT_BIH, Hertz::PIPELINE);
            assert!(output[100..2400].iter().all(|x| x.abs() < 2e-3), "{frequency} Hz");
        }
    }

    #[test]
    fn the_output_covers_the_input_and_no_more() {
        for (input, output) in [(0, 0), (1, 1), (36, 25), (37, 26), (650_000, 451_389)] {
            let resampled = resample(&vec![1.5; input], Hertz::MIT_BIH, Hertz::PIPELINE);
            assert_eq!(resampled.len(), output);
            assert!(resampled.iter().all(|x| (x - 1.5).abs() < 1e-5));
        }
    }

    #[test]
    fn pieces_give_the_same_bits_as_the_whole() {
        let input = tone(7.0, Hertz::MIT_BIH, 1000);
        for piece in [1, 7, 64] {
            let mut resampler = Resampler::new(Hertz::MIT_BIH, Hertz::PIPELINE);
            let mut output = Vec::new();
            for chunk in input.chunks(piece) {
                resampler.push(chunk, &mut output);
            }
            resampler.finish(&mut output);
            assert_eq!(output, resample(&input, Hertz::MIT_BIH, Hertz::PIPELINE));
        }
    }
}
