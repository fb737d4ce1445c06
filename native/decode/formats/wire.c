#include "wire.h"

static inline unsigned wire_type_of(const fqn_type *type) {
    static const uint8_t TYPES[FQN_GROUP + 1] = {
        [FQN_FIXED32] = FOUR_BYTES,  [FQN_SFIXED32] = FOUR_BYTES,  [FQN_FLOAT] = FOUR_BYTES,
        [FQN_FIXED64] = EIGHT_BYTES, [FQN_SFIXED64] = EIGHT_BYTES, [FQN_DOUBLE] = EIGHT_BYTES,
        [FQN_BYTES] = DELIMITED,     [FQN_RECORD] = DELIMITED,     [FQN_GROUP] = UINT8_MAX,
    };
    return TYPES[type->layout];
}

void fqn_index_fields(const fqn_type *message) {
    for (size_t place = 1; place <= message->count && place <= UINT8_MAX; place++) {
        const fqn_field *f = &message->fields[place - 1];
        if (f->number < 16 && f->type->layout != FQN_GROUP) {
            message->index->by_tag[(unsigned)f->number << 3 | wire_type_of(f->type)] =
                (uint8_t)place;
        }
        uint8_t *guess = &message->index->by_name[name_hash(f->json_name.at)];
        /* Only a name this short is safe to try. */
        if (!*guess && f->json_name.length < 2 * FQN_PADDING) {
            *guess = (uint8_t)place;
        }
    }
}

static inline uint64_t take_bits(scope *s, input *in, unsigned wire_type) {
    if (wire_type == EIGHT_BYTES) {
        return little_endian(take(s, in, 8).at, 8);
    }
    require(s, wire_type == VARINT || wire_type == FOUR_BYTES);
    return wire_type == VARINT ? take_varint(s, in) : little_endian(take(s, in, 4).at, 4);
}

static void set_symbol(scope *s, node *out, const fqn_type *type, int32_t number, unsigned depth) {
    set_integer(out, INTEGER, number);
    for (const fqn_field *symbol = type->fields; symbol < type->fields + type->count; symbol++) {
        spend(s, 1);
        if (symbol->number == number) {
            set_string(out, symbol->name, depth);
            return;
        }
    }
}

static inline void set_scalar(scope *s, node *out, const fqn_type *type, uint64_t bits,
                              unsigned depth) {
    switch (type->layout) {
    case FQN_DOUBLE:
    case FQN_FLOAT:
        set_float(out, bits, type->layout == FQN_FLOAT ? 4 : 8);
        break;
    case FQN_BOOLEAN:
        set_integer(out, BOOLEAN, bits != 0);
        break;
    case FQN_INT32:
    case FQN_SFIXED32:
        set_integer(out, INTEGER, (int32_t)bits);
        break;
    case FQN_UINT32:
    case FQN_FIXED32:
        set_integer(out, INTEGER, (uint32_t)bits);
        break;
    case FQN_SINT32:
    case FQN_SINT64:
        set_integer(out, INTEGER, from_zigzag(type->layout == FQN_SINT32 ? (uint32_t)bits : bits));
        break;
    case FQN_UINT64:
    case FQN_FIXED64:
        set_unsigned(out, bits);
        break;
    case FQN_ENUM:
        set_symbol(s, out, type, (int32_t)bits, depth);
        break;
    case FQN_BYTES:
        set_string(out, TEXT(""), depth);
        break;
    default:
        set_integer(out, INTEGER, (int64_t)bits);
    }
}

void take_scalar(scope *s, input *in, const fqn_type *type, node *out, unsigned depth) {
    set_scalar(s, out, type, take_bits(s, in, wire_type_of(type)), depth);
}

void set_default(scope *s, const fqn_type *type, node *out, unsigned depth) {
    set_scalar(s, out, type, 0, depth);
}

void read_packed(scope *s, text body, const fqn_type *type, node *into, unsigned depth) {
    for (input in = {body.at, end_of(body)}; in.at < in.end;) {
        take_scalar(s, &in, type, add_element(s, into), depth);
    }
}

/* Fields are mostly numbered in order from 1, so the search starts where that would put it. */
static const fqn_field *field_numbered(scope *s, const fqn_type *type, uint64_t number) {
    size_t at = number <= type->count ? number - 1 : type->count - 1;
    for (size_t left = type->count; left; left--, at = (at ? at : type->count) - 1) {
        if ((uint64_t)type->fields[at].number == number) {
            return &type->fields[at];
        }
        spend(s, 1);
    }
    return NULL;
}

/* For a long tag, packed numbers, and a field that the type lacks. */
bool next_unusual(scope *s, wire *w, field *out) {
    while (w->in.at < w->in.end) {
        uint64_t tag = take_short_varint(s, &w->in);
        unsigned wire_type = tag & 7;
        require(s, tag >> 3);
        const fqn_field *found = field_numbered(s, w->type, tag >> 3);
        out->is_packed = found && wire_type != wire_type_of(found->type);
        require(s, !out->is_packed || (found->repeated && wire_type == DELIMITED &&
                                       found->type->layout != FQN_GROUP));
        if (wire_type == DELIMITED) {
            set_string(&out->value, take(s, &w->in, take_short_varint(s, &w->in)), w->depth + 1);
        } else if (found) {
            take_scalar(s, &w->in, found->type, &out->value, w->depth + 1);
        } else {
            take_bits(s, &w->in, wire_type);
            w->passed_eight_bytes |= wire_type == EIGHT_BYTES;
        }
        if (found) {
            note_field(s, w, found, out);
            return true;
        }
    }
    return false;
}
