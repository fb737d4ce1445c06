/* Judged readings to events in bulk: their ids, their incidents, and their JSON.
 *
 * detection/event.schema.json describes an event. Whatever needs an escape or the shortest digits
 * of a double comes from Python as JSON already. No allocation, no global state, no locale.
 *
 * The binding reads this file as it stands, less its preprocessor lines. */
#ifndef FQN_EVENTS_H
#define FQN_EVENTS_H

#include <stdbool.h>

#include "column.h"

enum { FQN_ID_LENGTH = 32, FQN_EVENT_BYTES = 400 };

/* A sensor's latest incident, which its outliers move on. */
typedef struct {
    char id[FQN_ID_LENGTH]; /* all NULs if it has had none */
    int64_t last_outlier, hold_off;
} fqn_incident;

typedef struct {
    size_t count;
    const int64_t *indexes, *times, *offsets;
    const uint32_t *tags;
    const uint8_t *outliers;             /* whether each is one; an inlier belongs to no incident */
    const int64_t *sensor_of, *topic_of; /* each reading's place in the columns that follow */

    fqn_column names, quoted_names;
    fqn_column rules; /* the members from "threshold" to "mode" */
    fqn_incident *incidents;
    fqn_column topics, quoted_topics; /* absent for a file, whose events have a row instead */

    /* A JSON array with the value, median, qn, scale and score of one reading after another. */
    const char *numbers;
    bool with_verdicts; /* add the members "outlier" and "clean" */
} fqn_event_columns;

/* Writes the events as a column, and whether each opens an incident. `data` has room for
 * FQN_EVENT_BYTES an event besides the texts that it takes. Returns the bytes that it used. */
size_t fqn_write_events(const fqn_event_columns *columns, char *data, fqn_place *places,
                        uint8_t *opens);

#endif
