#include "tracker.h"

#include <float.h>

enum {
    PIN_DEMAND = 2,  /* times n: worth a second fence */
    BAND_DEMAND = 8, /* times n: worth filling a band */
    MAX_DEMAND = 16, /* times n: how long a band outlives its use */
    BAND_PAYBACK = 4 /* answers that pay for a fill */
};

static bool sits_out(struct fqn_backoff *backoff) {
    bool waiting = backoff->wait > 0;
    backoff->wait -= waiting;
    return waiting;
}

static void record(struct fqn_backoff *backoff, bool success) {
    backoff->last = success ? backoff->last / 2 : (uint8_t)(2 * backoff->last + 1);
    backoff->wait = success ? 0 : backoff->last;
}

void fqn_tracker_release(fqn_tracker *tracker, fqn_workspace *work) {
    fqn_band_free(work, tracker->band);
    tracker->band = NULL;
    tracker->high = (fqn_fence){0, 0};
}

void fqn_tracker_slide_both(fqn_tracker *tracker, fqn_workspace *work, const double *x, int32_t n,
                            const double values[2], fqn_place places[2]) {
    double apart = fabs(values[1] - values[0]);
    work->loops->locate[2](x, n, values, (double[]){tracker->low.at, tracker->high.at}, places);
    tracker->low.below += fqn_pairs_gained(places, 0, apart < tracker->low.at);
    tracker->high.below += fqn_pairs_gained(places, 1, apart < tracker->high.at);
    if (tracker->band && !fqn_band_slide(tracker->band, work, x, n, values, places)) {
        record(&tracker->band_backoff, false);
        fqn_tracker_release(tracker, work);
    }
}

/* Extrapolates from the fence that is nearest to k. */
static fqn_hint hint_of(const fqn_tracker *tracker, int64_t k) {
    fqn_fence from = tracker->high.at > 0 && tracker->high.below < k ? tracker->high : tracker->low;
    bool was_pinned = tracker->high.at > 0 && !tracker->band;
    double guess = from.at + ((double)(k - from.below) - 0.5) * tracker->slope;
    return (fqn_hint){was_pinned ? from.at : guess, tracker->slope, tracker->tied};
}

/* The bracket's fences are 0 if the paper's selection had to find `stat`. */
static fqn_bracket select_stat(fqn_tracker *tracker, fqn_workspace *work, const double *x,
                               int32_t n) {
    int64_t k = fqn_qn_rank(n);
    if (tracker->slope > 0 && !sits_out(&tracker->warm_backoff)) {
        fqn_bracket found;
        bool success = fqn_warm_select(work, x, n, hint_of(tracker, k), &found);
        record(&tracker->warm_backoff, success);
        if (success)
            return found;
    }
    double stat = fqn_paper_stat(work, x, n);
    tracker->slope = stat / (double)k;
    return (fqn_bracket){.stat = stat};
}

static void learn_slope(fqn_tracker *tracker, fqn_fence low, fqn_fence high) {
    if (high.below > low.below)
        tracker->slope = (high.at - low.at) / (double)(high.below - low.below);
}

/* A fence `ranks` below `stat`, as far as the slope can tell. Positive if `stat` is. */
static double under(const fqn_tracker *tracker, double stat, double ranks) {
    double at = stat - ranks * tracker->slope, lowest = stat - stat / 2;
    return at > lowest ? at : lowest;
}

/* Counts the copies of `stat`, and pins the fences around them if they are enough to last. */
static bool pin(fqn_tracker *tracker, fqn_workspace *work, const double *x, int32_t n,
                fqn_bracket found) {
    double above = fqn_next_up(found.stat);
    if (found.low.at != found.stat)
        found.low = found.stat > 0 ? fqn_fence_at(work, x, n, found.stat, work->reach[0])
                                   : (fqn_fence){0, 0};
    if (found.high.at != above)
        found.high = fqn_fence_at(work, x, n, above, work->reach[0]);
    tracker->tied = found.stat == 0 || found.high.below - found.low.below > n / 2;
    if (tracker->tied) {
        fqn_tracker_release(tracker, work);
        tracker->low = found.low;
        tracker->high = found.high;
    }
    return tracker->tied;
}

