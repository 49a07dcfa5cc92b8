/* What the results of jobs say about a device: its state, readings, alarms and repairs. */
#include <errno.h>
#include <math.h>
#include <stdio.h>
#include <string.h>

#include "daemon/device.h"
#include "daemon/monitor/history.h"
#include "daemon/request.h"
#include "files/json.h"

enum {
    PROMPT_REPAIRS = 5, /* in a row, before the back-off starts */
    CALM_POLLS = 5,     /* without a repair, to end it */
    MIN_BACK_OFF_US = 250000,
    MAX_BACK_OFF_US = 30000000,
};

static const struct alarm_info own_alarms[OWN_ALARM_COUNT] = {
    [ALARM_WARNING] = {"temperature_warning", "The temperature has reached warn_c."},
    [ALARM_TRIP] = {"temperature_trip",
                    "The temperature reached trip_c, and the outputs are off until `on`."},
    [ALARM_SOURCE_LOST] = {"temperature_source_lost", "The temperature cannot be read."},
};

static const struct reading_info temperature = {"temperature_c", "From temperature_source.", READING_NUMBER,
                                                NULL};

static size_t temperature_index(const struct chip *chip)
{
    const int own = chip_reading(chip, temperature.name);

    return own >= 0 ? (size_t)own : chip->reading_count;
}

void health_init(struct device *device)
{
    const struct chip *chip = device->config.chip;
    struct status *status = &device->status;

    for (size_t i = 0; i <= chip->reading_count; i++)
        status->readings[i] =
            (struct reading_status){i < chip->reading_count ? &chip->readings[i] : &temperature, NAN};
    status->alarm_count = chip->alarm_count + OWN_ALARM_COUNT;
    for (size_t i = 0; i < status->alarm_count; i++)
        status->alarms[i].info =
            i < chip->alarm_count ? &chip->alarms[i] : &own_alarms[i - chip->alarm_count];
    copy_text(status->reason, sizeof(status->reason), "it has not been tried yet");
}

static bool is_reachable(const struct device *device)
{
    return device->health.reached == STATE_OK && !device->health.stuck;
}

void health_show_temperature(struct device *device)
{
    const struct device_config *config = &device->config;
    const size_t index = temperature_index(config->chip);
    const bool listed = config->chip->is_light || config->board.has_temperature;
    struct status *status = &device->status;

    status->reading_count = config->chip->reading_count + (index == config->chip->reading_count && listed);
    status->readings[index].value = is_reachable(device) ? device->heat.celsius : NAN;
    status_changed(status);
}

static void announce_alarm(struct device *device, struct alarm_status *alarm, bool active, const char *detail)
{
    const char *name = alarm->info->name;
    struct json_object *more = json_object_new_object();
    const struct log_entry entry = {
        .topic = active ? LOG_TOPIC_ALARM_RAISED : LOG_TOPIC_ALARM_CLEARED,
        .priority = !active        ? LOG_NOTICE
                    : alarm->minor ? LOG_WARNING
                                   : LOG_ERR,
        .device = &device->config,
        .alarm = name,
    };

    alarm->active = active;
    alarm->count += active;
    json_object_object_add(more, "severity", json_text(alarm->minor ? "warning" : "critical"));
    events_emit(device->daemon->events, active ? EVENT_ALARM_RAISED : EVENT_ALARM_CLEARED,
                device->config.name, name, more);
    if (active)
        log_write(entry, "alarm %s raised: %s", name, detail ? detail : alarm->info->help);
    else
        log_write(entry, "alarm %s cleared", name);
}

static void update_alarm(struct device *device, size_t index, struct alarm_sample now, const char *detail)
{
    struct alarm_status *alarm = &device->status.alarms[index];

    alarm->watched = now.watched;
    if (now.watched)
        alarm->minor = now.minor;
    if (now.watched && (now.seen || now.active) && !alarm->active)
        announce_alarm(device, alarm, true, detail);
    if (alarm->active && !(now.watched && now.active))
        announce_alarm(device, alarm, false, NULL);
    status_changed(&device->status);
}

void health_clear_alarms(struct device *device)
{
    for (size_t i = 0; i < device->status.alarm_count; i++)
        update_alarm(device, i, (struct alarm_sample){0}, NULL);
}

