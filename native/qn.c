/* Mirzaian and Arjomandi's selection in the matrix of differences x[j] - x[i], as FQN uses it.
 * Rounding keeps the rows and columns of that matrix sorted, which is all the algorithm needs. */
#include "qn.h"

#include <stdlib.h>

#include "order.h"

enum { MAX_LEVELS = 34 };

bool fqn_scratch_reserve(fqn_scratch *scratch, int32_t size) {
    if (size <= scratch->size)
        return true;
    size_t candidates = 8 * (size_t)size + 128;
    size_t samples = (size_t)size + MAX_LEVELS * (2 + FQN_PAD);
    size_t rows = (size_t)size + 2 * FQN_PAD;
    size_t bytes = (candidates + samples) * sizeof(double) + 3 * rows * sizeof(int32_t);
    double *memory = malloc(bytes);
    if (!memory)
        return false;
    fqn_scratch_release(scratch);
    int32_t *reach = (int32_t *)(memory + candidates + samples);
    *scratch = (fqn_scratch){
        size, bytes, memory, memory + candidates, {reach, reach + rows, reach + 2 * rows}};
    return true;
}

void fqn_scratch_release(fqn_scratch *scratch) { free(scratch->candidates); }

double fqn_qn_factor(int32_t length) {
    static const double small[] = {.399, .994, .512, .844, .611, .857, .669, .872};
    double n = length;
    return (length <= 9 ? small[length - 2] : n / (n + (length % 2 ? 1.4 : 3.8))) * 2.2219;
}

static int64_t reach(const double *x, int32_t n, double fence, int32_t *out) {
    int64_t total = 0;
    for (int32_t i = 0, j = 0; i < n; i++) {
        while (x[j] - x[i] < fence)
            j++;
        total += out[i] = j;
    }
    return total;
}

typedef struct {
    double high, low;
} pair;

/* The differences of 1-based ranks k1 >= k2. The submatrix goes to `sample`. */
static pair biselect(fqn_isa isa, const double *x, int32_t n, int64_t k1, int64_t k2,
                     double *sample, fqn_scratch *scratch) {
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
    pair bracket =
        biselect(isa, sample, half, sample_k1, (k2 + 3) / 4, sample + half + FQN_PAD, scratch);
    if (bracket.low == bracket.high)
        return bracket;

    int32_t *from = scratch->reach[0], *to = scratch->reach[1];
    int64_t through_low = reach(x, n, fqn_next_up(bracket.low), from);
    int64_t below_high = reach(x, n, bracket.high, to);
    bool high_inside = k1 > through_low && k1 <= below_high;
    bool low_inside = k2 > through_low && k2 <= below_high;
    pair found = {k1 > below_high ? bracket.high : bracket.low,
                  k2 > below_high ? bracket.high : bracket.low};
    if (!high_inside && !low_inside)
        return found;

    /* By the paper's bounds on ranks, at most 8n + 8 lie inside, and fewer at deeper levels. */
    double *inside = scratch->candidates;
    int64_t count = 0;
    for (int32_t i = 0; i < n; i++)
        for (int32_t j = from[i]; j < to[i]; j++)
            inside[count++] = x[j] - x[i];
    if (high_inside) {
        found.high = fqn_nth(inside, count, k1 - through_low - 1);
        count = k1 - through_low;
    }
    if (low_inside)
        found.low = k1 == k2 ? found.high : fqn_nth(inside, count, k2 - through_low - 1);
    return found;
}

double fqn_paper_stat(fqn_isa isa, const double *sorted, int32_t length, fqn_scratch *scratch) {
    /* The diagonal and the mirror image of each distance come first. */
    int64_t k = (int64_t)length * (length + 1) / 2 + fqn_qn_rank(length);
    return biselect(isa, sorted, length, k, k, scratch->samples, scratch).high;
}

int32_t fqn_qn(fqn_isa isa, const double *ascending, int32_t length, double *qn) {
    fqn_scratch scratch = {0};
    double *sorted = malloc(((size_t)length + FQN_PAD) * sizeof *sorted);
    bool has_memory = sorted && fqn_scratch_reserve(&scratch, length);
    if (has_memory) {
        for (int32_t i = 0; i < length; i++)
            sorted[i] = ascending[i] + 0.0; /* turns -0 into +0 */
        fqn_pad(sorted, length);
        *qn = fqn_qn_factor(length) * fqn_paper_stat(isa, sorted, length, &scratch);
    }
    fqn_scratch_release(&scratch);
    free(sorted);
    return has_memory ? 0 : FQN_NO_MEMORY;
}
