#include "messages.h"

/* A name that the schema lacks is declined: Python may know what to make of it. */
static inline const fqn_field *field_named(scope *s, const fqn_type *type, text name) {
    for (const fqn_field *f = type->fields; f < type->fields + type->count; f++) {
        if (same(f->json_name, name) || same(f->name, name)) {
            return f;
        }
    }
    decline(s);
}

/* Stops at the brace of a message, and after any other value. */
bool next_unusual_in_json(scope *s, message *m, field *out) {
    const char *p = skip_space(*m->json);
    out->is_packed = false;
    if (m->last && is_list_of_messages(m->last)) {
        if (*p == ',') {
            *m->json = skip_space(p + 1);
            note_field(s, &m->wire, m->last, out);
            return true;
        }
        p = skip_space(expect(s, p, ']'));
    }
    while (*p != '}') {
        text name;
        p = json_name(s, m->last ? skip_space(expect(s, p, ',')) : p, &name);
        const fqn_field *f = field_named(s, m->wire.type, name);
        note_name(s, m, (size_t)(f - m->wire.type->fields), out);
        if (f->type->layout != FQN_RECORD) {
            p = json_value(s, p, &out->value, m->wire.depth);
        } else if (f->repeated && *(p = skip_space(expect(s, p, '['))) == ']') {
            p = skip_space(p + 1);
            continue;
        }
        *m->json = p;
        return true;
    }
    *m->json = p + 1;
    return false;
}

void check_unread(scope *s, const message *m, const field *f) {
    node *mark = s->free_node, *unread = new_nodes(s, 1);
    unsigned depth = m->wire.depth + f->field->repeated;
    if (m->json) {
        *m->json = json_value(s, *m->json, unread, depth);
    } else if (f->is_packed) {
        read_packed(s, f->value.text, f->field->type, start_filling(unread, ARRAY), depth);
    } else {
        read_message(s, f->value.text, f->field->type, unread, depth);
    }
    s->free_node = mark;
}
