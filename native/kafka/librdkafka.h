/* The part of librdkafka's public interface that is used here, so that building needs no header
 * of it. The library keeps that interface stable across releases. */
#ifndef FQN_LIBRDKAFKA_H
#define FQN_LIBRDKAFKA_H

#include <sys/types.h>

#include "client.h"

typedef struct rd_conf rd_conf;
typedef struct rd_headers rd_headers;
typedef struct rd_queue rd_queue;
typedef struct rd_topic rd_topic;

struct fqn_message { /* rd_kafka_message_t */
    int error;
    rd_topic *topic;
    int32_t partition;
    void *value;
    size_t value_length;
    void *key;
    size_t key_length;
    int64_t offset;
    void *opaque;
};

enum { RD_COPY = 2 };

typedef int rd_on_new(fqn_client *, const rd_conf *, void *, char *, size_t);

/* Each function's result, its name after rd_kafka_, and its arguments. */
#define RD_FUNCTIONS(F)                                                                            \
    F(int, conf_interceptor_add_on_new, (rd_conf *, const char *, rd_on_new *, void *))            \
    F(rd_queue *, queue_new, (fqn_client *))                                                       \
    F(rd_queue *, queue_get_partition, (fqn_client *, const char *, int32_t))                      \
    F(void, queue_forward, (rd_queue *, rd_queue *))                                               \
    F(void, queue_destroy, (rd_queue *))                                                           \
    F(ssize_t, consume_batch_queue, (rd_queue *, int, fqn_message **, size_t))                     \
    F(int64_t, message_timestamp, (const fqn_message *, int *))                                    \
    F(int, message_headers, (const fqn_message *, rd_headers **))                                  \
    F(int, header_get_all, (const rd_headers *, size_t, const char **, const void **, size_t *))   \
    F(void, message_destroy, (fqn_message *))                                                      \
    F(rd_topic *, topic_new, (fqn_client *, const char *, void *))                                 \
    F(const char *, topic_name, (const rd_topic *))                                                \
    F(void, topic_destroy, (rd_topic *))                                                           \
    F(int, produce_batch, (rd_topic *, int32_t, int, fqn_message *, int))                          \
    F(int, last_error, (void))

#define RD_POINTER(result, name, arguments) result(*name) arguments;

/* Filled by fqn_kafka_bind. */
extern struct rd_library {
    RD_FUNCTIONS(RD_POINTER)
} rd;

#endif
