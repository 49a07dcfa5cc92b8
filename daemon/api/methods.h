/* The socket's methods. methods.c has the table, and the other files the handlers, whose context is a
 * struct api. */
#pragma once

#include "daemon/board/reload.h"
#include "daemon/rpc/rpc.h"

struct api {
    struct devices *devices;
    struct reloads *reloads;
    struct listing *listing; /* of the profiles, while it is under way */
};

extern const struct method methods[];
extern const size_t method_count;

/* call.c */

/* The device that a call names. If there is none the call is answered, and the result is NULL. */
struct slot *call_slot(const struct api *api, struct call *call);

/* For a call that may leave the device out: false if the call was answered with an error. */
bool call_optional_slot(const struct api *api, struct call *call, struct slot **ret_slot);

struct caller call_caller(const struct call *call);

/* A request whose context is the call, with the parameters that many methods share. A bad one is an error in
 * its report. */
struct request *call_request(struct call *call, struct slot *slot, enum request_kind kind, const char *verb,
                             void (*finish)(struct request *request));

/* The same for the device that the call names, or NULL if the call has been answered. */
struct request *call_begin(const struct api *api, struct call *call, enum request_kind kind, const char *verb,
                           void (*finish)(struct request *request));

/* Queues a request (or NULL), or answers at once if its parameters were bad. */
void call_submit(struct request *request);

/* If the request has failed, this answers its call and returns true. */
bool answer_failure(const struct request *request);
void answer_change(struct request *request);

struct json_object *warnings_to_json(const struct report *report);
struct json_object *change_result(struct json_object *changes, struct json_object *writes,
                                  const struct report *report, bool saved);

typedef void method_fn(void *context, struct call *call);

/* read.c */
method_fn method_status, method_get, method_export, method_subscribe, method_events, method_history,
    method_metrics, method_trace;
/* change.c */
method_fn method_set, method_adjust, method_apply, method_revert;
/* switch.c */
method_fn method_on, method_off, method_suspend, method_resume;
/* chip.c */
method_fn method_reset, method_calibrate, method_diagnose, method_selftest, method_reg_read, method_reg_write,
    method_reg_dump;
/* config.c, profiles.c, sim.c */
method_fn method_config, method_reload, method_profiles, method_sim;
