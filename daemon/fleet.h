/* The set of devices, and how it comes to match a config. Start-up and reload take the same way. */
#pragma once

#include "daemon/device.h"
#include "daemon/load.h"

enum fleet_change {
    FLEET_ADDED,
    FLEET_REMOVED,
    FLEET_CHANGED,
    FLEET_CHANGE_COUNT,
};

/* `device` is NULL for one that was removed. */
typedef void fleet_change_fn(void *context, enum fleet_change change, const char *name,
                             struct device *device);

struct device *fleet_find(const struct daemon *daemon, const char *name);

/* Adds, removes and changes devices, and touches no other. Warnings are logged, and added to the report.
 * `changed` may be NULL. */
void fleet_adopt(struct daemon *daemon, const struct load *load, struct report *report,
                 fleet_change_fn *changed, void *context);

/* Retires every device, honouring on_exit. */
void fleet_dismiss(struct daemon *daemon);

/* Reads every chip in full at once, as after a suspend. */
void fleet_recheck(struct daemon *daemon);
