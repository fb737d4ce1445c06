#include "workspace.h"

#include <stdlib.h>

bool fqn_workspace_reserve(fqn_workspace *work, int32_t size) {
    if (size <= work->size)
        return true;
    /* Each submatrix has half the rows of the last, one more, and its padding. */
    size_t samples = (size_t)size;
    for (int32_t rows = size; rows > 2; rows = rows / 2 + 1)
        samples += 2 + FQN_PAD;
    size_t candidates = 8 * (size_t)size + 128, unpacked = (size_t)size + FQN_PAD;
    size_t bytes =
        (candidates + samples + unpacked) * sizeof(double) + 3 * (size_t)size * sizeof(int32_t);
    double *memory = malloc(bytes);
    if (!memory)
        return false;
    fqn_workspace_release(work);
    work->size = size;
    work->scratch_bytes = bytes;
    work->candidates = memory;
    work->samples = memory + candidates;
    work->unpacked = work->samples + samples;
    for (size_t i = 0; i < 3; i++)
        work->reach[i] = (int32_t *)(work->unpacked + unpacked) + i * (size_t)size;
    return true;
}

void fqn_workspace_release(fqn_workspace *work) { free(work->candidates); }
