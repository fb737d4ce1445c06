#include "line_protocol.h"

#include "json.h"
#include "naming.h"
#include "paths.h"

static inline bool is_escape(const char *p, char equals) {
    return *p == '\\' && (p[1] == ' ' || p[1] == ',' || p[1] == equals);
}

/* `equals` is '=' where that ends a name, and otherwise a comma again. */
static inline text read_name(scope *s, const char *start, char equals) {
    for (const char *p = start;;) {
        block b = block_at(p);
        size_t hit = first_hit((b == ' ') | (b == ',') | (b == (signed char)equals) | (b == '\n') |
                               (b == '\\') | (b == 0));
        p += hit;
        if (hit < sizeof(block) && *p != '\\') {
            require(s, p > start);
            return between(start, p);
        }
        p += hit == sizeof(block) ? 0 : 1 + is_escape(p, equals);
    }
}

text unescaped(scope *s, text name, bool is_measurement) {
    if (!has_byte(name, '\\')) {
        return name;
    }
    const char *start = s->free_byte;
    for (const char *p = name.at; p < end_of(name); p++) {
        p += p + 1 < end_of(name) && is_escape(p, is_measurement ? ',' : '=');
        put_byte(s, *p);
    }
    return written(s, start);
}

static const char *skip_blank(const char *p) {
    while (*(p = skip_space(p)) == '#') {
        p += strcspn(p, "\n");
    }
    return p;
}

static inline const char *skip_gap(const char *p) {
    while (*p == ' ' || *p == '\t') {
        p++;
    }
    return p;
}

static text sorted_series(scope *s, const line *l) {
    node **tags = sorted_members(s, &l->tags);
    const char *start = s->free_byte;
    put(s, l->measurement);
    for (size_t i = 0; i < l->tags.count; i++) {
        put(s, between(tags[i]->name.at - 1, end_of(tags[i]->text)));
    }
    return written(s, start);
}

static inline const char *read_series(scope *s, const char *p, line *l) {
    l->measurement = read_name(s, p, ',');
    start_filling(&l->tags, OBJECT);
    bool is_sorted = true;
    text before = TEXT("");
    for (p = end_of(l->measurement); *p == ',';) {
        node *tag = add_member(s, &l->tags, read_name(s, p + 1, '='));
        set_string(tag, read_name(s, expect(s, end_of(tag->name), '='), '='), 2);
        is_sorted = is_sorted && compared(before, tag->name) < 0;
        before = tag->name, p = end_of(tag->text);
    }
    l->series = is_sorted ? between(l->measurement.at, p) : sorted_series(s, l);
    return p;
}

static const char *read_string(scope *s, const char *start, node *out) {
    const char *p = start;
    while (*(p += strcspn(p, "\"\\")) == '\\' && p[1]) {
        p += 2;
    }
    set_string(out, between(start, p), 2);
    out->kind = has_byte(out->text, '\\') ? UNSURE : STRING;
    return expect(s, p, '"');
}

static const char *read_boolean(const char *p, node *out) {
    static const text WORDS[] = {PADDED("true"),  PADDED("True"),  PADDED("TRUE"),
                                 PADDED("false"), PADDED("False"), PADDED("FALSE")};
    set_integer(out, BOOLEAN, (*p | 0x20) == 't');
    for (size_t i = 0; i < sizeof WORDS / sizeof *WORDS; i++) {
        if (lies_at(p, WORDS[i])) {
            return p + WORDS[i].length;
        }
    }
    return p + 1;
}

static inline void set_whole(scope *s, node *out, decimal number) {
    require(s, number.is_whole && !number.too_long && number.digits <= INT64_MAX);
    set_integer(out, INTEGER, (int64_t)(number.negative ? -number.digits : number.digits));
}

static inline const char *read_value(scope *s, const char *p, node *out) {
    decimal number;
    const char *end = read_decimal(p, AS_PYTHON, &number);
    if (end && (*end == 'i' || *end == 'u')) {
        require(s, *p != '+' && end - p <= MAX_DIGITS + 1 && (number.digits || !number.negative));
        set_whole(s, out, number);
        return end + 1;
    }
    if (end) {
        require(s, !number.too_long);
        set_real(out, to_double(number));
        return end;
    }
    if (*p == '"') {
        return read_string(s, p + 1, out);
    }
    if ((*p | 0x20) == 't' || (*p | 0x20) == 'f') {
        return read_boolean(p, out);
    }
    require(s, (end = read_not_finite(p)));
    set_real(out, NAN);
    return end;
}

const char *read_line(scope *s, const char *p, const char *end, line *l) {
    if ((p = skip_blank(p)) == end) {
        return NULL;
    }
    p = skip_gap(expect(s, read_series(s, p, l), ' '));
    start_filling(&l->fields, OBJECT);
    for (;; p++) {
        text name = read_name(s, p, '=');
        node *field = add_member(s, &l->fields, unescaped(s, name, false));
        if (*(p = read_value(s, expect(s, end_of(name), '='), field)) != ',') {
            break;
        }
    }
    require_unique(s, &l->fields);
    l->timestamp.kind = NIL;
    const char *digits = skip_gap(p);
    if (*p == ' ' && (is_digit(*digits) || *digits == '-')) {
        decimal number;
        require(s, (p = read_decimal(digits, AS_JSON, &number)));
        set_whole(s, &l->timestamp, number);
    }
    while (*p == ' ' || *p == '\t' || *p == '\r') {
        p++;
    }
    return p == end ? p : expect(s, p, '\n');
}
