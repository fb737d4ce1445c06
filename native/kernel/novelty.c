#include "novelty.h"

#include "silence.h"

#define HUGE_VALUE 1e150  /* readings are cut to this, so that no square overflows... */
#define TINY_VALUE 1e-140 /* ...and averages below this become 0: subnormals are slow */
#define MINUTE 60e3
#define DAY (1440 * MINUTE)

enum {
    PRIME = 32, /* the first readings only start the averages */
    CLIP = 4    /* all features but the value see a reading cut this many widths outside */
};

static const double WEIGHTS[FQN_FEATURES] = {
    [FQN_VALUE] = 0.75,  [FQN_LEVEL] = 0.75, [FQN_DAILY] = 0.75, [FQN_DAILY_LEVEL] = 0.75,
    [FQN_OFFSET] = 0.75, [FQN_STEP] = 1.5,   [FQN_ERROR] = 1.5,  [FQN_UNREST] = 1.5};

/* One reading's features, and the scales that they were measured by. */
typedef struct {
    double value[FQN_FEATURES]; /* the daily ones only if `has_day` */
    double least;               /* the change that means nothing */
    double offset_scale, step_scale;
    bool has_day;
} features;

static bool is_daily(int feature) { return feature == FQN_DAILY || feature == FQN_DAILY_LEVEL; }

static double within(double value, double low, double high) {
    return fqn_larger(low, fqn_smaller(value, high));
}

static double ratio(double part, double whole) {
    return whole > 0 ? within(part / whole, -1e6, 1e6) : 0;
}

/* The plain mean until `memory` values have been seen. `share` is 1 / seen. */
static void average(double *mean, double value, double share, double memory) {
    *mean += (value - *mean) * fqn_larger(share, 1 / memory);
}

fqn_novelty fqn_novelty_new(void) {
    fqn_novelty novelty = {.time = FQN_LONG_AGO, .interval = 2 * MINUTE, .slot = -1};
    for (int i = 0; i < FQN_FEATURES; i++)
        novelty.envelopes[i] = fqn_envelope_new();
    return novelty;
}

/* Normalised least mean squares, with the error cut so that a fault teaches it little. */
static double prediction_error(fqn_novelty *novelty, double change, double share) {
    double usual = novelty->usual_change, error = change, power = FQN_ORDER * usual * usual;
    for (int i = 0; i < FQN_ORDER; i++) {
        error -= novelty->weights[i] * novelty->changes[i];
        power += novelty->changes[i] * novelty->changes[i];
    }
    double rate = within(16 * share, 0.05, 0.5);
    double gain = rate * within(error, -4 * usual, 4 * usual) / (power + TINY_VALUE * TINY_VALUE);
    for (int i = FQN_ORDER - 1; i >= 0; i--) {
        novelty->weights[i] += gain * novelty->changes[i];
        novelty->changes[i] = i > 0 ? novelty->changes[i - 1] : change;
    }
    return error;
}

static double digit_of(int slot) { return (double)(1u << 2 * (slot % FQN_SLOTS_A_WORD)); }

/* How many days a slot has seen, up to 3. */
static double days_in(const fqn_day *day, int slot) {
    double upper = floor(day->days[slot / FQN_SLOTS_A_WORD] / digit_of(slot));
    return upper - 4 * floor(upper / 4);
}

/* Adds the slot that has ended to the usual day. A fault may pull on it by one envelope at most,
 * or the next day would look wrong in turn. */
static void change_slot(fqn_novelty *novelty, fqn_day *day, int slot) {
    if (novelty->slot >= 0 && novelty->slot < FQN_DAY_SLOTS && novelty->slot_count >= 1) {
        const fqn_envelope *daily = novelty->envelopes + FQN_DAILY;
        int ended = (int)novelty->slot;
        double days = days_in(day, ended);
        double apart = novelty->slot_sum / novelty->slot_count - day->usual[ended];
        if (days > 0 && fqn_envelope_is_warm(daily))
            apart = within(apart, daily->low - daily->high, daily->high - daily->low);
        day->usual[ended] += apart / (days + 1);
        day->days[ended / FQN_SLOTS_A_WORD] += days < 3 ? digit_of(ended) : 0;
    }
    novelty->slot = slot;
    novelty->slot_sum = novelty->slot_count = 0;
    novelty->slot_usual = day->usual[slot];
    novelty->slot_days = days_in(day, slot);
}

