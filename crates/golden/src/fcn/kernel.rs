//! The arithmetic of [`PlanarFcn`] on a block of frames, for each instruction set. One is chosen at run time.

use super::planar::PlanarFcn;

/// The most frames in a block.
pub const WIDEST: usize = 16;

/// Outputs computed together.
pub const GROUP: usize = 8;

/// For each output, the weights of the four channels of a word.
#[repr(C, align(32))]
pub struct Weights {
    /// As a whole vector each, which an instruction can take straight from memory.
    #[cfg(target_arch = "x86_64")]
    spread: [[i32; 8]; GROUP],
    /// As 16-bit halves: those of bytes 0 and 2, and those of bytes 1 and 3.
    halves: [[i32; 2]; GROUP],
    bytes: [i32; GROUP],
}

impl Weights {
    pub fn new(weights: [[i8; 4]; GROUP]) -> Weights {
        let bytes = weights.map(|four| i32::from_le_bytes(four.map(|weight| weight as u8)));
        Weights {
            #[cfg(target_arch = "x86_64")]
            spread: bytes.map(|four| [four; 8]),
            halves: weights.map(|four| [0, 1].map(|n| i32::from(four[n]) & 0xffff | i32::from(four[n + 2]) << 16)),
            bytes,
        }
    }

    /// Whether, for bytes up to `highest`, the products of each word's lower two and of its upper two add up within 16
    /// bits over all of `terms`.
    pub fn fit_halves<'a>(terms: impl Iterator<Item = &'a Weights>, highest: i32) -> bool {
        // For each output and half, its positive weights and its negative ones.
        let mut totals = [[[0; 2]; 2]; GROUP];
        for weights in terms {
            for (totals, four) in totals.iter_mut().zip(weights.bytes) {
                for (n, weight) in four.to_le_bytes().map(|byte| i32::from(byte as i8)).into_iter().enumerate() {
                    totals[n / 2][usize::from(weight < 0)] += weight.abs();
                }
            }
        }
        totals.as_flattened().as_flattened().iter().all(|total| total * highest <= i32::from(i16::MAX))
    }
}

/// Operations on `N` frames. The provided ones are the definitions.
pub trait Block<const N: usize>: Copy {
    /// Adds to each output's sums the bytes of `words` times its weights. Sums wrap, and end within range.
    #[inline(always)]
    fn add_products<const OUTPUTS: usize>(self, sums: &mut [[i32; N]; OUTPUTS], words: [i32; N], weights: &Weights) {
        for (sums, halves) in sums.iter_mut().zip(weights.halves) {
            for (sum, word) in sums.iter_mut().zip(words) {
                let product = |n: usize| (word >> (8 * n) & 0xff) * i32::from((halves[n % 2] >> (16 * (n / 2))) as i16);
                *sum = (0..4).map(product).fold(*sum, i32::wrapping_add);
            }
        }
    }

    /// The same where [`Weights::fit_halves`] holds. It starts from zeros, and the sums are in a form of the block's own
    /// until [`Block::widen`].
    #[inline(always)]
    fn add_narrow<const OUTPUTS: usize>(self, sums: &mut [[i32; N]; OUTPUTS], words: [i32; N], weights: &Weights) {
        self.add_products(sums, words, weights);
    }

    /// Narrow sums as plain ones, with `start` added.
    #[inline(always)]
    fn widen(self, sums: [i32; N], start: &i32) -> [i32; N] {
        let mut wide = sums;
        for sum in &mut wide {
            *sum = sum.wrapping_add(*start);
        }
        wide
    }

    /// Shifts four channels, and clamps them into the bytes of words. Also counts those above `highest`.
    #[inline(always)]
    fn activate(self, sums: [[i32; N]; 4], shift: u32, highest: i32) -> ([i32; N], u32) {
        let byte = |sum: i32| sum.wrapping_shr(shift).max(0).min(highest) as u8;
        let above = sums.as_flattened().iter().map(|sum| u32::from(sum.wrapping_shr(shift) > highest));
        (std::array::from_fn(|n| i32::from_le_bytes(sums.map(|sums| byte(sums[n])))), above.fold(0, u32::wrapping_add))
    }

    /// Byte by byte, the larger of each two neighbours.
    #[inline(always)]
    fn pool(self, words: [[i32; N]; 2]) -> [i32; N] {
        std::array::from_fn(|n| {
            let [a, b] = [2 * n, 2 * n + 1].map(|n| words[n / N][n % N].to_le_bytes());
            i32::from_le_bytes(std::array::from_fn(|byte| a[byte].max(b[byte])))
        })
    }

    #[inline(always)]
    fn interleave(self, even: [i32; N], odd: [i32; N]) -> [[i32; N]; 2] {
        [0, N / 2].map(|first| std::array::from_fn(|n| [even, odd][n % 2][first + n / 2]))
    }
}

