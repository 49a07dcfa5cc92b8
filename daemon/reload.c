#include "daemon/reload.h"

#include <stdlib.h>

#include "daemon/exit_outputs.h"
#include "daemon/fleet.h"
#include "daemon/methods.h"
#include "daemon/os/service.h"
#include "daemon/request.h"
#include "daemon/settle.h"
#include "files/json.h"

struct reload {
    struct task task;
    struct daemon *daemon;
    struct call *call;
    struct reload *next;
    const char *path;
    struct load load;
    struct report report;
    struct json_object *names[FLEET_CHANGE_COUNT];
    size_t waits;
};

static const char *const change_names[FLEET_CHANGE_COUNT] = {"added", "removed", "changed"};

static void release(struct reload *reload)
{
    if (--reload->waits > 0)
        return;
    struct json_object *result = json_object_new_object();

    for (size_t i = 0; i < FLEET_CHANGE_COUNT; i++)
        json_object_object_add(result, change_names[i], reload->names[i]);
    json_object_object_add(result, "warnings", warnings_to_json(&reload->report));
    if (reload->call && reload->report.errors == 0) {
        call_reply(reload->call, result);
    } else {
        if (reload->call)
            call_fail_report(reload->call, &reload->report);
        json_object_put(result);
    }
    report_done(&reload->report);
    free(reload);
}

static void device_has_tried(struct request *request)
{
    struct reload *reload = request->context;
    struct error error;

    if (report_summary(&request->report, &error) < 0)
        report_warning(&reload->report, NULL, "%s", error.message);
    release(reload);
}

static void note_change(void *context, enum fleet_change change, const char *name, struct device *device)
{
    struct reload *reload = context;

    json_object_array_add(reload->names[change], json_text(name));
    if (!device)
        return;
    if (change == FLEET_CHANGED) {
        struct json_object *more = json_object_new_object();

        json_object_object_add(more, "output", json_text(output_name(device->status.output)));
        events_emit(reload->daemon->events, EVENT_CHANGED, name, "reload", more);
    }
    struct request *request = request_create(device, REQUEST_SYNC, "reload", NULL, device_has_tried);
    request->context = reload;
    reload->waits++;
    request_submit(request);
}

static void adopt(struct reload *reload)
{
    struct daemon *daemon = reload->daemon;
    const struct load *load = &reload->load;
    struct report *report = &reload->report;
    const uid_t uid = reload->call ? call_uid(reload->call) : 0;
    struct log_entry entry = {
        .topic = LOG_TOPIC_DAEMON, .priority = LOG_INFO, .uid = reload->call ? &uid : NULL};
    struct error error;

    report_merge(report, &load->report, load->report.errors > 0);
    if (report->errors > 0 || settle_check(daemon, load, report) < 0 ||
        daemon_listen_for_metrics(daemon, load->config.metrics_listen, report) < 0) {
        report_summary(report, &error);
        entry.priority = LOG_ERR;
        log_write(entry, "reload refused, and the old config stays: %s", error.message);
        return;
    }
    fleet_adopt(daemon, load, report, note_change, reload);
    exit_outputs_remember(daemon, &load->config);
    log_write(entry, "reloaded: %zu added, %zu removed, %zu changed",
              json_object_array_length(reload->names[FLEET_ADDED]),
              json_object_array_length(reload->names[FLEET_REMOVED]),
              json_object_array_length(reload->names[FLEET_CHANGED]));
}

static void read_files(struct task *task)
{
    struct reload *reload = CONTAINER_OF(task, struct reload, task);

    if (load_config(&reload->load, reload->path) == 0)
        load_profiles(&reload->load);
}

static void start(struct reload *reload)
{
    service_notify("RELOADING=1");
    load_note_applied(&reload->load, store_get_all(reload->daemon->store));
    reload->daemon->errands++;
    worker_submit(reload->daemon->reader, &reload->task);
}

static void files_were_read(struct task *task)
{
    struct reload *reload = CONTAINER_OF(task, struct reload, task);
    struct daemon *daemon = reload->daemon;

    daemon->errands--;
    daemon->reloads = reload->next;
    if (daemon->stopping)
        report_error(&reload->report, ERROR_BUSY, NULL, "the daemon is stopping");
    else
        adopt(reload);
    if (daemon->ready && !daemon->stopping)
        service_notify("READY=1");
    load_done(&reload->load);
    release(reload);
    if (daemon->reloads)
        start(daemon->reloads);
    daemon_check_stopped(daemon);
}

void reload_request(struct daemon *daemon, struct call *call)
{
    enum {
        MAX_WAITING = 64
    };
    struct reload **last = &daemon->reloads;
    size_t count = 0;

    for (; *last; last = &(*last)->next)
        count++;
    if (call && daemon->stopping) {
        call_fail(call, ERROR_BUSY, "the daemon is stopping");
        return;
    }
    if (call && count >= MAX_WAITING) {
        call_fail(call, ERROR_BUSY, "%d reloads are waiting already", MAX_WAITING);
        return;
    }
    if (!call && count > 1)
        return; /* one that has not read the files yet will do for this signal */

    struct reload *reload = xcalloc(1, sizeof(*reload));
    reload->task = (struct task){.run = read_files, .done = files_were_read};
    reload->daemon = daemon;
    reload->call = call;
    reload->path = daemon->options->config;
    reload->waits = 1;
    for (size_t i = 0; i < FLEET_CHANGE_COUNT; i++)
        reload->names[i] = json_object_new_array();
    *last = reload;
    if (count == 0)
        start(reload);
}
