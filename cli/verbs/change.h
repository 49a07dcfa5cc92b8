/* How the verbs that change a device make their call, with --fade, --for and --wait. */
#pragma once

#include "cli/remote.h"

/* Like remote_try(). It adds the times from the command line to `params`, and with --wait it subscribes to
 * the device's events first, so that the end of even the shortest fade is not missed. */
struct json_object *change_try(struct cli *cli, const char *method, struct json_object *params,
                               struct json_object **ret_result);

/* Like remote_print(). With --wait it returns only when the fade that the result names has ended. */
int change_finish(struct cli *cli, const char *device, struct json_object *result, print_fn *print);

/* Both of these: a whole verb. */
int change_show(struct cli *cli, const char *method, struct json_object *params, print_fn *print);

/* Prints a change's result. `done` begins the line that counts the writes. */
void print_writes(const struct cli *cli, struct json_object *result, const char *done);
