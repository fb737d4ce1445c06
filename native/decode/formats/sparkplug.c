/* Sparkplug B's metrics as elements. The numbers in this file are those of its fields. */
#include "document.h"
#include "messages.h"
#include "naming.h"
#include "paths.h"
#include "sparkplug_address.h"
#include "values.h"

/* The members of an element. Those that are looked up for every one come first. */
enum {
    SOURCE,
    NAME,
    TIMESTAMP,
    VALUE,
    DATATYPE,
    HISTORICAL,
    TRANSIENT,
    PROPERTIES,
    GROUP,
    NODE,
    DEVICE,
    KIND,
    MEMBERS
};

static const text NAMES[MEMBERS] = {
    PADDED("source"),   PADDED("name"),          PADDED("timestamp"),    PADDED("value"),
    PADDED("datatype"), PADDED("is_historical"), PADDED("is_transient"), PADDED("properties"),
    PADDED("group"),    PADDED("node"),          PADDED("device"),       PADDED("message"),
};

static const text DATATYPES[] = {
    PADDED(""),       PADDED("Int8"),    PADDED("Int16"),  PADDED("Int32"),    PADDED("Int64"),
    PADDED("UInt8"),  PADDED("UInt16"),  PADDED("UInt32"), PADDED("UInt64"),   PADDED("Float"),
    PADDED("Double"), PADDED("Boolean"), PADDED("String"), PADDED("DateTime"), PADDED("Text"),
    PADDED("UUID"),   PADDED("DataSet"), PADDED("Bytes"),  PADDED("File"),     PADDED("Template"),
};

enum { LAST_SIGNED = 4, LAST_NUMERIC = 10, LAST_NAMED = sizeof DATATYPES / sizeof *DATATYPES - 1 };

/* A value as it was sent: the width of its field if that is for integers, or else 0. */
typedef struct {
    node value;
    int width;
    bool is_null;
} scalar;

typedef struct {
    text name; /* `at` is NULL if it has only an alias, which no birth explains */
    uint64_t alias, timestamp;
    uint32_t datatype;
    bool has_alias, is_historical, is_transient;
    scalar scalar;
    field properties, members; /* their `field` is NULL if it has none */
} metric;

typedef struct {
    node *element;
    const fqn_birth *birth;
    uint64_t sent;
} payload;

/* `place` is that of the field among the kinds of value: first two integers, then others. */
static inline void keep_value(scalar *into, const field *f, int place) {
    into->value = f->value;
    into->width = place == 0 ? 32 : place == 1 ? 64 : 0;
}

/* An integer of no known type is taken to be signed. */
static inline void set_value(node *out, const scalar *given, uint32_t datatype) {
    become(out, &given->value);
    if (given->is_null) {
        out->kind = NIL;
    } else if (given->width && datatype <= LAST_SIGNED) {
        uint64_t sign = UINT64_C(1) << ((datatype ? 4 << datatype : given->width) - 1);
        set_integer(out, INTEGER,
                    (int64_t)((((uint64_t)out->integer & (2 * sign - 1)) ^ sign) - sign));
    }
}

static void read_property(scope *s, message *m, node *out) {
    scalar given = {0};
    uint32_t datatype = 0;
    for (field f; next_field(s, m, &f);) {
        if (f.number == 1) {
            datatype = (uint32_t)f.value.integer;
        } else if (f.number == 2) {
            given.is_null = f.value.integer;
        } else {
            keep_value(&given, &f, f.number - 3);
        }
    }
    set_value(out, &given, datatype);
}

/* Keys and values are two lists, of which the shorter counts. */
static void read_properties(scope *s, message *m, node *out) {
    node keys, values;
    start_filling(&keys, ARRAY), start_filling(&values, ARRAY);
    for (field f; next_field(s, m, &f);) {
        if (f.number == 1) {
            require(s, is_utf8(f.value.text));
            add_member(s, &keys, f.value.text);
        } else {
            message inner = enter(s, m, &f);
            read_property(s, &inner, add_member(s, &values, TEXT("")));
        }
    }
    for (const node *key = keys.first, *v = values.first; key && v; key = key->next, v = v->next) {
        add_copy(s, out, v)->name = key->name;
    }
}

