/* The daemon's one clock: polls, time-outs, syncs, the watchdog, and noticing a suspend. */
#pragma once

#include "daemon/daemon.h"

struct ticker *ticker_create(struct daemon *daemon);
void ticker_destroy(struct ticker *ticker);

/* After devices or their periods have changed. */
void ticker_schedule(struct ticker *ticker);
