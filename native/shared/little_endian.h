#ifndef FQN_LITTLE_ENDIAN_H
#define FQN_LITTLE_ENDIAN_H

#include <stdint.h>
#include <string.h>

/* The next `size` bytes, at most 8, with the first as the lowest. */
static inline uint64_t little_endian(const char *p, size_t size) {
    uint64_t word = 0;
    memcpy(&word, p, size);
#if __BYTE_ORDER__ == __ORDER_BIG_ENDIAN__
    word = __builtin_bswap64(word);
#endif
    return word;
}

#endif
