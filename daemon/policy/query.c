/* Questions about a policy's state. None of them changes it. */
#include <math.h>

#include "daemon/policy/policy.h"

bool policy_is_pending(const struct policy *policy)
{
    return policy->inhibit == INHIBIT_UNREAD ||
           (policy->heat.state == HEAT_PENDING && heat_is_needed(policy->config, policy->wanted));
}

bool policy_owes_darkness(const struct policy *policy)
{
    /* Nobody watches the temperature once the daemon lets go of a chip, so losing it changes nothing. */
    const unsigned reasons = (policy->guard.latched | policy->guard.held) & ~(unsigned)REASON_NO_TEMPERATURE;

    return policy->light == LIGHT_LIT &&
           (reasons || policy->config->off_on_exit || policy->off_at_us != NEVER_US);
}

static void lay_over_chip(const struct policy *policy, const struct image *image, struct regs *ret_regs)
{
    chip_reset_values(policy->config->chip, ret_regs);
    image_merge(image, policy->has_seen ? &policy->seen : ret_regs, ret_regs);
}

void policy_lit_registers(const struct policy *policy, struct regs *ret_regs)
{
    lay_over_chip(policy, policy->wanted->found_is_old ? &policy->wanted->target.image : &policy->goal.image,
                  ret_regs);
}

void policy_fade_origin(const struct policy *policy, const struct fade *fade, struct regs *ret_regs)
{
    struct image image;

    goal_blend(policy->wanted, fade, &image);
    lay_over_chip(policy, &image, ret_regs);
}

int policy_check_on(const struct policy *policy, struct report *report)
{
    const struct device_config *config = policy->config;
    const double celsius = heat_celsius(&policy->heat, config);

    if (policy->inhibit != INHIBIT_CLEAR)
        return report_error(report, ERROR_BUSY, NULL, "%s is inhibited: its inhibit_gpio, %s, %s",
                            config->name, config->inhibit_line.line,
                            policy->inhibit == INHIBIT_ACTIVE ? "is active" : "cannot be read");
    if (policy->wanted->exceeds_limit)
        return report_error(report, ERROR_LIMIT, NULL,
                            "%s was found with a current above max_current_ma, which is %g: set a lower one "
                            "or apply a profile",
                            config->name, config->board.max_current_ma);
    if (!(policy->guard.latched & REASON_HOT) || isnan(config->trip_c) || heat_is_cool(&policy->heat, config))
        return 0;
    if (isnan(celsius))
        return report_error(report, ERROR_TOO_HOT, NULL,
                            "%s tripped, and its temperature cannot be read to show that it has cooled",
                            config->name);
    return report_error(report, ERROR_TOO_HOT, NULL,
                        "%s is still at %.1f °C: let it cool to %g °C, %g below trip_c", config->name,
                        celsius, config->trip_c - HEAT_HYSTERESIS_C, HEAT_HYSTERESIS_C);
}
