/* Calls to the daemon. Each function that returns an exit status has printed its own failure. */
#pragma once

#include "cli/cli.h"
#include "cli/print/members.h"

/* Connects if need be. Takes over `params`, which may be NULL. The caller puts the result. */
int remote_call(struct cli *cli, const char *method, struct json_object *params,
                struct json_object **ret_result);

/* The same without printing: NULL, or an error object for cli_fail_object(). */
struct json_object *remote_try(struct cli *cli, const char *method, struct json_object *params,
                               struct json_object **ret_result);

/* The error object for a failure of libledctl on the open connection. */
struct json_object *remote_error(const struct cli *cli, int failure);

/* Prints a result, as JSON or for people, and puts it. */
typedef void print_fn(const struct cli *cli, struct json_object *result);
int remote_print(const struct cli *cli, struct json_object *result, print_fn *print);

/* A whole verb: one call, and its result printed. */
int remote_show(struct cli *cli, const char *method, struct json_object *params, print_fn *print);

/* {device?, dry_run?}, the latter from the command line. */
struct json_object *device_params(const struct cli *cli, const char *device);

/* The table of a device's chip, or NULL. */
const struct chip *remote_chip(struct cli *cli, const char *device);

/* Adds the word KEY=VALUE to an object, with the value as text, or null for "null". A bare KEY also gives
 * null if `bare_allowed`. */
int add_assignment(struct cli *cli, struct json_object *object, const char *word, bool bare_allowed);

/* The result of set, apply and their kin. */
void print_outcome(const struct cli *cli, struct json_object *result);
void print_warnings(const struct cli *cli, struct json_object *result);

/* An array of {register, value, name}. */
void print_registers(const struct cli *cli, struct json_object *registers);
