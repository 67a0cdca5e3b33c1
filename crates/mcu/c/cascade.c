/* The cascade: f behind its screen, and the rhythm's vote. */

/* Returns the logit plus the vote, which depends on the time since the latest peak against the heart's period,
 * and on whether f was unsure of a recent peak. */
STAGE int32_t voter_pace(pulsegate_pace_t *pace, int32_t logit) {
  const int32_t early_by = pace->period - pace->elapsed, eighth = pace->period >> 3;
  const int zone = early_by > 3 * eighth ? 0 : early_by > 3 * eighth / 2 ? 1 : early_by > -eighth ? 2 : 3;
  const int32_t vote = votes[pace->doubt != 0 ? 4 + zone : zone];
  if (logit >= SURE_LOGIT) pace->was_sure = true;
  const int32_t voted = clamp(logit + vote, INT8_MIN, INT8_MAX);
  TAP(TAP_VOTER, (64 + 2 * vote) << 7 | sigmoid[logit - INT8_MIN]);
  if (track(&pace->tracker, voted, PICKER_THRESHOLD, PICKER_REFRACTORY)) {
    const int32_t interval = pace->elapsed - PICKER_REFRACTORY;
    if (interval <= LONGEST_INTERVAL) pace->period = (uint8_t)(pace->period + (interval > pace->period ? PERIOD_STEP : -PERIOD_STEP));
    pace->elapsed = PICKER_REFRACTORY;
    pace->doubt = (uint8_t)(pace->was_sure ? pace->doubt - (pace->doubt != 0) : DOUBTED_BEATS);
    pace->was_sure = false;
  }
  if (pace->elapsed < UINT8_MAX) pace->elapsed += 1;
  return voted;
}

INLINE void feed_recogniser(pulsegate_t *state, int32_t level) {
  const int32_t logit = fcns_f(&state->f, level);
  if (logit == NO_LOGIT) return;
  TAP(TAP_F, logit);
  const int32_t voted = voter_pace(&state->voter, logit);
  TAP(TAP_G, voted);
  picker_step(state, voted);
}

INLINE void start_recogniser(pulsegate_t *state) {
  state->f.inputs[0] = SILENT_INPUT;
  state->voter.tracker.to_beat = PICKER_THRESHOLD;
  state->voter.doubt = 1;
  state->voter.period = FIRST_PERIOD;
}

INLINE void drain_recogniser(pulsegate_t *state) {
  for (int n = 0; n < NETWORK_LAG; ++n) feed_recogniser(state, 0);
}
