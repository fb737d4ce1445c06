/* SipHash-1-3, from Aumasson and Bernstein's "SipHash: a fast short-input PRF". */
#ifndef FQN_SIPHASH_H
#define FQN_SIPHASH_H

#include <stddef.h>
#include <stdint.h>
#include <string.h>

#include "little_endian.h"

typedef struct {
    uint64_t a, b, c, d;
} sip_state;

static inline uint64_t rotated(uint64_t word, int bits) {
    return word << bits | word >> (64 - bits);
}

static inline void sip_round(sip_state *s) {
    s->a += s->b, s->b = rotated(s->b, 13) ^ s->a, s->a = rotated(s->a, 32);
    s->c += s->d, s->d = rotated(s->d, 16) ^ s->c;
    s->a += s->d, s->d = rotated(s->d, 21) ^ s->a;
    s->c += s->b, s->b = rotated(s->b, 17) ^ s->c, s->c = rotated(s->c, 32);
}

static inline void sip_absorb(sip_state *s, uint64_t word) {
    s->d ^= word;
    sip_round(s);
    s->a ^= word;
}

/* The state before any input, for a key of 16 bytes. */
static inline sip_state sip_keyed(const char *key) {
    uint64_t low = little_endian(key, 8), high = little_endian(key + 8, 8);
    return (sip_state){low ^ 0x736f6d6570736575u, high ^ 0x646f72616e646f6du,
                       low ^ 0x6c7967656e657261u, high ^ 0x7465646279746573u};
}

/* The bytes after the last whole word, in a few loads that overlap and stay within the input. */
static inline uint64_t sip_tail(const char *bytes, size_t length) {
    size_t left = length % 8;
    if (left == 0) {
        return 0;
    }
    if (length > 8) {
        return little_endian(bytes + length - 8, 8) >> (64 - 8 * left);
    }
    if (left >= 4) {
        return little_endian(bytes, 4) | little_endian(bytes + left - 4, 4) << (8 * (left - 4));
    }
    return little_endian(bytes, 1) | little_endian(bytes + left / 2, 1) << (8 * (left / 2)) |
           little_endian(bytes + left - 1, 1) << (8 * (left - 1));
}

static inline uint64_t siphash(sip_state s, const char *bytes, size_t length) {
    for (size_t at = 0; at + 8 <= length; at += 8) {
        sip_absorb(&s, little_endian(bytes + at, 8));
    }
    sip_absorb(&s, sip_tail(bytes, length) | (uint64_t)length << 56);
    s.c ^= 0xff;
    sip_round(&s), sip_round(&s), sip_round(&s);
    return s.a ^ s.b ^ s.c ^ s.d;
}

#endif
