/* Who may operate, and which descriptors a client may have. */
#pragma once

#include <stdbool.h>
#include <sys/types.h>

#define OPERATOR_GROUP "ledctl"

/* From the credentials that the peer had when it connected. It never waits: the group is looked up in the
 * background when it first matters, and for up to a second the result is -EAGAIN. */
int access_identify(int fd, uid_t *ret_uid, bool *ret_is_operator);

/* The kernel hands out the lowest free descriptor, so refusing clients the highest numbers keeps those for
 * buses and state files, and the ones just below for operators, whatever the limit is. */
bool access_may_keep(int fd, bool is_operator);
