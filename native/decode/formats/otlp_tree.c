/* The numbers in this file are those of the fields in OpenTelemetry's metrics.proto. */
#include "otlp.h"
#include "values.h"

enum { NO_RECORDED_VALUE = 1, ATTRIBUTE_DEPTH = 3 };

static void read_attribute(scope *s, message *m, node *into);

/* JSON may write a whole number as text. */
static inline int64_t whole_number(scope *s, const field *f) {
    if (f->value.kind != STRING) {
        return value_of(s, f, INTEGER)->integer;
    }
    decimal number;
    require(s, read_decimal(f->value.text.at, AS_JSON, &number) == end_of(f->value.text));
    require(s, number.is_whole && !number.too_long && number.digits <= INT64_MAX);
    return (int64_t)(number.negative ? -number.digits : number.digits);
}

static inline double real_number(scope *s, const field *f) {
    double real;
    require(s,
            f->value.kind >= INTEGER && f->value.kind <= NUMERAL && as_number(s, &f->value, &real));
    return real;
}

static void read_any_value(scope *s, message *m, node *out);

/* An array or a map, which Python would turn into JSON text. It is only checked. */
static void read_collection(scope *s, message *m, bool is_map, node *out) {
    for (field f; next_field(s, m, &f);) {
        message inner = enter(s, m, &f);
        require(s, f.number == 1);
        (is_map ? read_attribute : read_any_value)(s, &inner, start_filling(out, OBJECT));
    }
    out->kind = UNSURE;
}

static void read_any_value(scope *s, message *m, node *out) {
    for (field f; next_field(s, m, &f);) {
        if (f.number == 1) {
            set_string(out, value_of(s, &f, STRING)->text, ATTRIBUTE_DEPTH);
        } else if (f.number == 2) {
            set_integer(out, BOOLEAN, value_of(s, &f, BOOLEAN)->integer);
        } else if (f.number == 3) {
            set_integer(out, INTEGER, whole_number(s, &f));
        } else if (f.number == 4) {
            set_real(out, real_number(s, &f));
        } else if (f.number == 7) {
            value_of(s, &f, STRING);
            out->kind = UNSURE;
        } else {
            message inner = enter(s, m, &f);
            read_collection(s, &inner, f.number == 6, out);
        }
    }
}

static void read_attribute(scope *s, message *m, node *into) {
    node *attribute = add_member(s, into, TEXT(""));
    set_string(attribute, TEXT(""), ATTRIBUTE_DEPTH);
    for (field f; next_field(s, m, &f);) {
        if (f.number == 1) {
            attribute->name = value_of(s, &f, STRING)->text;
        } else {
            message inner = enter(s, m, &f);
            read_any_value(s, &inner, attribute);
        }
    }
}

/* Python's `number or 0`. */
static void set_or_zero(scope *s, node *out, const field *f) {
    *out = f->value;
    require(s,
            out->kind == STRING ? out->text.length : out->kind >= INTEGER && out->kind <= NUMERAL);
    if (out->kind == REAL && out->real == 0) {
        set_integer(out, INTEGER, 0);
    }
}

static quantile *read_quantile(scope *s, message *m) {
    quantile *q = new_block(s, sizeof *q);
    q->next = NULL, q->share = 0;
    set_integer(&q->value, INTEGER, 0);
    for (field f; next_field(s, m, &f);) {
        if (f.number == 1) {
            q->share = real_number(s, &f);
            require(s, isfinite(q->share) && !signbit(q->share));
        } else {
            require(s, f.number == 2);
            set_or_zero(s, &q->value, &f);
        }
    }
    return q;
}