static bool fill_band(fqn_tracker *tracker, fqn_workspace *work, const double *x, int32_t n,
                      double stat) {
    if (tracker->band)
        record(&tracker->band_backoff, tracker->served >= BAND_PAYBACK);
    if (sits_out(&tracker->band_backoff))
        return false;
    if (!tracker->band && !(tracker->band = fqn_band_new(work, n)))
        return false;
    double half = (double)fqn_band_width(n) / 2;
    int32_t *from = work->reach[0], *to = work->reach[1];
    fqn_fence low = fqn_fence_at(work, x, n, under(tracker, stat, half), from);
    fqn_fence high = fqn_fence_at(work, x, n, fqn_next_up(stat) + half * tracker->slope, to);
    learn_slope(tracker, low, high);
    if (!fqn_band_fill(tracker->band, work, x, n, low.at, high.at, from, to)) {
        record(&tracker->band_backoff, false);
        return false;
    }
    tracker->low = low;
    tracker->high = high;
    tracker->served = 0;
    return true;
}

/* Keeps the low fence near enough to `stat` to clear most readings, and far enough to last: a
 * reading moves its count by less than n. */
static void set_floor(fqn_tracker *tracker, fqn_workspace *work, const double *x, int32_t n,
                      double stat) {
    int64_t k = fqn_qn_rank(n), slack = k - tracker->low.below;
    int64_t margin = 3 * (int64_t)n < k / 8 ? 3 * (int64_t)n : k / 8 + 1;
    if (tracker->tied) { /* just under the copies, and under those that differ by a rounding */
        if (slack <= 0 || tracker->low.at < stat - stat / 64)
            tracker->low = fqn_fence_at(work, x, n, stat - stat / 128, work->reach[0]);
        return;
    }
    if (tracker->low.at == 0 || slack <= margin / 2 || slack > 2 * margin)
        tracker->low =
            fqn_fence_at(work, x, n, under(tracker, stat, (double)margin), work->reach[0]);
    learn_slope(tracker, tracker->low, (fqn_fence){stat, k});
}

/* Selects, then keeps whatever the demand for exact answers pays for. */
static double select_and_adapt(fqn_tracker *tracker, fqn_workspace *work, const double *x,
                               int32_t n) {
    fqn_bracket found = select_stat(tracker, work, x, n);
    double stat = found.stat;
    if (stat >= DBL_MAX) { /* no fence fits above it */
        fqn_tracker_release(tracker, work);
        tracker->low = (fqn_fence){0, 0};
        tracker->slope = 0;
        return stat;
    }
    bool by_paper = found.high.at == 0, closed = fqn_next_up(found.low.at) == found.high.at;
    tracker->tied = closed || (tracker->tied && by_paper);
    if (tracker->tied)
        tracker->slope = stat / (double)fqn_qn_rank(n);
    bool wants_pin = tracker->demand >= PIN_DEMAND * n && (closed || by_paper);
    if ((stat == 0 || wants_pin) && pin(tracker, work, x, n, found))
        return stat;
    if (tracker->demand >= BAND_DEMAND * n && fill_band(tracker, work, x, n, stat))
        return stat;
    fqn_tracker_release(tracker, work);
    set_floor(tracker, work, x, n, stat);
    return stat;
}

double fqn_tracker_stat(fqn_tracker *tracker, fqn_workspace *work, const double *x, int32_t n) {
    int64_t k = fqn_qn_rank(n);
    tracker->demand = tracker->demand < (MAX_DEMAND - 1) * n ? tracker->demand + n : MAX_DEMAND * n;
    if (!fqn_tracker_brackets(tracker, n))
        return select_and_adapt(tracker, work, x, n);
    if (!tracker->band)
        return tracker->low.at;
    tracker->served += tracker->served < BAND_PAYBACK;
    return fqn_band_nth(tracker->band, work, (int32_t)(k - tracker->low.below - 1));
}
