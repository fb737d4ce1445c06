/* Reads a batch of records by a plan, in one call.
 *
 * This is a short cut, never an authority. It takes a record only if it is sure that Python would
 * give the same readings, gaps and skips, to the bit. It declines every other, and all bad input.
 *
 *     bytes ── formats/ ──► a tree of nodes ── document.c ──► elements ──► readings
 *                                               paths.c, conditions.c, naming.c, values.c
 *
 * The files follow those of decode/ in Python, which have the reasons for what is done. A format
 * with a structure of its own makes its elements itself.
 *
 * A record gets a fixed amount of memory and of work, and is declined when either runs out.
 * No global state, no locale. Calls on one decoder must not overlap.
 *
 * The binding reads this file as it stands, less its preprocessor lines. */
#ifndef FQN_DECODE_H
#define FQN_DECODE_H

#include "plan.h"

/* What a Sparkplug birth declares. */
typedef struct {
    fqn_text name;
    uint64_t alias;
    uint32_t datatype;
} fqn_metric;

typedef struct {
    size_t alias_count, name_count;
    const fqn_metric *by_alias, *by_name; /* each in ascending order of that */
} fqn_birth;

typedef struct {
    size_t count;
    fqn_column keys, values;
    const int64_t *timestamps;
    const fqn_column *columns;      /* those that the plan refers to */
    const fqn_birth *const *births; /* NULL for none, of a record or of all */
} fqn_records;

typedef enum {
    FQN_FILTERED,
    FQN_NOT_A_NUMBER,
    FQN_HISTORICAL,
    FQN_UNKNOWN_ALIAS,
    FQN_SKIP_KINDS
} fqn_skip;

typedef struct {
    size_t readings, name_bytes, gaps;
    size_t skipped[FQN_SKIP_KINDS];
} fqn_tally;

/* The columns of `Readings`. `names` holds name_bytes and then FQN_PADDING more. */
typedef struct {
    fqn_tally tally;
    char *names;
    fqn_place *places;
    double *values;
    int64_t *times, *records;
    bool *totals;
    size_t declined;
    int64_t unknown_schema; /* the first record that was declined for its schema, or -1 */
} fqn_decoded;

typedef struct fqn_decoder fqn_decoder;

/* NULL without memory. */
fqn_decoder *fqn_decoder_new(void);
void fqn_decoder_free(fqn_decoder *decoder);

/* Lists the declined records in `declined`, which has room for all. The result lasts until the
 * next call. Safe on any bytes. */
const fqn_decoded *fqn_decode(fqn_decoder *decoder, const fqn_plan *plan,
                              const fqn_records *records, int64_t *declined);

/* The timestamp that each Sparkplug payload starts with, or 0. */
void fqn_sparkplug_times(fqn_column payloads, size_t count, int64_t *times);

#endif
