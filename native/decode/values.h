/* A node as a number, and as a time. The node has passed `present`. */
#ifndef FQN_VALUES_H
#define FQN_VALUES_H

#include "calendar.h"
#include "scope.h"

bool other_number(scope *s, const node *n, double *value);

/* False if it is no number. What is not finite is a gap. */
static inline bool as_number(scope *s, const node *n, double *value) {
    if (is_a(n, NUMERAL) || is_a(n, REAL)) {
        *value = n->kind == REAL ? n->real : to_double(n->number);
        return true;
    }
    return other_number(s, n, value);
}

/* Declines for an object that may be Debezium's decimal of a variable scale. */
void require_plain_object(scope *s, const node *object);

int64_t other_time(scope *s, const node *n);

static inline int64_t epoch_time(scope *s, decimal number) {
    int64_t time;
    require(s, from_epoch(number, s->plan->time_digits, &time));
    return time;
}

static inline decimal as_decimal(int64_t integer) {
    uint64_t digits = integer < 0 ? -(uint64_t)integer : (uint64_t)integer;
    return (decimal){digits, 0, integer < 0, true, false};
}

/* Declines for what is no time. */
static inline int64_t as_time(scope *s, const node *n) {
    bool is_plain = n->kind == INTEGER && !s->plan->has_time_format;
    return is_plain ? epoch_time(s, as_decimal(n->integer)) : other_time(s, n);
}

/* The same, where nothing and an empty string are no time at all. */
static inline int64_t as_time_if_any(scope *s, const node *n) {
    if (!n || (n->kind == STRING && !n->text.length)) {
        return NO_TIME;
    }
    if (s->plan->zero_is_no_time && (((n->kind == INTEGER || n->kind == INSTANT) && !n->integer) ||
                                     (n->kind == REAL && n->real == 0))) {
        return NO_TIME;
    }
    return as_time(s, n);
}

#endif
