#include "daemon/board/turn.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "daemon/board/change.h"
#include "daemon/board/pins.h"
#include "daemon/board/result.h"
#include "daemon/board/sensor.h"
#include "daemon/board/show.h"
#include "daemon/os/clock.h"
#include "daemon/policy/power.h"
#include "daemon/policy/schedule.h"

enum {
    /* An inhibit line that has just been released may not have been read yet, so `on` waits this long for it.
     */
    INHIBIT_PATIENCE_US = 300000,
};

static void follow_handle(struct slot *slot)
{
    struct job *job = &slot->job;

    if (job->handle == slot->handle && job->chip == slot->config.chip)
        return;
    if (job->handle != slot->handle)
        bus_handle_put(job->handle, slot->config.address);
    job_attach(job, &slot->config, slot->handle);
}

static struct job_order *prepare_job(struct slot *slot, struct next_job next, int64_t now_us)
{
    struct policy *policy = &slot->policy;
    const struct job_terms terms = schedule_start(policy, next.source, next.kind, now_us);
    struct job_order *order = job_prepare(&slot->job, &slot->config, next.kind);

    order->rescan = terms.rescan;
    order->may_repair = terms.may_repair;
    order->was_unpowered = slot->was_unpowered;
    order->heeds_trip = policy->wanted->base != BASE_NONE;
    order->stops_at_reset = order->heeds_trip && (slot->config.off_on_reset ||
                                                  heat_needs_own_sensor(&slot->config, policy->wanted));
    order->tracing = !policy->is_leaving && events_are_traced(slot->devices->events, slot->config.name);
    order->goal = policy->goal;
    order->is_undo = policy->has_undo;
    order->settings = wanted_is_managed(policy->wanted) ? &policy->wanted->target.settings : NULL;
    order->ends_fade = policy->fade.id && !fade_is_moving(&policy->fade);
    order->ending_latches = order->ends_fade ? fade_latches(&policy->fade, policy->wanted) : 0;
    if (terms.follows_fade) {
        order->course = xcalloc(1, sizeof(*order->course));
        *order->course = (struct course){policy->wanted, policy->fade, policy->heat};
    }

    slot->was_unpowered = false;
    slot->job_wanted = wanted_ref(policy->wanted);
    slot->job_urgency = next.urgency;
    slot->job_since_us = now_us;
    slot->job_is_hurried = false;
    slot->job_is_tentative = policy_is_pending(policy);
    slot->job_is_early = now_us < power_ready_us(policy);

    struct request *request;
    TAILQ_FOREACH(request, &slot->queue, link) {
        if (request->kind != REQUEST_DARK || (next.kind != JOB_DARKEN && next.kind != JOB_SCAN))
            break;
        request->is_served = true;
    }
    return order;
}

/* A selftest that breaks off may leave a test value behind, so there must be something to go back to. */
static enum job_kind selftest_job_for(struct request *request)
{
    const struct policy *policy = &request->slot->policy;

    if (wanted_is_managed(policy->wanted))
        return JOB_SELFTEST;
    if (policy->wanted->found_is_old || (!request->is_scanned && !policy->has_undo))
        return JOB_SCAN;
    slot_step(request->slot, (struct policy_event){.kind = EVENT_UNDO_NOTE});
    return JOB_SELFTEST;
}

/* The kind of job that takes a request further, or JOB_NONE if it has been refused. */
static enum job_kind job_for(struct request *request)
{
    const struct wanted *wanted = request->slot->policy.wanted;

    switch (request->kind) {
    case REQUEST_DARK:
        return wanted->base == BASE_NONE || wanted->found_is_old ? JOB_SCAN : JOB_DARKEN;
    case REQUEST_SYNC:
        return JOB_SYNC;
    case REQUEST_COMMAND:
        return JOB_COMMAND;
    case REQUEST_SELFTEST:
        return selftest_job_for(request);
    case REQUEST_READ:
        return JOB_READ;
    default:
        if (request->report.errors == 0 && change_needs_scan(request))
            return JOB_SCAN;
        return change_propose(request) < 0 ? JOB_NONE : JOB_CHANGE;
    }
}