static void measure_day(fqn_novelty *novelty, fqn_day *day, double time, double value,
                        features *now) {
    if (novelty->time > FQN_LONG_AGO) {
        novelty->intervals += 1;
        double interval = within(time - novelty->time, 0, 60 * MINUTE);
        average(&novelty->interval, interval, 1 / novelty->intervals, 1024);
    }
    novelty->time = time;
    int64_t slots = (int64_t)floor(time / (DAY / FQN_DAY_SLOTS));
    int slot = (int)((slots % FQN_DAY_SLOTS + FQN_DAY_SLOTS) % FQN_DAY_SLOTS);
    if (slot != novelty->slot)
        change_slot(novelty, day, slot);
    novelty->slot_sum += value;
    novelty->slot_count += 1;
    if ((now->has_day = novelty->slot_days > 0)) {
        now->value[FQN_DAILY] = value - novelty->slot_usual;
        average(&novelty->daily_level, now->value[FQN_DAILY], 0, 16);
        now->value[FQN_DAILY_LEVEL] = novelty->daily_level;
    }
}

static void measure(fqn_novelty *novelty, fqn_day *day, const fqn_reading *reading, features *now) {
    const fqn_envelope *known = novelty->envelopes + FQN_VALUE;
    double whole = within(reading->value, -HUGE_VALUE, HUGE_VALUE), value = whole;
    double median = within(reading->median, -HUGE_VALUE, HUGE_VALUE);
    double least = fqn_resolution_push(&novelty->resolution, whole, median);
    least = within(reading->min_scale, least, HUGE_VALUE);
    double room = CLIP * fqn_larger(known->high - known->low, 6 * least);
    if (fqn_envelope_is_warm(known) && known->high > known->low)
        value = within(whole, known->low - room, known->high + room);
    if (novelty->seen == 0)
        novelty->previous = novelty->recent = value;
    novelty->seen += 1;

    double share = novelty->seen < 1024 ? 1 / novelty->seen : 0;
    double change = value - novelty->previous, step = value - novelty->recent;
    novelty->previous = value;
    average(&novelty->usual_change, fabs(change), share, 1024);
    average(&novelty->recent_change, fabs(change), share, 16);
    average(&novelty->level, value, share, 64);
    average(&novelty->recent, value, 0, 4);
    average(&novelty->error, fabs(prediction_error(novelty, change, share)), 0, 4);

    double usual = novelty->usual_change;
    double scale = fqn_larger(fqn_larger(novelty->qn, usual), least);
    average(&novelty->offset, ratio(value - median, scale), 0, 16);
    double step_scale = fqn_larger(novelty->usual_step + usual / 4, least);
    average(&novelty->usual_step, fabs(step), share, 64);
    double recent = novelty->recent_change;

    now->value[FQN_VALUE] = whole;
    now->value[FQN_LEVEL] = novelty->level;
    now->value[FQN_OFFSET] = novelty->offset;
    now->value[FQN_STEP] = ratio(step, step_scale);
    now->value[FQN_ERROR] = novelty->error;
    now->value[FQN_UNREST] = ratio(recent, recent + usual / 4);
    now->least = least;
    now->offset_scale = scale;
    now->step_scale = step_scale;
    now->has_day = false;
    if (day && reading->local_time > FQN_LONG_AGO)
        measure_day(novelty, day, reading->local_time, value, now);
}

/* A feature's envelope counts as at least this wide on either side. */
static double least_half(const features *now, int feature) {
    switch (feature) {
    case FQN_OFFSET:
        return 3 * ratio(now->least, now->offset_scale);
    case FQN_STEP:
        return 4.5 * ratio(now->least, now->step_scale);
    case FQN_ERROR:
        return 4.5 * now->least;
    case FQN_UNREST:
        return 0.08;
    default:
        return 3 * now->least;
    }
}

/* Gives each envelope its value. Returns whether any is outside, and then fills in `excess`. */
static bool compare(fqn_novelty *novelty, const features *now, double *excess) {
    unsigned outside = 0;
    for (int i = 0; i < FQN_FEATURES; i++)
        if (now->has_day || !is_daily(i))
            outside |= (unsigned)fqn_envelope_take(novelty->envelopes + i, now->value[i]) << i;
    if (!outside)
        return false;
    for (int i = 0; i < FQN_FEATURES; i++)
        excess[i] = outside >> i & 1
                        ? WEIGHTS[i] * fqn_envelope_excess(novelty->envelopes + i, now->value[i],
                                                           least_half(now, i))
                        : 0;
    bool usually_moves = novelty->usual_change > now->least;
    bool moves = novelty->recent_change > 3 * now->least;
    if (!(excess[FQN_UNREST] < 0 ? usually_moves : moves))
        excess[FQN_UNREST] = 0;
    return true;
}

