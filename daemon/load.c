#include "daemon/load.h"

#include <stdlib.h>
#include <string.h>

#include "daemon/record.h"

/* Two names can lead to one bus, which the config alone does not show. */
static int check_places(struct load *load, const char *path)
{
    const struct device_config *devices = load->config.devices;
    int r = 0;

    load->report.file = path;
    for (size_t i = 0; i < load->config.device_count; i++)
        for (size_t j = 0; j < i; j++)
            if (devices[i].address == devices[j].address && devices[i].bus_kind == devices[j].bus_kind &&
                strcmp(load->devices[i].bus_identity, load->devices[j].bus_identity) == 0)
                r = report_error(&load->report, ERROR_INVALID, NULL,
                                 "the devices %s and %s are one chip: \"%s\" and \"%s\" are the same bus",
                                 devices[j].name, devices[i].name, devices[j].bus, devices[i].bus);
    load->report.file = NULL;
    return r;
}

int load_config(struct load *load, const char *path)
{
    const int r = config_read_file(path, &load->config, &load->report);
    if (r < 0)
        return r;

    load->devices = xcalloc(load->config.device_count, sizeof(*load->devices));
    for (size_t i = 0; i < load->config.device_count; i++)
        load->devices[i].bus_identity =
            bus_identity(load->config.devices[i].bus_kind, load->config.devices[i].bus);
    return check_places(load, path);
}

void load_note_applied(struct load *load, struct json_object *records)
{
    struct json_object_iter each;
    size_t count = 0;

    json_object_object_foreachC(records, each)
        count += record_applied_name(each.val) != NULL;
    load->applied = xcalloc(count, sizeof(*load->applied));
    json_object_object_foreachC(records, each) {
        const char *name = record_applied_name(each.val);

        if (name) {
            struct applied *applied = &load->applied[load->applied_count++];

            copy_text(applied->device, sizeof(applied->device), each.key);
            copy_text(applied->name, sizeof(applied->name), name);
        }
    }
}

static const struct applied *load_applied(struct load *load, const struct device_config *config)
{
    for (size_t i = 0; i < load->applied_count; i++) {
        struct applied *applied = &load->applied[i];

        if (strcmp(applied->device, config->name) != 0)
            continue;
        struct device_config lenient = *config;

        lenient.board = board_default();
        lenient.board.allow_raw_writes = true;
        (void)config_load_profile(load->config.profile_dir, &lenient, applied->name, &applied->profile,
                                  &applied->report);
        return applied;
    }
    return NULL;
}

void load_profiles(struct load *load)
{
    for (size_t i = 0; i < load->config.device_count; i++) {
        const struct device_config *config = &load->config.devices[i];
        struct loaded_device *device = &load->devices[i];

        if (config->profile[0])
            (void)config_load_profile(load->config.profile_dir, config, config->profile, &device->profile,
                                      &device->report);
        device->applied = load_applied(load, config);
    }
}

void load_done(struct load *load)
{
    for (size_t i = 0; load->devices && i < load->config.device_count; i++) {
        free(load->devices[i].bus_identity);
        report_done(&load->devices[i].report);
    }
    for (size_t i = 0; i < load->applied_count; i++)
        report_done(&load->applied[i].report);
    free(load->devices);
    free(load->applied);
    report_done(&load->report);
    config_done(&load->config);
    *load = (struct load){0};
}
