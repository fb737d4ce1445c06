/* Searches and comparisons that look at 16 bytes at once, as the padding after any text allows. */
#ifndef FQN_TEXT_H
#define FQN_TEXT_H

#include <string.h>

#include "little_endian.h"
#include "plan.h"

#ifdef __SSE2__
#include <emmintrin.h>
#endif

typedef fqn_text text;

#define PADDED(literal) {literal "\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0", sizeof literal - 1}
#define TEXT(literal) ((text)PADDED(literal))

#define ALWAYS_INLINE inline __attribute__((always_inline))

typedef signed char block __attribute__((vector_size(FQN_PADDING)));

static inline text between(const char *start, const char *end) {
    return (text){start, (size_t)(end - start)};
}

static inline const char *end_of(text t) { return t.at + t.length; }

static inline block block_at(const char *p) {
    block bytes;
    memcpy(&bytes, p, sizeof bytes);
    return bytes;
}

/* The next `size` bytes, 1 to 8, with the first as the highest. It reads all 8. */
static inline uint64_t big_endian(const char *p, size_t size) {
    return __builtin_bswap64(little_endian(p, 8)) >> (64 - 8 * size);
}

/* The place of the first byte for which a comparison held, or 16. */
static inline size_t first_hit(block hits) {
#ifdef __SSE2__
    return (size_t)__builtin_ctz((unsigned)_mm_movemask_epi8((__m128i)hits) | 1u << sizeof hits);
#else
    uint64_t low = little_endian((const char *)&hits, 8);
    uint64_t high = little_endian((const char *)&hits + 8, 8);
    return low    ? (size_t)__builtin_ctzll(low) / 8
           : high ? 8 + (size_t)__builtin_ctzll(high) / 8
                  : 16;
#endif
}

/* Whether the text is what lies at `p`. The caller must know that it cannot reach past the end. */
static ALWAYS_INLINE bool lies_at(const char *p, text t) {
    size_t equal = first_hit(block_at(p) != block_at(t.at));
    return equal >= t.length ||
           (equal == sizeof(block) && memcmp(p + equal, t.at + equal, t.length - equal) == 0);
}

static ALWAYS_INLINE bool same(text a, text b) { return a.length == b.length && lies_at(a.at, b); }

static inline bool starts_with(text whole, text part) {
    return whole.length >= part.length && lies_at(whole.at, part);
}

/* Below 0 if `a` sorts first, by its bytes. */
static inline int compared(text a, text b) {
    int order = memcmp(a.at, b.at, a.length < b.length ? a.length : b.length);
    return order ? order : (a.length > b.length) - (a.length < b.length);
}

/* The place of the first of three bytes; the text's length or more if it has none. */
static inline size_t place_of(text t, signed char a, signed char b, signed char c) {
    for (size_t done = 0;; done += sizeof(block)) {
        block bytes = block_at(t.at + done);
        size_t hit = first_hit((bytes == a) | (bytes == b) | (bytes == c));
        if (hit < sizeof(block) || done + hit >= t.length) {
            return done + hit;
        }
    }
}

static inline bool has_byte(text t, signed char byte) {
    return place_of(t, byte, byte, byte) < t.length;
}

static inline bool is_ascii(text t) {
    for (size_t done = 0;; done += sizeof(block)) {
        size_t hit = first_hit(block_at(t.at + done) < 0);
        if (hit < sizeof(block) || done + hit >= t.length) {
            return done + hit >= t.length;
        }
    }
}

/* Overwrites up to 16 bytes past the copy's end, which it returns. */
static inline char *copy_text(char *to, text t) {
    size_t done = 0;
    do {
        block bytes = block_at(t.at + done);
        memcpy(to + done, &bytes, sizeof bytes);
    } while ((done += sizeof(block)) < t.length);
    return to + t.length;
}

/* The length of the UTF-8 sequence at a byte that is not ASCII; 0 if Python would refuse it. */
size_t utf8_length(const char *p);
bool is_wide_utf8(text t);
static inline bool is_utf8(text t) { return is_ascii(t) || is_wide_utf8(t); }

/* Where a part first lies within a whole, or NULL. */
const char *find_text(text whole, text part);

#endif
