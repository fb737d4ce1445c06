/* A record as a tree of nodes, whatever its format. A node stands for one of Python's objects. */
#ifndef FQN_TREE_H
#define FQN_TREE_H

#include "numerals.h"

typedef enum {
    NIL,
    UNSURE, /* it could be anything: a record is declined if a path leads to it */
    BOOLEAN,
    INTEGER,
    REAL,
    NUMERAL, /* JSON's number with a fraction or an exponent: both `number` and `text` */
    DECIMAL,
    INSTANT, /* nanoseconds since the epoch, in `integer` */
    OTHER,   /* it is there, but is no number and has no members */
    STRING,  /* text or bytes */
    OBJECT,
    ARRAY
} node_kind;

typedef struct node node;

struct node {
    text name;  /* within its object */
    node *next; /* within its object or array */
    uint8_t kind;
    uint8_t depth;  /* of a string: no fewer than the objects and arrays around it */
    bool is_unique; /* of an object: no two members are known to share a name */
    uint32_t count; /* of its members */
    union {
        text text;
        node **end; /* of its members, while it is being filled */
    };
    union {
        int64_t integer; /* also 0 or 1 */
        double real;
        decimal number;
        node *first;
        node *opened; /* what a string was found to hold */
    };
};

static inline void set_integer(node *n, node_kind kind, int64_t integer) {
    n->kind = kind, n->integer = integer;
}

static inline void set_unsigned(node *n, uint64_t bits) {
    set_integer(n, bits > INT64_MAX ? UNSURE : INTEGER, (int64_t)bits);
}

static inline void set_real(node *n, double real) { n->kind = REAL, n->real = real; }

/* From the bits of a float of 4 bytes or of 8. */
static inline void set_float(node *n, uint64_t bits, size_t size) {
    union {
        uint32_t bits;
        float real;
    } narrow = {(uint32_t)bits};
    union {
        uint64_t bits;
        double real;
    } wide = {bits};
    set_real(n, size == 4 ? narrow.real : wide.real);
}

static inline void set_string(node *n, text t, unsigned depth) {
    n->kind = STRING, n->text = t, n->depth = (uint8_t)depth, n->opened = NULL;
}

/* An empty string counts as none. */
static inline void set_string_or_nil(node *n, text t, unsigned depth) {
    set_string(n, t, depth);
    n->kind = t.length ? STRING : NIL;
}

/* From a count of units, each of `factor` nanoseconds, and some nanoseconds more. */
static inline void set_instant(node *n, int64_t count, int64_t factor, int64_t more) {
    bool lost = __builtin_mul_overflow(count, factor, &n->integer) ||
                __builtin_add_overflow(n->integer, more, &n->integer);
    n->kind = lost || n->integer == INT64_MIN ? OTHER : INSTANT;
}

/* From an integer in two's complement, with its high byte first, and its decimal places. */
static inline void set_decimal(node *n, text bytes, int64_t places) {
    bool negative = bytes.length && (signed char)*bytes.at < 0;
    uint64_t digits = negative ? UINT64_MAX : 0;
    n->kind = places < -999 || places > 999 ? UNSURE : DECIMAL;
    for (size_t i = 0; i < bytes.length; i++) {
        n->kind = digits >> 55 == (negative ? 0x1FF : 0) ? n->kind : UNSURE;
        digits = digits << 8 | (unsigned char)bytes.at[i];
    }
    n->number =
        (decimal){negative ? -digits : digits, -(int)(places % 1000), negative, false, false};
}

/* Makes an empty object or array. */
static inline node *start_filling(node *n, node_kind kind) {
    n->kind = kind, n->first = NULL, n->end = &n->first, n->count = 0, n->is_unique = false;
    return n;
}

static inline node *append(node *whole, node *member) {
    member->next = NULL;
    *whole->end = member;
    whole->end = &member->next;
    whole->count++;
    return member;
}

/* Gives a node another's content. It keeps its own name and place. */
static inline void become(node *n, const node *other) {
    text name = n->name;
    node *next = n->next;
    *n = *other;
    n->name = name, n->next = next;
}

static inline bool is_a(const node *n, node_kind kind) { return n && n->kind == kind; }
static inline bool has_members(const node *n) { return n && n->kind >= OBJECT; }

#endif
