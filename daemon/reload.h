/* Reload: read the files off the event loop, then adopt them all or none. */
#pragma once

#include "daemon/daemon.h"

/* Answers the call, or NULL, once every device that changed has had its try. */
void reload_request(struct daemon *daemon, struct call *call);
