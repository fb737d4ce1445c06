/* CBOR (RFC 8949) with no tags, where every key is text and every string is in one piece. */
#include "document.h"
#include "formats.h"

enum { UNSIGNED, NEGATIVE, BYTE_STRING, TEXT_STRING, LIST, MAP, TAG, SIMPLE };
enum {
    IS_FALSE = 20,
    IS_TRUE,
    IS_NULL,
    IS_UNDEFINED,
    ONE_BYTE,
    HALF,
    INDEFINITE = 31,
    BREAK = 0xFF
};

static void read_item(scope *s, input *in, node *out, unsigned depth);

static bool take_break(scope *s, input *in) {
    return (unsigned char)*in->at == BREAK && take(s, in, 1).length;
}

/* With no count, up to a break. */
static void read_members(scope *s, input *in, node *out, unsigned depth, node_kind kind,
                         const uint64_t *count) {
    require(s, depth < s->plan->max_depth);
    start_filling(out, kind);
    while (count ? out->count < *count : !take_break(s, in)) {
        node *member = add_element(s, out);
        if (kind == OBJECT) {
            require(s, (unsigned char)*in->at >> 5 == TEXT_STRING);
            read_item(s, in, member, depth + 1);
            member->name = member->text;
        }
        read_item(s, in, member, depth + 1);
    }
}

static double from_half(uint64_t bits) {
    int exponent = bits >> 10 & 0x1F;
    double fraction = (double)(bits & 0x3FF);
    double magnitude = exponent == 0x1F ? NAN
                       : exponent       ? ldexp(1024 + fraction, exponent - 25)
                                        : ldexp(fraction, -24);
    return bits & 0x8000 ? -magnitude : magnitude;
}

static void read_simple(scope *s, node *out, unsigned minor, uint64_t bits) {
    require(s, minor >= IS_FALSE && minor != ONE_BYTE);
    if (minor < HALF) {
        set_integer(out, minor < IS_NULL ? BOOLEAN : NIL, minor == IS_TRUE);
    } else if (minor == HALF) {
        set_real(out, from_half(bits));
    } else {
        set_float(out, bits, (size_t)1 << (minor - ONE_BYTE));
    }
}

static void read_item(scope *s, input *in, node *out, unsigned depth) {
    unsigned first = (unsigned)take_big_endian(s, in, 1), major = first >> 5, minor = first & 0x1F;
    if (minor == INDEFINITE && (major == LIST || major == MAP)) {
        read_members(s, in, out, depth, major == MAP ? OBJECT : ARRAY, NULL);
        return;
    }
    require(s, minor < ONE_BYTE + 4 && major != TAG);
    uint64_t argument = minor < ONE_BYTE ? minor : take_big_endian(s, in, 1u << (minor - ONE_BYTE));
    if (major <= NEGATIVE) {
        set_unsigned(out, argument);
        out->integer = major == NEGATIVE ? ~out->integer : out->integer;
    } else if (major <= TEXT_STRING) {
        set_string(out, take(s, in, argument), depth);
    } else if (major <= MAP) {
        read_members(s, in, out, depth, major == MAP ? OBJECT : ARRAY, &argument);
    } else {
        read_simple(s, out, minor, argument);
    }
}

void read_cbor(scope *s, text payload) {
    input in = {payload.at, end_of(payload)};
    node *root = new_nodes(s, 1);
    read_item(s, &in, root, 0);
    require(s, in.at == in.end);
    read_document(s, root);
}
