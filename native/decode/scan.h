/* Reads a batch of plain records in one call: flat JSON objects, or bare numbers.
 *
 * The scanner is a short cut, never an authority. It takes a record only if it is sure that the
 * general decoder would give exactly one reading with the same bits, and declines every other:
 * escapes, nesting, null, more than 19 digits, a time it does not know, and all bad input.
 *
 * A batch is its records with a NUL between each two, and a NUL after the last, at text[size].
 * No rule of the grammar accepts a NUL, so every loop stops at the end of its record, and
 * none needs a bound of its own.
 *
 * No allocation, no global state, no locale. */
#ifndef FQN_SCAN_H
#define FQN_SCAN_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define FQN_SCAN_NO_TIME INT64_MIN

typedef struct {
    /* The members to read. With no value_name, a record is one bare number. With no time_name,
     * no member is a time. Both end in NUL, and hold no quote, backslash or control character. */
    const char *value_name;
    const char *time_name;
    /* Nanoseconds in one unit of an epoch time, a power of ten; 0 tells it from the size. */
    int64_t time_unit;
    /* Whether a time with no zone is UTC. If not, such times are declined. */
    bool local_is_utc;
    /* Longer records are declined. */
    size_t max_bytes;
} fqn_scan_shape;

/* Fills `count` values and times. A declined record's value is NaN, and any other is finite.
 * Returns how many were declined, or -1 if the text is not `count` records: one held a NUL. */
ptrdiff_t fqn_scan(const fqn_scan_shape *shape, const char *text, size_t size, size_t count,
                   double *values, int64_t *times);

#endif
