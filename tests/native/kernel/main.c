/* Runs the check named on the command line, for every instruction set that the CPU has. */
#undef malloc
#undef realloc

#include <float.h>
#include <math.h>
#include <string.h>

#include "check.h"

int32_t failure_odds;
int64_t failures;

uint64_t random_bits(void) {
    static uint64_t state = 1;
    uint64_t high = state = state * 6364136223846793005u + 1442695040888963407u;
    state = state * 6364136223846793005u + 1442695040888963407u;
    return (high >> 32 << 32) | state >> 32;
}

int32_t random_below(int32_t limit) { return (int32_t)(random_bits() % (uint64_t)limit); }

fqn_rule random_rule(int32_t largest_half_window) {
    fqn_rule rule = {.half_window = 1 + random_below(largest_half_window)};
    rule.threshold = random_below(2) ? 3 : 0.25;
    rule.min_scale = random_below(8) ? 0 : 0.5;
    rule.trailing = random_below(2);
    rule.resolve_ties = random_below(2);
    return rule;
}

double random_value(int32_t kind) {
    double unit = (double)(random_bits() >> 11) * 0x1p-53, sign = random_below(2) ? 1 : -1;
    switch (kind) {
    case 0:
        return unit;
    case 1:
        return 1 / (unit + 1e-9);
    case 2:
        return sign * random_below(3);
    case 3:
        return 20 + 0.1 * random_below(60);
    case 4:
        return sign * DBL_MAX * (random_below(3) ? unit : 1);
    case 5:
        return sign * DBL_TRUE_MIN * random_below(200);
    case 6:
        return sign * ldexp(unit, random_below(2090) - 1070);
    case 7:
        return random_below(20) ? 7 : unit;
    default:
        return 1 - pow(unit, 12);
    }
}

bool same_judged(const fqn_judged *a, const fqn_judged *b) {
    return memcmp(a, b, offsetof(fqn_judged, outlier)) == 0 && a->outlier == b->outlier;
}

static bool fails(void) {
    bool now = failure_odds > 0 && random_below(failure_odds) == 0;
    failures += now;
    return now;
}

void *flaky_malloc(size_t size) { return fails() ? NULL : malloc(size); }

void *flaky_realloc(void *old, size_t size) { return fails() ? NULL : realloc(old, size); }

int main(int argc, char **argv) {
    CHECK(argc == 2);
    if (strcmp(argv[1], "fuzz") == 0)
        fuzz_load();
    else if (strcmp(argv[1], "monitors") == 0) /* they have no code by instruction set */
        check_monitors();
    else
        for (int isa = FQN_PORTABLE; isa <= FQN_AVX512; isa++) {
            if (!fqn_isa_available((fqn_isa)isa))
                continue;
            if (strcmp(argv[1], "selection") == 0)
                check_selection((fqn_isa)isa);
            else if (strcmp(argv[1], "levels") == 0)
                check_levels((fqn_isa)isa);
            else if (strcmp(argv[1], "batches") == 0)
                check_batches((fqn_isa)isa);
            else if (strcmp(argv[1], "model") == 0)
                check_against_model((fqn_isa)isa, 0);
            else if (strcmp(argv[1], "failing-allocations") == 0)
                check_against_model((fqn_isa)isa, 3);
            else
                CHECK(!"no such check");
        }
    puts("passed");
    return 0;
}
