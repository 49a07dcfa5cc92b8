#include "daemon/policy/schedule.h"

#include "daemon/policy/power.h"

enum {
    PROMPT_REPAIRS = 5, /* in a row, before the pauses begin */
    CALM_POLLS = 5,     /* without a repair, to end them */
    SHORTEST_REPAIR_PAUSE_US = 500000,
    LONGEST_REPAIR_PAUSE_US = 30000000,
    PENDING_POLL_US = 100000, /* between tries for the first reading of a chip's own sensor */
};

static const struct backoff_rule darkening_rule = {.first_us = 20000, .longest_us = 1000000};

void schedule_want(struct policy *policy, enum source source, int64_t now_us)
{
    policy->due_us[source] = earlier(policy->due_us[source], now_us);
}

void schedule_note_request(struct policy *policy, bool is_waiting, int64_t now_us)
{
    if (is_waiting)
        schedule_want(policy, SOURCE_REQUEST, now_us);
    else
        policy->due_us[SOURCE_REQUEST] = NEVER_US;
}

/* Polls fall on multiples of their period, so that devices share wake-ups and never drift. */
void schedule_tick(struct policy *policy, int64_t now_us, struct effects *effects)
{
    const int64_t period_us = (int64_t)policy->period_ms * 1000;
    const int64_t next_us = (now_us / period_us + 1) * period_us;

    if (now_us >= policy->next_poll_us && !policy->is_leaving) {
        const bool is_behind = policy->due_us[SOURCE_POLL] != NEVER_US || policy->job == JOB_POLL;

        effects->poll_tick = true;
        if (power_ready_us(policy) <= now_us)
            effects->missed_polls = (uint64_t)((now_us - policy->next_poll_us) / period_us) + is_behind;
        schedule_want(policy, SOURCE_POLL, now_us);
        policy->next_poll_us = next_us;
    }
    policy->next_poll_us = earlier(policy->next_poll_us, next_us);
}

bool schedule_awaits_record(const struct policy *policy, int64_t now_us)
{
    return now_us < policy->record_wait_ends_us;
}

/* A chip that is only watched must have been read before it is darkened, so that `on` can put it back. */
static bool must_read_first(const struct policy *policy)
{
    return policy->wanted->base == BASE_NONE && guard_is_dark(&policy->guard) && !policy->is_leaving;
}

enum darkness schedule_darkness(const struct policy *policy, int64_t now_us)
{
    /* A job that began under another rule lights nothing. It does not know that a reading is pending, or that
     * the reload that has lifted the darkness has also changed what the chip should hold. */
    if (policy->goal.rule != RULE_DARK && policy->job != JOB_NONE && policy->job_is_outdated)
        return DARKNESS_KEEP;
    if (policy->goal.rule != RULE_DARK || must_read_first(policy))
        return DARKNESS_NONE;
    return schedule_awaits_record(policy, now_us) ? DARKNESS_KEEP : DARKNESS_NOW;
}

/* A chip that has never answered is tried once, and after that by its polls. */
static int64_t darkening_due_us(const struct policy *policy)
{
    const bool is_owed = policy->darkenings.streak == 0 ||
                         (policy->is_leaving ? policy_owes_darkness(policy) : policy->light == LIGHT_LIT);

    if (policy->goal.rule != RULE_DARK || policy->light == LIGHT_DARK || !is_owed ||
        (policy->guard.held & REASON_UNPOWERED))
        return NEVER_US;

    /* Only a chip that the daemon has just powered is sure to be dark until it answers. */
    const int64_t ready_us = policy->power.cuts.streak > 0 ? power_ready_us(policy) : 0;
    return ready_us > policy->darkenings.next_us ? ready_us : policy->darkenings.next_us;
}

/* A step that fell due during its chip's poll would have to wait for the poll's end. So a poll lets a step
 * that is close go first. */
static bool poll_awaits_step(const struct policy *policy)
{
    const int64_t patience_us = earlier(STEP_US / 2, (int64_t)policy->period_ms * 1000 / 4);
    const int64_t step_us = earlier(policy->due_us[SOURCE_GOAL], policy->next_step_us);

    return policy->fade.id && step_us - patience_us < policy->due_us[SOURCE_POLL];
}

static bool may_start(const struct policy *policy, enum source source)
{
    if (policy->due_us[source] == NEVER_US || (source == SOURCE_POLL && poll_awaits_step(policy)))
        return false;
    return source == SOURCE_GOAL || !policy->is_leaving;
}

struct next_job schedule_next(const struct policy *policy, int64_t now_us)
{
    const bool must_scan = must_read_first(policy) || policy->wanted->found_is_old;
    struct next_job next = {.source = SOURCE_COUNT};

    if (policy->job != JOB_NONE)
        return next;
    if (now_us >= darkening_due_us(policy))
        return (struct next_job){SOURCE_GOAL, must_read_first(policy) ? JOB_SCAN : JOB_DARKEN,
                                 URGENCY_DARKENS};
    if (now_us < power_ready_us(policy))
        return next;

    for (enum source source = 0; source < SOURCE_COUNT; source++)
        if (may_start(policy, source) &&
            (next.source == SOURCE_COUNT || policy->due_us[source] < policy->due_us[next.source]))
            next.source = source;
    /* A poll reaches the goal too. */
    if (next.source == SOURCE_GOAL && may_start(policy, SOURCE_POLL) && policy->job_source != SOURCE_POLL)
        next.source = SOURCE_POLL;
    if (next.source == SOURCE_GOAL || next.source == SOURCE_POLL)
        next.kind = must_scan ? JOB_SCAN : next.source == SOURCE_POLL ? JOB_POLL : JOB_SYNC;
    if (policy->fade.id && policy->due_us[SOURCE_GOAL] != NEVER_US)
        next.urgency = URGENCY_TIMED;
    return next;
}

