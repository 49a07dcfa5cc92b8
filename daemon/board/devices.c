#include "daemon/board/devices.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "daemon/board/pins.h"
#include "daemon/board/queue.h"
#include "daemon/board/show.h"
#include "daemon/board/turn.h"
#include "daemon/monitor/history.h"
#include "daemon/os/clock.h"

enum {
    HOUSEKEEPING_US = 250000,
    SUSPEND_US = 500000, /* a jump between the clocks that no scheduling explains */
};

static int compare_to_name(const void *name, const void *entry)
{
    return strcmp(name, (*(struct slot *const *)entry)->config.name);
}

struct slot *devices_find(const struct devices *devices, const char *name)
{
    const size_t count = devices->overview.device_count;
    struct slot **found =
        count ? bsearch(name, devices->by_name, count, sizeof(struct slot *), compare_to_name) : NULL;

    return found ? *found : NULL;
}

void devices_resume(struct devices *devices)
{
    for (size_t i = 0; i < devices->overview.device_count; i++) {
        slot_step(devices->by_name[i], (struct policy_event){.kind = EVENT_RESUME});
        pins_reread(devices->by_name[i]);
    }
}

static void watch_for_suspend(struct devices *devices, int64_t now_us)
{
    const int64_t slept_us = clock_since_boot_us() - now_us - devices->slept_us;

    if (slept_us < SUSPEND_US)
        return;
    devices->slept_us += slept_us;
    for (size_t i = 0; i < devices->overview.device_count; i++)
        slot_step(devices->by_name[i], (struct policy_event){EVENT_PAUSE, .pause.slept_us = slept_us});
    devices_resume(devices);
}

static void watch_for_stall(struct slot *slot, int64_t now_us)
{
    const bool is_stuck = worker_blocked_us(slot->job.handle->worker, now_us) > STALL_US;

    if (is_stuck != slot->health.is_stuck) {
        show_stuck(slot, is_stuck);
        slot_step(slot, (struct policy_event){.kind = is_stuck ? EVENT_TIME : EVENT_POLL_NOW});
    }
    if (is_stuck)
        history_record(slot->status.history, &slot->status);
}

static void keep_house(struct wakeup *wakeup)
{
    struct devices *devices = CONTAINER_OF(wakeup, struct devices, housekeeping);
    const int64_t now_us = clock_now_us();
    /* A transfer that was under way while the whole daemon stood still is no stall. */
    const bool has_paused = loop_paused_us(now_us) > devices->paused_us;
    struct slot *slot;

    devices->paused_us = loop_paused_us(now_us);
    watch_for_suspend(devices, now_us);
    LIST_FOREACH(slot, &devices->slots, link) {
        if (!has_paused)
            watch_for_stall(slot, now_us);
        queue_expire(slot, now_us);
    }
    wakeup_at(wakeup, (now_us / HOUSEKEEPING_US + 1) * HOUSEKEEPING_US);
}

void devices_open(struct devices *devices)
{
    devices->reader = worker_get("the config");
    devices->slept_us = clock_since_boot_us() - clock_now_us();
    devices->housekeeping.run = keep_house;
    wakeup_soon(&devices->housekeeping);
}

void devices_close(struct devices *devices)
{
    wakeup_cancel(&devices->housekeeping);
    worker_put(devices->reader);
    free(devices->overview.devices);
    free(devices->by_name);
    free(devices->profile_dir);
}

struct slot *devices_darken(struct devices *devices, const struct device_config *config,
                            const struct bus_place *place, enum light light)
{
    struct device_config darkening = *config;
    struct intent intent;

    darkening.off_on_exit = true;
    darkening.board.max_current_ma = INFINITY;
    darkening.trip_c = NAN;
    intent_init(&intent, config->chip, "");

    const struct policy_start start = {.wanted = wanted_create(&intent, &darkening.board, NULL),
                                       .light = light};
    struct slot *slot = slot_create(devices, &darkening, place, &start);
    wanted_unref(start.wanted);
    slot->is_from_record = true;
    slot_leave(slot, "");
    return slot;
}

void devices_follow_store(struct devices *devices)
{
    const bool is_failing = devices->store && !store_is_working(devices->store);

    if (is_failing == devices->store_was_failing)
        return;
    devices->store_was_failing = is_failing;
    for (size_t i = 0; i < devices->overview.device_count; i++)
        show_policy(devices->by_name[i], &(struct effects){0});
}

void devices_stop(struct devices *devices)
{
    const size_t count = devices->overview.device_count;

    devices->is_stopping = true;
    devices->overview.device_count = 0;
    for (size_t i = 0; i < count; i++)
        slot_leave(devices->by_name[i], "the daemon is stopping");
}

void devices_give_up(struct devices *devices)
{
    struct slot *slot;

    devices->is_giving_up = true;
    LIST_FOREACH(slot, &devices->slots, link)
        wakeup_soon(&slot->turn);
}

bool devices_owe_darkness(const struct devices *devices)
{
    const struct slot *slot;

    /* A job that hangs may have darkened its chip before that, which the policy has not heard yet. */
    LIST_FOREACH(slot, &devices->slots, link)
        if (policy_owes_darkness(&slot->policy) && atomic_load(&slot->job.light) == LIGHT_LIT)
            return true;
    return devices->has_left_light;
}
