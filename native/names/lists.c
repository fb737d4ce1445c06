#include "lists.h"

#include <stdbool.h>
#include <string.h>

/* MessagePack's first bytes. A length of 1, 2 or 4 bytes follows, high byte first. */
enum { SHORT_ARRAY = 0x90, ARRAY_16 = 0xDC, ARRAY_32, BINARY_8 = 0xC4, BINARY_16, BINARY_32 };

static inline size_t length_at(fqn_place place) {
    return place.length < 0 ? 0 : (size_t)place.length;
}

void fqn_checksums(fqn_column names, size_t count, uint32_t *sums) {
    uint32_t of_byte[256];
    for (uint32_t byte = 0; byte < 256; byte++) {
        of_byte[byte] = byte;
        for (int bit = 0; bit < 8; bit++) {
            of_byte[byte] = of_byte[byte] >> 1 ^ (of_byte[byte] & 1) * 0xEDB88320u;
        }
    }
    for (size_t row = 0; row < count; row++) {
        const uint8_t *name = (const uint8_t *)names.data + names.places[row].start;
        uint32_t sum = UINT32_MAX;
        for (size_t at = 0; at < length_at(names.places[row]); at++) {
            sum = sum >> 8 ^ of_byte[(uint8_t)sum ^ name[at]];
        }
        sums[row] = ~sum;
    }
}

static inline uint8_t *put_head(uint8_t *out, unsigned first, size_t length, int width) {
    *out++ = (uint8_t)first;
    while (width--) {
        *out++ = (uint8_t)(length >> 8 * width);
    }
    return out;
}

size_t fqn_pack_names(fqn_column names, size_t count, uint8_t *out) {
    uint8_t *to = count < 16            ? put_head(out, SHORT_ARRAY | (unsigned)count, 0, 0)
                  : count <= UINT16_MAX ? put_head(out, ARRAY_16, count, 2)
                                        : put_head(out, ARRAY_32, count, 4);
    for (size_t row = 0; row < count; row++) {
        size_t length = length_at(names.places[row]);
        unsigned step = (length > UINT8_MAX) + (length > UINT16_MAX);
        to = put_head(to, BINARY_8 + step, length, 1 << step);
        to = (uint8_t *)memcpy(to, names.data + names.places[row].start, length) + length;
    }
    return (size_t)(to - out);
}

/* Moves past a head whose length has this width. False if the bytes end first. */
static inline bool take_head(const uint8_t **from, const uint8_t *end, int width, size_t *length) {
    if (end - *from <= width) {
        return false;
    }
    *length = width ? 0 : **from & 0x0F;
    for (++*from; width--;) {
        *length = *length << 8 | *(*from)++;
    }
    return true;
}

int64_t fqn_unpack_names(const uint8_t *from, size_t size, char *data, fqn_place *places) {
    const uint8_t *end = from + size;
    unsigned first = size ? *from : 0;
    int width = first == ARRAY_32 ? 4 : first == ARRAY_16 ? 2 : 0;
    size_t count, length, used = 0;
    if (!(width || (first & 0xF0) == SHORT_ARRAY) || !take_head(&from, end, width, &count)) {
        return -1;
    }
    for (size_t row = 0; row < count; row++, from += length) {
        if (from == end || *from < BINARY_8 || *from > BINARY_32 ||
            !take_head(&from, end, 1 << (*from - BINARY_8), &length) ||
            length > (size_t)(end - from)) {
            return -1;
        }
        places[row] = (fqn_place){(int64_t)used, (int64_t)length};
        memcpy(data + used, from, length);
        data[(used += length + 1) - 1] = '\0';
    }
    memset(data + used, 0, size + FQN_PADDING - used);
    return from == end ? (int64_t)count : -1;
}
