/* Random operations on a bank, each held to a model that remembers every reading. */
#include <math.h>
#include <string.h>

#include "check.h"
#include "qn.h"

enum { SENSORS = 6, STEPS = 900, BATCH = 120, LARGEST = 30, HISTORY = STEPS * BATCH };

typedef struct {
    bool live;
    int32_t slot, kind, count, held;
    int32_t next; /* no reading before this one may be judged */
    fqn_rule rule;
    double values[HISTORY];
} sensor;

/* Whether `stat` is the k-th smallest distance. Counting needs no sort, and is quick. */
static bool is_stat(const double *x, int32_t n, double stat) {
    int64_t below = 0, through = 0;
    for (int32_t i = 0; i < n; i++)
        for (int32_t j = 0; j < i; j++) {
            below += fabs(x[i] - x[j]) < stat;
            through += fabs(x[i] - x[j]) <= stat;
        }
    return below < fqn_qn_rank(n) && fqn_qn_rank(n) <= through;
}

static int ascending(const void *a, const void *b) {
    return (*(const double *)a > *(const double *)b) - (*(const double *)a < *(const double *)b);
}

static double smallest_gap(const double *x, int32_t n, int32_t skipped) {
    double smallest = 0;
    for (int32_t i = 0; i < n; i++)
        for (int32_t j = 0; j < i; j++)
            if (i != skipped && j != skipped && x[i] != x[j] &&
                (smallest == 0 || fabs(x[i] - x[j]) < smallest))
                smallest = fabs(x[i] - x[j]);
    return smallest;
}

/* Returns whether a reading is judged. The paper's selection proposes `stat`, and a count of all
 * pairs confirms it. */
static bool model_push(sensor *model, double value, fqn_workspace *work, fqn_judged *out) {
    const fqn_rule *rule = &model->rule;
    int32_t w = rule->half_window, n = 2 * w + 1, delay = rule->trailing ? 0 : w;
    model->values[model->count++] = value;
    model->held += model->held < n;
    int32_t index = model->count - 1 - delay;
    if (index < model->next)
        return false;
    model->next = index + 1;
    if (model->held < n)
        return false;

    const double *x = model->values + model->count - n;
    double sorted[2 * LARGEST + 1 + FQN_PAD];
    for (int32_t i = 0; i < n; i++)
        sorted[i] = x[i] + 0.0;
    qsort(sorted, (size_t)n, sizeof *sorted, ascending);
    fqn_pad(sorted, n);
    double stat = fqn_paper_stat(work, sorted, n);
    CHECK(is_stat(x, n, stat));
    double spread = stat == 0 && rule->resolve_ties ? smallest_gap(x, n, n - 1 - delay) : stat;
    *out = (fqn_judged){.index = index, .value = model->values[index], .median = sorted[w]};
    out->qn = fqn_qn_factor(n) * stat;
    out->scale = fmax(fqn_qn_factor(n) * spread, rule->min_scale);
    out->score = out->scale > 0 ? fabs(out->value - out->median) / out->scale : NAN;
    out->time = -index, out->offset = 3 * index, out->tag = ~(uint32_t)index;
    out->slot = model->slot;
    out->outlier = fabs(out->value - out->median) > rule->threshold * out->scale;
    return true;
}

/* Returns the number of outliers. */
static size_t push(fqn_bank *bank, sensor *sensors, fqn_workspace *work) {
    int32_t slots[BATCH];
    double values[BATCH];
    int64_t times[BATCH], offsets[BATCH], late, expected_late = 0;
    uint32_t tags[BATCH];
    fqn_judged found[BATCH], expected[BATCH];
    size_t length = 0, reported = 0, flagged = 0;
    bool with_inliers = random_below(3) == 0;
    for (int32_t tries = random_below(BATCH); tries > 0; tries--) {
        sensor *model = &sensors[random_below(SENSORS)];
        if (!model->live)
            continue;
        if (random_below(300) == 0)
            model->kind = random_below(KINDS);
        slots[length] = model->slot;
        times[length] = -model->count, offsets[length] = 3 * model->count;
        tags[length] = ~(uint32_t)model->count;
        expected_late += model->count > 0;
        values[length] = random_value(model->kind);
        if (model_push(model, values[length++], work, &expected[reported])) {
            flagged += expected[reported].outlier;
            reported += expected[reported].outlier || with_inliers;
        }
    }
    fqn_batch batch = {length, slots, values, times, offsets, tags, with_inliers};
    CHECK(fqn_push(bank, &batch, found, &late) == (int64_t)reported);
    for (size_t i = 0; i < reported; i++)
        CHECK(same_judged(found + i, expected + i));
    CHECK(late == expected_late);
    return flagged;
}

/* Only a failed allocation may refuse a valid call. */
static bool succeeded(int32_t result) {
    CHECK(result >= 0 || (result == FQN_NO_MEMORY && failure_odds > 0));
    return result >= 0;
}

static void reload(fqn_bank *bank, sensor *model) {
    static uint8_t dump[4096];
    int64_t size = fqn_dump(bank, model->slot, dump, sizeof dump);
    CHECK(size > 0 && (size_t)size <= fqn_max_dump_size(model->rule.half_window));
    int32_t slot = fqn_load(bank, &model->rule, dump, (size_t)size);
    if (succeeded(slot)) {
        CHECK(fqn_remove(bank, model->slot) == 0);
        model->slot = slot;
    }
}

static void change(fqn_bank *bank, sensor *model) {
    fqn_rule rule = random_rule(LARGEST);
    int32_t action = random_below(16), n = 2 * rule.half_window + 1;
    if (!model->live) {
        model->slot = fqn_add(bank, &rule);
        model->live = succeeded(model->slot);
        model->count = model->held = model->next = 0;
        model->rule = rule;
    } else if (action == 0) {
        CHECK(fqn_remove(bank, model->slot) == 0);
        model->live = false;
    } else if (action < 4 && succeeded(fqn_retune(bank, model->slot, &rule))) {
        int32_t reached = model->count - (rule.trailing ? 0 : rule.half_window);
        model->next = model->next > reached ? model->next : reached;
        model->held = model->held < n ? model->held : n;
        model->rule = rule;
    } else if (action < 7) {
        reload(bank, model);
    }
}

void check_against_model(fqn_isa isa, int32_t odds) {
    static sensor sensors[SENSORS];
    fqn_workspace work = {.loops = fqn_loops_for(FQN_PORTABLE)};
    CHECK(fqn_workspace_reserve(&work, 2 * LARGEST + 1));
    failure_odds = odds;
    failures = 0;
    size_t flagged = 0;
    for (int round = 0; round < 3; round++) {
        fqn_bank *bank;
        while (!(bank = fqn_bank_new(round == 2 ? FQN_PAPER : FQN_FAST, isa)))
            CHECK(odds > 0);
        for (int i = 0; i < SENSORS; i++)
            sensors[i].live = false, sensors[i].kind = random_below(KINDS);
        for (int step = 0; step < STEPS / 3; step++) {
            change(bank, &sensors[random_below(SENSORS)]);
            flagged += push(bank, sensors, &work);
            int32_t warming = 0;
            for (const sensor *model = sensors; model < sensors + SENSORS; model++) {
                CHECK(!model->live || fqn_counts(bank)[model->slot] == model->count);
                warming += model->live && model->held <= 2 * model->rule.half_window;
            }
            CHECK(fqn_warming(bank) == warming);
        }
        fqn_bank_free(bank);
    }
    CHECK(flagged > 1000 && (odds == 0 || failures > 50));
    failure_odds = 0;
    fqn_workspace_release(&work);
}