void health_set_alarm(struct device *device, enum own_alarm alarm, bool watched, bool active,
                      const char *detail)
{
    const struct alarm_sample now = {.watched = watched, .active = active, .minor = alarm == ALARM_WARNING};

    update_alarm(device, device->config.chip->alarm_count + alarm, now, detail);
}

bool health_alarm_is_active(const struct device *device, enum own_alarm alarm)
{
    return device->status.alarms[device->config.chip->alarm_count + alarm].active;
}

static enum device_state judge(const struct device *device, struct error *ret_reason)
{
    const struct health *health = &device->health;

    if (health->stuck) {
        error_set(ret_reason, ERROR_BUSY,
                  "a transfer on %s has blocked for over %d s: look for a chip that holds the bus, or reset "
                  "the adapter",
                  device->config.bus, STALL_US / 1000000);
        return STATE_STALLED;
    }
    if (health->reached != STATE_OK) {
        *ret_reason = health->cause;
        return health->reached;
    }
    if (wanted_is_broken(device->wanted)) {
        error_set(ret_reason, ERROR_DEVICE, "%s; mend the profile, then run `ledctl reload`%s",
                  device->wanted->broken.message,
                  health->over_limit ? " (the chip was above max_current_ma, so its outputs are off)" : "");
        return STATE_FAILED;
    }
    if (health->unmended || health->streak > PROMPT_REPAIRS) {
        error_set(
            ret_reason, ERROR_DEVICE, "%s; it is tried again at growing intervals",
            health->repair_cause.kind != ERROR_NONE
                ? health->repair_cause.message
                : "the chip keeps losing its settings: check its supply, and for another program on the bus");
        return STATE_FAILED;
    }
    ret_reason->message[0] = '\0';
    return STATE_OK;
}

void health_refresh(struct device *device)
{
    struct status *status = &device->status;
    const enum device_state before = status->state;
    struct error reason;
    const enum device_state state = judge(device, &reason);

    if (state == STATE_STARTING)
        return;
    status->state = state;
    copy_text(status->reason, sizeof(status->reason), reason.message);
    for (size_t i = 0; !is_reachable(device) && i < STATUS_MAX_READINGS; i++)
        status->readings[i].value = NAN;
    status_changed(status);
    if (state == before)
        return;

    struct json_object *more = json_object_new_object();
    if (state != STATE_OK)
        json_object_object_add(more, "reason", json_text(status->reason));
    events_emit(device->daemon->events, EVENT_STATE, device->config.name, device_state_name(state), more);
    if (state == STATE_OK)
        device_log(device, LOG_TOPIC_STATE, before == STATE_STARTING ? LOG_INFO : LOG_NOTICE, "ok");
    else
        device_log(device, LOG_TOPIC_STATE, LOG_ERR, "%s: %s", device_state_name(state), status->reason);
    daemon_announce(device->daemon);
}

void health_set_stuck(struct device *device, bool stuck)
{
    struct health *health = &device->health;

    if (stuck == health->stuck)
        return;
    health->stuck = stuck;
    if (stuck) {
        /* It stays stalled until a poll of its own says otherwise. */
        health->reached = judge(device, &health->cause);
        health_refresh(device);
        heat_take_sample(device, NULL);
    } else {
        device->poll_due = true;
    }
}

static void count_repair(struct device *device, const struct job_result *result)
{
    const bool was_reset = result->repair == REPAIR_RESET;
    struct json_object *more = json_object_new_object();

    device->status.counters.repairs++;
    json_object_object_add(more, "writes", writes_to_json(device->config.chip, result));
    events_emit(device->daemon->events, EVENT_REPAIRED, device->config.name, was_reset ? "reset" : "drift",
                more);
    /* A change of state has a line of its own. */
    if (device->status.state == STATE_OK && device->health.streak < PROMPT_REPAIRS)
        device_log(device, LOG_TOPIC_REPAIR, LOG_WARNING, "repaired with %zu write%s: %s",
                   result->write_count, result->write_count == 1 ? "" : "s",
                   was_reset ? "the chip had been reset" : "its registers had been changed");
}

