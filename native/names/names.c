#include "names.h"

#include <stdlib.h>

#include "siphash.h"

enum { FIRST_CAPACITY = 16, SMALL_CAPACITY = 8192, GROUP = 32 };

typedef struct {
    size_t length;
    char bytes[];
} stored_name;

typedef struct {
    stored_name *name; /* NULL where the entry is free */
    uint32_t hash;
    int32_t number;
} entry;

struct fqn_names {
    sip_state key;
    entry *entries;
    size_t mask; /* the capacity, a power of two, less one */
    size_t count;
};

fqn_names *fqn_names_new(const char *key) {
    fqn_names *table = malloc(sizeof *table);
    entry *entries = calloc(FIRST_CAPACITY, sizeof *entries);
    if (!table || !entries) {
        free(table);
        free(entries);
        return NULL;
    }
    *table = (fqn_names){sip_keyed(key), entries, FIRST_CAPACITY - 1, 0};
    return table;
}

void fqn_names_free(fqn_names *table) {
    for (size_t at = 0; at <= table->mask; at++) {
        free(table->entries[at].name);
    }
    free(table->entries);
    free(table);
}

size_t fqn_names_count(const fqn_names *table) { return table->count; }

uint64_t fqn_names_hash(const fqn_names *table, const char *name, size_t length) {
    return siphash(table->key, name, length);
}

/* From `at` on, the first entry that has this hash or is free. */
static inline size_t candidate(const fqn_names *table, uint32_t hash, size_t at) {
    at &= table->mask;
    while (table->entries[at].name && table->entries[at].hash != hash) {
        at = (at + 1) & table->mask;
    }
    return at;
}

/* Most names are short, and a call would cost more than comparing them. */
static inline bool same_bytes(const char *a, const char *b, size_t length) {
    if (length < 8 || length > 16) {
        return memcmp(a, b, length) == 0;
    }
    return memcmp(a, b, 8) == 0 && memcmp(a + length - 8, b + length - 8, 8) == 0;
}

/* From a candidate on, the name's entry, or the free one where it belongs. */
static inline entry *confirmed(const fqn_names *table, const char *name, size_t length,
                               uint32_t hash, size_t at) {
    for (;; at = candidate(table, hash, at + 1)) {
        const stored_name *held = table->entries[at].name;
        if (!held || (held->length == length && same_bytes(held->bytes, name, length))) {
            return &table->entries[at];
        }
    }
}

static entry *search(const fqn_names *table, const char *name, size_t length, uint32_t hash) {
    return confirmed(table, name, length, hash, candidate(table, hash, hash));
}

static bool grow(fqn_names *table) {
    size_t mask = 2 * table->mask + 1;
    entry *entries = calloc(mask + 1, sizeof *entries);
    if (!entries) {
        return false;
    }
    for (size_t from = 0; from <= table->mask; from++) {
        if (table->entries[from].name) {
            size_t to = table->entries[from].hash & mask;
            while (entries[to].name) {
                to = (to + 1) & mask;
            }
            entries[to] = table->entries[from];
        }
    }
    free(table->entries);
    table->entries = entries;
    table->mask = mask;
    return true;
}

/* A search that takes a second step costs a missed branch. Small tables can afford to avoid that.
 */
static size_t fullest(const fqn_names *table) {
    return table->mask < SMALL_CAPACITY ? table->mask / 8 : table->mask - table->mask / 4;
}

bool fqn_names_set(fqn_names *table, const char *name, size_t length, int32_t number) {
    if (table->count >= fullest(table) && !grow(table)) {
        return false;
    }
    uint32_t hash = (uint32_t)fqn_names_hash(table, name, length);
    entry *found = search(table, name, length, hash);
    if (!found->name) {
        if (!(found->name = malloc(sizeof *found->name + length))) {
            return false;
        }
        found->name->length = length;
        memcpy(found->name->bytes, name, length);
        found->hash = hash;
        table->count++;
    }
    found->number = number;
    return true;
}

/* Leaves no tombstone: each later entry of the run moves back into the hole if it may. */
bool fqn_names_remove(fqn_names *table, const char *name, size_t length) {
    entry *entries = table->entries;
    entry *found = search(table, name, length, (uint32_t)fqn_names_hash(table, name, length));
    if (!found->name) {
        return false;
    }
    free(found->name);
    size_t mask = table->mask, hole = (size_t)(found - entries);
    for (size_t at = (hole + 1) & mask; entries[at].name; at = (at + 1) & mask) {
        if (((at - entries[at].hash) & mask) >= ((at - hole) & mask)) {
            entries[hole] = entries[at];
            hole = at;
        }
    }
    entries[hole].name = NULL;
    table->count--;
    return true;
}

int32_t fqn_names_get(const fqn_names *table, const char *name, size_t length, int32_t missing) {
    const entry *found = search(table, name, length, (uint32_t)fqn_names_hash(table, name, length));
    return found->name ? found->number : missing;
}

static inline size_t length_at(fqn_place place) {
    return place.length < 0 ? 0 : (size_t)place.length;
}

/* Three passes over a few names, each of which asks for the memory that the next one reads. */
static void find_group(const fqn_names *table, const char *data, const fqn_place *places,
                       size_t count, int32_t missing, int32_t *numbers) {
    uint32_t hashes[GROUP];
    size_t candidates[GROUP];
    for (size_t i = 0; i < count; i++) {
        hashes[i] = (uint32_t)siphash(table->key, data + places[i].start, length_at(places[i]));
        __builtin_prefetch(&table->entries[hashes[i] & table->mask]);
    }
    for (size_t i = 0; i < count; i++) {
        candidates[i] = candidate(table, hashes[i], hashes[i]);
        __builtin_prefetch(table->entries[candidates[i]].name);
    }
    for (size_t i = 0; i < count; i++) {
        const entry *found = confirmed(table, data + places[i].start, length_at(places[i]),
                                       hashes[i], candidates[i]);
        numbers[i] = found->name ? found->number : missing;
    }
}

void fqn_names_find(const fqn_names *table, fqn_column names, size_t count, int32_t missing,
                    int32_t *numbers) {
    for (size_t done = 0; done < count; done += GROUP) {
        size_t group = count - done < GROUP ? count - done : GROUP;
        find_group(table, names.data, names.places + done, group, missing, numbers + done);
    }
}

int64_t fqn_names_number(fqn_names *table, fqn_column names, size_t count, int32_t *numbers,
                         int64_t *firsts) {
    int64_t added = 0;
    fqn_names_find(table, names, count, -1, numbers);
    for (size_t row = 0; row < count; row++) {
        const char *name = names.data + names.places[row].start;
        size_t length = length_at(names.places[row]);
        if (numbers[row] < 0 && (numbers[row] = fqn_names_get(table, name, length, -1)) < 0) {
            if (!fqn_names_set(table, name, length, numbers[row] = (int32_t)table->count)) {
                return -1;
            }
            firsts[added++] = (int64_t)row;
        }
    }
    return added;
}
