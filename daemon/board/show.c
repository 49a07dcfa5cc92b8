#include "daemon/board/show.h"

#include <errno.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "daemon/board/alarms.h"
#include "daemon/monitor/history.h"
#include "daemon/os/clock.h"
#include "daemon/policy/schedule.h"
#include "files/json.h"

enum {
    EXCESS_POLLS = 5, /* for which over_limit stays raised after a repair, so that it can be seen */
};

static const struct reading_info temperature = {"temperature_c", "From temperature_source.", READING_NUMBER,
                                                NULL};
static const struct reading_info derating = {
    "derating_percent", "The share of the light that derating leaves.", READING_NUMBER, NULL};

static void replace_text(char **text, const char *with)
{
    if (*text && with && strcmp(*text, with) == 0)
        return;
    free(*text);
    *text = with ? xstrdup(with) : NULL;
}

void show_start(struct slot *slot)
{
    const struct chip *chip = slot->config.chip;
    struct status *status = &slot->status;

    status->config = &slot->config;
    status->policy = &slot->policy;
    status->state = slot->health.reached = STATE_STARTING;
    if (!status->history)
        status->history = history_create();
    for (size_t i = 0; i < chip->reading_count; i++)
        status->readings[i] = (struct reading_status){&chip->readings[i], NAN};
    copy_text(status->reason, sizeof(status->reason), "it has not been tried yet");
    alarms_start(slot);
}

void show_done(struct slot *slot)
{
    status_changed(&slot->status);
    history_destroy(slot->status.history);
    free(slot->health.cause);
    free(slot->health.repair_cause);
}

static bool is_reachable(const struct slot *slot)
{
    return slot->health.reached == STATE_OK && !slot->health.is_stuck;
}

static void show_readings(struct slot *slot)
{
    const struct device_config *config = &slot->config;
    const struct policy *policy = &slot->policy;
    const int own_sensor = chip_reading(config->chip, temperature.name);
    const double celsius = heat_celsius(&policy->heat, config);
    const double share = heat_share(&policy->heat, policy->wanted);
    struct status *status = &slot->status;
    size_t count = config->chip->reading_count;

    if (own_sensor >= 0)
        status->readings[own_sensor].value = celsius;
    else if (config->chip->is_light || config->board.has_temperature)
        status->readings[count++] = (struct reading_status){&temperature, celsius};
    if (!isnan(share))
        status->readings[count++] = (struct reading_status){&derating, round(share * 1000) / 10};
    status->reading_count = count;
    for (size_t i = 0; !is_reachable(slot) && i < count; i++)
        status->readings[i].value = NAN;
}

static void describe_stall(const struct slot *slot, struct error *ret_reason)
{
    error_set(ret_reason, ERROR_BUSY,
              "a transfer on %s has blocked for over %d s: look for a chip that holds the bus, or reset the "
              "adapter",
              slot->handle->label, STALL_US / 1000000);
}

/* Why a chip that answers is not as it should be. Returns 0 if it is. */
static int find_fault(const struct slot *slot, struct error *ret_reason)
{
    const struct policy *policy = &slot->policy;
    const struct health *health = &slot->health;

    if (policy->wanted->broken)
        return error_set(ret_reason, ERROR_DEVICE, "%s; mend the profile, then run `ledctl reload`%s",
                         policy->wanted->broken,
                         policy->guard.held & REASON_OVER_LIMIT
                             ? " (the chip was above max_current_ma, so its outputs are off)"
                             : "");
    if (health->is_unmended || schedule_paces_repairs(policy))
        return error_set(ret_reason, ERROR_DEVICE, "%s; it is tried again at growing intervals",
                         health->repair_cause
                             ? health->repair_cause
                             : "the chip keeps losing its settings: check its supply, and for "
                               "another program on the bus");
    ret_reason->message[0] = '\0';
    return 0;
}

static enum device_state judge(const struct slot *slot, struct error *ret_reason)
{
    const struct policy *policy = &slot->policy;
    const struct health *health = &slot->health;

