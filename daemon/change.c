/* A request that changes the wanted state. It makes a candidate, which replaces the wanted state only once
 * the chip holds it. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "daemon/request.h"
#include "files/json.h"

/* The reading of a profile. It outlives its request while the worker has it. */
struct profile_load {
    struct task task;
    struct daemon *daemon;
    struct request *request; /* NULL once it is not needed */
    int64_t since_us;
    char *folder;
    char name[NAME_SIZE];
    struct device_config config;
    struct profile profile;
    struct report report;
};

struct json_object *register_to_json(const struct chip *chip, uint8_t reg, uint8_t value)
{
    struct json_object *json = json_object_new_object();

    json_object_object_add(json, "register", json_object_new_int(reg));
    json_object_object_add(json, "value", json_object_new_int(value));
    json_object_object_add(json, "name", json_text(chip_register(chip, reg)->name));
    return json;
}

struct json_object *writes_to_json(const struct chip *chip, const struct job_result *result)
{
    struct json_object *json = json_object_new_array();

    for (size_t i = 0; i < result->write_count; i++)
        json_object_array_add(json, register_to_json(chip, result->writes[i].reg, result->writes[i].value));
    return json;
}

struct json_object *changes_to_json(const struct settings *from, const struct settings *to)
{
    struct json_object *json = json_object_new_array();

    for (size_t i = 0; i < to->chip->setting_count; i++) {
        if (settings_same(from, to, i))
            continue;
        struct json_object *change = json_object_new_object();

        json_object_object_add(change, "key", json_text(to->chip->settings[i].name));
        json_object_object_add(change, "from", setting_to_json(from, i));
        json_object_object_add(change, "to", setting_to_json(to, i));
        json_object_array_add(json, change);
    }
    return json;
}

static void read_profile(struct task *task)
{
    struct profile_load *load = CONTAINER_OF(task, struct profile_load, task);

    (void)config_load_profile(load->folder, &load->config, load->name, &load->profile, &load->report);
}

static void profile_was_read(struct task *task)
{
    struct profile_load *load = CONTAINER_OF(task, struct profile_load, task);
    struct request *request = load->request;
    struct daemon *daemon = load->daemon;

    daemon->errands--;
    if (request) {
        request->device->loading = NULL;
        request->loaded = true;
        request->profile = load->profile;
        /* Its warnings come again when the candidate is compiled. */
        if (load->report.errors > 0) {
            report_done(&request->report);
            request->report = load->report;
            load->report = (struct report){0};
        }
        device_advance(request->device);
    }
    report_done(&load->report);
    free(load->folder);
    free(load);
    daemon_check_stopped(daemon);
}

static void start_load(struct request *request)
{
    struct device *device = request->device;
    struct profile_load *load = xcalloc(1, sizeof(*load));

    load->task = (struct task){.run = read_profile, .done = profile_was_read};
    load->daemon = device->daemon;
    load->request = request;
    load->since_us = monotonic_us();
    load->folder = xstrdup(device->daemon->profile_dir);
    load->config = device->config;
    copy_text(load->name, sizeof(load->name), request->profile_name);
    device->loading = load;
    device->daemon->errands++;
    worker_submit(device->daemon->reader, &load->task);
}

void change_forget_load(struct device *device, const struct request *request)
{
    if (device->loading && device->loading->request == request) {
        device->loading->request = NULL;
        device->loading = NULL;
    }
}

int64_t change_load_age_us(const struct device *device, const struct request *request, int64_t now_us)
{
    return device->loading && device->loading->request == request ? now_us - device->loading->since_us : 0;
}

/* Whether the request has the profile that it needs. Otherwise that is being read. */
static bool has_profile(struct request *request)
{
    struct device *device = request->device;

    if (request->kind == REQUEST_REVERT && strcmp(request->profile_name, device->config.profile) != 0) {
        copy_text(request->profile_name, sizeof(request->profile_name), device->config.profile);
        change_forget_load(device, request);
        report_done(&request->report);
        request->loaded = false;
    }
    if (!request->profile_name[0] || request->loaded)
        return true;
    if (!device->loading)
        start_load(request);
    return false;
}

static void lay_overrides(struct request *request, struct wanted *candidate)
{
    const struct profile *delta = &request->profile;

    settings_overlay(&candidate->overrides, &delta->settings);
    for (size_t i = 0; i < delta->settings.chip->setting_count; i++)
        if (request->removed[i])
            settings_remove(&candidate->overrides, i);
    if (request->kind == REQUEST_RAW) {
        candidate->raw_overrides.present[request->reg] = delta->raw.present[request->reg];
        candidate->raw_overrides.value[request->reg] = delta->raw.value[request->reg];
    }
}

/* With no profile to go back to, the chip is left as it is. While it is dark, `on` still needs to know how.
 */
static void let_go(const struct device *device, struct wanted *candidate)
{
    struct regs lit;
    struct image goal;

    device_goal(device, device->wanted, &goal);
    image_merge(&goal, &device->seen, &lit);
    wanted_take_found(candidate, &lit);
    if (!device->dark)
        candidate->base = BASE_NONE;
}

static void warn_of_raw(struct request *request, const struct wanted *candidate)
{
    const struct settings *given = &request->profile.settings;

    for (size_t i = 0; request->kind == REQUEST_SET && i < given->chip->setting_count; i++) {
        const struct setting *setting = &given->chip->settings[i];
        const uint8_t reg = setting->field.low.reg;

        if (given->present[i] && setting->field.low.width > 0 &&
            (candidate->raw_overrides.present[reg] || candidate->profile.raw.present[reg]))
            report_warning(&request->report, setting->name, "a raw value of register 0x%02x lies over it",
                           reg);
    }
}

