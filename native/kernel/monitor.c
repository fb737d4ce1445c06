/* Alerts open, turn critical and end. */
#include "monitor.h"

#include <math.h>

enum { HOLD = 50 };      /* an alert ends after this many familiar readings in a row */
#define CRITICAL_TIMES 3 /* of the threshold */

static double milliseconds(int64_t nanoseconds) { return (double)(nanoseconds / 1000000); }

/* A notice about the window's newest reading. */
static fqn_notice *notify(const fqn_bank *bank, int32_t slot, fqn_change change,
                          fqn_progress *progress) {
    const fqn_window *window = bank->windows[slot];
    const fqn_learnt *learnt = &window->monitor->learnt;
    fqn_notice *notice = progress->notices + progress->notice_count++;
    *notice = (fqn_notice){.row = (int64_t)progress->done,
                           .slot = slot,
                           .change = (uint8_t)change,
                           .index = window->count - 1,
                           .time = learnt->time,
                           .offset = learnt->offset,
                           .tag = (uint32_t)learnt->tag};
    return notice;
}

static fqn_notice *open_alert(fqn_bank *bank, int32_t slot, fqn_reason reason,
                              fqn_progress *progress) {
    fqn_window *window = bank->windows[slot];
    fqn_notice *notice = notify(bank, slot, FQN_OPENS, progress);
    /* A whole fleet can fall silent in one batch, and all of those alerts must fit in memory. */
    int32_t most = reason == FQN_SILENT ? FQN_CONTEXT / 5 : FQN_CONTEXT;
    int32_t length = window->held < most ? window->held : most;
    for (int32_t i = 0; i < length; i++)
        notice->context[i] = fqn_ring(window)[fqn_behind(window->head, length - i, window->size)];
    notice->context_length = length;
    notice->reason = (uint8_t)reason;
    notice->value = length ? notice->context[length - 1] : NAN;
    notice->median = notice->scale = NAN;
    if (window->held == window->size) {
        if (window->form == FQN_UNSORTED)
            fqn_window_sort(window, bank->work.candidates);
        notice->median = fqn_median(window);
        notice->scale = fqn_bank_scale(bank, window, notice->value);
    }
    return notice;
}

static void open_silence(fqn_bank *bank, int32_t slot, double length, fqn_progress *progress) {
    fqn_wait *wait = &bank->windows[slot]->monitor->learnt.wait;
    fqn_notice *notice = open_alert(bank, slot, FQN_SILENT, progress);
    notice->score = wait->score = length / wait->limit;
    notice->critical = wait->severity == FQN_CRITICAL;
    bank->deadlines[slot].at = INFINITY;
}

void fqn_set_deadline(fqn_bank *bank, int32_t slot, fqn_source *source) {
    const fqn_wait *wait = &bank->windows[slot]->monitor->learnt.wait;
    double at = wait->limit > 0 && wait->score <= 0 ? wait->heard + wait->limit : INFINITY;
    bank->deadlines[slot] = (fqn_deadline){at, source->clock.source};
    source->earliest = at < source->earliest ? at : source->earliest;
}

static bool has_room(const fqn_progress *progress) {
    return progress->notice_room - progress->notice_count >= FQN_NOTICES_A_READING;
}

/* A deadline lies many intervals ahead, so the slots are swept once in many rounds of readings. */
bool fqn_pass_time(fqn_bank *bank, fqn_source *source, fqn_stamp stamp, fqn_progress *progress) {
    if (stamp.time != FQN_NO_TIME)
        fqn_clock_tick(&source->clock, stamp.offset, milliseconds(stamp.time));
    double now = source->clock.time.now, earliest = INFINITY;
    if (now <= source->earliest)
        return has_room(progress);
    for (int32_t slot = 0; slot < bank->slot_limit; slot++) {
        fqn_deadline deadline = bank->deadlines[slot];
        if (deadline.at >= earliest && deadline.at >= now)
            continue;
        if (deadline.source != source->clock.source)
            continue;
        bool early = progress->first_rows && (int64_t)progress->done < progress->first_rows[slot];
        if (deadline.at >= now || early)
            earliest = deadline.at < earliest ? deadline.at : earliest;
        else if (has_room(progress))
            open_silence(bank, slot, now - bank->windows[slot]->monitor->learnt.wait.heard,
                         progress);
        else
            return false;
    }
    source->earliest = earliest;
    return has_room(progress);
}

