#include "band.h"

#include <stdlib.h>

#include "order.h"

enum {
    LOAD = 5,     /* distances a bucket, on average */
    GROUP = 16,   /* buckets that share a second count, to be passed in one step */
    ALLOWANCE = 8 /* a bank's bands may add an eighth to its windows, and one always fits */
};

typedef double node[FQN_NODE];

struct fqn_band {
    double low, buckets_a_unit;
    int32_t bucket_count, node_count, bucket_limit;
    int32_t unused_node; /* nodes from here on have not been used since the fill */
    int32_t free_node;   /* the head of a list, or 0 */
    int32_t cursor;      /* the group of the last answer */
    int32_t before_cursor;
    size_t bytes;
    int32_t *counts, *group_counts;
    /* Node b is the first of bucket b. Its link leads to the bucket's newest node, the only one
     * that may have room, and on to the older ones. 0 ends a chain. */
    int32_t *links;
    node *nodes;
};

/* Upkeep grows with the width, and the cost of refills with n over the width. */
int64_t fqn_band_width(int32_t n) {
    double a_value = sqrt(n) / 5;
    return 1 + (int64_t)(n * (a_value < 16 ? a_value : 16));
}

fqn_band *fqn_band_new(fqn_workspace *work, int32_t n) {
    size_t groups = (size_t)fqn_band_width(n) / (LOAD * GROUP) + 1, buckets = groups * GROUP;
    size_t nodes = buckets + buckets / 2;
    size_t tables = sizeof(fqn_band) + (buckets + groups + nodes) * sizeof(int32_t);
    size_t bytes = tables + FQN_CACHE_LINE + nodes * sizeof(node);
    if (work->band_bytes > 0 && work->band_bytes + bytes > work->window_bytes / ALLOWANCE)
        return NULL;
    fqn_band *band = malloc(bytes);
    if (!band)
        return NULL;
    int32_t *counts = (int32_t *)(band + 1);
    char *end = (char *)band + tables;
    *band = (fqn_band){.bucket_count = (int32_t)buckets,
                       .node_count = (int32_t)nodes,
                       .bucket_limit = 2 * n + FQN_NODE,
                       .bytes = bytes,
                       .counts = counts,
                       .group_counts = counts + buckets,
                       .links = counts + buckets + groups,
                       .nodes = (node *)(end + -(uintptr_t)end % FQN_CACHE_LINE)};
    work->band_bytes += bytes;
    return band;
}

void fqn_band_free(fqn_workspace *work, fqn_band *band) {
    if (band)
        work->band_bytes -= band->bytes;
    free(band);
}

static void clear(double *values) {
    for (int i = 0; i < FQN_NODE; i++)
        values[i] = INFINITY;
}

/* Each step is monotone, so the bucket is too, however it rounds. */
static inline uint32_t bucket_of(const fqn_band *band, double distance) {
    int32_t bucket = (int32_t)((distance - band->low) * band->buckets_a_unit);
    return (uint32_t)(bucket < band->bucket_count ? bucket : band->bucket_count - 1);
}

static bool chain_node(fqn_band *band, uint32_t bucket) {
    int32_t fresh = band->free_node;
    if (band->counts[bucket] >= band->bucket_limit ||
        (!fresh && band->unused_node == band->node_count))
        return false;
    if (fresh)
        band->free_node = band->links[fresh];
    else
        fresh = band->unused_node++;
    clear(band->nodes[fresh]);
    band->links[fresh] = band->links[bucket];
    band->links[bucket] = fresh;
    return true;
}

static inline bool add(fqn_band *band, uint32_t bucket, double distance) {
    uint32_t held = (uint32_t)band->counts[bucket];
    if (__builtin_expect(held < FQN_NODE, true))
        band->nodes[bucket][held] = distance;
    else if (held % FQN_NODE || chain_node(band, bucket))
        band->nodes[band->links[bucket]][held % FQN_NODE] = distance;
    else
        return false;
    band->counts[bucket] = (int32_t)held + 1;
    return true;
}

/* The bucket's last distance takes the place of this one. Returns the links followed. */
static inline int32_t drop(fqn_band *band, const fqn_loops *loops, uint32_t bucket,
                           double distance) {
    int32_t holder = (int32_t)bucket, hops = 0;
    uint32_t bits;
    for (; !(bits = loops->node_find(band->nodes[holder], distance)); hops++)
        holder = band->links[holder];
    uint32_t left = (uint32_t)--band->counts[bucket];
    int32_t newest = left < FQN_NODE ? (int32_t)bucket : band->links[bucket];
    double *last = &band->nodes[newest][left % FQN_NODE];
    band->nodes[holder][__builtin_ctz(bits)] = *last;
    *last = INFINITY;
    if (left >= FQN_NODE && left % FQN_NODE == 0) {
        band->links[bucket] = band->links[newest];
        band->links[newest] = band->free_node;
        band->free_node = newest;
    }
    return hops;
}

