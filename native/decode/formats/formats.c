/* Which reader takes which format, and which schema a record was written with. */
#include "formats.h"

#include "document.h"
#include "json.h"

/* `id` is what a header has in place of a prefix. */
static const fqn_schema *schema_of(scope *s, text id, text *body) {
    for (size_t i = 0; i < s->plan->schema_count; i++) {
        const fqn_schema *schema = &s->plan->schemas[i];
        if (id.length ? same(id, schema->prefix) : starts_with(*body, schema->prefix)) {
            *body = between(body->at + (id.length ? 0 : schema->prefix.length), end_of(*body));
            return schema;
        }
    }
    if (s->out.unknown_schema < 0) {
        s->out.unknown_schema = (int64_t)s->row;
    }
    decline(s);
}

static node *parse_by_schema(scope *s, text body, size_t id_column) {
    text id = s->plan->has_registry ? cell(s, s->records->columns[id_column]) : (text){NULL, 0};
    const fqn_type *type = schema_of(s, id, &body)->type;
    return s->plan->format == FQN_AVRO       ? parse_avro(s, body, type)
           : s->plan->format == FQN_PROTOBUF ? parse_protobuf(s, body, type)
                                             : parse_json(s, body, 0);
}

static void read_by_schema(scope *s, text payload) {
    read_document(s, parse_by_schema(s, payload, 0));
}

node *parse_key(scope *s, text key) {
    return s->plan->has_registry ? parse_by_schema(s, key, 1) : parse_json(s, key, 0);
}

format_reader *reader_of(fqn_format format) {
    static format_reader *const READERS[] = {
        [FQN_JSON] = read_json,
        [FQN_FLAT_JSON] = read_flat_json,
        [FQN_MSGPACK] = read_msgpack,
        [FQN_CBOR] = read_cbor,
        [FQN_AVRO] = read_by_schema,
        [FQN_PROTOBUF] = read_by_schema,
        [FQN_JSON_SCHEMA] = read_by_schema,
        [FQN_NUMBER] = read_number,
        [FQN_BIG_DOUBLE] = read_binary_number,
        [FQN_BIG_FLOAT] = read_binary_number,
        [FQN_BIG_LONG] = read_binary_number,
        [FQN_BIG_INT] = read_binary_number,
        [FQN_INFLUX] = read_influx,
        [FQN_SENML] = read_senml,
        [FQN_OTLP] = read_otlp,
        [FQN_SPARKPLUG] = read_sparkplug,
    };
    return READERS[format];
}
