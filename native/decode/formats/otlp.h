/* What OTLP says of one resource, read whole since its fields may come in any order. */
#ifndef FQN_OTLP_H
#define FQN_OTLP_H

#include "messages.h"

/* A metric's kinds, by the numbers of their fields. */
enum { GAUGE = 5, SUM = 7, HISTOGRAM = 9, EXPONENTIAL_HISTOGRAM = 10, SUMMARY = 11 };

typedef struct quantile {
    struct quantile *next;
    double share;
    node value;
} quantile;

typedef struct point {
    struct point *next;
    node attributes;
    node value, sum; /* of a histogram or a summary, `value` is the count */
    quantile *quantiles;
    int64_t time; /* 0 for none */
    bool is_stale;
} point;

typedef struct metric {
    struct metric *next;
    const text *scope_name;
    text name, unit;
    int kind; /* 0 if it is not known */
    bool is_delta, is_monotonic;
    point *points;
} metric;

typedef struct {
    node attributes;
    metric *metrics;
    size_t scopes;
} resource;

void read_resource_metrics(scope *s, message *m, resource *out);

#endif
