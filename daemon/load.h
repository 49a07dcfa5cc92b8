/* The config and all the profiles that its devices need, read into plain structs. All of this blocks. */
#pragma once

#include <json.h>

#include "files/config.h"

/* A profile that was applied by name, in place of the config's. */
struct applied {
    char device[NAME_SIZE];
    char name[NAME_SIZE];
    struct profile profile;
    struct report report; /* of the profile in itself, whatever the board's limits */
};

struct loaded_device {
    char *bus_identity;
    struct profile profile;
    struct report report;
    const struct applied *applied; /* or NULL */
};

/* Start from {0}. */
struct load {
    struct config config;
    struct report report;
    struct loaded_device *devices; /* in the config's order */
    struct applied *applied;
    size_t applied_count;
};

int load_config(struct load *load, const char *path);

/* Notes which profiles the saved records name. It does not block, and belongs on the event loop. */
void load_note_applied(struct load *load, struct json_object *records);

void load_profiles(struct load *load);
void load_done(struct load *load);