void fqn_monitor_hear(fqn_bank *bank, int32_t slot, fqn_source *source, fqn_stamp stamp,
                      fqn_progress *progress) {
    const fqn_window *window = bank->windows[slot];
    const fqn_alert_rule *rule = &window->monitor->rule;
    fqn_learnt *learnt = &window->monitor->learnt;
    fqn_wait *wait = &learnt->wait;
    bool timed = stamp.time != FQN_NO_TIME;
    double now = source->clock.time.now, time = timed ? milliseconds(stamp.time) : now;

    bool same_clock = fqn_source_of(learnt->tag) == source->clock.source;
    double waited = same_clock && wait->heard > FQN_LONG_AGO ? now - wait->heard : 0;
    double gap = timed ? fqn_rhythm_gap(&learnt->rhythm, time) : 0;
    if (wait->limit > 0 && wait->score <= 0 && gap > wait->limit)
        open_silence(bank, slot, gap, progress);

    learnt->time = stamp.time;
    learnt->offset = stamp.offset;
    learnt->tag = stamp.tag;
    if (wait->score > 0) {
        fqn_notice *notice = notify(bank, slot, FQN_ENDS, progress);
        double score = (waited > gap ? waited : gap) / wait->limit;
        notice->reason = FQN_SILENT;
        notice->critical = wait->severity == FQN_CRITICAL;
        notice->score = score > wait->score ? score : wait->score;
        notice->index = window->count;
        notice->value = NAN;
        learnt->returning = 2 * HOLD;
    } else if (learnt->returning > 0)
        learnt->returning -= 1;

    *wait = (fqn_wait){.heard = time > now ? time : now};
    if (timed) {
        fqn_rhythm_learn(&learnt->rhythm, time, waited);
        bool stated = rule->silence > 0, warm = window->count >= rule->warm_up;
        wait->limit = stated ? rule->silence : warm ? fqn_rhythm_limit(&learnt->rhythm) : 0;
        wait->severity = stated ? FQN_CRITICAL : FQN_WARNING;
    }
    fqn_set_deadline(bank, slot, source);
}

/* A move within the familiar range wakes nobody if the sensor has just been away, or has alarmed
 * lately: that is how a machine with a few states looks while they are being learnt. */
static bool is_critical(const fqn_monitor *monitor, fqn_surprise surprise) {
    fqn_reason reason = surprise.reason;
    bool in_range = reason == FQN_JUMP || reason == FQN_SHIFT || reason == FQN_NOISY;
    bool excused = in_range && (surprise.troubled || monitor->learnt.returning > 0);
    return surprise.score > CRITICAL_TIMES * monitor->rule.threshold && !excused;
}

static void extend_episode(fqn_bank *bank, int32_t slot, double value, double local_time,
                           fqn_surprise surprise, fqn_progress *progress) {
    const fqn_window *window = bank->windows[slot];
    const fqn_alert_rule *rule = &window->monitor->rule;
    fqn_episode *episode = &window->monitor->learnt.episode;
    fqn_habit *habit = &episode->habit;
    if (episode->hold <= 0) {
        double median = fqn_median(window);
        *episode = (fqn_episode){.habit = {.began = local_time, .low = median, .high = median}};
    }
    episode->hold = HOLD;
    habit->low = value < habit->low ? value : habit->low;
    habit->high = value > habit->high ? value : habit->high;
    if (local_time - habit->began > habit->length)
        habit->length = local_time - habit->began;
    bool may_open = window->count - 1 >= rule->warm_up && surprise.score > rule->threshold;
    if (episode->severity == FQN_UNRAISED && !may_open)
        return;

    episode->readings += 1;
    if (surprise.score > episode->score) {
        episode->score = surprise.score;
        episode->peak = value;
    }
    bool critical = is_critical(window->monitor, surprise);
    if (episode->severity >= (critical ? FQN_CRITICAL : FQN_WARNING))
        return;
    fqn_notice *notice = episode->severity == FQN_UNRAISED
                             ? open_alert(bank, slot, surprise.reason, progress)
                             : notify(bank, slot, FQN_TURNS_CRITICAL, progress);
    notice->score = episode->score;
    notice->critical = critical;
    episode->severity = critical ? FQN_CRITICAL : FQN_WARNING;
}

