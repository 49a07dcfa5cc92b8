#include "daemon/board/adopt.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "daemon/board/alarms.h"
#include "daemon/board/devices.h"
#include "daemon/board/pins.h"
#include "daemon/board/queue.h"
#include "daemon/board/sensor.h"
#include "daemon/board/show.h"
#include "daemon/board/turn.h"

static const char removed[] = "a reload removed it";

enum device_change adopt_foresee(const struct devices *devices, const struct heir *heir)
{
    const struct slot *slot = devices_find(devices, heir->config->name);

    if (!slot)
        return DEVICE_ADDED;
    return slot == heir->slot && device_config_same(&slot->config, heir->config) &&
                   strcmp(slot->handle->wire, heir->place->wire) == 0 &&
                   wanted_same(slot->policy.wanted, heir->start.wanted)
               ? DEVICE_UNCHANGED
               : DEVICE_CHANGED;
}

static bool is_key_taken(const struct devices *devices, const struct recall *recall, const char *key)
{
    const struct slot *slot;

    for (size_t i = 0; i < recall->heir_count; i++)
        if (strcmp(recall->heirs[i].config->name, key) == 0)
            return true;
    LIST_FOREACH(slot, &devices->slots, link)
        if (strcmp(slot->key, key) == 0)
            return true;
    return store_get(devices->store, key) != NULL;
}

/* Keeps the record of a chip whose name has gone to another, under a key that no device has. */
static void take_name_away(struct devices *devices, const struct recall *recall, struct past *past)
{
    const char *name = past->saved.former_name[0] ? past->saved.former_name : past->key;
    char key[NAME_SIZE];
    unsigned number = 0;

    do
        snprintf(key, sizeof(key), "~%u", ++number);
    while (is_key_taken(devices, recall, key));
    if (past->record &&
        (past->saved.reasons || past->saved.debt != DEBT_NONE || past->saved.has_undo || past->saved.has_lit))
        store_put(devices->store, key, saved_device_without_name(past->record, name), false);
    if (past->slot) {
        copy_text(past->slot->key, sizeof(past->slot->key), key);
        past->slot->is_nameless = true;
    }
    copy_text(past->key, sizeof(past->key), key);
}

/* A record from before a crash says that its chip may be lit, and the config no longer has that chip. */
static struct slot *darken_from_record(struct devices *devices, const struct load *load,
                                       const struct past *past)
{
    const struct bus_place *place = load_place(load, past->saved.bus_kind, past->saved.bus);
    struct json_object *record = store_get(devices->store, past->key);
    struct device_config config;

    if (!place || saved_device_config(
                      record, past->saved.former_name[0] ? past->saved.former_name : past->key, &config) < 0)
        return NULL;

    struct slot *slot = devices_darken(devices, &config, place, saved_device_light(&past->saved));
    copy_text(slot->key, sizeof(slot->key), past->key);
    return slot;
}

/* Whether the device that now has a past's place may be on the very chip that the past was. */
static bool passes_chip_on(const struct recall *recall, const struct past *past)
{
    for (size_t i = 0; past->loses_place && i < recall->heir_count; i++) {
        const struct device_config *config = recall->heirs[i].config;

        if (config->address == past->saved.address &&
            (!past->place || strcmp(recall->heirs[i].place->identity, past->place->identity) == 0))
            return config->chip->identify == past->saved.chip->identify;
    }
    return false;
}

/* Returns the past's slot if that begins to leave now. */
static struct slot *let_past_go(struct devices *devices, const struct load *load, const struct recall *recall,
                                struct past *past)
{
    const bool was_leaving = past->slot && past->slot->policy.is_leaving;
    const bool owes = past->saved.debt != DEBT_NONE && !passes_chip_on(recall, past);

    if (past->is_carried_on || (past->loses_place && !past->slot && !owes)) {
        store_put(devices->store, past->key, NULL, false);
        return NULL;
    }
    if (past->loses_name) {
        store_put(devices->store, past->key, NULL, false);
        take_name_away(devices, recall, past);
    }

    struct slot *slot = past->slot ? past->slot : owes ? darken_from_record(devices, load, past) : NULL;
    if (!slot)
        return NULL;
    slot->is_superseded |= past->loses_place;
    if (!slot->policy.is_leaving) {
        alarms_clear(slot);
        slot_leave(slot, removed);
    }
    slot_save(slot, false);
    return was_leaving ? NULL : slot;
}

static void carry_on(struct heir *heir)
{
    struct slot *slot = heir->slot;
    const struct device_config before = slot->config;
    const bool is_new_device = slot->policy.is_leaving || strcmp(before.name, heir->config->name) != 0 ||
                               before.chip != heir->config->chip;

    if (is_new_device) {
        alarms_clear(slot);
        queue_refuse_all(slot, removed);
    }
    if (slot->policy.is_leaving)
        LIST_REMOVE(&slot->status, leaving_link);
    queue_supersede(slot);
    slot->config = *heir->config;
    slot->is_nameless = slot->is_superseded = slot->is_from_record = false;
    copy_text(slot->key, sizeof(slot->key), slot->config.name);
    slot_take_bus(slot, heir->place);
    if (is_new_device)
        show_start(slot);
    slot_step(slot, (struct policy_event){EVENT_CONFIG, .config = {&heir->start, &before}});
}

