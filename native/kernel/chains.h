/* The rows of a batch, chained by slot. */
#ifndef FQN_CHAINS_H
#define FQN_CHAINS_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum {
    FQN_CHAIN_ROWS = 8192,
    FQN_CHAIN_END = FQN_CHAIN_ROWS,
    FQN_CHAIN_PAYBACK = 3, /* rows a slot, on average */
    FQN_CHAIN_SLOTS = FQN_CHAIN_ROWS / FQN_CHAIN_PAYBACK,
    FQN_CACHED_SLOTS = 16 /* so few windows stay in cache in any order */
};

typedef struct {
    int32_t count;
    uint16_t slots[FQN_CHAIN_SLOTS]; /* the `count` that have rows, ascending */
    uint16_t first[FQN_CHAIN_SLOTS]; /* by slot: its first row */
    uint16_t next[FQN_CHAIN_ROWS];   /* by row: the next of the same slot, or FQN_CHAIN_END */
} fqn_chains;

static inline bool fqn_chains_pay(size_t rows, int32_t slot_limit) {
    return slot_limit > FQN_CACHED_SLOTS && rows / FQN_CHAIN_PAYBACK >= (size_t)slot_limit;
}

/* For at most FQN_CHAIN_ROWS rows, with slots from 0 up to `slot_limit`, where chains pay. */
static inline void fqn_chain(fqn_chains *chains, const int32_t *slots, size_t rows,
                             int32_t slot_limit) {
    for (int32_t slot = 0; slot < slot_limit; slot++)
        chains->first[slot] = FQN_CHAIN_END;
    for (size_t row = rows; row-- > 0;) {
        chains->next[row] = chains->first[slots[row]];
        chains->first[slots[row]] = (uint16_t)row;
    }
    chains->count = 0;
    for (int32_t slot = 0; slot < slot_limit; slot++)
        if (chains->first[slot] != FQN_CHAIN_END)
            chains->slots[chains->count++] = (uint16_t)slot;
}

#endif