static inline point *read_point(scope *s, message *m, int kind) {
    bool is_number = kind == GAUGE || kind == SUM;
    int attributes = kind == HISTOGRAM ? 9 : kind == EXPONENTIAL_HISTOGRAM ? 1 : 7;
    int flags = kind == HISTOGRAM || kind == EXPONENTIAL_HISTOGRAM ? 10 : 8;
    point *p = new_block(s, sizeof *p);
    p->next = NULL, p->quantiles = NULL, p->time = 0, p->is_stale = false;
    start_filling(&p->attributes, OBJECT);
    set_integer(&p->value, is_number ? NIL : INTEGER, 0);
    set_integer(&p->sum, kind == SUMMARY ? INTEGER : NIL, 0);
    quantile **last = &p->quantiles;
    for (field f; next_field(s, m, &f);) {
        if (f.number == attributes) {
            message inner = enter(s, m, &f);
            read_attribute(s, &inner, &p->attributes);
        } else if (f.number == 3) {
            require(s, (p->time = whole_number(s, &f)) >= 0);
        } else if (is_number && (f.number == 4 || f.number == 6)) {
            p->value = f.value;
        } else if (!is_number && (f.number == 4 || f.number == 5)) {
            set_or_zero(s, f.number == 4 ? &p->value : &p->sum, &f);
        } else if (kind == SUMMARY && f.number == 6) {
            message inner = enter(s, m, &f);
            last = &(*last = read_quantile(s, &inner))->next;
        } else if (f.number == flags) {
            p->is_stale = whole_number(s, &f) & NO_RECORDED_VALUE;
        } else {
            pass_over(s, m, &f);
        }
    }
    return p;
}

static bool is_delta(scope *s, const field *f) {
    if (f->value.kind != STRING) {
        return value_of(s, f, INTEGER)->integer == 1;
    }
    return same(f->value.text, TEXT("AGGREGATION_TEMPORALITY_DELTA")) ||
           same(f->value.text, TEXT("1"));
}

static inline void read_points(scope *s, message *m, metric *out) {
    point **last = &out->points;
    for (field f; next_field(s, m, &f);) {
        if (f.number == 1) {
            message inner = enter(s, m, &f);
            last = &(*last = read_point(s, &inner, out->kind))->next;
        } else if (f.number == 2) {
            out->is_delta = is_delta(s, &f);
        } else {
            require(s, f.number == 3 && out->kind == SUM);
            out->is_monotonic = value_of(s, &f, BOOLEAN)->integer;
        }
    }
}

static inline metric *read_metric(scope *s, message *m, const text *scope_name) {
    metric *out = new_block(s, sizeof *out);
    *out = (metric){.scope_name = scope_name, .name = TEXT(""), .unit = TEXT("")};
    for (field f; next_field(s, m, &f);) {
        if (f.number == 1 || f.number == 3) {
            *(f.number == 1 ? &out->name : &out->unit) = value_of(s, &f, STRING)->text;
        } else if (f.number == GAUGE || f.number == SUM ||
                   (f.number >= HISTOGRAM && f.number <= SUMMARY)) {
            message inner = enter(s, m, &f);
            out->kind = f.number;
            read_points(s, &inner, out);
        } else {
            pass_over(s, m, &f);
        }
    }
    require(s, !m->wire.passed_eight_bytes); /* A span or a log record has its times so. */
    return out;
}

static inline void read_scope(scope *s, message *m, text *name) {
    for (field f; next_field(s, m, &f);) {
        if (f.number == 1) {
            *name = value_of(s, &f, STRING)->text;
        } else {
            pass_over(s, m, &f);
        }
    }
}

/* Returns the new end of the list. */
static inline metric **read_scope_metrics(scope *s, message *m, metric **last) {
    text *name = new_block(s, sizeof *name);
    *name = TEXT("");
    for (field f; next_field(s, m, &f);) {
        if (f.number > 2) {
            pass_over(s, m, &f);
            continue;
        }
        message inner = enter(s, m, &f);
        if (f.number == 1) {
            read_scope(s, &inner, name);
        } else {
            last = &(*last = read_metric(s, &inner, name))->next;
        }
    }
    return last;
}

static inline void read_resource(scope *s, message *m, node *attributes) {
    for (field f; next_field(s, m, &f);) {
        if (f.number == 1) {
            message inner = enter(s, m, &f);
            read_attribute(s, &inner, attributes);
        } else {
            pass_over(s, m, &f);
        }
    }
}

void read_resource_metrics(scope *s, message *m, resource *out) {
    start_filling(&out->attributes, OBJECT);
    out->metrics = NULL, out->scopes = 0;
    metric **last = &out->metrics;
    for (field f; next_field(s, m, &f);) {
        if (f.number > 2) {
            pass_over(s, m, &f);
            continue;
        }
        message inner = enter(s, m, &f);
        if (f.number == 1) {
            read_resource(s, &inner, &out->attributes);
        } else {
            last = read_scope_metrics(s, &inner, last);
            out->scopes++;
        }
    }
}
