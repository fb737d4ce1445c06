#include "values.h"

#include "paths.h"

enum { LONGEST_TEXT = 1100, LONGEST_TIME = 64 };

/* A string of a binary format runs straight on into what follows it. */
static text terminated(scope *s, text t) {
    const char *start = s->free_byte;
    put(s, t);
    return written(s, start);
}

static bool is_gap_word(scope *s, text t) {
    for (size_t i = 0; i < s->plan->gap_words.count; i++) {
        text word = s->plan->gap_words.all[i];
        size_t equal = 0;
        while (word.length == t.length && equal < t.length &&
               word.at[equal] ==
                   (t.at[equal] >= 'A' && t.at[equal] <= 'Z' ? t.at[equal] | 0x20 : t.at[equal])) {
            equal++;
        }
        if (word.length == t.length && equal == t.length) {
            return true;
        }
    }
    return false;
}

/* Whether text that is not ASCII could be a gap word once it is stripped and in lower case. */
static bool may_fold_to_gap_word(const scope *s, text t) {
    for (size_t i = 0; i < s->plan->gap_words.count; i++) {
        if (!is_ascii(s->plan->gap_words.all[i])) {
            return true;
        }
    }
    while ((signed char)*t.at >= 0) {
        t.at++;
    }
    switch (big_endian(t.at, 2)) { /* How Unicode's spaces start, and the sign for kelvin. */
    case 0xC285:
    case 0xC2A0:
    case 0xE19A:
    case 0xE280:
    case 0xE281:
    case 0xE284:
    case 0xE380:
        return true;
    default:
        return false;
    }
}

static bool number_in_text(scope *s, text t, double *value) {
    *value = NAN;
    if (t.length == 0 || t.length > LONGEST_TEXT) {
        return t.length == 0;
    }
    if (!is_ascii(t)) {
        require(s, !may_fold_to_gap_word(s, t));
        return false;
    }
    require(s, t.at[0] > ' ' && end_of(t)[-1] > ' ');
    t = terminated(s, t);
    decimal number;
    if (read_decimal(t.at, AS_PYTHON, &number) == end_of(t)) {
        require(s, !number.too_long);
        *value = to_double(number);
        return true;
    }
    return read_not_finite(t.at) == end_of(t) || is_gap_word(s, t);
}

void require_plain_object(scope *s, const node *object) {
    require(s, !member(s, object, TEXT("scale")));
    present(s, member(s, object, TEXT("value")));
}

bool other_number(scope *s, const node *n, double *value) {
    switch (n ? n->kind : NIL) {
    case NIL:
        *value = NAN;
        return true;
    case INTEGER:
        *value = (double)n->integer;
        return true;
    case DECIMAL:
        *value = to_double(n->number);
        return true;
    case STRING:
        return number_in_text(s, n->text, value);
    case OBJECT:
        require_plain_object(s, n);
        return false;
    default:
        return false;
    }
}

static int64_t time_in_text(scope *s, text t) {
    require(s, t.length <= LONGEST_TIME);
    t = terminated(s, t);
    int64_t time;
    if (read_rfc3339(t.at, s->plan->local_is_utc, &time) == end_of(t)) {
        return time;
    }
    decimal number;
    require(s, read_decimal(t.at, AS_JSON, &number) == end_of(t));
    /* It may be a date and a time, as 202601051000 is. */
    require(s, !number.is_whole || s->plan->time_digits >= 0 || !starts_with(t, TEXT("20")) ||
                   (t.length != 12 && t.length != 14 && t.length != 17));
    return epoch_time(s, number);
}

int64_t other_time(scope *s, const node *n) {
    if (n->kind == INSTANT) {
        return n->integer;
    }
    decimal number;
    if (n->kind == REAL && shortest_decimal(n->real, &number)) {
        return epoch_time(s, number);
    }
    require(s, !s->plan->has_time_format && (n->kind == NUMERAL || n->kind == STRING));
    return n->kind == NUMERAL ? epoch_time(s, n->number) : time_in_text(s, n->text);
}
