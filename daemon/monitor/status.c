/* The text is written by hand: building a tree for it would cost several times the round trip. */
#include "daemon/monitor/status.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/buffer.h"
#include "build_config.h"
#include "daemon/os/clock.h"
#include "files/json.h"

const char *device_state_name(enum device_state state)
{
    static const char *const names[STATE_COUNT] = {
        [STATE_STARTING] = "starting",     [STATE_OK] = "ok",
        [STATE_ABSENT] = "absent",         [STATE_STALLED] = "stalled",
        [STATE_WRONG_CHIP] = "wrong_chip", [STATE_FAILED] = "failed",
    };

    return names[state];
}

const char *output_name(enum output output)
{
    static const char *const names[OUTPUT_COUNT] = {
        [OUTPUT_ON] = "on",
        [OUTPUT_OFF] = "off",
        [OUTPUT_TRIPPED] = "tripped",
    };

    return names[output];
}

const char *reading_word(const struct reading_info *info, double value)
{
    for (size_t i = 0; info->words && info->words[i]; i++)
        if (value == (double)i)
            return info->words[i];
    return NULL;
}

void status_changed(struct status *status)
{
    free(status->cached_text);
    status->cached_text = NULL;
    status->cached_length = 0;
}

/* A chip that has not been seen lit stays dark while a first reading is pending. */
static bool awaits_first_reading(const struct policy *policy)
{
    return policy->goal.rule == RULE_AS_FOUND && policy->light != LIGHT_LIT &&
           wanted_is_managed(policy->wanted);
}

enum output status_output(const struct status *status)
{
    return awaits_first_reading(status->policy) ? OUTPUT_OFF : guard_output(&status->policy->guard);
}

const char *status_profile(const struct status *status)
{
    return status->policy->wanted->base == BASE_NAMED ? status->policy->wanted->name : NULL;
}

const char *status_dark_by(const struct status *status)
{
    const struct policy *policy = status->policy;
    const struct chip *chip = status->config->chip;
    struct settings settings;

    if (status_output(status) != OUTPUT_ON || !chip->dark_by || policy->fade.id)
        return NULL;
    if (wanted_is_managed(policy->wanted)) {
        const char *name = chip->dark_by(&policy->wanted->target.settings);

        return !name && policy->heat.derating.share == 0 ? "derate.to_percent" : name;
    }
    if (!policy->has_seen)
        return NULL;
    chip_decompile(chip, &policy->seen, &settings);
    for (size_t i = 0; i < chip->setting_count; i++)
        if (!chip->settings[i].derived)
            settings_put_default(&settings, i, chip->settings[i].fallback);
    return chip->dark_by(&settings);
}

static double ms_until(int64_t time_us)
{
    return fmax(0, ceil((double)(time_us - clock_now_us()) / 1000));
}

double status_fade_ms(const struct status *status)
{
    return status->policy->fade.id ? ms_until(status->policy->fade.ends_us) : NAN;
}

double status_off_in_ms(const struct status *status)
{
    return status->policy->off_at_us != NEVER_US ? ms_until(status->policy->off_at_us) : NAN;
}

static void add_key(struct buffer *out, const char *key)
{
    if (out->length > 0 && out->data[out->length - 1] != '{')
        buffer_add_text(out, ",");
    buffer_add_json_string(out, key);
    buffer_add_text(out, ":");
}

static void add_raw(struct buffer *out, const char *key, const char *json)
{
    add_key(out, key);
    buffer_add_text(out, json);
}

static void add_string(struct buffer *out, const char *key, const char *text)
{
    add_key(out, key);
    buffer_add_json_string(out, text);
}

static void add_flag(struct buffer *out, const char *key, bool flag)
{
    add_raw(out, key, flag ? "true" : "false");
}

static void add_count(struct buffer *out, const char *key, uint64_t count)
{
    add_key(out, key);
    buffer_add_count(out, count);
}

static void add_number_if_finite(struct buffer *out, const char *key, double number)
{
    if (!isfinite(number))
        return;
    add_key(out, key);
    buffer_add_number(out, number);
}

