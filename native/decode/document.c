#include "document.h"

#include "conditions.h"
#include "naming.h"
#include "paths.h"
#include "values.h"

/* What the values of one element share. */
typedef struct {
    text sensor;
    int64_t time;
    bool is_total;
    const fqn_output *output;
    bool matched;
} element;

static int64_t time_at(scope *s, const element *e, const trail *t) {
    node *found;
    if (!s->plan->time.shared) {
        return e->time;
    }
    return get_beside(s, &s->plan->time, t, &found) ? as_time_if_any(s, found) : NO_TIME;
}

static bool is_spelt_as(const fqn_path *path, const trail *t) {
    for (size_t i = 0; i < t->count; i++) {
        if (path->steps.all[i].any || !same(path->steps.all[i].name, t->names[i])) {
            return false;
        }
    }
    return true;
}

/* Whether another path reads this field. */
static bool is_taken(scope *s, const fqn_output *output, const trail *t) {
    for (size_t i = 0; i < output->taken.count; i++) {
        if (is_spelt_as(&output->taken.all[i], t)) {
            return true;
        }
    }
    for (size_t i = 0; i < output->taken_by_wildcard.count; i++) {
        if (fits_trail(s, &output->taken_by_wildcard.all[i], t, t->count)) {
            return true;
        }
    }
    return false;
}

static void read_match(scope *s, const trail *t, node *found, void *context) {
    element *e = context;
    double value;
    if (is_taken(s, e->output, t)) {
        return;
    }
    if (s->plan->value_conditions.count && !keeps_value(s, t)) {
        e->matched = true;
        add_skip(s, FQN_FILTERED);
    } else if (as_number(s, present(s, found), &value)) {
        e->matched = true;
        add_reading(s, e->sensor, trail_suffix(s, t), value, time_at(s, e, t), e->is_total);
    } else {
        add_skip(s, FQN_NOT_A_NUMBER);
    }
}

static void read_matches(scope *s, element *e) {
    e->matched = false;
    expand(s, s->item, e->output->path.steps, read_match, e);
    if (!e->matched) {
        spend(s, e->sensor.length);
        add_gap(s);
    }
}

static inline void read_field(scope *s, const element *e) {
    const fqn_path *path = &e->output->path;
    trail t;
    t.count = 0;
    if (s->plan->value_conditions.count || s->plan->time.shared) {
        for (node *at = s->item; t.count < path->steps.count; t.count++) {
            t.names[t.count] = path->steps.all[t.count].name;
            t.nodes[t.count] = at = child(s, at, &path->steps.all[t.count]);
        }
        if (!keeps_value(s, &t)) {
            add_skip(s, FQN_FILTERED);
            return;
        }
    }
    double value;
    if (as_number(s, get(s, path), &value)) {
        add_reading(s, e->sensor, e->output->suffix, value, time_at(s, e, &t), e->is_total);
    } else {
        require(s, s->in_batch);
        add_skip(s, FQN_NOT_A_NUMBER);
    }
}

void read_element(scope *s, node *item) {
    const fqn_plan *plan = s->plan;
    s->item = item = plan->needs_fields ? opened(s, item) : item;
    bool is_object = !plan->needs_fields || has_members(item);
    s->has_objects |= is_object;
    if (!all_pass(s, plan->element_conditions)) {
        add_skip(s, FQN_FILTERED);
        return;
    }
    if (!is_object && item) {
        s->has_strays = true;
        add_skip(s, FQN_NOT_A_NUMBER);
        return;
    }
    element e = {.time = NO_TIME};
    if (!is_object || !(e.sensor = sensor_name(s)).at) {
        add_gap(s);
        return;
    }
    if (!plan->time.shared) {
        e.time = as_time_if_any(s, get(s, &plan->time));
    }
    if (plan->total.anchor != FQN_NOWHERE) {
        const node *total = get(s, &plan->total);
        e.is_total = is_a(total, BOOLEAN) && total->integer;
    }
    for (e.output = plan->outputs; e.output < plan->outputs + plan->output_count; e.output++) {
        if (e.output->path.has_wildcard) {
            read_matches(s, &e);
        } else {
            read_field(s, &e);
        }
    }
}

/* What lies at the end of `each`. A missing array is one element, and that is nothing. */
static inline void read_found(scope *s, node *found, bool has_company) {
    s->in_batch = has_company || is_a(found, ARRAY);
    if (!is_a(found, ARRAY)) {
        read_element(s, found);
        return;
    }
    for (node *item = found->first; item; item = item->next) {
        read_element(s, present(s, item));
    }
}

/* Follows `each` from one of its steps. Each match of a wildcard holds what is found in it. */
static void read_within(scope *s, node *at, size_t level) {
    const fqn_steps steps = s->plan->each.steps;
    for (; level < steps.count && !is_wildcard(&steps.all[level]); level++) {
        at = child(s, at, &steps.all[level]);
    }
    at = opened(s, at);
    if (level == steps.count || !has_members(at)) {
        read_found(s, level == steps.count ? at : NULL, true);
        return;
    }
    require(s, at->count <= MAX_READINGS);
    const fqn_step *step = &steps.all[level++];
    size_t holders = s->holder_count, names = s->members.count;
    for (node *each = first_match(s, at, step); each; each = match_from(s, each->next, step)) {
        node *inner = opened(s, present(s, each));
        s->holders[holders] = inner;
        s->holder_count = holders + (level < steps.count || is_a(inner, ARRAY));
        s->members.names[names] = each->name;
        s->members.count = names + (at->kind == OBJECT);
        read_within(s, inner, level);
    }
}

static inline void read_one(scope *s, node *document, bool has_company) {
    s->holders[0] = document = opened(s, present(s, document));
    s->holder_count = 1, s->members.count = 0;
    if (s->plan->each.steps.count) {
        read_within(s, document, 0);
    } else {
        read_found(s, document, has_company);
    }
}

void read_lines(scope *s, node *lines) {
    require(s, lines->count <= MAX_READINGS);
    for (node *document = lines->first; document; document = document->next) {
        read_one(s, document, true);
    }
}

void read_document(scope *s, node *root) {
    if (s->plan->array_holds_documents && is_a(root = opened(s, root), ARRAY)) {
        read_lines(s, root);
    } else {
        read_one(s, root, false);
    }
}
