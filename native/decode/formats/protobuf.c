/* Any Protobuf message as a tree. */
#include "calendar.h"
#include "naming.h"
#include "paths.h"
#include "wire.h"

static const node *field_of(scope *s, const node *message, text name, node_kind kind) {
    const node *found = member(s, message, name);
    require(s, found && (kind == UNSURE || found->kind == kind));
    return found;
}

/* From an array of entries to an object, in the order of its keys. */
static void make_map(scope *s, node *map) {
    for (node *entry = map->first; entry; entry = entry->next) {
        const node *key = field_of(s, entry, TEXT("key"), UNSURE);
        if (key->kind != STRING) {
            map->kind = UNSURE;
            return;
        }
        entry->name = key->text;
        become(entry, field_of(s, entry, TEXT("value"), UNSURE));
    }
    node **sorted = sorted_members(s, map);
    size_t count = map->count;
    start_filling(map, OBJECT);
    for (size_t i = 0; i < count; i++) {
        append(map, sorted[i]);
    }
    map->is_unique = true;
}

static void give_meaning(scope *s, fqn_meaning meaning, node *n) {
    if (meaning == FQN_TIME) {
        int64_t nanoseconds = field_of(s, n, TEXT("nanos"), INTEGER)->integer;
        set_instant(n, field_of(s, n, TEXT("seconds"), INTEGER)->integer, SECOND, nanoseconds);
    } else if (meaning == FQN_DECIMAL) {
        int64_t places = field_of(s, n, TEXT("scale"), INTEGER)->integer;
        set_decimal(n, field_of(s, n, TEXT("value"), STRING)->text, places);
    } else if (meaning == FQN_WRAPPER) {
        become(n, field_of(s, n, TEXT("value"), UNSURE));
    } else if (meaning == FQN_UNKNOWN) {
        n->kind = UNSURE;
    }
}

static inline void add_occurrence(scope *s, const field *f, node *into, unsigned depth) {
    const fqn_type *type = f->field->type;
    if (f->is_packed) {
        read_packed(s, f->value.text, type, into, depth + 1);
        return;
    }
    require(s, f->field->repeated || into->kind == NIL); /* Two messages would have to be merged. */
    into = f->field->repeated ? add_element(s, into) : into;
    if (type->layout == FQN_RECORD) {
        read_message(s, f->value.text, type, into, depth + f->field->repeated);
        require(s, into->kind != NIL);
    } else {
        become(into, &f->value);
    }
}

static inline void finish_field(scope *s, const fqn_field *f, node *n, unsigned depth) {
    if (f->repeated && f->type->meaning == FQN_MAP_ENTRY) {
        make_map(s, n);
    } else if (n->kind == NIL && !f->nullable) {
        if (f->type->layout == FQN_RECORD) {
            read_message(s, TEXT(""), f->type, n, depth);
        } else {
            set_default(s, f->type, n, depth);
        }
    }
}

void read_message(scope *s, text body, const fqn_type *type, node *out, unsigned depth) {
    wire w = open_wire(s, body, type, depth);
    node *fields = new_nodes(s, type->count);
    start_filling(out, OBJECT);
    for (size_t i = 0; i < type->count; i++) {
        fields[i].name = type->fields[i].name, fields[i].kind = NIL;
        append(out, type->fields[i].repeated ? start_filling(&fields[i], ARRAY) : &fields[i]);
    }
    out->is_unique = true;
    for (field f; next_on_wire(s, &w, &f);) {
        add_occurrence(s, &f, &fields[f.field - type->fields], w.depth);
    }
    for (size_t i = 0; i < type->count; i++) {
        finish_field(s, &type->fields[i], &fields[i], w.depth);
    }
    if (type->meaning != FQN_ITSELF) {
        give_meaning(s, type->meaning, out);
    }
}

node *parse_protobuf(scope *s, text body, const fqn_type *type) {
    node *root = new_nodes(s, 1);
    read_message(s, body, type, root, 0);
    return root;
}
