/* The loops of loops.h, written once. The file of each instruction set includes this, after it
 * has defined:
 *
 *     LOOPS, TARGET            the name of its table, and the attribute of its functions
 *     LANES, lanes, tally      the width of a vector; vectors of doubles and of 64-bit counts
 *     TILE                     the side of a tile in `reach`: whole vectors, at most FQN_PAD
 *     BLOCK                    the values that a search compares at once: at most 2 * FQN_PAD
 *     spread(x)                x in every lane
 *     tally_less(t, a, b)      t, plus 1 in the lanes where a < b
 *     add_less(t, u, a, b)     t, plus u in the lanes where a < b
 *     least_positive(a, b)     a, or b in the lanes where 0 < b < a; b is not negative
 *     bits_equal(a, b)         a bit for each lane where a == b
 *     bits_less(a, b)          a bit for each lane where a < b
 *     tallies_equal(t, n)      a bit for each lane where t == n
 *     every(x, stride)         x[0], x[stride] and so on
 *     picked(x, at)            x[at[0]], x[at[1]] and so on
 *     count_less(b, v, fence)  how many of the BLOCK values in vectors have b[j] - v < fence
 */

#define INLINE TARGET static inline __attribute__((always_inline))
#define UNROLLED _Pragma("GCC unroll 16")

typedef int32_t narrow_tally __attribute__((vector_size(LANES * sizeof(int32_t))));

INLINE lanes load(const double *from) {
    lanes loaded;
    memcpy(&loaded, from, sizeof loaded);
    return loaded;
}

/* Up to ten searches in step, without branches, so that their loads overlap. */
INLINE void locate(const double *x, int32_t n, const double values[2], const double *fences,
                   fqn_place places[2], const int fence_count) {
    const int each = 1 + 2 * fence_count;
    double limits[5] = {0};
    for (int f = 0; f < fence_count; f++) {
        limits[1 + 2 * f] = fqn_next_up(-fences[f]);
        limits[2 + 2 * f] = fences[f];
    }
    int32_t found[10] = {0};
    if (n < BLOCK) {
        for (int32_t j = 0; j < n; j++)
            UNROLLED for (int q = 0; q < 2 * each; q++) {
                found[q] += x[j] - values[q / each] < limits[q % each];
            }
    } else {
        /* Each answer lies from its base to base + left, which never passes the end. The searches
         * share their first step, among evenly spaced samples. */
        const size_t stride = (size_t)n / BLOCK;
        size_t left = stride > BLOCK ? stride : BLOCK;
        const double *base[10], *last_base = x + n - left;
        lanes block[BLOCK / LANES];
        UNROLLED for (size_t v = 0; v < BLOCK / LANES; v++) {
            block[v] = every(x + (v * LANES + 1) * stride - 1, stride);
        }
        UNROLLED for (int q = 0; q < 2 * each; q++) {
            base[q] = x + stride * count_less(block, values[q / each], limits[q % each]);
            base[q] = base[q] < last_base ? base[q] : last_base;
        }
        for (; left > BLOCK; left -= left / 2)
            UNROLLED for (int q = 0; q < 2 * each; q++) {
                const double *middle = base[q] + left / 2;
                base[q] = middle[-1] - values[q / each] < limits[q % each] ? middle : base[q];
            }
        UNROLLED for (int q = 0; q < 2 * each; q++) {
            UNROLLED for (int v = 0; v < BLOCK / LANES; v++) {
                block[v] = load(base[q] + v * LANES);
            }
            found[q] =
                (int32_t)(base[q] - x + count_less(block, values[q / each], limits[q % each]));
        }
    }
    for (int v = 0; v < 2; v++) {
        const int32_t *own = found + v * each;
        places[v].rank = own[0];
        for (int f = 0; f < fence_count; f++)
            places[v].near[f] = (fqn_span){own[1 + 2 * f], own[2 + 2 * f]};
    }
}

#define LOCATE(fence_count)                                                                        \
    TARGET static void locate_##fence_count(const double *x, int32_t n, const double values[2],    \
                                            const double *fences, fqn_place places[2]) {           \
        locate(x, n, values, fences, places, fence_count);                                         \
    }
LOCATE(0)
LOCATE(1)
LOCATE(2)

/* One loop serves both directions. memmove would branch on the direction and on the length, and on
 * noise those branches miss. */
TARGET static void shift(double *x, int32_t from, int32_t to) {
    const ptrdiff_t upward = to > from, step = 2 * upward - 1, length = (to - from) * step;
    double *at = x + from - (1 - upward) * (LANES - 1), *end = at + step * (length - LANES);
    const lanes last = load(end + step);
    for (ptrdiff_t left = length; left > LANES; left -= LANES, at += step * LANES) {
        lanes moved = load(at + step);
        memcpy(at, &moved, sizeof moved);
    }
    memcpy(end, &last, sizeof last);
}

/* The reaches form a staircase in the matrix of differences. This walks the tiles that it crosses
 * and compares all of each, which takes one branch a tile where a merge takes one a value. */
TARGET static int64_t reach(const double *x, int32_t n, double fence, int32_t *out) {
    const lanes limit = spread(fence);
    tally sums = {0};
    int64_t i = 0, j = 0;
    for (; i + TILE <= n; i += TILE) {
        tally reached[TILE / LANES];
        UNROLLED for (int v = 0; v < TILE / LANES; v++) { reached[v] = (tally){0} + j; }
        for (;; j += TILE) {
            UNROLLED for (int column = 0; column < TILE; column++) {
                UNROLLED for (int v = 0; v < TILE / LANES; v++) {
                    lanes differences = spread(x[j + column]) - load(x + i + v * LANES);
                    reached[v] = tally_less(reached[v], differences, limit);
                }
            }
            if (!(x[j + TILE - 1] - x[i + TILE - 1] < fence))
                break;
        }
        UNROLLED for (int v = 0; v < TILE / LANES; v++) {
            narrow_tally narrow = __builtin_convertvector(reached[v], narrow_tally);
            memcpy(out + i + v * LANES, &narrow, sizeof narrow);
            sums += reached[v];
        }
    }
    int64_t sum = 0;
    for (; i < n; i++) {
        while (x[j] - x[i] < fence)
            j++;
        sum += out[i] = (int32_t)j;
    }
    for (int lane = 0; lane < LANES; lane++)
        sum += sums[lane];
    return sum;
}

