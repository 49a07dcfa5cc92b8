/* What each device of a new config inherits from the slots and the saved records. Nothing here changes
 * either, so start-up, a reload and a dry run all take the same way.
 *
 * State belongs to a chip's place. But bus numbers change between boots, so the name counts too: a device is
 * dark if the record of its place or that of its name says so. */
#pragma once

#include "daemon/board/load.h"
#include "daemon/board/slot.h"

/* One chip that the daemon knew of before. */
struct past {
    char key[NAME_SIZE];
    struct saved_device saved;
    const struct bus_place *place; /* NULL if its bus is not known */
    struct slot *slot;             /* or NULL */
    struct json_object *record;    /* NULL if the slot knows better */
    bool loses_place;              /* a device of the new config is where it was... */
    bool loses_name;               /* ...or has its key */
    bool is_carried_on;            /* that device takes its slot over */
    bool stays;                    /* one device has both its place and its key */
    bool passes_intent;            /* to the device that has its place now, under another name */
};

/* One device of the new config. */
struct heir {
    const struct device_config *config;
    const struct bus_place *place;
    struct past *by_place, *by_name; /* either may be NULL, and they are often the same */
    struct slot *slot;               /* the one that it takes over, or NULL */
    struct policy_start start;       /* it owns the wanted state */
    bool state_lost;
    struct report warnings;
};

struct recall {
    struct past *pasts;
    size_t past_count;
    struct heir *heirs; /* in the config's order */
    size_t heir_count;
};

/* Notes the buses and profiles that only the slots and the records name. */
void recall_prepare(const struct devices *devices, struct load *load);

/* Adds to `refusals` (or NULL) what a reload must refuse: a broken profile that is named or in use. */
void recall_make(const struct devices *devices, const struct load *load, struct recall *ret_recall,
                 struct report *refusals);
void recall_done(struct recall *recall);
