/* The inner loops for AVX2. */
#include "loops.h"

#ifdef __x86_64__
#include <immintrin.h>

#define LOOPS fqn_loops_avx2
#define TARGET __attribute__((target("avx2,popcnt")))
enum { LANES = 4, TILE = 8, BLOCK = 16 };
typedef __m256d lanes;
typedef __m256i tally;

TARGET static inline lanes spread(double x) { return _mm256_set1_pd(x); }

TARGET static inline tally tally_less(tally t, lanes a, lanes b) {
    return t - (tally)_mm256_cmp_pd(a, b, _CMP_LT_OQ);
}

TARGET static inline tally add_less(tally t, tally u, lanes a, lanes b) {
    return t + (u & (tally)_mm256_cmp_pd(a, b, _CMP_LT_OQ));
}

/* A zero becomes NaN, and then the minimum is its second operand. */
TARGET static inline lanes least_positive(lanes a, lanes b) {
    return _mm256_min_pd(_mm256_or_pd(b, _mm256_cmp_pd(b, spread(0), _CMP_EQ_OQ)), a);
}

TARGET static inline uint32_t bits_equal(lanes a, lanes b) {
    return (uint32_t)_mm256_movemask_pd(_mm256_cmp_pd(a, b, _CMP_EQ_OQ));
}

TARGET static inline uint32_t bits_less(lanes a, lanes b) {
    return (uint32_t)_mm256_movemask_pd(_mm256_cmp_pd(a, b, _CMP_LT_OQ));
}

TARGET static inline uint32_t tallies_equal(tally t, int32_t n) {
    return (uint32_t)_mm256_movemask_pd((lanes)_mm256_cmpeq_epi64(t, _mm256_set1_epi64x(n)));
}

TARGET static inline lanes every(const double *x, size_t stride) {
    return (lanes){x[0], x[stride], x[2 * stride], x[3 * stride]};
}

TARGET static inline lanes picked(const double *x, const int32_t *at) {
    return (lanes){x[at[0]], x[at[1]], x[at[2]], x[at[3]]};
}

TARGET static inline uint32_t count_less(const lanes *block, double value, double fence) {
    tally less[4];
    for (int v = 0; v < 4; v++)
        less[v] = (tally)_mm256_cmp_pd(block[v] - spread(value), spread(fence), _CMP_LT_OQ);
    /* Packing leaves two bytes of each lane. */
    tally packed = _mm256_packs_epi16(_mm256_packs_epi32(less[0], less[1]),
                                      _mm256_packs_epi32(less[2], less[3]));
    return (uint32_t)__builtin_popcount((uint32_t)_mm256_movemask_epi8(packed)) >> 1;
}

#include "loops_body.h"
#endif
