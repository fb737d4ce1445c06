/* SenML packs in JSON (RFC 8428). */
#include "conditions.h"
#include "formats.h"
#include "json.h"
#include "naming.h"
#include "paths.h"
#include "values.h"

#define FIRST_ABSOLUTE_TIME ((INT64_C(1) << 28) * SECOND)

/* The base fields in force. Each holds until a later entry gives it again. */
typedef struct {
    text name, unit;
    int64_t time;
    double value;
    bool has_value;
    const node *name_label, *unit_label;
} base;

/* NULL for a label that an entry does not have. */
typedef struct {
    node *name, *unit, *value, *time;
    bool has_other_value;
} entry;

static inline text text_in(scope *s, node *n) {
    if (!(n = present(s, n))) {
        return TEXT("");
    }
    require(s, n->kind == STRING);
    return n->text;
}

static inline int64_t seconds_in(scope *s, node *n) { return present(s, n) ? as_time(s, n) : 0; }

static void carry(scope *s, node *label, base *b) {
    text name = label->name;
    if (same(name, TEXT("bn"))) {
        b->name = text_in(s, label), b->name_label = label;
    } else if (same(name, TEXT("bt"))) {
        b->time = seconds_in(s, label);
    } else if (same(name, TEXT("bu"))) {
        b->unit = text_in(s, label), b->unit_label = label;
    } else if (same(name, TEXT("bv"))) {
        require(s, !(b->has_value = present(s, label)) || as_number(s, label, &b->value));
    } else if (same(name, TEXT("bver"))) {
        require(s, label->kind == INTEGER);
        require(s, (label->integer >= 1 && label->integer <= 10) || label->integer == 26);
    } else {
        require(s, !name.length || end_of(name)[-1] != '_');
    }
}

static inline entry read_labels(scope *s, const node *object, base *b) {
    require(s, object->kind == OBJECT);
    entry e = {0};
    for (node *label = object->first; label; label = label->next) {
        text name = label->name;
        switch (name.length == 1 ? *name.at : 0) {
        case 'n':
            e.name = label;
            break;
        case 'u':
            e.unit = label;
            break;
        case 'v':
            e.value = label;
            break;
        case 't':
            e.time = label;
            break;
        default:
            e.has_other_value |= same(name, TEXT("s")) || same(name, TEXT("vs")) ||
                                 same(name, TEXT("vb")) || same(name, TEXT("vd"));
            carry(s, label, b);
        }
    }
    return e;
}

/* The entry as conditions see it: after the base's name and unit, which its own override. */
static bool keeps_entry(scope *s, const node *object, const base *b) {
    node *item = s->item = start_filling(new_nodes(s, 1), OBJECT);
    if (b->name_label) {
        add_copy(s, item, b->name_label);
    }
    if (b->unit_label) {
        add_copy(s, item, b->unit_label)->name = TEXT("u");
    }
    *item->end = object->first;
    item->count += object->count;
    return all_pass(s, s->plan->element_conditions);
}

static inline text series_name(scope *s, const entry *e, const base *b, bool has_device) {
    text name = text_in(s, e->name), unit = text_in(s, e->unit);
    require(s, name.length || b->name.length || has_device);
    const char *start = s->free_byte;
    put_escaped(s, b->name, ',', ',');
    put_escaped(s, name, ',', ',');
    if (unit.length || b->unit.length) {
        put(s, TEXT(",u="));
        put(s, unit.length ? unit : b->unit);
    }
    return written(s, start);
}

/* Small times count from the record's own. */
static inline int64_t absolute_time(scope *s, const entry *e, const base *b) {
    int64_t time;
    require(s, !__builtin_add_overflow(b->time, seconds_in(s, e->time), &time));
    if (time >= FIRST_ABSOLUTE_TIME) {
        return time;
    }
    int64_t own = own_time(s);
    if (own == NO_TIME) {
        return NO_TIME;
    }
    require(s, !__builtin_add_overflow(time, own, &time) && time != NO_TIME);
    return time;
}

void read_senml(scope *s, text payload) {
    const node *pack = parse_json(s, payload, 0);
    require(s, pack->kind == ARRAY);
    text device = {NULL, 0};
    if (s->plan->has_sensor && !(device = sensor_name(s)).at) {
        add_gap(s);
        return;
    }
    base b = {.name = TEXT(""), .unit = TEXT("")};
    bool has_values = false;
    for (const node *object = pack->first; object; object = object->next) {
        entry e = read_labels(s, object, &b);
        double value;
        has_values |= e.value != NULL;
        if (!e.value) {
            s->out.tally.skipped[FQN_NOT_A_NUMBER] += e.has_other_value;
        } else if (s->plan->element_conditions.count && !keeps_entry(s, object, &b)) {
            add_skip(s, FQN_FILTERED);
        } else if (!as_number(s, present(s, e.value), &value)) {
            add_skip(s, FQN_NOT_A_NUMBER);
        } else {
            text name = series_name(s, &e, &b, device.at);
            add_reading(s, device.at ? device : name, device.at ? suffix_of(s, name) : TEXT(""),
                        b.has_value ? b.value + value : value, absolute_time(s, &e, &b), false);
        }
    }
    s->out.tally.gaps += !has_values;
}
