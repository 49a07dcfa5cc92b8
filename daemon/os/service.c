#include "daemon/os/service.h"

#include <stdio.h>
#include <stdlib.h>
#include <sys/socket.h>

#include "build_config.h"
#include "daemon/os/log.h"

#if HAVE_SYSTEMD

#include <systemd/sd-daemon.h>

void service_notify(const char *state)
{
    (void)sd_notify(0, state);
}

int64_t service_watchdog_us(void)
{
    uint64_t timeout_us = 0;

    return sd_watchdog_enabled(0, &timeout_us) > 0 && timeout_us <= INT64_MAX ? (int64_t)timeout_us : 0;
}

void service_sockets(int *ret_rpc_fd, int *ret_metrics_fd)
{
    const int count = sd_listen_fds(1);

    *ret_rpc_fd = *ret_metrics_fd = -1;
    for (int fd = SD_LISTEN_FDS_START; fd < SD_LISTEN_FDS_START + count; fd++) {
        if (*ret_rpc_fd < 0 && sd_is_socket_unix(fd, SOCK_STREAM, 1, NULL, 0) > 0)
            *ret_rpc_fd = fd;
        else if (*ret_metrics_fd < 0 && sd_is_socket_inet(fd, AF_UNSPEC, SOCK_STREAM, 1, 0) > 0)
            *ret_metrics_fd = fd;
        else
            log_daemon(LOG_WARNING, "systemd passed a socket that is of no use: the daemon takes one Unix "
                                    "socket and one TCP socket");
    }
}

#else

void service_notify(const char *state)
{
    (void)state;
}

int64_t service_watchdog_us(void)
{
    return 0;
}

void service_sockets(int *ret_rpc_fd, int *ret_metrics_fd)
{
    *ret_rpc_fd = *ret_metrics_fd = -1;
}

#endif

/* The unit's ProcSubset=pid hides the kernel's file, so the unit passes the same ID in the environment. The
 * kernel writes it with dashes and systemd without, so the dashes are dropped. */
void service_boot_id(char *ret, size_t size)
{
    const char *id = getenv("LEDCTL_BOOT_ID");
    char line[64] = "";
    size_t length = 0;

    if (!id || !id[0]) {
        FILE *file = fopen("/proc/sys/kernel/random/boot_id", "re");

        id = file && fgets(line, sizeof(line), file) ? line : "";
        if (file)
            fclose(file);
    }
    for (; *id && *id != '\n' && length < size; id++)
        if (*id != '-')
            ret[length++] = *id;
    if (size > 0)
        ret[length < size ? length : 0] = '\0';
}
