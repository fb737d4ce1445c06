/* Asks for a window's memory before a batch comes to it. */
#ifndef FQN_PREFETCH_H
#define FQN_PREFETCH_H

#include "monitor.h"

/* Left to itself, a compiler drops the call to a function that only prefetches. */
#define FQN_PREFETCHER static inline __attribute__((always_inline)) void

enum { FQN_GROUP = 32, FQN_SORTED_AHEAD = 2, FQN_LARGEST_PREFETCH = 4096 };

FQN_PREFETCHER fqn_prefetch(const void *start, size_t bytes) {
    for (size_t at = 0; at < bytes; at += FQN_CACHE_LINE)
        __builtin_prefetch((const char *)start + at, 0, 2);
    __builtin_prefetch((const char *)start + bytes - 1, 0, 2);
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
                fqn_prefetch(window->monitor, FQN_MONITOR_HOT_BYTES);
            fqn_prefetch_rings(window);
        }
        for (size_t i = at + 2 * FQN_GROUP; i < at + 3 * FQN_GROUP && i < length; i++) {
            if (slots[i] < 0)
                continue;
            fqn_prefetch_header(bank->windows[slots[i]]);
            __builtin_prefetch(bank->counts + slots[i]);
        }
    }
    size_t soon = at + FQN_SORTED_AHEAD;
    if (soon < length && slots[soon] >= 0 && slots[soon] != slots[at])
        fqn_prefetch_sorted(bank->windows[slots[soon]]);
}

#endif
