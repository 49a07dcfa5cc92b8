#include "daemon/device.h"

#include <errno.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "daemon/monitor/history.h"
#include "daemon/request.h"
#include "files/json.h"

void device_log(const struct device *device, enum log_topic topic, int priority, const char *format, ...)
{
    char text[2 * ERROR_MESSAGE_SIZE];
    va_list args;

    va_start(args, format);
    vsnprintf(text, sizeof(text), format, args);
    va_end(args);
    log_write((struct log_entry){.topic = topic, .priority = priority, .device = &device->config}, "%s",
              text);
}

void device_goal(const struct device *device, const struct wanted *wanted, struct image *ret_image)
{
    const struct chip *chip = device->config.chip;
    const struct settings *settings = &wanted->target.settings;

    *ret_image = wanted->target.image;
    if (wanted_is_managed(wanted) && chip->follows_temperature && chip->follows_temperature(settings)) {
        struct thermal thermal = device->heat.thermal;

        chip->track(settings, device->heat.steady, &thermal);
        chip->compensate(settings, &thermal, ret_image);
    }
}

void device_refresh(struct device *device)
{
    struct status *status = &device->status;
    const struct wanted *wanted = device->wanted;
    /* A broken profile gives nothing to light the outputs with again. */
    const bool held =
        device->heat.held || device->health.over_limit || (device->dark && wanted_is_broken(wanted));
    const bool dark = held || device->latch != LATCH_NONE;
    struct image goal;

    device_goal(device, wanted, &goal);
    device->sync_due |= dark != device->dark || memcmp(&goal, &device->sent_goal, sizeof(goal)) != 0;
    device->dark = dark;
    if (!dark || wanted->base != BASE_NONE) /* see must_take_over() */
        atomic_store(&device->session.dark, dark);
    if (dark && device->sync_due && device->job_out)
        worker_hurry(device->session.wire->worker, &device->task);

    status->output = device->latch == LATCH_OFF ? OUTPUT_OFF : dark ? OUTPUT_TRIPPED : OUTPUT_ON;
    status->managed = wanted->base != BASE_NONE;
    status->profile = wanted->base == BASE_NAMED ? wanted->name : NULL;
    status->overrides = &wanted->overrides;
    status->raw_overrides = &wanted->raw_overrides;
    status_changed(status);
}

void device_set_wanted(struct device *device, struct wanted *wanted)
{
    free(device->wanted);
    device->wanted = wanted;
    device->health.over_limit &= wanted_is_broken(wanted);
    heat_track(device);
    device_refresh(device);
    health_refresh(device);
}

void device_save(struct device *device, bool sync)
{
    store_put(device->daemon->store, device->config.name,
              record_to_json(&device->config, device->wanted, device->latch), sync);
}

void device_trip(struct device *device, enum latch latch, const char *cause)
{
    struct json_object *more = json_object_new_object();

    device->latch = latch;
    device_refresh(device);
    requests_cancel_on(device);
    device_save(device, true);
    json_object_object_add(more, "output", json_text(output_name(OUTPUT_TRIPPED)));
    json_object_object_add(more, "reason", json_text(cause));
    events_emit(device->daemon->events, EVENT_CHANGED, device->config.name, "trip", more);
}

const struct wanted *device_view(struct device *device, struct error *error)
{
    if (wanted_is_broken(device->wanted)) {
        error_set(error, ERROR_DEVICE, "%s has no settings: %s", device->config.name,
                  device->wanted->broken.message);
        return NULL;
    }
    if (device->wanted->base != BASE_NONE)
        return device->wanted;
    if (!device->has_seen) {
        error_set(error, ERROR_DEVICE, "%s has no profile, and its chip has not been read%s%s",
                  device->config.name, device->status.reason[0] ? ": " : "", device->status.reason);
        return NULL;
    }
    if (!device->view || memcmp(&device->view->found, &device->seen, sizeof(device->seen)) != 0) {
        free(device->view);
        device->view = wanted_create(device->config.chip, "");
        wanted_take_found(device->view, &device->seen);
        (void)wanted_compile(device->view, &device->config.board, NULL); /* cannot fail without overrides */
    }
    return device->view;
}

void device_lit_registers(const struct device *device, struct regs *ret_regs)
{
    struct image goal;

    chip_reset_values(device->config.chip, ret_regs);
    device_goal(device, device->wanted, &goal);
    image_merge(&goal, device->has_seen ? &device->seen : ret_regs, ret_regs);
}

