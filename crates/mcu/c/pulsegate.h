/* ECG samples in, labelled beats out, bit for bit as pulsegate's golden model gives them.
 *
 * C99 with no heap, no floats, no library calls and no writable globals: all state is in a struct that
 * you own. Compile pulsegate_chain.c, and pulsegate_detector.c unless you use the chain alone.
 *
 *   static pulsegate_t ecg;
 *   pulsegate_event_t beat;
 *   pulsegate_init(&ecg, 0);
 *   for each sample:  if (pulsegate_push(&ecg, sample, &beat)) use(beat);
 *   at the end:       while (pulsegate_flush(&ecg, &beat)) use(beat);
 *
 * For the monitor, call pulsegate_watch and pulsegate_watch_flush in their place. They also give ticks where beats
 * are missing, so that a pause or a loose lead is known while it lasts.
 */
#ifndef PULSEGATE_H
#define PULSEGATE_H

#include <stdbool.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

/* The bits of an event's state. A model without a monitor sets only the last two. */
enum {
  PULSEGATE_LEAD_OFF = 1,
  PULSEGATE_UNREADABLE = 2,
  PULSEGATE_PAUSE = 4,
  PULSEGATE_SLOW = 8,
  PULSEGATE_FAST = 16,
  PULSEGATE_IRREGULAR = 32,
  /* Keep the radio on until an event without it. */
  PULSEGATE_SENT = 64,
  /* A beat, and not a tick. */
  PULSEGATE_BEAT = 128
};

typedef struct {
  /* The R peak's sample, modulo 2^32. */
  uint32_t sample;
  /* The leaf of the rule chain that decided, or 0 for a beat that could not be judged. */
  uint16_t leaf;
  bool abnormal;
  /* What holds from this event to the next. */
  uint8_t state;
} pulsegate_event_t;

/* The model's sizes. */
@SIZES@
/* The fields of these structs are private. */
typedef struct {
  int32_t baseline;
  /* Each value is stored twice, so that the taps never wrap. */
  int16_t high_passed[2 * PULSEGATE_TAPS];
  uint8_t newest, filled;
  /* Samples before `filtered` are in `signal`, and those before `examined` have been looked at. */
  uint32_t pushed, filtered, examined;
  int16_t signal[PULSEGATE_SIGNAL_SAMPLES];
  uint8_t peaks[PULSEGATE_SIGNAL_SAMPLES / 8];
  uint32_t open_peak;
  uint16_t rr;
  bool is_open, is_tick, has_ended;
  int32_t remembered[PULSEGATE_REMEMBERED_WORDS];
#if PULSEGATE_MONITOR_WORDS
  int32_t monitored[PULSEGATE_MONITOR_WORDS];
#endif
} pulsegate_chain_t;

#if PULSEGATE_HAS_DETECTOR
typedef struct {
  int16_t to_beat;
  uint8_t wait;
} pulsegate_tracker_t;

#if !PULSEGATE_POINTS
typedef struct {
  uint32_t ticks;
  /* A cascade's screen: its two latest verdicts, the newer lowest. */
  uint32_t passed;
  /* For each input, its last three values. */
  uint32_t inputs[3];
  uint32_t frames[PULSEGATE_SLOTS][PULSEGATE_FRAME_WORDS];
} pulsegate_network_t;

#if PULSEGATE_CASCADE
typedef struct {
  pulsegate_tracker_t tracker;
  /* The steps since the latest peak, the heart's period, and the sure beats that would end a doubt. */
  uint8_t elapsed, period, doubt;
  bool was_sure;
} pulsegate_pace_t;
#else
typedef struct {
  pulsegate_tracker_t tracker;
  uint8_t since_peak, interval_count, regions;
  /* A bit for each side of each region that held only zeros a step ago. */
  uint8_t quiet;
  uint8_t intervals[PULSEGATE_INTERVALS];
  uint16_t filled, period, half_widths[3];
  uint32_t newest;
  uint8_t history[PULSEGATE_HISTORY_STEPS];
} pulsegate_voter_t;
#endif
#endif

typedef struct {
  pulsegate_chain_t chain;
  int32_t envelope, usual;
  bool is_odd;
#if PULSEGATE_POINTS
  /* Each level is stored twice, so that no attribute wraps. */
  int8_t levels[2 * PULSEGATE_LEVEL_STEPS];
  uint8_t newest, filled, scores[PULSEGATE_POINTS];
  bool has_new_scores;
#elif PULSEGATE_CASCADE
  pulsegate_network_t f;
  pulsegate_pace_t voter;
#else
  uint32_t levels_in, levels_out;
  int8_t levels[PULSEGATE_LEVEL_STEPS];
  pulsegate_network_t f, g;
  pulsegate_voter_t voter;
#endif
  pulsegate_tracker_t picker;
  uint8_t picker_steps;
  /* Where the search for a peak confirmed at the next step would start. All peaks before it are known. */
  uint32_t horizon;
} pulsegate_t;

/* Starts a record, whose first sample gets the index `first_sample`. */
void pulsegate_init(pulsegate_t *state, uint32_t first_sample);

/* Takes one sample at 250 Hz, in 1024ths of a millivolt. Returns whether it filled `event`. */
bool pulsegate_push(pulsegate_t *state, int16_t sample, pulsegate_event_t *event);

/* Ends the record. Call it until it returns false, and then init before the next push. */
bool pulsegate_flush(pulsegate_t *state, pulsegate_event_t *event);

/* The same two, with the monitor's ticks among the beats. */
bool pulsegate_watch(pulsegate_t *state, int16_t sample, pulsegate_event_t *event);
bool pulsegate_watch_flush(pulsegate_t *state, pulsegate_event_t *event);

#if PULSEGATE_POINTS
/* The rough-set network's score for each of its points, from 0 to 127, or NULL if the latest push gave none.
 * The nth scores of a record are those of its sample 2n. */
const uint8_t *pulsegate_scores(const pulsegate_t *state);
#endif
#endif

/* The same for the rule chain alone, which is told which samples are R peaks. */
void pulsegate_chain_init(pulsegate_chain_t *state, uint32_t first_sample);
bool pulsegate_chain_push(pulsegate_chain_t *state, int16_t sample, bool is_peak, pulsegate_event_t *event);
bool pulsegate_chain_flush(pulsegate_chain_t *state, pulsegate_event_t *event);
bool pulsegate_chain_watch(pulsegate_chain_t *state, int16_t sample, bool is_peak, pulsegate_event_t *event);
bool pulsegate_chain_watch_flush(pulsegate_chain_t *state, pulsegate_event_t *event);

#ifdef __cplusplus
}
#endif

#endif
