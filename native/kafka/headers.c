#include <string.h>

#include "librdkafka.h"

int64_t fqn_header(fqn_message *message, size_t position, const char **name, const char **value) {
    rd_headers *headers;
    const void *bytes;
    size_t length;
    if (rd.message_headers(message, &headers) ||
        rd.header_get_all(headers, position, name, &bytes, &length)) {
        return FQN_NO_HEADER;
    }
    *value = bytes;
    return bytes ? (int64_t)length : FQN_ABSENT;
}

bool fqn_any_header(fqn_message *const *messages, size_t count, const char *wanted) {
    for (size_t i = 0; i < count; i++) {
        const char *name, *value;
        for (size_t at = 0; fqn_header(messages[i], at, &name, &value) != FQN_NO_HEADER; at++) {
            if (!wanted || strcmp(name, wanted) == 0) {
                return true;
            }
        }
    }
    return false;
}