static inline void read_fields(scope *s, message *m, metric *out) {
    out->name = TEXT(""), out->timestamp = out->datatype = 0;
    out->has_alias = out->is_historical = out->is_transient = out->scalar.is_null = false;
    out->scalar.value.kind = NIL, out->scalar.width = 0;
    out->properties.field = out->members.field = NULL;
    for (field f; next_field(s, m, &f);) {
        switch (f.number) {
        case 1:
            out->name = f.value.text;
            break;
        case 2:
            out->alias = (uint64_t)f.value.integer, out->has_alias = true;
            break;
        case 3:
            out->timestamp = (uint64_t)f.value.integer;
            break;
        case 4:
            out->datatype = (uint32_t)f.value.integer;
            break;
        case 5:
            out->is_historical = f.value.integer;
            break;
        case 6:
            out->is_transient = f.value.integer;
            break;
        case 7:
            out->scalar.is_null = f.value.integer;
            break;
        case 9:
            out->properties = f;
            break;
        case 18:
            out->members = f;
            /* fall through */
        default:
            keep_value(&out->scalar, &f, f.number - 10);
        }
    }
}

/* By its name if it has one, and otherwise by its alias. */
static inline const fqn_metric *declared(const fqn_birth *birth, const metric *m) {
    bool by_name = m->name.length;
    if (!birth || !(by_name || m->has_alias)) {
        return NULL;
    }
    const fqn_metric *all = by_name ? birth->by_name : birth->by_alias;
    size_t low = 0, high = by_name ? birth->name_count : birth->alias_count;
    if (!by_name && high && m->alias - all->alias < high &&
        all[m->alias - all->alias].alias == m->alias) {
        return &all[m->alias - all->alias]; /* Aliases mostly follow each other. */
    }
    while (low < high) {
        size_t middle = (low + high) / 2;
        int order = by_name ? compared(m->name, all[middle].name)
                            : (m->alias > all[middle].alias) - (m->alias < all[middle].alias);
        if (order == 0) {
            return &all[middle];
        }
        *(order < 0 ? &high : &low) = middle + (order > 0);
    }
    return NULL;
}

static inline void identify(scope *s, const payload *p, metric *m, const metric *holder) {
    if (holder && m->name.length) {
        const char *start = s->free_byte;
        put(s, holder->name), put_byte(s, '/'), put(s, m->name);
        m->name = written(s, start);
    }
    const fqn_metric *known = m->name.length && m->datatype ? NULL : declared(p->birth, m);
    if (!m->name.length) {
        m->name = known ? known->name : (text){NULL, 0};
        require(s, !known || known->name.length);
    }
    m->datatype = m->datatype || !known ? m->datatype : known->datatype;
    m->is_historical |= holder && holder->is_historical;
    spend(s, m->name.length);
}

static inline void read_value(scope *s, const payload *p, const metric *m) {
    node *members = p->element->first, *value = &members[VALUE];
    set_value(value, &m->scalar, m->datatype);
    if (m->datatype > LAST_NUMERIC || value->kind == STRING) {
        set_integer(value, BOOLEAN, false);
    }
    uint64_t time = m->timestamp ? m->timestamp : p->sent;
    double number;
    if (has_default_paths(s->plan) && time <= INT64_MAX && value->kind >= INTEGER &&
        as_number(s, value, &number)) {
        int64_t at = time ? epoch_time(s, as_decimal((int64_t)time)) : NO_TIME;
        add_reading(s, members[SOURCE].text, suffix_of(s, m->name), number, at, false);
        return;
    }
    set_unsigned(&members[TIMESTAMP], time);
    members[TIMESTAMP].kind = time ? members[TIMESTAMP].kind : NIL;
    set_string(&members[NAME], m->name, 2);
    set_string_or_nil(&members[DATATYPE], DATATYPES[m->datatype <= LAST_NAMED ? m->datatype : 0],
                      2);
    set_integer(&members[HISTORICAL], BOOLEAN, m->is_historical);
    set_integer(&members[TRANSIENT], BOOLEAN, m->is_transient);
    read_element(s, p->element);
}

