#include "conditions.h"

#include "naming.h"
#include "paths.h"
#include "values.h"

static bool has_text(scope *s, fqn_steps texts, text found) {
    for (size_t i = 0; i < texts.count; i++) {
        if (fits(s, &texts.all[i], found)) {
            return true;
        }
    }
    return false;
}

static bool has_glob(fqn_steps texts) {
    for (size_t i = 0; i < texts.count; i++) {
        if (texts.all[i].pieces.count) {
            return true;
        }
    }
    return false;
}

static bool has_integer(scope *s, const fqn_condition *wanted, int64_t found) {
    bool is_exact = found >= -(INT64_C(1) << 53) && found <= INT64_C(1) << 53;
    if ((is_exact && is_among((double)found, wanted->numbers)) ||
        has_text(s, wanted->texts, spelt_integer(s, found))) {
        return true;
    }
    require(s, is_exact || !wanted->numbers.count);
    return false;
}

static bool matches(scope *s, const fqn_condition *wanted, const node *found) {
    if (!found || wanted->if_present) {
        return found ? true : wanted->if_absent;
    }
    switch (found->kind) {
    case STRING:
        return has_text(s, wanted->texts, found->text);
    case BOOLEAN:
        return found->integer ? wanted->if_true : wanted->if_false;
    case INTEGER:
        return has_integer(s, wanted, found->integer);
    case NUMERAL:
        return is_among(to_double(found->number), wanted->numbers) ||
               has_text(s, wanted->texts, found->text);
    case REAL: /* Any text that spells it is among the numbers too. */
        require(s, isfinite(found->real) && !has_glob(wanted->texts));
        return is_among(found->real, wanted->numbers);
    case OBJECT:
        require_plain_object(s, found);
        return false;
    case ARRAY:
        return false;
    default:
        decline(s);
    }
}

typedef struct {
    const fqn_condition *condition;
    bool saw_any, matched;
} search;

static void try_field(scope *s, const trail *t, node *found, void *context) {
    (void)t;
    search *so_far = context;
    so_far->saw_any = true;
    so_far->matched = so_far->matched || matches(s, so_far->condition, present(s, found));
}

bool passes(scope *s, const fqn_condition *condition) {
    const fqn_path *path = &condition->path;
    if (!path->has_wildcard) {
        return matches(s, condition, get(s, path)) == condition->keeps;
    }
    search so_far = {condition, false, false};
    expand(s, start_of(s, path), path->steps, try_field, &so_far);
    return (so_far.saw_any ? so_far.matched : condition->if_absent) == condition->keeps;
}

bool keeps_value(scope *s, const trail *t) {
    for (size_t i = 0; i < s->plan->value_conditions.count; i++) {
        const fqn_condition *condition = &s->plan->value_conditions.all[i];
        node *found;
        if (get_beside(s, &condition->path, t, &found) &&
            matches(s, condition, found) != condition->keeps) {
            return false;
        }
    }
    return true;
}
