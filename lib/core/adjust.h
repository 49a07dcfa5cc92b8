/* Steps: a change that is given as a distance from the present value, as in `brightness_percent+=10`. */
#pragma once

#include "core/compile.h"

/* Works out the value to which each step in `by` leads, and stores only those in *ret_values.
 *
 * A step starts from the value in `wanted`, which is unrounded, so that steps too small for the chip add up.
 * A setting that is not given there starts from `effective`, the compiled settings with their defaults.
 * A step stops, with a warning, at the end of the setting's range or at the last value that the board's
 * limits allow. Only numbers take steps. `raw` may be NULL.
 *
 * The values may still break a rule between settings. That shows when the caller compiles them. */
int settings_adjust(const struct settings *wanted, const struct settings *effective,
                    const struct raw_registers *raw, const struct settings *by, const struct board *board,
                    struct settings *ret_values, struct report *report);
