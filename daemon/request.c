#include "daemon/request.h"

#include <errno.h>
#include <stdlib.h>

#include "files/json.h"

enum {
    MAX_QUEUED = 2048,
    PROMPT_FAILOVERS = 3, /* that fail in a row, before they are paced */
    FAILOVER_PAUSE_US = 2000000,
    STUCK_TIMEOUT_US = 3000000, /* for a request whose bus is blocking */
    SLOW_TIMEOUT_US = 8000000,  /* for one job or file, however it is held up */
};

struct request *request_create(struct device *device, enum request_kind kind, const char *verb,
                               struct call *call, void (*finish)(struct request *request))
{
    struct request *request = xcalloc(1, sizeof(*request));

    request->kind = kind;
    request->verb = verb;
    request->call = call;
    request->finish = finish;
    request->device = device;
    request->profile.settings.chip = device->config.chip;
    request->reg = JOB_ALL_REGISTERS;
    request->saved = store_is_working(device->daemon->store);
    copy_text(request->device_name, sizeof(request->device_name), device->config.name);
    return request;
}

void request_free(struct request *request)
{
    report_done(&request->report);
    json_object_put(request->changes);
    json_object_put(request->writes);
    free(request->found);
    free(request->candidate);
    free(request);
}

static void conclude(struct request *request)
{
    if (request->finish)
        request->finish(request);
    request_free(request);
}

static void on_saved(struct store_waiter *waiter, bool saved)
{
    struct request *request = CONTAINER_OF(waiter, struct request, waiter);

    request->saved = saved;
    conclude(request);
}

static void release(struct request *request)
{
    request->waiter.done = on_saved;
    if (request->saves)
        store_await(request->device->daemon->store, &request->waiter);
    else
        conclude(request);
}

static void end(struct request *request)
{
    struct device *device = request->device;

    TAILQ_REMOVE(&device->queue, request, link);
    device->queue_length--;
    if (device->running == request)
        device->running = NULL;
    change_forget_load(device, request);
    release(request);
}

static void blame(struct request *request, enum error_kind kind, const char *cause)
{
    /* A reader that waited for its turn is answered all the same. */
    if (request->kind != REQUEST_TURN)
        report_error(&request->report, kind, NULL, "%s: %s%s", request->device_name, cause,
                     request->kind == REQUEST_OFF ? "; it will be switched off as soon as it can be reached"
                                                  : "");
}

/* Its job, if it has one out, undoes what it did. If that has just finished, the next job does. */
static void refuse(struct request *request, enum error_kind kind, const char *cause)
{
    struct device *device = request->device;

    if (device->running == request && request->kind != REQUEST_OFF && request->kind != REQUEST_SYNC &&
        !session_cancel(&device->session))
        device->sync_due = true;
    blame(request, kind, cause);
    end(request);
}

void requests_refuse_all(struct device *device, const struct error *error)
{
    for (struct request *request = TAILQ_FIRST(&device->queue), *next; request; request = next) {
        next = TAILQ_NEXT(request, link);
        refuse(request, error->kind, error->message);
    }
}

void requests_cancel_on(struct device *device)
{
    for (struct request *request = TAILQ_FIRST(&device->queue), *next; request; request = next) {
        next = TAILQ_NEXT(request, link);
        if (request->kind == REQUEST_ON)
            refuse(request, ERROR_BUSY, "a later `off`, or a trip, cancelled this `on`");
    }
}

void requests_supersede(struct device *device)
{
    if (device->running && device->session.order.kind == JOB_CHANGE) {
        device->running->superseded = true;
        (void)session_cancel(&device->session);
    }
}

static void expire_stuck(struct device *device, int64_t now_us)
{
    for (struct request *request = TAILQ_FIRST(&device->queue), *next; request; request = next) {
        next = TAILQ_NEXT(request, link);
        if (now_us - request->since_us > STUCK_TIMEOUT_US || request->kind == REQUEST_SYNC)
            refuse(request, ERROR_TIMEOUT, device->status.reason);
    }
}

void requests_expire(struct device *device, int64_t now_us)
{
    struct request *active = device->running ? device->running : TAILQ_FIRST(&device->queue);

    if (!active)
        return;
    if (device->health.stuck)
        expire_stuck(device, now_us);
    else if (device->job_out && now_us - device->job_since_us > SLOW_TIMEOUT_US)
        refuse(active, ERROR_TIMEOUT, "its bus is too slow");
    else if (change_load_age_us(device, active, now_us) > SLOW_TIMEOUT_US)
        refuse(active, ERROR_TIMEOUT, "reading the profile blocks");
}

bool requests_have_client(const struct device *device, uint64_t client)
{
    const struct request *request;

    TAILQ_FOREACH(request, &device->queue, link)
        if (request->call && call_client(request->call) == client)
            return true;
    return false;
}

/* `off` is in force from this moment, whatever becomes of the request. */
static void switch_off(struct request *request)
{
    struct device *device = request->device;

    requests_cancel_on(device);
    if (device->latch == LATCH_NONE) {
        device->latch = LATCH_OFF;
        device_refresh(device);
        change_announce(request);
    }
    device_save(device, true);
    request->saves = true;
}

