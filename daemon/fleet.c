#include "daemon/fleet.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "daemon/settle.h"
#include "daemon/ticker.h"

static int compare_to_name(const void *name, const void *entry)
{
    return strcmp(name, (*(struct device *const *)entry)->config.name);
}

static int compare_devices(const void *a, const void *b)
{
    return compare_to_name((*(struct device *const *)a)->config.name, b);
}

struct device *fleet_find(const struct daemon *daemon, const char *name)
{
    const size_t count = daemon->overview.device_count;
    struct device **found =
        count ? bsearch(name, daemon->by_name, count, sizeof(struct device *), compare_to_name) : NULL;

    return found ? *found : NULL;
}

static bool same_chip(const struct device_config *a, const struct device_config *b)
{
    return a->chip == b->chip && a->address == b->address && a->bus_kind == b->bus_kind;
}

static bool same_number(double a, double b)
{
    return a == b || (isnan(a) && isnan(b));
}

static bool same_config(const struct device_config *a, const struct device_config *b)
{
    return a->spi_hz == b->spi_hz && a->poll_ms == b->poll_ms && strcmp(a->profile, b->profile) == 0 &&
           board_same(&a->board, &b->board) && same_number(a->warn_c, b->warn_c) &&
           same_number(a->trip_c, b->trip_c) && strcmp(a->temperature_file, b->temperature_file) == 0 &&
           strcmp(a->temperature_device, b->temperature_device) == 0 &&
           a->temperature_offset_c == b->temperature_offset_c && strcmp(a->alarm_gpio, b->alarm_gpio) == 0 &&
           a->off_on_exit == b->off_on_exit && a->verify == b->verify;
}

/* A chip that stays in the config, under another name of its own or of its bus, is not leaving our care. */
static enum farewell farewell_of(const struct device *old, struct device *const *devices, size_t count)
{
    for (size_t i = 0; i < count; i++)
        if (same_chip(&old->config, &devices[i]->config) &&
            old->session.wire->worker == devices[i]->session.wire->worker)
            return FAREWELL_HAND_OVER;
    return old->config.off_on_exit ? FAREWELL_DARKEN : FAREWELL_KEEP;
}

struct adoption {
    struct daemon *daemon;
    struct report *report;
    struct device **devices; /* in the config's order */
    enum fleet_change *changes;
};

static void adopt_device(struct adoption *adoption, const struct load *load, size_t index)
{
    struct daemon *daemon = adoption->daemon;
    const struct device_config *config = &load->config.devices[index];
    struct device *device = fleet_find(daemon, config->name);
    struct report warnings = {.file = config->name};
    enum latch latch;
    struct wanted *wanted = settle_device(daemon, config, &load->devices[index], &latch, &warnings);
    enum fleet_change change = device ? FLEET_CHANGED : FLEET_ADDED;

    if (!device || !same_chip(&device->config, config) || strcmp(device->config.bus, config->bus) != 0) {
        const struct counters counters = device ? device->status.counters : (struct counters){0};

        device = device_create(daemon, config, load->devices[index].bus_identity, wanted, latch);
        device->status.counters = counters;
    } else if (!same_config(&device->config, config) || !wanted_same(device->wanted, wanted)) {
        device_reconfigure(device, config, wanted);
    } else {
        free(wanted);
        change = FLEET_CHANGE_COUNT;
    }
    if (change != FLEET_CHANGE_COUNT) {
        report_merge(&warnings, &load->devices[index].report, false);
        log_findings(&warnings);
        report_merge(adoption->report, &warnings, false);
        if (latch != LATCH_NONE || store_get(daemon->store, config->name))
            device_save(device, latch != LATCH_NONE);
    }
    report_done(&warnings);
    adoption->devices[index] = device;
    adoption->changes[index] = change;
}

static void index_devices(struct daemon *daemon, struct device *const *devices, size_t count)
{
    struct overview *overview = &daemon->overview;

    overview->devices = xrealloc(overview->devices, count, sizeof(struct status *));
    overview->device_count = count;
    daemon->by_name = xcalloc(count, sizeof(struct device *));
    for (size_t i = 0; i < count; i++) {
        overview->devices[i] = &devices[i]->status;
        daemon->by_name[i] = devices[i];
        devices[i]->heat.followers = NULL;
        devices[i]->period_ms = devices[i]->config.poll_ms;
    }
    qsort(daemon->by_name, count, sizeof(struct device *), compare_devices);

    for (size_t i = 0; i < count; i++) {
        struct device *source = fleet_find(daemon, devices[i]->config.temperature_device);

        if (source) {
            devices[i]->heat.next_follower = source->heat.followers;
            source->heat.followers = devices[i];
        }
        for (; source && source->period_ms > devices[i]->config.poll_ms;
             source = fleet_find(daemon, source->config.temperature_device))
            source->period_ms = devices[i]->config.poll_ms;
    }
}

void fleet_adopt(struct daemon *daemon, const struct load *load, struct report *report,
                 fleet_change_fn *changed, void *context)
{
    const size_t count = load->config.device_count;
    struct adoption adoption = {daemon, report, xcalloc(count, sizeof(struct device *)),
                                xcalloc(count, sizeof(enum fleet_change))};
    struct device **old = daemon->by_name;
    const size_t old_count = daemon->overview.device_count;

    free(daemon->profile_dir);
    daemon->profile_dir = xstrdup(load->config.profile_dir);
    for (size_t i = 0; i < count; i++)
        adopt_device(&adoption, load, i);
    index_devices(daemon, adoption.devices, count);

    for (size_t i = 0; i < old_count; i++) {
        const struct device *successor = fleet_find(daemon, old[i]->config.name);

        if (!successor && changed)
            changed(context, FLEET_REMOVED, old[i]->config.name, NULL);
        if (successor != old[i])
            device_retire(old[i], farewell_of(old[i], adoption.devices, count));
    }
    for (size_t i = 0; i < count; i++)
        heat_catch_up(adoption.devices[i]);
    for (size_t i = 0; i < count; i++) {
        struct device *device = adoption.devices[i];

        device_advance(device);
        if (adoption.changes[i] != FLEET_CHANGE_COUNT && changed)
            changed(context, adoption.changes[i], device->config.name, device);
    }
    ticker_schedule(daemon->ticker);
    daemon_announce(daemon);
    free(adoption.changes);
    free(adoption.devices);
    free(old);
}

void fleet_dismiss(struct daemon *daemon)
{
    const size_t count = daemon->overview.device_count;

    daemon->overview.device_count = 0;
    for (size_t i = 0; i < count; i++)
        device_retire(daemon->by_name[i], farewell_of(daemon->by_name[i], NULL, 0));
}

void fleet_recheck(struct daemon *daemon)
{
    for (size_t i = 0; i < daemon->overview.device_count; i++) {
        struct device *device = daemon->by_name[i];

        device->rescan_due = true;
        device->health.next_repair_us = 0;
        device_poll_now(device);
    }
}
