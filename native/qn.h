/* The Qn statistic of a sorted array, by the paper's selection. */
#ifndef FQN_QN_H
#define FQN_QN_H

#include <math.h>
#include <string.h>

#include "fqn.h"

/* A sorted array is followed by this many infinities, so that vector loops need no bounds. */
enum { FQN_PAD = 8 };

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

/* Working memory for selections in arrays of up to `size` values. */
typedef struct {
    int32_t size;
    size_t bytes;
    double *candidates; /* the distances in a bracket: 8 * size and some */
    double *samples;    /* the paper's ever smaller submatrices */
    int32_t *reach[3];
} fqn_scratch;

/* Grows the scratch to fit `size`, or leaves it as it was and returns false. */
bool fqn_scratch_reserve(fqn_scratch *scratch, int32_t size);
void fqn_scratch_release(fqn_scratch *scratch);

/* The 1-based rank of `stat` among the distances of `length` values. */
static inline int64_t fqn_qn_rank(int32_t length) {
    int64_t half = length / 2;
    return half * (half + 1) / 2;
}

/* qn = factor * stat */
double fqn_qn_factor(int32_t length);

/* `stat` of a sorted, padded array without -0, in O(length) at worst. */
double fqn_paper_stat(fqn_isa isa, const double *sorted, int32_t length, fqn_scratch *scratch);

#endif
