/* A step has two halves. First events.c takes the event. Then this file works out everything that follows, in
 * the same way after every event. */
#include "daemon/policy/policy.h"

#include <math.h>
#include <string.h>

#include "core/evidence.h"
#include "daemon/policy/power.h"
#include "daemon/policy/schedule.h"
#include "daemon/policy/turn.h"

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

/* Sets and lifts the reasons that follow from a lasting condition. */
static void decide_guard(const struct turn *turn)
{
    struct policy *policy = turn->policy;
    const struct device_config *config = policy->config;
    struct guard *guard = &policy->guard;

    power_check_line(policy, turn->now_us);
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
    guard_hold(
        guard, REASON_OVER_LIMIT,
        policy->holds_over_limit || policy->wanted->exceeds_limit ||
            (policy->has_undo && chip_exceeds_limit(config->chip, &policy->undo, &config->board, NULL)));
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
    turn_take_wanted(turn,
                     wanted_from_registers(policy->wanted, policy->has_undo ? &policy->undo : &policy->seen,
                                           !policy->has_undo, &policy->config->board));
    policy->has_undo = false;
    turn->effects->sync = true;
    turn_record_first(turn);
    turn_doubt_chip(turn);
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
    const bool is_moving = goal.is_passing;
    policy->must_prove &= is_moving;
    if (policy->must_prove)
        goal.is_passing = goal.may_overlap = false;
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
        turn_doubt_chip(turn);
    policy->job_is_outdated |= goal.rule != policy->goal.rule;
    policy->goal = goal;

    if (is_moving && policy->next_step_us == NEVER_US)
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
    const double share_before = policy->heat.derating.share;
    const bool was_shut_down = policy->heat.thermal.shut_down;

    *ret_effects = (struct effects){0};
    /* A chip that was dark gets the full time to be darkened again. This also gives an `on` time to finish.
     */
    if (policy->light == LIGHT_DARK && event->light != LIGHT_DARK)
        policy->dark_since_us = now_us;
    policy->light = event->light;
    turn_take_event(&turn, event);
    take_due_step(&turn);
    if (policy->guard.held & REASON_UNPOWERED) {
        policy->light = LIGHT_UNKNOWN;
        turn_keep_found(&turn);
    }

    heat_follow(&policy->heat, policy->config, policy->wanted, !turn.ramps, now_us);
    /* Derating protects the light, so it must act even if the edges have stopped since a fade began. */
    policy->must_prove |= policy->heat.derating.share < share_before;
    decide_guard(&turn);
    if (guard_is_dark(&policy->guard)) {
        take_over(&turn);
        turn_end_fade(&turn, false);
    }
    ret_effects->new_reasons =
        (policy->guard.latched & ~before.latched) | (policy->guard.held & ~before.held);
    ret_effects->cancels_on |= (ret_effects->new_reasons & REASONS_TRIPS) != 0;
    if (ret_effects->new_reasons & REASONS_LATCHED) {
        turn_record_first(&turn);
        ret_effects->sync = true;
    }
    decide_goal(&turn, event);
    if (power_decide(policy, now_us)) {
        policy->darkenings = (struct backoff){0};
        turn_distrust_own_sensor(&turn);
        turn_reread_chip(&turn);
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