    if (health->is_stuck) {
        describe_stall(slot, ret_reason);
        return STATE_STALLED;
    }
    if (policy->guard.held & REASON_NO_ENABLE_LINE) {
        error_set(ret_reason, ERROR_DEVICE, "enable_gpio does not work: %s",
                  slot->status.line_faults[LINE_ENABLE] ? slot->status.line_faults[LINE_ENABLE]
                                                        : "the call blocks");
        return STATE_FAILED;
    }
    /* The first status that counts as ready has the temperature. */
    if (health->reached == STATE_STARTING ||
        (health->reached == STATE_OK && slot->status.state == STATE_STARTING &&
         policy->heat.state == HEAT_PENDING && heat_has_outside_source(&slot->config)))
        return STATE_STARTING;
    if (health->reached != STATE_OK) {
        error_set(ret_reason, ERROR_DEVICE, "%s", health->cause);
        return health->reached;
    }
    return find_fault(slot, ret_reason) < 0 ? STATE_FAILED : STATE_OK;
}

static void show_state(struct slot *slot)
{
    struct status *status = &slot->status;
    const enum device_state before = status->state;
    struct error reason;
    const enum device_state state = judge(slot, &reason);

    if (state == STATE_STARTING)
        return;
    status->state = state;
    copy_text(status->reason, sizeof(status->reason), reason.message);
    if (state == before || slot->policy.is_leaving)
        return;

    struct json_object *more = json_object_new_object();
    if (state != STATE_OK)
        json_object_object_add(more, "reason", json_text(status->reason));
    slot_emit(slot, EVENT_STATE, device_state_name(state), more);
    if (state == STATE_OK)
        slot_log(slot, LOG_TOPIC_STATE, before == STATE_STARTING ? LOG_INFO : LOG_NOTICE, "ok");
    else
        slot_log(slot, LOG_TOPIC_STATE, LOG_ERR, "%s: %s", device_state_name(state), status->reason);
    wakeup_soon(slot->devices->changed);
}

static void announce_darkness(const struct slot *slot, const char *name, unsigned reasons)
{
    struct json_object *more = json_object_new_object();
    char cause[ERROR_MESSAGE_SIZE];

    reasons_describe(reasons, cause, sizeof(cause));
    json_object_object_add(more, "output", json_text(output_name(status_output(&slot->status))));
    json_object_object_add(more, "reason", json_text(cause));
    slot_emit(slot, EVENT_CHANGED, name, more);
    if (reasons & REASONS_TRIPS)
        slot_log(slot, LOG_TOPIC_STATE, LOG_ERR, "tripped until `ledctl on`: %s", cause);
    else
        slot_log(slot, LOG_TOPIC_CHANGE, LOG_NOTICE, "off until `ledctl on`: %s", cause);
}

static void announce_fade_end(const struct slot *slot, const struct effects *effects)
{
    struct json_object *more = json_object_new_object();

    json_object_object_add(more, "output", json_text(output_name(status_output(&slot->status))));
    json_object_object_add(more, "completed", json_object_new_boolean(effects->fade_completed));
    json_object_object_add(more, "fade_id", json_object_new_uint64(effects->ended_fade));
    /* A client may be waiting for this, even if the device is leaving. */
    events_emit(slot->devices->events, EVENT_CHANGED, slot->config.name, "fade_end", more);
    slot_log(slot, LOG_TOPIC_CHANGE, LOG_INFO,
             effects->fade_completed ? "the fade has reached its target" : "the fade was cut short");
}

/* It stays absent until a poll has found it powered again. */
static void show_unpowered(struct slot *slot, bool is_news)
{
    if (is_news && slot->policy.power.cuts.streak == 1)
        slot_log(
            slot, LOG_TOPIC_STATE, LOG_WARNING,
            "cut the chip's power through enable_gpio, because the bus did not confirm that it was dark");
    slot->health.reached = STATE_ABSENT;
    replace_text(&slot->health.cause,
                 "the chip is unpowered through enable_gpio, because the bus did not confirm that it was "
                 "dark; it will be powered again, with its outputs off, to see whether the bus works");
}

