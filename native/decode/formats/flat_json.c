/* The commonest record, read with no tree: one flat object with a value, and maybe a time, under
 * a key that names the sensor. It takes half the work of the general way, and gives the same. */
#include "formats.h"
#include "json.h"
#include "naming.h"
#include "paths.h"
#include "values.h"

/* The end of a name in quotes, if it is this one; or else NULL. */
static inline const char *after_name(const char *p, const char *end, text name) {
    bool fits = (size_t)(end - p) > name.length + 2 && p[name.length + 1] == '"' && *p == '"';
    return fits && lies_at(p + 1, name) ? p + name.length + 2 : NULL;
}

/* Returns the end of the object, or NULL if that is not flat. */
static inline const char *read_members(scope *s, const char *p, const char *end, node *value,
                                       node *time) {
    const text value_name = s->plan->outputs->path.steps.all->name;
    const text *time_name = s->plan->time.steps.count ? &s->plan->time.steps.all->name : NULL;
    do {
        node other, *member = value;
        const char *start = skip_space(p + 1);
        if (!(p = after_name(start, end, value_name))) {
            member = time;
            p = time_name ? after_name(start, end, *time_name) : NULL;
        }
        if (!p) {
            member = &other;
            if (*start != '"' || *(p = skip_plain(start + 1)) != '"') {
                return NULL;
            }
            p++;
        }
        p = skip_space(expect(s, skip_space(p), ':'));
        if (*p == '{' || *p == '[') {
            return NULL;
        }
        p = skip_space(is_digit(*p) ? json_number(s, p, member) : json_value(s, p, member, 1));
    } while (*p == ',');
    return expect(s, p, '}');
}

void read_flat_json(scope *s, text payload) {
    node value, time;
    value.kind = time.kind = NIL;
    const char *p = payload.at, *end = end_of(payload);
    if (*p != '{' || !(p = read_members(s, p, end, &value, &time)) || skip_space(p) != end) {
        read_json(s, payload);
        return;
    }
    double number;
    require(s, as_number(s, present(s, &value), &number));
    add_reading(s, key_name(s), TEXT(""), number, as_time_if_any(s, present(s, &time)), false);
}
