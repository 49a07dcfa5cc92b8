/* What the daemon and the service manager tell each other. In a build without systemd, or in a daemon that
 * systemd did not start, there are no notifications, no watchdog and no passed sockets. */
#pragma once

#include <stddef.h>
#include <stdint.h>

enum {
    BOOT_ID_SIZE = 33, /* 32 hexadecimal digits and a NUL */
};

/* Sends a state that sd_notify(3) describes, such as "READY=1" or "STATUS=4 devices". */
void service_notify(const char *state);

/* Returns the time within which each "WATCHDOG=1" must follow the last, or 0 if there is no watchdog. */
int64_t service_watchdog_us(void);

/* Takes over the listening sockets that systemd passed, and gives -1 for one that it did not pass. Any other
 * socket is logged and ignored. Call this only once. */
void service_sockets(int *ret_rpc_fd, int *ret_metrics_fd);

/* Gives a text that stays the same until the machine boots again, or "" if that cannot be known or does not
 * fit. It works inside the service's sandbox, and without systemd. */
void service_boot_id(char *ret, size_t size);
