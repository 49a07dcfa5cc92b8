/* The profile that a change names, read off the event loop. */
#include <stdlib.h>
#include <string.h>

#include "daemon/board/change.h"
#include "daemon/os/clock.h"

static void read_profile(struct task *task)
{
    struct profile_load *load = CONTAINER_OF(task, struct profile_load, task);

    (void)config_load_profile(load->folder, &load->config, load->name, &load->profile, &load->report);
}

static void profile_was_read(struct task *task)
{
    struct profile_load *load = CONTAINER_OF(task, struct profile_load, task);
    struct request *request = load->request;

    if (request) {
        request->load = NULL;
        request->is_loaded = true;
        request->profile = load->profile;
        /* Its warnings come again when the candidate is compiled. */
        if (load->report.errors > 0) {
            report_done(&request->report);
            request->report = load->report;
            load->report = (struct report){0};
        }
        wakeup_soon(&request->slot->turn);
    }
    report_done(&load->report);
    free(load->folder);
    free(load);
}

static void start_load(struct request *request)
{
    struct slot *slot = request->slot;
    struct profile_load *load = xcalloc(1, sizeof(*load));

    load->task = (struct task){.run = read_profile, .done = profile_was_read};
    load->request = request;
    load->since_us = clock_now_us();
    load->folder = xstrdup(slot->devices->profile_dir);
    load->config = slot->config;
    copy_text(load->name, sizeof(load->name), request->profile_name);
    request->load = load;
    worker_submit(slot->devices->reader, &load->task, URGENCY_NORMAL);
}

bool change_has_profile(struct request *request)
{
    const char *configured = request->slot->config.profile;

    /* A reload may have changed what `revert` goes back to. */
    if (request->kind == REQUEST_REVERT && strcmp(request->profile_name, configured) != 0) {
        copy_text(request->profile_name, sizeof(request->profile_name), configured);
        if (request->load)
            request->load->request = NULL;
        request->load = NULL;
        request->is_loaded = false;
        report_done(&request->report);
    }
    if (!request->profile_name[0] || request->is_loaded)
        return true;
    if (!request->load)
        start_load(request);
    return false;
}
