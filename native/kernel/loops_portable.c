/* The inner loops for any CPU. Pairs of doubles become SSE2 on x86-64 and NEON on arm64. */
#include "loops.h"

#define LOOPS fqn_loops_portable
#define TARGET
enum { LANES = 2, TILE = 4, BLOCK = 4 };
typedef double lanes __attribute__((vector_size(16)));
typedef int64_t tally __attribute__((vector_size(16)));

static inline lanes spread(double x) { return (lanes){x, x}; }

static inline tally tally_less(tally t, lanes a, lanes b) { return t - (tally)(a < b); }

static inline tally add_less(tally t, tally u, lanes a, lanes b) {
    return t + (u & (tally)(a < b));
}

static inline lanes least_positive(lanes a, lanes b) {
    b = (lanes)((tally)b | ((tally)(b == spread(0)) & (tally)spread(INFINITY)));
    return (lanes){b[0] < a[0] ? b[0] : a[0], b[1] < a[1] ? b[1] : a[1]};
}

static inline uint32_t bits_equal(lanes a, lanes b) {
    tally bits = (tally)(a == b) & (tally){1, 2};
    return (uint32_t)(bits[0] | bits[1]);
}

static inline uint32_t bits_less(lanes a, lanes b) {
    return (uint32_t)(a[0] < b[0]) | (uint32_t)(a[1] < b[1]) << 1;
}

static inline uint32_t tallies_equal(tally t, int32_t n) {
    return (uint32_t)(t[0] == n) | (uint32_t)(t[1] == n) << 1;
}

static inline lanes every(const double *x, size_t stride) { return (lanes){x[0], x[stride]}; }

static inline lanes picked(const double *x, const int32_t *at) {
    return (lanes){x[at[0]], x[at[1]]};
}

static inline uint32_t count_less(const lanes *block, double value, double fence) {
    tally t = tally_less((tally){0}, block[0] - value, spread(fence));
    t = tally_less(t, block[1] - value, spread(fence));
    return (uint32_t)(t[0] + t[1]);
}

#include "loops_body.h"
