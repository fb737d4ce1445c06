/* The syntax of InfluxDB line protocol. */
#ifndef FQN_LINE_PROTOCOL_H
#define FQN_LINE_PROTOCOL_H

#include "scope.h"

typedef struct {
    text series;      /* the measurement and its tags in sorted order, with their escapes */
    text measurement; /* as written */
    node tags;        /* as written */
    node fields;      /* with no escapes in their names; a string that has any is UNSURE */
    node timestamp;   /* NIL if there is none */
} line;

/* Reads the next line, and returns where it ends; NULL if only blanks and comments are left. */
const char *read_line(scope *s, const char *p, const char *end, line *out);

/* A name without the backslashes before commas, spaces and, unless it is a measurement, `=`. */
text unescaped(scope *s, text name, bool is_measurement);

#endif
