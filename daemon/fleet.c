#include "daemon/fleet.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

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

/* What the device of this name wanted until now, in this run or an earlier one; NULL if the config has
 * overruled it, by naming another chip or profile. The latch holds whatever the config says. */
static struct wanted *recall(const struct daemon *daemon, const struct device_config *config,
                             enum latch *ret_latch)
{
    const struct device *device = fleet_find(daemon, config->name);
    struct json_object *record = store_get(daemon->store, config->name);
    struct wanted *wanted = NULL;

    *ret_latch = device ? device->latch : LATCH_NONE;
    if (device)
        wanted = wanted_copy(device->wanted);
    else if (record)
        (void)record_from_json(record, &wanted, ret_latch, NULL);
    else if (store_was_lost(daemon->store) && !daemon->ready && config->chip->is_light && config->profile[0])
        *ret_latch = LATCH_OFF;

    if (wanted && (wanted->overrides.chip != config->chip ||
                   strcmp(wanted->config_profile, config->profile) != 0 || wanted->base == BASE_NONE)) {
        free(wanted);
        return NULL;
    }
    return wanted;
}

static const struct applied *applied_for(const struct wanted *wanted, const struct loaded_device *loaded)
{
    const bool matches = wanted && wanted->base == BASE_NAMED && loaded->applied &&
                         strcmp(loaded->applied->name, wanted->name) == 0;

    return matches ? loaded->applied : NULL;
}

static void take_content(struct wanted *wanted, const struct profile *profile, const struct report *findings)
{
    wanted->broken.kind = ERROR_NONE;
    if (report_summary(findings, &wanted->broken) == 0)
        wanted->profile = *profile;
}

static struct wanted *from_config(const struct device_config *config, const struct loaded_device *loaded)
{
    struct wanted *wanted = wanted_create(config->chip, config->profile);

    if (config->profile[0]) {
        wanted_take_profile(wanted, config->profile, &wanted->profile);
        take_content(wanted, &loaded->profile, &loaded->report);
    }
    (void)wanted_fit(wanted, &config->board, NULL);
    return wanted;
}

/* Brings what was wanted (taken over; or NULL) up to date with the files, and within the board's limits. */
static struct wanted *settle(struct wanted *wanted, const struct device_config *config,
                             const struct loaded_device *loaded, struct report *report)
{
    const struct applied *applied = applied_for(wanted, loaded);

    if (!wanted)
        return from_config(config, loaded);
    if (applied)
        take_content(wanted, &applied->profile, &applied->report);
    else if (wanted->base == BASE_NAMED && strcmp(wanted->name, config->profile) == 0)
        take_content(wanted, &loaded->profile, &loaded->report);
    if (wanted_fit(wanted, &config->board, report) == 0)
        return wanted;

    report_warning(report, NULL, "went back to the config's profile, as the applied one no longer fits: %s",
                   wanted->broken.message);
    free(wanted);
    return from_config(config, loaded);
}

static bool same_board(const struct board *a, const struct board *b)
{
    return a->max_current_ma == b->max_current_ma && a->allow_raw_writes == b->allow_raw_writes &&
           a->identify == b->identify && a->needs_sensor == b->needs_sensor &&
           a->has_temperature == b->has_temperature;
}

/* An applied profile that new limits rule out gives way to the config's. One that was edited past the old
 * limits is a bad profile. */
static void check_applied(const struct daemon *daemon, const struct device_config *config,
                          const struct loaded_device *loaded, struct report *report)
{
    const struct device *device = fleet_find(daemon, config->name);
    enum latch latch;
    struct wanted *wanted = loaded->applied ? recall(daemon, config, &latch) : NULL;
    const struct applied *applied = applied_for(wanted, loaded);

    if (applied && applied->report.errors > 0) {
        report_merge(report, &applied->report, true);
    } else if (applied && device && same_board(&device->config.board, &config->board)) {
        struct report findings = {.file = applied->name};

        (void)chip_compile(&applied->profile.settings, &applied->profile.raw, &config->board, &wanted->target,
                           &findings);
        report_merge(report, &findings, true);
        report_done(&findings);
    }
    free(wanted);
}

int fleet_check(const struct daemon *daemon, const struct load *load, struct report *report)
{
    for (size_t i = 0; i < load->config.device_count; i++) {
        report_merge(report, &load->devices[i].report, true);
        check_applied(daemon, &load->config.devices[i], &load->devices[i], report);
    }
    return report_summary(report, NULL);
}

static bool same_place(const struct device_config *a, const struct device_config *b)
{
    return a->address == b->address && a->bus_kind == b->bus_kind && strcmp(a->bus, b->bus) == 0;
}

static bool same_chip(const struct device_config *a, const struct device_config *b)
{
    return a->chip == b->chip && same_place(a, b);
}

static bool same_number(double a, double b)
{
    return a == b || (isnan(a) && isnan(b));
}

static bool same_config(const struct device_config *a, const struct device_config *b)
{
    return a->spi_hz == b->spi_hz && a->poll_ms == b->poll_ms && strcmp(a->profile, b->profile) == 0 &&
           same_board(&a->board, &b->board) && same_number(a->warn_c, b->warn_c) &&
           same_number(a->trip_c, b->trip_c) && strcmp(a->temperature_file, b->temperature_file) == 0 &&
           strcmp(a->temperature_device, b->temperature_device) == 0 &&
           a->temperature_offset_c == b->temperature_offset_c && strcmp(a->alarm_gpio, b->alarm_gpio) == 0 &&
           a->off_on_exit == b->off_on_exit && a->verify == b->verify;
}

/* A chip that stays in the config under another name is not leaving our care. */
static bool is_abandoned(const struct device_config *old, const struct config *config)
{
    for (size_t i = 0; i < config->device_count; i++)
        if (same_chip(old, &config->devices[i]))
            return false;
    return true;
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
    struct wanted *wanted = settle(recall(daemon, config, &latch), config, &load->devices[index], &warnings);
    enum fleet_change change = device ? FLEET_CHANGED : FLEET_ADDED;

    if (!device || !same_chip(&device->config, config)) {
        device = device_create(daemon, config, load->devices[index].bus_identity, wanted, latch);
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
    }
    qsort(daemon->by_name, count, sizeof(struct device *), compare_devices);

    for (size_t i = 0; i < count; i++) {
        struct device *source = fleet_find(daemon, devices[i]->config.temperature_device);

        if (source) {
            devices[i]->heat.next_follower = source->heat.followers;
            source->heat.followers = devices[i];
        }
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
            device_retire(old[i], old[i]->config.off_on_exit && is_abandoned(&old[i]->config, &load->config));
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
        device_retire(daemon->by_name[i], daemon->by_name[i]->config.off_on_exit);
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
