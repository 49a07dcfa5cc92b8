#include "daemon/settle.h"

#include <stdlib.h>
#include <string.h>

#include "daemon/fleet.h"

/* What the device of this name wanted until now, in this run or an earlier one; NULL if the config has
 * overruled it, by naming another chip or profile. The latch holds whatever the config says, and
 * passes to a new name of the same chip. */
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
    else
        *ret_latch = records_latch_at(store_get_all(daemon->store), config);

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

/* An applied profile that new limits rule out gives way to the config's. One that was edited past the old
 * limits is a bad profile. */
static void check_applied(const struct daemon *daemon, const struct device_config *config,
                          const struct loaded_device *loaded, struct report *report)
{
    const struct device *device = fleet_find(daemon, config->name);
    enum latch latch;
    struct wanted *wanted = device && loaded->applied ? recall(daemon, config, &latch) : NULL;
    const struct applied *applied = applied_for(wanted, loaded);

    if (applied && applied->report.errors > 0) {
        report_merge(report, &applied->report, true);
    } else if (applied && board_same(&device->config.board, &config->board)) {
        struct report findings = {.file = applied->name};

        (void)chip_compile(&applied->profile.settings, &applied->profile.raw, &config->board, &wanted->target,
                           &findings);
        report_merge(report, &findings, true);
        report_done(&findings);
    }
    free(wanted);
}

/* A chip that loses its profile while it is off is left as it is, but `on` still needs to know how it was
 * lit. */
static void remember_light(struct wanted *wanted, const struct device *device,
                           const struct device_config *config)
{
    struct regs lit;

    if (wanted->base != BASE_NONE || !device || device->latch == LATCH_NONE ||
        device->config.chip != config->chip || !wanted_is_managed(device->wanted))
        return;
    device_lit_registers(device, &lit);
    wanted_take_found(wanted, &lit);
    (void)wanted_compile(wanted, &config->board, NULL); /* cannot fail without overrides */
}

struct wanted *settle_device(const struct daemon *daemon, const struct device_config *config,
                             const struct loaded_device *loaded, enum latch *ret_latch, struct report *report)
{
    struct wanted *wanted = settle(recall(daemon, config, ret_latch), config, loaded, report);

    remember_light(wanted, fleet_find(daemon, config->name), config);
    return wanted;
}

int settle_check(const struct daemon *daemon, const struct load *load, struct report *report)
{
    for (size_t i = 0; i < load->config.device_count; i++) {
        report_merge(report, &load->devices[i].report, true);
        check_applied(daemon, &load->config.devices[i], &load->devices[i], report);
    }
    return report_summary(report, NULL);
}
