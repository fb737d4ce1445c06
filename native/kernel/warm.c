#include "warm.h"

#include <float.h>

#include "order.h"

enum {
    MAX_PROBES = 8,
    NEAR_MARGIN = 16, /* distances to gather beyond those that seem to be needed */
    /* Filters mark this many values in a word, and then copy those marked. A branch for each would
     * miss, and a store whose address waits for a comparison can hold up every later load. */
    WORD = 64
};

/* The smallest distance that is not below the fence that `reach` was counted for. */
static double first_above(const double *x, int32_t n, const int32_t *reach) {
    double even = INFINITY, odd = INFINITY; /* the last row has no distances */
    for (int32_t i = 0; i + 1 < n; i += 2) {
        double a = x[reach[i]] - x[i], b = x[reach[i + 1]] - x[i + 1];
        even = a < even ? a : even;
        odd = b < odd ? b : odd;
    }
    return even < odd ? even : odd;
}

/* The largest distance below that fence. A row with none gives 0. */
static double last_below(const double *x, int32_t n, const int32_t *reach) {
    double even = 0, odd = 0;
    for (int32_t i = 0; i + 1 < n; i += 2) {
        double a = x[reach[i] - 1] - x[i], b = x[reach[i + 1] - 1] - x[i + 1];
        even = a > even ? a : even;
        odd = b > odd ? b : odd;
    }
    return even > odd ? even : odd;
}

/* The candidate of 0-based rank. They lie about evenly from `low` to `high`, so interpolation
 * usually finds a node's worth that holds it. */
static double pick(const fqn_workspace *work, int64_t count, int64_t rank, double low,
                   double high) {
    double *values = work->candidates;
    while (count > FQN_NODE) {
        double margin = 2 + sqrt((double)count), slope = (high - low) / (double)count;
        low += ((double)rank + 0.5 - margin) * slope;
        high = low + 2 * margin * slope;
        double *kept = values + count;
        int64_t passed = 0, held = 0;
        for (int64_t top = 0; top < count; top += WORD) {
            uint64_t inside = 0;
            for (int64_t i = (top + WORD < count ? top + WORD : count) - 1; i >= top; i--) {
                inside = 2 * inside + ((values[i] >= low) & (values[i] < high));
                passed += values[i] < low;
            }
            for (; inside; inside &= inside - 1)
                kept[held++] = values[top + __builtin_ctzll(inside)];
        }
        /* Shrinking by a quarter a round keeps all rounds within the scratch. */
        if (rank < passed || rank >= passed + held || 4 * held > 3 * count)
            return fqn_nth(values, count, rank);
        values = kept;
        count = held;
        rank -= passed;
    }
    double node[FQN_NODE];
    for (int i = 0; i < FQN_NODE; i++)
        node[i] = i < count ? values[i] : INFINITY;
    return work->loops->node_nth(node, (int32_t)rank);
}

/* Lists the distances between a counted fence and a limit near it, without a count at the limit.
 * Each round takes one distance from every row that has one left, so most rows are read once.
 * `step` is 1 for a limit above the fence, and -1 for a positive one below it. Returns how many
 * there are, or -1 if more than 2n. */
static inline int64_t gather(const fqn_workspace *work, const double *x, int32_t n,
                             const int32_t *reach, double limit, const int step) {
    const bool upward = step > 0;
    int64_t count = 0;
    for (int32_t top = 0; top < n; top += WORD) {
        int32_t height = n - top < WORD ? n - top : WORD;
        int32_t column = upward ? 0 : -1; /* from a row's reach */
        uint64_t below = work->loops->mark(x, reach, top, height, column, limit);
        uint64_t rows = upward ? below : below ^ (UINT64_MAX >> (WORD - height));
        for (; rows; column += step) {
            for (uint64_t left = rows; left; left &= left - 1) {
                int64_t i = top + __builtin_ctzll(left);
                const double *next = x + reach[i] + column;
                work->candidates[count++] = next[0] - x[i];
                rows ^= (uint64_t)((next[step] - x[i] < limit) != upward) << (i - top);
            }
            if (count > 2 * (int64_t)n)
                return -1;
        }
    }
    return count;
}

