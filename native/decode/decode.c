/* The batch: its memory, and what all formats do with a record before they look at its value. */
#include <stdlib.h>

#include "conditions.h"
#include "formats/formats.h"

/* Only the part that the largest record has needed is ever touched. */
enum { NODES = 1 << 18, BYTES = 1 << 23 };
/* No more than the bytes that the names of one record may have. */
enum { WORK = 1 << 24 };
enum { FIRST_ROOM = 1 << 12, KEPT_ROOM = 1 << 24 };

_Noreturn void decline(scope *s) { longjmp(s->way_out, 1); }

#define RESIZED(column, count) resized(s, column, (count) * sizeof *(column))

static void *resized(scope *s, void *column, size_t size) {
    void *larger = realloc(column, size);
    require(s, larger);
    return larger;
}

void grow_output(scope *s, size_t name_length) {
    fqn_decoded *out = &s->out;
    if (out->tally.name_bytes + name_length >= s->name_room) {
        size_t room = 2 * (out->tally.name_bytes + name_length) + FIRST_ROOM;
        out->names = RESIZED(out->names, room + FQN_PADDING);
        s->name_room = room;
    }
    if (out->tally.readings == s->reading_room) {
        size_t room = 2 * s->reading_room + FIRST_ROOM;
        out->places = RESIZED(out->places, room);
        out->values = RESIZED(out->values, room);
        out->times = RESIZED(out->times, room);
        out->records = RESIZED(out->records, room);
        out->totals = RESIZED(out->totals, room);
        s->reading_room = room;
    }
}

static void free_output(scope *s) {
    free(s->out.names), free(s->out.places), free(s->out.values);
    free(s->out.times), free(s->out.records), free(s->out.totals);
    s->out = (fqn_decoded){0};
    s->reading_room = s->name_room = 0;
}

fqn_decoder *fqn_decoder_new(void) {
    scope *s = calloc(1, sizeof *s);
    if (!s) {
        return NULL;
    }
    s->nodes = malloc(NODES * sizeof *s->nodes);
    s->bytes = calloc(BYTES + FQN_PADDING, 1);
    if (!s->nodes || !s->bytes) {
        fqn_decoder_free(s);
        return NULL;
    }
    s->nodes_end = s->nodes + NODES;
    s->bytes_end = s->bytes + BYTES;
    return s;
}

void fqn_decoder_free(fqn_decoder *s) {
    free_output(s);
    free(s->nodes);
    free(s->bytes);
    free(s);
}

static inline size_t outcomes(const fqn_tally *tally) {
    size_t sum = tally->readings + tally->gaps;
    for (int kind = 0; kind < FQN_SKIP_KINDS; kind++) {
        sum += tally->skipped[kind];
    }
    return sum;
}

static inline void begin_record(scope *s) {
    s->before = s->out.tally;
    s->free_node = s->nodes, s->free_byte = s->bytes;
    s->work_left = WORK, s->opened_bytes = 0;
    s->item = s->parsed_key = s->holders[0] = NULL;
    s->holder_count = 1, s->members.count = 0;
    s->in_batch = s->has_objects = s->has_strays = false;
}

static inline void read_record(scope *s, format_reader *read) {
    const fqn_plan *plan = s->plan;
    if (!all_pass(s, plan->record_conditions)) {
        add_skip(s, FQN_FILTERED);
        return;
    }
    text payload = cell(s, s->records->values);
    if (payload.length) {
        require(s, payload.length <= plan->max_bytes);
        read(s, payload);
    } else if (payload.at) { /* With a schema, no bytes may be a message of zeros. */
        require(s, plan->has_registry ? !cell(s, s->records->columns[0]).length
                                      : plan->format != FQN_PROTOBUF);
    }
    size_t count = outcomes(&s->out.tally) - outcomes(&s->before);
    require(s, count <= MAX_READINGS && (s->has_objects || !s->has_strays));
    s->out.tally.gaps += count == 0;
}

/* Apart from its caller, since a function that calls setjmp is hardly optimised. */
static __attribute__((noinline)) void read_rest(scope *s) {
    format_reader *read = reader_of(s->plan->format);
    for (; s->row < s->records->count; s->row++) {
        begin_record(s);
        read_record(s, read);
    }
}

const fqn_decoded *fqn_decode(fqn_decoder *s, const fqn_plan *plan, const fqn_records *records,
                              int64_t *declined) {
    if (s->name_room > KEPT_ROOM) {
        free_output(s);
    }
    s->plan = plan, s->records = records, s->row = 0;
    s->out.tally = (fqn_tally){0};
    s->out.declined = 0, s->out.unknown_schema = -1;
    if (setjmp(s->way_out)) {
        s->out.tally = s->before;
        declined[s->out.declined++] = (int64_t)s->row++;
    }
    read_rest(s);
    if (s->out.names) {
        memset(s->out.names + s->out.tally.name_bytes, 0, FQN_PADDING);
    }
    return &s->out;
}