static void enqueue(struct request *request)
{
    struct device *device = request->device;
    const bool overtakes = request->kind == REQUEST_OFF || request->kind == REQUEST_FAILOVER;
    struct request *later = overtakes ? TAILQ_FIRST(&device->queue) : NULL;

    while (later && later->kind == REQUEST_OFF)
        later = TAILQ_NEXT(later, link);
    if (later)
        TAILQ_INSERT_BEFORE(later, request, link);
    else
        TAILQ_INSERT_TAIL(&device->queue, request, link);
    device->queue_length++;
    request->since_us = monotonic_us();
}

void request_submit(struct request *request)
{
    struct device *device = request->device;
    /* The connections' own bounds hold for these. */
    const bool always_fits = request->kind == REQUEST_OFF || request->kind == REQUEST_SYNC;

    if (request->kind == REQUEST_OFF)
        switch_off(request);
    if (device->health.stuck) {
        blame(request, ERROR_BUSY, device->status.reason);
        release(request);
    } else if (device->queue_length >= MAX_QUEUED && !always_fits) {
        blame(request, ERROR_BUSY, "2048 requests are waiting for it already");
        release(request);
    } else {
        enqueue(request);
    }
    device_advance(device);
}

static void failover_failed(struct request *request)
{
    struct error error;

    /* After a success, which waits for the disk, the device may be gone. */
    if (report_summary(&request->report, &error) == 0 || request->device->retired)
        return;
    struct health *health = &request->device->health;
    if (health->failed_failovers++ == 0)
        device_log(request->device, LOG_TOPIC_STATE, LOG_ERR, "failover failed, and is tried again: %s",
                   error.message);
    if (health->failed_failovers >= PROMPT_FAILOVERS)
        health->next_failover_us = monotonic_us() + FAILOVER_PAUSE_US;
}

void requests_fail_over(struct device *device, int input)
{
    const struct request *first = TAILQ_FIRST(&device->queue);

    if (input < 0)
        device->health.failed_failovers = 0;
    if (input < 0 || monotonic_us() < device->health.next_failover_us ||
        (first && (first->kind == REQUEST_FAILOVER || first->kind == REQUEST_OFF)))
        return;
    struct request *request = request_create(device, REQUEST_FAILOVER, "failover", NULL, failover_failed);
    settings_put(&request->profile.settings, (size_t)setting_find(device->config.chip, "input"), input);
    enqueue(request);
}

static enum progress start(struct request *request)
{
    struct device *device = request->device;

    switch (request->kind) {
    case REQUEST_TURN:
        return PROGRESS_OVER;
    case REQUEST_OFF:
    case REQUEST_SYNC:
        /* Until it has a temperature to go by, a device is only darkened. */
        device_order(device, JOB_SYNC)->may_repair &= heat_is_ready(device);
        break;
    case REQUEST_COMMAND:
        device_order(device, JOB_COMMAND)->command = request->command;
        break;
    case REQUEST_READ:
        device_order(device, JOB_READ)->reg = request->reg;
        break;
    default:
        return change_start(request);
    }
    device_submit(device, request->kind == REQUEST_OFF);
    return PROGRESS_SENT;
}

bool requests_start(struct device *device)
{
    for (struct request *request = TAILQ_FIRST(&device->queue), *next; request; request = next) {
        const enum progress progress = start(request);

        if (progress == PROGRESS_SENT)
            device->running = request;
        if (progress != PROGRESS_OVER)
            return progress == PROGRESS_SENT;
        next = TAILQ_NEXT(request, link);
        end(request);
    }
    return false;
}

void requests_take_result(struct device *device)
{
    struct request *request = device->running;
    const struct job_result *result = &device->session.result;
    const enum job_kind kind = device->session.order.kind;

    device->running = NULL;
    if (request->superseded) {
        /* It starts again under the new config, from the state that the next job restores. */
        request->superseded = false;
        device->sync_due = true;
        if (request->kind == REQUEST_FAILOVER)
            end(request); /* the next poll decides afresh */
        return;
    }
    if (result->code < 0) {
        struct error error = result->error;

        if (kind == JOB_CHANGE && result->write_count > 0)
            error_set(&error, error.kind, "%s; the earlier settings %s", error.message,
                      result->undo_failed ? "will be put back as soon as that is possible" : "were put back");
        blame(request, error.kind, error.message);
    } else if (kind == JOB_SCAN) {
        request->scanned = true;
        return;
    } else {
        request->writes = writes_to_json(device->config.chip, result);
        if (kind == JOB_CHANGE && !request->dry_run)
            change_commit(request);
        else if (kind == JOB_COMMAND && request->command != COMMAND_DIAGNOSE)
            change_announce(request);
        if (kind == JOB_COMMAND && command_wipes(device->config.chip, request->command) &&
            !wanted_is_managed(device->wanted))
            report_warning(&request->report, NULL,
                           "there is no profile to restore, so the chip stays at its power-up values");
    }
    end(request);
}
