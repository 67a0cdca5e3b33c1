/* The rough-set fuzzy network. Its functions are named for f and g, whose place they take in a profile. */

/* In 128ths. `middle` is the step in question, and `sign` is -2 for the inverted signal and else 2. */
INLINE int32_t firing(const rule_t *rule, const int8_t *middle, int32_t sign) {
  int32_t exponent = rule->exponent;
  for (const bound_t *bound = &bounds[rule->first]; bound != &bounds[rule->end]; ++bound) {
    const int8_t *const at = middle + bound->offset;
    const int32_t before = at[-bound->span];
    const int32_t above = sign * (bound->is_bend ? at[bound->span] + before - 2 * *at : *at - before) - bound->centre;
    const int32_t scaled = above * bound->slope;
    if (scaled <= 0) continue;
    const int32_t distance = clamp(scaled >> 6, 0, FARTHEST);
    exponent += distance * distance;
    if (exponent >= SILENT) return 0;
  }
  return powers[exponent >> 4 & 15] >> (exponent >> 8);
}

STAGE void fcns_rough(const int8_t *middle, uint8_t *scores) {
  const rule_t *rule = rules;
  for (int point = 0; point < PULSEGATE_POINTS; ++point) {
    int32_t lower = 0, upper = 0;
    for (; rule != &rules[rule_ends[point]]; ++rule) {
      const int32_t upright = firing(rule, middle, 2), inverted = firing(rule, middle, -2);
      if (upright > lower) lower = upright;
      if (inverted > lower) lower = inverted;
      upper += upright + inverted;
    }
    scores[point] = (uint8_t)((lower + clamp(upper, 0, INT8_MAX)) >> 1);
    TAP(TAP_F, point << 8 | scores[point]);
  }
}

INLINE void feed_recogniser(pulsegate_t *state, int32_t level) {
  state->newest = (uint8_t)((state->newest + 1) % PULSEGATE_LEVEL_STEPS);
  int8_t *const newest = &state->levels[state->newest + PULSEGATE_LEVEL_STEPS];
  *newest = newest[-PULSEGATE_LEVEL_STEPS] = (int8_t)level;
  if (state->filled < REACH) {
    state->filled += 1;
    return;
  }
  fcns_rough(newest - REACH, state->scores);
  state->has_new_scores = true;
  picker_step(state, state->scores[0]);
}

INLINE void start_recogniser(pulsegate_t *state) { (void)state; }

INLINE void drain_recogniser(pulsegate_t *state) {
  for (int n = 0; n < REACH; ++n) feed_recogniser(state, 0);
}

const uint8_t *pulsegate_scores(const pulsegate_t *state) { return state->has_new_scores ? state->scores : NULL; }
