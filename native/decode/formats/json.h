/* Strict JSON. No rule of it takes a NUL, so every loop stops at the one after the text.
 * A reader starts at its first byte, and returns the place after its last. */
#ifndef FQN_JSON_H
#define FQN_JSON_H

#include "scope.h"

enum { LONGEST_NUMBER = 100 };

static inline const char *skip_space(const char *p) {
    while ((unsigned char)*p <= ' ' && (*p == ' ' || *p == '\n' || *p == '\r' || *p == '\t')) {
        p++;
    }
    return p;
}

static inline const char *expect(scope *s, const char *p, char wanted) {
    require(s, *p == wanted);
    return p + 1;
}

/* The end of the printable ASCII that needs no escape. */
static inline const char *skip_plain(const char *p) {
    for (size_t hit = sizeof(block); hit == sizeof(block); p += hit) {
        block bytes = block_at(p);
        hit = first_hit((bytes == '"') | (bytes == '\\') | (bytes < ' '));
    }
    return p;
}

const char *json_wide_string(scope *s, const char *p, text *out);

static inline const char *json_string(scope *s, const char *p, text *out) {
    const char *start = expect(s, p, '"'), *end = skip_plain(start);
    *out = between(start, end);
    return *end == '"' ? end + 1 : json_wide_string(s, start, out);
}

/* A member's name, up to the start of its value. */
static inline const char *json_name(scope *s, const char *p, text *out) {
    return skip_space(expect(s, skip_space(json_string(s, p, out)), ':'));
}

static ALWAYS_INLINE const char *json_number(scope *s, const char *p, node *out) {
    decimal number;
    const char *end = read_decimal(p, AS_JSON, &number);
    require(s, end && end - p <= LONGEST_NUMBER);
    if (number.too_long || (number.is_whole && number.digits > INT64_MAX)) {
        out->kind = UNSURE;
    } else if (number.is_whole) {
        set_integer(out, INTEGER, (int64_t)(number.negative ? -number.digits : number.digits));
    } else {
        out->kind = NUMERAL, out->number = number, out->text = between(p, end);
    }
    return end;
}

/* `depth` is the number of objects and arrays around it. */
const char *json_value(scope *s, const char *p, node *out, unsigned depth);

/* One whole document. */
node *parse_json(scope *s, text json, unsigned depth);

#endif
