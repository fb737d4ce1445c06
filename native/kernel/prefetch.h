/* Asks for a window's memory before a batch comes to it. */
#ifndef FQN_PREFETCH_H
#define FQN_PREFETCH_H

#include "monitor.h"

/* Left to itself, a compiler drops the call to a function that only prefetches. */
#define FQN_PREFETCHER static inline __attribute__((always_inline)) void

enum { FQN_GROUP = 32, FQN_LARGEST_PREFETCH = 4096 };

FQN_PREFETCHER fqn_prefetch(const void *start, size_t bytes) {
    for (size_t at = 0; at < bytes; at += FQN_CACHE_LINE)
        __builtin_prefetch((const char *)start + at);
    __builtin_prefetch((const char *)start + bytes - 1);
}

FQN_PREFETCHER fqn_prefetch_header(const fqn_window *window) {
    fqn_prefetch(window, sizeof(fqn_window) + sizeof(fqn_levels));
}

/* The places in the rings that the next reading touches. This and the next read the header. */
FQN_PREFETCHER fqn_prefetch_rings(const fqn_window *window) {
    __builtin_prefetch(fqn_ring(window) + window->head);
    __builtin_prefetch(fqn_tested_place(window) + 1);
    fqn_prefetch(fqn_stamps(window) + window->stamp_head, sizeof(fqn_stamp));
}

FQN_PREFETCHER fqn_prefetch_sorted(const fqn_window *window) {
    size_t bytes = (size_t)window->size * sizeof(double);
    if (window->form == FQN_LEVELS) {
        const fqn_levels *levels = fqn_levels_of(window);
        fqn_prefetch(levels->values, (size_t)levels->length * sizeof *levels->values);
        fqn_prefetch(levels->counts, (size_t)levels->length * sizeof *levels->counts);
    } else if (window->form == FQN_SORTED && bytes <= FQN_LARGEST_PREFETCH)
        fqn_prefetch(window->sorted, bytes);
}

/* For rows that will be read out of order, which the CPU cannot foresee. */
FQN_PREFETCHER fqn_prefetch_stamps(const fqn_batch *batch, size_t start, size_t end) {
    fqn_prefetch(batch->times + start, (end - start) * sizeof *batch->times);
    fqn_prefetch(batch->offsets + start, (end - start) * sizeof *batch->offsets);
    fqn_prefetch(batch->tags + start, (end - start) * sizeof *batch->tags);
}

/* The window of the reading after `at`; NULL if it has none, or the same one. */
static inline const fqn_window *fqn_next_window(const fqn_bank *bank, const int32_t *slots,
                                                size_t at, size_t length) {
    bool is_other = at + 1 < length && slots[at + 1] >= 0 && slots[at + 1] != slots[at];
    return is_other ? bank->windows[slots[at + 1]] : NULL;
}

/* Call before each reading of a batch that is taken in its own order. Slots may be negative.
 *
 * In a large fleet every reading finds its window out of cache, and its pages out of the TLB. A
 * page walk stalls even a prefetch, but walks that start together overlap. So a batch asks for
 * headers and ring ends a group of readings at a time, and for sorted arrays one by one. */
FQN_PREFETCHER fqn_prefetch_ahead(const fqn_bank *bank, const int32_t *slots, size_t at,
                                  size_t length) {
    if (at % FQN_GROUP == 0) {
        for (size_t i = at + FQN_GROUP; i < at + 2 * FQN_GROUP && i < length; i++) {
            if (slots[i] < 0)
                continue;
            const fqn_window *window = bank->windows[slots[i]];
            if (window->monitor)
                __builtin_prefetch(window->monitor);
            fqn_prefetch_rings(window);
        }
        for (size_t i = at + 2 * FQN_GROUP; i < at + 3 * FQN_GROUP && i < length; i++) {
            if (slots[i] < 0)
                continue;
            fqn_prefetch_header(bank->windows[slots[i]]);
            __builtin_prefetch(bank->counts + slots[i]);
        }
    }
    const fqn_window *next = fqn_next_window(bank, slots, at, length);
    if (next)
        fqn_prefetch_sorted(next);
}

/* Call in the middle of each reading of that batch: a core has only so many fetches under way, and
 * the sorted array has taken them all at the start. */
FQN_PREFETCHER fqn_prefetch_next_monitor(const fqn_bank *bank, const int32_t *slots, size_t at,
                                         size_t length) {
    const fqn_window *next = fqn_next_window(bank, slots, at, length);
    if (next && next->monitor)
        fqn_prefetch(next->monitor, FQN_MONITOR_HOT_BYTES);
}

#endif
