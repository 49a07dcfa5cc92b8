#include "daemon/rpc/access.h"

#include <errno.h>
#include <grp.h>
#include <pthread.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <sys/resource.h>
#include <sys/socket.h>
#include <unistd.h>

#include "base/util.h"

enum {
    LOOKUP_PERIOD_US = 5 * 1000 * 1000,
    FIRST_LOOKUP_PATIENCE_US = 1000 * 1000,
    GROUP_ENTRY_MAX_BYTES = 16 * 1024 * 1024,
};

#define NO_GROUP ((gid_t)-1)

/* Static, because a look-up that hangs in the name service may outlive the server. */
static _Atomic gid_t operator_group = NO_GROUP;
static atomic_bool looking_up;
static int64_t first_lookup_us, next_lookup_us;

static void *look_up_group(void *unused)
{
    int r = ERANGE;

    for (size_t size = 1024; r == ERANGE && size <= GROUP_ENTRY_MAX_BYTES; size *= 4) {
        char *space = xcalloc(size, 1);
        struct group entry;
        struct group *found = NULL;

        r = getgrnam_r(OPERATOR_GROUP, &entry, space, size, &found);
        /* After any other failure the last answer stands. */
        if (r == 0 || r == ENOENT)
            operator_group = found ? found->gr_gid : NO_GROUP;
        free(space);
    }
    looking_up = false;
    return unused;
}

/* Not at the start, as the name service's modules cost memory that a board with only root never needs; and
 * again from time to time, to notice a group that was made or removed. Returns whether the answer is there.
 */
static bool refresh_group(void)
{
    const int64_t now = monotonic_us();
    sigset_t all;
    sigset_t before;
    pthread_t thread;

    if (first_lookup_us == 0)
        first_lookup_us = now;
    if (now >= next_lookup_us && !atomic_exchange(&looking_up, true)) {
        next_lookup_us = now + LOOKUP_PERIOD_US;
        sigfillset(&all);
        pthread_sigmask(SIG_SETMASK, &all, &before);
        if (pthread_create(&thread, NULL, look_up_group, NULL) == 0)
            pthread_detach(thread);
        else
            looking_up = false;
        pthread_sigmask(SIG_SETMASK, &before, NULL);
    }
    return !looking_up || now - first_lookup_us > FIRST_LOOKUP_PATIENCE_US;
}

static bool has_supplementary_group(int fd, gid_t group)
{
    socklen_t size = 0;
    bool found = false;

    if (getsockopt(fd, SOL_SOCKET, SO_PEERGROUPS, NULL, &size) == 0 || errno != ERANGE)
        return false;

    gid_t *groups = xcalloc(size, 1);
    if (getsockopt(fd, SOL_SOCKET, SO_PEERGROUPS, groups, &size) == 0)
        for (size_t i = 0; i < size / sizeof(*groups) && !found; i++)
            found = groups[i] == group;
    free(groups);
    return found;
}

int access_identify(int fd, uid_t *ret_uid, bool *ret_is_operator)
{
    struct ucred peer;
    socklen_t size = sizeof(peer);

    if (getsockopt(fd, SOL_SOCKET, SO_PEERCRED, &peer, &size) < 0)
        return -errno;
    *ret_uid = peer.uid;
    *ret_is_operator = peer.uid == 0 || peer.uid == geteuid();
    if (*ret_is_operator)
        return 0;
    if (!refresh_group())
        return -EAGAIN;

    const gid_t group = operator_group;
    *ret_is_operator = group != NO_GROUP && (peer.gid == group || has_supplementary_group(fd, group));
    return 0;
}

static rlim_t clamp(rlim_t value, rlim_t least, rlim_t most)
{
    return value < least ? least : value > most ? most : value;
}

bool access_may_keep(int fd, bool is_operator)
{
    struct rlimit limit;

    if (getrlimit(RLIMIT_NOFILE, &limit) < 0)
        return is_operator;

    const rlim_t for_hardware = clamp(limit.rlim_cur / 8, 6, 256);
    const rlim_t for_operators = clamp(limit.rlim_cur / 8, 4, 64);
    return (rlim_t)fd + for_hardware + (is_operator ? 0 : for_operators) < limit.rlim_cur;
}
