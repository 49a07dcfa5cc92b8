#include "daemon/board/result.h"

#include <errno.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "daemon/board/change.h"
#include "daemon/board/show.h"
#include "daemon/monitor/history.h"
#include "daemon/os/clock.h"
#include "daemon/policy/power.h"

static const struct backoff_rule failover_rule = {
    .prompt_tries = 2, .first_us = 2000000, .longest_us = 2000000};

static void failover_has_ended(struct request *request)
{
    struct error error;

    /* After a success, which waits for the disk, the slot may be gone. */
    if (report_summary(&request->report, &error) == 0 || request->slot->policy.is_leaving)
        return;
    struct slot *slot = request->slot;
    if (slot->failovers.streak == 0)
        slot_log(slot, LOG_TOPIC_STATE, LOG_ERR, "failover failed, and is tried again: %s", error.message);
    backoff_count(&slot->failovers, failover_rule, clock_now_us());
}

static void fail_over(struct slot *slot, const struct input_move *move)
{
    const struct policy *policy = &slot->policy;
    const struct request *first = TAILQ_FIRST(&slot->queue);

    /* A sample from before a change or a reload says nothing about the input that is wanted now. */
    if (slot->job_wanted != policy->wanted || !slot->job.result.outcome.holds_goal || policy->is_leaving ||
        clock_now_us() < slot->failovers.next_us ||
        (first && (first->kind == REQUEST_FAILOVER || first->kind == REQUEST_DARK)))
        return;

    struct request *request = request_create(slot, REQUEST_FAILOVER, "failover", failover_has_ended, NULL);
    settings_put(&request->profile.settings, move->setting, move->value);
    copy_text(request->why, sizeof(request->why), move->why);
    request_submit(request);
}

/* Returns whether the chip should move to another input. */
static bool judge_inputs(struct slot *slot, struct sample *sample, struct input_move *ret_move)
{
    const struct outcome *outcome = &slot->job.result.outcome;
    const struct chip *chip = slot->config.chip;
    const struct input_context context = {slot->job.order.settings, clock_now_us(), slot->policy.period_ms,
                                          slot->job_wanted->input_by_user};

    if (!chip->judge_inputs)
        return false;
    if (!slot->inputs)
        slot->inputs = xcalloc(1, sizeof(*slot->inputs));
    if (!outcome->is_known || outcome->was_reset)
        memset(slot->inputs, 0, sizeof(*slot->inputs));
    if (!sample)
        return false;
    if (chip->judge_inputs(&context, sample, slot->inputs, ret_move))
        return true;
    slot->failovers = (struct backoff){0};
    return false;
}

static void take_own_temperature(struct slot *slot, const struct sample *sample)
{
    const struct outcome *outcome = &slot->job.result.outcome;
    const int index = chip_reading(slot->config.chip, "temperature_c");
    /* A change takes its sample at the start, and that may be long ago. */
    const bool is_fresh = sample && outcome->kind != JOB_CHANGE;

    if (index >= 0 && !heat_has_outside_source(&slot->config) && !slot->policy.is_leaving &&
        (is_fresh || outcome->kind == JOB_POLL))
        slot_step(slot, (struct policy_event){EVENT_TEMPERATURE,
                                              .temperature = {sample ? sample->readings[index] : NAN,
                                                              slot->job_since_us, false}});
}

/* A job that was out for another purpose may have made the write that a request for darkness asks for. */
static void credit_darkening(const struct slot *slot, struct request *request)
{
    const struct outcome *outcome = &slot->job.result.outcome;
    const struct chip *chip = slot->job.chip;

    if (request->kind != REQUEST_DARK || request->writes || !outcome->darkened ||
        !chip_is_switched_off(chip, &outcome->held))
        return;
    request->writes = json_object_new_array();
    json_object_array_add(request->writes,
                          register_to_json(chip, chip->dark.reg, outcome->held.value[chip->dark.reg]));
}

/* Answers those who wait for a dark chip, if the job was for them and has got far enough. */
static void answer_darkness(struct slot *slot)
{
    const struct job_result *result = &slot->job.result;
    const struct policy *policy = &slot->policy;
    const bool is_done = policy->light == LIGHT_DARK &&
                         (wanted_is_managed(policy->wanted) || policy->wanted->broken || policy->is_leaving);

    for (struct request *request = TAILQ_FIRST(&slot->queue), *next; request; request = next) {
        next = TAILQ_NEXT(request, link);
        if (!request->is_served) {
            credit_darkening(slot, request);
            continue;
        }
        request->is_served = false;
        request->writes = slot_list_writes(slot, request->writes ? request->writes : json_object_new_array());
        if (result->code == 0 && is_done)
            request_end(request);
        else if (result->code < 0 && result->code != -ERESTART && power_can_darken(policy))
            request->awaits_cut = true;
        else if (result->code < 0 && result->code != -ERESTART)
            request_refuse(request, result->error.kind, result->error.message);
    }
}

static void refuse_for_job(struct request *request)
{
    const struct job_result *result = &request->slot->job.result;
    struct error error = result->error;

    if (result->outcome.kind == JOB_CHANGE && result->write_count > 0)
        error_set(&error, error.kind, "%s; the earlier settings %s", error.message,
                  result->undo_failed ? "will be put back as soon as that is possible" : "were put back");
    request_refuse(request, error.kind, error.message);
}

