/* What a change did, for its caller, for subscribers and for the log. */
#include <stdio.h>

#include "daemon/request.h"
#include "files/json.h"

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
