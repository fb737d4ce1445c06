/* Mirzaian and Arjomandi's selection in the matrix of differences x[j] - x[i], as FQN uses it.
 * Rounding keeps the rows and columns of that matrix sorted, which is all the algorithm needs. */
#include "qn.h"

#include <stdlib.h>

#include "order.h"

double fqn_qn_factor(int32_t n) {
    static const double small[] = {.399, .994, .512, .844, .611, .857, .669, .872};
    return (n <= 9 ? small[n - 2] : n / (n + (n % 2 ? 1.4 : 3.8))) * 2.2219;
}

typedef struct {
    double high, low;
} pair;

/* The differences of 1-based ranks k1 >= k2. The submatrix goes to `sample`. */
static pair biselect(fqn_workspace *work, const double *x, int32_t n, int64_t k1, int64_t k2,
                     double *sample) {
    if (n == 2) {
        double ascending[] = {x[0] - x[1], 0, 0, x[1] - x[0]};
        return (pair){ascending[k1 - 1], ascending[k2 - 1]};
    }
    int32_t half = n / 2 + 1;
    for (int32_t i = 0; i < half - 1; i++)
        sample[i] = x[2 * i];
    sample[half - 1] = x[n - 1];
    fqn_pad(sample, half);

    /* For odd n this is ceil((k1 + 2n + 1) / 4), which the paper misprints. */
    int64_t sample_k1 = n % 2 ? (k1 + 2 * (int64_t)n + 4) / 4 : n + 1 + (k1 + 3) / 4;
    pair bracket = biselect(work, sample, half, sample_k1, (k2 + 3) / 4, sample + half + FQN_PAD);
    if (bracket.low == bracket.high)
        return bracket;

    int32_t *from = work->reach[0], *to = work->reach[1];
    int64_t through_low = work->loops->reach(x, n, fqn_next_up(bracket.low), from);
    int64_t below_high = work->loops->reach(x, n, bracket.high, to);
    bool high_inside = k1 > through_low && k1 <= below_high;
    bool low_inside = k2 > through_low && k2 <= below_high;
    pair found = {k1 > below_high ? bracket.high : bracket.low,
                  k2 > below_high ? bracket.high : bracket.low};
    if (!high_inside && !low_inside)
        return found;

    /* By the paper's bounds on ranks, at most 8n + 8 lie inside, and fewer at deeper levels. */
    double *inside = work->candidates;
    int64_t count = below_high - through_low;
    work->loops->collect(x, 0, n, from, to, inside);
    if (high_inside) {
        found.high = fqn_nth(inside, count, k1 - through_low - 1);
        count = k1 - through_low;
    }
    if (low_inside)
        found.low = k1 == k2 ? found.high : fqn_nth(inside, count, k2 - through_low - 1);
    return found;
}

double fqn_paper_stat(fqn_workspace *work, const double *x, int32_t n) {
    int64_t k = fqn_mirrored(n) + fqn_qn_rank(n);
    return biselect(work, x, n, k, k, work->samples).high;
}

int32_t fqn_qn(fqn_isa isa, const double *ascending, int32_t length, double *qn) {
    fqn_workspace work = {.loops = fqn_loops_for(isa)};
    double *sorted = malloc(((size_t)length + FQN_PAD) * sizeof *sorted);
    bool has_memory = sorted && fqn_workspace_reserve(&work, length);
    if (has_memory) {
        for (int32_t i = 0; i < length; i++)
            sorted[i] = ascending[i] + 0.0; /* turns -0 into +0 */
        fqn_pad(sorted, length);
        *qn = fqn_qn_factor(length) * fqn_paper_stat(&work, sorted, length);
    }
    fqn_workspace_release(&work);
    free(sorted);
    return has_memory ? 0 : FQN_NO_MEMORY;
}
