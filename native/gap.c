#include "gap.h"

/* The nearest two distinct values, leaving out x[skipped]; equal if there are none. */
static fqn_gap scan(const double *x, int32_t n, int32_t skipped) {
    fqn_gap best = {0, 0};
    double previous = x[skipped == 0];
    for (int32_t i = 0; i < n; i++) {
        if (x[i] == previous || i == skipped)
            continue;
        if (!fqn_gap_is_known(&best)) /* the first is taken even if its gap overflows */
            best = (fqn_gap){previous, x[i]};
        fqn_gap_offer(&best, previous, x[i]);
        previous = x[i];
    }
    return best;
}

double fqn_gap_without(fqn_gap *gap, const fqn_loops *loops, const double *x, int32_t n,
                       double tested) {
    if (!fqn_gap_is_known(gap))
        *gap = scan(x, n, -1);
    fqn_gap nearest = *gap;
    if (tested == gap->low || tested == gap->high) {
        fqn_place places[2];
        loops->locate[0](x, n, (double[]){tested, tested}, NULL, places);
        if (x[places[0].rank + 1] != tested) /* no copy stands in for it */
            nearest = scan(x, n, places[0].rank);
    }
    return nearest.high - nearest.low;
}