/* A device is polled as often as any that takes its temperature from it needs. */
static uint32_t *find_periods(const struct recall *recall, const size_t *sources)
{
    uint32_t *periods_ms = xcalloc(recall->heir_count, sizeof(*periods_ms));

    for (size_t i = 0; i < recall->heir_count; i++)
        periods_ms[i] = recall->heirs[i].config->poll_ms;
    for (size_t i = 0; i < recall->heir_count; i++)
        for (size_t source = sources[i]; source != SIZE_MAX && periods_ms[source] > periods_ms[i];
             source = sources[source])
            periods_ms[source] = periods_ms[i];
    return periods_ms;
}

/* For each heir, the index of the one that it takes its temperature from, or SIZE_MAX. */
static size_t *find_sources(const struct recall *recall)
{
    size_t *sources = xcalloc(recall->heir_count, sizeof(*sources));

    for (size_t i = 0; i < recall->heir_count; i++) {
        const char *name = recall->heirs[i].config->temperature_device;

        sources[i] = SIZE_MAX;
        for (size_t j = 0; name[0] && j < recall->heir_count; j++)
            if (strcmp(recall->heirs[j].config->name, name) == 0)
                sources[i] = j;
    }
    return sources;
}

static void settle_heir(struct devices *devices, struct heir *heir, enum device_change change,
                        uint32_t period_ms)
{
    const bool is_new = !heir->slot;

    if (is_new)
        heir->slot = slot_create(devices, heir->config, heir->place, &heir->start);

    struct slot *slot = heir->slot;
    slot->health.state_lost |= heir->state_lost;
    /* The latest reading expires by the old period, so a new period begins with a poll. */
    const bool has_new_period = !is_new && period_ms != slot->policy.period_ms;
    slot->policy.period_ms = period_ms;
    if (is_new && heir->by_name && heir->by_name->slot)
        slot->status.counters = heir->by_name->slot->status.counters;
    if (is_new || (change == DEVICE_UNCHANGED && !has_new_period))
        slot_step(slot, (struct policy_event){.kind = EVENT_TIME});
    else
        carry_on(heir);
    if (change != DEVICE_UNCHANGED) {
        sensor_configure(slot);
        pins_configure(slot);
        log_findings(&heir->warnings);
    }
    slot_save(slot, change != DEVICE_UNCHANGED && slot->policy.guard.latched);
}

static int compare_names(const void *a, const void *b)
{
    return strcmp((*(struct slot *const *)a)->config.name, (*(struct slot *const *)b)->config.name);
}

static void index_slots(struct devices *devices, const struct recall *recall, const size_t *sources)
{
    const size_t count = recall->heir_count;

    devices->overview.devices = xrealloc(devices->overview.devices, count, sizeof(struct status *));
    devices->overview.device_count = count;
    devices->by_name = xrealloc(devices->by_name, count, sizeof(struct slot *));
    for (size_t i = 0; i < count; i++) {
        devices->by_name[i] = recall->heirs[i].slot;
        devices->overview.devices[i] = &recall->heirs[i].slot->status;
        recall->heirs[i].slot->followers = NULL;
    }
    qsort(devices->by_name, count, sizeof(struct slot *), compare_names);

    for (size_t i = 0; i < count; i++) {
        struct slot *slot = recall->heirs[i].slot;
        struct slot *source = sources[i] == SIZE_MAX ? NULL : recall->heirs[sources[i]].slot;

        if (!source)
            continue;
        slot->next_follower = source->followers;
        source->followers = slot;
        /* A new follower need not wait for the source's next poll. */
        source->has_news_for_followers |= slot->policy.heat.state == HEAT_PENDING;
    }
}

void adopt(struct devices *devices, const struct load *load, struct recall *recall,
           void (*leaving)(struct slot *slot, void *context), void *context)
{
    enum device_change *changes = xcalloc(recall->heir_count, sizeof(*changes));
    size_t *sources = find_sources(recall);
    uint32_t *periods_ms = find_periods(recall, sources);

    for (size_t i = 0; i < recall->heir_count; i++)
        changes[i] = adopt_foresee(devices, &recall->heirs[i]);
    free(devices->profile_dir);
    devices->profile_dir = xstrdup(load->config.profile_dir);

    for (size_t i = 0; i < recall->past_count; i++) {
        struct past *past = &recall->pasts[i];
        struct slot *slot = past->stays ? NULL : let_past_go(devices, load, recall, past);

        if (slot && leaving)
            leaving(slot, context);
    }
    for (size_t i = 0; i < recall->heir_count; i++)
        settle_heir(devices, &recall->heirs[i], changes[i], periods_ms[i]);
    index_slots(devices, recall, sources);
    wakeup_soon(devices->changed);
    free(periods_ms);
    free(sources);
    free(changes);
}

void adopt_first(struct devices *devices, struct load *load)
{
    struct recall recall;

    recall_prepare(devices, load);
    load_rest(load);
    recall_make(devices, load, &recall, NULL);
    adopt(devices, load, &recall, NULL, NULL);
    recall_done(&recall);
}
