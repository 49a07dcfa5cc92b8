#include "daemon/board/alarms.h"

#include <math.h>
#include <stdio.h>

#include "daemon/os/clock.h"
#include "files/json.h"

enum {
    MISREAD_WINDOW_US = 60000000,
};

/* In the status these follow the chip's alarms, and are followed by those of its latches. */
enum own_alarm {
    ALARM_WARNING,
    ALARM_TRIP,
    ALARM_SOURCE_LOST,
    ALARM_OVER_LIMIT,
    ALARM_INHIBIT,
    ALARM_BUS_UNRELIABLE,
    ALARM_STATE_LOST,
    ALARM_STATE_NOT_SAVED,
    OWN_ALARM_COUNT,
};

static const struct {
    struct alarm_info info;
    bool is_minor;
} own_alarms[OWN_ALARM_COUNT] = {
    [ALARM_WARNING] = {{"temperature_warning", "The temperature has reached warn_c."}, true},
    [ALARM_TRIP] = {{"temperature_trip",
                     "The temperature reached trip_c, and the outputs are off until `on`."},
                    false},
    [ALARM_SOURCE_LOST] = {{"temperature_source_lost", "The temperature cannot be read."}, false},
    [ALARM_OVER_LIMIT] = {{"over_limit", "The chip was found holding more than max_current_ma."}, false},
    [ALARM_INHIBIT] = {{"inhibit", "inhibit_gpio is active, or cannot be read."}, false},
    [ALARM_BUS_UNRELIABLE] = {{"bus_unreliable",
                               "Reads keep giving wrong values: check the wiring, or lower the bus's clock."},
                              true},
    [ALARM_STATE_LOST] =
        {{"state_lost",
          "Saved state could not be read: check the device's settings, and confirm them with `on`."},
         true},
    [ALARM_STATE_NOT_SAVED] = {{"state_not_saved",
                                "The state cannot be written, so a restart would lose changes."},
                               true},
};

void alarms_start(struct slot *slot)
{
    const struct chip *chip = slot->config.chip;
    struct status *status = &slot->status;
    size_t count = 0;

    for (size_t i = 0; i < chip->alarm_count; i++)
        status->alarms[count++] = (struct alarm_status){.info = &chip->alarms[i]};
    for (size_t i = 0; i < OWN_ALARM_COUNT; i++)
        status->alarms[count++] = (struct alarm_status){.info = &own_alarms[i].info};
    for (size_t i = 0; i < chip->evidence->latch_count; i++)
        status->alarms[count++] = (struct alarm_status){.info = &chip->evidence->latches[i].alarm};
    status->alarm_count = count;
}

static void announce(struct slot *slot, struct alarm_status *alarm, bool active, const char *detail)
{
    const char *name = alarm->info->name;
    struct json_object *more = json_object_new_object();
    const struct log_entry entry = {
        .topic = active ? LOG_TOPIC_ALARM_RAISED : LOG_TOPIC_ALARM_CLEARED,
        .priority = !active        ? LOG_NOTICE
                    : alarm->minor ? LOG_WARNING
                                   : LOG_ERR,
        .device = &slot->config,
        .alarm = name,
    };

    alarm->active = active;
    alarm->count += active;
    json_object_object_add(more, "severity", json_text(alarm->minor ? "warning" : "critical"));
    slot_emit(slot, active ? EVENT_ALARM_RAISED : EVENT_ALARM_CLEARED, name, more);
    if (active)
        log_write(entry, "alarm %s raised: %s", name, detail && detail[0] ? detail : alarm->info->help);
    else
        log_write(entry, "alarm %s cleared", name);
}

static void update(struct slot *slot, size_t index, struct alarm_sample now, const char *detail)
{
    struct alarm_status *alarm = &slot->status.alarms[index];

    alarm->watched = now.watched;
    if (now.watched)
        alarm->minor = now.minor;
    if (now.watched && (now.seen || now.active) && !alarm->active)
        announce(slot, alarm, true, detail);
    if (alarm->active && !(now.watched && now.active))
        announce(slot, alarm, false, NULL);
}

void alarms_clear(struct slot *slot)
{
    for (size_t i = 0; i < slot->status.alarm_count; i++)
        update(slot, i, (struct alarm_sample){0}, NULL);
}

void alarms_take_result(struct slot *slot, const struct sample *sample)
{
    const struct chip *chip = slot->config.chip;
    const struct job_result *result = &slot->job.result;

    if (slot->policy.is_leaving)
        return;
    for (size_t i = 0; sample && i < chip->alarm_count; i++) {
        struct alarm_sample alarm = sample->alarms[i];

        /* Host compensation stands in for the chip's own shutdown, and so for its flag. */
        if (slot->policy.heat.thermal.shut_down && i == chip->shutdown_alarm)
            alarm.watched = alarm.active = true;
        if (result->outcome.tripped && !(slot->policy.guard.latched & REASON_ALARM))
            slot->status.alarms[i].came_with_trip = alarm.watched && alarm.seen && !alarm.minor;
        update(slot, i, alarm, NULL);
    }
    /* Only a job that has read the DACs can tell. */
    for (size_t i = 0; (sample || !result->outcome.succeeded) && i < chip->evidence->latch_count; i++)
        if (sample || result->not_latched[i].active)
            update(slot, chip->alarm_count + OWN_ALARM_COUNT + i, result->not_latched[i], NULL);
}

