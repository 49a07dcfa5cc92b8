/* The methods that switch outputs on and off, for one device or many. */
#include <stdlib.h>

#include "daemon/api/methods.h"
#include "daemon/board/change.h"
#include "daemon/board/devices.h"
#include "files/json.h"

/* One call, which is answered when its requests to any number of devices are over. */
struct group {
    struct call *call;
    size_t waits;
    struct report report;
    struct json_object *writes, *devices;
    bool saved;
};

static struct group *group_create(struct call *call)
{
    struct group *group = xcalloc(1, sizeof(*group));

    *group = (struct group){call, 1, {0}, json_object_new_array(), json_object_new_array(), true};
    return group;
}

static void group_release(struct group *group)
{
    if (--group->waits > 0)
        return;
    if (group->report.errors > 0) {
        call_fail_report(group->call, &group->report);
    } else {
        struct json_object *result = change_result(NULL, group->writes, &group->report, group->saved);

        json_object_object_add(result, "devices", json_object_get(group->devices));
        call_reply(group->call, result);
    }
    json_object_put(group->writes);
    json_object_put(group->devices);
    report_done(&group->report);
    free(group);
}

static void member_has_ended(struct request *request)
{
    struct group *group = request->context;

    report_merge(&group->report, &request->report, true);
    for (size_t i = 0; i < request->report.count; i++)
        if (request->report.findings[i].kind == ERROR_NONE)
            report_warning(&group->report, request->device_name, "%s", request->report.findings[i].text);
    group->saved &= request->saved;
    for (size_t i = 0; request->writes && i < json_object_array_length(request->writes); i++) {
        struct json_object *write = json_object_get(json_object_array_get_idx(request->writes, i));

        json_object_object_add(write, "device", json_text(request->device_name));
        json_object_array_add(group->writes, write);
    }
    group_release(group);
}

static struct request *group_add(struct group *group, struct slot *slot, enum request_kind kind,
                                 const char *verb)
{
    struct request *request = call_request(group->call, slot, kind, verb, member_has_ended);

    request->context = group;
    group->waits++;
    json_object_array_add(group->devices, json_text(slot->config.name));
    return request;
}

static void switch_all_on(const struct devices *devices, struct call *call)
{
    struct group *group = group_create(call);

    for (size_t i = 0; i < devices->overview.device_count; i++) {
        struct slot *slot = devices->by_name[i];
        const unsigned latched = slot->policy.guard.latched;
        const bool is_timed = slot->policy.off_at_us != NEVER_US;

        if (!slot->config.chip->is_light)
            continue;
        if (latched & REASONS_TRIPS)
            report_warning(&group->report, slot->config.name,
                           "it has tripped, so it needs an `on` of its own");
        else if (latched || (is_timed && call_param(call, "for_ms")))
            request_submit(group_add(group, slot, REQUEST_ON, "on"));
        else if (is_timed)
            report_warning(&group->report, slot->config.name,
                           "it still goes off by itself; an `on` of its own would cancel that");
    }
    group_release(group);
}

void method_on(void *context, struct call *call)
{
    const struct api *api = context;
    struct slot *slot;

    if (call_flag(call, "all") == (call_string(call, "device") != NULL))
        call_fail(call, ERROR_INVALID,
                  "on needs the parameter \"device\", or else \"all\": true, but not both");
    else if (!call_optional_slot(api, call, &slot))
        return;
    else if (slot)
        call_submit(call_request(call, slot, REQUEST_ON, "on", answer_change));
    else
        switch_all_on(api->devices, call);
}

void method_off(void *context, struct call *call)
{
    const struct api *api = context;
    struct slot *only;

    if (!call_optional_slot(api, call, &only))
        return;
    struct group *group = group_create(call);
    for (size_t i = 0; i < api->devices->overview.device_count; i++) {
        struct slot *slot = api->devices->by_name[i];

        if (only ? slot == only : slot->config.chip->is_light)
            change_switch_off(group_add(group, slot, REQUEST_DARK, "off"));
    }
    group_release(group);
}

void method_suspend(void *context, struct call *call)
{
    const struct api *api = context;
    struct slot *none;

    if (!call_optional_slot(api, call, &none))
        return;
    log_daemon(LOG_INFO, "suspending: the outputs with on_exit: off stay dark until the resume");

    struct group *group = group_create(call);
    for (size_t i = 0; i < api->devices->overview.device_count; i++) {
        struct slot *slot = api->devices->by_name[i];

        if (!slot->config.off_on_exit)
            continue;
        slot_step(slot, (struct policy_event){.kind = EVENT_SUSPEND});
        request_submit(group_add(group, slot, REQUEST_DARK, "suspend"));
    }
    group_release(group);
}

void method_resume(void *context, struct call *call)
{
    const struct api *api = context;

    devices_resume(api->devices);
    call_reply(call, json_object_new_object());
}
