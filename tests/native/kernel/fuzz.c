/* Damaged dumps. Each is refused, or is a window that dumps as the same bytes and works. */
#include <string.h>

#include "check.h"

enum { LARGEST = 6, ROOM = 512, READINGS = 3 * LARGEST };

static void feed(fqn_bank *bank, int32_t slot, size_t length) {
    int32_t slots[READINGS];
    double values[READINGS];
    int64_t times[READINGS], offsets[READINGS], late;
    uint32_t tags[READINGS];
    fqn_judged outliers[READINGS];
    for (size_t i = 0; i < length; i++) {
        slots[i] = slot;
        values[i] = random_value(random_below(KINDS));
        times[i] = (int64_t)random_bits();
        offsets[i] = random_below(300);
        tags[i] = (uint32_t)random_bits();
    }
    fqn_batch batch = {length, slots, values, times, offsets, tags, random_below(2)};
    CHECK(fqn_push(bank, &batch, outliers, &late) >= 0);
}

static size_t damage(uint8_t *bytes, size_t size) {
    static const uint8_t telling[] = {0, 1, 0x7f, 0x80, 0xf0, 0xff};
    size_t at = (size_t)random_below(random_below(2) ? 6 : (int32_t)size + 1);
    at = at < size ? at : size;
    switch (random_below(5)) {
    case 0:
        return at;
    case 1:
        bytes[at] = (uint8_t)random_bits();
        return size;
    case 2:
        memset(bytes + at, telling[random_below(6)], (size_t)random_below(12));
        return size;
    case 3:
        memmove(bytes + at + 1, bytes + at, size - at);
        bytes[at] = telling[random_below(6)];
        return size + 1;
    default:
        memmove(bytes + at, bytes + at + 1, size - at);
        return size - (at < size);
    }
}

void fuzz_load(void) {
    fqn_bank *bank = fqn_bank_new(FQN_FAST, FQN_PORTABLE);
    int32_t outcomes[1 - FQN_DUMP_COUNTS] = {0};
    for (int round = 0; round < 100000; round++) {
        uint8_t bytes[ROOM] = {0}, again[ROOM];
        fqn_rule rule = random_rule(LARGEST);
        int32_t slot = fqn_add(bank, &rule);
        feed(bank, slot, (size_t)random_below(READINGS));
        size_t size = (size_t)fqn_dump(bank, slot, bytes, ROOM);
        CHECK(fqn_remove(bank, slot) == 0);
        for (int32_t blows = 1 + random_below(3); blows > 0; blows--)
            size = damage(bytes, size);
        if (random_below(8) == 0)
            rule = random_rule(LARGEST);

        /* The dump ends where its allocation does, so a sanitizer sees any read past it. */
        uint8_t *exact = malloc(size + 1);
        memcpy(exact + 1, bytes, size);
        slot = fqn_load(bank, &rule, exact + 1, size);
        free(exact);
        outcomes[slot < 0 ? -slot : 0]++;
        if (slot >= 0) {
            CHECK(fqn_dump(bank, slot, again, ROOM) == (int64_t)size);
            CHECK(memcmp(again, bytes, size) == 0);
            feed(bank, slot, READINGS);
            CHECK(fqn_remove(bank, slot) == 0);
        }
        CHECK(fqn_warming(bank) == 0 && fqn_slot_limit(bank) == 1);
    }
    CHECK(outcomes[0] > 1000);
    for (int error = FQN_DUMP_COUNTS; error <= FQN_NOT_FINITE; error++)
        CHECK(outcomes[-error] > 100);
    fqn_bank_free(bank);
}
