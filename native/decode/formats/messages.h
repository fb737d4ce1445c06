/* The fields of a message whose schema is fixed, one at a time and with no tree, from Protobuf or
 * from its form in JSON. A field that comes twice is declined, unless it is repeated.
 *
 *     for (field f; next_field(s, &m, &f);)
 *         if (f.number == INNER) { message inner = enter(s, &m, &f); ... to its end ... }
 *         else pass_over(s, &m, &f);
 */
#ifndef FQN_MESSAGES_H
#define FQN_MESSAGES_H

#include "json.h"
#include "wire.h"

typedef struct {
    wire wire;
    const char **json;     /* where all the messages of a record are reading; NULL for Protobuf */
    const fqn_field *last; /* in JSON, the field that was read last */
    uint64_t named;        /* in JSON, the fields so far by position; there are at most 64 */
} message;

static inline message open_protobuf(scope *s, text body, const fqn_type *type, unsigned depth) {
    return (message){open_wire(s, body, type, depth), NULL, NULL, 0};
}

static inline message open_json(scope *s, const char **at, const fqn_type *type, unsigned depth) {
    *at = expect(s, *at, '{');
    return (message){open_wire(s, (text){*at, 0}, type, depth), at, NULL, 0};
}

static inline bool is_list_of_messages(const fqn_field *f) {
    return f->repeated && f->type->layout == FQN_RECORD;
}

static inline void note_name(scope *s, message *m, size_t position, field *out) {
    uint64_t bit = UINT64_C(1) << position % 64;
    require(s, !(m->named & bit));
    m->named |= bit;
    note_field(s, &m->wire, m->last = &m->wire.type->fields[position], out);
}

bool next_unusual_in_json(scope *s, message *m, field *out);

/* Takes JSON as the Collector writes it, with no spaces and in camelCase; and hands on any other.
 */
static ALWAYS_INLINE bool next_in_json(scope *s, message *m, field *out) {
    const char *p = *m->json;
    bool in_list = m->last && is_list_of_messages(m->last);
    out->is_packed = false;
    if (in_list && p[0] == ',' && p[1] == '{') {
        note_field(s, &m->wire, m->last, out);
        *m->json = p + 1;
        return true;
    }
    if (in_list && *p++ != ']') {
        return next_unusual_in_json(s, m, out);
    }
    if (*p == '}') {
        *m->json = p + 1;
        return false;
    }
    bool has_name = (!m->last || *p++ == ',') && *p++ == '"';
    unsigned place = has_name ? m->wire.type->index->by_name[name_hash(p)] : 0;
    const fqn_field *f = place ? &m->wire.type->fields[place - 1] : NULL;
    if (!f || !lies_at(p, f->json_name) || *(p += f->json_name.length) != '"' || p[1] != ':' ||
        (unsigned char)p[2] <= ' ' || (is_list_of_messages(f) && (p[2] != '[' || p[3] != '{'))) {
        return next_unusual_in_json(s, m, out);
    }
    note_name(s, m, place - 1, out);
    p += 2 + is_list_of_messages(f);
    *m->json = f->type->layout == FQN_RECORD ? p : json_value(s, p, &out->value, m->wire.depth);
    return true;
}

static ALWAYS_INLINE bool next_field(scope *s, message *m, field *out) {
    return m->json ? next_in_json(s, m, out) : next_on_wire(s, &m->wire, out);
}

static ALWAYS_INLINE message enter(scope *s, const message *m, const field *f) {
    unsigned depth = m->wire.depth + f->field->repeated;
    require(s, f->field->type->layout == FQN_RECORD);
    return m->json ? open_json(s, m->json, f->field->type, depth)
                   : open_protobuf(s, f->value.text, f->field->type, depth);
}

void check_unread(scope *s, const message *m, const field *f);

/* Even what is not read must be sound. */
static inline void pass_over(scope *s, const message *m, const field *f) {
    if (f->is_packed || f->field->type->layout == FQN_RECORD) {
        check_unread(s, m, f);
    }
}

static inline const node *value_of(scope *s, const field *f, node_kind kind) {
    require(s, f->field->type->layout != FQN_RECORD && f->value.kind == kind);
    return &f->value;
}

#endif
