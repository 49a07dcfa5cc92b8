/* What the handlers share: finding a call's device, making its request, and answering it. */
#include "daemon/api/methods.h"
#include "daemon/board/devices.h"
#include "files/json.h"

enum {
    LONGEST_FADE_MS = 3600000,
    LONGEST_ON_MS = 24 * 3600000,
};

struct slot *call_slot(const struct api *api, struct call *call)
{
    const struct devices *devices = api->devices;
    const char *name = call_string(call, "device");
    struct slot *slot = devices_find(devices, name);
    struct nearest nearest = {.word = name};

    if (slot)
        return slot;
    for (size_t i = 0; i < devices->overview.device_count; i++)
        nearest_offer(&nearest, devices->by_name[i]->config.name);
    if (devices->is_stopping)
        call_fail(call, ERROR_BUSY, "the daemon is stopping");
    else if (nearest.close)
        call_fail(call, ERROR_UNKNOWN_DEVICE, "there is no device \"%.127s\"; did you mean \"%s\"?", name,
                  nearest.close);
    else if (nearest.best)
        call_fail(call, ERROR_UNKNOWN_DEVICE, "there is no device \"%.127s\": `ledctl status` lists them",
                  name);
    else
        call_fail(call, ERROR_UNKNOWN_DEVICE, "there is no device \"%.127s\": %s lists none", name,
                  api->reloads->path);
    return NULL;
}

bool call_optional_slot(const struct api *api, struct call *call, struct slot **ret_slot)
{
    *ret_slot = NULL;
    if (call_string(call, "device")) {
        *ret_slot = call_slot(api, call);
        return *ret_slot != NULL;
    }
    if (api->devices->is_stopping)
        call_fail(call, ERROR_BUSY, "the daemon is stopping");
    return !api->devices->is_stopping;
}

struct caller call_caller(const struct call *call)
{
    return (struct caller){true, call_uid(call), call_client(call)};
}

static uint32_t take_ms(struct call *call, const char *name, uint32_t least, uint32_t most,
                        const char *in_words, struct report *report)
{
    struct json_object *json = call_param(call, name);
    const uint64_t ms = json_object_get_uint64(json);

    if (!json || (ms >= least && ms <= most))
        return (uint32_t)ms;
    report_error(report, ERROR_INVALID, name, "it must be from %u to %u, which is %s", least, most, in_words);
    return 0;
}

struct request *call_request(struct call *call, struct slot *slot, enum request_kind kind, const char *verb,
                             void (*finish)(struct request *request))
{
    struct request *request = request_create(slot, kind, verb, finish, call);

    request->caller = call_caller(call);
    request->dry_run = call_flag(call, "dry_run");
    request->fade_ms = take_ms(call, "fade_ms", 0, LONGEST_FADE_MS, "an hour", &request->report);
    request->for_ms = take_ms(call, "for_ms", 1, LONGEST_ON_MS, "a day", &request->report);
    return request;
}

struct request *call_begin(const struct api *api, struct call *call, enum request_kind kind, const char *verb,
                           void (*finish)(struct request *request))
{
    struct slot *slot = call_slot(api, call);

    return slot ? call_request(call, slot, kind, verb, finish) : NULL;
}

bool answer_failure(const struct request *request)
{
    if (request->report.errors > 0)
        call_fail_report(request->context, &request->report);
    return request->report.errors > 0;
}

void call_submit(struct request *request)
{
    if (request && answer_failure(request))
        request_free(request);
    else if (request)
        request_submit(request);
}

struct json_object *warnings_to_json(const struct report *report)
{
    struct json_object *json = json_object_new_array();

    for (size_t i = 0; i < report->count; i++)
        if (report->findings[i].kind == ERROR_NONE)
            json_object_array_add(json, json_text(report->findings[i].text));
    return json;
}

static struct json_object *list_or_empty(struct json_object *list)
{
    return list ? json_object_get(list) : json_object_new_array();
}

struct json_object *change_result(struct json_object *changes, struct json_object *writes,
                                  const struct report *report, bool saved)
{
    struct json_object *result = json_object_new_object();

    json_object_object_add(result, "changes", list_or_empty(changes));
    json_object_object_add(result, "writes", list_or_empty(writes));
    json_object_object_add(result, "warnings", warnings_to_json(report));
    json_object_object_add(result, "saved", json_object_new_boolean(saved));
    return result;
}

void answer_change(struct request *request)
{
    if (answer_failure(request))
        return;
    struct json_object *result =
        change_result(request->changes, request->writes, &request->report, request->saved);

    if (call_param(request->context, "fade_ms"))
        json_object_object_add(result, "fade_ms", json_object_new_int64(request->fade_ms));
    if (request->fade_id)
        json_object_object_add(result, "fade_id", json_object_new_uint64(request->fade_id));
    call_reply(request->context, result);
}
