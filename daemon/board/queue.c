#include "daemon/board/queue.h"

#include <stdlib.h>

#include "daemon/os/clock.h"
#include "daemon/policy/power.h"

enum {
    MAX_QUEUED = 2048,
    STUCK_TIMEOUT_US = 3000000, /* for a request whose bus is blocking */
    SLOW_TIMEOUT_US = 8000000,  /* for one request or file, however it is held up */
};

struct request *request_create(struct slot *slot, enum request_kind kind, const char *verb,
                               void (*finish)(struct request *request), void *context)
{
    struct request *request = xcalloc(1, sizeof(*request));

    request->kind = kind;
    request->verb = verb;
    request->finish = finish;
    request->context = context;
    request->slot = slot;
    request->profile.settings.chip = slot->config.chip;
    request->reg = ALL_REGISTERS;
    request->saved = slot->status.saved;
    request->started_us = NEVER_US;
    copy_text(request->device_name, sizeof(request->device_name), slot->config.name);
    return request;
}

void request_free(struct request *request)
{
    report_done(&request->report);
    json_object_put(request->changes);
    json_object_put(request->writes);
    wanted_unref(request->candidate);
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

static void answer_when_saved(struct request *request)
{
    request->waiter.done = on_saved;
    if (request->saves)
        store_await(request->slot->devices->store, &request->waiter);
    else
        conclude(request);
}

void request_end(struct request *request)
{
    struct slot *slot = request->slot;

    TAILQ_REMOVE(&slot->queue, request, link);
    slot->queue_length--;
    if (slot->running == request)
        slot->running = NULL;
    if (request->load)
        request->load->request = NULL;
    wakeup_soon(&slot->turn);
    answer_when_saved(request);
}

static void report_failure(struct request *request, enum error_kind kind, const char *cause)
{
    /* A reader that waited for its turn is answered all the same. */
    if (request->kind != REQUEST_TURN)
        report_error(&request->report, kind, NULL, "%s: %s%s", request->device_name, cause,
                     request->kind == REQUEST_DARK ? "; it will be switched off as soon as it can be reached"
                                                   : "");
}

void request_refuse(struct request *request, enum error_kind kind, const char *cause)
{
    struct slot *slot = request->slot;

    if (slot->running == request && request->kind != REQUEST_SYNC)
        (void)job_cancel(&slot->job); /* if that comes too late, the next job undoes it */
    report_failure(request, kind, cause);
    request_end(request);
}

void queue_refuse_all(struct slot *slot, const char *cause)
{
    for (struct request *request = TAILQ_FIRST(&slot->queue), *next; request; request = next) {
        next = TAILQ_NEXT(request, link);
        if (request->kind != REQUEST_DARK || slot->devices->is_giving_up)
            request_refuse(request, ERROR_BUSY, cause);
    }
}

void queue_cancel_on(struct slot *slot)
{
    for (struct request *request = TAILQ_FIRST(&slot->queue), *next; request; request = next) {
        next = TAILQ_NEXT(request, link);
        if (request->kind == REQUEST_ON)
            request_refuse(request, ERROR_BUSY, "a later `off`, or a trip, cancelled this `on`");
    }
}

void queue_supersede(struct slot *slot)
{
    if (slot->running && slot->policy.job == JOB_CHANGE) {
        slot->running->is_superseded = true;
        (void)job_cancel(&slot->job);
    }
}

static void expire_behind_stuck_bus(struct slot *slot, int64_t now_us)
{
    for (struct request *request = TAILQ_FIRST(&slot->queue), *next; request; request = next) {
        next = TAILQ_NEXT(request, link);
        if (now_us - request->since_us > STUCK_TIMEOUT_US || request->kind == REQUEST_SYNC)
            request_refuse(request, ERROR_TIMEOUT, slot->status.reason);
    }
}

void queue_expire(struct slot *slot, int64_t now_us)
{
    struct request *first = slot->running ? slot->running : TAILQ_FIRST(&slot->queue);

    if (!first)
        return;
    if (slot->health.is_stuck) {
        expire_behind_stuck_bus(slot, now_us);
        return;
    }

    const int64_t busy_since_us =
        earlier(first->started_us, slot->policy.job != JOB_NONE ? slot->job_since_us : NEVER_US);
    if (first->load && now_us - first->load->since_us > SLOW_TIMEOUT_US)
        request_refuse(first, ERROR_TIMEOUT, "reading the profile blocks");
    else if (now_us - SLOW_TIMEOUT_US > busy_since_us)
        request_refuse(first, ERROR_TIMEOUT, "its bus is too slow");
}

bool queue_has_client(const struct slot *slot, uint64_t client)
{
    const struct request *request;

    TAILQ_FOREACH(request, &slot->queue, link)
        if (request->caller.is_present && request->caller.client == client)
            return true;
    return false;
}

static void enqueue(struct request *request)
{
    struct slot *slot = request->slot;
    const bool overtakes = request->kind == REQUEST_DARK || request->kind == REQUEST_FAILOVER;
    struct request *later = overtakes ? TAILQ_FIRST(&slot->queue) : NULL;

    while (later && later->kind == REQUEST_DARK)
        later = TAILQ_NEXT(later, link);
    if (later)
        TAILQ_INSERT_BEFORE(later, request, link);
    else
        TAILQ_INSERT_TAIL(&slot->queue, request, link);
    slot->queue_length++;
    request->since_us = clock_now_us();
    wakeup_soon(&slot->turn);
}

void request_submit(struct request *request)
{
    struct slot *slot = request->slot;
    /* The connections' own bounds hold for these. */
    const bool always_fits = request->kind == REQUEST_DARK || request->kind == REQUEST_SYNC;

    if (slot->health.is_stuck && !(request->kind == REQUEST_DARK && power_can_darken(&slot->policy))) {
        report_failure(request, ERROR_BUSY, slot->status.reason);
        answer_when_saved(request);
    } else if (slot->queue_length >= MAX_QUEUED && !always_fits) {
        report_failure(request, ERROR_BUSY, "2048 requests are waiting for it already");
        answer_when_saved(request);
    } else {
        enqueue(request);
    }
}
