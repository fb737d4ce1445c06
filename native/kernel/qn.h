/* The Qn statistic of a sorted array, by the paper's selection. */
#ifndef FQN_QN_H
#define FQN_QN_H

#include "workspace.h"

/* k, the 1-based rank of `stat` among the distances of n values. */
static inline int64_t fqn_qn_rank(int32_t n) {
    int64_t half = n / 2;
    return half * (half + 1) / 2;
}

/* The differences x[j] - x[i] with j <= i, which are below every positive fence. */
static inline int64_t fqn_mirrored(int32_t n) { return (int64_t)n * (n + 1) / 2; }

/* qn = factor * stat */
double fqn_qn_factor(int32_t n);

/* `stat` of a sorted, padded array without -0, in O(n) at worst. */
double fqn_paper_stat(fqn_workspace *work, const double *x, int32_t n);

#endif
