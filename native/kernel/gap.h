/* The tie rule's smallest non-zero gap, without a scan for each reading. */
#ifndef FQN_GAP_H
#define FQN_GAP_H

#include "loops.h"

/* Two values of the window with the smallest non-zero gap between them. Equal if not known. */
typedef struct {
    double low, high;
} fqn_gap;

static inline bool fqn_gap_is_known(const fqn_gap *gap) { return gap->low != gap->high; }

static inline bool fqn_gap_ends_at(const fqn_gap *gap, double value) {
    return value == gap->low || value == gap->high;
}

/* Takes two neighbours in sorted order if they are nearer than the best so far. */
static inline void fqn_gap_offer(fqn_gap *gap, double low, double high) {
    if ((low != high) & (high - low < gap->high - gap->low))
        *gap = (fqn_gap){low, high};
}

/* Call before x[at], the first copy of its value, leaves. Leaving makes no gap smaller. */
static inline void fqn_gap_leave(fqn_gap *gap, const double *x, int32_t at) {
    if (x[at + 1] != x[at] && fqn_gap_ends_at(gap, x[at]))
        *gap = (fqn_gap){0, 0};
}

/* Call after x[at] has entered. */
static inline void fqn_gap_enter(fqn_gap *gap, const double *x, int32_t at) {
    fqn_gap_offer(gap, x[at - (at > 0)], x[at]);
    fqn_gap_offer(gap, x[at], x[at + 1]);
}

/* The smallest non-zero gap in `x`, or 0 if its values are all equal. */
double fqn_gap_width(fqn_gap *gap, const fqn_loops *loops, const double *x, int32_t n);

/* The smallest non-zero gap in `x` less one copy of `tested`, or 0 if the rest are all equal. */
double fqn_gap_without(fqn_gap *gap, const fqn_loops *loops, const double *x, int32_t n,
                       double tested);

#endif