static void end_block(fqn_novelty *novelty) {
    /* After two or three big alarms, wild values are what this sensor does. */
    bool hurry = novelty->burden >= 4;
    /* However often a sensor reports, it takes days to learn and to forget how its days differ. */
    double daily_pace = within(novelty->interval / MINUTE, 1e-6, 1);
    for (int i = 0; i < FQN_FEATURES; i++)
        fqn_envelope_end_block(novelty->envelopes + i, is_daily(i) ? daily_pace : 1, hurry);
    novelty->in_block = 0;
    novelty->burden -= novelty->burden * (FQN_BLOCK / 20000.0);
    double *fading[] = {&novelty->recent,       &novelty->level,         &novelty->offset,
                        &novelty->usual_change, &novelty->recent_change, &novelty->usual_step,
                        &novelty->error,        &novelty->daily_level,   &novelty->burst,
                        &novelty->burden};
    for (size_t i = 0; i < sizeof fading / sizeof *fading; i++)
        if (fabs(*fading[i]) < TINY_VALUE)
            *fading[i] = 0;
}

/* With a direction, the features that only say "it moved" count if the value is out that way. */
static void keep_direction(double *excess, int32_t direction) {
    for (int i = FQN_VALUE; i <= FQN_DAILY_LEVEL; i++)
        excess[i] = excess[i] * direction > 0 ? excess[i] : 0;
    if (excess[FQN_VALUE] != 0)
        return;
    excess[FQN_OFFSET] = excess[FQN_STEP] = excess[FQN_ERROR] = 0;
    excess[FQN_UNREST] = fqn_smaller(excess[FQN_UNREST], 0);
}

/* The plainest explanation that accounts for a fair part of the sum. */
static fqn_reason reason_of(const double *excess, double sum) {
    double fair = sum / 8;
    if (-excess[FQN_UNREST] >= fair || -excess[FQN_ERROR] >= fair)
        return FQN_STUCK;
    if (fabs(excess[FQN_VALUE]) >= fair / 2)
        return excess[FQN_VALUE] > 0 ? FQN_HIGH : FQN_LOW;
    if (fabs(excess[FQN_LEVEL]) + fabs(excess[FQN_OFFSET]) >= fair)
        return FQN_SHIFT;
    if (fabs(excess[FQN_STEP]) >= fair)
        return FQN_JUMP;
    if (fabs(excess[FQN_DAILY]) + fabs(excess[FQN_DAILY_LEVEL]) >= sum / 2)
        return FQN_TIME_OF_DAY;
    return FQN_NOISY;
}

/* False alerts are paid for by the day, so a sensor that reports often needs more evidence; but
 * only as it ages, since at first it has little to compare with. So does one that alarms often. */
static double evidence_needed(const fqn_novelty *novelty) {
    double slowness = novelty->interval / (2 * MINUTE),
           age = novelty->seen / (novelty->seen + 4096);
    return (1 + (0.25 + 4 / (1 + slowness * slowness)) * age) * (1 + novelty->burden / 25);
}

static fqn_surprise surprise_of(fqn_novelty *novelty, double *excess, int32_t direction) {
    if (direction)
        keep_direction(excess, direction);
    double sum = 0;
    for (int i = 0; i < FQN_FEATURES; i++)
        sum += fabs(excess[i]);
    fqn_surprise surprise = {sum / evidence_needed(novelty), reason_of(excess, sum),
                             excess[FQN_UNREST] < 0, novelty->burden - novelty->burst >= 2};
    double alarm = fqn_smaller(sum, 3);
    if (alarm > novelty->burst) { /* a long alarm counts about once */
        novelty->burden += alarm - novelty->burst;
        novelty->burst = alarm;
    }
    return surprise;
}

fqn_surprise fqn_novelty_push(fqn_novelty *novelty, fqn_day *day, const fqn_reading *reading) {
    features now;
    double excess[FQN_FEATURES];
    fqn_surprise surprise = {0};
    measure(novelty, day, reading, &now);
    novelty->burst *= 0.98;
    if (novelty->seen > PRIME && compare(novelty, &now, excess) && day)
        surprise = surprise_of(novelty, excess, reading->direction);
    if (++novelty->in_block >= FQN_BLOCK)
        end_block(novelty);
    return surprise;
}

void fqn_novelty_learn(fqn_novelty *novelty, const fqn_reading *reading) {
    fqn_novelty_push(novelty, NULL, reading);
}
