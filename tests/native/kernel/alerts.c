/* Monitors on awkward values and times, with failing allocations and damaged dumps. A bank that has
 * room for few notices, and whose pushes often fail, must tell what an undisturbed one does, and
 * so must one that reports its inliers. */
#include <string.h>

#include "alerts.h"
#include "check.h"

enum { SENSORS = 6, BATCH = 200, ROOM = BATCH * (SENSORS + FQN_NOTICES_A_READING), DUMP = 4096 };

typedef struct {
    int32_t slots[BATCH], utc_offsets[BATCH];
    double values[BATCH];
    int64_t times[BATCH], offsets[BATCH];
    uint32_t tags[BATCH];
} columns;

typedef struct {
    bool with_inliers;
    int64_t count;
    fqn_judged judged[BATCH];
} verdicts;

static void fill(columns *c, int32_t kind, int64_t *row) {
    for (int i = 0; i < BATCH; i++, ++*row) {
        c->slots[i] = random_below(*row % 3000 < 2500 ? SENSORS + 1 : 3) - 1;
        c->values[i] = random_value(random_below(300) ? kind : random_below(KINDS));
        c->times[i] = random_below(500) ? *row * INT64_C(20000000000)
                      : random_below(2) ? INT64_MIN
                                        : (int64_t)random_bits();
        c->offsets[i] = *row;
        c->tags[i] = random_below(50) ? 0 : (uint32_t)random_below(4) * 0x55555555u;
        c->utc_offsets[i] = -7200;
    }
}

/* Returns the number of notices. */
static int32_t push(fqn_bank *bank, const columns *c, int32_t room, fqn_notice *all,
                    verdicts *out) {
    fqn_batch batch = {BATCH,      c->slots, c->values,        c->times,
                       c->offsets, c->tags,  out->with_inliers};
    fqn_notice *exact = calloc((size_t)room, sizeof *exact); /* so that ASan sees one too many */
    fqn_progress progress = {.utc_offsets = c->utc_offsets,
                             .judged = out->judged,
                             .notices = exact,
                             .notice_room = room};
    int32_t count = 0;
    while (progress.done < BATCH) {
        progress.notice_count = 0;
        int32_t status = fqn_push_monitored(bank, &batch, &progress);
        CHECK(status == 0 || (status == FQN_NO_MEMORY && progress.done == 0));
        memcpy(all + count, exact, (size_t)progress.notice_count * sizeof *all);
        count += progress.notice_count;
    }
    free(exact);
    out->count = progress.judged_count;
    return count;
}

static void check_same_outliers(const verdicts *outliers, const verdicts *all) {
    int64_t seen = 0;
    for (const fqn_judged *judged = all->judged; judged < all->judged + all->count; judged++)
        if (judged->outlier)
            CHECK(seen < outliers->count && same_judged(judged, outliers->judged + seen++));
    CHECK(seen == outliers->count);
}

static void damage(uint8_t *bytes, size_t size) {
    for (int32_t blows = 1 + random_below(6); blows > 0; blows--) {
        double word = random_value(random_below(KINDS));
        uint64_t bits = random_below(4) ? random_bits() : UINT64_MAX;
        memcpy(bytes + 8 * random_below((int32_t)size / 8),
               random_below(4) ? (void *)&word : (void *)&bits, 8);
    }
}

static int32_t load_damaged(fqn_bank *bank) {
    uint8_t bytes[DUMP];
    size_t size = fqn_monitor_dump_size(), clocks = fqn_clocks_dump_size(bank);
    int32_t slot = random_below(SENSORS);
    CHECK(size <= DUMP && clocks <= DUMP && fqn_dump_monitor(bank, slot, bytes) == 0);
    CHECK(fqn_load_monitor(bank, slot, bytes, size - 1) == FQN_DUMP_SHORT);
    damage(bytes, size);
    int32_t loaded = fqn_load_monitor(bank, slot, bytes, size) == 0;
    fqn_dump_clocks(bank, bytes);
    CHECK(fqn_load_clocks(bank, bytes, clocks - 1) == FQN_DUMP_LONG);
    damage(bytes, clocks);
    return loaded + (fqn_load_clocks(bank, bytes, clocks) == 0);
}

void check_monitors(void) {
    static fqn_notice told[2][ROOM];
    static verdicts outliers, all = {.with_inliers = true};
    int64_t notices = 0, loads = 0, inliers = 0;
    for (int32_t kind = 0; kind < 2 * KINDS; kind++) {
        fqn_bank *banks[2] = {fqn_bank_new(FQN_FAST, FQN_PORTABLE),
                              fqn_bank_new(FQN_FAST, FQN_PORTABLE)};
        for (int32_t slot = 0; slot < SENSORS; slot++) {
            fqn_rule rule = random_rule(70);
            fqn_alert_rule alerts = {0.2, random_below(2) * 1e6, 100, random_below(3) - 1};
            for (int b = 0; b < 2; b++)
                CHECK(fqn_add(banks[b], &rule) == slot &&
                      !fqn_set_monitor(banks[b], slot, &alerts));
        }
        columns c;
        int64_t row = 0;
        for (int round = 0; round < 40; round++) {
            fill(&c, kind % KINDS, &row);
            int32_t count = push(banks[0], &c, ROOM, told[0], &outliers);
            failure_odds = 2;
            CHECK(push(banks[1], &c, FQN_NOTICES_A_READING, told[1], &all) == count);
            failure_odds = 0;
            for (int32_t i = 0; i < count; i++)
                CHECK(told[0][i].row == told[1][i].row && told[0][i].slot == told[1][i].slot &&
                      told[0][i].score == told[1][i].score && told[0][i].score > 0);
            notices += count;
            check_same_outliers(&outliers, &all);
            inliers += all.count - outliers.count;
            fqn_rule rule = random_rule(70);
            int32_t slot = random_below(SENSORS);
            CHECK(fqn_retune(banks[0], slot, &rule) >= 0 && fqn_retune(banks[1], slot, &rule) >= 0);
        }
        for (int32_t slot = 0; slot < SENSORS; slot++) { /* whatever it took, it can be stored */
            uint8_t bytes[DUMP];
            CHECK(fqn_dump_monitor(banks[0], slot, bytes) == 0);
            CHECK(fqn_load_monitor(banks[1], slot, bytes, fqn_monitor_dump_size()) == 0);
        }
        for (int round = 0; round < 40; round++) {
            loads += load_damaged(banks[1]);
            fill(&c, kind % KINDS, &row);
            push(banks[1], &c, ROOM, told[1], &all);
        }
        fqn_bank_free(banks[0]);
        fqn_bank_free(banks[1]);
    }

    CHECK(notices > 500 && loads > 500 && inliers > 500);
}
