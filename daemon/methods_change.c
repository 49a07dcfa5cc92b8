/* The methods that become a request in a device's queue. */
#include <stdlib.h>
#include <string.h>

#include "daemon/methods.h"
#include "daemon/reload.h"
#include "daemon/request.h"
#include "files/json.h"

static struct json_object *list_or_empty(struct json_object *list)
{
    return list ? json_object_get(list) : json_object_new_array();
}

static struct json_object *change_result(struct json_object *changes, struct json_object *writes,
                                         const struct report *report, bool saved)
{
    struct json_object *result = json_object_new_object();

    json_object_object_add(result, "changes", list_or_empty(changes));
    json_object_object_add(result, "writes", list_or_empty(writes));
    json_object_object_add(result, "warnings", warnings_to_json(report));
    json_object_object_add(result, "saved", json_object_new_boolean(saved));
    return result;
}

static bool answer_failure(const struct request *request)
{
    if (request->report.errors > 0)
        call_fail_report(request->call, &request->report);
    return request->report.errors > 0;
}

static void answer_change(struct request *request)
{
    if (!answer_failure(request))
        call_reply(request->call,
                   change_result(request->changes, request->writes, &request->report, request->saved));
}

/* NULL if the call names no device, and has been answered. */
static struct request *begin(const struct daemon *daemon, struct call *call, enum request_kind kind,
                             const char *verb, void (*finish)(struct request *request))
{
    struct device *device = call_device(daemon, call);
    struct request *request = device ? request_create(device, kind, verb, call, finish) : NULL;

    if (request)
        request->dry_run = call_flag(call, "dry_run");
    return request;
}

/* Queues a request (or NULL), unless its parameters were bad. */
static void submit(struct request *request)
{
    if (request && answer_failure(request))
        request_free(request);
    else if (request)
        request_submit(request);
}

void method_set(void *context, struct call *call)
{
    struct request *request = begin(context, call, REQUEST_SET, "set", answer_change);

    if (request)
        (void)settings_from_json(call_param(call, "settings"), &request->profile.settings, request->removed,
                                 &request->report);
    submit(request);
}

static void name_profile(struct request *request, const char *name)
{
    if (profile_name_is_valid(name) && strlen(name) < sizeof(request->profile_name))
        copy_text(request->profile_name, sizeof(request->profile_name), name);
    else
        report_error(&request->report, ERROR_UNKNOWN_PROFILE, NULL,
                     "\"%.127s\" is no profile's name, and the daemon opens no path: send the profile itself",
                     name);
}

void method_apply(void *context, struct call *call)
{
    struct request *request = begin(context, call, REQUEST_APPLY, "apply", answer_change);
    if (!request)
        return;

    struct json_object *profile = call_param(call, "profile");
    if (json_object_is_type(profile, json_type_string))
        name_profile(request, json_object_get_string(profile));
    else
        (void)profile_from_json(profile, request->device->config.chip, &request->profile, &request->report);
    submit(request);
}

void method_revert(void *context, struct call *call)
{
    submit(begin(context, call, REQUEST_REVERT, "revert", answer_change));
}

void method_on(void *context, struct call *call)
{
    submit(begin(context, call, REQUEST_ON, "on", answer_change));
}

/* One `off`, for any number of devices. */
struct blackout {
    struct call *call;
    size_t waits;
    struct report report;
    struct json_object *writes, *devices;
    bool saved;
};

static void release_blackout(struct blackout *blackout)
{
    if (--blackout->waits > 0)
        return;
    if (blackout->report.errors > 0) {
        call_fail_report(blackout->call, &blackout->report);
    } else {
        struct json_object *result =
            change_result(NULL, blackout->writes, &blackout->report, blackout->saved);

        json_object_object_add(result, "devices", json_object_get(blackout->devices));
        call_reply(blackout->call, result);
    }
    json_object_put(blackout->writes);
    json_object_put(blackout->devices);
    report_done(&blackout->report);
    free(blackout);
}

