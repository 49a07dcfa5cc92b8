/* A device's state, readings, alarms and events, as users see them. Nothing here decides anything. */
#pragma once

#include "daemon/board/slot.h"

/* Starts the status afresh, for a new slot or a new name. Counters and history stay. */
void show_start(struct slot *slot);

/* Brings the status in line with the policy and the slot's health, with an event for each change. */
void show_policy(struct slot *slot, const struct effects *effects);

/* Takes in the result of the job that has just ended, before the policy hears of it. */
void show_result(struct slot *slot, const struct sample *sample);

void show_stuck(struct slot *slot, bool is_stuck);
void show_done(struct slot *slot);
