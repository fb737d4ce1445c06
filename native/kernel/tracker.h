/* The fast path: what a window remembers about its distances, and how it chooses what to keep.
 *
 * A tracker keeps up to two fences, each with the exact count of the distances below it.
 *
 *     low only     while low.below < k, stat >= low.at: enough to clear most readings
 *     pinned       high is the next value above low: while k lies between the counts, stat = low.at
 *     band         the distances between low and high are kept: while k lies between the counts,
 *                  stat is one of them
 *
 * Only the counts decide an answer. The other fields steer the work.
 */
#ifndef FQN_TRACKER_H
#define FQN_TRACKER_H

#include "band.h"
#include "warm.h"

typedef struct {
    fqn_fence low, high; /* `at` is 0 for a fence that is not kept */
    fqn_band *band;
    double slope;    /* as in fqn_hint; 0 before the first selection */
    int32_t demand;  /* rises with each exact answer and falls with each reading */
    uint16_t served; /* answers from the band since it was filled */
    bool tied;       /* as in fqn_hint */
    /* After a failure, warm selection and the band each sit out some selections: twice as many
     * each time, so input that defeats them costs little more than the paper's path. */
    struct fqn_backoff {
        uint8_t wait, last;
    } warm_backoff, band_backoff;
} fqn_tracker;

/* A value that `stat` is certainly not below. */
static inline double fqn_tracker_floor(const fqn_tracker *tracker, int32_t n) {
    return tracker->low.below < fqn_qn_rank(n) ? tracker->low.at : 0;
}

/* Whether `stat` lies between the fences, so that the pin or the band has it. */
static inline bool fqn_tracker_brackets(const fqn_tracker *tracker, int32_t n) {
    return tracker->low.below < fqn_qn_rank(n) && fqn_qn_rank(n) <= tracker->high.below;
}

/* Demand is in units of time: a selection adds n, and each reading takes off what keeping a band
 * costs. So demand builds up where a band is the cheaper of the two. */
static inline void fqn_tracker_age(fqn_tracker *tracker, int32_t n) {
    int32_t upkeep = 24 + (n < 4096 ? n : 4096) / 32;
    tracker->demand = tracker->demand > upkeep ? tracker->demand - upkeep : 0;
}

/* Accounts for a reading whose effect on each fence's count is known. Not with a band. */
static inline void fqn_tracker_shift(fqn_tracker *tracker, int32_t n, int64_t below_low,
                                     int64_t below_high) {
    fqn_tracker_age(tracker, n);
    tracker->low.below += below_low;
    tracker->high.below += below_high;
}

/* Gives up the band and the high fence. */
void fqn_tracker_release(fqn_tracker *tracker, fqn_workspace *work);

/* The pairs that the entering value makes within a fence, less those that the leaving one made.
 * Both spans were found with the leaving value still there, and it pairs with neither. */
static inline int64_t fqn_pairs_gained(const fqn_place places[2], int which, bool near_each_other) {
    fqn_span out = places[0].near[which], in = places[1].near[which];
    return (in.end - in.start - near_each_other) - (out.end - out.start - 1);
}

/* The part of fqn_tracker_slide for two fences. */
void fqn_tracker_slide_both(fqn_tracker *tracker, fqn_workspace *work, const double *x, int32_t n,
                            const double values[2], fqn_place places[2]);

/* Accounts for values[0] leaving `x` and values[1] entering, and places both. Call it before `x`
 * changes. */
static inline void fqn_tracker_slide(fqn_tracker *tracker, fqn_workspace *work, const double *x,
                                     int32_t n, const double values[2], fqn_place places[2]) {
    fqn_tracker_age(tracker, n);
    if (tracker->band && tracker->demand == 0)
        fqn_tracker_release(tracker, work);
    if (tracker->high.at > 0 && tracker->low.at > 0) {
        fqn_tracker_slide_both(tracker, work, x, n, values, places);
        return;
    }
    /* A tracker that is pinned at 0 has only its high fence. */
    fqn_fence *fence = tracker->high.at > 0 ? &tracker->high : &tracker->low;
    if (fence->at > 0) {
        work->loops->locate[1](x, n, values, &fence->at, places);
        fence->below += fqn_pairs_gained(places, 0, fabs(values[1] - values[0]) < fence->at);
    } else
        work->loops->locate[0](x, n, values, NULL, places);
}

/* The exact `stat`, in O(n) at worst. Does not read `x` if the tracker brackets it. */
double fqn_tracker_stat(fqn_tracker *tracker, fqn_workspace *work, const double *x, int32_t n);

#endif
