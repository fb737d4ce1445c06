/* One reader for each format. It adds a record's readings, gaps and skips, or declines it. */
#ifndef FQN_FORMATS_H
#define FQN_FORMATS_H

#include "scope.h"

/* The payload is not empty, and a NUL follows it. */
typedef void format_reader(scope *s, text payload);

format_reader read_json, read_flat_json, read_msgpack, read_cbor, read_number, read_binary_number,
    read_influx, read_senml, read_otlp, read_sparkplug;

format_reader *reader_of(fqn_format format);

/* A key as a tree: by its schema if there is a registry, and otherwise as JSON. */
node *parse_key(scope *s, text key);

node *parse_avro(scope *s, text body, const fqn_type *type);
node *parse_protobuf(scope *s, text body, const fqn_type *type);

/* The bytes of a binary format that are still to be read. */
typedef struct {
    const char *at, *end;
} input;

static inline text take(scope *s, input *in, uint64_t size) {
    require(s, size <= (uint64_t)(in->end - in->at));
    in->at += size;
    return (text){in->at - size, size};
}

static inline uint64_t take_big_endian(scope *s, input *in, size_t size) {
    return big_endian(take(s, in, size).at, size);
}

/* Groups of 7 bits, lowest first. The NUL after the record ends one that is cut short. */
static inline uint64_t take_varint(scope *s, input *in) {
    uint64_t byte = (unsigned char)*in->at++, value = byte & 0x7F;
    for (int shift = 7; byte & 0x80; shift += 7) {
        byte = (unsigned char)*in->at++;
        require(s, shift < 63 || byte <= 1);
        value |= (byte & 0x7F) << shift;
    }
    require(s, in->at <= in->end);
    return value;
}

static inline int64_t from_zigzag(uint64_t bits) { return (int64_t)(bits >> 1 ^ -(bits & 1)); }

#endif
