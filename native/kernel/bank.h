/* A bank's layout, for the files that work on its windows. */
#ifndef FQN_BANK_H
#define FQN_BANK_H

#include "window.h"

struct fqn_bank {
    fqn_method method;
    fqn_window **windows; /* by slot; NULL if free */
    int64_t *counts;      /* by slot; each window's count again, to be read in one sweep */
    int32_t *free_slots;  /* a stack */
    int32_t free_count, slot_limit, capacity;
    int32_t warming;
    fqn_workspace work; /* fits the largest window ever added, so a push needs no memory */
};

/* The window in a slot, or NULL if there is none. */
static inline fqn_window *fqn_bank_window(const fqn_bank *bank, int32_t slot) {
    return slot >= 0 && slot < bank->slot_limit ? bank->windows[slot] : NULL;
}

/* Gives a window a slot and returns it. Frees the window if that fails. */
int32_t fqn_bank_adopt(fqn_bank *bank, fqn_window *window);

#endif