static void order_read(const struct request *request, struct job_order *order)
{
    const struct chip *chip = request->slot->config.chip;

    order->first = request->reg == ALL_REGISTERS
                       ? request->read_end
                       : (size_t)(chip_register(chip, (uint8_t)request->reg) - chip->registers);
    order->end = request->reg == ALL_REGISTERS ? chip->register_count : order->first + 1;
}

static void start_request(struct slot *slot, struct next_job next, int64_t now_us)
{
    struct request *request = TAILQ_FIRST(&slot->queue);

    next.kind = job_for(request);
    if (next.kind == JOB_NONE) {
        request_end(request);
        return;
    }
    struct job_order *order = prepare_job(slot, next, now_us);
    if (request->kind == REQUEST_DARK)
        return;

    slot->running = request;
    request->started_us = earlier(request->started_us, now_us);
    order->command = request->command;
    if (next.kind == JOB_CHANGE) {
        change_order(request, order);
    } else if (next.kind == JOB_READ) {
        order_read(request, order);
    } else if (next.kind == JOB_SELFTEST) {
        order->test = xcalloc(1, sizeof(*order->test));
        order->test->config = slot->config;
    }
}

/* Ends the requests at the front of the queue that need no job. */
static void end_fulfilled(struct slot *slot)
{
    const struct policy *policy = &slot->policy;

    for (struct request *request = TAILQ_FIRST(&slot->queue), *next; request; request = next) {
        const bool is_darkness = request->kind == REQUEST_DARK;

        next = TAILQ_NEXT(request, link);
        if (is_darkness && (policy->guard.held & REASON_UNPOWERED)) {
            report_warning(&request->report, NULL,
                           "the bus did not confirm it, so the chip's power was cut through enable_gpio");
            request_end(request);
        } else if (request->kind == REQUEST_TURN || (is_darkness && !guard_is_dark(&policy->guard))) {
            request_end(request);
        } else if (is_darkness) {
            request->awaits_cut &= power_can_darken(policy);
        } else {
            return;
        }
    }
}

/* From when on the first request may start. */
static int64_t request_ready_us(struct slot *slot)
{
    struct request *request = TAILQ_FIRST(&slot->queue);
    const struct policy *policy = &slot->policy;

    if (!request || request == slot->running || request->is_served || request->awaits_cut)
        return NEVER_US;
    if (request->kind == REQUEST_DARK || request->kind == REQUEST_READ)
        return 0;
    if (!change_has_profile(request) || policy_is_pending(policy))
        return NEVER_US;
    return request->kind == REQUEST_ON && policy->inhibit >= INHIBIT_ACTIVE
               ? request->since_us + INHIBIT_PATIENCE_US
               : 0;
}

static void pass_temperature(struct slot *slot)
{
    const struct heat *heat = &slot->policy.heat;

    slot->has_news_for_followers = false;
    for (struct slot *next = slot->followers; next && heat->state != HEAT_PENDING; next = next->next_follower)
        slot_step(next, (struct policy_event){EVENT_TEMPERATURE,
                                              .temperature = {heat_celsius(heat, &slot->config),
                                                              heat->asked_us, heat->state == HEAT_LOST}});
}

static void slot_free(struct slot *slot)
{
    struct devices *devices = slot->devices;

    for (struct request *request = TAILQ_FIRST(&slot->queue), *next; request; request = next) {
        next = TAILQ_NEXT(request, link);
        if (slot->policy.light == LIGHT_DARK)
            request_end(request);
        else
            request_refuse(request, ERROR_BUSY, "the daemon has let go of it without seeing it dark");
    }
    devices->has_left_light |= policy_owes_darkness(&slot->policy);
    devices->has_failed_try |= slot->has_failed_to_leave && !(slot->policy.guard.held & REASON_UNPOWERED);
    LIST_REMOVE(slot, link);
    LIST_REMOVE(&slot->status, leaving_link);
    wakeup_cancel(&slot->turn);
    wakeup_soon(devices->changed);
    if (devices->store)
        store_forget(devices->store, &slot->recorded);
    pins_release(slot);
    bus_handle_put(slot->handle, slot->config.address);
    show_done(slot);
    policy_done(&slot->policy);
    free(slot->inputs);
    free(slot);
}

