/* Warm selection: `stat` from a good guess, in a few O(n) passes. */
#ifndef FQN_WARM_H
#define FQN_WARM_H

#include "qn.h"

/* A fence and the exact number of distances below it. */
typedef struct {
    double at;
    int64_t below;
} fqn_fence;

/* Counts the distances below a positive fence, leaving each value's reach in `reach`. */
static inline fqn_fence fqn_fence_at(const fqn_workspace *work, const double *x, int32_t n,
                                     double at, int32_t *reach) {
    return (fqn_fence){at, work->loops->reach(x, n, at, reach) - fqn_mirrored(n)};
}

/* Where to start looking. A bad hint costs time, never exactness. */
typedef struct {
    double guess;
    double slope; /* how far apart consecutive distances lie around `stat` */
    bool tied;    /* expect few distinct distances, each with many copies */
} fqn_hint;

/* low.at <= stat < high.at, and low.below < k <= high.below. */
typedef struct {
    double stat;
    fqn_fence low, high;
} fqn_bracket;

/* Finds `stat` and a bracket around it, or gives up after a fixed number of passes. */
bool fqn_warm_select(fqn_workspace *work, const double *x, int32_t n, fqn_hint hint,
                     fqn_bracket *found);

#endif
