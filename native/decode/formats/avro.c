/* An Avro body, by the schema that wrote it. */
#include "formats.h"

enum { SPARE_NODES = 1024, UUID_LENGTH = 36 };

static void read_value(scope *s, input *in, const fqn_type *type, node *out, unsigned depth);

static inline int64_t take_long(scope *s, input *in) { return from_zigzag(take_varint(s, in)); }
static inline text take_bytes(scope *s, input *in) {
    return take(s, in, (uint64_t)take_long(s, in));
}

static inline const fqn_field *take_choice(scope *s, input *in, const fqn_type *type) {
    uint64_t index = (uint64_t)take_long(s, in);
    require(s, index < type->count);
    return &type->fields[index];
}

static void read_blocks(scope *s, input *in, const fqn_type *type, node *out, unsigned depth) {
    start_filling(out, type->layout == FQN_MAP ? OBJECT : ARRAY);
    for (int64_t count; (count = take_long(s, in));) {
        if (count < 0) { /* The block's size in bytes follows. */
            take_long(s, in);
        }
        for (uint64_t left = count < 0 ? -(uint64_t)count : (uint64_t)count; left; left--) {
            node *item = add_element(s, out);
            if (type->layout == FQN_MAP) {
                item->name = take_bytes(s, in);
            }
            read_value(s, in, type->fields[0].type, item, depth);
        }
    }
}

static inline void read_fields(scope *s, input *in, const fqn_type *type, node *out,
                               unsigned depth) {
    start_filling(out, OBJECT);
    for (const fqn_field *field = type->fields; field < type->fields + type->count; field++) {
        read_value(s, in, field->type, add_member(s, out, field->name), depth);
    }
}

/* Whether Python spells this UUID just as it was written. */
static bool is_canonical_uuid(text t) {
    bool is_canonical = t.length == UUID_LENGTH;
    for (size_t i = 0; is_canonical && i < UUID_LENGTH; i++) {
        bool is_dash = i == 8 || i == 13 || i == 18 || i == 23;
        is_canonical =
            is_dash ? t.at[i] == '-' : is_digit(t.at[i]) || (t.at[i] >= 'a' && t.at[i] <= 'f');
    }
    return is_canonical;
}

static void give_meaning(const fqn_type *type, node *n) {
    switch (type->meaning) {
    case FQN_TIME:
        set_instant(n, n->integer, type->factor, 0);
        break;
    case FQN_DECIMAL:
        set_decimal(n, n->text, type->factor);
        break;
    case FQN_UUID:
        n->kind = is_canonical_uuid(n->text) ? STRING : UNSURE;
        break;
    default:
        n->kind = type->meaning == FQN_NO_NUMBER ? OTHER : UNSURE;
    }
}

static void read_value(scope *s, input *in, const fqn_type *type, node *out, unsigned depth) {
    while (type->layout == FQN_UNION) {
        type = take_choice(s, in, type)->type;
    }
    switch (type->layout) {
    case FQN_NOTHING:
        out->kind = NIL;
        break;
    case FQN_BOOLEAN:
        set_integer(out, BOOLEAN, *take(s, in, 1).at != 0);
        break;
    case FQN_SINT64:
        set_integer(out, INTEGER, take_long(s, in));
        break;
    case FQN_FLOAT:
        set_float(out, little_endian(take(s, in, 4).at, 4), 4);
        break;
    case FQN_DOUBLE:
        set_float(out, little_endian(take(s, in, 8).at, 8), 8);
        break;
    case FQN_BYTES:
        set_string(out, take_bytes(s, in), depth);
        break;
    case FQN_FIXED:
        set_string(out, take(s, in, type->size), depth);
        break;
    case FQN_ENUM:
        set_string(out, take_choice(s, in, type)->name, depth);
        break;
    case FQN_RECORD:
        require(s, depth < s->plan->max_depth);
        read_fields(s, in, type, out, depth + 1);
        break;
    default:
        require(s, depth < s->plan->max_depth);
        read_blocks(s, in, type, out, depth + 1);
    }
    if (type->meaning != FQN_ITSELF) {
        give_meaning(type, out);
    }
}

node *parse_avro(scope *s, text body, const fqn_type *type) {
    input in = {body.at, end_of(body)};
    node *root = new_nodes(s, 1);
    read_value(s, &in, type, root, 0);
    /* Python refuses a body that stands for far more fields than it has bytes. */
    require(s, in.at == in.end && (size_t)(s->free_node - root) <= body.length + SPARE_NODES);
    return root;
}
