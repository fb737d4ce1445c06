/* Follows steps into a tree, and on into the JSON that its strings hold. */
#ifndef FQN_PATHS_H
#define FQN_PATHS_H

#include "scope.h"

/* A node as Python would have it: NULL for null. */
static inline node *present(scope *s, node *n) {
    if (n && n->kind <= UNSURE) {
        require(s, n->kind == NIL);
        return NULL;
    }
    return n;
}

/* An object's last member of this name, whatever it holds. */
static inline node *member(scope *s, const node *object, text name) {
    spend(s, object->count);
    node *found = NULL;
    for (node *each = object->first; each; each = each->next) {
        if (same(each->name, name)) {
            found = each;
            if (object->is_unique) {
                break;
            }
        }
    }
    return found;
}

node *content_of(scope *s, node *string);

/* The object or array that a string holds, or else the node itself. */
static inline node *opened(scope *s, node *n) { return is_a(n, STRING) ? content_of(s, n) : n; }

node *other_child(scope *s, node *parent, const fqn_step *step);

/* What one step leads to, with a glob taken as a name. */
static inline node *child(scope *s, node *parent, const fqn_step *step) {
    if (is_a(parent, OBJECT) && !step->any) {
        return present(s, member(s, parent, step->name));
    }
    return parent ? other_child(s, parent, step) : NULL;
}

static inline node *follow(scope *s, node *at, fqn_steps steps, size_t first) {
    for (size_t i = first; i < steps.count; i++) {
        at = child(s, at, &steps.all[i]);
    }
    return at;
}

node *other_start(scope *s, const fqn_path *path);

static inline node *start_of(scope *s, const fqn_path *path) {
    return path->anchor == FQN_ITEM ? s->item : other_start(s, path);
}

static inline node *get(scope *s, const fqn_path *path) {
    return follow(s, start_of(s, path), path->steps, 0);
}

static inline bool is_wildcard(const fqn_step *step) { return step->any || step->pieces.count; }

bool fits_glob(scope *s, fqn_texts pieces, text name);

static inline bool fits(scope *s, const fqn_step *step, text name) {
    return step->any ||
           (step->pieces.count ? fits_glob(s, step->pieces, name) : same(step->name, name));
}

/* Whether a path's first steps match a trail's. */
bool fits_trail(scope *s, const fqn_path *path, const trail *t, size_t count);

/* Whether a path that shares steps with a value lies beside the one at this trail; and if so, what
 * it leads to. */
bool get_beside(scope *s, const fqn_path *path, const trail *t, node **found);

/* Declines if two members share a name: Python would keep one's place and the other's value. */
void require_unique(scope *s, node *object);

/* The first member that a wildcard matches, and the one after that. */
node *first_match(scope *s, node *parent, const fqn_step *wildcard);

static inline node *match_from(scope *s, node *n, const fqn_step *wildcard) {
    while (n && !wildcard->any && !fits_glob(s, wildcard->pieces, n->name)) {
        n = n->next;
    }
    return n;
}

/* Shows `visit` every field that the steps match. The node may be NIL or UNSURE. */
typedef void visitor(scope *s, const trail *t, node *found, void *context);
void expand(scope *s, node *start, fqn_steps steps, visitor *visit, void *context);

#endif
