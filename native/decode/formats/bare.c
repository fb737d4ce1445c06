/* Records whose whole value is one number: as text, or as Kafka's own serializers write it. */
#include "formats.h"
#include "json.h"
#include "naming.h"
#include "paths.h"
#include "values.h"

static void add_bare(scope *s, const node *number) {
    double value;
    require(s, as_number(s, number, &value));
    text sensor = sensor_name(s);
    if (sensor.at) {
        add_reading(s, sensor, TEXT(""), value, as_time_if_any(s, get(s, &s->plan->time)), false);
    } else {
        add_gap(s);
    }
}

void read_number(scope *s, text payload) {
    const char *start = skip_space(payload.at), *end = end_of(payload);
    while (end > start && (end[-1] == ' ' || end[-1] == '\n' || end[-1] == '\r')) {
        end--;
    }
    bool is_quoted = end - start > 1 && *start == '"' && end[-1] == '"';
    node number;
    set_string(&number, between(start + is_quoted, end - is_quoted), 0);
    add_bare(s, &number);
}

void read_binary_number(scope *s, text payload) {
    fqn_format format = s->plan->format;
    size_t size = format == FQN_BIG_DOUBLE || format == FQN_BIG_LONG ? 8 : 4;
    require(s, payload.length == size);
    uint64_t bits = big_endian(payload.at, size);
    node number;
    if (format == FQN_BIG_DOUBLE || format == FQN_BIG_FLOAT) {
        set_float(&number, bits, size);
    } else {
        set_integer(&number, INTEGER, size == 8 ? (int64_t)bits : (int32_t)bits);
    }
    add_bare(s, &number);
}
