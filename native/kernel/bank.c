/* Slots: which windows a bank holds. */
#include "bank.h"

#include <stdlib.h>

#include "monitor.h"

fqn_bank *fqn_bank_new(fqn_method method, fqn_isa isa) {
    fqn_bank *bank = malloc(sizeof *bank);
    if (bank)
        *bank = (fqn_bank){.method = method, .work.loops = fqn_loops_for(isa)};
    return bank;
}

static void place(fqn_bank *bank, int32_t slot, fqn_window *window) {
    bank->windows[slot] = window;
    bank->counts[slot] = window->count;
    bank->warming += window->held < window->size;
    bank->work.window_bytes += fqn_window_bytes(&window->rule);
}

static void evict(fqn_bank *bank, int32_t slot) {
    fqn_window *window = bank->windows[slot];
    bank->windows[slot] = NULL;
    bank->counts[slot] = 0;
    bank->warming -= window->held < window->size;
    bank->work.window_bytes -= fqn_window_bytes(&window->rule);
    fqn_tracker_release(&window->tracker, &bank->work);
    free(window);
}

void fqn_bank_free(fqn_bank *bank) {
    if (!bank)
        return;
    for (int32_t slot = 0; slot < bank->slot_limit; slot++)
        fqn_remove(bank, slot);
    fqn_workspace_release(&bank->work);
    free(bank->windows);
    free(bank->counts);
    free(bank->deadlines);
    free(bank->sources);
    free(bank->free_slots);
    free(bank);
}

/* A table that grew before another failed to is merely larger than it needs to be. */
static bool reserve_slot(fqn_bank *bank) {
    if (bank->free_count > 0 || bank->slot_limit < bank->capacity)
        return true;
    if (bank->capacity > INT32_MAX / 2)
        return false;
    size_t capacity = bank->capacity ? 2 * (size_t)bank->capacity : 4;
    fqn_window **windows = realloc(bank->windows, capacity * sizeof *windows);
    if (!windows)
        return false;
    bank->windows = windows;
    int64_t *counts = realloc(bank->counts, capacity * sizeof *counts);
    if (!counts)
        return false;
    bank->counts = counts;
    fqn_deadline *deadlines = realloc(bank->deadlines, capacity * sizeof *deadlines);
    if (!deadlines)
        return false;
    bank->deadlines = deadlines;
    int32_t *free_slots = realloc(bank->free_slots, capacity * sizeof *free_slots);
    if (!free_slots)
        return false;
    bank->free_slots = free_slots;
    bank->capacity = (int32_t)capacity;
    return true;
}

int32_t fqn_bank_adopt(fqn_bank *bank, fqn_window *window) {
    if (!reserve_slot(bank) || !fqn_workspace_reserve(&bank->work, window->size)) {
        free(window);
        return FQN_NO_MEMORY;
    }
    int32_t slot = bank->free_count ? bank->free_slots[--bank->free_count] : bank->slot_limit++;
    place(bank, slot, window);
    bank->deadlines[slot] = (fqn_deadline){.at = INFINITY};
    return slot;
}

int32_t fqn_add(fqn_bank *bank, const fqn_rule *rule) {
    if (!fqn_rule_is_valid(rule))
        return FQN_BAD_RULE;
    fqn_window *window = fqn_window_new(rule);
    return window ? fqn_bank_adopt(bank, window) : FQN_NO_MEMORY;
}

int32_t fqn_remove(fqn_bank *bank, int32_t slot) {
    if (!fqn_bank_window(bank, slot))
        return FQN_BAD_SLOT;
    fqn_set_monitor(bank, slot, NULL);
    evict(bank, slot);
    bank->free_slots[bank->free_count++] = slot;
    return 0;
}

int32_t fqn_retune(fqn_bank *bank, int32_t slot, const fqn_rule *rule) {
    const fqn_window *old = fqn_bank_window(bank, slot);
    if (!old)
        return FQN_BAD_SLOT;
    if (!fqn_rule_is_valid(rule))
        return FQN_BAD_RULE;
    fqn_window *window = fqn_window_new(rule);
    if (!window || !fqn_workspace_reserve(&bank->work, window->size)) {
        free(window);
        return FQN_NO_MEMORY;
    }
    int32_t lost = fqn_window_inherit(window, old);
    window->monitor = old->monitor;
    evict(bank, slot);
    place(bank, slot, window);
    return lost;
}

int32_t fqn_contents(const fqn_bank *bank, int32_t slot, double *values, size_t room,
                     int64_t *last_time) {
    const fqn_window *window = fqn_bank_window(bank, slot);
    if (!window)
        return FQN_BAD_SLOT;
    *last_time = window->last_time;
    for (int32_t i = 0; i < window->held && (size_t)window->held <= room; i++)
        values[i] = fqn_ring(window)[fqn_behind(window->head, window->held - i, window->size)];
    return window->held;
}

int32_t fqn_slot_limit(const fqn_bank *bank) { return bank->slot_limit; }

const int64_t *fqn_counts(const fqn_bank *bank) { return bank->counts; }

int32_t fqn_warming(const fqn_bank *bank) { return bank->warming; }

size_t fqn_memory(const fqn_bank *bank) {
    size_t a_slot = sizeof *bank->windows + sizeof *bank->counts + sizeof *bank->deadlines +
                    sizeof *bank->free_slots;
    return sizeof *bank + (size_t)bank->capacity * a_slot + bank->work.window_bytes +
           bank->work.band_bytes + bank->work.scratch_bytes +
           (size_t)bank->monitors * sizeof(fqn_monitor) +
           (size_t)bank->source_count * sizeof(fqn_source);
}
