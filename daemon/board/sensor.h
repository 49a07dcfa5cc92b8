/* A device's temperature file, read off the event loop. */
#pragma once

#include "daemon/board/slot.h"

/* Starts, changes or ends the reading, to suit the config and whether the slot is leaving. */
void sensor_configure(struct slot *slot);

/* Takes a reading that is due, once no other is under way. A read that blocks lets the temperature expire. */
void sensor_ask_if_due(struct slot *slot);
