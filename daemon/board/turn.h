/* The life of a slot. Whatever happens to a slot only wakes it, and its turn then does all that is due. So
 * nothing here is ever re-entered, and a slot is freed only by its own turn. */
#pragma once

#include "daemon/board/slot.h"

/* The slot does nothing until its first step. */
struct slot *slot_create(struct devices *devices, const struct device_config *config,
                         const struct bus_place *place, const struct policy_start *start);

/* Refuses what is queued. The slot frees itself once nothing is owed to its chip. */
void slot_leave(struct slot *slot, const char *cause);
