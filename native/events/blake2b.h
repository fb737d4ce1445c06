/* BLAKE2b (RFC 7693) with no key and a digest of 16 bytes. */
#ifndef FQN_BLAKE2B_H
#define FQN_BLAKE2B_H

#include <stddef.h>
#include <stdint.h>

enum { DIGEST_BYTES = 16, BLOCK_BYTES = 128 };

typedef struct {
    uint64_t state[8];
    uint64_t length; /* of all the input so far */
    size_t held;
    uint8_t block[BLOCK_BYTES];
} blake2b;

void blake2b_start(blake2b *hash);
void blake2b_add(blake2b *hash, const void *bytes, size_t count);
/* Adds the lowest `count` bytes of a number, lowest first. */
void blake2b_add_number(blake2b *hash, uint64_t number, size_t count);
void blake2b_finish(blake2b *hash, uint8_t digest[DIGEST_BYTES]);

#endif