/* Finds `stat` from one fence that is near it, if the slope tells well enough how near. */
static bool finish_near(const fqn_workspace *work, const double *x, int32_t n, fqn_fence fence,
                        const int32_t *reach, double slope, fqn_bracket *found) {
    const int64_t k = fqn_qn_rank(n);
    double missing = (double)(k - fence.below) - 0.5;
    double limit = fence.at + (1.5 * missing + copysign(NEAR_MARGIN, missing)) * slope;
    if (fabs(missing) > n / 2 || !(limit > 0 && (limit - fence.at) * missing > 0))
        return false;
    int64_t count =
        missing > 0 ? gather(work, x, n, reach, limit, 1) : gather(work, x, n, reach, limit, -1);
    if ((double)count < fabs(missing))
        return false;
    fqn_fence low = missing > 0 ? fence : (fqn_fence){limit, fence.below - count};
    fqn_fence high = missing > 0 ? (fqn_fence){limit, fence.below + count} : fence;
    *found = (fqn_bracket){pick(work, count, k - low.below - 1, low.at, high.at), low, high};
    return true;
}

bool fqn_warm_select(fqn_workspace *work, const double *x, int32_t n, fqn_hint hint,
                     fqn_bracket *found) {
    const int64_t k = fqn_qn_rank(n);
    fqn_fence low = {0, 0}, high = {INFINITY, INT64_MAX};
    int32_t *from = work->reach[0], *to = work->reach[1], *spare = work->reach[2];
    double guess = hint.guess, boldness = 1.25;

    for (int probes = 0; probes < MAX_PROBES; probes++) {
        /* Strictly inside the bracket, whatever the guess was: NaN too. */
        if (!(guess < high.at))
            guess = -fqn_next_up(-high.at);
        if (!(guess > low.at))
            guess = fqn_next_up(low.at);

        int32_t *reach = spare;
        fqn_fence probe = fqn_fence_at(work, x, n, guess, reach);
        /* A fence that moved and passed no distance suggests ties. Snapping it to the nearest real
         * distance keeps its count, and makes the next probe pass that distance at least. */
        hint.tied |= probe.below == low.below || probe.below == high.below;
        if (probe.below < k) {
            low = (fqn_fence){hint.tied ? first_above(x, n, reach) : guess, probe.below};
            spare = from;
            from = reach;
        } else {
            high =
                (fqn_fence){hint.tied ? fqn_next_up(last_below(x, n, reach)) : guess, probe.below};
            spare = to;
            to = reach;
        }
        if (low.at >= DBL_MAX) /* no fence fits above */
            return false;
        *found = (fqn_bracket){low.at, low, high};
        if (fqn_next_up(low.at) == high.at)
            return true;

        double missing = (double)(k - probe.below) - 0.5;
        double beyond = copysign(4 + n / 64.0, missing); /* aim past k, to close the other side */
        if (low.at == 0 || high.at == INFINITY) {
            if (probes == 0 && !hint.tied &&
                finish_near(work, x, n, probe, reach, hint.slope, found))
                return true;
            double start = probe.below < k ? low.at : high.at;
            guess = start + (missing + beyond) * boldness * hint.slope;
            guess = guess > start / 4 ? guess : start / 4;
            boldness *= 3;
            continue;
        }
        int64_t inside = high.below - low.below;
        if (inside <= 2 * (int64_t)n) {
            work->loops->collect(x, 0, n, from, to, work->candidates);
            found->stat = pick(work, inside, k - low.below - 1, low.at, high.at);
            return true;
        }
        double share = ((double)(k - low.below) + beyond + missing / 8) / (double)inside;
        hint.tied |= probes >= 3; /* on smooth data interpolation is done by now */
        guess = low.at + (high.at - low.at) * share;
    }
    return false;
}
