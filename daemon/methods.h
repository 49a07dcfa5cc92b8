/* The socket's methods. methods.c has the table, and the other methods_*.c the handlers, whose context is the
 * daemon. */
#pragma once

#include "daemon/daemon.h"

struct request;

extern const struct method methods[];
extern const size_t method_count;

/* The device that a call names. If there is none the call is answered, and the result is NULL. */
struct device *call_device(const struct daemon *daemon, struct call *call);

/* For a call that may leave the device out: false if the call was answered with an error. */
bool call_optional_device(const struct daemon *daemon, struct call *call, struct device **ret_device);

struct json_object *warnings_to_json(const struct report *report);

typedef void method_fn(void *context, struct call *call);

/* methods_read.c */
method_fn method_status, method_get, method_export, method_subscribe, method_events, method_history,
    method_metrics, method_trace;
/* methods_change.c */
method_fn method_set, method_apply, method_revert, method_on, method_off, method_reset, method_calibrate,
    method_diagnose, method_reg_read, method_reg_write, method_reg_dump, method_reload;
/* methods_profiles.c, methods_sim.c */
method_fn method_profiles, method_sim;