bool fqn_band_fill(fqn_band *restrict band, const fqn_workspace *work, const double *x, int32_t n,
                   double low, double high, const int32_t *from, const int32_t *to) {
    band->low = low;
    band->buckets_a_unit = band->bucket_count / (high - low);
    if (!(band->buckets_a_unit > 0 && band->buckets_a_unit < INFINITY))
        return false;
    band->unused_node = band->bucket_count;
    band->free_node = band->cursor = band->before_cursor = 0;
    memset(band->counts, 0,
           (size_t)(band->links + band->bucket_count - band->counts) * sizeof(int32_t));
    for (int32_t bucket = 0; bucket < band->bucket_count; bucket++)
        clear(band->nodes[bucket]);

    /* Collecting first spares a mispredicted branch for each row. */
    for (int32_t first = 0, last = 0; first < n; first = last) {
        int64_t length = 0;
        for (; last < n && length < n; last++)
            length += to[last] - from[last];
        work->loops->collect(x, first, last, from, to, work->candidates);
        for (int64_t i = 0; i < length; i++)
            if (!add(band, bucket_of(band, work->candidates[i]), work->candidates[i]))
                return false;
    }
    for (int32_t bucket = 0; bucket < band->bucket_count; bucket++)
        band->group_counts[bucket / GROUP] += band->counts[bucket];
    return true;
}

/* Lists the band's distances from a placed value, but for the one to x[skipped], and their buckets.
 * They are a run on its left and a run on its right, walked as one so that only one loop ends. */
static inline int32_t list(const fqn_band *band, const double *x, double value,
                           const fqn_place *place, int32_t skipped, double *restrict distances,
                           int32_t *restrict buckets) {
    fqn_span inner = place->near[0], outer = place->near[1];
    int32_t hole = inner.end - inner.start, length = 0;
    for (int32_t i = outer.start; i < outer.end - hole; i++) {
        int32_t j = i + (hole & -(int32_t)(i >= inner.start));
        double distance = fabs(x[j] - value);
        distances[length] = distance;
        buckets[length] = (int32_t)bucket_of(band, distance);
        length += j != skipped;
    }
    return length;
}

bool fqn_band_slide(fqn_band *restrict band, const fqn_workspace *work, const double *x, int32_t n,
                    const double values[2], const fqn_place places[2]) {
    double *old = work->candidates, *fresh = old + n;
    int32_t *old_buckets = work->reach[0], *fresh_buckets = work->reach[1];
    int32_t drops = list(band, x, values[0], &places[0], -1, old, old_buckets);
    int32_t adds = list(band, x, values[1], &places[1], places[0].rank, fresh, fresh_buckets);

    const uint32_t cursor = (uint32_t)band->cursor * GROUP;
    int32_t before_cursor = band->before_cursor, patience = 4 * n;
    for (int32_t i = 0; i < drops; i++) {
        uint32_t bucket = (uint32_t)old_buckets[i];
        before_cursor -= bucket < cursor;
        band->group_counts[bucket / GROUP]--;
        patience -= drop(band, work->loops, bucket, old[i]);
        if (patience < 0)
            return false;
    }
    for (int32_t i = 0; i < adds; i++) {
        uint32_t bucket = (uint32_t)fresh_buckets[i];
        before_cursor += bucket < cursor;
        band->group_counts[bucket / GROUP]++;
        if (!add(band, bucket, fresh[i]))
            return false;
    }
    band->before_cursor = before_cursor;
    return true;
}

double fqn_band_nth(fqn_band *band, const fqn_workspace *work, int32_t rank) {
    int32_t group = band->cursor, before = band->before_cursor;
    while (rank < before)
        before -= band->group_counts[--group];
    while (rank >= before + band->group_counts[group])
        before += band->group_counts[group++];
    band->cursor = group;
    band->before_cursor = before;

    const int32_t *counts = band->counts + group * GROUP;
    int32_t bucket = group * GROUP, through = before;
    for (int i = 0; i < GROUP - 1; i++) {
        through += counts[i];
        int32_t passed = through <= rank;
        bucket += passed;
        before += counts[i] & -passed;
    }
    if (band->counts[bucket] <= FQN_NODE)
        return work->loops->node_nth(band->nodes[bucket], rank - before);

    /* The infinities in the unused places sort last, so they can come along. */
    ptrdiff_t length = 0;
    int32_t at = bucket;
    do {
        memcpy(work->candidates + length, band->nodes[at], sizeof(node));
        length += FQN_NODE;
    } while ((at = band->links[at]));
    return fqn_nth(work->candidates, length, rank - before);
}
