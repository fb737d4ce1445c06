/* MessagePack, where every key is a string. */
#include "calendar.h"
#include "document.h"
#include "formats.h"

enum { TIMESTAMP = 0xFF, FLUENTD_TIME = 0 };

static void read_item(scope *s, input *in, node *out, unsigned depth);

static void read_members(scope *s, input *in, node *out, unsigned depth, node_kind kind,
                         uint64_t count) {
    require(s, depth < s->plan->max_depth);
    start_filling(out, kind);
    while (count--) {
        node *member = add_element(s, out);
        if (kind == OBJECT) {
            read_item(s, in, member, depth + 1);
            require(s, member->kind == STRING);
            member->name = member->text;
        }
        read_item(s, in, member, depth + 1);
    }
}

static void read_extension(scope *s, input *in, node *out, uint64_t size) {
    uint64_t code = take_big_endian(s, in, 1);
    const char *data = take(s, in, size).at;
    if (code == TIMESTAMP && (size == 4 || size == 8)) {
        uint64_t both = big_endian(data, size);
        set_instant(out, (int64_t)(both & ((UINT64_C(1) << 34) - 1)), SECOND,
                    (int64_t)(both >> 34));
    } else if (code == TIMESTAMP && size == 12) {
        set_instant(out, (int64_t)big_endian(data + 4, 8), SECOND, (int64_t)big_endian(data, 4));
    } else if (code == FLUENTD_TIME && size == 8) {
        set_instant(out, (int64_t)big_endian(data, 4), SECOND, (int64_t)big_endian(data + 4, 4));
    } else {
        out->kind = OTHER;
    }
}

/* The number after an item's first byte, in a family whose widths double from `least`. */
static uint64_t take_argument(scope *s, input *in, unsigned place, size_t least) {
    return take_big_endian(s, in, least << place);
}

static void read_item(scope *s, input *in, node *out, unsigned depth) {
    unsigned first = (unsigned)take_big_endian(s, in, 1);
    if (first < 0x80 || first >= 0xE0) {
        set_integer(out, INTEGER, (int8_t)first);
    } else if (first < 0xA0) {
        read_members(s, in, out, depth, first < 0x90 ? OBJECT : ARRAY, first & 0x0F);
    } else if (first < 0xC0) {
        set_string(out, take(s, in, first & 0x1F), depth);
    } else if (first < 0xC4) {
        require(s, first != 0xC1);
        set_integer(out, first == 0xC0 ? NIL : BOOLEAN, first == 0xC3);
    } else if (first < 0xC7) {
        set_string(out, take(s, in, take_argument(s, in, first - 0xC4, 1)), depth);
    } else if (first < 0xCA) {
        read_extension(s, in, out, take_argument(s, in, first - 0xC7, 1));
    } else if (first < 0xCC) {
        set_float(out, take_argument(s, in, first - 0xCA, 4), first == 0xCA ? 4 : 8);
    } else if (first < 0xD0) {
        set_unsigned(out, take_argument(s, in, first - 0xCC, 1));
    } else if (first < 0xD4) {
        uint64_t sign = UINT64_C(1) << ((8 << (first - 0xD0)) - 1);
        set_integer(out, INTEGER, (int64_t)((take_argument(s, in, first - 0xD0, 1) ^ sign) - sign));
    } else if (first < 0xD9) {
        read_extension(s, in, out, 1u << (first - 0xD4));
    } else if (first < 0xDC) {
        set_string(out, take(s, in, take_argument(s, in, first - 0xD9, 1)), depth);
    } else {
        uint64_t count = take_argument(s, in, first & 1, 2);
        read_members(s, in, out, depth, first < 0xDE ? ARRAY : OBJECT, count);
    }
}

void read_msgpack(scope *s, text payload) {
    input in = {payload.at, end_of(payload)};
    node *root = new_nodes(s, 1);
    read_item(s, &in, root, 0);
    require(s, in.at == in.end);
    read_document(s, root);
}
