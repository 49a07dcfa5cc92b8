/* The config, and all else that taking it on needs from the disk and from sysfs, read into plain structs. */
#pragma once

#include "daemon/os/bus_handle.h"

/* A profile that saved state names, and the config may not. */
struct loaded_profile {
    const struct chip *chip;
    char name[NAME_SIZE];
    struct profile profile;
    struct report report; /* of the profile in itself, whatever the board's limits */
};

struct loaded_bus {
    enum bus_kind kind;
    char name[CONFIG_TEXT_SIZE];
    struct bus_place place;
};

struct loaded_device {
    struct profile profile;
    struct report report;
};

/* Start from {0}. */
struct load {
    struct config config;
    struct report report;
    struct loaded_device *devices; /* in the config's order */
    struct loaded_profile *profiles;
    size_t profile_count;
    struct loaded_bus *buses;
    size_t bus_count;
};

/* These two only note what else is to be read, and do not block. */
void load_note_bus(struct load *load, enum bus_kind kind, const char *name);
void load_note_profile(struct load *load, const struct chip *chip, const char *name);

/* These block. load_rest() follows a load_config() that has succeeded. */
int load_config(struct load *load, const char *path);
void load_rest(struct load *load);

/* NULL for what was not noted. The buses of the config always are. */
const struct bus_place *load_place(const struct load *load, enum bus_kind kind, const char *name);
const struct loaded_profile *load_profile(const struct load *load, const struct chip *chip, const char *name);

void load_done(struct load *load);
