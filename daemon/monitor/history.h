/* Recent readings of one device, in bounded memory. */
#pragma once

#include "daemon/monitor/status.h"

struct history *history_create(void);
void history_destroy(struct history *history);

/* Offers the present readings; called after every poll, good or not. It keeps one row for each second, with
 * the highest value of each number, so that a short peak is not lost. */
void history_record(struct history *history, const struct status *status);

/* {device, columns: ["time", reading...], rows: [[Unix seconds, value or null...]...]}, oldest first. */
struct json_object *history_to_json(const struct history *history, const struct status *status);
