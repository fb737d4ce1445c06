#include "blake2b.h"

#include <stdbool.h>
#include <string.h>

static const uint64_t START[8] = {
    0x6a09e667f3bcc908u, 0xbb67ae8584caa73bu, 0x3c6ef372fe94f82bu, 0xa54ff53a5f1d36f1u,
    0x510e527fade682d1u, 0x9b05688c2b3e6c1fu, 0x1f83d9abfb41bd6bu, 0x5be0cd19137e2179u,
};

/* For each round, the order of the block's words: one a hexadecimal digit, from the left. */
static const uint64_t ORDERS[10] = {
    0x0123456789abcdefu, 0xea489fd61c02b753u, 0xb8c052fdae367194u, 0x7931dcbe265a40f8u,
    0x905724afe1bc683du, 0x2c6a0b834d75fe19u, 0xc51fed4a0763928bu, 0xdb7ec13950f4862au,
    0x6fe9b308c2d714a5u, 0xa2847615fb9e3cd0u,
};

static inline uint64_t rotated(uint64_t word, int bits) {
    return word >> bits | word << (64 - bits);
}

static inline uint64_t little_endian(uint64_t word) {
#if __BYTE_ORDER__ == __ORDER_BIG_ENDIAN__
    word = __builtin_bswap64(word);
#endif
    return word;
}

static inline void mix(uint64_t *a, uint64_t *b, uint64_t *c, uint64_t *d, uint64_t x, uint64_t y) {
    *a += *b + x, *d = rotated(*d ^ *a, 32), *c += *d, *b = rotated(*b ^ *c, 24);
    *a += *b + y, *d = rotated(*d ^ *a, 16), *c += *d, *b = rotated(*b ^ *c, 63);
}

static void compress(blake2b *hash, bool is_last) {
    uint64_t words[16], v[16];
    memcpy(words, hash->block, sizeof words);
    memcpy(v, hash->state, sizeof hash->state);
    memcpy(v + 8, START, sizeof START);
    v[12] ^= hash->length;
    v[14] ^= is_last ? UINT64_MAX : 0;
    for (int round = 0; round < 12; round++) {
        /* The four columns of v, then its four diagonals. */
#pragma GCC unroll 8
        for (int step = 0; step < 8; step++) {
            uint64_t order = ORDERS[round % 10] >> (56 - 8 * step);
            int i = step % 4, slant = step / 4;
            mix(&v[i], &v[4 + (i + slant) % 4], &v[8 + (i + 2 * slant) % 4],
                &v[12 + (i + 3 * slant) % 4], little_endian(words[order >> 4 & 15]),
                little_endian(words[order & 15]));
        }
    }
    for (int i = 0; i < 8; i++) {
        hash->state[i] ^= v[i] ^ v[i + 8];
    }
}

void blake2b_start(blake2b *hash) {
    memcpy(hash->state, START, sizeof START);
    hash->state[0] ^= 0x01010000 | DIGEST_BYTES;
    hash->length = hash->held = 0;
}

/* A full block waits for more input, since the last is compressed otherwise. */
void blake2b_add(blake2b *hash, const void *bytes, size_t count) {
    for (const uint8_t *from = bytes; count;) {
        if (hash->held == BLOCK_BYTES) {
            compress(hash, false);
            hash->held = 0;
        }
        size_t part = count < BLOCK_BYTES - hash->held ? count : BLOCK_BYTES - hash->held;
        memcpy(hash->block + hash->held, from, part);
        hash->held += part, hash->length += part, from += part, count -= part;
    }
}

void blake2b_add_number(blake2b *hash, uint64_t number, size_t count) {
    number = little_endian(number);
    blake2b_add(hash, &number, count);
}

void blake2b_finish(blake2b *hash, uint8_t digest[DIGEST_BYTES]) {
    memset(hash->block + hash->held, 0, BLOCK_BYTES - hash->held);
    compress(hash, true);
    for (int i = 0; i < DIGEST_BYTES; i++) {
        digest[i] = (uint8_t)(hash->state[i / 8] >> 8 * (i % 8));
    }
}
