/* "on_exit": "off" for a daemon that was killed, and could not see to it. */
#pragma once

#include "daemon/daemon.h"

/* Keeps a list of those devices beside the state, since the config may be edited before it is needed. */
void exit_outputs_remember(struct daemon *daemon, const struct config *config);

/* Darkens the devices of that list and of the config. Returns the exit status. */
int exit_outputs_run(const struct options *options);
