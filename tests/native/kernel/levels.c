/* Windows that keep levels: against the paper's path as they cross the border both ways, through
 * dumps and new rules, and with a bound on how often they change their form. */
#include <float.h>
#include <math.h>
#include <string.h>

#include "bank.h"
#include "check.h"

enum { FAST, PAPER, LARGEST = 70, DUMP = 8192, SPACINGS = 6 };

typedef struct {
    fqn_bank *banks[2]; /* each with one window, in slot 0 */
    fqn_rule rule;
    int64_t pushed, in_levels, entries, exits;
} pair;

static const fqn_window *window_of(const pair *p) { return p->banks[FAST]->windows[0]; }

static bool has_levels(const pair *p) { return window_of(p)->form == FQN_LEVELS; }

static fqn_rule roomy_rule(void) {
    fqn_rule rule = random_rule(LARGEST - 20);
    rule.half_window += 20;
    return rule;
}

static pair pair_new(fqn_isa isa, fqn_rule rule) {
    pair p = {.banks = {fqn_bank_new(FQN_FAST, isa), fqn_bank_new(FQN_PAPER, isa)}, .rule = rule};
    CHECK(fqn_add(p.banks[FAST], &rule) == 0 && fqn_add(p.banks[PAPER], &rule) == 0);
    return p;
}

static void pair_free(pair *p) {
    fqn_bank_free(p->banks[FAST]);
    fqn_bank_free(p->banks[PAPER]);
}

/* One of `count` values. When `skewed`, most are the first, so `stat` is 0 and levels come and go.
 */
static double level(int32_t spacing, int32_t count, bool skewed) {
    int32_t i = skewed && random_below(16) ? 0 : random_below(count), centred = i - count / 2;
    switch (spacing) {
    case 0:
        return (random_below(2) ? 1.0 : -1.0) * ((i + 1) / 2); /* both zeros */
    case 1:
        return 20 + 0.1 * i;
    case 2:
        return sqrt(i); /* no two distances alike, so a band pays */
    case 3:
        return DBL_TRUE_MIN * centred;
    case 4:
        return (i % 2 ? DBL_MAX : -DBL_MAX) / (1 + i / 2);
    default:
        return ldexp(1, 3 * centred);
    }
}

/* The levels stand for the sorted array, and each fence has its exact count. */
static void check_state(const pair *p) {
    const fqn_window *window = window_of(p);
    const double *x = fqn_window_ascending(window, &p->banks[FAST]->work);
    size_t bytes = ((size_t)window->size + FQN_PAD) * sizeof *x;
    CHECK(memcmp(x, p->banks[PAPER]->windows[0]->sorted, bytes) == 0);
    int64_t low = 0, high = 0;
    for (int32_t j = 0; j < window->size; j++)
        for (int32_t i = 0; i < j; i++) {
            low += x[j] - x[i] < window->tracker.low.at;
            high += x[j] - x[i] < window->tracker.high.at;
        }
    CHECK(low == window->tracker.low.below && high == window->tracker.high.below);
}

static void push(pair *p, double value, bool rolling) {
    bool had_levels = has_levels(p);
    fqn_judged found[2] = {{0}};
    for (int b = FAST; b <= PAPER; b++)
        if (rolling)
            CHECK(fqn_roll(p->banks[b], 0, &value, 1, &found[b].median, &found[b].qn) == 0);
        else
            CHECK(fqn_push_series(p->banks[b], 0, &value, &p->pushed, 1, &found[b]) >= 0);
    CHECK(same_judged(&found[FAST], &found[PAPER]));
    CHECK(p->banks[PAPER]->windows[0]->form != FQN_LEVELS);
    CHECK(!has_levels(p) || !window_of(p)->tracker.band);
    if (had_levels != has_levels(p) || (had_levels && random_below(200) == 0))
        check_state(p);
    p->pushed++;
    p->in_levels += has_levels(p);
    p->entries += !had_levels && has_levels(p);
    p->exits += had_levels && !has_levels(p);
}

/* Either form dumps as the same bytes. Only the fast window goes on from its dump. */
static void reload(pair *p) {
    static uint8_t dumps[2][DUMP];
    int64_t size = fqn_dump(p->banks[FAST], 0, dumps[FAST], DUMP);
    CHECK(size <= DUMP && fqn_dump(p->banks[PAPER], 0, dumps[PAPER], DUMP) == size);
    CHECK(memcmp(dumps[FAST], dumps[PAPER], (size_t)size) == 0);
    CHECK(fqn_remove(p->banks[FAST], 0) == 0);
    CHECK(fqn_load(p->banks[FAST], &p->rule, dumps[FAST], (size_t)size) == 0);
}

static void retune(pair *p) {
    p->rule = roomy_rule();
    CHECK(fqn_retune(p->banks[FAST], 0, &p->rule) == fqn_retune(p->banks[PAPER], 0, &p->rule));
}

static void check_crossings(fqn_isa isa) {
    static const int32_t counts[] = {1, 2, 3, 5, 9, 20, 45, 70, 300};
    pair p = pair_new(isa, roomy_rule());
    int32_t reloads[2] = {0}, retunes[2] = {0}; /* by whether it had levels */
    for (int stretch = 0; stretch < 120; stretch++) {
        int32_t spacing = random_below(SPACINGS), count = counts[random_below(9)];
        bool skewed = random_below(3) == 0, rolling = random_below(4) == 0;
        for (int32_t left = window_of(&p)->size * (2 + random_below(2)) + 7; left > 0; left--)
            push(&p, level(spacing, count, skewed), rolling);
        if (stretch % 4 == 0) {
            reloads[has_levels(&p)]++;
            reload(&p);
        } else if (stretch % 4 == 2) {
            retunes[has_levels(&p)]++;
            retune(&p);
        }
    }
    CHECK(p.entries > 30 && p.exits > 10 && p.in_levels > p.pushed / 8);
    CHECK(reloads[0] > 3 && reloads[1] > 3 && retunes[0] > 3 && retunes[1] > 3);
    pair_free(&p);
}

/* However many distinct values there are, a steady stream settles in one form. */
static void check_border(fqn_isa isa) {
    enum { LAPS = 4 };
    fqn_rule rule = {.half_window = 100, .threshold = 3};
    for (int32_t count = 2; count < 80; count += 1 + count / 5) {
        pair p = pair_new(isa, rule);
        for (int32_t i = 0; i < LAPS * window_of(&p)->size; i++)
            push(&p, random_below(count), false);
        CHECK(p.entries <= 1 && p.exits <= 1);
        CHECK(count > 4 || has_levels(&p));
        CHECK(count < 70 || !has_levels(&p));
        pair_free(&p);
    }
}

/* Every size of window, filled up to its last level and past it. */
static void check_room(fqn_isa isa) {
    for (int32_t w = 1; w <= LARGEST; w++) {
        pair p = pair_new(isa, (fqn_rule){.half_window = w, .threshold = 3, .resolve_ties = true});
        for (int32_t i = 0; i < 2 * window_of(&p)->size; i++)
            push(&p, i < window_of(&p)->size ? 0 : i, false);
        CHECK(p.entries == p.exits && (w < 20 || p.entries == 1));
        pair_free(&p);
    }
}

void check_levels(fqn_isa isa) {
    check_crossings(isa);
    check_border(isa);
    check_room(isa);
}
