/* Recent readings of one device, in bounded memory. */
#pragma once

#include "daemon/monitor/status.h"

struct history *history_create(void);
void history_destroy(struct history *history);

/* Offers the present readings; called after every poll, good or not. It keeps at most one row a second. */
void history_record(struct history *history, const struct status *status, double now);

/* {device, columns: ["time", reading...], rows: [[Unix seconds, value or null...]...]}, oldest first. */
struct json_object *history_to_json(const struct history *history, const struct status *status);