#[derive(Clone, Copy, Debug)]
pub enum Kernel {
    Portable(Portable),
    #[cfg(target_arch = "x86_64")]
    Avx2(x86::Avx2),
    #[cfg(target_arch = "x86_64")]
    Vnni(x86::Vnni),
}

#[derive(Clone, Copy, Debug)]
pub struct Portable;

impl Block<8> for Portable {}

impl Kernel {
    /// Those that this processor can run, the fastest last.
    pub fn available() -> Vec<Kernel> {
        let kernels = [
            Some(Kernel::Portable(Portable)),
            #[cfg(target_arch = "x86_64")]
            x86::Avx2::detect().map(Kernel::Avx2),
            #[cfg(target_arch = "x86_64")]
            x86::Vnni::detect().map(Kernel::Vnni),
        ];
        kernels.into_iter().flatten().collect()
    }

    pub fn fastest() -> Kernel {
        Kernel::available().pop().unwrap_or(Kernel::Portable(Portable))
    }

    pub(super) fn run(self, network: &mut PlanarFcn, input: &[i16], output: &mut Vec<i16>) {
        match self {
            Kernel::Portable(block) => network.take(input, output, block),
            // SAFETY: a value of either type exists only if the processor has its instructions.
            #[cfg(target_arch = "x86_64")]
            Kernel::Avx2(block) => unsafe { block.run(network, input, output) },
            #[cfg(target_arch = "x86_64")]
            Kernel::Vnni(block) => unsafe { block.run(network, input, output) },
        }
    }
}

/// Every `unsafe` here is sound because `detect` alone makes these types.
#[cfg(target_arch = "x86_64")]
mod x86 {
    use std::arch::x86_64::*;

    use bytemuck::must_cast as cast;

    use super::{Block, PlanarFcn, Weights};

    /// Packing leaves four frames of each channel together. This brings each frame's four channels together.
    const TRANSPOSE: [u8; 16] = [0, 4, 8, 12, 1, 5, 9, 13, 2, 6, 10, 14, 3, 7, 11, 15];

    #[derive(Clone, Copy, Debug)]
    pub struct Avx2(());

    impl Avx2 {
        pub fn detect() -> Option<Avx2> {
            (is_x86_feature_detected!("avx2") && is_x86_feature_detected!("popcnt")).then_some(Avx2(()))
        }

        #[target_feature(enable = "avx2,popcnt")]
        pub fn run(self, network: &mut PlanarFcn, input: &[i16], output: &mut Vec<i16>) {
            network.take(input, output, self);
        }
    }

    impl Block<8> for Avx2 {
        #[inline(always)]
        fn add_products<const OUTPUTS: usize>(
            self,
            sums: &mut [[i32; 8]; OUTPUTS],
            words: [i32; 8],
            weights: &Weights,
        ) {
            unsafe {
                let (even, odd) =
                    (_mm256_and_si256(cast(words), cast([0xff_i16; 16])), _mm256_srli_epi16::<8>(cast(words)));
                for (sums, [low, high]) in sums.iter_mut().zip(&weights.halves) {
                    let (low, high) = (
                        _mm256_madd_epi16(even, _mm256_set1_epi32(*low)),
                        _mm256_madd_epi16(odd, _mm256_set1_epi32(*high)),
                    );
                    *sums = cast(_mm256_add_epi32(cast(*sums), _mm256_add_epi32(low, high)));
                }
            }
        }

        /// Each sum is kept as two halves of 16 bits, which takes one multiplication for two.
        #[inline(always)]
        fn add_narrow<const OUTPUTS: usize>(self, sums: &mut [[i32; 8]; OUTPUTS], words: [i32; 8], weights: &Weights) {
            for (sums, spread) in sums.iter_mut().zip(&weights.spread) {
                *sums =
                    cast(unsafe { _mm256_add_epi16(cast(*sums), _mm256_maddubs_epi16(cast(words), cast(*spread))) });
            }
        }

        #[inline(always)]
        fn widen(self, sums: [i32; 8], start: &i32) -> [i32; 8] {
            cast(unsafe {
                _mm256_add_epi32(_mm256_madd_epi16(cast(sums), _mm256_set1_epi16(1)), _mm256_set1_epi32(*start))
            })
        }

        #[inline(always)]
        fn interleave(self, even: [i32; 8], odd: [i32; 8]) -> [[i32; 8]; 2] {
            cast(unsafe {
                let (low, high) =
                    (_mm256_unpacklo_epi32(cast(even), cast(odd)), _mm256_unpackhi_epi32(cast(even), cast(odd)));
                [_mm256_permute2x128_si256::<0x20>(low, high), _mm256_permute2x128_si256::<0x31>(low, high)]
            })
        }

