/* A step has two halves. The event changes what is known or asked for. Then decide() works out everything
 * that follows, in the same way after every event. */
#include "daemon/policy/policy.h"

#include <math.h>
#include <string.h>

#include "core/evidence.h"
#include "daemon/policy/power.h"
#include "daemon/policy/schedule.h"

enum {
    RECORD_WAIT_US = 1000, /* for the disk, before the chip is darkened or written all the same */
    DEBT_WAIT_US = 50000,  /* the same, before a chip with on_exit: off is first lit */
};

/* One step, and what it has led to so far. */
struct turn {
    struct policy *policy;
    struct effects *effects;
    int64_t now_us;
    bool ramps; /* a rise of the derating is made gently */
};

static void await_inhibit(struct policy *policy, int64_t now_us)
{
    const bool has_line = policy->config->inhibit_line.line[0] != '\0';

    policy->inhibit = has_line ? INHIBIT_UNREAD : INHIBIT_CLEAR;
    policy->inhibit_expires_us = has_line ? now_us + FIRST_READING_US : NEVER_US;
}

void policy_init(struct policy *policy, const struct device_config *config, const struct policy_start *start,
                 int64_t now_us)
{
    *policy = (struct policy){
        .config = config,
        .wanted = wanted_ref(start->wanted),
        .guard = {start->reasons & REASONS_LATCHED, start->reasons & REASON_NO_TEMPERATURE},
        .off_at_us = NEVER_US,
        .light = start->light,
        .has_undo = start->undo != NULL,
        .dark_since_us = now_us,
        .due_us = {[SOURCE_GOAL] = NEVER_US, [SOURCE_POLL] = now_us, [SOURCE_REQUEST] = NEVER_US},
        .period_ms = config->poll_ms,
        .next_poll_us = NEVER_US,
        .next_step_us = NEVER_US,
    };
    if (start->undo)
        policy->undo = *start->undo;
    heat_init(&policy->heat, start->shut_down);
    heat_await(&policy->heat, now_us);
    await_inhibit(policy, now_us);
    power_start(policy, now_us);
}

void policy_done(struct policy *policy)
{
    wanted_unref(policy->wanted);
}

/* The record goes to the disk before the chip is touched, so that a crash in between forgets nothing. */
static void record_first(const struct turn *turn)
{
    turn->effects->save = true;
    turn->policy->record_wait_ends_us = turn->now_us + RECORD_WAIT_US;
}

static void take_wanted(const struct turn *turn, struct wanted *wanted)
{
    wanted_unref(turn->policy->wanted);
    turn->policy->wanted = wanted;
    turn->effects->save = true;
}

static void end_fade(const struct turn *turn, bool completed)
{
    struct fade *fade = &turn->policy->fade;

    if (!fade->id)
        return;
    turn->effects->ended_fade = fade->id;
    turn->effects->fade_completed = completed;
    fade->id = 0;
}

static void doubt_chip(const struct turn *turn)
{
    turn->policy->generation++;
    schedule_want(turn->policy, SOURCE_GOAL, turn->now_us);
}

static void reread_chip(const struct turn *turn)
{
    turn->effects->poll_tick = true;
    turn->policy->must_rescan = true;
    turn->policy->repairs.next_us = 0;
    schedule_want(turn->policy, SOURCE_POLL, turn->now_us);
}

static void end_timed_on(const struct turn *turn, enum reason reason)
{
    turn->policy->guard.latched |= (unsigned)reason;
    turn->policy->off_at_us = NEVER_US;
}

/* While a job is out, no step can be sent. Its end catches up with them. */
static void take_due_step(const struct turn *turn)
{
    struct policy *policy = turn->policy;

    if (turn->now_us < policy->next_step_us || policy->job != JOB_NONE)
        return;
    fade_advance(&policy->fade, turn->now_us);
    heat_advance_ramp(&policy->heat, turn->now_us);
    policy->next_step_us = NEVER_US;
}

static void take_time(struct turn *turn)
{
    struct policy *policy = turn->policy;

    if (turn->now_us >= policy->heat.expires_us && !policy->is_leaving) {
        heat_lose(&policy->heat);
        turn->effects->pass_temperature = true;
    }
    if (turn->now_us >= policy->inhibit_expires_us) {
        policy->inhibit = INHIBIT_FAILED;
        policy->inhibit_expires_us = NEVER_US;
    }
    if (turn->now_us >= policy->off_at_us)
        end_timed_on(turn, REASON_TIME_UP);
    schedule_tick(policy, turn->now_us, turn->effects);
}

