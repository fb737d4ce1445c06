/* The inner loops for AVX-512. They use only its foundation, AVX-512F. */
#include "loops.h"

#ifdef __x86_64__
#include <immintrin.h>

#define LOOPS fqn_loops_avx512
#define TARGET __attribute__((target("avx512f,popcnt")))
enum { LANES = 8, TILE = 8, BLOCK = 16 };
typedef __m512d lanes;
typedef __m512i tally;

TARGET static inline lanes spread(double x) { return _mm512_set1_pd(x); }

TARGET static inline tally tally_less(tally t, lanes a, lanes b) {
    return _mm512_mask_add_epi64(t, _mm512_cmp_pd_mask(a, b, _CMP_LT_OQ), t, _mm512_set1_epi64(1));
}

TARGET static inline tally add_less(tally t, tally u, lanes a, lanes b) {
    return _mm512_mask_add_epi64(t, _mm512_cmp_pd_mask(a, b, _CMP_LT_OQ), t, u);
}

TARGET static inline lanes least_positive(lanes a, lanes b) {
    return _mm512_mask_min_pd(a, _mm512_cmp_pd_mask(b, spread(0), _CMP_GT_OQ), a, b);
}

TARGET static inline uint32_t bits_equal(lanes a, lanes b) {
    return _mm512_cmp_pd_mask(a, b, _CMP_EQ_OQ);
}

TARGET static inline uint32_t bits_less(lanes a, lanes b) {
    return _mm512_cmp_pd_mask(a, b, _CMP_LT_OQ);
}

TARGET static inline uint32_t tallies_equal(tally t, int32_t n) {
    return _mm512_cmpeq_epi64_mask(t, _mm512_set1_epi64(n));
}

TARGET static inline lanes every(const double *x, size_t stride) {
    return (lanes){x[0],          x[stride],     x[2 * stride], x[3 * stride],
                   x[4 * stride], x[5 * stride], x[6 * stride], x[7 * stride]};
}

TARGET static inline lanes picked(const double *x, const int32_t *at) {
    return (lanes){x[at[0]], x[at[1]], x[at[2]], x[at[3]], x[at[4]], x[at[5]], x[at[6]], x[at[7]]};
}

TARGET static inline uint32_t count_less(const lanes *block, double value, double fence) {
    lanes origin = spread(value), limit = spread(fence);
    __mmask8 first = _mm512_cmp_pd_mask(block[0] - origin, limit, _CMP_LT_OQ);
    __mmask8 second = _mm512_cmp_pd_mask(block[1] - origin, limit, _CMP_LT_OQ);
    return (uint32_t)__builtin_popcount(_mm512_kunpackb(second, first));
}

#include "loops_body.h"
#endif
