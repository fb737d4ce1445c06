#include "paths.h"

#include "formats/formats.h"
#include "naming.h"

node *other_child(scope *s, node *parent, const fqn_step *step) {
    parent = opened(s, parent);
    if (parent->kind == OBJECT && !step->any) {
        return present(s, member(s, parent, step->name));
    }
    if (parent->kind != ARRAY || step->index < 0 || step->index >= parent->count) {
        return NULL;
    }
    spend(s, (size_t)step->index);
    node *element = parent->first;
    for (int64_t i = 0; i < step->index; i++) {
        element = element->next;
    }
    return present(s, element);
}

static node *string_of(scope *s, text t) {
    node *n = new_nodes(s, 1);
    set_string(n, t, 0);
    return n;
}

node *other_start(scope *s, const fqn_path *path) {
    text t;
    switch (path->anchor) {
    case FQN_ROOT:
        return s->holders[0];
    case FQN_PARENT:
        return path->which <= s->holder_count ? s->holders[s->holder_count - path->which] : NULL;
    case FQN_KEY:
        t = cell(s, s->records->keys);
        return t.length ? string_of(s, t) : NULL;
    case FQN_PARSED_KEY:
        if (!s->parsed_key && (t = cell(s, s->records->keys)).length) {
            require(s, t.length <= s->plan->max_bytes);
            s->parsed_key = parse_key(s, t);
        }
        return present(s, s->parsed_key);
    case FQN_COLUMN:
        t = cell(s, s->records->columns[path->which]);
        return t.at ? string_of(s, t) : NULL;
    default:
        return NULL;
    }
}

bool fits_glob(scope *s, fqn_texts pieces, text name) {
    text first = pieces.all[0], last = pieces.all[pieces.count - 1];
    if (first.length + last.length > name.length || !lies_at(name.at, first) ||
        !lies_at(end_of(name) - last.length, last)) {
        return false;
    }
    text rest = between(name.at + first.length, end_of(name) - last.length);
    for (size_t i = 1; i + 1 < pieces.count; i++) {
        spend(s, rest.length);
        const char *found = find_text(rest, pieces.all[i]);
        if (!found) {
            return false;
        }
        rest = between(found + pieces.all[i].length, end_of(rest));
    }
    return true;
}

bool fits_trail(scope *s, const fqn_path *path, const trail *t, size_t count) {
    for (size_t i = 0; i < count; i++) {
        if (!fits(s, &path->steps.all[i], t->names[i])) {
            return false;
        }
    }
    return true;
}

bool get_beside(scope *s, const fqn_path *path, const trail *t, node **found) {
    if (t->count < path->shared || !fits_trail(s, path, t, path->shared)) {
        return false;
    }
    *found = follow(s, present(s, t->nodes[path->shared - 1]), path->steps, path->shared);
    return true;
}

/* Names that are made to collide only use up the record's work. */
static inline size_t quick_hash(text name) {
    size_t ends = name.length < 8 ? name.length : 8;
    uint64_t head = ends ? big_endian(name.at, ends) : 0;
    uint64_t tail = little_endian(end_of(name) - ends, 8) * (name.length > 8);
    return ((head * 0x9E3779B97F4A7C15u ^ tail) * 0xD6E8FEB86659FD93u >> 40) + name.length;
}

void require_unique(scope *s, node *object) {
    if (object->count > 1 && !object->is_unique) {
        size_t size = (size_t)8 << (63 - __builtin_clzll(object->count));
        char *mark = s->free_byte;
        uint32_t *seen = memset(new_block(s, size * sizeof *seen), 0, size * sizeof *seen);
        const node **members = new_block(s, (object->count + 1) * sizeof *members);
        uint32_t number = 0;
        for (const node *each = object->first; each; each = each->next) {
            size_t at = quick_hash(each->name);
            for (; seen[at &= size - 1]; at++) {
                require(s, !same(members[seen[at]]->name, each->name));
                spend(s, 1 + each->name.length / FQN_PADDING);
            }
            members[seen[at] = ++number] = each;
        }
        s->free_byte = mark;
    }
    object->is_unique = true;
}

node *first_match(scope *s, node *parent, const fqn_step *wildcard) {
    if (!has_members(parent) || (parent->kind == ARRAY && !wildcard->any)) {
        return NULL;
    }
    spend(s, parent->count);
    if (parent->kind == OBJECT) {
        require_unique(s, parent);
        require(s, wildcard->any || !member(s, parent, wildcard->name));
    }
    return match_from(s, parent->first, wildcard);
}

typedef struct {
    fqn_steps steps;
    trail trail;
    visitor *visit;
    void *context;
} expansion;

static void expand_from(scope *s, expansion *e, node *at, size_t level) {
    for (; level < e->steps.count && !is_wildcard(&e->steps.all[level]); level++) {
        if (!(at = child(s, present(s, at), &e->steps.all[level]))) {
            return;
        }
        e->trail.names[level] = e->steps.all[level].name, e->trail.nodes[level] = at;
    }
    if (level == e->steps.count) {
        e->visit(s, &e->trail, at, e->context);
        return;
    }
    const fqn_step *step = &e->steps.all[level];
    node *parent = opened(s, present(s, at));
    int64_t position = 0;
    for (at = first_match(s, parent, step); at; at = match_from(s, at->next, step)) {
        e->trail.names[level] = parent->kind == OBJECT ? at->name : spelt_integer(s, position++);
        e->trail.nodes[level] = at;
        expand_from(s, e, at, level + 1);
    }
}

void expand(scope *s, node *start, fqn_steps steps, visitor *visit, void *context) {
    expansion e;
    e.steps = steps, e.trail.count = steps.count, e.visit = visit, e.context = context;
    expand_from(s, &e, start, 0);
}