static void postpone(int64_t *time_us, int64_t by_us)
{
    if (*time_us != NEVER_US)
        *time_us += by_us;
}

/* Nobody could take a reading while the daemon stood still. The time of `on --for` runs regardless. */
static void take_pause(const struct turn *turn, int64_t paused_us, int64_t slept_us)
{
    postpone(&turn->policy->heat.expires_us, paused_us);
    postpone(&turn->policy->inhibit_expires_us, paused_us);
    postpone(&turn->policy->off_at_us, -slept_us);
    if (!turn->policy->power.is_applied)
        postpone(&turn->policy->power.since_us, paused_us);
}

static void take_commit(struct turn *turn, const struct policy_event *event)
{
    struct policy *policy = turn->policy;

    take_wanted(turn, wanted_ref(event->commit.wanted));
    policy->has_undo = false;
    turn->ramps &= event->commit.is_on;
    if (event->commit.is_on) {
        policy->guard.latched = 0;
        policy->off_at_us =
            event->commit.for_ms ? turn->now_us + (int64_t)event->commit.for_ms * 1000 : NEVER_US;
        turn->effects->sync = event->commit.for_ms > 0;
    }
    if (!event->commit.is_on)
        end_fade(turn, false);
    if (event->commit.fade->id) {
        policy->fade = *event->commit.fade;
        policy->fade.ends_us += turn->now_us - policy->fade.begins_us;
        policy->fade.begins_us = turn->now_us;
        policy->next_step_us = NEVER_US;
    }
}

static bool same_line(const struct gpio_config *a, const struct gpio_config *b)
{
    char key_a[CONFIG_TEXT_SIZE];
    char key_b[CONFIG_TEXT_SIZE];

    gpio_line_key(a->line, key_a, sizeof(key_a));
    gpio_line_key(b->line, key_b, sizeof(key_b));
    return strcmp(key_a, key_b) == 0 && a->active_low == b->active_low && a->bias == b->bias;
}

static void take_config(struct turn *turn, const struct policy_start *start,
                        const struct device_config *before)
{
    struct policy *policy = turn->policy;
    const struct device_config *config = policy->config;
    struct wanted *wanted = start->wanted;
    struct heat *heat = &policy->heat;
    const bool has_new_source = strcmp(before->temperature_file, config->temperature_file) != 0 ||
                                strcmp(before->temperature_device, config->temperature_device) != 0;
    /* A sensor that nothing needed may have been off until now. */
    const bool had_idle_sensor = !before->board.needs_sensor && !heat_has_outside_source(before);

    if (!wanted_same(policy->wanted, wanted))
        end_fade(turn, false);
    if (has_new_source || policy->is_leaving || (had_idle_sensor && isnan(heat->reading)))
        heat_await(heat, turn->now_us);
    else if (!isnan(heat->reading)) {
        /* The latest reading is held against the new range, and lasts no longer for that. */
        const int64_t expires_us = heat->expires_us;

        heat_take(heat, config, heat->reading, policy->period_ms, turn->now_us);
        heat->expires_us = earlier(heat->expires_us, expires_us);
    }
    if (policy->is_leaving || !same_line(&before->inhibit_line, &config->inhibit_line))
        await_inhibit(policy, turn->now_us);
    if (!same_line(&before->enable_line, &config->enable_line))
        power_start(policy, turn->now_us);

    take_wanted(turn, wanted_ref(wanted));
    turn->ramps = false;
    policy->guard.latched = start->reasons & REASONS_LATCHED;
    policy->guard.held |= start->reasons & REASON_NO_TEMPERATURE;
    heat->thermal.shut_down |= start->shut_down;
    policy->is_leaving = false;
    guard_hold(&policy->guard, REASON_LEAVING, false);
    policy->has_undo = start->undo != NULL;
    if (start->undo)
        policy->undo = *start->undo;
    policy->holds_over_limit &= !wanted_is_managed(wanted) && isfinite(config->board.max_current_ma);
    policy->must_rescan |=
        before->verify != config->verify || before->board.identify != config->board.identify;
    policy->repairs.next_us = 0;
    turn->effects->poll_tick = true;
    policy->next_poll_us = NEVER_US;
    schedule_tick(policy, turn->now_us, turn->effects);
    schedule_want(policy, SOURCE_POLL, turn->now_us);
}

static void take_temperature(const struct turn *turn, double reading, bool is_lost)
{
    struct policy *policy = turn->policy;

    if (is_lost)
        heat_lose(&policy->heat);
    else
        heat_take(&policy->heat, policy->config, reading, policy->period_ms, turn->now_us);
    turn->effects->pass_temperature = true;
}

