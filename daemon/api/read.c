/* The methods that are answered from memory. */
#include <stdlib.h>

#include "daemon/api/methods.h"
#include "daemon/monitor/history.h"
#include "daemon/monitor/metrics.h"
#include "files/json.h"

enum {
    MAX_UNKNOWN_KEYS = 4 /* each costs a search for the nearest name, and any user may ask */
};

void method_status(void *context, struct call *call)
{
    const struct api *api = context;
    struct slot *slot;
    size_t length;

    if (!call_optional_slot(api, call, &slot))
        return;
    char *text = status_text(&api->devices->overview, slot ? &slot->status : NULL, &length);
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
    struct intent intent;
    struct profile profile;

    wanted_intent(view, &intent);
    intent_flatten(&intent, &profile);
    call_reply(call, profile_to_json(&profile));
}

static void show(const struct slot *slot, struct call *call,
                 void (*answer)(struct call *, const struct wanted *))
{
    struct error error;
    struct wanted *view = slot_view(slot, &error);

    if (view)
        answer(call, view);
    else
        call_fail(call, error.kind, "%s", error.message);
    wanted_unref(view);
}

static void get_now(struct request *request)
{
    show(request->slot, request->context, answer_get);
}

static void export_now(struct request *request)
{
    show(request->slot, request->context, answer_export);
}

/* A client sees what it has itself asked for, even if it did not wait for the answers. Returns the slot if
 * there is nothing to wait for. */
static const struct slot *await_turn(const struct api *api, struct call *call, void (*then)(struct request *))
{
    struct slot *slot = call_slot(api, call);

    if (!slot || !queue_has_client(slot, call_client(call)))
        return slot;
    request_submit(call_request(call, slot, REQUEST_TURN, "get", then));
    return NULL;
}

void method_get(void *context, struct call *call)
{
    const struct slot *slot = await_turn(context, call, get_now);

    if (slot)
        show(slot, call, answer_get);
}

void method_export(void *context, struct call *call)
{
    const struct slot *slot = await_turn(context, call, export_now);

    if (slot)
        show(slot, call, answer_export);
}

void method_subscribe(void *context, struct call *call)
{
    const struct api *api = context;
    struct slot *slot;

    if (!call_optional_slot(api, call, &slot))
        return;
    struct json_object *result = json_object_new_object();
    json_object_object_add(result, "run", json_text(api->devices->overview.run));
    json_object_object_add(result, "seq", json_object_new_uint64(events_last(api->devices->events)));
    call_subscribe(call, TOPIC_EVENT, slot ? slot->config.name : NULL);
    call_reply(call, result);
}

void method_trace(void *context, struct call *call)
{
    struct slot *slot = call_slot(context, call);

    if (!slot)
        return;
    call_subscribe(call, TOPIC_TRACE, slot->config.name);
    wakeup_soon(&slot->turn); /* A job that follows a fade is not traced, so it has to come back. */
    call_reply(call, json_object_new_object());
}

void method_events(void *context, struct call *call)
{
    const struct api *api = context;

    events_answer(api->devices->events, call);
}

void method_history(void *context, struct call *call)
{
    const struct slot *slot = call_slot(context, call);

    if (slot)
        call_reply(call, history_to_json(slot->status.history, &slot->status));
}

void method_metrics(void *context, struct call *call)
{
    const struct api *api = context;
    char *text = metrics_text(&api->devices->overview);

    reply_with(call, "text", json_object_new_string(text));
    free(text);
}
