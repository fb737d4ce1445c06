/* Leads partitions into one queue, and copies what it holds into columns. */
#include <stdlib.h>
#include <string.h>

#include "librdkafka.h"

enum { AHEAD = 8, LINE = 64 };

struct fqn_drain {
    fqn_client *consumer;
    rd_queue *queue;
    rd_queue **partitions; /* NULL where one was removed */
    int32_t capacity;
    fqn_fetched *given_back;
};

/* Messages are far too many for the cache. Each lies within a larger struct of the client's, so
 * this asks for some lines of memory before and after its start. */
static inline void prefetch(const fqn_fetched *f, size_t i, int first_line, int end_line) {
    for (int line = first_line; i < f->count && line < end_line; line++) {
        __builtin_prefetch((const void *)((uintptr_t)f->messages[i] + (uintptr_t)(line * LINE)));
    }
}

void fqn_free_block(void *keys) { free(keys); }

void fqn_drain_give_back(fqn_drain *drain, fqn_fetched *f) {
    f->next = drain->given_back;
    drain->given_back = f;
}

static void free_messages(fqn_drain *drain) {
    for (fqn_fetched *f; (f = drain->given_back); free(f)) {
        for (size_t i = 0; i < f->count; i++) {
            prefetch(f, i + AHEAD, -2, 4);
            rd.message_destroy(f->messages[i]);
        }
        drain->given_back = f->next;
    }
}

fqn_drain *fqn_drain_new(fqn_client *consumer) {
    fqn_drain *drain = malloc(sizeof *drain);
    if (drain) {
        *drain = (fqn_drain){.consumer = consumer, .queue = rd.queue_new(consumer)};
    }
    return drain;
}

void fqn_drain_free(fqn_drain *drain) {
    for (int32_t number = 0; number < drain->capacity; number++) {
        fqn_drain_remove(drain, number);
    }
    free_messages(drain);
    rd.queue_destroy(drain->queue);
    free(drain->partitions);
    free(drain);
}

static bool grow(fqn_drain *drain) {
    int32_t capacity = 2 * drain->capacity + 8;
    rd_queue **partitions = realloc(drain->partitions, (size_t)capacity * sizeof *partitions);
    if (!partitions) {
        return false;
    }
    while (drain->capacity < capacity) {
        partitions[drain->capacity++] = NULL;
    }
    drain->partitions = partitions;
    return true;
}

int32_t fqn_drain_add(fqn_drain *drain, const char *topic, int32_t partition) {
    int32_t number = 0;
    while (number < drain->capacity && drain->partitions[number]) {
        number++;
    }
    if ((number == drain->capacity && !grow(drain)) ||
        !(drain->partitions[number] = rd.queue_get_partition(drain->consumer, topic, partition))) {
        return -1;
    }
    rd.queue_forward(drain->partitions[number], drain->queue);
    return number;
}

void fqn_drain_remove(fqn_drain *drain, int32_t number) {
    if (drain->partitions[number]) {
        rd.queue_destroy(drain->partitions[number]);
        drain->partitions[number] = NULL;
    }
}

/* The client undoes the forwarding when it stops fetching a partition. It does so on a thread of
 * its own, maybe after that partition was added again. Records then wait there, in order. */
static void forward_again(const fqn_drain *drain) {
    for (int32_t number = 0; number < drain->capacity; number++) {
        if (drain->partitions[number]) {
            rd.queue_forward(drain->partitions[number], drain->queue);
        }
    }
}

static inline bool continues(const fqn_message *before, const fqn_message *message) {
    return !before->error && !message->error && before->topic == message->topic &&
           before->partition == message->partition;
}

static inline fqn_place copied(char *data, size_t *size, const void *bytes, size_t length) {
    fqn_place place = {(int64_t)*size, bytes ? (int64_t)length : FQN_ABSENT};
    if (bytes) {
        memcpy(data + *size, bytes, length);
        *size += length;
    }
    data[(*size)++] = '\0';
    return place;
}

/* One block holds every column, from the widest type to the narrowest. */
static bool allocate(fqn_fetched *f) {
    size_t bytes = 0;
    for (size_t i = 0; i < f->count; i++) {
        prefetch(f, i + AHEAD, 0, 2);
        bytes += f->messages[i]->key_length + f->messages[i]->value_length + 2;
        f->run_count += i == 0 || !continues(f->messages[i - 1], f->messages[i]);
    }
    size_t columns = 2 * f->count * (sizeof *f->keys + sizeof *f->offsets);
    if (!(f->keys = malloc(columns + f->run_count * sizeof *f->runs + bytes + FQN_PADDING))) {
        return false;
    }
    f->values = f->keys + f->count;
    f->offsets = (int64_t *)(f->values + f->count);
    f->timestamps = f->offsets + f->count;
    f->runs = (fqn_run *)(f->timestamps + f->count);
    f->bytes = (char *)(f->runs + f->run_count);
    return true;
}

static void fill(fqn_fetched *f) {
    char *block = (char *)f->keys;
    size_t size = (size_t)(f->bytes - block), runs = 0;
    for (size_t i = 0; i < f->count; i++) {
        const fqn_message *message = f->messages[i];
        prefetch(f, i + AHEAD, 0, 3);
        if (i == 0 || !continues(f->messages[i - 1], message)) {
            const char *topic = message->topic ? rd.topic_name(message->topic) : NULL;
            f->runs[runs++] = (fqn_run){i, i, topic, message->partition, message->error};
        }
        f->runs[runs - 1].stop++;
        f->keys[i] = copied(block, &size, message->key, message->key_length);
        f->values[i] = copied(block, &size, message->value, message->value_length);
        f->offsets[i] = message->offset;
        f->timestamps[i] = rd.message_timestamp(message, NULL);
    }
    memset(block + size, 0, FQN_PADDING);
    f->block_size = size + FQN_PADDING;
}

static void take(fqn_drain *drain, fqn_fetched *f, size_t up_to, int milliseconds) {
    ssize_t count = rd.consume_batch_queue(drain->queue, milliseconds, f->messages + f->count,
                                           up_to - f->count);
    f->count += count < 0 ? 0 : (size_t)count;
}

fqn_fetched *fqn_drain_read(fqn_drain *drain, size_t enough, size_t most, int milliseconds) {
    fqn_fetched *f = malloc(sizeof *f + most * sizeof *f->messages);
    if (!f) {
        return NULL;
    }
    *f = (fqn_fetched){.messages = (fqn_message **)(f + 1)};
    forward_again(drain);
    take(drain, f, enough, milliseconds);
    /* The client's thread made these. To free them while it makes more costs far more, as both
     * then fight over its heap. Just now it has delivered, and waits for the queue to empty. */
    free_messages(drain);
    if (f->count == enough && enough < most) {
        take(drain, f, most, 0);
    }
    if (!allocate(f)) {
        fqn_drain_give_back(drain, f);
        return NULL;
    }
    fill(f);
    return f;
}
