/* The set of slots. */
#pragma once

#include "daemon/board/slot.h"

/* The caller has set the store, the events, `changed` and the boot's ID. */
void devices_open(struct devices *devices);
void devices_close(struct devices *devices); /* once no slot is left */

struct slot *devices_find(const struct devices *devices, const char *name);

/* Makes a slot that does nothing but darken a chip, and then leaves. */
struct slot *devices_darken(struct devices *devices, const struct device_config *config,
                            const struct bus_place *place, enum light light);

/* Reads every chip in full at once, and lets those light again that a suspend has darkened. */
void devices_resume(struct devices *devices);

/* Brings every status up to date with whether the state is being saved. */
void devices_follow_store(struct devices *devices);

/* Makes every slot leave, honouring on_exit. */
void devices_stop(struct devices *devices);

/* Stops trying to darken chips that cannot be reached. */
void devices_give_up(struct devices *devices);

/* Whether a chip that must be dark was last seen lit, now or when its slot was given up. */
bool devices_owe_darkness(const struct devices *devices);
