/* One sensor's window: its layout, and the operations that are not on the hot path. */
#ifndef FQN_WINDOW_H
#define FQN_WINDOW_H

#include "fqn.h"
#include "levels.h"

/* 20 bytes, not 24: stamps are the largest part of a window. */
typedef struct __attribute__((packed, aligned(4))) {
    int64_t time, offset;
    uint32_t tag;
} fqn_stamp;

typedef struct fqn_monitor fqn_monitor;

/* What `sorted` holds. */
typedef enum {
    FQN_UNSORTED, /* nothing, until the first push that judges */
    FQN_SORTED,
    FQN_LEVELS /* an fqn_levels; the tracker then has no band */
} fqn_form;

/* One allocation: this header, the sorted values, the ring, then the stamps. */
typedef struct {
    fqn_rule rule;
    int64_t count;      /* readings ever pushed */
    int64_t last_time;  /* of the newest reading */
    int32_t size;       /* s = 2w + 1 */
    int32_t held;       /* values in the ring; the window is full at `size` */
    int32_t head;       /* where the next value goes: at `held` until full, then on the oldest */
    int32_t pending;    /* the newest readings, neither judged nor passed over; at most the delay */
    int32_t stamp_head; /* where the next stamp goes, in a ring as long as the delay */
    uint8_t form;       /* an fqn_form */
    double factor;      /* qn = factor * stat */
    fqn_monitor *monitor; /* NULL without alerts */
    fqn_tracker tracker;
    fqn_gap gap;
    double sorted[]; /* `size` values, then FQN_PAD infinities */
} fqn_window;

/* How many readings arrive between a reading and its verdict. */
static inline int32_t fqn_delay(const fqn_rule *rule) {
    return rule->trailing ? 0 : rule->half_window;
}

static inline double *fqn_ring(const fqn_window *window) {
    return (double *)window->sorted + window->size + FQN_PAD;
}

static inline fqn_stamp *fqn_stamps(const fqn_window *window) {
    return (fqn_stamp *)(fqn_ring(window) + window->size);
}

static inline fqn_levels *fqn_levels_of(const fqn_window *window) {
    return (fqn_levels *)window->sorted;
}

/* Of a window that is not FQN_UNSORTED. */
static inline double fqn_median(const fqn_window *window) {
    return window->form == FQN_LEVELS ? fqn_levels_of(window)->median
                                      : window->sorted[window->rule.half_window];
}

/* The place in a ring that lies `back` places before `head`, for `back` up to `length`. */
static inline int32_t fqn_behind(int32_t head, int32_t back, int32_t length) {
    return head >= back ? head - back : head - back + length;
}

/* Where the ring holds the reading whose verdict is due. */
static inline const double *fqn_tested_place(const fqn_window *window) {
    return fqn_ring(window) + fqn_behind(window->head, fqn_delay(&window->rule) + 1, window->size);
}

bool fqn_rule_is_valid(const fqn_rule *rule);
size_t fqn_window_bytes(const fqn_rule *rule);

/* An empty window under a valid rule, or NULL. */
fqn_window *fqn_window_new(const fqn_rule *rule);

/* Declares that the ring and the stamps were filled from their starts, oldest first. */
void fqn_window_filled(fqn_window *window, int32_t held, int32_t pending);

/* Copies what an empty window can use of an old one. Returns what fqn_retune returns. */
int32_t fqn_window_inherit(fqn_window *window, const fqn_window *old);

/* Fills `sorted` from a full ring. `spare` has room for the window's values. */
void fqn_window_sort(fqn_window *window, double *spare);

/* The sorted, padded values of a window that is not FQN_UNSORTED. Levels are unpacked into the
 * workspace, where they last until the next call. */
const double *fqn_window_ascending(const fqn_window *window, const fqn_workspace *work);

/* From FQN_SORTED to FQN_LEVELS, if the window has few distinct values and no band. O(s). */
void fqn_window_try_levels(fqn_window *window, const fqn_workspace *work);
/* And back. O(s). */
void fqn_window_leave_levels(fqn_window *window, const fqn_workspace *work);

#endif
