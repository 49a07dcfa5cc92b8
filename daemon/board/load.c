#include "daemon/board/load.h"

#include <stdlib.h>
#include <string.h>

const struct bus_place *load_place(const struct load *load, enum bus_kind kind, const char *name)
{
    for (size_t i = 0; i < load->bus_count; i++)
        if (load->buses[i].kind == kind && strcmp(load->buses[i].name, name) == 0)
            return &load->buses[i].place;
    return NULL;
}

const struct loaded_profile *load_profile(const struct load *load, const struct chip *chip, const char *name)
{
    for (size_t i = 0; i < load->profile_count; i++)
        if (load->profiles[i].chip == chip && strcmp(load->profiles[i].name, name) == 0)
            return &load->profiles[i];
    return NULL;
}

void load_note_bus(struct load *load, enum bus_kind kind, const char *name)
{
    if (load_place(load, kind, name))
        return;
    load->buses = xrealloc(load->buses, load->bus_count + 1, sizeof(*load->buses));

    struct loaded_bus *bus = &load->buses[load->bus_count++];
    *bus = (struct loaded_bus){.kind = kind};
    copy_text(bus->name, sizeof(bus->name), name);
}

void load_note_profile(struct load *load, const struct chip *chip, const char *name)
{
    if (load_profile(load, chip, name))
        return;
    load->profiles = xrealloc(load->profiles, load->profile_count + 1, sizeof(*load->profiles));

    struct loaded_profile *profile = &load->profiles[load->profile_count++];
    *profile = (struct loaded_profile){.chip = chip};
    copy_text(profile->name, sizeof(profile->name), name);
}

static void find_buses(struct load *load)
{
    for (size_t i = 0; i < load->bus_count; i++)
        if (!load->buses[i].place.identity)
            bus_place_find(load->buses[i].kind, load->buses[i].name, &load->buses[i].place);
}

/* Two names can lead to one bus, which the config alone does not show. */
static int check_places(struct load *load, const char *path)
{
    const struct device_config *devices = load->config.devices;
    const char **identities = xcalloc(load->config.device_count, sizeof(*identities));
    int r = 0;

    load->report.file = path;
    for (size_t i = 0; i < load->config.device_count; i++) {
        identities[i] = load_place(load, devices[i].bus_kind, devices[i].bus)->identity;
        for (size_t j = 0; j < i; j++)
            if (devices[i].address == devices[j].address && strcmp(identities[i], identities[j]) == 0)
                r = report_error(&load->report, ERROR_INVALID, NULL,
                                 "the devices %s and %s are one chip: \"%s\" and \"%s\" are the same bus",
                                 devices[j].name, devices[i].name, devices[j].bus, devices[i].bus);
    }
    load->report.file = NULL;
    free(identities);
    return r;
}

int load_config(struct load *load, const char *path)
{
    const int r = config_read_file(path, &load->config, &load->report);
    if (r < 0)
        return r;

    for (size_t i = 0; i < load->config.device_count; i++)
        load_note_bus(load, load->config.devices[i].bus_kind, load->config.devices[i].bus);
    find_buses(load);
    return check_places(load, path);
}

void load_rest(struct load *load)
{
    const char *folder = load->config.profile_dir;

    find_buses(load);
    load->devices = xcalloc(load->config.device_count, sizeof(*load->devices));
    for (size_t i = 0; i < load->config.device_count; i++) {
        const struct device_config *config = &load->config.devices[i];

        if (config->profile[0])
            (void)config_load_profile(folder, config, config->profile, &load->devices[i].profile,
                                      &load->devices[i].report);
    }
    for (size_t i = 0; i < load->profile_count; i++) {
        struct loaded_profile *loaded = &load->profiles[i];
        struct device_config lenient = {.chip = loaded->chip, .board = board_default()};

        lenient.board.allow_raw_writes = true;
        (void)config_load_profile(folder, &lenient, loaded->name, &loaded->profile, &loaded->report);
    }
}

void load_done(struct load *load)
{
    for (size_t i = 0; load->devices && i < load->config.device_count; i++)
        report_done(&load->devices[i].report);
    for (size_t i = 0; i < load->profile_count; i++)
        report_done(&load->profiles[i].report);
    for (size_t i = 0; i < load->bus_count; i++)
        bus_place_done(&load->buses[i].place);
    free(load->devices);
    free(load->profiles);
    free(load->buses);
    report_done(&load->report);
    config_done(&load->config);
    *load = (struct load){0};
}