static int make_candidate(struct request *request, const struct wanted *base)
{
    const struct device *device = request->device;
    struct report *report = &request->report;
    const bool replaces_base = request->kind == REQUEST_APPLY || request->kind == REQUEST_REVERT;

    if (wanted_is_broken(base) && !replaces_base)
        return report_error(report, ERROR_DEVICE, NULL,
                            "%s has a broken profile (%s): mend it and reload, or apply another",
                            device->config.name, base->broken.message);
    free(request->candidate);
    struct wanted *candidate = request->candidate = wanted_copy(base);
    if (request->kind == REQUEST_ON)
        return heat_check_on(device, report);

    if (request->kind == REQUEST_REVERT && !request->profile_name[0])
        let_go(device, candidate);
    else if (replaces_base)
        wanted_take_profile(candidate, request->profile_name[0] ? request->profile_name : NULL,
                            &request->profile);
    else
        lay_overrides(request, candidate);
    warn_of_raw(request, candidate);
    return wanted_compile(candidate, &device->config.board, report);
}

/* The wanted state that the request starts from, or NULL if the chip must be read first. */
static const struct wanted *find_base(struct request *request)
{
    struct device *device = request->device;

    if (device->wanted->base != BASE_NONE || request->kind == REQUEST_REVERT || request->kind == REQUEST_ON)
        return device->wanted;
    if (!request->scanned || !device->has_seen)
        return NULL;
    free(request->found);
    request->found = wanted_copy(device_view(device, NULL));
    return request->found;
}

enum progress change_start(struct request *request)
{
    struct device *device = request->device;

    if (!has_profile(request))
        return PROGRESS_WAITING;
    if (request->report.errors > 0)
        return PROGRESS_OVER;

    const struct wanted *base = find_base(request);
    if (!base) {
        device_order(device, JOB_SCAN);
        device_submit(device, false);
        return PROGRESS_SENT;
    }
    report_done(&request->report);
    if (make_candidate(request, base) < 0)
        return PROGRESS_OVER;
    json_object_put(request->changes);
    request->changes = request->candidate->base == BASE_NONE
                           ? NULL
                           : changes_to_json(&base->target.settings, &request->candidate->target.settings);
    if (device->dark && (request->kind != REQUEST_ON || device->heat.held) &&
        request->kind != REQUEST_FAILOVER)
        report_warning(&request->report, NULL, "the outputs stay off until %s",
                       device->latch != LATCH_NONE && request->kind != REQUEST_ON ? "`on`"
                       : device->heat.held                                        ? "a cool reading is back"
                                           : "the chip has these settings");

    struct job_order *order = device_order(device, JOB_CHANGE);
    device_goal(device, base, &order->fallback);
    device_goal(device, request->candidate, &order->goal);
    order->dry_run = request->dry_run;
    order->lighting = request->kind == REQUEST_ON && !device->heat.held;
    device_submit(device, false);
    return PROGRESS_SENT;
}

static void describe_changes(struct json_object *changes, char *text, size_t size)
{
    size_t used = 0;

    text[0] = '\0';
    for (size_t i = 0; changes && i < json_object_array_length(changes) && used < size; i++) {
        struct json_object *change = json_object_array_get_idx(changes, i);

        used += (size_t)snprintf(text + used, size - used, " %s=%s",
                                 json_object_get_string(json_object_object_get(change, "key")),
                                 json_line(json_object_object_get(change, "to")));
    }
}

void change_announce(const struct request *request)
{
    const struct device *device = request->device;
    const uid_t uid = request->call ? call_uid(request->call) : 0;
    struct json_object *more = json_object_new_object();
    char text[ERROR_MESSAGE_SIZE];

    json_object_object_add(more, "output", json_text(output_name(device->status.output)));
    if (request->changes)
        json_object_object_add(more, "changes", json_object_get(request->changes));
    if (request->profile_name[0])
        json_object_object_add(more, "profile", json_text(request->profile_name));
    if (request->call)
        json_object_object_add(more, "uid", json_object_new_int64(uid));
    events_emit(device->daemon->events, EVENT_CHANGED, device->config.name, request->verb, more);

    if (request->kind == REQUEST_APPLY || request->kind == REQUEST_REVERT)
        snprintf(text, sizeof(text), "%s%s", request->profile_name[0] ? " " : "", request->profile_name);
    else if (request->kind == REQUEST_RAW)
        snprintf(text, sizeof(text),
                 request->profile.raw.present[request->reg] ? " 0x%02x=0x%02x" : " 0x%02x=null",
                 (unsigned)request->reg, request->profile.raw.value[request->reg]);
    else
        describe_changes(request->changes, text, sizeof(text));
    log_write((struct log_entry){.topic = LOG_TOPIC_CHANGE,
                                 .priority = request->call ? LOG_INFO : LOG_WARNING,
                                 .device = &device->config,
                                 .uid = request->call ? &uid : NULL},
              "%s%s", request->verb, text);
}

void change_commit(struct request *request)
{
    struct device *device = request->device;
    const struct job_order *order = &device->session.order;
    const bool lifts = request->kind == REQUEST_ON && device->latch != LATCH_NONE;
    const bool differs = lifts || !wanted_same(device->wanted, request->candidate);

    if (lifts)
        device->latch = LATCH_NONE;
    if (order->lighting)
        device->dark = false;
    device->sent_goal = order->goal;
    device->health.unmended = false;
    device->status.counters.failovers += request->kind == REQUEST_FAILOVER;
    device_set_wanted(device, request->candidate);
    request->candidate = NULL;
    heat_refresh_alarms(device);
    if (differs)
        change_announce(request);
    device_save(device, false);
    request->saves = true;
}
