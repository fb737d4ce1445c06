/* Chooses the inner loops for this CPU. */
#include "loops.h"

#include <float.h>

#if defined(__FAST_MATH__) || (FLT_EVAL_METHOD != 0 && FLT_EVAL_METHOD != 16)
#error "The kernel is exact only if every operation is rounded to IEEE 754 binary64."
#endif

const fqn_loops *fqn_loops_for(fqn_isa isa) {
#ifdef __x86_64__
    if (isa == FQN_AVX512 && __builtin_cpu_supports("avx512f"))
        return &fqn_loops_avx512;
    if (isa == FQN_AVX2 && __builtin_cpu_supports("avx2"))
        return &fqn_loops_avx2;
#endif
    return isa == FQN_PORTABLE ? &fqn_loops_portable : NULL;
}

bool fqn_isa_available(fqn_isa isa) { return fqn_loops_for(isa) != NULL; }
