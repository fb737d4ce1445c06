/* The parts of an MQTT topic in which Python has found an address. */
#ifndef FQN_SPARKPLUG_ADDRESS_H
#define FQN_SPARKPLUG_ADDRESS_H

#include "scope.h"

typedef struct {
    text group, kind, node, device;
    text source; /* the node and its device */
    bool has_values;
} address;

/* Moves `rest` past the next slash, if there is one. */
static inline text next_level(text *rest) {
    size_t length = place_of(*rest, '/', '/', '/');
    text level = {rest->at, length < rest->length ? length : rest->length};
    *rest = between(end_of(level) + (length < rest->length), end_of(*rest));
    return level;
}

static inline address read_address(scope *s, text topic) {
    const text namespace = TEXT("spBv1.0/");
    const char *found = find_text(topic, namespace);
    require(s, found);
    text rest = between(found + namespace.length, end_of(topic));
    require(s, !starts_with(rest, TEXT("STATE/")));
    if (found > topic.at && found[-1] == '"' && has_byte(rest, '"')) {
        rest.length = place_of(rest, '"', '"', '"');
    }
    address a;
    a.group = next_level(&rest);
    a.kind = next_level(&rest);
    a.source = rest;
    a.node = next_level(&rest);
    a.device = rest;
    require(s, a.kind.length);
    text kind = {a.kind.at + 1, a.kind.length - 1};
    a.has_values = same(kind, TEXT("DATA")) || same(kind, TEXT("BIRTH"));
    return a;
}

#endif
