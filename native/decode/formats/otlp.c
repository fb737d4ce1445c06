/* OTLP's metrics as elements, one for each number that is judged. */
#include "otlp.h"

#include <stdio.h>

#include "document.h"
#include "naming.h"
#include "paths.h"
#include "values.h"

/* The members of an element. Those that are looked up for every one come first. */
enum {
    SOURCE,
    METRIC,
    ATTRIBUTES,
    TIMESTAMP,
    TOTAL,
    VALUE,
    KIND,
    UNIT,
    SCOPE,
    RESOURCE,
    FIELD,
    MEMBERS
};

static const text NAMES[MEMBERS] = {
    PADDED("source"), PADDED("metric"),   PADDED("attributes"), PADDED("timestamp"),
    PADDED("total"),  PADDED("value"),    PADDED("kind"),       PADDED("unit"),
    PADDED("scope"),  PADDED("resource"), PADDED("field"),
};

static const text KINDS[SUMMARY + 1] = {
    [0] = PADDED(""),
    [GAUGE] = PADDED("gauge"),
    [SUM] = PADDED("sum"),
    [HISTOGRAM] = PADDED("histogram"),
    [EXPONENTIAL_HISTOGRAM] = PADDED("exponential_histogram"),
    [SUMMARY] = PADDED("summary"),
};

/* Python limits the attributes, counted for each element, to a quarter of what a record may spend.
 */
enum { ATTRIBUTE_COST = 4 };

static inline void set_attributes(node *n, const node *attributes) {
    become(n, attributes);
    n->kind = attributes->count ? OBJECT : NIL;
}

static inline bool is_descriptive(const scope *s, text key) {
    for (size_t i = 0; i < s->plan->descriptive.count; i++) {
        text start = s->plan->descriptive.all[i];
        if (*start.at == *key.at && starts_with(key, start)) {
            return true;
        }
    }
    return false;
}

static inline text source_of(scope *s, const node *attributes) {
    node naming;
    start_filling(&naming, OBJECT);
    for (const node *each = attributes->first; each; each = each->next) {
        if (!is_descriptive(s, each->name)) {
            add_copy(s, &naming, each);
        }
    }
    return tags_text(s, &naming);
}

/* Whether another scope of the resource has a metric of this name. */
static bool is_shared(scope *s, const resource *r, const metric *m) {
    for (const metric *other = r->metrics; other; other = other->next) {
        spend(s, 1 + m->name.length / FQN_PADDING + m->scope_name->length / FQN_PADDING);
        if (same(other->name, m->name) && !same(*other->scope_name, *m->scope_name)) {
            return true;
        }
    }
    return false;
}

static inline void read_value(scope *s, node *element, const point *p, text field,
                              const node *value, bool is_total) {
    node *members = element->first;
    become(&members[VALUE], value);
    members[VALUE].kind = p->is_stale ? NIL : value->kind;
    set_integer(&members[TOTAL], BOOLEAN, is_total);
    set_string_or_nil(&members[FIELD], field, 2);
    s->members.names[0] = field, s->members.count = field.length > 0;
    spend(s, ATTRIBUTE_COST * (members[RESOURCE].count + p->attributes.count));
    read_element(s, element);
}

static text quantile_name(scope *s, double share) {
    enum { ROOM = 32 };
    char *name = make_room(s, ROOM);
    text spelt = {name, (size_t)snprintf(name, ROOM, "p%.12g", 100 * share)};
    require(s, strspn(name, "p0123456789.") == spelt.length); /* Whatever the locale is. */
    return spelt;
}

static inline void read_point(scope *s, node *element, const metric *m, const point *p) {
    node *members = element->first;
    set_attributes(&members[ATTRIBUTES], &p->attributes);
    set_integer(&members[TIMESTAMP], p->time ? INSTANT : NIL, p->time);
    if (m->kind == GAUGE || m->kind == SUM) {
        read_value(s, element, p, TEXT(""), &p->value, m->is_monotonic && !m->is_delta);
        return;
    }
    read_value(s, element, p, TEXT("count"), &p->value, !m->is_delta);
    if (p->sum.kind != NIL) {
        read_value(s, element, p, TEXT("sum"), &p->sum, !m->is_delta);
    }
    for (const quantile *q = p->quantiles; q; q = q->next) {
        read_value(s, element, p, quantile_name(s, q->share), &q->value, false);
    }
}

/* What the default paths make of a gauge's or a sum's point that has every part of a name. */
static inline void read_by_default(scope *s, text start, const metric *m, point *p,
                                   size_t resource_attributes) {
    text rest = suffix_of(s, tags_text(s, &p->attributes));
    spend(s, ATTRIBUTE_COST * (resource_attributes + p->attributes.count));
    double value = NAN;
    require(s, p->is_stale || as_number(s, present(s, &p->value), &value));
    add_reading(s, start, rest, value, p->time ? p->time : NO_TIME,
                m->is_monotonic && !m->is_delta);
}

/* The source and the metric's name, if the points can be read by default. */
static inline text default_start(scope *s, const node *source, const metric *m) {
    if (!has_default_paths(s->plan) || m->kind > SUM || source->kind == NIL || !m->name.length) {
        return (text){NULL, 0};
    }
    const char *start = s->free_byte;
    put(s, source->text);
    return between(start, end_of(suffix_of(s, m->name)));
}

static inline void read_metric(scope *s, node *element, const resource *r, const metric *m) {
    require(s, m->kind);
    node *members = element->first;
    set_string_or_nil(&members[METRIC], m->name, 2);
    set_string_or_nil(&members[UNIT], m->unit, 2);
    set_string_or_nil(&members[SCOPE], *m->scope_name, 2);
    set_string(&members[KIND], KINDS[m->kind], 2);
    bool names_scope = r->scopes > 1 && is_shared(s, r, m);
    text start = default_start(s, &members[SOURCE], m);
    for (point *p = m->points; p; p = p->next) {
        if (names_scope) {
            node *added = add_member(s, &p->attributes, TEXT("otel.scope.name"));
            set_string_or_nil(added, *m->scope_name, 3);
        }
        if (start.at && p->attributes.count) {
            read_by_default(s, start, m, p, r->attributes.count);
        } else {
            read_point(s, element, m, p);
        }
    }
}

void read_otlp(scope *s, text payload) {
    bool is_json = *payload.at != '\n'; /* That is the tag of field 1. */
    const char *at = skip_space(payload.at);
    message data = is_json ? open_json(s, &at, s->plan->message, 0)
                           : open_protobuf(s, payload, s->plan->message, 0);
    node *element = new_element(s, NAMES, MEMBERS), *members = element->first;
    s->in_batch = true;
    for (field f; next_field(s, &data, &f);) {
        message inner = enter(s, &data, &f);
        resource r;
        read_resource_metrics(s, &inner, &r);
        set_attributes(&members[RESOURCE], &r.attributes);
        set_string_or_nil(&members[SOURCE], source_of(s, &r.attributes), 2);
        for (const metric *m = r.metrics; m; m = m->next) {
            read_metric(s, element, &r, m);
        }
    }
    require(s, !is_json || skip_space(at) == end_of(payload));
}
