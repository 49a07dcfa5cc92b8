/* How a policy begins, and the first half of each step: an event changes what is known or asked for. */
#include <math.h>
#include <string.h>

#include "core/evidence.h"
#include "daemon/policy/power.h"
#include "daemon/policy/schedule.h"
#include "daemon/policy/turn.h"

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

void turn_record_first(const struct turn *turn)
{
    turn->effects->save = true;
    turn->policy->record_wait_ends_us = turn->now_us + RECORD_WAIT_US;
}

void turn_take_wanted(const struct turn *turn, struct wanted *wanted)
{
    wanted_unref(turn->policy->wanted);
    turn->policy->wanted = wanted;
    turn->effects->save = true;
}

void turn_end_fade(const struct turn *turn, bool completed)
{
    struct fade *fade = &turn->policy->fade;

    if (!fade->id)
        return;
    turn->effects->ended_fade = fade->id;
    turn->effects->fade_completed = completed;
    fade->id = 0;
}

void turn_doubt_chip(const struct turn *turn)
{
    turn->policy->generation++;
    schedule_want(turn->policy, SOURCE_GOAL, turn->now_us);
}

void turn_reread_chip(const struct turn *turn)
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

    turn_take_wanted(turn, wanted_ref(event->commit.wanted));
    policy->has_undo = false;
    turn->ramps &= event->commit.is_on;
    if (event->commit.is_on) {
        policy->guard.latched = 0;
        policy->off_at_us =
            event->commit.for_ms ? turn->now_us + (int64_t)event->commit.for_ms * 1000 : NEVER_US;
        turn->effects->sync = event->commit.for_ms > 0;
    }
    if (!event->commit.is_on)
        turn_end_fade(turn, false);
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

/* New limits can give the same settings other scales and codes. A fade then starts again from where it is,
 * for the time that it has left. New settings end it, and so does a limit that the light is above. */
static void carry_fade_over(const struct turn *turn, const struct wanted *wanted)
{
    struct policy *policy = turn->policy;
    const struct device_config *config = policy->config;
    struct fade *fade = &policy->fade;
    struct regs origin;

    if (!fade->id)
        return;
    const bool is_same = wanted_same(policy->wanted, wanted);
    struct fade now = *fade;
    fade_advance(&now, turn->now_us);
    policy_fade_origin(policy, &now, &origin);
    if (!(is_same || (wanted_has_same_intent(policy->wanted, wanted) && wanted_is_managed(wanted))) ||
        chip_exceeds_limit(config->chip, &origin, &config->board, NULL)) {
        turn_end_fade(turn, false);
    } else if (!is_same && fade_is_moving(&now)) {
        fade_aim(fade, &origin, wanted);
        fade->begins_us = turn->now_us;
        policy->next_step_us = NEVER_US;
        policy->must_prove = true;
    }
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

    carry_fade_over(turn, wanted);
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

    turn_take_wanted(turn, wanted_ref(wanted));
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

static void take_temperature(const struct turn *turn, const struct policy_event *event)
{
    struct policy *policy = turn->policy;
    const double reading = event->temperature.reading;

    if (event->temperature.is_lost)
        heat_lose(&policy->heat);
    else if (heat_is_outdated(&policy->heat, policy->config, reading, event->temperature.asked_us))
        return;
    else
        heat_take(&policy->heat, policy->config, reading, policy->period_ms, turn->now_us);
    policy->heat.asked_us = event->temperature.asked_us;
    turn->effects->pass_temperature = true;
}

void turn_distrust_own_sensor(const struct turn *turn)
{
    struct policy *policy = turn->policy;

    if (heat_needs_own_sensor(policy->config, policy->wanted))
        heat_distrust(&policy->heat, turn->now_us);
}

void turn_keep_found(const struct turn *turn)
{
    struct policy *policy = turn->policy;

    if (policy->wanted->found_is_old)
        turn_take_wanted(turn, wanted_from_registers(policy->wanted, &policy->wanted->target.image.regs,
                                                     false, &policy->config->board));
}

/* A watched chip was darkened on the word of earlier polls. What jobs have read since replaces that. */
static void renew_found(const struct turn *turn, const struct outcome *outcome)
{
    struct policy *policy = turn->policy;
    const uint8_t reg = policy->config->chip->dark.reg;
    const bool is_fresh = outcome->kind == JOB_SCAN && outcome->succeeded;
    struct regs found = is_fresh ? outcome->held : policy->wanted->target.image.regs;

    if (!is_fresh && !outcome->darkened)
        return;
    found.value[reg] =
        outcome->darkened ? outcome->switch_before : policy->wanted->target.image.regs.value[reg];
    turn_take_wanted(turn, wanted_from_registers(policy->wanted, &found, !is_fresh, &policy->config->board));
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
        turn_distrust_own_sensor(turn);
        turn_keep_found(turn);
    }
    if (policy->wanted->found_is_old)
        renew_found(turn, outcome);
    if (policy->has_undo && outcome->holds_goal) {
        policy->has_undo = false;
        turn->effects->save = true;
    }

    const bool was_for_goal = (outcome->kind == JOB_SYNC || outcome->kind == JOB_POLL) &&
                              policy->tried_generation == policy->generation;
    const bool made_last_step = was_for_goal && policy->fade.progress >= 1;
    policy->must_prove &= !(was_for_goal && outcome->holds_goal);
    if (made_last_step || !outcome->is_known)
        turn_end_fade(turn, made_last_step && outcome->holds_goal && !outcome->lacks_edge);
    /* A poll raises the alarm. */
    if (outcome->lacks_edge)
        schedule_want(policy, SOURCE_POLL, turn->now_us);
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

/* What is known of the temperature and the inhibit line is from before the sleep. So a light that was
 * darkened for it waits for new readings, as it does at start-up. */
static void take_resume(const struct turn *turn)
{
    struct policy *policy = turn->policy;

    if (policy->guard.held & REASON_SUSPENDED) {
        heat_distrust(&policy->heat, turn->now_us);
        if (policy->inhibit == INHIBIT_CLEAR)
            await_inhibit(policy, turn->now_us);
    }
    guard_hold(&policy->guard, REASON_SUSPENDED, false);
    turn_reread_chip(turn);
}

static void take_leave(const struct turn *turn)
{
    struct policy *policy = turn->policy;

    policy->is_leaving = true;
    policy->inhibit_expires_us = NEVER_US;
    guard_hold(&policy->guard, REASON_LEAVING, policy->config->off_on_exit);
    if (policy->off_at_us != NEVER_US)
        end_timed_on(turn, REASON_TIME_LOST);
    turn_end_fade(turn, false);
    /* The chip may have been lit again behind our back, so darkness is checked once more. */
    policy->darkenings = (struct backoff){0};
    if (guard_is_dark(&policy->guard) && policy->light == LIGHT_DARK)
        turn_doubt_chip(turn);
}

void turn_take_event(struct turn *turn, const struct policy_event *event)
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
        turn_record_first(turn);
        break;
    case EVENT_DOUBT:
        turn_doubt_chip(turn);
        break;
    case EVENT_CONFIG:
        take_config(turn, event->config.start, event->config.before);
        break;
    case EVENT_TEMPERATURE:
        take_temperature(turn, event);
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
        take_resume(turn);
        break;
    case EVENT_LEAVE:
        take_leave(turn);
        break;
    }
}
