#include "daemon/policy/guard.h"

#include <stdio.h>
#include <string.h>

#include "base/util.h"

/* The gravest come first, since a description lists them in this order. */
static const struct {
    enum reason reason;
    const char *name;
    const char *words;
} reasons_known[] = {
    {REASON_INHIBIT, "inhibit", "inhibit_gpio was active"},
    {REASON_INHIBIT_UNREAD, "inhibit_unread", "inhibit_gpio could not be read, which counts as active"},
    {REASON_HOT, "hot", "the temperature reached trip_c"},
    {REASON_ALARM, "alarm", "the chip shut an output off on an alarm"},
    {REASON_RESET, "reset", "the chip was reset or power-cycled, and on_reset is off"},
    {REASON_OVER_LIMIT, "over_limit", "the chip's current exceeds max_current_ma"},
    {REASON_NOT_LATCHED, "not_latched", "a lowered current cannot be shown to be in force"},
    {REASON_NO_TEMPERATURE, "no_temperature",
     "the temperature was lost, and a cool reading has not come back"},
    {REASON_NO_ENABLE_LINE, "no_enable_line", "enable_gpio cannot be driven"},
    {REASON_STATE_LOST, "state_lost", "the saved state was unreadable"},
    {REASON_TIME_UP, "time_up", "the time of `on --for` ran out"},
    {REASON_TIME_LOST, "time_lost",
     "the daemon stopped, or let go of the chip, during the time of `on --for`"},
    {REASON_OFF, "off", "it was switched off"},
    {REASON_NO_PROFILE, "no_profile", "its profile is broken, so there is nothing to light it with"},
    {REASON_SUSPENDED, "suspended", "the system is suspending, and on_exit is off"},
    {REASON_LEAVING, "leaving", "the daemon is letting go of it, and on_exit is off"},
    {REASON_UNPOWERED, "unpowered",
     "the chip is unpowered through enable_gpio, because the bus did not confirm that it was dark"},
};

bool guard_is_dark(const struct guard *guard)
{
    return guard->latched || guard->held;
}

void guard_hold(struct guard *guard, enum reason reason, bool holds)
{
    guard->held = holds ? guard->held | (unsigned)reason : guard->held & ~(unsigned)reason;
}

enum output guard_output(const struct guard *guard)
{
    if (guard->latched)
        return guard->latched & REASONS_TRIPS ? OUTPUT_TRIPPED : OUTPUT_OFF;
    if (guard->held & (REASON_SUSPENDED | REASON_LEAVING))
        return OUTPUT_OFF;
    return guard->held ? OUTPUT_TRIPPED : OUTPUT_ON;
}

void reasons_describe(unsigned reasons, char *ret_text, size_t size)
{
    size_t used = 0;

    ret_text[0] = '\0';
    for (size_t i = 0; i < ARRAY_SIZE(reasons_known) && used < size; i++)
        if (reasons & reasons_known[i].reason)
            used += (size_t)snprintf(ret_text + used, size - used, "%s%s", used ? "; " : "",
                                     reasons_known[i].words);
}

const char *reason_name(enum reason reason)
{
    for (size_t i = 0; i < ARRAY_SIZE(reasons_known); i++)
        if (reasons_known[i].reason == reason)
            return reasons_known[i].name;
    return NULL;
}

unsigned reason_from_name(const char *name)
{
    for (size_t i = 0; i < ARRAY_SIZE(reasons_known); i++)
        if (strcmp(reasons_known[i].name, name) == 0)
            return reasons_known[i].reason;
    return 0;
}
