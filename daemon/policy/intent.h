/* What was asked of a device, before it is compiled: a base, and overrides that lie over it. */
#pragma once

#include <stdalign.h>

#include "files/config.h"

enum base {
    BASE_NONE,   /* the chip is only watched */
    BASE_NAMED,  /* a profile of the profile folder */
    BASE_OBJECT, /* a profile that a client sent */
    BASE_FOUND,  /* the chip as it was found */
};

/* A plain struct of some 20 kB, for the stack. A struct wanted keeps one in less room. */
struct intent {
    alignas(uint64_t) char config_profile[NAME_SIZE]; /* what the config named when this was decided */
    enum base base;
    char name[NAME_SIZE];   /* BASE_NAMED */
    struct regs found;      /* BASE_FOUND */
    bool found_is_old;      /* `found` is what earlier polls saw, and the chip has yet to be read in full */
    struct profile profile; /* the base's settings */
    struct error broken;    /* why the base cannot be used; its kind is ERROR_NONE if it can */
    struct settings overrides;
    struct raw_registers raw_overrides;
    bool input_by_failover; /* the override of the input comes from a failover, and not from a user */
};

/* With no base. */
void intent_init(struct intent *intent, const struct chip *chip, const char *config_profile);

/* These replace the base, and drop the overrides. A profile that a client sent has no name. */
void intent_take_profile(struct intent *intent, const char *name, const struct profile *profile);
void intent_take_found(struct intent *intent, const struct regs *found);

/* The base with the overrides laid over it. */
void intent_flatten(const struct intent *intent, struct profile *ret_profile);

/* With no base, or a broken one, the target is empty. */
int intent_compile(const struct intent *intent, const struct board *board, struct target *ret_target,
                   struct report *report);

/* Drops the overrides that the board no longer allows, with a warning for each. If the base itself does not
 * compile, this marks it as broken and fails. */
int intent_fit(struct intent *intent, const struct board *board, struct report *report);
