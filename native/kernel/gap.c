#include "gap.h"

/* The nearest two distinct values; equal if there are none. */
static fqn_gap scan(const fqn_loops *loops, const double *x, int32_t n) {
    int32_t i = loops->narrowest(x, n);
    /* Without a finite gap, the values are all equal or lie on the two sides of one that overflows.
     */
    return i < 0 ? (fqn_gap){x[0], x[n - 1]} : (fqn_gap){x[i], x[i + 1]};
}

static double smaller_gap(double best, fqn_gap other) {
    double gap = other.high - other.low;
    return gap > 0 && (best == 0 || gap < best) ? gap : best;
}

/* The gaps before x[skipped], after it, and the one that it leaves. */
static double scan_around(const fqn_loops *loops, const double *x, int32_t n, int32_t skipped) {
    double best = 0;
    if (skipped > 0)
        best = smaller_gap(best, scan(loops, x, skipped));
    if (skipped < n - 1)
        best = smaller_gap(best, scan(loops, x + skipped + 1, n - skipped - 1));
    if (skipped > 0 && skipped < n - 1)
        best = smaller_gap(best, (fqn_gap){x[skipped - 1], x[skipped + 1]});
    return best;
}

double fqn_gap_width(fqn_gap *gap, const fqn_loops *loops, const double *x, int32_t n) {
    if (!fqn_gap_is_known(gap))
        *gap = scan(loops, x, n);
    return gap->high - gap->low;
}

double fqn_gap_without(fqn_gap *gap, const fqn_loops *loops, const double *x, int32_t n,
                       double tested) {
    double narrowest = fqn_gap_width(gap, loops, x, n);
    if (fqn_gap_ends_at(gap, tested)) {
        fqn_place places[2];
        loops->locate[0](x, n, (double[]){tested, tested}, NULL, places);
        if (x[places[0].rank + 1] != tested) /* no copy stands in for it */
            return scan_around(loops, x, n, places[0].rank);
    }
    return narrowest;
}
