/* How unfamiliar a reading is to its sensor.
 *
 * Eight features of the stream each keep an envelope. The score is a weighted sum of how far they
 * lie outside, in envelope widths, divided by how much evidence this sensor needs.
 * tests/alerts/novelty_model.py is the same in plain Python, and must agree in every bit.
 */
#ifndef FQN_NOVELTY_H
#define FQN_NOVELTY_H

#include "alerts.h"
#include "envelope.h"
#include "resolution.h"

typedef enum {
    FQN_VALUE,       /* the reading itself */
    FQN_LEVEL,       /* its average over 64 */
    FQN_DAILY,       /* its distance from this time of day on earlier days */
    FQN_DAILY_LEVEL, /* the average of that over 16 */
    FQN_OFFSET,      /* its distance from the window's median, in Qn, averaged over 16 */
    FQN_STEP,        /* its distance from the last few, against such distances lately */
    FQN_ERROR,       /* how badly the last few were predicted */
    FQN_UNREST,      /* the size of recent changes, against their usual size */
    FQN_FEATURES
} fqn_feature;

enum { FQN_ORDER = 4, FQN_DAY_SLOTS = 48, FQN_SLOTS_A_WORD = 16 };

/* Only doubles, counts too. The averages are exponential. */
typedef struct {
    double seen, in_block;
    double qn; /* as of the block's start */
    fqn_resolution resolution;
    double previous, recent, level, offset;
    double usual_change, recent_change, usual_step;
    double error, weights[FQN_ORDER], changes[FQN_ORDER]; /* predicts a change from the last */
    double time, intervals, interval;                     /* how often it reports */
    double burst, burden; /* the score of the latest alarm, fading; the sum of all recent ones */
    double slot, slot_sum, slot_count, slot_usual, slot_days, daily_level; /* this time of day */
    fqn_envelope envelopes[FQN_FEATURES];
} fqn_novelty;

/* The sensor's usual day. Apart from the rest, as it is touched only when the slot changes. */
typedef struct {
    double usual[FQN_DAY_SLOTS];
    double days[FQN_DAY_SLOTS / FQN_SLOTS_A_WORD]; /* how many are in each slot, in base 4 */
} fqn_day;

/* A reading, and what is known around it. */
typedef struct {
    double value;
    double local_time; /* in milliseconds; FQN_LONG_AGO if it has none */
    double median;     /* of the window that it ends */
    double min_scale;
    int32_t direction;
} fqn_reading;

typedef struct {
    double score;
    fqn_reason reason;
    bool stuck;    /* whether the sensor moves much less than it usually does */
    bool troubled; /* whether it had a big alarm lately, before this one */
} fqn_surprise;

fqn_novelty fqn_novelty_new(void);

/* Whether the next push needs `qn` set anew. An exact Qn for each reading would cost the most of
 * all, and gains nothing. */
static inline bool fqn_novelty_wants_qn(const fqn_novelty *novelty) {
    return novelty->in_block == 0;
}

/* Learns from a reading that came before the monitor did. Wild ones should be cut first. */
void fqn_novelty_learn(fqn_novelty *novelty, const fqn_reading *reading);

fqn_surprise fqn_novelty_push(fqn_novelty *novelty, fqn_day *day, const fqn_reading *reading);

#endif