struct job_order *device_order(struct device *device, enum job_kind kind)
{
    struct job_order *order = session_prepare(&device->session, &device->config, kind);

    order->tracing = server_has_subscriber(device->daemon->server, TOPIC_TRACE, device->config.name);
    device_goal(device, device->wanted, &order->goal);
    if (wanted_is_managed(device->wanted))
        order->settings = device->wanted->target.settings;
    if (kind == JOB_POLL || kind == JOB_SYNC || kind == JOB_SCAN) {
        /* A new goal, such as a shutdown for heat, does not wait for a back-off. */
        order->may_repair =
            !device->retired && (monotonic_us() >= device->health.next_repair_us ||
                                 memcmp(&order->goal, &device->sent_goal, sizeof(order->goal)) != 0);
        order->rescan = device->rescan_due;
        device->sent_goal = order->goal;
        device->sync_due = device->rescan_due = false;
    }
    return order;
}

void device_submit(struct device *device, bool urgent)
{
    device->job_out = true;
    device->job_since_us = monotonic_us();
    device->polled_last = device->session.order.kind == JOB_POLL;
    device->task.urgent = urgent;
    worker_submit(device->session.wire->worker, &device->task);
}

/* A chip that is only watched is read in full before it is darkened, so that `on` can put it back. */
static bool must_take_over(const struct device *device)
{
    return device->dark && device->wanted->base == BASE_NONE && !device->retired;
}

static void take_over(struct device *device)
{
    struct wanted *wanted = wanted_copy(device->wanted);
    struct regs found;

    image_merge(&device->session.owed, &device->seen, &found);
    wanted_take_found(wanted, &found);
    (void)wanted_compile(wanted, &device->config.board, NULL); /* cannot fail without overrides */
    device_set_wanted(device, wanted);
    device_save(device, true);
}

static void device_free(struct device *device)
{
    struct daemon *daemon = device->daemon;

    LIST_REMOVE(device, retiring);
    wire_put(device->session.wire);
    history_destroy(device->status.history);
    status_changed(&device->status);
    free(device->view);
    free(device->wanted);
    free(device);
    daemon_check_stopped(daemon);
}

static void send_upkeep(struct device *device, enum job_kind kind)
{
    const bool urgent = device->dark && device->sync_due;

    device->poll_due &= kind == JOB_SYNC;
    device_order(device, kind);
    device_submit(device, urgent);
}

static void take_turn(struct device *device)
{
    const bool polls_first = device->poll_due && !device->polled_last;

    if (!polls_first && device->sync_due)
        send_upkeep(device, JOB_SYNC);
    else if (polls_first || (!requests_start(device) && device->poll_due))
        send_upkeep(device, JOB_POLL);
}

void device_advance(struct device *device)
{
    const struct request *first = TAILQ_FIRST(&device->queue);

    if (device->job_out)
        return;
    if (device->retired) {
        if (device->sync_due)
            send_upkeep(device, JOB_SYNC);
        else
            device_free(device);
    } else if (must_take_over(device)) {
        if (first || device->poll_due || device->sync_due) {
            device->sync_due = true;
            send_upkeep(device, JOB_SCAN);
        }
    } else if (first && first->kind == REQUEST_OFF) {
        requests_start(device);
    } else if (heat_is_ready(device)) {
        take_turn(device);
    }
}

static void publish_trace(struct device *device, const struct traced *traced)
{
    const struct transfer *transfer = &traced->transfer;
    const struct register_info *info = chip_register(device->config.chip, transfer->reg);
    const bool has_value = transfer->is_write || transfer->result == 0;
    struct json_object *json = json_object_new_object();
    char time[32];

    snprintf(time, sizeof(time), "%.6f", traced->time);
    json_object_object_add(json, "time", json_object_new_double_s(traced->time, time));
    json_object_object_add(json, "device", json_text(device->config.name));
    json_object_object_add(json, "op", json_text(transfer->is_write ? "write" : "read"));
    json_object_object_add(json, "register", json_object_new_int(transfer->reg));
    json_object_object_add(json, "value", has_value ? json_object_new_int(transfer->value) : NULL);
    json_object_object_add(json, "name", json_text(info ? info->name : NULL));
    if (transfer->result < 0)
        json_object_object_add(json, "error", json_text(strerror(-transfer->result)));
    server_publish(device->daemon->server, TOPIC_TRACE, device->config.name, json);
    json_object_put(json);
}

