/* Decides when to move to another input, and to which. It is a pure function of the samples and the time. */
#include <assert.h>
#include <math.h>
#include <stdio.h>
#include <string.h>

#include "drivers/m080x5/history.h"

enum {
    /* A move to an input with a poor record waits for a pause, which doubles with each move. */
    FIRST_PAUSE_MS = 1000,
    FRUITLESS_PAUSE_MS = 4000, /* reached after three moves without calm */
    MAX_PAUSE_MS = 30000,
    /* The pause is cut short once the selected input has been lost, and another steady, for this long. */
    RESCUE_MS = 2000,
    /* A return has failed if its input must be left within this time, or within its wait if that is longer.
     */
    MIN_PROBATION_MS = 60000,
    MAX_RETURN_DOUBLINGS = 20,
    NO_INPUT = -1,
};

/* From the best to the worst. */
enum grade {
    GRADE_CLEAN,
    GRADE_SUSPECT,  /* good, but it had a loss within the window */
    GRADE_DROPPING, /* it has reached failover_dropouts */
    GRADE_LOCK_TROUBLE,
    GRADE_NO_SIGNAL,
};

enum move_kind {
    MOVE_NONE,
    MOVE_AWAY,
    MOVE_BACK,
};

/* What the caller keeps for us in a struct input_record. */
struct memory {
    struct history history;

    bool is_bad; /* the selected input */
    int64_t bad_since_ms;
    int64_t lost_since_ms;
    int64_t selected_ms;

    /* The move that was last asked for. It counts only once a sample shows that it was made. */
    enum move_kind asked;
    size_t asked_input;

    int64_t pause_ms;
    int64_t paused_until_ms;

    bool on_probation; /* the selected input was reached by a return that may yet fail */
    uint8_t failed_returns[INPUT_COUNT];
};
static_assert(sizeof(struct memory) <= sizeof(struct input_record), "the memory must fit the record");

struct policy {
    const struct number_list *list;
    bool is_plain; /* the four settings that refine failover all have their defaults */
    int64_t hold_ms;
    unsigned dropouts; /* 0: any number is allowed */
    int64_t return_ms; /* 0: never */
    int64_t lock_time_ms;
};

static double value_or_zero(const struct settings *settings, size_t index)
{
    return settings->present[index] ? settings->value[index] : 0;
}

static struct policy policy_of(const struct input_context *context)
{
    const struct settings *settings = context->settings;

    return (struct policy){
        .list = settings_list(settings, SET_FAILOVER),
        .is_plain = m080x5_failover_refinement(settings) < 0,
        .hold_ms = (int64_t)settings->value[SET_FAILOVER_HOLD],
        .dropouts = (unsigned)value_or_zero(settings, SET_FAILOVER_DROPOUTS),
        .return_ms = llround(value_or_zero(settings, SET_FAILOVER_RETURN) * 1000),
        .lock_time_ms = m080x5_lock_time_ms(context),
    };
}

static int64_t earlier(int64_t a, int64_t b)
{
    return a < b ? a : b;
}

static int64_t later(int64_t a, int64_t b)
{
    return a > b ? a : b;
}

static bool drops_too_often(const struct history *history, const struct policy *policy, size_t input)
{
    return policy->dropouts > 0 && m080x5_history_dropouts(history, input) >= policy->dropouts;
}

static enum grade grade_of(const struct history *history, const struct policy *policy, size_t index)
{
    const struct input_history *input = &history->inputs[index];

    if (!input->watched || input->signal_lost)
        return GRADE_NO_SIGNAL;
    if (policy->is_plain)
        return GRADE_CLEAN;
    if (input->lock != LOCK_GOOD)
        return GRADE_LOCK_TROUBLE;
    if (drops_too_often(history, policy, index))
        return GRADE_DROPPING;
    return history->now_ms < input->suspect_until_ms ? GRADE_SUSPECT : GRADE_CLEAN;
}

static int64_t clean_for_ms(const struct history *history, size_t input)
{
    return history->now_ms - history->inputs[input].clean_since_ms;
}

static int64_t return_wait_ms(const struct memory *memory, const struct policy *policy, size_t input)
{
    return earlier(policy->return_ms << memory->failed_returns[input], FAILOVER_RETURN_MAX_S * INT64_C(1000));
}

/* The selected input has changed. Moves that somebody else made neither slow us down nor count as failures.
 */
