/* A large batch, which is taken slot by slot, against its readings pushed one at a time. */
#include <string.h>

#include "chains.h"
#include "check.h"

enum { ROWS = 2 * FQN_CHAIN_ROWS + 100 };

static void check_fleet(fqn_isa isa, int32_t sensors, size_t length) {
    static int32_t slots[ROWS];
    static double values[ROWS];
    static int64_t times[ROWS], offsets[ROWS];
    static uint32_t tags[ROWS];
    fqn_judged *found = calloc(length, sizeof *found); /* so that ASan sees one too many */
    fqn_bank *whole = fqn_bank_new(FQN_FAST, isa), *single = fqn_bank_new(FQN_FAST, isa);
    for (int32_t slot = 0; slot < sensors; slot++) {
        fqn_rule rule = random_rule(sensors > 100 ? 2 : 30);
        CHECK(fqn_add(whole, &rule) == slot && fqn_add(single, &rule) == slot);
    }
    CHECK(fqn_remove(whole, 0) == 0 && fqn_remove(single, 0) == 0);
    for (int round = 0; round < 3; round++) {
        for (size_t i = 0; i < length; i++) {
            slots[i] = 1 + random_below(sensors - 1);
            values[i] = random_value(slots[i] % KINDS);
            times[i] = random_below(1000), offsets[i] = (int64_t)i;
            tags[i] = (uint32_t)random_bits();
        }
        int64_t late, seen = 0;
        fqn_batch batch = {length, slots, values, times, offsets, tags, round == 1};
        int64_t count = fqn_push(whole, &batch, found, &late);
        for (size_t i = 0; i < length; i++) {
            fqn_batch one = {1,           slots + i, values + i,        times + i,
                             offsets + i, tags + i,  batch.with_inliers};
            fqn_judged judged;
            int64_t is_late;
            if (fqn_push(single, &one, &judged, &is_late))
                CHECK(seen < count && same_judged(&judged, found + seen++));
            late -= is_late;
        }
        CHECK(seen == count && late == 0 && (round == 0 || count > 0));
        CHECK(!memcmp(fqn_counts(whole), fqn_counts(single), (size_t)sensors * sizeof(int64_t)));
    }
    fqn_bank_free(whole);
    fqn_bank_free(single);
    free(found);
}

void check_batches(fqn_isa isa) {
    CHECK(fqn_chains_pay(FQN_CHAIN_ROWS, FQN_CHAIN_SLOTS));
    CHECK(!fqn_chains_pay(FQN_CHAIN_ROWS, FQN_CHAIN_SLOTS + 1));
    check_fleet(isa, FQN_CACHED_SLOTS + 1, ROWS); /* the last part goes slot by slot too */
    check_fleet(isa, 90, ROWS);                   /* it goes in order */
    check_fleet(isa, 40, 1000);
    check_fleet(isa, FQN_CHAIN_SLOTS, FQN_CHAIN_ROWS);
}
