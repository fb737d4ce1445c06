/* Sensors' names. Windows are stored under them, so they must be Python's to the byte. */
#ifndef FQN_NAMING_H
#define FQN_NAMING_H

#include "scope.h"

/* Writes text with % and two more bytes spelt as %XX. */
void put_with_escapes(scope *s, text t, char one, char other);

static inline void put_escaped(scope *s, text t, char one, char other) {
    if (place_of(t, '%', one, other) >= t.length) {
        put(s, t);
    } else {
        put_with_escapes(s, t, one, other);
    }
}

/* What a part after the first adds to a name. */
static inline text suffix_of(scope *s, text part) {
    const char *start = s->free_byte;
    put_byte(s, '/');
    put_escaped(s, part, '/', '/');
    return written(s, start);
}

/* What the field at a trail adds to a name. */
text trail_suffix(scope *s, const trail *t);

text spelt_integer(scope *s, int64_t integer);

/* The record's key, or what stands for a missing one. */
static inline text key_name(scope *s) {
    text key = cell(s, s->records->keys), keyless = TEXT("(no key)");
    require(s, !same(key, keyless));
    return key.length ? key : keyless;
}

/* An object's members in the order of their names, which must differ. */
node **sorted_members(scope *s, const node *object);

/* An object of tags as a=1,b=2. */
text tags_text(scope *s, const node *object);

text name_from_parts(scope *s);

/* The name of the element's sensor. `at` is NULL if the record lacks a part that it needs. */
static inline text sensor_name(scope *s) {
    text name = s->plan->is_keyed && !s->members.count ? key_name(s) : name_from_parts(s);
    spend(s, name.length);
    return name;
}

#endif
