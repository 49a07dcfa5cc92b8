#include "daemon/policy/power.h"

enum {
    CONFIRM_US = 190000, /* for the bus to darken the chip; with the line's own delay that makes 200 ms */
    HOLD_US = 20000,     /* the LDS8160 shuts down only after 10 ms */
    LINE_PATIENCE_US = 1000000,
};

static const struct backoff_rule cut_rule = {.first_us = 1000000, .longest_us = 4000000};

bool power_has_line(const struct policy *policy)
{
    return policy->config->enable_line.line[0] != '\0';
}

bool power_can_darken(const struct policy *policy)
{
    return power_has_line(policy) && !(policy->guard.held & REASON_NO_ENABLE_LINE) &&
           policy->light != LIGHT_DARK;
}

static void ask(struct policy *policy, bool active, int64_t now_us)
{
    policy->power.is_wanted = active;
    policy->power.is_applied = false;
    policy->power.since_us = now_us;
    guard_hold(&policy->guard, REASON_UNPOWERED, false);
}

void power_start(struct policy *policy, int64_t now_us)
{
    ask(policy, true, now_us);
    guard_hold(&policy->guard, REASON_NO_ENABLE_LINE, false);
}

void power_take_news(struct policy *policy, bool active, bool failed, int64_t now_us)
{
    struct power *power = &policy->power;
    const bool is_applied = !failed && active == power->is_wanted;

    if (is_applied && !power->is_applied)
        power->since_us = now_us;
    power->is_applied = is_applied;
    guard_hold(&policy->guard, REASON_NO_ENABLE_LINE, failed);
    guard_hold(&policy->guard, REASON_UNPOWERED, is_applied && !active);
}

int64_t power_ready_us(const struct policy *policy)
{
    const struct power *power = &policy->power;

    /* Without a line that works, the chip may be powered all the same, and the bus is all that is left. */
    if (!power_has_line(policy) || (policy->guard.held & REASON_NO_ENABLE_LINE))
        return 0;
    if (!power->is_wanted || !power->is_applied)
        return NEVER_US;
    return power->since_us + (int64_t)policy->config->enable_delay_ms * 1000;
}

int64_t power_gone_us(const struct policy *policy)
{
    return policy->guard.held & REASON_UNPOWERED ? policy->power.since_us + HOLD_US : NEVER_US;
}

static int64_t cut_due_us(const struct policy *policy)
{
    if (!policy->power.is_wanted || !guard_is_dark(&policy->guard) || policy->light == LIGHT_DARK)
        return NEVER_US;
    if (policy->light == LIGHT_LIT || policy->is_leaving)
        return policy->dark_since_us + CONFIRM_US;

    /* A chip that has only just been powered gets the time to start answering. */
    const int64_t ready_us = power_ready_us(policy);
    if (ready_us == NEVER_US)
        return NEVER_US;
    return (ready_us > policy->dark_since_us ? ready_us : policy->dark_since_us) + CONFIRM_US;
}

/* A chip powers up dark, so it is safe to try. But a job that hangs may still have a write on its way. */
static int64_t restore_due_us(const struct policy *policy)
{
    const int64_t gone_us = power_gone_us(policy);
    const bool is_needed = policy->due_us[SOURCE_REQUEST] != NEVER_US ||
                           (!policy->guard.latched && policy->guard.held == REASON_UNPOWERED);

    if (gone_us == NEVER_US || policy->job != JOB_NONE || policy->is_leaving)
        return NEVER_US;
    return is_needed || policy->power.cuts.next_us < gone_us ? gone_us : policy->power.cuts.next_us;
}

static int64_t give_up_us(const struct policy *policy)
{
    const bool is_awaited = !policy->power.is_applied && !(policy->guard.held & REASON_NO_ENABLE_LINE) &&
                            !(policy->is_leaving && policy->power.is_wanted);

    return is_awaited ? policy->power.since_us + LINE_PATIENCE_US : NEVER_US;
}

int64_t power_due_us(const struct policy *policy)
{
    if (!power_has_line(policy))
        return NEVER_US;
    return earlier(give_up_us(policy), earlier(cut_due_us(policy), restore_due_us(policy)));
}

void power_check_line(struct policy *policy, int64_t now_us)
{
    if (power_has_line(policy) && now_us >= give_up_us(policy))
        guard_hold(&policy->guard, REASON_NO_ENABLE_LINE, true);
}

bool power_decide(struct policy *policy, int64_t now_us)
{
    if (!power_has_line(policy))
        return false;
    if (policy->light == LIGHT_DARK)
        policy->power.cuts = (struct backoff){0};
    if (now_us >= cut_due_us(policy)) {
        ask(policy, false, now_us);
        backoff_count(&policy->power.cuts, cut_rule, now_us);
    }
    if (now_us < restore_due_us(policy))
        return false;
    ask(policy, true, now_us);
    return true;
}
