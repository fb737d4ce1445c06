/* A plan as C reads it. decode/plan.py says what each part means, and decode/compiled.py writes it.
 *
 * The binding reads this file as it stands, less its preprocessor lines. */
#ifndef FQN_PLAN_H
#define FQN_PLAN_H

#include <stdbool.h>

#include "column.h"

enum { FQN_MAX_STEPS = 16, FQN_MAX_PARTS = 16, FQN_MAX_DEPTH = 64 };

/* FQN_PADDING bytes may be read from its end. */
typedef struct {
    const char *at;
    size_t length;
} fqn_text;

typedef struct {
    size_t count;
    const fqn_text *all;
} fqn_texts;

typedef struct {
    size_t count;
    const double *all;
} fqn_numbers;

/* A name, a glob, or any member. */
typedef struct {
    fqn_text name;
    fqn_texts pieces; /* of a glob, the text between its stars */
    bool any;
    int64_t index; /* the element of an array that its name spells, or -1 */
} fqn_step;

typedef struct {
    size_t count;
    const fqn_step *all;
} fqn_steps;

typedef enum {
    FQN_NOWHERE,
    FQN_ITEM,
    FQN_ROOT,
    FQN_PARENT,
    FQN_KEY,
    FQN_PARSED_KEY,
    FQN_COLUMN /* a header, or the topic */
} fqn_anchor;

typedef struct {
    fqn_anchor anchor;
    size_t which; /* how many parents up, or the column's number */
    fqn_steps steps;
    size_t shared; /* how many of its first steps stand for those of the value at hand */
    bool has_wildcard, optional;
} fqn_path;

typedef struct {
    size_t count;
    const fqn_path *all;
} fqn_paths;

typedef struct {
    fqn_path path;
    bool keeps, if_absent, if_present, if_true, if_false;
    fqn_steps texts;
    fqn_numbers numbers;
} fqn_condition;

typedef struct {
    size_t count;
    const fqn_condition *all;
} fqn_conditions;

typedef struct {
    fqn_path path;
    fqn_text suffix;
    fqn_paths taken, taken_by_wildcard; /* both as long as the path */
} fqn_output;

/* How a value of Avro or Protobuf is laid out. */
typedef enum {
    FQN_NOTHING,
    FQN_BOOLEAN,
    FQN_INT32,
    FQN_INT64,
    FQN_UINT32,
    FQN_UINT64,
    FQN_SINT32,
    FQN_SINT64,
    FQN_FIXED32,
    FQN_FIXED64,
    FQN_SFIXED32,
    FQN_SFIXED64,
    FQN_FLOAT,
    FQN_DOUBLE,
    FQN_BYTES,
    FQN_ENUM,   /* its fields are its symbols */
    FQN_RECORD, /* or a message */
    FQN_FIXED,
    FQN_UNION, /* its fields are its choices */
    FQN_ARRAY, /* its one field is the type of its items */
    FQN_MAP,   /* the same */
    FQN_GROUP
} fqn_layout;

/* What such a value stands for. */
typedef enum {
    FQN_ITSELF,
    FQN_TIME,    /* a count of `factor` nanoseconds, or a Timestamp */
    FQN_DECIMAL, /* an integer with `factor` decimal places, or a message of both */
    FQN_UUID,
    FQN_WRAPPER,
    FQN_MAP_ENTRY,
    FQN_NO_NUMBER, /* something that has no members, and is neither null nor a number */
    FQN_UNKNOWN
} fqn_meaning;

typedef struct fqn_type fqn_type;

typedef struct {
    fqn_text name, json_name;
    const fqn_type *type;
    int32_t number;
    bool repeated, nullable;
    uint64_t bit; /* if any, it shares that with the fields that it excludes, itself among them */
} fqn_field;

struct fqn_type {
    fqn_layout layout;
    fqn_meaning meaning;
    int64_t factor;
    size_t size; /* of FQN_FIXED */
    size_t count;
    const fqn_field *fields;
    struct fqn_index *index; /* of a message */
};

/* Finds a message's fields at once. Each entry is a field's position plus one, or 0. */
typedef struct fqn_index {
    uint8_t by_tag[256];  /* those whose tag is this one byte */
    uint8_t by_name[128]; /* a guess, by how its name starts in JSON */
} fqn_index;

/* Fills the empty index of a message, once the layouts of its fields' types are set. */
void fqn_index_fields(const fqn_type *message);

/* What follows this prefix has this type; or, with none, is JSON. */
typedef struct {
    fqn_text prefix;
    const fqn_type *type;
} fqn_schema;

typedef enum {
    FQN_JSON,
    FQN_FLAT_JSON, /* JSON, under a plan that formats/flat_json.c can run */
    FQN_MSGPACK,
    FQN_CBOR,
    FQN_AVRO,
    FQN_PROTOBUF,
    FQN_JSON_SCHEMA,
    FQN_NUMBER,
    FQN_BIG_DOUBLE,
    FQN_BIG_FLOAT,
    FQN_BIG_LONG,
    FQN_BIG_INT,
    FQN_INFLUX,
    FQN_SENML,
    FQN_OTLP,
    FQN_SPARKPLUG
} fqn_format;

typedef struct {
    fqn_format format;
    size_t max_bytes;
    unsigned max_depth; /* at most FQN_MAX_DEPTH */

    fqn_path each;
    bool array_holds_documents; /* `each` starts with what no array has */
    fqn_paths sensor;
    bool is_keyed;
    size_t output_count;
    const fqn_output *outputs;
    bool needs_fields; /* an element that is no object has no value */
    fqn_path time, total;
    fqn_conditions record_conditions, element_conditions, value_conditions;

    fqn_texts gap_words; /* in lower case */
    fqn_numbers gap_numbers;
    int time_digits; /* the power of ten from an epoch time to nanoseconds; -1 tells it by size */
    bool local_is_utc, zero_is_no_time, has_time_format;
    bool has_sensor, has_time; /* whether the user gave these */

    /* The schemas that are known so far; the first that fits counts. With a registry, columns 0
     * and 1 have the ids that came in headers, of the value and of the key. */
    size_t schema_count;
    const fqn_schema *schemas;
    bool has_registry;

    const fqn_type *message;              /* of OTLP and Sparkplug, whose schemas are fixed */
    fqn_texts descriptive;                /* OTLP: how the attributes start that name no source */
    bool skips_history, reads_properties; /* Sparkplug, whose MQTT topics are column 0 */
} fqn_plan;

#endif
