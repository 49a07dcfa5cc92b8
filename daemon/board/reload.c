#include "daemon/board/reload.h"

#include <stdlib.h>
#include <string.h>

#include "daemon/board/devices.h"
#include "files/json.h"

enum {
    MAX_WAITING = 64
};

static void release(struct reload *reload)
{
    if (--reload->waits > 0)
        return;
    if (reload->finish)
        reload->finish(reload);
    for (size_t i = 0; i < ARRAY_SIZE(reload->names); i++)
        json_object_put(reload->names[i]);
    json_object_put(reload->settings);
    report_done(&reload->report);
    free(reload);
}

static void device_has_tried(struct request *request)
{
    struct reload *reload = request->context;
    struct error error;

    if (report_summary(&request->report, &error) < 0)
        report_warning(&reload->report, NULL, "%s%s",
                       request->kind == REQUEST_DARK ? "a removed device may still be lit: " : "",
                       error.message);
    release(reload);
}

static void await_try(struct reload *reload, struct slot *slot, enum request_kind kind)
{
    struct request *request = request_create(slot, kind, "reload", device_has_tried, reload);

    reload->waits++;
    request_submit(request);
}

static void await_darkness(struct slot *slot, void *context)
{
    if (policy_owes_darkness(&slot->policy))
        await_try(context, slot, REQUEST_DARK);
}

static void on_saved(struct store_waiter *waiter, bool saved)
{
    (void)saved; /* the store has said so, and so does every status */
    release(CONTAINER_OF(waiter, struct reload, waiter));
}

static void list_changes(struct reload *reload, const struct recall *recall, enum device_change *ret_changes)
{
    const struct devices *devices = reload->reloads->devices;

    for (size_t i = 0; i < devices->overview.device_count; i++) {
        const char *name = devices->by_name[i]->config.name;
        size_t heir = 0;

        while (heir < recall->heir_count && strcmp(recall->heirs[heir].config->name, name) != 0)
            heir++;
        if (heir == recall->heir_count)
            json_object_array_add(reload->names[DEVICE_REMOVED], json_text(name));
    }
    for (size_t i = 0; i < recall->heir_count; i++) {
        ret_changes[i] = adopt_foresee(devices, &recall->heirs[i]);
        if (ret_changes[i] == DEVICE_UNCHANGED)
            continue;
        json_object_array_add(reload->names[ret_changes[i]], json_text(recall->heirs[i].config->name));
        report_merge(&reload->report, &recall->heirs[i].warnings, false);
    }
}

static void carry_out(struct reload *reload, struct recall *recall, const enum device_change *changes)
{
    struct devices *devices = reload->reloads->devices;

    adopt(devices, &reload->load, recall, await_darkness, reload);
    for (size_t i = 0; i < recall->heir_count; i++) {
        struct slot *slot = recall->heirs[i].slot;

        if (changes[i] == DEVICE_CHANGED) {
            struct json_object *more = json_object_new_object();

            json_object_object_add(more, "output", json_text(output_name(status_output(&slot->status))));
            slot_emit(slot, EVENT_CHANGED, "reload", more);
        }
        if (changes[i] != DEVICE_UNCHANGED)
            await_try(reload, slot, REQUEST_SYNC);
    }
    reload->waits++;
    reload->waiter.done = on_saved;
    store_await(devices->store, &reload->waiter);
}

static void log_end(const struct reload *reload)
{
    struct log_entry entry = {.topic = LOG_TOPIC_DAEMON,
                              .priority = LOG_INFO,
                              .uid = reload->caller.is_present ? &reload->caller.uid : NULL};
    struct error error;

    if (report_summary(&reload->report, &error) < 0) {
        entry.priority = LOG_ERR;
        log_write(entry, "reload refused, and the old config stays: %s", error.message);
    } else {
        log_write(entry, "reloaded: %zu added, %zu removed, %zu changed",
                  json_object_array_length(reload->names[DEVICE_ADDED]),
                  json_object_array_length(reload->names[DEVICE_REMOVED]),
                  json_object_array_length(reload->names[DEVICE_CHANGED]));
    }
}

static void take_files(struct reload *reload)
{
    const struct load *load = &reload->load;
    struct report *report = &reload->report;
    struct recall recall;

    report_merge(report, &load->report, load->report.errors > 0);
    if (report->errors > 0)
        return;
    recall_make(reload->reloads->devices, load, &recall, report);
    if (report->errors == 0)
        reload->reloads->take_settings(reload, &load->config);

    enum device_change *changes = xcalloc(recall.heir_count, sizeof(*changes));
    if (report->errors == 0)
        list_changes(reload, &recall, changes);
    if (report->errors == 0 && !reload->dry_run)
        carry_out(reload, &recall, changes);
    free(changes);
    recall_done(&recall);
}

static void read_files(struct task *task)
{
    struct reload *reload = CONTAINER_OF(task, struct reload, task);

    if (load_config(&reload->load, reload->reloads->path) == 0)
        load_rest(&reload->load);
}

static void start(struct reload *reload)
{
    struct reloads *reloads = reload->reloads;

    if (!reload->dry_run)
        reloads->tell_busy(reloads, true);
    recall_prepare(reloads->devices, &reload->load);
    worker_submit(reloads->devices->reader, &reload->task, URGENCY_NORMAL);
}

static void files_were_read(struct task *task)
{
    struct reload *reload = CONTAINER_OF(task, struct reload, task);
    struct reloads *reloads = reload->reloads;

    reloads->first = reload->next;
    if (reloads->devices->is_stopping)
        report_error(&reload->report, ERROR_BUSY, NULL, "the daemon is stopping");
    else
        take_files(reload);
    if (!reload->dry_run) {
        log_end(reload);
        reloads->tell_busy(reloads, false);
    }
    load_done(&reload->load);
    release(reload);
    if (reloads->first)
        start(reloads->first);
}

void reload_request(struct reloads *reloads, struct caller caller, bool dry_run,
                    void (*finish)(struct reload *reload), void *context)
{
    struct reload **last = &reloads->first;
    size_t count = 0;

    for (; *last; last = &(*last)->next) {
        /* One that has not read the files yet will do for a signal. */
        if (count++ > 0 && !finish && !(*last)->dry_run)
            return;
    }

    struct reload *reload = xcalloc(1, sizeof(*reload));
    *reload = (struct reload){reloads,
                              caller,
                              dry_run,
                              finish,
                              context,
                              .settings = json_object_new_array(),
                              .task = {.run = read_files, .done = files_were_read},
                              .waits = 1};
    for (size_t i = 0; i < ARRAY_SIZE(reload->names); i++)
        reload->names[i] = json_object_new_array();
    if (reloads->devices->is_stopping)
        report_error(&reload->report, ERROR_BUSY, NULL, "the daemon is stopping");
    else if (finish && count >= MAX_WAITING)
        report_error(&reload->report, ERROR_BUSY, NULL, "%d reloads are waiting already", MAX_WAITING);
    if (reload->report.errors > 0) {
        release(reload);
        return;
    }
    *last = reload;
    if (count == 0)
        start(reload);
}
