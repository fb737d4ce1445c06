/* What the fast path remembers about a window's distances. */
#ifndef FQN_TRACKER_H
#define FQN_TRACKER_H

#include "qn.h"

typedef struct {
    double fence;  /* 0 while there is none */
    int64_t below; /* the number of distances below the fence */
} fqn_tracker;

#endif
