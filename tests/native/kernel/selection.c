/* Sorting, selection, and the fast path against the paper's on windows too large for the model. */
#include <math.h>
#include <string.h>

#include "check.h"
#include "order.h"
#include "warm.h"

static void check_order(void) {
    for (int32_t n = 1; n < 700; n += 1 + n / 30) {
        double values[700], sorted[700], spare[700];
        int32_t kind = random_below(KINDS + 2), rank = random_below(n);
        for (int32_t i = 0; i < n; i++) /* the last two kinds defeat a median of three */
            values[i] = kind < KINDS ? random_value(kind)
                                     : abs(i - n / 2) % (n / 4 + 1) * (kind == KINDS ? 1 : -1);
        memcpy(sorted, values, (size_t)n * sizeof *values);
        fqn_sort(sorted, n, spare);
        CHECK(fqn_nth(values, n, rank) == sorted[rank]);
        for (int32_t i = 0; i < n; i++) {
            CHECK(i == 0 || sorted[i - 1] <= sorted[i]);
            CHECK(i < rank ? values[i] <= sorted[rank] : values[i] >= sorted[rank]);
        }
    }
}

static bool is_counted(const fqn_workspace *work, const double *x, int32_t n, fqn_fence fence) {
    return fqn_fence_at(work, x, n, fence.at, work->reach[0]).below == fence.below;
}

/* No hint, however wild, may change the answer. */
static void check_hints(fqn_isa isa) {
    int32_t successes = 0;
    for (int round = 0; round < 3000; round++) {
        int32_t n = 3 + 2 * random_below(100), kind = random_below(KINDS);
        fqn_workspace work = {.loops = fqn_loops_for(isa)};
        double *x = malloc(((size_t)n + FQN_PAD) * sizeof *x);
        CHECK(x && fqn_workspace_reserve(&work, n));
        for (int32_t i = 0; i < n; i++)
            x[i] = random_value(kind) + 0.0;
        fqn_sort(x, n, work.candidates);
        fqn_pad(x, n);
        double stat = fqn_paper_stat(&work, x, n);
        double wild[] = {0, -1, NAN, INFINITY, stat, stat / 3, stat * 1.01, stat / n / n};
        fqn_hint hint = {wild[random_below(8)], wild[random_below(8)], random_below(2)};
        if (round % 2) /* near enough to finish after one count, from either side */
            hint = (fqn_hint){stat * (1 + (random_below(9) - 4.0) / n),
                              ldexp(stat / (double)fqn_qn_rank(n), random_below(9) - 3), false};
        fqn_bracket found;
        if (fqn_warm_select(&work, x, n, hint, &found)) {
            CHECK(found.stat == stat);
            CHECK(found.low.at <= stat && stat < found.high.at);
            CHECK(found.low.at == 0 || is_counted(&work, x, n, found.low));
            CHECK(is_counted(&work, x, n, found.high));
            successes++;
        }
        fqn_workspace_release(&work);
        free(x);
    }
    CHECK(successes > 300);
}

static void roll(fqn_method method, fqn_isa isa, const fqn_rule *rule, const double *values,
                 size_t length, double *qns) {
    static double medians[2000];
    fqn_bank *bank = fqn_bank_new(method, isa);
    CHECK(bank && fqn_add(bank, rule) == 0);
    CHECK(fqn_roll(bank, 0, values, length, medians, qns) == 0);
    fqn_bank_free(bank);
}

static void check_rolling(fqn_isa isa) {
    enum { LENGTH = 2000 };
    static double values[LENGTH], fast[LENGTH], paper[LENGTH];
    for (int32_t kind = 0; kind < KINDS; kind++) {
        fqn_rule rule = {.half_window = 60 + random_below(100), .threshold = 3};
        for (int32_t i = 0; i < LENGTH; i++)
            values[i] = random_value(i < 1300 ? kind : (kind + 3) % KINDS);
        roll(FQN_FAST, isa, &rule, values, LENGTH, fast);
        roll(FQN_PAPER, isa, &rule, values, LENGTH, paper);
        CHECK(memcmp(fast, paper, sizeof fast) == 0);

        int32_t n = 2 * rule.half_window + 1;
        double qn = -1;
        fqn_sort(values + LENGTH - n, n, fast);
        failure_odds = 1;
        CHECK(fqn_qn(isa, values + LENGTH - n, n, &qn) == FQN_NO_MEMORY && qn == -1);
        failure_odds = 0;
        CHECK(fqn_qn(isa, values + LENGTH - n, n, &qn) == 0 && qn == paper[LENGTH - 1]);
    }
}

void check_selection(fqn_isa isa) {
    check_order();
    check_hints(isa);
    check_rolling(isa);
}
