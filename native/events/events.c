#include "events.h"

#include <string.h>

#include "blake2b.h"

enum { SECOND = 1000000000, DAY = 86400, READING_BITS = 16 };

/* Each writer returns the end of what it wrote. */
static inline char *put(char *to, const char *text, size_t length) {
    return (char *)memcpy(to, text, length) + length;
}

#define PUT(to, literal) put(to, literal, sizeof literal - 1)

static inline char *put_item(char *to, fqn_column column, int64_t row) {
    return put(to, column.data + column.places[row].start, (size_t)column.places[row].length);
}

static inline char *put_digits(char *to, uint64_t number, int count) {
    for (int place = count; place--; number /= 10) {
        to[place] = (char)('0' + number % 10);
    }
    return to + count;
}

static char *put_integer(char *to, int64_t integer) {
    uint64_t size = integer < 0 ? -(uint64_t)integer : (uint64_t)integer;
    int count = 1;
    for (uint64_t limit = 10; count < 19 && size >= limit; limit *= 10) {
        count++;
    }
    return put_digits(integer < 0 ? PUT(to, "-") : to, size, count);
}

/* Copies the next of an array's numbers. `from` is at the bracket or comma before it. */
static inline char *put_number(char *to, const char **from) {
    while (*++*from != ',' && **from != ']') {
        *to++ = **from;
    }
    return to;
}

static inline int64_t floor_divided(int64_t number, int64_t by, int64_t *rest) {
    *rest = number % by + (number % by < 0 ? by : 0);
    return number / by - (number % by < 0);
}

/* Years are counted from 1 March 1600, which puts each leap day last in every cycle. */
static char *put_date(char *to, int64_t days_since_1970) {
    uint64_t day = (uint64_t)(days_since_1970 + 135080);
    uint64_t centuries = (4 * day + 3) / 146097;
    day -= centuries * 146097 / 4;
    uint64_t years = (4 * day + 3) / 1461;
    day -= years * 1461 / 4;
    uint64_t month = (5 * day + 2) / 153;
    to = put_digits(to, 1600 + 100 * centuries + years + (month >= 10), 4);
    to = put_digits(PUT(to, "-"), (month + 2) % 12 + 1, 2);
    return put_digits(PUT(to, "-"), day - (153 * month + 2) / 5 + 1, 2);
}

/* RFC 3339 in UTC, with 0, 3, 6 or 9 digits of a second. */
static char *put_time(char *to, int64_t time) {
    if (time == INT64_MIN) {
        return PUT(to, "null");
    }
    int64_t fraction, second;
    to = put_date(PUT(to, "\""),
                  floor_divided(floor_divided(time, SECOND, &fraction), DAY, &second));
    to = put_digits(PUT(to, "T"), (uint64_t)second / 3600, 2);
    to = put_digits(PUT(to, ":"), (uint64_t)second / 60 % 60, 2);
    to = put_digits(PUT(to, ":"), (uint64_t)second % 60, 2);
    if (fraction) {
        int digits = 9;
        for (; fraction % 1000 == 0; fraction /= 1000) {
            digits -= 3;
        }
        to = put_digits(PUT(to, "."), (uint64_t)fraction, digits);
    }
    return PUT(to, "Z\"");
}

static void add_item(blake2b *hash, fqn_column column, int64_t row) {
    fqn_place place = column.places[row];
    blake2b_add(hash, column.data + place.start, place.length < 0 ? 0 : (size_t)place.length);
}

/* What detection/events.py gives as event_id. */
static void make_id(const fqn_event_columns *o, size_t row, char id[FQN_ID_LENGTH]) {
    blake2b hash;
    blake2b_start(&hash);
    blake2b_add_number(&hash, (uint64_t)o->offsets[row], 8);
    blake2b_add_number(&hash, o->tags[row], 4);
    blake2b_add_number(&hash, (uint64_t)o->times[row], 8);
    add_item(&hash, o->topics, o->topic_of[row]);
    blake2b_add(&hash, "", 1);
    add_item(&hash, o->names, o->sensor_of[row]);
    uint8_t digest[DIGEST_BYTES];
    blake2b_finish(&hash, digest);
    for (int i = 0; i < FQN_ID_LENGTH; i++) {
        id[i] = "0123456789abcdef"[i % 2 ? digest[i / 2] & 15 : digest[i / 2] >> 4];
    }
}

/* Returns whether the outlier opens a new one. */
static bool join_incident(fqn_incident *incident, const char *id, int64_t index) {
    int64_t since;
    bool is_far = __builtin_sub_overflow(index, incident->last_outlier, &since);
    bool opens = !*incident->id || is_far || since > incident->hold_off;
    if (opens) {
        memcpy(incident->id, id, FQN_ID_LENGTH);
    }
    incident->last_outlier = index;
    return opens;
}

static char *put_origin(char *to, const fqn_event_columns *o, size_t row) {
    if (o->topics.places[o->topic_of[row]].length == FQN_ABSENT) {
        return put_integer(PUT(to, ",\"row\":"), o->offsets[row]);
    }
    to = put_item(PUT(to, ",\"topic\":"), o->quoted_topics, o->topic_of[row]);
    to = put_integer(PUT(to, ",\"partition\":"), o->tags[row] >> READING_BITS);
    return put_integer(PUT(to, ",\"offset\":"), o->offsets[row]);
}

static char *put_incident(char *to, const fqn_incident *incident) {
    return PUT(put(PUT(to, "\""), incident->id, FQN_ID_LENGTH), "\"");
}

/* `value` and `median` are as put_number takes them. */
static char *put_verdict(char *to, bool outlier, const char *value, const char *median) {
    return outlier ? put_number(PUT(to, ",\"outlier\":true,\"clean\":"), &median)
                   : put_number(PUT(to, ",\"outlier\":false,\"clean\":"), &value);
}

size_t fqn_write_events(const fqn_event_columns *o, char *data, fqn_place *places, uint8_t *opens) {
    char *to = data;
    const char *numbers = o->numbers;
    for (size_t row = 0; row < o->count; row++) {
        int64_t sensor = o->sensor_of[row];
        char id[FQN_ID_LENGTH];
        make_id(o, row, id);
        bool outlier = o->outliers[row];
        opens[row] = outlier && join_incident(&o->incidents[sensor], id, o->indexes[row]);

        places[row].start = to - data;
        to = put(PUT(to, "{\"id\":\""), id, FQN_ID_LENGTH);
        to = put_item(PUT(to, "\",\"sensor\":"), o->quoted_names, sensor);
        to = put_time(PUT(to, ",\"timestamp\":"), o->times[row]);
        const char *value = numbers;
        to = put_number(PUT(to, ",\"value\":"), &numbers);
        to = put_integer(PUT(to, ",\"index\":"), o->indexes[row]);
        const char *median = numbers;
        to = put_number(PUT(to, ",\"median\":"), &numbers);
        to = put_number(PUT(to, ",\"qn\":"), &numbers);
        to = put_number(PUT(to, ",\"scale\":"), &numbers);
        to = put_number(PUT(to, ",\"score\":"), &numbers);
        to = put_item(PUT(to, ","), o->rules, sensor);
        to = PUT(to, ",\"incident\":");
        to = outlier ? put_incident(to, &o->incidents[sensor]) : PUT(to, "null");
        to = put_origin(to, o, row);
        if (o->with_verdicts) {
            to = put_verdict(to, outlier, value, median);
        }
        to = PUT(to, "}");
        places[row].length = to - data - places[row].start;
        *to++ = '\0';
    }
    memset(to, 0, FQN_PADDING);
    return (size_t)(to - data) + FQN_PADDING;
}
