/* The methods that change a device's settings. */
#include <math.h>
#include <string.h>

#include "daemon/api/methods.h"
#include "files/json.h"
#include "files/quantity.h"

void method_set(void *context, struct call *call)
{
    struct request *request = call_begin(context, call, REQUEST_SET, "set", answer_change);

    if (request)
        (void)settings_from_json(call_param(call, "settings"), &request->profile.settings, request->removed,
                                 &request->report);
    call_submit(request);
}

/* A step is a number, or a text with a unit. Unlike a value it may be negative, or lie outside the range. */
static void take_step(struct request *request, const char *key, struct json_object *json)
{
    struct settings *steps = &request->profile.settings;
    const int index = setting_lookup(steps->chip, key, &request->report);
    const char *fault = "is no number";
    double step = NAN;

    if (index < 0)
        return;
    const struct setting *setting = &steps->chip->settings[index];
    if (json_object_is_type(json, json_type_string)) {
        fault = quantity_parse(json_object_get_string(json), unit_of_name(setting->name), &step);
    } else if (json_object_is_type(json, json_type_int) || json_object_is_type(json, json_type_double)) {
        step = json_object_get_double(json);
        fault = isfinite(step) ? NULL : fault;
    }
    if (fault)
        report_error(&request->report, ERROR_INVALID, setting->name, "the step %.64s %s", json_line(json),
                     fault);
    else if (steps->present[index])
        report_error(&request->report, ERROR_INVALID, setting->name, "it is given twice");
    else
        settings_put(steps, (size_t)index, step);
}

void method_adjust(void *context, struct call *call)
{
    struct request *request = call_begin(context, call, REQUEST_ADJUST, "adjust", answer_change);
    struct json_object_iter each;

    if (!request)
        return;
    json_object_object_foreachC(call_param(call, "by"), each)
        take_step(request, each.key, each.val);
    call_submit(request);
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
    struct request *request = call_begin(context, call, REQUEST_APPLY, "apply", answer_change);
    if (!request)
        return;

    struct json_object *profile = call_param(call, "profile");
    if (json_object_is_type(profile, json_type_string))
        name_profile(request, json_object_get_string(profile));
    else
        (void)profile_from_json(profile, request->slot->config.chip, &request->profile, &request->report);
    call_submit(request);
}

void method_revert(void *context, struct call *call)
{
    call_submit(call_begin(context, call, REQUEST_REVERT, "revert", answer_change));
}
