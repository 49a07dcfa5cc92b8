/* The GPIO lines of the devices. Slots that name the same line share one request for it, which lasts for as
 * long as any of them does. So a reload causes no edge. */
#pragma once

#include "daemon/board/slot.h"

/* Takes and gives up lines, to suit the config and whether the slot is leaving. */
void pins_configure(struct slot *slot);

/* Reads the inhibit line afresh if the policy is waiting for that. A sleeping machine may miss an edge. */
void pins_reread(struct slot *slot);

/* Brings the enable line to the level that the policy wants. */
void pins_drive(struct slot *slot);

void pins_release(struct slot *slot);
