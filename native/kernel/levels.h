/* Levels: a window with few distinct values, as each value and the number of its copies.
 *
 *     sorted   1 1 1 1 2 2 2 5 5 9          values   1 2 5 9
 *                                           counts   4 3 2 1
 *
 * A reading then changes two counts, and moves nothing. The levels lie in the memory of the sorted
 * array that they stand for.
 */
#ifndef FQN_LEVELS_H
#define FQN_LEVELS_H

#include "gap.h"
#include "tracker.h"

typedef struct __attribute__((may_alias)) {
    double median;
    int32_t before, through; /* how many values are below the median, and not above it */
    int32_t length, room;
    double *values;    /* distinct and ascending, then FQN_PAD infinities */
    fqn_count *counts; /* never 0; 1 for each of the infinities */
} fqn_levels;

/* Turns a sorted array of n values into levels, in place, if they leave a quarter of their room
 * free. Returns whether it did. */
bool fqn_levels_pack(double *sorted, int32_t n, const fqn_workspace *work);

/* Writes the sorted, padded array that the levels stand for. It must not overlap them. */
void fqn_levels_unpack(const fqn_levels *levels, double *sorted);

/* The rare steps of fqn_levels_slide. */
void fqn_levels_drop_empty(fqn_levels *levels, fqn_gap *gap);
void fqn_levels_add(fqn_levels *levels, fqn_gap *gap, double value);
void fqn_levels_find_median(fqn_levels *levels, int32_t n);

/* Swaps one of the n values for another, and keeps the tracker's fences and the gap true. The
 * tracker must have no band. Returns false if that used up the room: then it must not be called
 * again. */
static inline bool fqn_levels_slide(fqn_levels *levels, int32_t n, fqn_tracker *tracker,
                                    fqn_gap *gap, const fqn_loops *loops, double leaving,
                                    double entering) {
    fqn_recount recount;
    loops->recount(levels->values, levels->counts, levels->length, leaving, entering,
                   tracker->low.at, tracker->high.at, &recount);
    fqn_tracker_shift(tracker, n, recount.below_low, recount.below_high);
    if (recount.emptied)
        fqn_levels_drop_empty(levels, gap);
    if (!recount.entered)
        fqn_levels_add(levels, gap, entering);

    levels->before += (entering < levels->median) - (leaving < levels->median);
    levels->through += (entering <= levels->median) - (leaving <= levels->median);
    if (levels->before > n / 2 || levels->through <= n / 2)
        fqn_levels_find_median(levels, n);
    return levels->length < levels->room;
}

/* As fqn_gap_without, of the values that the levels stand for. */
double fqn_levels_gap_without(const fqn_levels *levels, fqn_gap *gap, const fqn_loops *loops,
                              double tested);

#endif
