/* What is stored: 8-byte words in little-endian order. */
#ifndef FQN_WORDS_H
#define FQN_WORDS_H

#include <math.h>
#include <stdbool.h>
#include <stdint.h>
#include <string.h>

/* Copies words to or from little-endian bytes. */
static inline void fqn_copy_words(void *to, const void *from, size_t size) {
#if __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__
    memcpy(to, from, size);
#else
    for (size_t i = 0; i < size; i++)
        ((uint8_t *)to)[i] = ((const uint8_t *)from)[i ^ 7];
#endif
}

/* For memory that holds only doubles. */
static inline bool fqn_all_finite(const void *words, size_t size) {
    const uint64_t exponent = UINT64_C(0x7ff) << 52, one = UINT64_C(1) << 52;
    uint64_t carries = 0; /* only an exponent of all ones carries into the top bit */
    for (size_t i = 0; i < size / sizeof(double); i++) {
        uint64_t word;
        memcpy(&word, (const char *)words + i * sizeof word, sizeof word);
        carries |= (word & exponent) + one;
    }
    return !(carries >> 63);
}

#endif