/* Returns whether the request is over. */
static bool take_success(struct request *request)
{
    struct slot *slot = request->slot;
    const struct job_result *result = &slot->job.result;
    const struct job_order *order = &slot->job.order;
    const struct chip *chip = slot->config.chip;

    if (result->outcome.kind == JOB_SCAN) {
        request->is_scanned = true;
        return false;
    }
    if (result->outcome.kind == JOB_READ) {
        for (size_t i = order->first; i < result->read_end; i++)
            request->regs.value[chip->registers[i].address] = result->regs.value[chip->registers[i].address];
        request->read_end = result->read_end;
        return result->read_end == order->end;
    }
    request->writes = slot_list_writes(slot, json_object_new_array());
    request->checks = order->test ? &order->test->checks : NULL;
    for (size_t i = 0; !request->dry_run && i < LATCHES_MAX; i++)
        if (result->outcome.kind == JOB_CHANGE && (result->awaiting_edge & 1U << i))
            report_warning(&request->report, NULL,
                           "the current of ch%zu is not in force until its input I%zu_ON has an edge, and "
                           "none has come lately; `off` and then `on` makes one",
                           i, i);
    if (result->outcome.kind == JOB_CHANGE && !request->fade.id)
        request->fade_ms = 0;
    if (result->outcome.kind == JOB_CHANGE && !request->dry_run)
        change_commit(request);
    if (result->outcome.kind == JOB_COMMAND && request->command != COMMAND_DIAGNOSE)
        change_announce(request);
    if (result->outcome.kind == JOB_COMMAND && command_wipes(chip, request->command) &&
        !wanted_is_managed(slot->policy.wanted))
        report_warning(&request->report, NULL,
                       "there is no profile to restore, so the chip stays at its power-up values");
    return true;
}

/* Returns whether the request's job has come to its proper end. If not, it may have left something behind. */
static bool answer_request(struct slot *slot)
{
    const struct job_result *result = &slot->job.result;
    struct request *request = slot->running;

    slot->running = NULL;
    if (!request)
        return false;
    if (request->is_superseded || result->code == -ERESTART) {
        /* It starts again, except for a failover, which the next poll decides afresh. */
        request->is_superseded = request->is_scanned = false;
        request->lacks_edges |= result->lacks_edges;
        if (request->kind == REQUEST_FAILOVER)
            request_end(request);
        return false;
    }
    if (result->code < 0)
        refuse_for_job(request);
    else if (take_success(request))
        request_end(request);
    return true;
}

static void note_try_to_leave(struct slot *slot)
{
    const struct job_result *result = &slot->job.result;

    if (!slot->policy.is_leaving || result->outcome.kind != JOB_DARKEN)
        return;
    if (result->code < 0 && slot->policy.darkenings.streak == 1)
        slot_log(slot, LOG_TOPIC_STATE, LOG_WARNING, "could not switch the outputs off%s: %s",
                 slot->policy.light == LIGHT_LIT ? ", and keeps trying" : "", result->error.message);
    else if (result->code == 0 && (slot->is_from_record || slot->has_failed_to_leave) &&
             result->write_count > 0)
        slot_log(slot, LOG_TOPIC_STATE, LOG_NOTICE, "switched the outputs off");
    slot->has_failed_to_leave = result->code < 0 && result->state != STATE_ABSENT;
}

static void take_news(struct slot *slot)
{
    struct job_result *result = &slot->job.result;
    const struct outcome *outcome = &result->outcome;
    struct sample *sample = outcome->sampled ? &result->sample : NULL;
    struct input_move move;
    const bool moves = judge_inputs(slot, sample, &move);

    show_result(slot, sample);
    slot_step(slot, (struct policy_event){EVENT_JOB_DONE, .outcome = outcome});
    take_own_temperature(slot, sample);
    note_try_to_leave(slot);
    answer_darkness(slot);

    const bool was_answered = answer_request(slot);
    if (result->code == -ERESTART || (!was_answered && outcome->kind == JOB_CHANGE && outcome->succeeded))
        slot_step(slot, (struct policy_event){.kind = EVENT_DOUBT});
    /* Only a poll can show that a chip is well again. */
    if ((slot->health.reached > STATE_OK || result->code == -ERESTART) && !sample && outcome->is_known &&
        (outcome->succeeded || result->code == -ERESTART))
        slot_step(slot, (struct policy_event){.kind = EVENT_POLL_NOW});
    if (moves)
        fail_over(slot, &move);
    if (outcome->kind == JOB_POLL)
        history_record(slot->status.history, &slot->status);
}

void result_take(struct task *task)
{
    struct slot *slot = CONTAINER_OF(task, struct slot, job.task);
    struct job_result *result = &slot->job.result;

    slot->job_is_sent = false;
    for (size_t i = 0; i < result->trace_count && !slot->policy.is_leaving; i++)
        events_trace(slot->devices->events, &slot->config, &result->trace[i]);
    take_news(slot);
    /* A bus that has appeared since the config was read may be a channel of a multiplexer. */
    if (result->place.wire && slot->handle == slot->job.handle)
        slot_take_bus(slot, &result->place);
    bus_place_done(&result->place);
    free(result->trace);
    free(slot->job.order.test);
    free(slot->job.order.course);
    wanted_unref(slot->job_wanted);
    slot->job_wanted = NULL;
}
