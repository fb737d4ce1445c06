/* The record that is being read: its memory, its allowance of work, and the way out. */
#ifndef FQN_SCOPE_H
#define FQN_SCOPE_H

#include <math.h>
#include <setjmp.h>

#include "decode.h"
#include "tree.h"

#define NO_TIME INT64_MIN

enum { MAX_READINGS = 1 << 16 }; /* Of one record; gaps, skips and elements count too. */

/* The steps that led to a field, with each wildcard replaced by what it matched. */
typedef struct {
    size_t count;
    text names[FQN_MAX_STEPS];
    node *nodes[FQN_MAX_STEPS];
} trail;

typedef struct fqn_decoder scope;

struct fqn_decoder {
    const fqn_plan *plan;
    const fqn_records *records;
    size_t row;

    node *free_node, *nodes_end;
    char *free_byte, *bytes_end;
    int64_t work_left;
    size_t opened_bytes;

    node *item; /* NULL wherever Python has None */
    node *parsed_key;
    size_t holder_count;
    node *holders[FQN_MAX_STEPS + 1]; /* the document, then each element that holds this one */
    trail members;                    /* the names under which `each` found the element */
    bool in_batch, has_objects, has_strays;

    fqn_decoded out;
    fqn_tally before; /* the tally when this record began */
    size_t reading_room, name_room;
    node *nodes;
    char *bytes;
    jmp_buf way_out;
};

/* Leaves the record to Python. Nothing has to be undone on the way, as no record owns anything. */
_Noreturn void decline(scope *s);

static inline void require(scope *s, bool condition) {
    if (__builtin_expect(!condition, 0)) {
        decline(s);
    }
}

/* Whatever could take more than linear time pays here. So does each byte of a name. */
static inline void spend(scope *s, size_t work) {
    require(s, (s->work_left -= (int64_t)work) >= 0);
}

static inline node *new_nodes(scope *s, size_t count) {
    require(s, count <= (size_t)(s->nodes_end - s->free_node));
    return (s->free_node += count) - count;
}

static inline node *add_member(scope *s, node *whole, text name) {
    node *member = append(whole, new_nodes(s, 1));
    member->name = name;
    return member;
}

static inline node *add_element(scope *s, node *whole) { return append(whole, new_nodes(s, 1)); }

static inline node *add_copy(scope *s, node *whole, const node *original) {
    node *copy = new_nodes(s, 1);
    *copy = *original;
    return append(whole, copy);
}

/* An object of null members with these different names. They lie side by side, from `first` on. */
static inline node *new_element(scope *s, const text *names, size_t count) {
    node *element = start_filling(new_nodes(s, count + 1), OBJECT);
    for (size_t i = 0; i < count; i++) {
        node *member = append(element, element + 1 + i);
        member->name = names[i], member->kind = NIL;
    }
    element->is_unique = true;
    return element;
}

/* Text is written in pieces, from where `free_byte` is, and ends with `written`. */
static inline char *make_room(scope *s, size_t size) {
    require(s, size <= (size_t)(s->bytes_end - s->free_byte));
    return (s->free_byte += size) - size;
}

static inline void put(scope *s, text t) { copy_text(make_room(s, t.length), t); }
static inline void put_byte(scope *s, char byte) { *make_room(s, 1) = byte; }

static inline text written(scope *s, const char *start) {
    put_byte(s, '\0');
    return between(start, s->free_byte - 1);
}

/* Room for any struct. */
static inline void *new_block(scope *s, size_t size) {
    char *start = make_room(s, size + 15);
    return start + (-(uintptr_t)start & 15);
}

/* A record's key, value or header. `at` is NULL if it has none. */
static inline text cell(const scope *s, fqn_column column) {
    fqn_place place = column.places[s->row];
    return place.length < 0 ? (text){NULL, 0}
                            : (text){column.data + place.start, (size_t)place.length};
}

/* The record's own time. */
static inline int64_t own_time(const scope *s) {
    int64_t milliseconds = s->records->timestamps[s->row];
    return milliseconds >= 0 && milliseconds <= INT64_MAX / 1000000 ? milliseconds * 1000000
                                                                    : NO_TIME;
}

static inline void add_gap(scope *s) { s->out.tally.gaps++; }
static inline void add_skip(scope *s, fqn_skip reason) { s->out.tally.skipped[reason]++; }

static inline bool is_among(double value, fqn_numbers numbers) {
    for (size_t i = 0; i < numbers.count; i++) {
        if (value == numbers.all[i]) {
            return true;
        }
    }
    return false;
}

void grow_output(scope *s, size_t name_length);

/* A reading of the sensor whose name is these two texts; or a gap, if the value is one. */
static inline void add_reading(scope *s, text sensor, text suffix, double value, int64_t time,
                               bool is_total) {
    fqn_decoded *out = &s->out;
    size_t length = sensor.length + suffix.length;
    spend(s, length);
    if (!isfinite(value) || is_among(value, s->plan->gap_numbers)) {
        add_gap(s);
        return;
    }
    size_t row = out->tally.readings, start = out->tally.name_bytes;
    if (row == s->reading_room || start + length >= s->name_room) {
        grow_output(s, length);
    }
    *copy_text(copy_text(out->names + start, sensor), suffix) = '\0';
    out->places[row] = (fqn_place){(int64_t)start, (int64_t)length};
    out->values[row] = value;
    out->times[row] = time == NO_TIME ? own_time(s) : time;
    out->records[row] = (int64_t)s->row;
    out->totals[row] = is_total;
    out->tally.readings = row + 1;
    out->tally.name_bytes = start + length + 1;
}

#endif