/* Whether a job is a step of a fade, and nothing else has to be done for the chip or waits for it. */
static bool is_plain_step(const struct policy *policy, enum source source, enum job_kind kind)
{
    return source == SOURCE_GOAL && kind == JOB_SYNC && policy->goal.rule == RULE_LIT &&
           fade_is_moving(&policy->fade) && !policy->must_prove && !heat_is_ramping(&policy->heat) &&
           !policy->has_undo && !policy->must_rescan && policy->due_us[SOURCE_POLL] == NEVER_US &&
           policy->due_us[SOURCE_REQUEST] == NEVER_US;
}

struct job_terms schedule_start(struct policy *policy, enum source source, enum job_kind kind, int64_t now_us)
{
    /* A new goal, such as a shutdown for heat, does not wait for a pause between repairs. */
    const struct job_terms terms = {
        .rescan = policy->must_rescan && kind != JOB_DARKEN,
        .may_repair = now_us >= policy->repairs.next_us || policy->generation != policy->tried_generation,
        .follows_fade = is_plain_step(policy, source, kind),
    };

    policy->job = kind;
    policy->job_source = source;
    policy->job_is_outdated = false;
    policy->must_rescan &= !terms.rescan;
    if (kind != JOB_DARKEN || source != SOURCE_GOAL)
        policy->due_us[source] = NEVER_US;
    if (kind == JOB_POLL || kind == JOB_SYNC) {
        policy->tried_generation = policy->generation;
        policy->due_us[SOURCE_GOAL] = NEVER_US;
    }
    return terms;
}

static void pace_repairs(struct policy *policy, const struct outcome *outcome, int64_t now_us)
{
    const int64_t two_polls_us = (int64_t)policy->config->poll_ms * 2000;
    const struct backoff_rule rule = {
        .prompt_tries = PROMPT_REPAIRS,
        .first_us = two_polls_us > SHORTEST_REPAIR_PAUSE_US ? two_polls_us : SHORTEST_REPAIR_PAUSE_US,
        .longest_us = LONGEST_REPAIR_PAUSE_US,
    };

    if (outcome->tried_repair) {
        policy->calm_polls = 0;
        backoff_count(&policy->repairs, rule, now_us);
    } else if (outcome->sampled && !outcome->unmended && ++policy->calm_polls >= CALM_POLLS) {
        policy->repairs = (struct backoff){0};
    }
}

bool schedule_paces_repairs(const struct policy *policy)
{
    return policy->repairs.streak > PROMPT_REPAIRS;
}

bool schedule_paces_next_repair(const struct policy *policy)
{
    return policy->repairs.streak >= PROMPT_REPAIRS;
}

void schedule_take_outcome(struct policy *policy, const struct outcome *outcome, int64_t now_us)
{
    int64_t *due_us = &policy->due_us[policy->job_source];

    policy->job = JOB_NONE;
    /* Whoever has just had a turn goes to the back, so that no stream of jobs can starve another. */
    if (*due_us != NEVER_US)
        *due_us = now_us + 1;
    if (outcome->kind == JOB_POLL || outcome->kind == JOB_SYNC)
        pace_repairs(policy, outcome, now_us);
    if (policy->light == LIGHT_DARK)
        policy->darkenings = (struct backoff){0};
    else if (policy->goal.rule == RULE_DARK && (!outcome->succeeded || outcome->kind == JOB_DARKEN))
        backoff_count(&policy->darkenings, darkening_rule, now_us);
    if (outcome->sampled && policy->heat.state == HEAT_PENDING && policy_is_pending(policy) &&
        !heat_has_outside_source(policy->config))
        policy->next_poll_us = earlier(policy->next_poll_us, now_us + PENDING_POLL_US);
}

/* A time that has passed is no reason to wake: whatever was due then is waiting for something else. */
static void consider(int64_t *wake_us, int64_t time_us, int64_t now_us)
{
    if (time_us > now_us)
        *wake_us = earlier(*wake_us, time_us);
}

int64_t schedule_step_us(const struct policy *policy)
{
    const int64_t steps_us[] = {
        policy->is_leaving ? NEVER_US : earlier(policy->next_poll_us, policy->heat.expires_us),
        policy->job == JOB_NONE ? policy->next_step_us : NEVER_US,
        policy->off_at_us,
        policy->inhibit_expires_us,
        power_due_us(policy),
    };
    int64_t step_us = NEVER_US;

    for (size_t i = 0; i < ARRAY_SIZE(steps_us); i++)
        step_us = earlier(step_us, steps_us[i]);
    return step_us;
}

int64_t schedule_wake_us(const struct policy *policy, int64_t now_us)
{
    int64_t wake_us = schedule_step_us(policy);

    consider(&wake_us, policy->record_wait_ends_us, now_us);
    consider(&wake_us, darkening_due_us(policy), now_us);
    consider(&wake_us, power_ready_us(policy), now_us);
    consider(&wake_us, power_gone_us(policy), now_us);
    return wake_us;
}

bool schedule_has_left(const struct policy *policy, int64_t now_us)
{
    if (!policy->is_leaving)
        return false;
    if (policy->guard.held & REASON_UNPOWERED)
        return now_us >= power_gone_us(policy);
    if (policy->job != JOB_NONE || darkening_due_us(policy) != NEVER_US)
        return false;
    if (policy->goal.rule == RULE_DARK && policy->light != LIGHT_DARK)
        return !policy_owes_darkness(policy) && !power_can_darken(policy);
    return policy->due_us[SOURCE_GOAL] == NEVER_US || power_ready_us(policy) == NEVER_US;
}