/* Writes a whole tile's width for each row, however few belong; the next row overwrites the rest.
 */
TARGET static void collect(const double *x, int32_t first, int32_t last, const int32_t *from,
                           const int32_t *to, double *out) {
    for (int32_t i = first; i < last; i++) {
        const double *row = x + from[i];
        lanes origin = spread(x[i]);
        int64_t length = to[i] - from[i], done = 0;
        do {
            UNROLLED for (int v = 0; v < TILE; v += LANES) {
                lanes differences = load(row + done + v) - origin;
                memcpy(out + done + v, &differences, sizeof differences);
            }
            done += TILE;
        } while (done < length);
        out += length;
    }
}

TARGET static uint64_t mark(const double *x, const int32_t *reach, int32_t top, int32_t rows,
                            int32_t column, double limit) {
    uint64_t bits = 0;
    int64_t row = 0;
    for (; row + LANES <= rows; row += LANES) {
        lanes differences = picked(x + column, reach + top + row) - load(x + top + row);
        bits |= (uint64_t)bits_less(differences, spread(limit)) << row;
    }
    for (; row < rows; row++)
        bits |= (uint64_t)(x[reach[top + row] + column] - x[top + row] < limit) << row;
    return bits;
}

TARGET static int32_t narrowest(const double *x, int32_t n) {
    lanes even = spread(INFINITY), odd = even;
    int64_t i = 0;
    for (; i + 2 * LANES < n; i += 2 * LANES) {
        even = least_positive(even, load(x + i + 1) - load(x + i));
        odd = least_positive(odd, load(x + i + LANES + 1) - load(x + i + LANES));
    }
    for (; i + 1 < n; i++)
        even = least_positive(even, spread(x[i + 1] - x[i]));
    even = least_positive(even, odd);
    double gap = INFINITY;
    for (int lane = 0; lane < LANES; lane++)
        gap = even[lane] < gap ? even[lane] : gap;
    if (gap == INFINITY)
        return -1;
    for (i = 0; i + LANES < n; i += LANES)
        if (bits_equal(load(x + i + 1) - load(x + i), spread(gap)))
            break;
    while (x[i + 1] - x[i] != gap)
        i++;
    return (int32_t)i;
}

INLINE lanes distances(lanes x, double value) { return (lanes)((tally)(x - value) & INT64_MAX); }

/* The pairs that a value makes within a fence are the copies of the levels within it. They are
 * counted while neither value is among the copies. */
TARGET static void recount(const double *x, fqn_count *counts, int32_t n, double leaving,
                           double entering, double low, double high, fqn_recount *result) {
    tally gained = {0}, lost = {0}; /* for the low fence, and 32 bits up for the high one */
    uint32_t emptied = 0, entered = 0;
    for (int64_t i = 0; i < n; i += LANES) {
        lanes levels = load(x + i);
        lanes out = distances(levels, leaving), in = distances(levels, entering);
        tally copies;
        memcpy(&copies, counts + i, sizeof copies);
        copies += (tally)(levels == leaving);
        gained =
            add_less(add_less(gained, copies, in, spread(low)), copies << 32, in, spread(high));
        lost = add_less(add_less(lost, copies, out, spread(low)), copies << 32, out, spread(high));
        copies -= (tally)(levels == entering);
        memcpy(counts + i, &copies, sizeof copies);
        emptied |= tallies_equal(copies, 0);
        entered |= bits_equal(levels, spread(entering));
    }
    tally changes = gained - lost;
    int64_t both = 0;
    for (int lane = 0; lane < LANES; lane++)
        both += changes[lane];
    int64_t below_low = (int32_t)both;
    *result = (fqn_recount){below_low, (both - below_low) >> 32, emptied, entered};
}

TARGET static uint32_t node_find(const double *node, double value) {
    uint32_t bits = 0;
    UNROLLED for (int v = 0; v < FQN_NODE; v += LANES) {
        bits |= bits_equal(load(node + v), spread(value)) << v;
    }
    return bits;
}

/* The answer is the largest value that has at most `rank` smaller ones. */
TARGET static double node_nth(const double *node, int32_t rank) {
    tally smaller[FQN_NODE / LANES] = {{0}};
    UNROLLED for (int other = 0; other < FQN_NODE; other++) {
        UNROLLED for (int v = 0; v < FQN_NODE / LANES; v++) {
            smaller[v] = tally_less(smaller[v], spread(node[other]), load(node + v * LANES));
        }
    }
    /* Without ties a value has exactly `rank` smaller ones; the copies of a value have fewer. */
    for (;; rank--) {
        uint32_t bits = 0;
        UNROLLED for (int v = 0; v < FQN_NODE / LANES; v++) {
            bits |= tallies_equal(smaller[v], rank) << (v * LANES);
        }
        if (bits)
            return node[__builtin_ctz(bits)];
    }
}

const fqn_loops LOOPS = {LANES,     {locate_0, locate_1, locate_2},
                         shift,     reach,
                         collect,   mark,
                         narrowest, recount,
                         node_find, node_nth};