static const struct alarm_status *own(const struct slot *slot, enum own_alarm alarm)
{
    return &slot->status.alarms[slot->config.chip->alarm_count + alarm];
}

/* An alarm that needs nothing in the config is listed once it has been raised. */
static void set_own(struct slot *slot, enum own_alarm alarm, bool is_configured, bool active,
                    const char *detail)
{
    const bool is_listed =
        is_configured || active || (alarm >= ALARM_BUS_UNRELIABLE && own(slot, alarm)->count > 0);

    update(slot, slot->config.chip->alarm_count + alarm,
           (struct alarm_sample){.watched = is_listed, .active = active, .minor = own_alarms[alarm].is_minor},
           detail);
}

static void follow_heat(struct slot *slot)
{
    const struct device_config *config = &slot->config;
    const struct policy *policy = &slot->policy;
    const double celsius = heat_celsius(&policy->heat, config);
    const bool is_warm = policy->heat.warm && !isnan(config->warn_c);
    const bool has_tripped = policy->guard.latched & REASON_HOT;
    const bool is_relied_on =
        heat_has_outside_source(config) || !isnan(config->warn_c) || heat_is_needed(config, policy->wanted);
    /* The alarm lasts until a new source has been heard. */
    const bool is_lost =
        is_relied_on && (policy->heat.state == HEAT_LOST ||
                         (policy->heat.state == HEAT_PENDING && own(slot, ALARM_SOURCE_LOST)->active));
    char detail[ERROR_MESSAGE_SIZE + 64] = "";

    if (is_warm && !own(slot, ALARM_WARNING)->active)
        snprintf(detail, sizeof(detail), "%.1f °C, and warn_c is %g", celsius, config->warn_c);
    set_own(slot, ALARM_WARNING, !isnan(config->warn_c), is_warm, detail);

    if (has_tripped && !own(slot, ALARM_TRIP)->active)
        snprintf(detail, sizeof(detail), "%.1f °C, and trip_c is %g; the outputs are off until `ledctl on`",
                 celsius, config->trip_c);
    set_own(slot, ALARM_TRIP, !isnan(config->trip_c), has_tripped, isnan(celsius) ? NULL : detail);

    if (is_lost && !own(slot, ALARM_SOURCE_LOST)->active)
        snprintf(
            detail, sizeof(detail), "%s%s",
            slot->health.sensor_fault       ? slot->health.sensor_fault
            : config->temperature_file[0]   ? "temperature_source has given no reading in time"
            : config->temperature_device[0] ? "the device that is its temperature_source has no reading"
                                            : "the chip's own sensor gives no reading that can be believed",
            policy->guard.held & REASON_NO_TEMPERATURE ? "; the outputs are off until a cool reading is back"
                                                       : "");
    set_own(slot, ALARM_SOURCE_LOST, is_relied_on, is_lost, detail);
}

/* A few misreads within a minute raise the alarm, and a minute without one ends it. */
static bool is_unreliable(const struct slot *slot)
{
    const int64_t since_us =
        slot->health.misread_us[own(slot, ALARM_BUS_UNRELIABLE)->active ? 0 : MISREADS_FOR_ALARM - 1];

    return since_us != 0 && clock_now_us() - since_us < MISREAD_WINDOW_US;
}

void alarms_follow_policy(struct slot *slot)
{
    const struct policy *policy = &slot->policy;
    const bool has_limit = isfinite(slot->config.board.max_current_ma);

    follow_heat(slot);
    set_own(slot, ALARM_OVER_LIMIT, has_limit,
            has_limit && ((policy->guard.held & REASON_OVER_LIMIT) || slot->health.polls_since_excess > 0),
            !slot->job_is_sent && slot->job.result.outcome.found_over_limit ? slot->job.result.excess.message
                                                                            : NULL);
    set_own(slot, ALARM_INHIBIT, slot->config.inhibit_line.line[0] != '\0', policy->inhibit >= INHIBIT_ACTIVE,
            policy->inhibit == INHIBIT_ACTIVE ? "inhibit_gpio is active"
                                              : slot->status.line_faults[LINE_INHIBIT]);
    set_own(slot, ALARM_BUS_UNRELIABLE, false, is_unreliable(slot), NULL);
    set_own(slot, ALARM_STATE_LOST, false, slot->health.state_lost, NULL);
    set_own(slot, ALARM_STATE_NOT_SAVED, false, !slot->status.saved, NULL);
}
