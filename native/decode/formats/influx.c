/* Readings from line protocol. A series is a measurement, its tags and one field. */
#include "conditions.h"
#include "formats.h"
#include "line_protocol.h"
#include "naming.h"
#include "paths.h"
#include "values.h"

/* What paths can name. Of two members with one name, the later counts. */
static node *as_element(scope *s, line *l) {
    node *element = start_filling(new_nodes(s, 1), OBJECT);
    text measurement = unescaped(s, l->measurement, true);
    for (node *tag = l->tags.first; tag; tag = tag->next) {
        tag->name = unescaped(s, tag->name, false), tag->text = unescaped(s, tag->text, false);
        add_copy(s, element, tag);
    }
    for (const node *field = l->fields.first; field; field = field->next) {
        add_copy(s, element, field);
    }
    set_string(add_member(s, element, TEXT("series")), l->series, 1);
    set_string(add_member(s, element, TEXT("measurement")), measurement, 1);
    add_copy(s, element, &l->tags)->name = TEXT("tags");
    add_copy(s, element, &l->fields)->name = TEXT("fields");
    return element;
}

static bool keeps_field(scope *s, text name) {
    trail t;
    t.count = 1, t.names[0] = name, t.nodes[0] = member(s, s->item, name);
    return keeps_value(s, &t);
}

/* Whether a wildcard of `value` takes a field. Globs, if there are any, leave the named ones. */
static inline bool is_matched(scope *s, text field) {
    bool has_globs = false, by_glob = false, by_star = false, by_name = false;
    for (size_t i = 0; i < s->plan->output_count; i++) {
        const fqn_step *step = s->plan->outputs[i].path.steps.all;
        if (step->pieces.count) {
            require(s, !same(step->name, field));
            has_globs = true, by_glob = by_glob || fits(s, step, field);
        } else {
            by_star |= step->any, by_name |= !step->any && same(step->name, field);
        }
    }
    return has_globs ? by_glob && !by_name : by_star;
}

typedef struct {
    text sensor;
    int64_t time;
    bool has_values, has_fault;
} point;

static inline void read_field(scope *s, point *p, text name, node *field) {
    double value;
    p->has_values = true;
    if (s->plan->value_conditions.count && !keeps_field(s, name)) {
        add_skip(s, FQN_FILTERED);
    } else if (as_number(s, present(s, field), &value)) {
        add_reading(s, p->sensor, suffix_of(s, name), value, p->time, false);
    } else {
        p->has_fault = true;
        add_skip(s, FQN_NOT_A_NUMBER);
    }
}

static inline void read_fields(scope *s, point *p, const node *fields) {
    for (size_t i = 0; i < s->plan->output_count; i++) {
        const fqn_step *step = s->plan->outputs[i].path.steps.all;
        if (!is_wildcard(step)) {
            read_field(s, p, step->name, member(s, fields, step->name));
        }
    }
    for (node *field = fields->first; field; field = field->next) {
        if (!is_matched(s, field->name)) {
            continue;
        }
        if (field->kind == REAL || field->kind == INTEGER) {
            read_field(s, p, field->name, field);
        } else {
            add_skip(s, FQN_NOT_A_NUMBER);
        }
    }
    if (!p->has_values) {
        spend(s, p->sensor.length);
        add_gap(s);
    }
}

/* Returns whether a field that `value` names held no number. */
static inline bool read_point(scope *s, line *l) {
    const fqn_plan *plan = s->plan;
    point p = {l->series, NO_TIME, false, false};
    if (plan->has_sensor || plan->element_conditions.count || plan->value_conditions.count) {
        s->item = as_element(s, l);
        if (!all_pass(s, plan->element_conditions)) {
            add_skip(s, FQN_FILTERED);
            return false;
        }
        if (!(p.sensor = sensor_name(s)).at) {
            add_gap(s);
            return false;
        }
    }
    if (plan->has_time) {
        p.time = as_time_if_any(s, get(s, &plan->time));
    } else if (l->timestamp.kind != NIL) {
        p.time = epoch_time(s, as_decimal(l->timestamp.integer));
    }
    read_fields(s, &p, &l->fields);
    return p.has_fault;
}

void read_influx(scope *s, text payload) {
    size_t lines = 0;
    bool has_fault = false;
    line l;
    for (const char *p = payload.at; (p = read_line(s, p, end_of(payload), &l)); lines++) {
        has_fault |= read_point(s, &l);
    }
    require(s, !has_fault || lines > 1);
}
