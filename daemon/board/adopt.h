/* Making the slots match a config. */
#pragma once

#include "daemon/board/recall.h"

enum device_change {
    DEVICE_ADDED,
    DEVICE_REMOVED,
    DEVICE_CHANGED,
    DEVICE_UNCHANGED,
};

/* What adopting would do to the device of this name. */
enum device_change adopt_foresee(const struct devices *devices, const struct heir *heir);

/* Adds, removes and changes devices, and touches no other. `leaving` (or NULL) is called for each slot whose
 * chip has left the config. Afterwards each heir has its slot. */
void adopt(struct devices *devices, const struct load *load, struct recall *recall,
           void (*leaving)(struct slot *slot, void *context), void *context);

/* For start-up: reads the rest of a config that load_config() has read, and adopts it. */
void adopt_first(struct devices *devices, struct load *load);
