/* Numbered events: sent to subscribers, and the latest kept for those who reconnect. */
#pragma once

#include <json.h>
#include <stdint.h>

#include "daemon/job/job.h"

struct call;
struct server;

enum event_type {
    EVENT_ALARM_RAISED,
    EVENT_ALARM_CLEARED,
    EVENT_STATE,
    EVENT_CHANGED,
    EVENT_REPAIRED,
};

struct events;

struct events *events_create(struct server *server, const char *run);
void events_destroy(struct events *events);

/* Takes over `more`, an object of further members, or NULL. */
void events_emit(struct events *events, enum event_type type, const char *device, const char *name,
                 struct json_object *more);

/* Whether anybody follows a device's transfers, and the notification of one. */
bool events_are_traced(const struct events *events, const char *device);
void events_trace(struct events *events, const struct device_config *device, const struct traced *traced);

/* The sequence number of the latest event; the first has 1. */
uint64_t events_last(const struct events *events);

/* Answers the method `events` {run?, since?}. */
void events_answer(const struct events *events, struct call *call);
