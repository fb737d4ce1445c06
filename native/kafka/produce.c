#include "librdkafka.h"

enum { AT_ONCE = 128 };

static void *bytes_at(fqn_column column, size_t row, size_t *length) {
    fqn_place place = column.places[row];
    *length = place.length < 0 ? 0 : (size_t)place.length;
    return place.length < 0 ? NULL : (void *)(column.data + place.start);
}

/* Returns how many the client took before the first that it refused. A full queue refuses all that
 * follow too, so they can be tried again; any other refusal must fail the transaction. */
static size_t produce_some(rd_topic *topic, int32_t partition, fqn_column keys, fqn_column values,
                           size_t first, size_t count, int32_t *error) {
    fqn_message messages[AT_ONCE];
    for (size_t i = 0; i < count; i++) {
        messages[i] = (fqn_message){0};
        messages[i].key = bytes_at(keys, first + i, &messages[i].key_length);
        messages[i].value = bytes_at(values, first + i, &messages[i].value_length);
    }
    rd.produce_batch(topic, partition, RD_COPY, messages, (int)count);
    size_t taken = 0;
    while (taken < count && !(*error = messages[taken].error)) {
        taken++;
    }
    return taken;
}

size_t fqn_produce(fqn_client *producer, const char *name, int32_t partition, fqn_column keys,
                   fqn_column values, size_t first, size_t count, int32_t *error) {
    rd_topic *topic = rd.topic_new(producer, name, NULL);
    if (!topic) {
        *error = rd.last_error();
        return first;
    }
    for (*error = 0; first < count && !*error;) {
        size_t some = count - first < AT_ONCE ? count - first : AT_ONCE;
        first += produce_some(topic, partition, keys, values, first, some, error);
    }
    rd.topic_destroy(topic);
    return first;
}