/* A chip that has been without power may have grown hot meanwhile, and is dark until it has been asked. */
static void distrust_own_sensor(const struct turn *turn)
{
    struct policy *policy = turn->policy;

    if (heat_needs_own_sensor(policy->config, policy->wanted) && policy->heat.state == HEAT_KNOWN)
        heat_await(&policy->heat, turn->now_us);
}

/* The chip has lost its registers, so what earlier polls saw of it is all that is left to restore. */
static void keep_found(const struct turn *turn)
{
    struct policy *policy = turn->policy;

    if (policy->wanted->found_is_old)
        take_wanted(turn, wanted_from_registers(policy->wanted, &policy->wanted->target.image.regs, false,
                                                &policy->config->board));
}

/* A watched chip was darkened on the word of earlier polls. What jobs have read since replaces that. */
static void renew_found(const struct turn *turn, const struct outcome *outcome)
{
    struct policy *policy = turn->policy;
    const uint8_t reg = chip_switch_register(policy->config->chip)->address;
    const bool is_fresh = outcome->kind == JOB_SCAN && outcome->succeeded;
    struct regs found = is_fresh ? outcome->held : policy->wanted->target.image.regs;

    if (!is_fresh && !outcome->darkened)
        return;
    found.value[reg] =
        outcome->darkened ? outcome->switch_before : policy->wanted->target.image.regs.value[reg];
    take_wanted(turn, wanted_from_registers(policy->wanted, &found, !is_fresh, &policy->config->board));
    turn->effects->sync = true;
    if (is_fresh)
        schedule_want(policy, SOURCE_POLL, turn->now_us);
}

static void take_outcome(const struct turn *turn, const struct outcome *outcome)
{
    struct policy *policy = turn->policy;

    if (outcome->is_known) {
        policy->has_seen = true;
        policy->seen = outcome->held;
        policy->holds_over_limit = outcome->holds_over_limit;
        guard_hold(&policy->guard, REASON_NOT_LATCHED, outcome->not_latched);
    }
    if (outcome->tripped)
        policy->guard.latched |= REASON_ALARM;
    if (outcome->was_reset && policy->config->off_on_reset && policy->wanted->base != BASE_NONE)
        policy->guard.latched |= REASON_RESET;
    if (outcome->was_reset) {
        distrust_own_sensor(turn);
        keep_found(turn);
    }
    if (policy->wanted->found_is_old)
        renew_found(turn, outcome);
    if (policy->has_undo && outcome->holds_goal) {
        policy->has_undo = false;
        turn->effects->save = true;
    }

    const bool made_last_step = (outcome->kind == JOB_SYNC || outcome->kind == JOB_POLL) &&
                                policy->fade.progress >= 1 && policy->tried_generation == policy->generation;
    if (made_last_step || !outcome->is_known)
        end_fade(turn, made_last_step && outcome->holds_goal);
    schedule_take_outcome(policy, outcome, turn->now_us);
}

/* A chip's own sensor cannot be asked before enable_delay_ms has passed. */
static void await_sensor_once_powered(struct policy *policy)
{
    const int64_t ready_us = power_ready_us(policy);

    if (policy->heat.state == HEAT_PENDING && !heat_has_outside_source(policy->config) &&
        ready_us != NEVER_US && ready_us + FIRST_READING_US > policy->heat.expires_us)
        heat_await(&policy->heat, ready_us);
}

static void take_leave(const struct turn *turn)
{
    struct policy *policy = turn->policy;

    policy->is_leaving = true;
    policy->inhibit_expires_us = NEVER_US;
    guard_hold(&policy->guard, REASON_LEAVING, policy->config->off_on_exit);
    if (policy->off_at_us != NEVER_US)
        end_timed_on(turn, REASON_TIME_LOST);
    end_fade(turn, false);
    /* The chip may have been lit again behind our back, so darkness is checked once more. */
    policy->darkenings = (struct backoff){0};
    if (guard_is_dark(&policy->guard) && policy->light == LIGHT_DARK)
        doubt_chip(turn);
}

