/* The profile that a change names, read off the event loop. */
#include <stdlib.h>
#include <string.h>

#include "daemon/request.h"

/* The reading of a profile. It outlives its request while the worker has it. */
struct profile_load {
    struct task task;
    struct daemon *daemon;
    struct request *request; /* NULL once it is not needed */
    int64_t since_us;
    char *folder;
    char name[NAME_SIZE];
    struct device_config config;
    struct profile profile;
    struct report report;
};

static void read_profile(struct task *task)
{
    struct profile_load *load = CONTAINER_OF(task, struct profile_load, task);

    (void)config_load_profile(load->folder, &load->config, load->name, &load->profile, &load->report);
}

static void profile_was_read(struct task *task)
{
    struct profile_load *load = CONTAINER_OF(task, struct profile_load, task);
    struct request *request = load->request;
    struct daemon *daemon = load->daemon;

    daemon->errands--;
    if (request) {
        request->device->loading = NULL;
        request->loaded = true;
        request->profile = load->profile;
        /* Its warnings come again when the candidate is compiled. */
        if (load->report.errors > 0) {
            report_done(&request->report);
            request->report = load->report;
            load->report = (struct report){0};
        }
        device_advance(request->device);
    }
    report_done(&load->report);
    free(load->folder);
    free(load);
    daemon_check_stopped(daemon);
}

static void start_load(struct request *request)
{
    struct device *device = request->device;
    struct profile_load *load = xcalloc(1, sizeof(*load));

    load->task = (struct task){.run = read_profile, .done = profile_was_read};
    load->daemon = device->daemon;
    load->request = request;
    load->since_us = monotonic_us();
    load->folder = xstrdup(device->daemon->profile_dir);
    load->config = device->config;
    copy_text(load->name, sizeof(load->name), request->profile_name);
    device->loading = load;
    device->daemon->errands++;
    worker_submit(device->daemon->reader, &load->task);
}

void change_forget_load(struct device *device, const struct request *request)
{
    if (device->loading && device->loading->request == request) {
        device->loading->request = NULL;
        device->loading = NULL;
    }
}

int64_t change_load_age_us(const struct device *device, const struct request *request, int64_t now_us)
{
    return device->loading && device->loading->request == request ? now_us - device->loading->since_us : 0;
}

bool change_has_profile(struct request *request)
{
    struct device *device = request->device;

    if (request->kind == REQUEST_REVERT && strcmp(request->profile_name, device->config.profile) != 0) {
        copy_text(request->profile_name, sizeof(request->profile_name), device->config.profile);
        change_forget_load(device, request);
        report_done(&request->report);
        request->loaded = false;
    }
    if (!request->profile_name[0] || request->loaded)
        return true;
    if (!device->loading)
        start_load(request);
    return false;
}