static void device_is_off(struct request *request)
{
    struct blackout *blackout = request->context;

    report_merge(&blackout->report, &request->report, true);
    blackout->saved &= request->saved;
    for (size_t i = 0; request->writes && i < json_object_array_length(request->writes); i++) {
        struct json_object *write = json_object_get(json_object_array_get_idx(request->writes, i));

        json_object_object_add(write, "device", json_text(request->device_name));
        json_object_array_add(blackout->writes, write);
    }
    release_blackout(blackout);
}

void method_off(void *context, struct call *call)
{
    const struct daemon *daemon = context;
    struct device *only;

    if (!call_optional_device(daemon, call, &only))
        return;
    struct blackout *blackout = xcalloc(1, sizeof(*blackout));
    *blackout = (struct blackout){call, 1, {0}, json_object_new_array(), json_object_new_array(), true};
    for (size_t i = 0; i < daemon->overview.device_count; i++) {
        struct device *device = daemon->by_name[i];

        if (only ? device != only : !device->config.chip->is_light)
            continue;
        struct request *request = request_create(device, REQUEST_OFF, "off", call, device_is_off);

        request->context = blackout;
        blackout->waits++;
        json_object_array_add(blackout->devices, json_text(device->config.name));
        request_submit(request);
    }
    release_blackout(blackout);
}

static void run_command(const struct daemon *daemon, struct call *call, enum command command,
                        const char *verb, void (*finish)(struct request *request))
{
    struct request *request = begin(daemon, call, REQUEST_COMMAND, verb, finish);

    if (request)
        request->command = command;
    submit(request);
}

void method_reset(void *context, struct call *call)
{
    run_command(context, call, call_flag(call, "soft") ? COMMAND_SOFT_RESET : COMMAND_RESET, "reset",
                answer_change);
}

void method_calibrate(void *context, struct call *call)
{
    run_command(context, call, COMMAND_CALIBRATE, "calibrate", answer_change);
}

static void answer_diagnosis(struct request *request)
{
    size_t length;

    if (answer_failure(request))
        return;
    char *text = status_diagnosis_text(&request->device->status, &length);
    call_reply_text(request->call, text, length);
    free(text);
}

void method_diagnose(void *context, struct call *call)
{
    run_command(context, call, COMMAND_DIAGNOSE, "diagnose", answer_diagnosis);
}

static void take_register(struct request *request)
{
    const struct chip *chip = request->device->config.chip;
    uint8_t reg = 0;

    if (byte_from_json(call_param(request->call, "register"), "register", &reg, &request->report) == 0 &&
        !chip_register(chip, reg))
        report_error(&request->report, ERROR_INVALID, "register",
                     "the %s's datasheet lists no register 0x%02x", chip->name, reg);
    request->reg = reg;
}

static void answer_registers(struct request *request)
{
    if (answer_failure(request))
        return;
    const struct chip *chip = request->device->config.chip;
    const uint8_t *values = request->device->session.result.regs.value;

    if (request->reg != JOB_ALL_REGISTERS) {
        call_reply(request->call, register_to_json(chip, (uint8_t)request->reg, values[request->reg]));
        return;
    }
    struct json_object *result = json_object_new_object();
    struct json_object *list = json_object_new_array();
    for (size_t i = 0; i < chip->register_count; i++)
        json_object_array_add(
            list, register_to_json(chip, chip->registers[i].address, values[chip->registers[i].address]));
    json_object_object_add(result, "registers", list);
    call_reply(request->call, result);
}

void method_reg_read(void *context, struct call *call)
{
    struct request *request = begin(context, call, REQUEST_READ, "reg.read", answer_registers);

    if (request)
        take_register(request);
    submit(request);
}

void method_reg_dump(void *context, struct call *call)
{
    submit(begin(context, call, REQUEST_READ, "reg.dump", answer_registers));
}

void method_reg_write(void *context, struct call *call)
{
    struct request *request = begin(context, call, REQUEST_RAW, "reg.write", answer_change);
    if (!request)
        return;

    struct json_object *value = call_param(call, "value");
    struct raw_registers *raw = &request->profile.raw;
    take_register(request);
    raw->present[request->reg] = value != NULL;
    if (value)
        (void)byte_from_json(value, "value", &raw->value[request->reg], &request->report);
    submit(request);
}

void method_reload(void *context, struct call *call)
{
    reload_request(context, call);
}
