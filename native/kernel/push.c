/* Readings in, verdicts out. */
#include "chains.h"
#include "monitor.h"
#include "prefetch.h"
#include "words.h"

#define INLINE static inline __attribute__((always_inline))

/* Swaps one value of the sorted array for another. */
INLINE void slide(fqn_bank *bank, fqn_window *window, double leaving, double entering) {
    double *sorted = window->sorted;
    const double values[2] = {leaving, entering};
    fqn_place places[2];
    fqn_tracker_slide(&window->tracker, &bank->work, sorted, window->size, values, places);

    int32_t from = places[0].rank, upward = places[1].rank > from, to = places[1].rank - upward;
    bool keeps_gap = fqn_gap_is_known(&window->gap);
    if (keeps_gap)
        fqn_gap_leave(&window->gap, sorted, from);
    int32_t first = from < to ? from : to, last = from < to ? to : from;
    const fqn_loops *loops = bank->work.loops;
    if (window->size <= FQN_SHORT * loops->lanes && last - first >= loops->lanes)
        loops->shift(sorted, from, to);
    else
        memmove(sorted + first + !upward, sorted + first + upward,
                (size_t)(last - first) * sizeof *sorted);
    sorted[to] = entering + 0.0; /* turns -0 into +0 */
    if (keeps_gap)
        fqn_gap_enter(&window->gap, sorted, to);
}

/* Adds a value, and returns whether the window is full. Until then it only appends.
 *
 * A window leaves its levels as soon as it must, but tries them only once a lap of its ring. So no
 * input can make the changes of form cost more than O(1) a reading. */
INLINE bool enter(fqn_bank *bank, fqn_window *window, double value) {
    double *place = fqn_ring(window) + window->head;
    double leaving = window->form == FQN_UNSORTED ? 0 : *place;
    *place = value;
    window->head = window->head + 1 == window->size ? 0 : window->head + 1;
    window->count++;
    if (window->form == FQN_LEVELS) {
        if (!fqn_levels_slide(fqn_levels_of(window), window->size, &window->tracker, &window->gap,
                              bank->work.loops, leaving, value))
            fqn_window_leave_levels(window, &bank->work);
        return true;
    }
    if (window->form == FQN_SORTED) {
        if (value != leaving)
            slide(bank, window, leaving, value);
    } else {
        if (window->held < window->size) {
            if (++window->held < window->size)
                return false;
            bank->warming--;
        }
        fqn_window_sort(window, bank->work.candidates);
    }
    if (window->head == 0 && bank->method == FQN_FAST)
        fqn_window_try_levels(window, &bank->work);
    return true;
}

/* Field by field, so that a stamp stays in registers: a packed struct is copied through memory. */
INLINE void copy_stamp(fqn_stamp *to, const fqn_stamp *from) {
    to->time = from->time;
    to->offset = from->offset;
    to->tag = from->tag;
}

/* Queues a reading's stamp. Returns whether a verdict is due, and then `stamp` is its reading's. */
INLINE bool queue(fqn_window *window, fqn_stamp *stamp) {
    int32_t delay = fqn_delay(&window->rule);
    window->last_time = stamp->time;
    if (delay == 0)
        return true;
    fqn_stamp *place = fqn_stamps(window) + window->stamp_head, newest = *stamp;
    bool due = window->pending == delay;
    if (due)
        copy_stamp(stamp, place);
    else
        window->pending++;
    copy_stamp(place, &newest);
    window->stamp_head = window->stamp_head + 1 == delay ? 0 : window->stamp_head + 1;
    return due;
}

/* Selections work on the sorted array, and so does the band that one may end with. */
static double select_among_levels(fqn_bank *bank, fqn_window *window) {
    const double *sorted = fqn_window_ascending(window, &bank->work);
    double stat = fqn_tracker_stat(&window->tracker, &bank->work, sorted, window->size);
    if (window->tracker.band)
        fqn_window_leave_levels(window, &bank->work);
    return stat;
}

INLINE double exact_stat(fqn_bank *bank, fqn_window *window) {
    if (bank->method == FQN_PAPER)
        return fqn_paper_stat(&bank->work, window->sorted, window->size);
    if (window->form == FQN_LEVELS && !fqn_tracker_brackets(&window->tracker, window->size))
        return select_among_levels(bank, window);
    return fqn_tracker_stat(&window->tracker, &bank->work, window->sorted, window->size);
}

INLINE double scale_of(const fqn_window *window, double stat) {
    double qn = window->factor * stat;
    return qn > window->rule.min_scale ? qn : window->rule.min_scale;
}

INLINE double gap_without(const fqn_bank *bank, fqn_window *window, double value) {
    const fqn_loops *loops = bank->work.loops;
    return window->form == FQN_LEVELS
               ? fqn_levels_gap_without(fqn_levels_of(window), &window->gap, loops, value)
               : fqn_gap_without(&window->gap, loops, window->sorted, window->size, value);
}