void show_policy(struct slot *slot, const struct effects *effects)
{
    struct status *status = &slot->status;

    if (effects->ended_fade)
        announce_fade_end(slot, effects);
    if (effects->new_reasons & REASONS_TRIPS)
        announce_darkness(slot, "trip", effects->new_reasons & REASONS_TRIPS);
    if (effects->new_reasons & REASON_TIME_UP)
        announce_darkness(slot, "off", REASON_TIME_UP);
    if (slot->policy.guard.held & REASON_UNPOWERED)
        show_unpowered(slot, effects->new_reasons & REASON_UNPOWERED);
    if (status->state != STATE_STARTING)
        status->counters.missed_polls += effects->missed_polls;
    status->saved = !slot->devices->store || store_is_working(slot->devices->store);
    show_readings(slot);
    if (!slot->policy.is_leaving)
        alarms_follow_policy(slot);
    show_state(slot);
    status_changed(status);
}

void show_stuck(struct slot *slot, bool is_stuck)
{
    struct error reason;

    slot->health.is_stuck = is_stuck;
    if (!is_stuck)
        return;
    /* It stays stalled until a poll of its own says otherwise. */
    describe_stall(slot, &reason);
    slot->health.reached = STATE_STALLED;
    replace_text(&slot->health.cause, reason.message);
}

static void count_repair(struct slot *slot)
{
    const struct job_result *result = &slot->job.result;
    const bool was_reset = result->repair == REPAIR_RESET;
    struct json_object *more = json_object_new_object();

    slot->status.counters.repairs++;
    json_object_object_add(more, "writes", slot_list_writes(slot, json_object_new_array()));
    slot_emit(slot, EVENT_REPAIRED, was_reset ? "reset" : "drift", more);
    /* A change of state has a line of its own. */
    if (slot->status.state == STATE_OK && !schedule_paces_next_repair(&slot->policy))
        slot_log(slot, LOG_TOPIC_REPAIR, LOG_WARNING, "repaired with %zu write%s: %s", result->write_count,
                 result->write_count == 1 ? "" : "s",
                 was_reset ? "the chip had been reset" : "its registers had been changed");
}

static void count(struct slot *slot)
{
    const struct job_result *result = &slot->job.result;
    const bool is_poll = result->outcome.kind == JOB_POLL;
    struct counters *counters = &slot->status.counters;
    struct health *health = &slot->health;

    counters->bus_errors += result->bus_errors;
    counters->polls += is_poll;
    counters->misreads += result->misreads;
    for (uint64_t i = 0; i < result->misreads && i < MISREADS_FOR_ALARM; i++) {
        memmove(&health->misread_us[1], &health->misread_us[0], sizeof(health->misread_us) - sizeof(int64_t));
        health->misread_us[0] = clock_now_us();
    }
    if (result->outcome.found_over_limit)
        health->polls_since_excess = EXCESS_POLLS;
    else if (is_poll && health->polls_since_excess > 0)
        health->polls_since_excess--;
    if (result->repair != REPAIR_NONE && slot->status.state != STATE_STARTING)
        count_repair(slot);
}

void show_result(struct slot *slot, const struct sample *sample)
{
    const struct job_result *result = &slot->job.result;
    const struct outcome *outcome = &result->outcome;
    const bool is_upkeep = outcome->kind == JOB_POLL || outcome->kind == JOB_SYNC;
    /* A chip that answers, but will not take a setting, is still polled. */
    const bool is_lost = result->state != STATE_OK && !(is_upkeep && outcome->unmended && outcome->is_known);
    struct health *health = &slot->health;

    count(slot);
    if ((is_upkeep && !is_lost) || outcome->tried_repair)
        health->is_unmended = outcome->unmended;
    else if (outcome->kind == JOB_CHANGE && outcome->succeeded && !slot->job.order.dry_run)
        health->is_unmended = false;
    if (outcome->tried_repair)
        replace_text(&health->repair_cause, outcome->unmended ? result->error.message : NULL);

    if (is_lost && !slot->job_is_early) {
        health->reached = result->state;
        replace_text(&health->cause, result->error.message);
    } else if (!is_lost && sample) {
        /* A first poll that had to leave the light as it found it does not count as the first try. */
        if (health->reached != STATE_STARTING || !slot->job_is_tentative)
            health->reached = STATE_OK;
        health->is_stuck = false;
        slot->status.sampled_us = clock_since_boot_us();
        for (size_t i = 0; i < slot->config.chip->reading_count; i++)
            slot->status.readings[i].value = sample->readings[i];
    }
    if (outcome->is_known)
        alarms_take_result(slot, is_lost ? NULL : sample);
}
