/* The methods that read the config file. */
#include <stdlib.h>

#include "daemon/api/methods.h"
#include "files/json.h"

struct config_read {
    struct task task;
    struct call *call;
    const char *path;
    char *text;
    struct report report;
};

static void read_config(struct task *task)
{
    struct config_read *read = CONTAINER_OF(task, struct config_read, task);
    size_t length;

    read->report.file = read->path;
    (void)text_read_file(read->path, &read->text, &length, &read->report);
}

static void config_was_read(struct task *task)
{
    struct config_read *read = CONTAINER_OF(task, struct config_read, task);

    if (read->report.errors > 0) {
        call_fail_report(read->call, &read->report);
    } else {
        struct json_object *result = json_object_new_object();

        json_object_object_add(result, "path", json_text(read->path));
        json_object_object_add(result, "text", json_text(read->text));
        call_reply(read->call, result);
    }
    report_done(&read->report);
    free(read->text);
    free(read);
}

void method_config(void *context, struct call *call)
{
    const struct api *api = context;
    struct slot *none;

    if (!call_optional_slot(api, call, &none))
        return;
    struct config_read *read = xcalloc(1, sizeof(*read));
    *read = (struct config_read){
        {.run = read_config, .done = config_was_read}, .call = call, .path = api->reloads->path};
    worker_submit(api->devices->reader, &read->task, URGENCY_NORMAL);
}

static void answer_reload(struct reload *reload)
{
    static const char *const keys[] = {
        [DEVICE_ADDED] = "added", [DEVICE_REMOVED] = "removed", [DEVICE_CHANGED] = "changed"};

    if (reload->report.errors > 0) {
        call_fail_report(reload->context, &reload->report);
        return;
    }
    struct json_object *result = json_object_new_object();
    for (size_t i = 0; i < ARRAY_SIZE(keys); i++)
        json_object_object_add(result, keys[i], json_object_get(reload->names[i]));
    if (json_object_array_length(reload->settings) > 0)
        json_object_object_add(result, "settings", json_object_get(reload->settings));
    json_object_object_add(result, "warnings", warnings_to_json(&reload->report));
    call_reply(reload->context, result);
}

void method_reload(void *context, struct call *call)
{
    const struct api *api = context;

    reload_request(api->reloads, call_caller(call), call_flag(call, "dry_run"), answer_reload, call);
}
