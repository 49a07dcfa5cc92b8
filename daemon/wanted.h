/* What a device should hold, and on whose word: a base, and overrides that lie over it. */
#pragma once

#include "core/compile.h"
#include "files/config.h"

enum base {
    BASE_NONE,   /* the chip is only watched */
    BASE_NAMED,  /* a profile of the profile folder */
    BASE_OBJECT, /* a profile that a client sent */
    BASE_FOUND,  /* the chip as it was found */
};

struct wanted {
    char config_profile[NAME_SIZE]; /* what the config named when this was decided */
    enum base base;
    char name[NAME_SIZE];   /* BASE_NAMED */
    struct regs found;      /* BASE_FOUND */
    struct profile profile; /* the base's settings */
    struct settings overrides;
    struct raw_registers raw_overrides;
    bool shut_down; /* by host compensation: saved, since a restart may find the temperature source lost */

    /* Made from the above by wanted_compile(). With no base, or a broken one, the target is empty. */
    struct target target;
    struct error broken; /* its kind is ERROR_NONE unless the base is */
};

/* With no base. Free it with free(). */
struct wanted *wanted_create(const struct chip *chip, const char *config_profile);
struct wanted *wanted_copy(const struct wanted *wanted);

/* These replace the base, and drop the overrides. */
void wanted_take_profile(struct wanted *wanted, const char *name, const struct profile *profile);
void wanted_take_found(struct wanted *wanted, const struct regs *found);

bool wanted_is_broken(const struct wanted *wanted);
bool wanted_is_managed(const struct wanted *wanted);

/* The base with the overrides laid over it. */
void wanted_flatten(const struct wanted *wanted, struct profile *ret_profile);

int wanted_compile(struct wanted *wanted, const struct board *board, struct report *report);

/* Compiles, dropping the overrides that the board no longer allows, with a warning for each. Fails only if
 * the base itself does not compile. */
int wanted_fit(struct wanted *wanted, const struct board *board, struct report *report);

/* Whether two would do the same to a chip, and show the same. */
bool wanted_same(const struct wanted *a, const struct wanted *b);
