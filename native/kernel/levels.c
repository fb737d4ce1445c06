#include "levels.h"

enum {
    /* The doubles that are no level: the header, the way to a cache line, and one padding. The
     * sorted array's own padding makes room for the other. */
    OVERHEAD = (sizeof(fqn_levels) + FQN_CACHE_LINE) / sizeof(double) + FQN_PAD,
    MOST_VECTORS = 24
};

/* As many levels as fit, and as one pass recounts sooner than n sorted values are searched and
 * moved. Whole cache lines of them, so 0 for a small window. */
static int32_t room_for(int32_t n, const fqn_loops *loops) {
    int32_t vectors = 7 + n / 128 < MOST_VECTORS ? 7 + n / 128 : MOST_VECTORS;
    int32_t quick = vectors * loops->lanes, fitting = n > OVERHEAD ? (n - OVERHEAD) / 2 : 0;
    return (quick < fitting ? quick : fitting) / FQN_PAD * FQN_PAD;
}

static void pad(fqn_levels *levels) {
    fqn_pad(levels->values, levels->length);
    for (int i = 0; i < FQN_PAD; i++)
        levels->counts[levels->length + i] = 1;
}

bool fqn_levels_pack(double *sorted, int32_t n, const fqn_workspace *work) {
    int32_t room = room_for(n, work->loops), most = room - room / 4, length = 0;
    double *values = work->candidates;
    int32_t *ends = work->reach[0];
    for (int32_t i = 0; i < n; i++) {
        if (sorted[i] == sorted[i + 1])
            continue;
        if (length == most)
            return false;
        values[length] = sorted[i];
        ends[length++] = i + 1;
    }

    fqn_levels *levels = (fqn_levels *)sorted;
    char *end = (char *)(levels + 1);
    double *start = (double *)(end + -(uintptr_t)end % FQN_CACHE_LINE);
    *levels = (fqn_levels){.length = length,
                           .room = room,
                           .values = start,
                           .counts = (fqn_count *)(start + room + FQN_PAD)};
    for (int32_t i = 0; i < length; i++) {
        levels->values[i] = values[i];
        levels->counts[i] = ends[i] - (i > 0 ? ends[i - 1] : 0);
    }
    pad(levels);
    fqn_levels_find_median(levels, n);
    return true;
}

/* Writes FQN_PAD copies at a time, however few belong; the next level overwrites the rest. */
void fqn_levels_unpack(const fqn_levels *levels, double *sorted) {
    for (int32_t i = 0; i < levels->length; i++) {
        double value = levels->values[i], *end = sorted + levels->counts[i];
        for (; sorted < end; sorted += FQN_PAD)
            for (int copy = 0; copy < FQN_PAD; copy++)
                sorted[copy] = value;
        sorted = end;
    }
    fqn_pad(sorted, 0);
}

/* The place of the first level that is not below a value. */
static int32_t place_of(const fqn_levels *levels, double value) {
    int32_t at = 0;
    while (levels->values[at] < value)
        at++;
    return at;
}

/* Moves the levels from one place on, and their padding, to another. */
static void move_tail(fqn_levels *levels, int32_t from, int32_t to) {
    size_t moved = (size_t)(levels->length + FQN_PAD - from);
    memmove(levels->values + to, levels->values + from, moved * sizeof *levels->values);
    memmove(levels->counts + to, levels->counts + from, moved * sizeof *levels->counts);
    levels->length += to - from;
}

void fqn_levels_drop_empty(fqn_levels *levels, fqn_gap *gap) {
    int32_t at = 0;
    while (levels->counts[at] > 0)
        at++;
    fqn_gap_leave(gap, levels->values, at);
    move_tail(levels, at + 1, at);
}

void fqn_levels_add(fqn_levels *levels, fqn_gap *gap, double value) {
    int32_t at = place_of(levels, value);
    move_tail(levels, at, at + 1);
    levels->values[at] = value + 0.0; /* turns -0 into +0 */
    levels->counts[at] = 1;
    if (fqn_gap_is_known(gap))
        fqn_gap_enter(gap, levels->values, at);
}

void fqn_levels_find_median(fqn_levels *levels, int32_t n) {
    int64_t before = 0, at = 0;
    while (before + levels->counts[at] <= n / 2)
        before += levels->counts[at++];
    levels->median = levels->values[at];
    levels->before = (int32_t)before;
    levels->through = (int32_t)(before + levels->counts[at]);
}

double fqn_levels_gap_without(const fqn_levels *levels, fqn_gap *gap, const fqn_loops *loops,
                              double tested) {
    double narrowest = fqn_gap_width(gap, loops, levels->values, levels->length);
    if (!fqn_gap_ends_at(gap, tested) || levels->counts[place_of(levels, tested)] > 1)
        return narrowest;
    return fqn_gap_without(gap, loops, levels->values, levels->length, tested);
}
