/* What a change did, for its caller, for subscribers and for the log. */
#include <inttypes.h>
#include <stdio.h>

#include "daemon/board/change.h"
#include "files/json.h"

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
    const struct slot *slot = request->slot;
    const struct caller *caller = &request->caller;
    struct json_object *more = json_object_new_object();
    char text[ERROR_MESSAGE_SIZE];
    char fade[48] = "";
    char timer[48] = "";

    json_object_object_add(more, "output", json_text(output_name(status_output(&slot->status))));
    if (request->changes)
        json_object_object_add(more, "changes", json_object_get(request->changes));
    if (request->profile_name[0])
        json_object_object_add(more, "profile", json_text(request->profile_name));
    if (caller->is_present)
        json_object_object_add(more, "uid", json_object_new_int64(caller->uid));
    if (request->why[0])
        json_object_object_add(more, "reason", json_text(request->why));
    if (request->fade_id) {
        json_object_object_add(more, "fade_ms", json_object_new_int64(request->fade_ms));
        json_object_object_add(more, "fade_id", json_object_new_uint64(request->fade_id));
        snprintf(fade, sizeof(fade), ", fading for %" PRIu32 " ms", request->fade_ms);
    }
    if (request->for_ms) {
        json_object_object_add(more, "for_ms", json_object_new_int64(request->for_ms));
        snprintf(timer, sizeof(timer), " for %" PRIu32 " ms", request->for_ms);
    }
    slot_emit(slot, EVENT_CHANGED, request->verb, more);

    if (request->kind == REQUEST_APPLY || request->kind == REQUEST_REVERT)
        snprintf(text, sizeof(text), "%s%s", request->profile_name[0] ? " " : "", request->profile_name);
    else if (request->kind == REQUEST_RAW)
        snprintf(text, sizeof(text),
                 request->profile.raw.present[request->reg] ? " 0x%02x=0x%02x" : " 0x%02x=null",
                 (unsigned)request->reg, request->profile.raw.value[request->reg]);
    else
        describe_changes(request->changes, text, sizeof(text));
    log_write((struct log_entry){.topic = LOG_TOPIC_CHANGE,
                                 .priority = caller->is_present ? LOG_INFO : LOG_WARNING,
                                 .device = &slot->config,
                                 .uid = caller->is_present ? &caller->uid : NULL},
              "%s%s%s%s%s%s", request->verb, text, timer, fade, request->why[0] ? ": " : "", request->why);
}
