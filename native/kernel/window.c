#include "window.h"

#include <math.h>
#include <stdlib.h>

#include "order.h"
#include "qn.h"

bool fqn_rule_is_valid(const fqn_rule *rule) {
    return rule->half_window >= 1 && rule->half_window <= FQN_MAX_HALF_WINDOW &&
           isfinite(rule->threshold) && rule->threshold > 0 && isfinite(rule->min_scale) &&
           rule->min_scale >= 0;
}

size_t fqn_window_bytes(const fqn_rule *rule) {
    size_t size = 2 * (size_t)rule->half_window + 1;
    return sizeof(fqn_window) + (2 * size + FQN_PAD) * sizeof(double) +
           (size_t)fqn_delay(rule) * sizeof(fqn_stamp);
}

fqn_window *fqn_window_new(const fqn_rule *rule) {
    fqn_window *window = malloc(fqn_window_bytes(rule));
    if (!window)
        return NULL;
    int32_t size = 2 * rule->half_window + 1;
    *window = (fqn_window){
        .rule = *rule, .last_time = INT64_MIN, .size = size, .factor = fqn_qn_factor(size)};
    return window;
}

void fqn_window_filled(fqn_window *window, int32_t held, int32_t pending) {
    window->held = held;
    window->head = held == window->size ? 0 : held;
    window->pending = pending;
    window->stamp_head = pending == fqn_delay(&window->rule) ? 0 : pending;
}

static int32_t smaller(int32_t a, int32_t b) { return a < b ? a : b; }

/* The pending readings that will be judged: those with w readings before them in the ring. */
static int32_t reachable(const fqn_window *window) {
    int32_t past_the_start = window->held - window->rule.half_window;
    return past_the_start > 0 ? smaller(window->pending, past_the_start) : 0;
}

int32_t fqn_window_inherit(fqn_window *window, const fqn_window *old) {
    int32_t held = smaller(old->held, window->size);
    int32_t pending = smaller(old->pending, fqn_delay(&window->rule));
    for (int32_t i = 0; i < held; i++)
        fqn_ring(window)[i] = fqn_ring(old)[fqn_behind(old->head, held - i, old->size)];
    for (int32_t i = 0; i < pending; i++)
        fqn_stamps(window)[i] =
            fqn_stamps(old)[fqn_behind(old->stamp_head, pending - i, fqn_delay(&old->rule))];
    window->count = old->count;
    window->last_time = old->last_time;
    fqn_window_filled(window, held, pending);
    int32_t lost = reachable(old) - reachable(window);
    return lost > 0 ? lost : 0;
}

void fqn_window_sort(fqn_window *window, double *spare) {
    const double *ring = fqn_ring(window);
    for (int32_t i = 0; i < window->size; i++)
        window->sorted[i] = ring[i] + 0.0; /* turns -0 into +0 */
    fqn_sort(window->sorted, window->size, spare);
    fqn_pad(window->sorted, window->size);
    window->form = FQN_SORTED;
}

const double *fqn_window_ascending(const fqn_window *window, const fqn_workspace *work) {
    if (window->form != FQN_LEVELS)
        return window->sorted;
    fqn_levels_unpack(fqn_levels_of(window), work->unpacked);
    return work->unpacked;
}

void fqn_window_try_levels(fqn_window *window, const fqn_workspace *work) {
    if (!window->tracker.band && fqn_levels_pack(window->sorted, window->size, work))
        window->form = FQN_LEVELS;
}

void fqn_window_leave_levels(fqn_window *window, const fqn_workspace *work) {
    memcpy(window->sorted, fqn_window_ascending(window, work),
           ((size_t)window->size + FQN_PAD) * sizeof(double));
    window->form = FQN_SORTED;
}