static void calm_episode(fqn_bank *bank, int32_t slot, fqn_progress *progress) {
    const fqn_window *window = bank->windows[slot];
    fqn_learnt *learnt = &window->monitor->learnt;
    fqn_episode *episode = &learnt->episode;
    if (episode->hold == HOLD) {
        learnt->calm_index = window->count - 1;
        learnt->calm_time = learnt->time;
    }
    episode->hold -= 1;
    if (episode->hold > 0)
        return;
    if (episode->habit.began > FQN_LONG_AGO)
        fqn_habits_remember(&learnt->habits, episode->habit);
    if (episode->severity == FQN_UNRAISED)
        return;
    fqn_notice *notice = notify(bank, slot, FQN_ENDS, progress);
    notice->critical = episode->severity == FQN_CRITICAL;
    notice->score = episode->score;
    notice->index = learnt->calm_index;
    notice->time = learnt->calm_time;
    notice->value = episode->peak;
    notice->readings = episode->readings >= 0 && episode->readings < 0x1p62
                           ? (int64_t)episode->readings
                           : 0; /* it was loaded from damaged bytes */
}

/* A new monitor learns from the window, less the newest reading and with wild ones cut. */
static void start(fqn_novelty *novelty, const fqn_window *window, const double *sorted,
                  fqn_reading reading) {
    int32_t trim = window->size >= 5 ? 2 : 1;
    double low = sorted[trim], high = sorted[window->size - 1 - trim];
    double room = 3 * (high - low);
    for (int32_t back = window->size; back > 1; back--) {
        double value = fqn_ring(window)[fqn_behind(window->head, back, window->size)];
        reading.value = fqn_larger(low - room, fqn_smaller(value, high + room));
        fqn_novelty_learn(novelty, &reading);
    }
}

void fqn_monitor_judge(fqn_bank *bank, int32_t slot, double value, fqn_progress *progress) {
    fqn_window *window = bank->windows[slot];
    const fqn_alert_rule *rule = &window->monitor->rule;
    fqn_learnt *learnt = &window->monitor->learnt;
    if (window->held < window->size)
        return;
    bool timed = learnt->time != FQN_NO_TIME;
    double utc_offset = progress->utc_offsets ? 1e3 * progress->utc_offsets[progress->done] : 0;
    double local_time = timed ? milliseconds(learnt->time) + utc_offset : FQN_LONG_AGO;

    fqn_reading reading = {value, local_time, fqn_median(window), window->rule.min_scale,
                           rule->direction};

    fqn_novelty *novelty = &learnt->novelty;
    if (fqn_novelty_wants_qn(novelty))
        novelty->qn = fqn_smaller(fqn_bank_qn(bank, window), DBL_MAX);
    if (novelty->seen == 0)
        start(novelty, window, fqn_window_ascending(window, &bank->work), reading);
    fqn_surprise surprise = fqn_novelty_push(novelty, &learnt->day, &reading);
    bool unfamiliar = surprise.score > rule->threshold &&
                      !(timed && fqn_habits_expect(&learnt->habits, local_time, value));

    /* In time a stuck sensor becomes familiar, but its alert lasts until it moves. */
    fqn_episode *episode = &learnt->episode;
    bool unmoved = value == fqn_ring(window)[fqn_behind(window->head, 2, window->size)];
    bool stuck = unmoved && (episode->stuck > 0 || (unfamiliar && surprise.stuck));
    if (unfamiliar || stuck)
        extend_episode(bank, slot, value, local_time, surprise, progress);
    else if (episode->hold > 0)
        calm_episode(bank, slot, progress);
    episode->stuck = stuck;
}