static void note_move(struct memory *memory, const struct input_context *context, size_t from)
{
    const struct history *history = &memory->history;
    const bool is_ours = memory->asked_input == history->selected && !context->chosen_by_user;
    const enum move_kind kind = is_ours ? memory->asked : MOVE_NONE;

    if (kind == MOVE_AWAY) {
        if (memory->on_probation && memory->failed_returns[from] < MAX_RETURN_DOUBLINGS)
            memory->failed_returns[from]++;
        memory->pause_ms = earlier(later(2 * memory->pause_ms, FIRST_PAUSE_MS), MAX_PAUSE_MS);
        memory->paused_until_ms = history->now_ms + memory->pause_ms;
    }
    memory->on_probation = kind == MOVE_BACK;
    memory->asked = MOVE_NONE;
    memory->selected_ms = memory->bad_since_ms = memory->lost_since_ms = history->now_ms;
}

/* Times the selected input's troubles, and forgives old failures once it has served for long enough. */
static void follow_selected(struct memory *memory, const struct policy *policy, bool was_lost)
{
    const struct history *history = &memory->history;
    const size_t selected = history->selected;
    const int64_t served_ms = history->now_ms - memory->selected_ms;

    if (!was_lost)
        memory->lost_since_ms = history->now_ms;
    if (!memory->is_bad)
        memory->bad_since_ms = history->now_ms;
    memory->is_bad = history->lost || drops_too_often(history, policy, selected);
    if (memory->is_bad)
        return;
    if (earlier(served_ms, clean_for_ms(history, selected)) >= MAX_PAUSE_MS)
        memory->pause_ms = 0;
    if (served_ms >= later(return_wait_ms(memory, policy, selected), MIN_PROBATION_MS)) {
        memory->on_probation = false;
        memory->failed_returns[selected] = 0;
    }
}

/* Whether the selected input, which is bad, may be left for this one now. */
static bool may_move_to(const struct memory *memory, const struct policy *policy, size_t input)
{
    const struct history *history = &memory->history;
    const enum grade grade = grade_of(history, policy, input);
    const bool is_paused = history->now_ms < memory->paused_until_ms;

    if (grade == GRADE_CLEAN || grade == GRADE_NO_SIGNAL)
        return grade == GRADE_CLEAN;
    /* Leaving an input that never locks for one that may needs no pause, since going back to it will. */
    if (history->lost && history->inputs[history->selected].lock == LOCK_FAILS &&
        history->inputs[input].lock != LOCK_FAILS)
        return true;
    /* Only another try shows whether it locks now. One dropout that is shorter than the try is not worth it.
     */
    if (grade == GRADE_LOCK_TROUBLE)
        return !is_paused && (history->now_ms - memory->bad_since_ms >= policy->lock_time_ms ||
                              m080x5_history_dropouts(history, history->selected) > 1);
    /* The selected input has a picture, and only drops out too often. */
    if (!history->lost)
        return !is_paused && grade == GRADE_SUSPECT;
    return !is_paused ||
           earlier(history->now_ms - memory->lost_since_ms, clean_for_ms(history, input)) >= RESCUE_MS;
}

/* Of two inputs that are equal here, the caller keeps the one that comes first in the list. */
static bool is_better(const struct memory *memory, const struct policy *policy, size_t a, size_t b)
{
    const struct history *history = &memory->history;
    const enum grade grade = grade_of(history, policy, a);
    const enum grade other = grade_of(history, policy, b);

    if (grade == GRADE_CLEAN || other == GRADE_CLEAN)
        return grade < other;
    if (grade == GRADE_LOCK_TROUBLE && other == GRADE_LOCK_TROUBLE)
        return history->inputs[a].tried_ms < history->inputs[b].tried_ms;
    /* Moves between inputs that drop out have not helped, and one that did not lock may be mended. */
    if ((grade == GRADE_LOCK_TROUBLE || other == GRADE_LOCK_TROUBLE) &&
        memory->pause_ms >= FRUITLESS_PAUSE_MS && history->now_ms >= memory->paused_until_ms)
        return grade == GRADE_LOCK_TROUBLE;
    if (grade != other)
        return grade < other;
    return m080x5_history_dropouts(history, a) < m080x5_history_dropouts(history, b);
}

