#include "naming.h"

#include "paths.h"

void put_with_escapes(scope *s, text t, char one, char other) {
    for (size_t plain; (plain = place_of(t, '%', one, other)) < t.length;) {
        put(s, (text){t.at, plain});
        char *escape = make_room(s, 3);
        escape[0] = '%';
        escape[1] = "0123456789ABCDEF"[t.at[plain] >> 4];
        escape[2] = "0123456789ABCDEF"[t.at[plain] & 15];
        t = between(t.at + plain + 1, end_of(t));
    }
    put(s, t);
}

text spelt_integer(scope *s, int64_t integer) {
    char *end = make_room(s, MAX_DIGITS + 2) + MAX_DIGITS + 1, *p = end;
    uint64_t left = integer < 0 ? -(uint64_t)integer : (uint64_t)integer;
    do {
        *--p = (char)('0' + left % 10);
    } while (left /= 10);
    if (integer < 0) {
        *--p = '-';
    }
    *end = '\0';
    return between(p, end);
}

/* Whether a field's name is the same in a sensor's name, wherever it stands there. */
static inline bool is_plain(text name) {
    for (size_t done = 0;; done += sizeof(block)) {
        block b = block_at(name.at + done);
        size_t hit = first_hit((b < 0) | (b == '\\') | (b == '.') | (b == '*') | (b == '[') |
                               (b == ':') | (b == '$') | (b == '%') | (b == '/'));
        if (hit < sizeof(block) || done + hit >= name.length) {
            return done + hit >= name.length;
        }
    }
}

/* Whether a bracket starts [], [*] or [12], which a path must not be mistaken for. */
static bool starts_subscript(scope *s, const char *p, const char *end) {
    const char *inner = ++p;
    while (p < end && is_digit(*p)) {
        p++;
    }
    require(s, p == end || (signed char)*p >= 0); /* Other scripts have digits too. */
    p += p == inner && p < end && *p == '*';
    return p < end && *p == ']';
}

static void put_step(scope *s, text name) {
    require(s, is_utf8(name));
    spend(s, name.length);
    for (const char *p = name.at; p < end_of(name); p++) {
        bool follows_backslash = p > name.at && p[-1] == '\\';
        if (*p == '\\' || *p == '.' || (*p == '*' && name.length == 1) ||
            (*p == '[' && !follows_backslash && starts_subscript(s, p, end_of(name)))) {
            put_byte(s, '\\');
        }
        put_escaped(s, (text){p, 1}, '/', '/');
    }
}

text trail_suffix(scope *s, const trail *t) {
    const char *start = s->free_byte;
    for (size_t i = 0; i < t->count; i++) {
        text name = t->names[i];
        put_byte(s, i ? '.' : '/');
        if (is_plain(name)) {
            put(s, name);
            continue;
        }
        require(s, i || !(name.at[0] == '$' || starts_with(name, TEXT("kafka:")) ||
                          starts_with(name, TEXT("root:"))));
        put_step(s, name);
    }
    return written(s, start);
}

static inline text scalar_text(scope *s, const node *n) {
    switch (n->kind) {
    case STRING:
    case NUMERAL:
        return n->text;
    case INTEGER:
        return spelt_integer(s, n->integer);
    case BOOLEAN:
        return n->integer ? TEXT("true") : TEXT("false");
    default:
        decline(s);
    }
}

node **sorted_members(scope *s, const node *object) {
    node **sorted = new_block(s, object->count * sizeof *sorted);
    size_t count = 0;
    for (node *each = object->first; each; each = each->next) {
        require(s, is_utf8(each->name)); /* Only then do its bytes sort as its characters do. */
        spend(s, each->name.length);
        size_t at = count++;
        for (int order; at && (order = compared(each->name, sorted[at - 1]->name)) <= 0; at--) {
            require(s, order != 0);
            spend(s, 1 + each->name.length);
            sorted[at] = sorted[at - 1];
        }
        sorted[at] = each;
    }
    return sorted;
}

static inline void put_tag(scope *s, text name, text value) {
    put_escaped(s, name, ',', '=');
    put_byte(s, '=');
    put_escaped(s, value, ',', '=');
}

text tags_text(scope *s, const node *object) {
    if (object->count == 1 && object->first->kind == STRING && is_ascii(object->first->name)) {
        const char *start = s->free_byte;
        put_tag(s, object->first->name, object->first->text);
        return written(s, start);
    }
    node **tags = sorted_members(s, object);
    text *values = new_block(s, object->count * sizeof *values);
    for (size_t i = 0; i < object->count; i++) {
        values[i] = tags[i]->kind == NIL ? (text){NULL, 0} : scalar_text(s, tags[i]);
    }
    const char *start = s->free_byte;
    for (size_t i = 0; i < object->count; i++) {
        if (values[i].at) {
            if (s->free_byte != start) {
                put_byte(s, ',');
            }
            put_tag(s, tags[i]->name, values[i]);
        }
    }
    return written(s, start);
}

static inline text name_part(scope *s, const fqn_path *path) {
    if (path->anchor == FQN_KEY) {
        return key_name(s);
    }
    const node *n = get(s, path);
    return !n ? (text){NULL, 0} : n->kind == OBJECT ? tags_text(s, n) : scalar_text(s, n);
}

/* Missing parts at the end are left off, and the first is then escaped like the others. */
static text joined(scope *s, const text *parts, size_t count) {
    size_t present = 0, bytes = 0, missing = 0;
    for (size_t i = 0; i < count; i++) {
        present = parts[i].at ? i + 1 : present;
        bytes += parts[i].length, missing += !parts[i].at;
    }
    if (missing && !bytes) {
        return (text){NULL, 0};
    }
    const char *start = s->free_byte;
    for (size_t i = 0; i < present; i++) {
        text part = parts[i].at ? parts[i] : TEXT("");
        if (i == 0 && present == count) {
            put(s, part);
            continue;
        }
        if (i > 0) {
            put_byte(s, '/');
        }
        put_escaped(s, part, '/', '/');
    }
    return written(s, start);
}

text name_from_parts(scope *s) {
    const fqn_paths paths = s->plan->sensor;
    text parts[FQN_MAX_PARTS], name = {NULL, 0};
    for (size_t i = 0; i < paths.count; i++) {
        parts[i] = name = name_part(s, &paths.all[i]);
        if (!name.at && !paths.all[i].optional) {
            return name;
        }
    }
    if (paths.count > 1) {
        name = joined(s, parts, paths.count);
    }
    if (name.length && s->members.count) {
        const char *start = s->free_byte;
        put(s, name);
        name = between(start, end_of(trail_suffix(s, &s->members)));
    }
    return name.length ? name : (text){NULL, 0};
}
