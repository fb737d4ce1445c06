/* Records in and out of librdkafka as columns, with no Python object for each.
 *
 * Python makes, configures and closes every client. This code only borrows one, through the public
 * C interface of the very librdkafka that Python has loaded:
 *
 *   1. fqn_kafka_bind looks that library's functions up.
 *   2. Python names this file in a client's `plugin.library.paths`, so that it hears of the client.
 *   3. fqn_kafka_last_client hands the client over, on the thread that made it.
 *
 * Python's callbacks can only run within Python's own calls, so nothing here serves a client's main
 * queue. A drain has a queue of its own, into which it leads the partitions that it is given:
 *
 *     partition ──┐
 *     partition ──┴─► the drain's queue ──► fqn_drain_read ──► columns
 *     logs, errors, tokens ─► the main queue ──► Consumer.consume
 *
 * Every batch must be given back before its drain is freed, and every drain before its client is
 * closed.
 */
#ifndef FQN_CLIENT_H
#define FQN_CLIENT_H

#include <stdbool.h>

#include "column.h"

typedef struct fqn_client fqn_client;
typedef struct fqn_drain fqn_drain;
typedef struct fqn_message fqn_message;

/* Takes the path of a loaded file that is, or links to, librdkafka. Returns NULL, or what it could
 * not find. Call nothing else here until it has succeeded. */
const char *fqn_kafka_bind(const char *path);

/* The client that this thread has made since it last asked, or NULL. */
fqn_client *fqn_kafka_last_client(void);

/* Consecutive records of one partition; or, with an error, one notice in place of a record. */
typedef struct {
    size_t start, stop;
    const char *topic; /* NULL if a notice concerns none */
    int32_t partition;
    int32_t error; /* the text of a notice is its value */
} fqn_run;

/* All but the messages lie in one block, which starts with `keys` and `values`, and is the data of
 * both columns. It is the caller's to free, and may outlive the rest. */
typedef struct fqn_fetched {
    size_t count, run_count, block_size;
    fqn_run *runs;
    fqn_place *keys, *values;
    int64_t *offsets, *timestamps;
    char *bytes;
    fqn_message **messages; /* kept for their headers, which are dear to parse and seldom read */
    struct fqn_fetched *next;
} fqn_fetched;

void fqn_free_block(void *keys);

/* NULL without memory. */
fqn_drain *fqn_drain_new(fqn_client *consumer);
void fqn_drain_free(fqn_drain *drain);

/* Call before the partition is assigned. Returns a number to remove it by, or -1 on failure. */
int32_t fqn_drain_add(fqn_drain *drain, const char *topic, int32_t partition);
void fqn_drain_remove(fqn_drain *drain, int32_t number);

/* Waits so long for `enough` messages, and then takes what is there, up to `most` in all.
 * NULL without memory, and messages may then be lost. */
fqn_fetched *fqn_drain_read(fqn_drain *drain, size_t enough, size_t most, int milliseconds);
void fqn_drain_give_back(fqn_drain *drain, fqn_fetched *fetched);

/* A message's header by its position. Returns the length of its value, which may be FQN_ABSENT, or
 * FQN_NO_HEADER past the last. What it points at lasts as long as the message. */
enum { FQN_NO_HEADER = -2 };
int64_t fqn_header(fqn_message *message, size_t position, const char **name, const char **value);

/* Whether any of these messages has a header of this name or, with NULL, of any. */
bool fqn_any_header(fqn_message *const *messages, size_t count, const char *name);

/* Produces rows `first` to `count` in order, to a partition or, with -1, to their keys'. Returns
 * the first row that the client refused, and its reason; or `count`, and 0. */
size_t fqn_produce(fqn_client *producer, const char *topic, int32_t partition, fqn_column keys,
                   fqn_column values, size_t first, size_t count, int32_t *error);

#endif