        #[inline(always)]
        fn activate(self, [a, b, c, d]: [[i32; 8]; 4], shift: u32, highest: i32) -> ([i32; 8], u32) {
            unsafe {
                let shift = cast([shift; 8]);
                let low = _mm256_packs_epi32(_mm256_srav_epi32(cast(a), shift), _mm256_srav_epi32(cast(b), shift));
                let high = _mm256_packs_epi32(_mm256_srav_epi32(cast(c), shift), _mm256_srav_epi32(cast(d), shift));
                let limit = cast([highest as i16; 16]);
                let above = _mm256_packs_epi16(_mm256_cmpgt_epi16(low, limit), _mm256_cmpgt_epi16(high, limit));
                let bytes = _mm256_min_epu8(_mm256_packus_epi16(low, high), cast([highest as u8; 32]));
                (cast(_mm256_shuffle_epi8(bytes, cast([TRANSPOSE; 2]))), _mm256_movemask_epi8(above).count_ones())
            }
        }

        #[inline(always)]
        fn pool(self, [first, second]: [[i32; 8]; 2]) -> [i32; 8] {
            unsafe {
                let even = _mm256_shuffle_ps::<0b10_00_10_00>(cast(first), cast(second));
                let odd = _mm256_shuffle_ps::<0b11_01_11_01>(cast(first), cast(second));
                cast(_mm256_permute4x64_epi64::<0b11_01_10_00>(_mm256_max_epu8(cast(even), cast(odd))))
            }
        }
    }

    /// AVX-512 with its neural network instructions.
    #[derive(Clone, Copy, Debug)]
    pub struct Vnni(());

    impl Vnni {
        pub fn detect() -> Option<Vnni> {
            Avx2::detect()
                .filter(|_| is_x86_feature_detected!("avx512bw") && is_x86_feature_detected!("avx512vnni"))
                .map(|_| Vnni(()))
        }

        #[target_feature(enable = "avx512bw,avx512vnni,popcnt")]
        pub fn run(self, network: &mut PlanarFcn, input: &[i16], output: &mut Vec<i16>) {
            network.take(input, output, self);
        }
    }

    impl Block<16> for Vnni {
        #[inline(always)]
        fn add_products<const OUTPUTS: usize>(
            self,
            sums: &mut [[i32; 16]; OUTPUTS],
            words: [i32; 16],
            weights: &Weights,
        ) {
            for (sums, bytes) in sums.iter_mut().zip(&weights.bytes) {
                *sums = cast(unsafe { _mm512_dpbusd_epi32(cast(*sums), cast(words), _mm512_set1_epi32(*bytes)) });
            }
        }

        #[inline(always)]
        fn activate(self, [a, b, c, d]: [[i32; 16]; 4], shift: u32, highest: i32) -> ([i32; 16], u32) {
            unsafe {
                let shift = cast([shift; 16]);
                let low = _mm512_packs_epi32(_mm512_srav_epi32(cast(a), shift), _mm512_srav_epi32(cast(b), shift));
                let high = _mm512_packs_epi32(_mm512_srav_epi32(cast(c), shift), _mm512_srav_epi32(cast(d), shift));
                let limit = cast([highest as i16; 32]);
                let above = u64::from(_mm512_cmpgt_epi16_mask(low, limit)) << 32
                    | u64::from(_mm512_cmpgt_epi16_mask(high, limit));
                let bytes = _mm512_min_epu8(_mm512_packus_epi16(low, high), cast([highest as u8; 64]));
                (cast(_mm512_shuffle_epi8(bytes, cast([TRANSPOSE; 4]))), above.count_ones())
            }
        }

        #[inline(always)]
        fn pool(self, [first, second]: [[i32; 16]; 2]) -> [i32; 16] {
            const EVEN: [i32; 16] = [0, 2, 4, 6, 8, 10, 12, 14, 16, 18, 20, 22, 24, 26, 28, 30];
            const ODD: [i32; 16] = [1, 3, 5, 7, 9, 11, 13, 15, 17, 19, 21, 23, 25, 27, 29, 31];
            let (first, second) = (cast(first), cast(second));
            cast(unsafe {
                let even = _mm512_permutex2var_epi32(first, cast(EVEN), second);
                _mm512_max_epu8(even, _mm512_permutex2var_epi32(first, cast(ODD), second))
            })
        }

        #[inline(always)]
        fn interleave(self, even: [i32; 16], odd: [i32; 16]) -> [[i32; 16]; 2] {
            const FIRST: [i32; 16] = [0, 16, 1, 17, 2, 18, 3, 19, 4, 20, 5, 21, 6, 22, 7, 23];
            const SECOND: [i32; 16] = [8, 24, 9, 25, 10, 26, 11, 27, 12, 28, 13, 29, 14, 30, 15, 31];
            let (even, odd) = (cast(even), cast(odd));
            cast(unsafe {
                [_mm512_permutex2var_epi32(even, cast(FIRST), odd), _mm512_permutex2var_epi32(even, cast(SECOND), odd)]
            })
        }
    }
}
