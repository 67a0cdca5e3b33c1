/* ReNN: f, the voter and g. */
enum { MIN_INTERVALS = 4 };

typedef struct {
  uint32_t count, period, squares;
} spread_t;

/* Of the intervals within `limit` of `centre`. SDNN is at least one step. */
INLINE spread_t spread(const pulsegate_voter_t *voter, uint32_t centre, uint32_t limit) {
  spread_t result = {0, 0, 0};
  uint32_t sum = 0, sum_of_squares = 0;
  for (unsigned n = 0; n < voter->interval_count; ++n) {
    const uint32_t interval = voter->intervals[n];
    if (interval - centre + limit > 2 * limit) continue;
    result.count += 1;
    sum += interval;
    sum_of_squares += interval * interval;
  }
  result.period = (sum + result.count / 2) / result.count;
  result.squares = sum_of_squares + result.period * (result.count * result.period - 2 * sum);
  if (result.squares < result.count) result.squares = result.count;
  return result;
}

STAGE void voter_note_interval(pulsegate_voter_t *voter, uint8_t interval) {
  for (unsigned n = 0; n < PULSEGATE_INTERVALS; ++n) {
    const uint8_t older = voter->intervals[n];
    voter->intervals[n] = interval;
    interval = older;
  }
  if (voter->interval_count < PULSEGATE_INTERVALS) voter->interval_count += 1;
  if (voter->interval_count < MIN_INTERVALS) return;

  const spread_t all = spread(voter, 0, UINT8_MAX);
  const spread_t kept = spread(voter, all.period, square_root(4 * all.squares / all.count, 0));
  voter->period = (uint16_t)kept.period;
  voter->quiet = 0;
  for (voter->regions = 0; voter->regions < 3; voter->regions += 1) {
    const uint32_t k = voter->regions + 1u, half_width = square_root(9 * k * kept.squares / kept.count, 0);
    /* The step under vote counts as a region as wide as the first. */
    const uint32_t inner = k == 1 ? half_width : voter->half_widths[k - 2];
    if (inner + half_width >= kept.period || k * kept.period + half_width > LOOK_AHEAD) break;
    voter->half_widths[k - 1] = (uint16_t)half_width;
  }
}

/* The largest F among `count` steps from `first`. */
INLINE uint32_t largest(const pulsegate_voter_t *voter, uint32_t first, uint32_t count) {
  uint32_t best = 0;
  first %= PULSEGATE_HISTORY_STEPS;
#if HAS_SIMD
  if (count >= 4 && first + count <= PULSEGATE_HISTORY_STEPS) {
    /* Four at a time. The last four may overlap those before, which changes no maximum. */
    const uint8_t *const last = &voter->history[first + count - 4];
    __builtin_memcpy(&best, last, 4);
    for (const uint8_t *next = &voter->history[first]; next < last; next += 4) {
      uint32_t four;
      __builtin_memcpy(&four, next, 4);
      best = larger_bytes(best, four);
    }
    best = larger_bytes(best, best >> 16);
    return larger_bytes(best, best >> 8) & 0xff;
  }
#endif
  for (; count > 0; --count) {
    const uint32_t value = voter->history[first++ % PULSEGATE_HISTORY_STEPS];
    if (value > best) best = value;
  }
  return best;
}

/* The same for one side of a region, which has moved on by a step. If it was quiet, only its newest F can count. */
INLINE uint32_t largest_around(pulsegate_voter_t *voter, uint32_t centre, uint32_t half_width, uint32_t side_bit) {
  const uint32_t best = voter->quiet & side_bit ? voter->history[(centre + half_width) % PULSEGATE_HISTORY_STEPS]
                                                : largest(voter, centre - half_width, 2 * half_width + 1);
  voter->quiet = (uint8_t)(best == 0 ? voter->quiet | side_bit : voter->quiet & ~side_bit);
  return best;
}

/* Returns R << 7 | F of the step LOOK_AHEAD before this one, or -1 while there is none. */
STAGE int32_t voter_step(pulsegate_voter_t *voter, int32_t logit) {
  static const uint8_t weights[4][3] = {{0, 0, 0}, {64, 0, 0}, {37, 27, 0}, {28, 20, 16}};
  voter->history[++voter->newest % PULSEGATE_HISTORY_STEPS] = logit == NO_LOGIT ? 0 : sigmoid[logit - INT8_MIN];
  if (track(&voter->tracker, logit, 0, VOTER_REFRACTORY)) {
    const uint8_t interval = voter->since_peak;
    if (interval >= SHORTEST_INTERVAL && interval <= LONGEST_INTERVAL) voter_note_interval(voter, interval);
    voter->since_peak = 1;
  } else if (voter->since_peak < UINT8_MAX) {
    voter->since_peak += 1;
  }
  if (voter->filled < LOOK_AHEAD) {
    voter->filled += 1;
    return -1;
  }

  const uint32_t voted = voter->newest - LOOK_AHEAD;
  uint32_t sum = 64;
  for (uint32_t region = 0; region < voter->regions; ++region) {
    const uint32_t half_width = voter->half_widths[region], distance = (region + 1) * voter->period;
    const uint32_t before = largest_around(voter, voted - distance, half_width, 1u << 2 * region);
    sum += weights[voter->regions][region] * (before + largest_around(voter, voted + distance, half_width, 2u << 2 * region));
  }
  return (int32_t)((sum & ~127u) | voter->history[voted % PULSEGATE_HISTORY_STEPS]);
}

/* Each of these feeds one stage, and whatever comes out of it to the next. */
INLINE void feed_g(pulsegate_t *state, int32_t level, int32_t votes) {
  const int32_t logit = fcns_g(&state->g, level, votes & 127, votes >> 7);
  if (logit == NO_LOGIT) return;
  TAP(TAP_G, logit);
  picker_step(state, logit);
}

INLINE void feed_voter(pulsegate_t *state, int32_t logit) {
  const int32_t votes = voter_step(&state->voter, logit);
  if (votes < 0) return;
  TAP(TAP_VOTER, votes);
  feed_g(state, state->levels[state->levels_out++ % PULSEGATE_LEVEL_STEPS], votes);
}

INLINE void feed_f(pulsegate_t *state, int32_t level) {
  const int32_t logit = fcns_f(&state->f, level);
  if (logit == NO_LOGIT) return;
  TAP(TAP_F, logit);
  feed_voter(state, logit);
}

INLINE void feed_recogniser(pulsegate_t *state, int32_t level) {
  state->levels[state->levels_in++ % PULSEGATE_LEVEL_STEPS] = (int8_t)level;
  feed_f(state, level);
}

INLINE void start_recogniser(pulsegate_t *state) {
  for (int n = 0; n < 3; ++n) state->f.inputs[n] = state->g.inputs[n] = SILENT_INPUT;
  state->voter.since_peak = UINT8_MAX;
}

INLINE void drain_recogniser(pulsegate_t *state) {
  for (int n = 0; n < NETWORK_LAG; ++n) feed_f(state, 0);
  for (int n = 0; n < LOOK_AHEAD; ++n) feed_voter(state, NO_LOGIT);
  for (int n = 0; n < NETWORK_LAG; ++n) feed_g(state, 0, 0);
}
