/* Turns samples into each input's record of dropouts and failures to lock. */
#include "drivers/m080x5/history.h"

enum {
    UNSTABLE_DROPOUTS = 5,
    MIN_LOCK_TIME_MS = 500,
    LOCK_TIME_POLLS = 2,
};

int64_t m080x5_lock_time_ms(const struct input_context *context)
{
    const int64_t polls_ms = (int64_t)context->poll_ms * LOCK_TIME_POLLS;

    return polls_ms > MIN_LOCK_TIME_MS ? polls_ms : MIN_LOCK_TIME_MS;
}

static unsigned count_dropouts(const struct input_history *input, int64_t now_ms)
{
    unsigned count = 0;

    while (count < input->dropout_count &&
           now_ms - input->dropout_ms + input->earlier_ms[count] < DROPOUT_WINDOW_MS)
        count++;
    return count;
}

unsigned m080x5_history_dropouts(const struct history *history, size_t input)
{
    return count_dropouts(&history->inputs[input], history->now_ms);
}

static void add_dropout(struct input_history *input, int64_t now_ms)
{
    const unsigned recent = count_dropouts(input, now_ms);
    const unsigned kept = recent < FAILOVER_DROPOUTS_MAX ? recent : FAILOVER_DROPOUTS_MAX - 1;

    for (unsigned i = kept; i > 0; i--)
        input->earlier_ms[i] = (uint16_t)(input->earlier_ms[i - 1] + now_ms - input->dropout_ms);
    input->earlier_ms[0] = 0;
    input->dropout_ms = now_ms;
    input->dropout_count = (uint8_t)(kept + 1);
}

static uint32_t digest_lock_settings(const struct settings *settings)
{
    static const size_t list[] = {SET_RATE,          SET_LOOP_BANDWIDTH, SET_OFFSET_CORRECTION, SET_EQUALIZER,
                                  SET_EQUALIZER + 1, SET_EQUALIZER + 2,  SET_EQUALIZER + 3};
    uint32_t digest = 0;

    /* Each value is a multiple of one eighth, from 0 to 4. */
    for (size_t i = 0; i < ARRAY_SIZE(list); i++)
        digest = digest * 37 + (uint32_t)(settings->value[list[i]] * 8);
    return digest;
}

/* Without its reference clock the chip locks to nothing, and no input is to blame for that. */
static bool lock_counts(const struct settings *settings, const struct sample *sample)
{
    return settings && settings->value[SET_FAILOVER_ON] == FAILOVER_ON_LOCK &&
           sample->alarms[ALARM_LOCK_LOST].watched && !sample->alarms[ALARM_REFERENCE_MISSING].seen &&
           !sample->alarms[ALARM_REFERENCE_UNLOCKED].seen;
}

/* Whether this sample's lock says anything of the selected input. A change of input or of the loop's settings
 * costs the lock for a moment, so each starts the time to lock afresh. */
static bool can_judge_lock(struct history *history, const struct input_context *context,
                           const struct sample *sample, bool is_new_input)
{
    const bool counts = lock_counts(context->settings, sample);
    const uint32_t digest = counts ? digest_lock_settings(context->settings) : history->lock_settings;
    const bool is_retuned = digest != history->lock_settings;

    history->lock_settings = digest;
    if (!counts || is_retuned || is_new_input)
        history->lock_due_ms = history->now_ms + m080x5_lock_time_ms(context);
    for (size_t i = 0; i < INPUT_COUNT; i++)
        if (!counts || is_retuned)
            history->inputs[i].lock = LOCK_GOOD;
    return history->now_ms >= history->lock_due_ms;
}

static void judge_lock(const struct history *history, struct input_history *input,
                       const struct alarm_sample *lock)
{
    if (lock->seen)
        input->lock_suspect_until_ms = history->now_ms + DROPOUT_WINDOW_MS;
    if (!history->has_locked)
        input->lock = LOCK_FAILS;
    else
        input->lock = history->now_ms < input->lock_suspect_until_ms ? LOCK_DROPS : LOCK_GOOD;
}

/* `lock` is NULL unless the input is selected and its lock can be judged. */
static void update_input(struct history *history, struct input_history *input,
                         const struct alarm_sample *signal, const struct alarm_sample *lock)
{
    const int64_t now_ms = history->now_ms;

    if (!signal->watched || !input->watched)
        *input = (struct input_history){.watched = signal->watched, .clean_since_ms = now_ms};
    if (!signal->watched)
        return;

    /* A loss that goes on from the previous sample is the same dropout, so a pulled cable counts once. */
    if ((signal->seen && !input->signal_lost) || (lock && lock->seen && !history->unlocked))
        add_dropout(input, now_ms);
    if (signal->seen || (lock && lock->seen)) {
        input->clean_since_ms = now_ms;
        input->suspect_until_ms = now_ms + DROPOUT_WINDOW_MS;
    }
    input->signal_lost = signal->active;
    if (lock && !signal->seen)
        judge_lock(history, input, lock);

    const unsigned dropouts = count_dropouts(input, now_ms);
    input->unstable = dropouts >= UNSTABLE_DROPOUTS || (input->unstable && dropouts > 0);
}

void m080x5_history_update(struct history *history, const struct input_context *context,
                           struct sample *sample)
{
    const size_t selected = (size_t)sample->readings[READ_INPUT];
    const bool is_new_input = !history->started || selected != history->selected;
    const struct alarm_sample *lock = &sample->alarms[ALARM_LOCK_LOST];

    history->started = true;
    history->selected = selected;
    history->now_ms = context->now_us / 1000;
    history->has_locked = (history->has_locked && !is_new_input) || !lock->active;
    const bool judges_lock = can_judge_lock(history, context, sample, is_new_input);

    for (size_t i = 0; i < INPUT_COUNT; i++) {
        const struct alarm_sample *signal = &sample->alarms[ALARM_SIGNAL_LOST + i];
        struct input_history *input = &history->inputs[i];

        update_input(history, input, signal, judges_lock && i == selected ? lock : NULL);
        sample->alarms[ALARM_UNSTABLE + i] = (struct alarm_sample){
            .watched = input->watched,
            .seen = input->unstable,
            .active = input->unstable,
            .minor = i != selected,
        };
    }
    /* An input may be left again before its lock is judged, but one that has locked no longer fails to. */
    if (history->has_locked && history->inputs[selected].lock == LOCK_FAILS)
        history->inputs[selected].lock = LOCK_DROPS;
    history->inputs[selected].tried_ms = history->now_ms;
    history->unlocked = lock->active;
    history->lost = history->inputs[selected].signal_lost || (judges_lock && lock->active);
}
