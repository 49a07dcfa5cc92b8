/* A device's alarms: its chip's, and the daemon's own. */
#pragma once

#include "daemon/board/slot.h"

void alarms_start(struct slot *slot);

/* Ends every active alarm, for a name that goes away. */
void alarms_clear(struct slot *slot);

/* Those that the job that has just ended reports. `sample` may be NULL. */
void alarms_take_result(struct slot *slot, const struct sample *sample);

/* Those that follow from the policy and the slot's health. */
void alarms_follow_policy(struct slot *slot);