static void add_tree(struct buffer *out, const char *key, struct json_object *tree)
{
    add_raw(out, key, json_line(tree));
    json_object_put(tree);
}

static void append(char *text, size_t size, const char *clause)
{
    snprintf(text + strlen(text), size - strlen(text), "; %s", clause);
}

static void add_output(struct buffer *out, const struct status *status)
{
    const struct guard *guard = &status->policy->guard;
    char reason[2 * ERROR_MESSAGE_SIZE];

    if (awaits_first_reading(status->policy))
        snprintf(reason, sizeof(reason), "it waits for the first reading of its %s",
                 status->policy->inhibit == INHIBIT_UNREAD ? "inhibit_gpio" : "temperature");
    else
        reasons_describe(guard->latched | guard->held, reason, sizeof(reason));
    if (status->line_faults[LINE_INHIBIT] && (guard->latched & REASON_INHIBIT_UNREAD))
        append(reason, sizeof(reason), status->line_faults[LINE_INHIBIT]);
    for (size_t i = 0; (guard->latched & REASON_ALARM) && i < status->alarm_count; i++)
        if (status->alarms[i].came_with_trip)
            snprintf(reason + strlen(reason), sizeof(reason) - strlen(reason), "; %s was raised",
                     status->alarms[i].info->name);
    if (guard->latched)
        append(reason, sizeof(reason), "it stays dark until `ledctl on`");
    add_string(out, "output", output_name(status_output(status)));
    add_string(out, "output_reason", reason[0] ? reason : NULL);
    add_string(out, "dark_by", status_dark_by(status));
}

static void add_overrides(struct buffer *out, const struct wanted *wanted)
{
    struct intent intent;

    wanted_intent(wanted, &intent);
    add_tree(out, "overrides", settings_to_json(&intent.overrides));
    if (raw_registers_any(&intent.raw_overrides))
        add_tree(out, "register_overrides", raw_registers_to_json(&intent.raw_overrides));
}

static void add_setup(struct buffer *out, const struct status *status)
{
    const struct device_config *config = status->config;
    const struct wanted *wanted = status->policy->wanted;

    add_flag(out, "managed", wanted->base != BASE_NONE);
    add_flag(out, "saved", status->saved);
    add_string(out, "profile", status_profile(status));
    if (wanted->has_overrides)
        add_overrides(out, wanted);
    else
        add_raw(out, "overrides", "{}");

    add_raw(out, "limits", "{");
    add_number_if_finite(out, "max_current_ma", config->board.max_current_ma);
    add_number_if_finite(out, "warn_c", config->warn_c);
    add_number_if_finite(out, "trip_c", config->trip_c);
    buffer_add_text(out, "}");
}

static void add_readings(struct buffer *out, const struct status *status)
{
    add_raw(out, "readings", "{");
    for (size_t i = 0; i < status->reading_count; i++) {
        const struct reading_info *info = status->readings[i].info;
        const double value = status->readings[i].value;

        if (!isfinite(value))
            add_raw(out, info->name, "null");
        else if (info->kind == READING_WORD)
            add_string(out, info->name, reading_word(info, value));
        else if (info->kind == READING_FLAG)
            add_flag(out, info->name, value != 0);
        else
            add_number_if_finite(out, info->name, value);
    }
    buffer_add_text(out, "}");
}

static void add_alarms(struct buffer *out, const struct status *status)
{
    add_raw(out, "alarms", "{");
    for (size_t i = 0; i < status->alarm_count; i++) {
        const struct alarm_status *alarm = &status->alarms[i];

        if (!alarm->watched)
            continue;
        add_raw(out, alarm->info->name, "{");
        add_flag(out, "active", alarm->active);
        add_count(out, "count", alarm->count);
        add_string(out, "severity", alarm->minor ? "warning" : "critical");
        buffer_add_text(out, "}");
    }
    buffer_add_text(out, "}");
}

static void add_counters(struct buffer *out, const struct counters *counters)
{
    add_raw(out, "counters", "{");
    add_count(out, "polls", counters->polls);
    add_count(out, "bus_errors", counters->bus_errors);
    add_count(out, "repairs", counters->repairs);
    add_count(out, "missed_polls", counters->missed_polls);
    add_count(out, "failovers", counters->failovers);
    add_count(out, "misreads", counters->misreads);
    buffer_add_text(out, "}");
}

