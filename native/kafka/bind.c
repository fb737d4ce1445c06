/* Finds the librdkafka that is loaded, and hears of its clients as a plugin. */
#define _GNU_SOURCE /* RTLD_NOLOAD */

#include <dlfcn.h>
#include <string.h>

#include "librdkafka.h"

struct rd_library rd;

static _Thread_local fqn_client *last_client;

#define RD_SYMBOL(result, name, arguments) {"rd_kafka_" #name, offsetof(struct rd_library, name)},

static const struct {
    const char *name;
    size_t offset;
} SYMBOLS[] = {RD_FUNCTIONS(RD_SYMBOL)};

const char *fqn_kafka_bind(const char *path) {
    void *library = dlopen(path, RTLD_LAZY | RTLD_NOLOAD);
    if (!library) {
        return "the client's library";
    }
    for (size_t i = 0; i < sizeof SYMBOLS / sizeof *SYMBOLS; i++) {
        void *function = dlsym(library, SYMBOLS[i].name);
        if (!function) {
            return SYMBOLS[i].name;
        }
        memcpy((char *)&rd + SYMBOLS[i].offset, &function, sizeof function);
    }
    return NULL;
}

static int on_new(fqn_client *client, const rd_conf *conf, void *opaque, char *error, size_t room) {
    (void)conf, (void)opaque, (void)error, (void)room;
    last_client = client;
    return 0;
}

/* What librdkafka calls in each plugin. */
__attribute__((visibility("default"))) int conf_init(rd_conf *conf, void **opaque, char *error,
                                                     size_t room) {
    (void)opaque, (void)error, (void)room;
    last_client = NULL;
    return rd.conf_interceptor_add_on_new(conf, "fqn-worker", on_new, NULL);
}

fqn_client *fqn_kafka_last_client(void) {
    fqn_client *client = last_client;
    last_client = NULL;
    return client;
}
