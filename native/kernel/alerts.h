/* Alerts: when a sensor does what it does not usually do.
 *
 * A window may have a monitor, which sees each reading after the window has:
 *
 *     reading --> novelty ---- score ----> habits ---- unfamiliar ----> alert
 *        |        (what is familiar)       (what recurs on the clock)   opens, turns critical, ends
 *        |
 *        '--> the source's clock --> silence: opens past a deadline, ends with the next reading
 *
 * A source is the upper 16 bits of a tag: an input partition. Each has a clock of its own, made of
 * its readings' times, so that a source which is read later than another does not seem silent.
 *
 * Invariants, beside those of fqn.h:
 *   - Notices are a function of the readings, the rules and the clocks. No wall clock is read.
 *   - The arithmetic is + - * /, floor and comparisons, so every CPU gives the same bits.
 *   - A sensor has at most two alerts open: one for its readings, and one for its silence.
 *
 * The binding reads this file as it stands, less its preprocessor lines.
 */
#ifndef FQN_ALERTS_H
#define FQN_ALERTS_H

#include "fqn.h"

enum { FQN_CONTEXT = 100, FQN_NOTICES_A_READING = 3 };

typedef struct {
    double threshold;  /* a score above it is unfamiliar; finite and above 0 */
    double silence;    /* in milliseconds; 0 to learn it; finite */
    int64_t warm_up;   /* the index of the first reading that may open an alert */
    int32_t direction; /* 1 for high readings only, -1 for low ones, 0 for both */
} fqn_alert_rule;

typedef enum { FQN_OPENS, FQN_TURNS_CRITICAL, FQN_ENDS } fqn_change;

typedef enum {
    FQN_HIGH,
    FQN_LOW,
    FQN_JUMP,
    FQN_SHIFT,
    FQN_NOISY,
    FQN_STUCK,
    FQN_TIME_OF_DAY,
    FQN_SILENT
} fqn_reason;

/* A change in one alert. */
typedef struct {
    int64_t row; /* the place in the batch of the reading at which it was noticed */
    int32_t slot;
    uint8_t change; /* an fqn_change */
    uint8_t reason; /* an fqn_reason; after the opening it only tells FQN_SILENT from the rest */
    bool critical;
    double score; /* the highest so far */

    /* When it opens, the reading that opened it: for a silence, the last one before it.
     * When it ends, the first familiar reading after it, but `value` is the worst one. */
    int64_t index, time, offset;
    uint32_t tag;
    double value;

    int64_t readings;     /* when it ends: how many were unfamiliar */
    double median, scale; /* when it opens: as an outlier's; NaN if the window is not full */
    int32_t context_length;
    double context[FQN_CONTEXT]; /* when it opens: the newest readings, oldest first */
} fqn_notice;

/* What a push needs beside its batch, and how far it has got. Start with the counts at 0. */
typedef struct {
    const int32_t *utc_offsets; /* by reading, in seconds; NULL for UTC */
    const int64_t *first_rows;  /* by slot: no silence is noticed before this row. Or NULL */
    fqn_judged *judged;         /* room for one a reading */
    fqn_notice *notices;
    int32_t notice_room; /* at least FQN_NOTICES_A_READING */
    int32_t notice_count;
    int64_t judged_count, late;
    size_t done; /* readings pushed */
} fqn_progress;

/* Gives a window a monitor, or changes its rule and keeps what it has learnt. NULL removes it. */
int32_t fqn_set_monitor(fqn_bank *bank, int32_t slot, const fqn_alert_rule *rule);

/* As fqn_push, and feeds the monitors. A reading with a negative slot only moves its source's
 * clock. Stops early when `notices` is full: empty it, and call again with the same arguments. */
int32_t fqn_push_monitored(fqn_bank *bank, const fqn_batch *batch, fqn_progress *progress);

/* The serial forms of a monitor and of a bank's clocks are their structs, which monitor.h and
 * silence.h define as rows of 8-byte words, in little-endian order. They live in users' topics. */
size_t fqn_monitor_dump_size(void);
int32_t fqn_dump_monitor(const fqn_bank *bank, int32_t slot, uint8_t *out);
/* Replaces what the slot's monitor has learnt. Safe on any bytes. */
int32_t fqn_load_monitor(fqn_bank *bank, int32_t slot, const uint8_t *data, size_t size);

size_t fqn_clocks_dump_size(const fqn_bank *bank);
void fqn_dump_clocks(const fqn_bank *bank, uint8_t *out);
/* Replaces the bank's clocks. Safe on any bytes. */
int32_t fqn_load_clocks(fqn_bank *bank, const uint8_t *data, size_t size);

#endif