static void add_place(struct buffer *out, const struct device_config *config)
{
    char address[8];

    snprintf(address, sizeof(address), "0x%02x", config->address);
    add_string(out, "chip", config->chip->name);
    add_string(out, "bus", config->bus);
    add_string(out, "address", config->bus_kind == BUS_I2C ? address : NULL);
}

/* All but the times, which change by themselves. */
static void fill_cache(struct status *status)
{
    const struct device_config *config = status->config;
    struct buffer out = {0};

    add_raw(&out, config->name, "{");
    add_place(&out, config);
    add_string(&out, "state", device_state_name(status->state));
    if (status->state != STATE_OK)
        add_string(&out, "reason", status->reason[0] ? status->reason : "the chip has not been polled yet");
    add_output(&out, status);
    add_setup(&out, status);
    add_readings(&out, status);
    add_alarms(&out, status);
    add_counters(&out, &status->counters);
    status->cached_text = buffer_take(&out, &status->cached_length);
}

static void add_ms(struct buffer *out, const char *before, double ms, const char *after)
{
    buffer_add_text(out, isnan(ms) ? "null" : before);
    if (isnan(ms))
        return;
    buffer_add_count(out, (uint64_t)ms);
    buffer_add_text(out, after);
}

static void add_times(struct buffer *out, const struct status *status)
{
    buffer_add_text(out, ",\"fade\":");
    add_ms(out, "{\"remaining_ms\":", status_fade_ms(status), "}");
    buffer_add_text(out, ",\"off_in_ms\":");
    add_ms(out, "", status_off_in_ms(status), "");
    buffer_add_text(out, ",\"age_ms\":");
    add_ms(out, "", status->sampled_us ? (double)(clock_since_boot_us() - status->sampled_us) / 1000 : NAN,
           "");
}

static void add_still_lit(struct buffer *out, const struct overview *overview)
{
    const struct status *status;
    bool is_first = true;

    LIST_FOREACH(status, &overview->leaving, leaving_link) {
        if (!policy_owes_darkness(status->policy))
            continue;
        buffer_add_text(out, is_first ? ",\"still_lit\":[{" : ",{");
        add_string(out, "device", status->config->name);
        add_place(out, status->config);
        add_string(out, "reason", status->state > STATE_OK ? status->reason : "it is being switched off");
        buffer_add_text(out, "}");
        is_first = false;
    }
    buffer_add_text(out, is_first ? "" : "]");
}

char *status_text(const struct overview *overview, struct status *only, size_t *ret_length)
{
    struct buffer out = {0};

    buffer_add_text(&out, "{\"version\":\"" LEDCTL_VERSION "\"");
    add_string(&out, "run", overview->run);
    add_flag(&out, "simulated", overview->simulated);
    add_raw(&out, "devices", "{");
    for (size_t i = 0; i < (only ? 1 : overview->device_count); i++) {
        struct status *status = only ? only : overview->devices[i];

        if (!status->cached_text)
            fill_cache(status);
        buffer_add_text(&out, i > 0 ? "," : "");
        buffer_add(&out, status->cached_text, status->cached_length);
        add_times(&out, status);
        buffer_add_text(&out, "}");
    }
    buffer_add_text(&out, "}");
    if (!only)
        add_still_lit(&out, overview);
    buffer_add_text(&out, "}");
    return buffer_take(&out, ret_length);
}

char *status_diagnosis_text(const struct status *status, size_t *ret_length)
{
    struct json_object *faults = json_object_new_array();
    struct buffer out = {0};

    for (size_t i = 0; i < status->alarm_count; i++)
        if (status->alarms[i].active)
            json_object_array_add(faults, json_text(status->alarms[i].info->name));
    buffer_add_text(&out, "{");
    add_alarms(&out, status);
    add_tree(&out, "faults", faults);
    buffer_add_text(&out, "}");
    return buffer_take(&out, ret_length);
}
