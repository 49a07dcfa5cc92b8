/* The methods that are answered from memory. */
#include <stdlib.h>

#include "daemon/methods.h"
#include "daemon/monitor/history.h"
#include "daemon/request.h"
#include "files/json.h"

enum {
    MAX_UNKNOWN_KEYS = 4 /* each costs a search for the nearest name, and any user may ask */
};

void method_status(void *context, struct call *call)
{
    const struct daemon *daemon = context;
    struct device *device;
    size_t length;

    if (!call_optional_device(daemon, call, &device))
        return;
    char *text = status_text(&daemon->overview, device ? &device->status : NULL, &length);
    call_reply_text(call, text, length);
    free(text);
}

static void reply_with(struct call *call, const char *key, struct json_object *value)
{
    struct json_object *result = json_object_new_object();

    json_object_object_add(result, key, value);
    call_reply(call, result);
}

static void answer_get(struct call *call, const struct wanted *view)
{
    const struct settings *settings = &view->target.settings;
    const struct chip *chip = settings->chip;
    struct json_object *keys = call_param(call, "keys");
    const size_t count = keys ? json_object_array_length(keys) : 0;
    struct json_object *values = count > 0 ? json_object_new_object() : settings_to_json(settings);
    struct report report = {0};

    for (size_t i = 0; i < count && report.errors < MAX_UNKNOWN_KEYS; i++) {
        const int index =
            setting_lookup(chip, json_object_get_string(json_object_array_get_idx(keys, i)), &report);

        if (index >= 0)
            json_object_object_add(values, chip->settings[index].name,
                                   setting_to_json(settings, (size_t)index));
    }
    if (report.errors > 0) {
        json_object_put(values);
        call_fail_report(call, &report);
    } else {
        reply_with(call, "settings", values);
    }
    report_done(&report);
}

static void answer_export(struct call *call, const struct wanted *view)
{
    struct profile profile;

    wanted_flatten(view, &profile);
    call_reply(call, profile_to_json(&profile));
}

struct viewer {
    void (*answer)(struct call *call, const struct wanted *view);
};

static void show(struct device *device, struct call *call, const struct viewer *viewer)
{
    struct error error;
    const struct wanted *view = device_view(device, &error);

    if (view)
        viewer->answer(call, view);
    else
        call_fail(call, error.kind, "%s", error.message);
}

static void turn_has_come(struct request *request)
{
    show(request->device, request->call, request->context);
}

/* A client sees what it has itself asked for, even if it did not wait for the answers. */
static void show_in_turn(const struct daemon *daemon, struct call *call, struct viewer *viewer)
{
    struct device *device = call_device(daemon, call);

    if (device && requests_have_client(device, call_client(call))) {
        struct request *request = request_create(device, REQUEST_TURN, "get", call, turn_has_come);

        request->context = viewer;
        request_submit(request);
    } else if (device) {
        show(device, call, viewer);
    }
}

void method_get(void *context, struct call *call)
{
    static struct viewer viewer = {answer_get};

    show_in_turn(context, call, &viewer);
}

void method_export(void *context, struct call *call)
{
    static struct viewer viewer = {answer_export};

    show_in_turn(context, call, &viewer);
}

void method_subscribe(void *context, struct call *call)
{
    const struct daemon *daemon = context;
    struct device *device;

    if (!call_optional_device(daemon, call, &device))
        return;
    struct json_object *result = json_object_new_object();
    json_object_object_add(result, "run", json_text(daemon->overview.run));
    json_object_object_add(result, "seq", json_object_new_uint64(events_last(daemon->events)));
    call_subscribe(call, TOPIC_EVENT, device ? device->config.name : NULL);
    call_reply(call, result);
}

void method_trace(void *context, struct call *call)
{
    const struct device *device = call_device(context, call);

    if (!device)
        return;
    call_subscribe(call, TOPIC_TRACE, device->config.name);
    call_reply(call, json_object_new_object());
}

void method_events(void *context, struct call *call)
{
    const struct daemon *daemon = context;

    events_answer(daemon->events, call);
}

void method_history(void *context, struct call *call)
{
    const struct device *device = call_device(context, call);

    if (device)
        call_reply(call, history_to_json(device->status.history, &device->status));
}

void method_metrics(void *context, struct call *call)
{
    const struct daemon *daemon = context;
    char *text = metrics_text(&daemon->overview);

    reply_with(call, "text", json_object_new_string(text));
    free(text);
}
