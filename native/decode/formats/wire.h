/* Protobuf's wire format, a field at a time. What its parsers tolerate but no encoder writes is
 * declined: a field of another wire type, two of one oneof, and needlessly long tags. */
#ifndef FQN_WIRE_H
#define FQN_WIRE_H

#include "formats.h"

enum { VARINT = 0, EIGHT_BYTES = 1, DELIMITED = 2, FOUR_BYTES = 5 };

/* A message that is being read. */
typedef struct {
    input in;
    const fqn_type *type;
    uint64_t seen;           /* the bits of its fields so far */
    unsigned depth;          /* no fewer than the objects and arrays around its fields */
    bool passed_eight_bytes; /* in a field that its type does not have */
} wire;

typedef struct {
    const fqn_field *field;
    int32_t number;
    bool is_packed;
    node value; /* a message's bytes come as a STRING, and so do packed numbers */
} field;

static inline wire open_wire(scope *s, text body, const fqn_type *type, unsigned depth) {
    require(s, depth + 1 < s->plan->max_depth); /* A repeated field is one level more. */
    return (wire){{body.at, end_of(body)}, type, 0, depth + 1, false};
}

static inline void note_field(scope *s, wire *w, const fqn_field *found, field *out) {
    require(s, !(w->seen & found->bit));
    w->seen |= found->bit;
    out->field = found, out->number = found->number;
}

/* A tag or a length. */
static inline uint64_t take_short_varint(scope *s, input *in) {
    const char *start = in->at;
    uint64_t value = take_varint(s, in);
    require(s, in->at - start <= 4);
    return value;
}

/* Takes a value that is not delimited. One too large for an INTEGER is UNSURE, with its bits. */
void take_scalar(scope *s, input *in, const fqn_type *type, node *out, unsigned depth);

/* What a field is that was not set. */
void set_default(scope *s, const fqn_type *type, node *out, unsigned depth);

bool next_unusual(scope *s, wire *w, field *out);

/* The next field that the message's type has. */
static ALWAYS_INLINE bool next_on_wire(scope *s, wire *w, field *out) {
    const unsigned char *p = (const unsigned char *)w->in.at;
    if (w->in.at == w->in.end) {
        return false;
    }
    unsigned place = w->type->index->by_tag[p[0]];
    if (!place) {
        return next_unusual(s, w, out);
    }
    note_field(s, w, &w->type->fields[place - 1], out);
    out->is_packed = false;
    w->in.at++;
    if ((p[0] & 7) != DELIMITED) {
        take_scalar(s, &w->in, out->field->type, &out->value, w->depth + 1);
    } else if (p[1] < 0x80) {
        set_string(&out->value, take(s, &w->in, 1u + p[1]), w->depth + 1);
        out->value.text.at++, out->value.text.length--;
    } else {
        set_string(&out->value, take(s, &w->in, take_short_varint(s, &w->in)), w->depth + 1);
    }
    return true;
}

/* Of the first three bytes of a name. */
static inline size_t name_hash(const char *name) {
    return (uint32_t)(little_endian(name, 4) << 8) * 0x9E3779B1u >> 25;
}

/* Appends the numbers of a packed field. */
void read_packed(scope *s, text body, const fqn_type *type, node *into, unsigned depth);

/* A whole message as Python has it, with the fields that are not set. */
void read_message(scope *s, text body, const fqn_type *type, node *out, unsigned depth);

#endif
