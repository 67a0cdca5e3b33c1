/* The arithmetic of the networks.
 *
 * A frame holds four unsigned activations in each word, channel 0 lowest. Weights come in groups of four
 * outputs: four biases, and then for each input word eight words of two 16-bit weights, the first four for
 * its channels 0 and 2, and the next four for its channels 1 and 3.
 */
#ifndef PULSEGATE_DENSE_H
#define PULSEGATE_DENSE_H

#include "pulsegate_private.h"

/* The sum of one output of a group, before the shift. Sums are modulo 2^32, and end within range. */
INLINE int32_t dense_sum(const uint32_t *const *frames, int frame_count, int frame_words, const uint32_t *group, int output) {
  uint32_t sum = group[output];
  const uint32_t *weights = group + 4 + output;
  for (int frame = 0; frame < frame_count; ++frame) {
    UNROLL for (int half = 0; half < 2 * frame_words; ++half, weights += 4) {
      const uint32_t pair = frames[frame][half / 2] >> 8 * (half % 2);
#if HAS_SIMD
      sum = (uint32_t)__smlad((int32_t)*weights, (int32_t)__uxtb16(pair), (int32_t)sum);
#else
      sum += (uint32_t)((int16_t)*weights * (uint8_t)pair + (int16_t)(*weights >> 16) * (uint8_t)(pair >> 16));
#endif
    }
  }
  return (int32_t)sum;
}

/* DENSE_KERNEL defines name(output, frames, weights), which computes one frame of a hidden layer. */
#if HAS_SIMD
#define TEXT_OF(macro) TEXT(macro)
#define TEXT(tokens) #tokens
#define FOUR_PRODUCTS                                                                                \
  "smlad r8, r4, r3, r8\n smlad r9, r5, r3, r9\n smlad r10, r6, r3, r10\n smlad r11, r7, r3, r11\n"
/* Two channels meet their weights. Passing over two zeros takes 4 cycles in place of 10, but testing for them
 * makes the others take 12, so it pays only where zeros are common. */
#define TWO_CHANNELS(skips_zeros)                                                                    \
  ".if " #skips_zeros "\n"                                                                           \
  "  cbz r3, 1f\n ldrd r4, r5, [r2, #.Lweights]\n ldrd r6, r7, [r2, #.Lweights + 8]\n" FOUR_PRODUCTS \
  "  1: .set .Lweights, .Lweights + 16\n"                                                            \
  "  .if .Lweights > 1000\n add r2, #.Lweights\n .set .Lweights, 0\n .endif\n"                       \
  ".else\n"                                                                                          \
  "  ldmia r2!, {r4-r7}\n" FOUR_PRODUCTS                                                             \
  ".endif\n"

/* Every register is in use, and compilers spill: r8-r11 hold the sums, r4-r7 the weights, ip a frame,
 * lr a word of it, and r3 two of its channels. */
#define DENSE_KERNEL(name, frame_count, frame_words, shift, skips_zeros)                             \
  static __attribute__((naked, noinline)) void name(__attribute__((unused)) uint32_t *output,        \
                                                    __attribute__((unused)) const uint32_t *const *frames, \
                                                    __attribute__((unused)) const uint32_t *weights) { \
    __asm__("push {r4-r11, lr}\n"                                                                    \
            ".rept " TEXT_OF(PULSEGATE_FRAME_WORDS) "\n"                                             \
            "  ldmia r2!, {r8-r11}\n"                                                                \
            "  .set .Lframe, 0\n .set .Lweights, 0\n"                                                \
            "  .rept " #frame_count "\n"                                                             \
            "    ldr ip, [r1, #4 * .Lframe]\n"                                                       \
            "    .rept " #frame_words "\n"                                                           \
            "      ldr lr, [ip], #4\n"                                                               \
            "      uxtb16 r3, lr\n" TWO_CHANNELS(skips_zeros)                                        \
            "      uxtb16 r3, lr, ror #8\n" TWO_CHANNELS(skips_zeros)                                \
            "    .endr\n"                                                                            \
            "    .set .Lframe, .Lframe + 1\n"                                                        \
            "  .endr\n"                                                                              \
            "  .if .Lweights\n add r2, #.Lweights\n .endif\n"                                        \
            "  .irp sum, r8, r9, r10, r11\n"                                                         \
            "    .if " #shift "\n"                                                                   \
            "      usat \\sum, #" TEXT_OF(PULSEGATE_ACTIVATION_BITS) ", \\sum, asr #" #shift "\n"    \
            "    .else\n"                                                                            \
            "      usat \\sum, #" TEXT_OF(PULSEGATE_ACTIVATION_BITS) ", \\sum\n"                     \
            "    .endif\n"                                                                           \
            "  .endr\n"                                                                              \
            "  orr r4, r8, r9, lsl #8\n orr r4, r4, r10, lsl #16\n orr r4, r4, r11, lsl #24\n"       \
            "  str r4, [r0], #4\n"                                                                   \
            ".endr\n"                                                                                \
            "pop {r4-r11, pc}\n");                                                                   \
  }
#else
#define DENSE_KERNEL(name, frame_count, frame_words, shift, skips_zeros)                             \
  STAGE void name(uint32_t *output, const uint32_t *const *frames, const uint32_t *weights) {        \
    for (int word = 0; word < PULSEGATE_FRAME_WORDS; ++word, weights += 4 + 8 * frame_count * frame_words) { \
      output[word] = 0;                                                                              \
      for (int n = 0; n < 4; ++n) {                                                                  \
        const int32_t shifted = dense_sum(frames, frame_count, frame_words, weights, n) >> shift;    \
        output[word] |= (uint32_t)clamp(shifted, 0, (1 << PULSEGATE_ACTIVATION_BITS) - 1) << 8 * n;  \
      }                                                                                              \
    }                                                                                                \
  }
#endif

INLINE int32_t dense_logit(const uint32_t *const *frames, const uint32_t *weights, int shift) {
  return clamp(dense_sum(frames, 1, PULSEGATE_FRAME_WORDS, weights, 0) >> shift, INT8_MIN, INT8_MAX);
}

/* The larger of each of four bytes. */
INLINE uint32_t larger_bytes(uint32_t a, uint32_t b) {
#if HAS_SIMD
  return b + __uqsub8(a, b);
#else
  uint32_t larger = 0;
  for (uint32_t mask = 0xff; mask != 0; mask <<= 8) larger |= (a & mask) > (b & mask) ? a & mask : b & mask;
  return larger;
#endif
}

INLINE void pool(uint32_t *output, const uint32_t *const *frames) {
  UNROLL for (int n = 0; n < PULSEGATE_FRAME_WORDS; ++n) output[n] = larger_bytes(frames[0][n], frames[1][n]);
}

/* Inputs are signed, so they are stored 128 too high; the biases make up for it. */
#define SILENT_INPUT 0x808080u

INLINE void shift_in(uint32_t *window, int32_t value) {
  *window = *window >> 8 | (uint32_t)((value >> (8 - PULSEGATE_ACTIVATION_BITS)) + 128) << 16;
}

#endif