static void run_job(struct task *task)
{
    session_run(&CONTAINER_OF(task, struct device, task)->session);
}

static void take_result(struct device *device)
{
    const struct session *session = &device->session;
    const struct job_result *result = &session->result;
    const bool was_for_take_over = session->order.kind == JOB_SCAN && must_take_over(device);

    for (size_t i = 0; i < result->trace_count; i++)
        publish_trace(device, &result->trace[i]);
    device->has_seen = session->known;
    device->seen = session->held;

    health_take_result(device);
    if (device->running)
        requests_take_result(device);

    if (was_for_take_over && result->code == 0)
        take_over(device);
    else if (was_for_take_over && result->code != -ECANCELED)
        requests_refuse_all(device, &result->error);
}

static void job_done(struct task *task)
{
    struct device *device = CONTAINER_OF(task, struct device, task);
    const struct job_result *result = &device->session.result;

    if (!device->retired)
        take_result(device);
    else if (result->state != STATE_OK && device->dark)
        device_log(device, LOG_TOPIC_STATE, LOG_WARNING, "could not switch the outputs off: %s",
                   result->error.message);
    free(result->trace);
    device->job_out = false;
    device_advance(device);
}

void device_poll_now(struct device *device)
{
    device->poll_due = true;
    device_advance(device);
}

void device_tick(struct device *device, bool due, int64_t now_us)
{
    const bool polling = device->job_out && device->session.order.kind == JOB_POLL;

    health_set_stuck(device, worker_blocked_us(device->session.wire->worker, now_us) > STALL_US);
    heat_tick(device, due, now_us);
    pin_tick(device->pin, now_us);
    requests_expire(device, now_us);
    if (due && (device->poll_due || polling) && device->status.state != STATE_STARTING) {
        device->status.counters.missed_polls++;
        status_changed(&device->status);
    }
    if (due && device->health.stuck)
        history_record(device->status.history, &device->status, unix_seconds());
    device->poll_due |= due;
    device_advance(device);
}

struct device *device_create(struct daemon *daemon, const struct device_config *config,
                             const char *bus_identity, struct wanted *wanted, enum latch latch)
{
    struct device *device = xcalloc(1, sizeof(*device));

    device->daemon = daemon;
    device->config = *config;
    device->wanted = wanted;
    device->latch = latch;
    device->heat.thermal.shut_down = wanted->shut_down;
    device->poll_due = true;
    device->task = (struct task){.run = run_job, .done = job_done};
    device->status.config = &device->config;
    device->status.saved = store_is_working(daemon->store);
    device->status.history = history_create();
    TAILQ_INIT(&device->queue);
    session_init(&device->session, config, wire_get(&daemon->wires, config, bus_identity));
    health_init(device);
    heat_configure(device, NULL);
    device->pin = pin_create(device);
    device_refresh(device);
    return device;
}

void device_reconfigure(struct device *device, const struct device_config *config, struct wanted *wanted)
{
    const struct device_config before = device->config;

    device->config = *config;
    requests_supersede(device);
    device->rescan_due |= before.verify != config->verify || before.board.identify != config->board.identify;
    device->health.next_repair_us = 0;
    device->poll_due = true;
    if (strcmp(before.alarm_gpio, config->alarm_gpio) != 0) {
        pin_destroy(device->pin);
        device->pin = pin_create(device);
    }
    heat_configure(device, &before);
    device_set_wanted(device, wanted);
    heat_judge_again(device);
}

void device_retire(struct device *device, enum farewell farewell)
{
    struct error gone;

    error_set(&gone, ERROR_BUSY, "%s",
              device->daemon->stopping ? "the daemon is stopping" : "a reload removed it");
    device->retired = true;
    LIST_INSERT_HEAD(&device->daemon->retiring, device, retiring);
    requests_refuse_all(device, &gone);
    heat_release(device);
    pin_destroy(device->pin);

    if (!device->daemon->stopping)
        health_clear_alarms(device);

    /* An `off` or an undo that is still due goes out too, unless it could land on a successor's work. */
    device->dark |= farewell == FAREWELL_DARKEN;
    device->sync_due = farewell == FAREWELL_DARKEN || (farewell == FAREWELL_KEEP && device->sync_due);
    if (device->dark)
        atomic_store(&device->session.dark, true);
    device_advance(device);
}
