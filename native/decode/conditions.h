/* `where` and `unless`. */
#ifndef FQN_CONDITIONS_H
#define FQN_CONDITIONS_H

#include "scope.h"

bool passes(scope *s, const fqn_condition *condition);

static inline bool all_pass(scope *s, fqn_conditions conditions) {
    for (size_t i = 0; i < conditions.count; i++) {
        if (!passes(s, &conditions.all[i])) {
            return false;
        }
    }
    return true;
}

/* Whether the fields beside the value at this trail pass. */
bool keeps_value(scope *s, const trail *t);

#endif