static void take_event(struct turn *turn, const struct policy_event *event)
{
    struct policy *policy = turn->policy;

    switch (event->kind) {
    case EVENT_TIME:
        take_time(turn);
        break;
    case EVENT_PAUSE:
        take_pause(turn, event->pause.paused_us, event->pause.slept_us);
        break;
    case EVENT_OFF:
        end_timed_on(turn, REASON_OFF);
        policy->darkenings = (struct backoff){0};
        turn->effects->save = turn->effects->sync = turn->effects->cancels_on = true;
        break;
    case EVENT_COMMIT:
        take_commit(turn, event);
        break;
    case EVENT_UNDO_NOTE:
        policy->undo = policy->has_undo ? policy->undo : policy->seen;
        policy->has_undo = true;
        record_first(turn);
        break;
    case EVENT_DOUBT:
        doubt_chip(turn);
        break;
    case EVENT_CONFIG:
        take_config(turn, event->config.start, event->config.before);
        break;
    case EVENT_TEMPERATURE:
        take_temperature(turn, event->temperature.reading, event->temperature.is_lost);
        break;
    case EVENT_INHIBIT:
        turn->effects->cancels_on =
            (event->line.active || event->line.failed) && policy->inhibit == INHIBIT_CLEAR;
        policy->inhibit = event->line.failed   ? INHIBIT_FAILED
                          : event->line.active ? INHIBIT_ACTIVE
                                               : INHIBIT_CLEAR;
        policy->inhibit_expires_us = NEVER_US;
        break;
    case EVENT_POWER:
        power_take_news(policy, event->line.active, event->line.failed, turn->now_us);
        await_sensor_once_powered(policy);
        break;
    case EVENT_POLL_NOW:
        schedule_want(policy, SOURCE_POLL, turn->now_us);
        break;
    case EVENT_JOB_DONE:
        take_outcome(turn, event->outcome);
        break;
    case EVENT_RECORDED:
        policy->record_wait_ends_us = 0;
        break;
    case EVENT_SUSPEND:
        guard_hold(&policy->guard, REASON_SUSPENDED, policy->config->off_on_exit);
        break;
    case EVENT_RESUME:
        /* The temperature is from before the sleep, so light waits for a new one, as it does at start-up. */
        if ((policy->guard.held & REASON_SUSPENDED) && policy->heat.state == HEAT_KNOWN)
            heat_await(&policy->heat, turn->now_us);
        guard_hold(&policy->guard, REASON_SUSPENDED, false);
        reread_chip(turn);
        break;
    case EVENT_LEAVE:
        take_leave(turn);
        break;
    }
}

/* Sets and lifts the reasons that follow from a lasting condition. */
static void decide_guard(const struct turn *turn)
{
    struct policy *policy = turn->policy;
    const struct device_config *config = policy->config;
    struct guard *guard = &policy->guard;

    if (heat_celsius(&policy->heat, config) >= config->trip_c)
        guard->latched |= REASON_HOT;
    if (policy->inhibit == INHIBIT_ACTIVE)
        guard->latched |= REASON_INHIBIT;
    if (policy->inhibit == INHIBIT_FAILED)
        guard->latched |= REASON_INHIBIT_UNREAD;
    if (isnan(config->trip_c) || heat_is_cool(&policy->heat, config))
        guard_hold(guard, REASON_NO_TEMPERATURE, false);
    else if (policy->heat.state == HEAT_LOST)
        guard_hold(guard, REASON_NO_TEMPERATURE, true);
    guard_hold(guard, REASON_OVER_LIMIT, policy->holds_over_limit || policy->wanted->exceeds_limit);
    /* A broken profile darkens nothing, but it cannot light a chip again that went dark for another reason.
     */
    guard_hold(guard, REASON_NO_PROFILE, policy->wanted->broken && guard_is_dark(guard));
}

/* From the moment that a watched chip must be dark, what it held is its wanted state. */
static void take_over(const struct turn *turn)
{
    struct policy *policy = turn->policy;

    if (policy->wanted->base != BASE_NONE || !policy->has_seen || policy->is_leaving)
        return;
    take_wanted(turn, wanted_from_registers(policy->wanted, policy->has_undo ? &policy->undo : &policy->seen,
                                            !policy->has_undo, &policy->config->board));
    policy->has_undo = false;
    turn->effects->sync = true;
    record_first(turn);
    doubt_chip(turn);
}

/* Whether a goal needs no further job than the one before it did. A change that has just been committed may
 * have reached it, and so may a job that has made the steps of a fade. */
static bool is_reached(const struct policy *policy, const struct policy_event *event, const struct goal *goal)
{
    if (event->kind == EVENT_COMMIT)
        return memcmp(event->commit.reached, &goal->image, sizeof(goal->image)) == 0 &&
               (goal->rule == RULE_DARK) == (policy->light == LIGHT_DARK);
    if (event->kind == EVENT_JOB_DONE && event->outcome->last_step)
        return goal->is_passing && goal_same(goal, event->outcome->last_step);
    return goal_same(goal, &policy->goal);
}