static void send_next_job(struct slot *slot, int64_t now_us)
{
    const struct next_job next = schedule_next(&slot->policy, now_us);

    if (next.source == SOURCE_REQUEST)
        start_request(slot, next, now_us);
    else if (next.source != SOURCE_COUNT)
        prepare_job(slot, next, now_us);

    slot_tell_job(slot, now_us);
    if (slot->policy.job != JOB_NONE && !slot->job_is_sent &&
        !schedule_awaits_record(&slot->policy, now_us)) {
        const bool darkens = atomic_load(&slot->job.dark) == DARKNESS_NOW && slot->policy.light == LIGHT_LIT;

        slot->job_is_sent = true;
        worker_submit(slot->job.handle->worker, &slot->job.task,
                      darkens ? URGENCY_DARKENS : slot->job_urgency);
    }
}

/* Tells the policy what has happened since it last heard, and returns the time. */
static int64_t catch_up(struct slot *slot)
{
    /* A job goes on with a fade only for as long as nothing else happens. */
    if (slot->job_is_sent && slot->job.order.course)
        task_recall(&slot->job.task);
    int64_t now_us = clock_now_us();
    for (; now_us >= schedule_step_us(&slot->policy); now_us = clock_now_us())
        slot_step(slot, (struct policy_event){.kind = EVENT_TIME});
    /* Each step has asked for a turn, and this is that turn. */
    wakeup_cancel(&slot->turn);
    return now_us;
}

static void take_turn(struct wakeup *wakeup)
{
    struct slot *slot = CONTAINER_OF(wakeup, struct slot, turn);
    struct policy *policy = &slot->policy;
    const int64_t now_us = catch_up(slot);

    end_fulfilled(slot);
    const int64_t ready_us = request_ready_us(slot);
    schedule_note_request(policy, now_us >= ready_us, now_us);
    if (slot->has_news_for_followers)
        pass_temperature(slot);
    sensor_ask_if_due(slot);
    pins_drive(slot);
    if (policy->job == JOB_NONE)
        follow_handle(slot);

    const bool may_go = schedule_has_left(policy, now_us) || slot->devices->is_giving_up;
    if (may_go && policy->job == JOB_NONE) {
        slot_free(slot);
        return;
    }
    send_next_job(slot, now_us);
    wakeup_at(&slot->turn,
              earlier(schedule_wake_us(policy, now_us), ready_us > now_us ? ready_us : NEVER_US));
}

static void on_recorded(struct store_waiter *waiter, bool saved)
{
    (void)saved;
    slot_step(CONTAINER_OF(waiter, struct slot, recorded), (struct policy_event){.kind = EVENT_RECORDED});
}

struct slot *slot_create(struct devices *devices, const struct device_config *config,
                         const struct bus_place *place, const struct policy_start *start)
{
    struct slot *slot = xcalloc(1, sizeof(*slot));
    const int64_t now_us = clock_now_us();

    slot->devices = devices;
    slot->config = *config;
    slot->turn.run = take_turn;
    slot->recorded.done = on_recorded;
    slot->paused_us = loop_paused_us(now_us);
    slot->handle = bus_handle_get(config, place);
    slot->job.task = (struct task){.run = job_run, .done = result_take};
    copy_text(slot->key, sizeof(slot->key), config->name);
    TAILQ_INIT(&slot->queue);
    LIST_INSERT_HEAD(&devices->slots, slot, link);
    job_attach(&slot->job, config, slot->handle);
    atomic_store(&slot->job.light, start->light);
    policy_init(&slot->policy, &slot->config, start, now_us);
    show_start(slot);
    return slot;
}

void slot_leave(struct slot *slot, const char *cause)
{
    LIST_INSERT_HEAD(&slot->devices->overview.leaving, &slot->status, leaving_link);
    slot_step(slot, (struct policy_event){.kind = EVENT_LEAVE});
    queue_refuse_all(slot, cause);
    sensor_configure(slot);
    pins_configure(slot);
    slot->followers = NULL;
}