/* `stat` after the tie rule. */
INLINE double spread_of(fqn_bank *bank, fqn_window *window, double stat, double value) {
    if (stat > 0)
        window->gap = (fqn_gap){0, 0};
    else if (window->rule.resolve_ties)
        return gap_without(bank, window, value);
    return stat;
}

/* What no reading's spread is below. The gap is known only under the tie rule. No positive `stat`
 * is below it, and with three levels some gap outlasts the tested value. */
INLINE double least_spread(const fqn_window *window) {
    double least = fqn_tracker_floor(&window->tracker, window->size);
    if (window->form != FQN_LEVELS || fqn_levels_of(window)->length < 3)
        return least;
    double gap = window->gap.high - window->gap.low;
    return gap > least ? gap : least;
}

double fqn_bank_qn(fqn_bank *bank, fqn_window *window) {
    return window->factor * exact_stat(bank, window);
}

double fqn_bank_scale(fqn_bank *bank, fqn_window *window, double value) {
    double stat = exact_stat(bank, window);
    return scale_of(window,
                    value == fqn_median(window) ? stat : spread_of(bank, window, stat, value));
}

/* Applies the rule to a full window. Returns whether the reading is to be reported, and then fills
 * in all but its stamp and slot. */
INLINE bool judge(fqn_bank *bank, fqn_window *window, bool with_inliers, fqn_judged *judged) {
    const fqn_rule *rule = &window->rule;
    double value = *fqn_tested_place(window), median = fqn_median(window);
    double deviation = fabs(value - median);
    /* Rounded multiplication is monotone, so what a lower bound of `stat` clears, `stat` clears. */
    double at_least = least_spread(window);
    bool may_clear = bank->method == FQN_FAST && !with_inliers;
    if (may_clear && deviation <= rule->threshold * scale_of(window, at_least))
        return false;

    double stat = exact_stat(bank, window);
    double scale = scale_of(window, spread_of(bank, window, stat, value));
    bool outlier = deviation > rule->threshold * scale;
    if (!outlier && !with_inliers)
        return false;
    judged->index = window->count - 1 - fqn_delay(rule);
    judged->value = value;
    judged->median = median;
    judged->qn = window->factor * stat;
    judged->scale = scale;
    judged->score = scale > 0 ? deviation / scale : NAN;
    judged->outlier = outlier;
    return true;
}

INLINE bool step(fqn_bank *bank, int32_t slot, double value, fqn_stamp stamp, bool with_inliers,
                 fqn_judged *judged) {
    fqn_window *window = bank->windows[slot];
    bool due = queue(window, &stamp), full = enter(bank, window, value);
    bank->counts[slot] = window->count;
    if (!due || !full || !judge(bank, window, with_inliers, judged))
        return false;
    judged->time = stamp.time;
    judged->offset = stamp.offset;
    judged->tag = stamp.tag;
    judged->slot = slot;
    return true;
}

static bool all_finite(const double *values, size_t length) {
    return fqn_all_finite(values, length * sizeof *values);
}

INLINE bool push_row(fqn_bank *bank, const fqn_batch *batch, size_t row, fqn_judged *judged,
                     int64_t *late) {
    fqn_stamp stamp = {batch->times[row], batch->offsets[row], batch->tags[row]};
    *late += stamp.time < bank->windows[batch->slots[row]]->last_time;
    return step(bank, batch->slots[row], batch->values[row], stamp, batch->with_inliers, judged);
}

/* This and push_by_slot push the rows from `start` up to `end`, and return how many they
 * reported. `judged` has room for one a row. */
static int64_t push_in_order(fqn_bank *bank, const fqn_batch *batch, size_t start, size_t end,
                             fqn_judged *judged, int64_t *late) {
    int64_t found = 0;
    for (size_t row = start; row < end; row++) {
        fqn_prefetch_ahead(bank, batch->slots, row, batch->length);
        found += push_row(bank, batch, row, judged + found, late);
    }
    return found;
}

/* Takes each window's readings one after another, so that it comes into cache once. Windows know
 * nothing of each other, so only the verdicts have to be put back in order. */
