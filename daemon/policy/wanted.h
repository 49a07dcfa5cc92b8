/* What a device should hold: an intent, and what it compiles to. It never changes once it is made, so a job
 * on another thread may read it. Only the event loop takes and drops references. */
#pragma once

#include "daemon/policy/intent.h"

struct wanted {
    size_t references;
    enum base base;
    char name[NAME_SIZE];
    bool found_is_old, has_overrides; /* as in the intent */
    bool input_by_user;               /* a reclocker's input comes from `set` */
    char *broken;                     /* why the base cannot be used, or NULL */
    struct target target;             /* empty with no base, or a broken one */
    bool exceeds_limit;               /* registers that were found on the chip are above max_current_ma */
    size_t packed_size;
    uint64_t packed[]; /* the intent */
};

/* NULL if the intent does not compile, which only overrides and profiles can cause. */
struct wanted *wanted_create(const struct intent *intent, const struct board *board, struct report *report);

/* The same config profile as `old`, with these registers as the base and no overrides. */
struct wanted *wanted_from_registers(const struct wanted *old, const struct regs *found, bool found_is_old,
                                     const struct board *board);

struct wanted *wanted_ref(struct wanted *wanted);
void wanted_unref(struct wanted *wanted); /* accepts NULL */

void wanted_intent(const struct wanted *wanted, struct intent *ret_intent);

/* Whether there is an image for the chip to hold. */
bool wanted_is_managed(const struct wanted *wanted);

bool wanted_has_same_intent(const struct wanted *a, const struct wanted *b);

/* Whether one can stand for the other in every way. */
bool wanted_is_copy(const struct wanted *a, const struct wanted *b);

/* Whether two would do the same to a chip, and show the same. */
bool wanted_same(const struct wanted *a, const struct wanted *b);
