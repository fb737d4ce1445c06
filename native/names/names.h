/* A table from names to numbers, made to be asked for a whole column at once.
 *
 * Whoever sends records chooses the names, so they are hashed with SipHash-1-3 under a secret key.
 * The table is open, probed in line, and never full. A search takes two misses of
 * the cache, for the entry and for its name; a column's searches overlap theirs.
 *
 * Calls on one table must not overlap.
 */
#ifndef FQN_NAMES_H
#define FQN_NAMES_H

#include <stdbool.h>

#include "column.h"

typedef struct fqn_names fqn_names;

/* An empty table with this key of 16 bytes, or NULL without memory. */
fqn_names *fqn_names_new(const char *key);
void fqn_names_free(fqn_names *table);

/* Gives a name a number, in place of any that it had. False without memory. */
bool fqn_names_set(fqn_names *table, const char *name, size_t length, int32_t number);
/* False if the name was not there. */
bool fqn_names_remove(fqn_names *table, const char *name, size_t length);
size_t fqn_names_count(const fqn_names *table);

/* A name's number, or `missing`. */
int32_t fqn_names_get(const fqn_names *table, const char *name, size_t length, int32_t missing);
/* The same for each of a column's names. An absent name is the empty one. */
void fqn_names_find(const fqn_names *table, fqn_column names, size_t count, int32_t missing,
                    int32_t *numbers);

/* Finds a column's names, and gives each new one the count so far as its number. Lists the rows of
 * those in `firsts`, which has room for all. Returns how many they are, or -1 without memory. */
int64_t fqn_names_number(fqn_names *table, fqn_column names, size_t count, int32_t *numbers,
                         int64_t *firsts);

uint64_t fqn_names_hash(const fqn_names *table, const char *name, size_t length);

#endif