static void pace_repairs(struct device *device, const struct job_result *result)
{
    struct health *health = &device->health;

    health->unmended = result->unmended;
    if (result->tried_repair) {
        health->repair_cause = result->unmended ? result->error : (struct error){0};
        health->calm_polls = 0;
        health->streak += health->streak < UINT16_MAX;
    } else if (result->sampled && !result->unmended && ++health->calm_polls >= CALM_POLLS) {
        health->streak = 0;
    }
    if (result->tried_repair && health->streak > PROMPT_REPAIRS) {
        const double period_us = fmax(device->config.poll_ms * 1000.0, MIN_BACK_OFF_US);
        const double pause_us = ldexp(period_us, (int)(health->streak - PROMPT_REPAIRS));

        health->next_repair_us = monotonic_us() + (int64_t)fmin(pause_us, MAX_BACK_OFF_US);
    } else if (health->streak == 0) {
        health->next_repair_us = 0;
    }
}

/* Nothing brings a chip with a broken profile within the limit, so it is darkened instead. */
static void check_limit(struct device *device)
{
    static const struct raw_registers no_raw;
    struct report report = {0};

    device->config.chip->check(&device->seen, &no_raw, &device->config.board, &report);
    for (size_t i = 0; i < report.count; i++)
        device->health.over_limit |= report.findings[i].kind == ERROR_LIMIT;
    report_done(&report);
    device_refresh(device);
}

static void heed_trip(struct device *device, const struct sample *sample)
{
    static const char cause[] = "the chip shut an output off on an alarm";

    if (!sample->trip || device->latch != LATCH_NONE || device->wanted->base == BASE_NONE)
        return;
    device_log(device, LOG_TOPIC_STATE, LOG_ERR, "tripped until `ledctl on`: %s", cause);
    device_trip(device, LATCH_ALARM, cause);
}

static void take_sample(struct device *device, const struct sample *sample)
{
    const struct chip *chip = device->config.chip;
    struct status *status = &device->status;

    status->sampled_us = boottime_us();
    for (size_t i = 0; i < chip->reading_count; i++)
        status->readings[i].value = sample->readings[i];
    heat_take_sample(device, sample);
    for (size_t i = 0; i < chip->alarm_count; i++) {
        struct alarm_sample alarm = sample->alarms[i];

        /* Host compensation stands in for the chip's own shutdown, and so for its flag. */
        if (device->heat.thermal.shut_down && strcmp(chip->alarms[i].name, "over_temperature") == 0)
            alarm.watched = alarm.active = true;
        update_alarm(device, i, alarm, NULL);
    }
    health_show_temperature(device);

    heed_trip(device, sample);
    if (wanted_is_broken(device->wanted) && isfinite(device->config.board.max_current_ma))
        check_limit(device);
    /* A sample from before a change or a reload says nothing about the input that is wanted now. */
    if (chip->failover && wanted_is_managed(device->wanted) && !device->sync_due && !device->health.unmended)
        requests_fail_over(device, chip->failover(&device->wanted->target.settings, sample));
}

void health_take_result(struct device *device)
{
    const struct session *session = &device->session;
    const struct job_result *result = &session->result;
    const enum job_kind kind = session->order.kind;
    const bool is_upkeep = kind == JOB_POLL || kind == JOB_SYNC;
    struct health *health = &device->health;
    /* A chip that answers, but will not take a setting, is still polled. */
    const bool lost = result->state != STATE_OK && !(is_upkeep && result->unmended && session->known);

    device->status.counters.bus_errors += result->bus_errors;
    device->status.counters.polls += kind == JOB_POLL && result->code != -ECANCELED;
    if (result->repair != REPAIR_NONE && device->status.state != STATE_STARTING)
        count_repair(device, result);
    if (is_upkeep && (!lost || result->tried_repair) &&
        (device->status.state != STATE_STARTING || result->unmended))
        pace_repairs(device, result);

    if (lost) {
        health->reached = result->state;
        health->cause = result->error;
        if (result->sampled)
            heed_trip(device, &result->sample);
        if (kind == JOB_POLL || kind == JOB_SCAN || !isnan(device->heat.celsius))
            heat_take_sample(device, NULL);
    } else if (result->sampled) {
        health->reached = STATE_OK;
        health->stuck = false;
        take_sample(device, &result->sample);
    } else if (health->reached != STATE_OK && result->code == 0) {
        device->poll_due = true;
    }
    health_refresh(device);
    if (kind == JOB_POLL)
        history_record(device->status.history, &device->status, unix_seconds());
}
