/* A request that changes the wanted state. It makes a candidate, which replaces the wanted state only once
 * the chip holds it. */
#pragma once

#include "daemon/board/queue.h"

/* Whether the chip must be read in full before the change can be worked out. */
bool change_needs_scan(const struct request *request);

/* Makes the candidate. On failure the request's report says why. */
int change_propose(struct request *request);

/* Fills in the order of the job that takes the chip to the candidate. */
void change_order(struct request *request, struct job_order *order);

/* The chip holds the candidate. */
void change_commit(struct request *request);

/* Latches `off` at once, whatever becomes of the request, and queues it to wait for the dark chip. */
void change_switch_off(struct request *request);

/* profile_load.c. If the request does not have the profile that it needs, that is being read. */
bool change_has_profile(struct request *request);

/* change_report.c */
void change_announce(const struct request *request);
struct json_object *changes_to_json(const struct settings *from, const struct settings *to);