static int choose_standby(const struct memory *memory, const struct policy *policy)
{
    const struct history *history = &memory->history;
    int best = NO_INPUT;

    if (history->now_ms - memory->bad_since_ms < policy->hold_ms)
        return NO_INPUT;
    for (size_t i = 0; i < policy->list->count; i++) {
        const size_t input = (size_t)policy->list->numbers[i];

        if (input != history->selected && may_move_to(memory, policy, input) &&
            (best == NO_INPUT || is_better(memory, policy, input, (size_t)best)))
            best = (int)input;
    }
    return best;
}

/* The first input before the selected one in the list that has been clean for long enough. One that did not
 * lock comes after the others. An input outside the list was chosen on purpose, so it is kept. */
static int choose_return(const struct memory *memory, const struct policy *policy)
{
    const struct history *history = &memory->history;
    int best = NO_INPUT;

    if (policy->return_ms == 0 || history->now_ms - memory->selected_ms < policy->lock_time_ms)
        return NO_INPUT;
    for (size_t i = 0; i < policy->list->count; i++) {
        const size_t input = (size_t)policy->list->numbers[i];

        if (input == history->selected)
            return best;
        if (grade_of(history, policy, input) == GRADE_NO_SIGNAL || drops_too_often(history, policy, input) ||
            clean_for_ms(history, input) < return_wait_ms(memory, policy, input))
            continue;
        if (best == NO_INPUT || history->inputs[input].lock < history->inputs[best].lock)
            best = (int)input;
    }
    return NO_INPUT;
}

static void explain(const struct memory *memory, const struct policy *policy, char *ret_why, size_t size)
{
    const struct history *history = &memory->history;
    const size_t from = history->selected;
    const size_t to = memory->asked_input;
    const char *const remark =
        history->inputs[to].lock != LOCK_GOOD ? "; trying again an input that had trouble locking" : "";
    const char *const no_lock =
        history->has_locked ? "has signal but lost its lock" : "has signal but does not lock";
    const unsigned dropouts = m080x5_history_dropouts(history, from);

    if (memory->asked == MOVE_BACK)
        snprintf(ret_why, size, "input %zu is preferred and has had no dropout for %g s%s", to,
                 (double)return_wait_ms(memory, policy, to) / 1000, remark);
    else if (drops_too_often(history, policy, from) &&
             (!history->lost || memory->bad_since_ms < memory->lost_since_ms))
        snprintf(ret_why, size, "input %zu had %u dropout%s within %d s%s", from, dropouts,
                 dropouts == 1 ? "" : "s", DROPOUT_WINDOW_MS / 1000, remark);
    else
        snprintf(ret_why, size, "input %zu %s%s", from,
                 history->inputs[from].signal_lost ? "lost its signal" : no_lock, remark);
}

static bool decide(struct memory *memory, const struct input_context *context, bool was_lost,
                   struct input_move *ret_move)
{
    const struct policy policy = policy_of(context);
    int input = NO_INPUT;

    follow_selected(memory, &policy, was_lost);
    /* A sample from before the last change of input says nothing of the input that is wanted now. */
    if ((double)memory->history.selected != context->settings->value[SET_INPUT])
        return false;
    if (memory->is_bad)
        input = choose_standby(memory, &policy);
    else if (!context->chosen_by_user)
        input = choose_return(memory, &policy);
    if (input == NO_INPUT)
        return false;

    memory->asked = memory->is_bad ? MOVE_AWAY : MOVE_BACK;
    memory->asked_input = (size_t)input;
    ret_move->setting = SET_INPUT;
    ret_move->value = input;
    explain(memory, &policy, ret_move->why, sizeof(ret_move->why));
    return true;
}

bool m080x5_judge_inputs(const struct input_context *context, struct sample *sample,
                         struct input_record *record, struct input_move *ret_move)
{
    struct memory memory;

    if (isnan(sample->readings[READ_INPUT]))
        return false;
    memcpy(&memory, record, sizeof(memory));
    const bool was_started = memory.history.started;
    const bool was_lost = memory.history.lost;
    const size_t from = memory.history.selected;

    m080x5_history_update(&memory.history, context, sample);
    if (!was_started || from != memory.history.selected)
        note_move(&memory, context, from);
    const bool moves = context->settings && decide(&memory, context, was_lost, ret_move);
    memcpy(record, &memory, sizeof(memory));
    return moves;
}
