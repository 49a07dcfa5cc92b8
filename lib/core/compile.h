/* Settings to a register image and back, as pure functions. */
#pragma once

#include "core/chip.h"

struct target {
    struct settings settings; /* with defaults, as rounded; one whose default is "none" may be absent */
    struct image image;
};

/* Checks and encodes the given settings, lays raw registers (or NULL) over them, and holds the result
 * against the board's limits. Lists every error that it can find. On failure *ret_target means nothing. */
int chip_compile(const struct settings *given, const struct raw_registers *raw, const struct board *board,
                 struct target *ret_target, struct report *report);

/* Warns where a change that compiled to `result` does not do what it seems to. `given_now` holds only the
 * settings that this change names, so that what a profile gives on purpose is not questioned every time. */
void chip_warn_of_change(const struct settings *given_now, const struct target *result,
                         struct report *report);

/* The fewest settings that say what the registers say, as far as settings can. They may break a rule, if the
 * registers do. What they leave out shows by compiling them and comparing. */
void chip_decompile(const struct chip *chip, const struct regs *regs, struct settings *ret_settings);