static int64_t push_by_slot(fqn_bank *bank, const fqn_batch *batch, size_t start, size_t end,
                            fqn_judged *judged, int64_t *late) {
    fqn_prefetch_stamps(batch, start, end);
    fqn_chains chains;
    fqn_chain(&chains, batch->slots + start, end - start, bank->slot_limit);
    uint64_t reported[FQN_CHAIN_ROWS / 64] = {0};
    for (int32_t i = 0; i < chains.count; i++) {
        if (i + 2 < chains.count)
            fqn_prefetch_header(bank->windows[chains.slots[i + 2]]);
        if (i + 1 < chains.count) {
            fqn_prefetch_rings(bank->windows[chains.slots[i + 1]]);
            fqn_prefetch_sorted(bank->windows[chains.slots[i + 1]]);
        }
        for (size_t at = chains.first[chains.slots[i]]; at != FQN_CHAIN_END; at = chains.next[at])
            if (push_row(bank, batch, start + at, judged + at, late))
                reported[at / 64] |= UINT64_C(1) << at % 64;
    }
    int64_t found = 0;
    for (size_t word = 0; word * 64 < end - start; word++)
        for (uint64_t left = reported[word]; left; left &= left - 1)
            judged[found++] = judged[word * 64 + (size_t)__builtin_ctzll(left)];
    return found;
}

int64_t fqn_push(fqn_bank *bank, const fqn_batch *batch, fqn_judged *judged, int64_t *late) {
    for (size_t i = 0; i < batch->length; i++)
        if (!fqn_bank_window(bank, batch->slots[i]))
            return FQN_BAD_SLOT;
    if (!all_finite(batch->values, batch->length))
        return FQN_NOT_FINITE;

    int64_t found = 0;
    *late = 0;
    for (size_t start = 0, end; start < batch->length; start = end) {
        end = batch->length - start < FQN_CHAIN_ROWS ? batch->length : start + FQN_CHAIN_ROWS;
        found += fqn_chains_pay(end - start, bank->slot_limit)
                     ? push_by_slot(bank, batch, start, end, judged + found, late)
                     : push_in_order(bank, batch, start, end, judged + found, late);
    }
    return found;
}

/* All that could fail, before anything changes. A clock that has never ticked is no change. */
static int32_t prepare(fqn_bank *bank, const fqn_batch *batch) {
    for (size_t i = 0; i < batch->length; i++) {
        if (batch->slots[i] >= 0 && !fqn_bank_window(bank, batch->slots[i]))
            return FQN_BAD_SLOT;
        bool same = i > 0 && fqn_source_of(batch->tags[i]) == fqn_source_of(batch->tags[i - 1]);
        if (!same && !fqn_find_source(bank, fqn_source_of(batch->tags[i])))
            return FQN_NO_MEMORY;
    }
    return all_finite(batch->values, batch->length) ? 0 : FQN_NOT_FINITE;
}

int32_t fqn_push_monitored(fqn_bank *bank, const fqn_batch *batch, fqn_progress *progress) {
    int32_t error = progress->done == 0 ? prepare(bank, batch) : 0;
    fqn_source *source = NULL;
    for (size_t i = progress->done; !error && i < batch->length; progress->done = ++i) {
        fqn_prefetch_ahead(bank, batch->slots, i, batch->length);
        fqn_stamp stamp = {batch->times[i], batch->offsets[i], batch->tags[i]};
        if (!source || source->clock.source != fqn_source_of(stamp.tag))
            source = fqn_find_source(bank, fqn_source_of(stamp.tag));
        if (!fqn_pass_time(bank, source, stamp, progress))
            break;
        int32_t slot = batch->slots[i];
        if (slot < 0)
            continue;
        const fqn_window *window = bank->windows[slot];
        progress->late += stamp.time < window->last_time;
        if (window->monitor)
            fqn_monitor_hear(bank, slot, source, stamp, progress);
        fqn_judged *judged = progress->judged + progress->judged_count;
        progress->judged_count +=
            step(bank, slot, batch->values[i], stamp, batch->with_inliers, judged);
        fqn_prefetch_next_monitor(bank, batch->slots, i, batch->length);
        if (window->monitor)
            fqn_monitor_judge(bank, slot, batch->values[i], progress);
    }
    return error;
}

int64_t fqn_push_series(fqn_bank *bank, int32_t slot, const double *values, const int64_t *offsets,
                        size_t length, fqn_judged *outliers) {
    if (!fqn_bank_window(bank, slot))
        return FQN_BAD_SLOT;
    if (!all_finite(values, length))
        return FQN_NOT_FINITE;
    int64_t found = 0;
    for (size_t i = 0; i < length; i++)
        found +=
            step(bank, slot, values[i], (fqn_stamp){.offset = offsets[i]}, false, outliers + found);
    return found;
}

int32_t fqn_roll(fqn_bank *bank, int32_t slot, const double *values, size_t length, double *medians,
                 double *qns) {
    fqn_window *window = fqn_bank_window(bank, slot);
    if (!window)
        return FQN_BAD_SLOT;
    if (!all_finite(values, length))
        return FQN_NOT_FINITE;
    window->pending = 0; /* passed over */
    for (size_t i = 0; i < length; i++) {
        bool full = enter(bank, window, values[i]);
        medians[i] = full ? fqn_median(window) : NAN;
        qns[i] = full ? window->factor * exact_stat(bank, window) : NAN;
    }
    bank->counts[slot] = window->count;
    return 0;
}
