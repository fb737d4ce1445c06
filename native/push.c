/* Readings in, outliers out. */
#include "bank.h"

bool fqn_isa_available(fqn_isa isa) { return isa == FQN_PORTABLE; }

/* The number of values whose difference from x is below the fence. */
static int32_t reach(const fqn_window *window, double x, double fence) {
    const double *base = window->sorted;
    for (int32_t n = window->size + 1; n > 1; n -= n / 2)
        base += base[n / 2 - 1] - x < fence ? n / 2 : 0;
    return (int32_t)(base - window->sorted);
}

/* The other values nearer than the fence to x, which is in the window. */
static int32_t neighbours(const fqn_window *window, double x, double fence) {
    return reach(window, x, fence) - reach(window, x, fqn_next_up(-fence)) - 1;
}

static void slide(fqn_window *window, double leaving, double entering) {
    fqn_tracker *tracker = &window->tracker;
    double *sorted = window->sorted;
    if (tracker->fence > 0)
        tracker->below -= neighbours(window, leaving, tracker->fence);
    int32_t from = reach(window, leaving, 0), to = reach(window, entering, 0);
    if (to > from)
        memmove(sorted + from, sorted + from + 1, (size_t)(--to - from) * sizeof *sorted);
    else
        memmove(sorted + to + 1, sorted + to, (size_t)(from - to) * sizeof *sorted);
    sorted[to] = entering + 0.0;
    if (tracker->fence > 0)
        tracker->below += neighbours(window, entering, tracker->fence);
}

static bool enter(fqn_bank *bank, fqn_window *window, double value) {
    double *place = fqn_ring(window) + window->head;
    if (window->is_sorted)
        slide(window, *place, value);
    *place = value;
    window->head = window->head + 1 == window->size ? 0 : window->head + 1;
    window->count++;
    if (window->held < window->size) {
        if (++window->held < window->size)
            return false;
        bank->warming--;
    }
    if (!window->is_sorted)
        fqn_window_sort(window, bank->scratch.candidates);
    return true;
}

static double exact_stat(fqn_bank *bank, fqn_window *window) {
    const double *sorted = window->sorted;
    double stat = fqn_paper_stat(bank->isa, sorted, window->size, &bank->scratch);
    if (bank->method == FQN_FAST) {
        fqn_tracker tracker = {.fence = 0.93 * stat};
        for (int32_t i = 0, j = 0; tracker.fence > 0 && i < window->size; i++) {
            while (sorted[j] - sorted[i] < tracker.fence)
                j++;
            tracker.below += j - i - 1;
        }
        window->tracker = tracker;
    }
    return stat;
}

static double smallest_gap(const fqn_window *window, double tested) {
    int32_t skipped = reach(window, tested, 0);
    double smallest = 0, previous = window->sorted[skipped == 0];
    for (int32_t i = 0; i < window->size; i++) {
        if (i == skipped)
            continue;
        double gap = window->sorted[i] - previous;
        if (gap > 0 && (smallest == 0 || gap < smallest))
            smallest = gap;
        previous = window->sorted[i];
    }
    return smallest;
}

static bool step(fqn_bank *bank, int32_t slot, double value, fqn_stamp stamp, fqn_outlier *out) {
    fqn_window *window = bank->windows[slot];
    const fqn_rule *rule = &window->rule;
    int32_t delay = fqn_delay(rule);
    bool due = window->pending == delay;
    window->last_time = stamp.time;
    window->pending += !due;
    fqn_stamp tested = stamp;
    if (delay) {
        fqn_stamp *place = fqn_stamps(window) + window->stamp_head;
        if (due)
            tested = *place;
        *place = stamp;
        window->stamp_head = window->stamp_head + 1 == delay ? 0 : window->stamp_head + 1;
    }
    bool full = enter(bank, window, value);
    bank->counts[slot] = window->count;
    if (!full || !due)
        return false;
    double x = fqn_ring(window)[fqn_behind(window->head, delay + 1, window->size)];
    double median = window->sorted[rule->half_window], deviation = fabs(x - median);
    if (window->tracker.below < fqn_qn_rank(window->size) &&
        deviation <= rule->threshold * (window->factor * window->tracker.fence))
        return false;
    double stat = exact_stat(bank, window), qn = window->factor * stat;
    double scale = stat == 0 && rule->resolve_ties ? window->factor * smallest_gap(window, x) : qn;
    scale = scale >= rule->min_scale ? scale : rule->min_scale;
    if (!(deviation > rule->threshold * scale))
        return false;
    *out = (fqn_outlier){
        window->count - 1 - delay,           x,           median,        qn,         scale,
        scale > 0 ? deviation / scale : NAN, tested.time, tested.offset, tested.tag, slot};
    return true;
}

static bool all_finite(const double *values, size_t length) {
    for (size_t i = 0; i < length; i++)
        if (!isfinite(values[i]))
            return false;
    return true;
}

int64_t fqn_push(fqn_bank *bank, const fqn_batch *batch, fqn_outlier *outliers, int64_t *late) {
    for (size_t i = 0; i < batch->length; i++)
        if (!fqn_bank_window(bank, batch->slots[i]))
            return FQN_BAD_SLOT;
    if (!all_finite(batch->values, batch->length))
        return FQN_NOT_FINITE;
    int64_t found = *late = 0;
    for (size_t i = 0; i < batch->length; i++) {
        fqn_stamp stamp = {batch->times[i], batch->offsets[i], batch->tags[i]};
        *late += stamp.time < bank->windows[batch->slots[i]]->last_time;
        found += step(bank, batch->slots[i], batch->values[i], stamp, outliers + found);
    }
    return found;
}

int64_t fqn_push_series(fqn_bank *bank, int32_t slot, const double *values, const int64_t *offsets,
                        size_t length, fqn_outlier *outliers) {
    if (!fqn_bank_window(bank, slot))
        return FQN_BAD_SLOT;
    if (!all_finite(values, length))
        return FQN_NOT_FINITE;
    int64_t found = 0;
    for (size_t i = 0; i < length; i++)
        found += step(bank, slot, values[i], (fqn_stamp){.offset = offsets[i]}, outliers + found);
    return found;
}

int32_t fqn_roll(fqn_bank *bank, int32_t slot, const double *values, size_t length, double *medians,
                 double *qns) {
    fqn_window *window = fqn_bank_window(bank, slot);
    if (!window)
        return FQN_BAD_SLOT;
    if (!all_finite(values, length))
        return FQN_NOT_FINITE;
    for (size_t i = 0; i < length; i++) {
        bool full = enter(bank, window, values[i]);
        window->pending = 0;
        medians[i] = full ? window->sorted[window->rule.half_window] : NAN;
        qns[i] = full ? window->factor * exact_stat(bank, window) : NAN;
    }
    bank->counts[slot] = window->count;
    return 0;
}
