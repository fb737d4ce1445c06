/* What the windows of a bank share: inner loops, working memory and an allowance for bands. */
#ifndef FQN_WORKSPACE_H
#define FQN_WORKSPACE_H

#include "loops.h"

enum { FQN_CACHE_LINE = 64 };

typedef struct {
    const fqn_loops *loops;
    size_t window_bytes, band_bytes, scratch_bytes;

    /* Scratch for selections among the distances of up to `size` values. */
    int32_t size;
    double *candidates; /* the distances inside a bracket: 8 * size and some */
    double *samples;    /* the paper's ever smaller submatrices */
    double *unpacked;   /* the sorted array of a window that keeps levels */
    int32_t *reach[3];
} fqn_workspace;

/* Grows the scratch to fit `size`, or leaves it as it was and returns false. */
bool fqn_workspace_reserve(fqn_workspace *work, int32_t size);
void fqn_workspace_release(fqn_workspace *work);

#endif
