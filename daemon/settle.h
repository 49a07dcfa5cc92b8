/* Whose word counts when a config is loaded: the config's, or what was asked for since. */
#pragma once

#include "daemon/daemon.h"
#include "daemon/load.h"
#include "daemon/record.h"

/* What a device of the new config should hold, and its latch. The caller frees the result. What had to be
 * dropped is a warning in the report. */
struct wanted *settle_device(const struct daemon *daemon, const struct device_config *config,
                             const struct loaded_device *loaded, enum latch *ret_latch,
                             struct report *report);

/* Adds to the report what a reload must refuse: a broken profile that the config names, or that is in use. */
int settle_check(const struct daemon *daemon, const struct load *load, struct report *report);