static void read_metric(scope *s, const payload *p, message *from, const metric *holder);

/* A definition's members are no readings. Which it is may be told after them. */
static void read_template(scope *s, const payload *p, const message *from, const metric *m) {
    message first = enter(s, from, &m->members), again = first;
    bool is_read = m->name.at;
    spend(s, m->members.value.text.length);
    for (field f; next_field(s, &first, &f);) {
        is_read &= f.number == 2 || !f.value.integer;
    }
    for (field f; next_field(s, &again, &f);) {
        if (is_read && f.number == 2) {
            message inner = enter(s, &again, &f);
            read_metric(s, p, &inner, m);
        } else {
            pass_over(s, &again, &f);
        }
    }
}

static void read_metric(scope *s, const payload *p, message *from, const metric *holder) {
    metric m;
    read_fields(s, from, &m);
    identify(s, p, &m, holder);
    node *properties = start_filling(&p->element->first[PROPERTIES], OBJECT);
    if (m.properties.field) {
        message inner = enter(s, from, &m.properties);
        read_properties(s, &inner, properties);
    }
    properties->kind = s->plan->reads_properties ? OBJECT : NIL;
    if (!m.name.at) {
        add_skip(s, FQN_UNKNOWN_ALIAS);
    } else if (same(m.name, TEXT("bdSeq"))) {
        add_skip(s, FQN_NOT_A_NUMBER);
    } else if (m.is_historical && s->plan->skips_history) {
        add_skip(s, FQN_HISTORICAL);
    } else {
        read_value(s, p, &m);
    }
    if (m.members.field) {
        read_template(s, p, from, &m);
    }
}

static inline void set_address(scope *s, node *members, const address *a) {
    const char *start = s->free_byte;
    put(s, a->group), put_byte(s, '/'), put(s, a->source);
    set_string(&members[SOURCE], written(s, start), 2);
    set_string(&members[GROUP], a->group, 2);
    set_string(&members[NODE], a->node, 2);
    set_string_or_nil(&members[DEVICE], a->device, 2);
    set_string(&members[KIND], a->kind, 2);
}

void read_sparkplug(scope *s, text body) {
    payload p = {new_element(s, NAMES, MEMBERS),
                 s->records->births ? s->records->births[s->row] : NULL, 0};
    text topic = cell(s, s->records->columns[0]);
    if (topic.at) {
        address a = read_address(s, topic);
        if (!a.has_values) {
            add_skip(s, FQN_NOT_A_NUMBER);
            return;
        }
        set_address(s, p.element->first, &a);
    } else {
        set_string(&p.element->first[SOURCE], key_name(s), 2);
    }
    s->in_batch = true;
    message m = open_protobuf(s, body, s->plan->message, 0);
    bool has_metrics = false;
    for (field f; next_field(s, &m, &f);) {
        if (f.number == 2) {
            message inner = enter(s, &m, &f);
            read_metric(s, &p, &inner, NULL);
            has_metrics = true;
        } else if (f.number == 1) {
            require(s, !has_metrics);
            p.sent = (uint64_t)f.value.integer;
        } else if (f.number == 4) {
            require(s, !same(f.value.text, TEXT("SPBV1.0_COMPRESSED")));
        }
    }
}

void fqn_sparkplug_times(fqn_column payloads, size_t count, int64_t *times) {
    for (size_t row = 0; row < count; row++) {
        const unsigned char *bytes =
            (const unsigned char *)payloads.data + payloads.places[row].start;
        int64_t length = payloads.places[row].length, time = times[row] = 0;
        for (int at = 1; at < length && at < 10 && bytes[0] == (1 << 3 | VARINT); at++) {
            time |= (int64_t)(bytes[at] & 0x7F) << 7 * (at - 1);
            if (bytes[at] < 0x80) {
                times[row] = time;
                break;
            }
        }
    }
}