static void decide_goal(const struct turn *turn, const struct policy_event *event)
{
    struct policy *policy = turn->policy;
    struct goal goal;

    goal_make(policy->wanted, &policy->fade, &policy->heat, &goal);
    if (guard_is_dark(&policy->guard))
        goal.rule = RULE_DARK;
    else if (policy_is_pending(policy))
        goal.rule = RULE_AS_FOUND;
    for (size_t i = 0; policy->has_undo && i < policy->config->chip->register_count; i++) {
        const struct register_info *info = &policy->config->chip->registers[i];

        image_put(&goal.image, info->address, info->writable, policy->undo.value[info->address]);
    }

    if (goal.rule == RULE_DARK && policy->goal.rule != RULE_DARK) {
        policy->dark_since_us = turn->now_us;
        policy->darkenings = (struct backoff){0};
    }
    if (!is_reached(policy, event, &goal))
        doubt_chip(turn);
    policy->goal = goal;

    if (goal.is_passing && policy->next_step_us == NEVER_US)
        policy->next_step_us = fade_is_moving(&policy->fade)
                                   ? fade_next_step_us(&policy->fade, turn->now_us)
                                   : step_after_us(policy->heat.derating.since_us, turn->now_us);
}

static void decide_debt(const struct turn *turn)
{
    struct policy *policy = turn->policy;
    const bool is_dark = policy->goal.rule == RULE_DARK;
    const bool awaits_try = policy->light == LIGHT_UNKNOWN && policy->darkenings.streak == 0 &&
                            !(policy->guard.held & REASON_UNPOWERED);
    enum debt debt = DEBT_NONE;

    if (policy_owes_darkness(policy))
        debt = DEBT_DARKNESS;
    else if (policy->config->off_on_exit && (!policy->is_leaving || awaits_try))
        debt = DEBT_ONE_TRY;

    if (is_dark)
        policy->record_wait_ends_us = earlier(policy->record_wait_ends_us, turn->now_us + RECORD_WAIT_US);
    else if (debt == DEBT_ONE_TRY && policy->debt == DEBT_NONE)
        policy->record_wait_ends_us = turn->now_us + DEBT_WAIT_US;
    turn->effects->save |= debt != policy->debt;
    policy->debt = debt;
}

void policy_step(struct policy *policy, const struct policy_event *event, int64_t now_us,
                 struct effects *ret_effects)
{
    struct turn turn = {policy, ret_effects, now_us, .ramps = policy->goal.rule == RULE_LIT};
    const struct guard before = policy->guard;
    const bool was_pending = policy_is_pending(policy);
    const bool was_shut_down = policy->heat.thermal.shut_down;

    *ret_effects = (struct effects){0};
    /* A chip that was dark gets the full time to be darkened again. This also gives an `on` time to finish.
     */
    if (policy->light == LIGHT_DARK && event->light != LIGHT_DARK)
        policy->dark_since_us = now_us;
    policy->light = event->light;
    take_event(&turn, event);
    take_due_step(&turn);
    if (policy->guard.held & REASON_UNPOWERED) {
        policy->light = LIGHT_UNKNOWN;
        keep_found(&turn);
    }

    heat_follow(&policy->heat, policy->config, policy->wanted, !turn.ramps, now_us);
    decide_guard(&turn);
    if (guard_is_dark(&policy->guard)) {
        take_over(&turn);
        end_fade(&turn, false);
    }
    ret_effects->new_reasons =
        (policy->guard.latched & ~before.latched) | (policy->guard.held & ~before.held);
    ret_effects->cancels_on |= (ret_effects->new_reasons & REASONS_TRIPS) != 0;
    if (ret_effects->new_reasons & REASONS_LATCHED) {
        record_first(&turn);
        ret_effects->sync = true;
    }
    decide_goal(&turn, event);
    if (power_decide(policy, now_us)) {
        policy->darkenings = (struct backoff){0};
        distrust_own_sensor(&turn);
        reread_chip(&turn);
        decide_goal(&turn, event);
        /* An `on` that is waiting needs the temperature that the first poll brings. */
        if (policy->due_us[SOURCE_REQUEST] != NEVER_US)
            policy->due_us[SOURCE_REQUEST] = now_us + 1;
    }
    if (was_pending && !policy_is_pending(policy))
        schedule_want(policy, SOURCE_POLL, now_us);
    decide_debt(&turn);

    ret_effects->save |= was_shut_down != policy->heat.thermal.shut_down ||
                         guard_is_dark(&before) != guard_is_dark(&policy->guard) ||
                         ((before.held ^ policy->guard.held) & REASON_NO_TEMPERATURE);
}
