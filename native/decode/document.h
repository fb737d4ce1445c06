/* Runs the plan on a tree: decode/elements.py and decode/documents.py. */
#ifndef FQN_DOCUMENT_H
#define FQN_DOCUMENT_H

#include "scope.h"

/* Cuts a record's value into elements, and reads each. */
void read_document(scope *s, node *root);

/* The same for an array that stands for a record with one document a line. */
void read_lines(scope *s, node *lines);

/* Adds an element's readings, gaps and skips. */
void read_element(scope *s, node *item);

/* Whether the format's own paths are in force. It may then spare itself the making of elements. */
static inline bool has_default_paths(const fqn_plan *plan) {
    return !plan->has_sensor && !plan->has_time && !plan->has_time_format &&
           !plan->element_conditions.count && !plan->value_conditions.count;
}

#endif
