/* The one way by which a slot's policy hears of anything. */
#include "daemon/board/queue.h"
#include "daemon/board/show.h"
#include "daemon/os/clock.h"
#include "daemon/policy/schedule.h"

void slot_tell_job(struct slot *slot, int64_t now_us)
{
    /* A chip that is dark already stays so while a further record is on its way to the disk. */
    const bool stays_dark =
        atomic_load(&slot->job.dark) == DARKNESS_NOW && slot->policy.goal.rule == RULE_DARK;
    const enum darkness darkness = stays_dark ? DARKNESS_NOW : schedule_darkness(&slot->policy, now_us);

    atomic_store(&slot->job.dark, darkness);
    if (darkness == DARKNESS_NOW && slot->job_is_sent && !slot->job_is_hurried &&
        atomic_load(&slot->job.light) != LIGHT_DARK) {
        slot->job_is_hurried = true;
        task_hurry(&slot->job.task);
    }
}

static void run_policy(struct slot *slot, struct policy_event *event, int64_t now_us)
{
    const bool was_unpowered = slot->policy.guard.held & REASON_UNPOWERED;
    struct effects effects;

    event->light = atomic_load(&slot->job.light);
    policy_step(&slot->policy, event, now_us, &effects);
    if (was_unpowered || (slot->policy.guard.held & REASON_UNPOWERED)) {
        slot->was_unpowered = true;
        atomic_store(&slot->job.light, LIGHT_UNKNOWN);
    }

    if (effects.save)
        slot_save(slot, effects.sync);
    if (effects.save && slot->devices->store && schedule_awaits_record(&slot->policy, now_us))
        store_await(slot->devices->store, &slot->recorded);

    /* The job of an `on` lights the chip whatever the guard says, so it must end if the conditions change. */
    const bool is_lighting = slot->running && slot->running->kind == REQUEST_ON;
    if (effects.cancels_on || (is_lighting && ((effects.new_reasons & ~(unsigned)REASON_TIME_UP) ||
                                               policy_check_on(&slot->policy, NULL) < 0)))
        queue_cancel_on(slot);
    slot_tell_job(slot, now_us);

    slot->has_news_for_followers |= effects.pass_temperature;
    slot->sensor_is_due |= effects.poll_tick;
    show_policy(slot, &effects);
}

void slot_step(struct slot *slot, struct policy_event event)
{
    const int64_t now_us = clock_now_us();
    const int64_t paused_us = loop_paused_us(now_us);

    if (paused_us > slot->paused_us) {
        run_policy(slot, &(struct policy_event){EVENT_PAUSE, .pause.paused_us = paused_us - slot->paused_us},
                   now_us);
        slot->paused_us = paused_us;
    }
    run_policy(slot, &event, now_us);
    wakeup_soon(&slot->turn);
}
