/* The inner loops, in one version for each instruction set. All versions give the same bits.
 *
 * `x` is always a sorted, padded array of n values. A value's *reach* under a fence is the number
 * of j for which x[j] - value < fence. Rounded subtraction is monotone, so those j come first.
 */
#ifndef FQN_LOOPS_H
#define FQN_LOOPS_H

#include <math.h>
#include <string.h>

#include "fqn.h"

enum {
    FQN_PAD = 8,    /* infinities after a sorted array, and spare room after any output */
    FQN_SHORT = 32, /* vectors in the longest array that `shift` moves sooner than memmove does */
    FQN_NODE = 16   /* values in a node: unordered, with infinity in the unused places */
};

/* A value's reach under a fence, and under the mirror image of the fence: the values nearer to it
 * than the fence are x[start] to x[end - 1]. */
typedef struct {
    int32_t start, end;
} fqn_span;

/* Where a value lies in a sorted array. */
typedef struct {
    int32_t rank;     /* the number of smaller values */
    fqn_span near[2]; /* for each fence */
} fqn_place;

/* The copies of one value. They are kept in memory that at other times holds doubles. */
typedef int64_t __attribute__((may_alias)) fqn_count;

/* What came of swapping one value for another among levels. */
typedef struct {
    int64_t below_low, below_high; /* the change in the number of distances below each fence */
    bool emptied;                  /* whether the leaving value was the last of its level */
    bool entered;                  /* whether the entering value had a level, and was counted */
} fqn_recount;

typedef struct {
    int32_t lanes; /* the doubles in a vector */
    /* Places two values under 0, 1 or 2 positive fences, by the number of fences. O(log n). */
    void (*locate[3])(const double *x, int32_t n, const double values[2], const double *fences,
                      fqn_place places[2]);
    /* Closes the hole at x[from] and opens one at x[to], by moving the values between: at least
     * a vector of them. O(n). */
    void (*shift)(double *x, int32_t from, int32_t to);
    /* Writes the reach of every x[i] and returns their sum. O(n). */
    int64_t (*reach)(const double *x, int32_t n, double fence, int32_t *reach);
    /* Writes x[j] - x[i] for first <= i < last and from[i] <= j < to[i]. */
    void (*collect)(const double *x, int32_t first, int32_t last, const int32_t *from,
                    const int32_t *to, double *out);
    /* A bit for each of up to 64 rows from `top` on: whether x[reach[i] + column] - x[i] < limit.
     */
    uint64_t (*mark)(const double *x, const int32_t *reach, int32_t top, int32_t rows,
                     int32_t column, double limit);
    /* An i with the smallest finite, non-zero x[i + 1] - x[i], or -1. Needs no padding. O(n). */
    int32_t (*narrowest)(const double *x, int32_t n);
    /* Takes a copy from the level `leaving` of x, and gives one to the level `entering`. The counts
     * are padded with ones. A fence may be 0. O(n). */
    void (*recount)(const double *x, fqn_count *counts, int32_t n, double leaving, double entering,
                    double low, double high, fqn_recount *result);
    /* A bit for each place in a node that holds the value. */
    uint32_t (*node_find)(const double *node, double value);
    /* The value of 0-based rank in a node. */
    double (*node_nth)(const double *node, int32_t rank);
} fqn_loops;

extern const fqn_loops fqn_loops_portable, fqn_loops_avx2, fqn_loops_avx512;

/* NULL if the instruction set is not available. */
const fqn_loops *fqn_loops_for(fqn_isa isa);

static inline void fqn_pad(double *sorted, int32_t length) {
    for (int i = 0; i < FQN_PAD; i++)
        sorted[length + i] = INFINITY;
}

/* The next value up, so that "at most x" can be asked as "below". Not for -0 or +infinity. */
static inline double fqn_next_up(double x) {
    int64_t bits;
    memcpy(&bits, &x, sizeof bits);
    bits += bits < 0 ? -1 : 1;
    memcpy(&x, &bits, sizeof x);
    return x;
}

#endif
