/* Who may operate, and which descriptors a client may have. */
#pragma once

#include <stdbool.h>
#include <sys/types.h>

#define OPERATOR_GROUP "ledctl"

/* Looks the group up, and may wait for the name service: call it before the loop runs. */
void access_init(void);

/* From the credentials that the peer had when it connected. Never waits. */
int access_identify(int fd, uid_t *ret_uid, bool *ret_is_operator);

/* The kernel hands out the lowest free descriptor, so refusing clients the highest numbers keeps those for
 * buses and state files, and the ones just below for operators, whatever the limit is. */
bool access_may_keep(int fd, bool is_operator);
