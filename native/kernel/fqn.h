/* The kernel: outliers by the median and the Qn scale of sliding windows.
 *
 * A bank holds one window for each sensor. A window holds the last s = 2w + 1 readings twice:
 *
 *     ring     oldest ............ middle ............ newest      in arrival order
 *                                    |<---- pending ----->|        each with its stamp
 *     sorted   smallest .......... median ........... largest
 *
 * With few distinct values, `sorted` is kept as each value and the number of its copies.
 * `stat` is the k-th smallest of the distances sorted[j] - sorted[i], i < j, with k = w(w+1)/2.
 *
 * Invariants:
 *   - Every value is finite. The ring keeps the sign of a zero; `sorted` holds both zeros as +0.
 *   - Results are a function of the readings and the rule alone. Whatever else a window keeps is
 *     a cache: it changes the time that an answer takes, never a bit of it.
 *   - A reading is judged at most once, whatever happens to the rule.
 *   - A call that fails has changed nothing.
 *   - There is no global state. Calls on one bank must not overlap.
 *
 * The binding reads this file as it stands, less its preprocessor lines.
 */
#ifndef FQN_H
#define FQN_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum { FQN_MAX_HALF_WINDOW = 100000 };

/* A function that can fail returns one of these in place of a result that is never negative. */
enum {
    FQN_NO_MEMORY = -1,
    FQN_BAD_RULE = -2,
    FQN_BAD_SLOT = -3,
    FQN_NOT_FINITE = -4,
    FQN_DUMP_SHORT = -5,
    FQN_DUMP_LONG = -6,
    FQN_DUMP_VARINT = -7,
    FQN_DUMP_COUNTS = -8
};

typedef enum { FQN_FAST, FQN_PAPER } fqn_method;
typedef enum { FQN_PORTABLE, FQN_AVX2, FQN_AVX512 } fqn_isa;

/* x is an outlier when |x - median| > threshold * max(qn, min_scale). */
typedef struct {
    double threshold;    /* finite and above 0 */
    double min_scale;    /* finite and not below 0 */
    int32_t half_window; /* 1 to FQN_MAX_HALF_WINDOW */
    bool trailing;       /* test the newest reading, not the middle one */
    bool resolve_ties;   /* scale a zero stat by the smallest gap among the other values */
} fqn_rule;

/* Readings as columns. Time, offset and tag are a reading's stamp, which comes back with its
 * verdict. The kernel only compares times, to count the late ones. */
typedef struct {
    size_t length;
    const int32_t *slots;
    const double *values;
    const int64_t *times;
    const int64_t *offsets;
    const uint32_t *tags;
    bool with_inliers; /* report every reading that is judged, at the price of an exact Qn each */
} fqn_batch;

/* A reading with its verdict. */
typedef struct {
    int64_t index; /* the reading's number in its window's stream, from 0 */
    double value, median, qn, scale;
    double score; /* NaN when scale is 0 */
    int64_t time, offset;
    uint32_t tag;
    int32_t slot;
    bool outlier;
} fqn_judged;

typedef struct fqn_bank fqn_bank;

/* Whether this build and this CPU can run an instruction set. */
bool fqn_isa_available(fqn_isa isa);

/* An empty bank, or NULL without memory. `isa` must be available. */
fqn_bank *fqn_bank_new(fqn_method method, fqn_isa isa);
void fqn_bank_free(fqn_bank *bank);

/* Adds an empty window and returns its slot. Slots of removed windows are used first. */
int32_t fqn_add(fqn_bank *bank, const fqn_rule *rule);
int32_t fqn_remove(fqn_bank *bank, int32_t slot);

/* Changes a window's rule, keeping its newest readings and its count. Returns how many pending
 * readings the old rule would have judged and the new one never will. */
int32_t fqn_retune(fqn_bank *bank, int32_t slot, const fqn_rule *rule);

/* Pushes a batch and reports its outliers, and its inliers if it asks for them, in the order
 * decided. Returns how many; `judged` has room for one a reading. `late` gets the number of
 * readings older than their window's previous one. Never fails for lack of memory. */
int64_t fqn_push(fqn_bank *bank, const fqn_batch *batch, fqn_judged *judged, int64_t *late);

/* The outliers of consecutive readings of one window. Of each stamp, only the offset is given. */
int64_t fqn_push_series(fqn_bank *bank, int32_t slot, const double *values, const int64_t *offsets,
                        size_t length, fqn_judged *outliers);

/* Pushes values without judging any, and writes the median and Qn of the window that each one
 * ends: NaN until the window is full. */
int32_t fqn_roll(fqn_bank *bank, int32_t slot, const double *values, size_t length, double *medians,
                 double *qns);

/* Returns how many values a window holds, and gives the time of its newest reading. Copies the
 * values, oldest first, if there is room for all. */
int32_t fqn_contents(const fqn_bank *bank, int32_t slot, double *values, size_t room,
                     int64_t *last_time);

/* One more than the highest slot ever used. */
int32_t fqn_slot_limit(const fqn_bank *bank);
/* By slot, below that limit: readings ever pushed, or 0 if free. Valid until the bank changes. */
const int64_t *fqn_counts(const fqn_bank *bank);
/* The number of windows that are not full. */
int32_t fqn_warming(const fqn_bank *bank);
/* The bytes that the bank has allocated. */
size_t fqn_memory(const fqn_bank *bank);

/* The serial form of a window. It lives in users' topics, so it can never change.
 *
 *     varint   count      readings ever pushed, at most 2^62
 *     varint   pending    count, less the first index not yet judged or passed over;
 *                         at most `held` and at most w, and 0 under a trailing rule
 *     varint   held       values that follow; at most `count` and at most 2w + 1
 *     zigzag   time       of the newest reading; -2^63 before the first
 *     held x   8 bytes    IEEE 754 binary64, little-endian, finite; oldest first
 *     pending x, oldest first:
 *       zigzag   time, less the previous stamp's (the first: less the `time` above)
 *       zigzag   offset, less the previous stamp's (the first: less 0)
 *       zigzag   tag, less the previous stamp's (the first: less 0); the tag is below 2^32
 *
 * A varint is an unsigned 64-bit number in groups of 7 bits, lowest first, one group a byte. The
 * top bit of a byte is set if another follows. Only the shortest form is valid. A zigzag is the
 * varint of 2n for n >= 0 and of -2n - 1 for n < 0. Differences wrap modulo 2^64. Nothing follows
 * the last stamp. The rule is not stored.
 */
size_t fqn_max_dump_size(int32_t half_window);
/* Returns the size of the dump. Writes nothing and returns a size above `room` if the window's
 * largest possible dump would not fit: that size is then the room to come back with. */
int64_t fqn_dump(const fqn_bank *bank, int32_t slot, uint8_t *out, size_t room);
/* Adds the window that was dumped under `rule`, and returns its slot. Safe on any bytes. */
int32_t fqn_load(fqn_bank *bank, const fqn_rule *rule, const uint8_t *data, size_t size);

/* Writes the Qn of 2 to 2^31 - 64 finite values in ascending order. */
int32_t fqn_qn(fqn_isa isa, const double *ascending, int32_t length, double *qn);

#endif
