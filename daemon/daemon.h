/* The daemon as a whole: its devices, its clock and its life. All of it runs on the event loop. */
#pragma once

#include "daemon/monitor/events.h"
#include "daemon/monitor/metrics.h"
#include "daemon/os/log.h"
#include "daemon/rpc/rpc.h"
#include "daemon/store.h"
#include "daemon/wire.h"

enum {
    EXIT_BAD_INPUT = 2, /* systemd does not restart us after this */

    /* A transfer or a sensor that blocks for this long makes its devices stalled. */
    STALL_US = 1000000,
};

struct options {
    const char *config;
    const char *socket;
    const char *state_dir;
    bool simulate;
};

struct device;
struct listing;
struct reload;
struct ticker;

struct daemon {
    const struct options *options;
    char *state_folder; /* the state directory, or its folder for simulated state */
    struct event_base *base;
    struct pool *pool;
    struct worker *reader; /* for the config, profiles, and opening GPIO lines */
    struct wires wires;
    struct store *store;
    struct server *server;
    struct events *events;
    struct ticker *ticker;
    struct reload *reloads;  /* the first is under way */
    struct listing *listing; /* of the profiles, while it is under way */

    char *profile_dir;
    struct overview overview; /* lists the devices, in the config's order */
    struct device **by_name;
    LIST_HEAD(, device) retiring;
    size_t errands; /* tasks that are out, and that no device waits for */

    struct metrics_server *metrics;
    char *metrics_listen;
    bool metrics_activated; /* systemd gave us its socket */

    bool summary_due; /* a device's state has changed since systemd was told */
    bool ready;
    bool stopping;
    int64_t stop_by_us;
};

/* Locks the state directory, and names the folder in it that holds our state and, if they are simulated, our
 * chips. Returns the lock's descriptor or a negative errno, and only with -EBUSY may the caller not go on. */
int daemon_claim_state(const struct options *options, char **ret_folder, struct wires *wires,
                       struct error *error);

/* Runs until told to stop, and returns the exit status. */
int daemon_run(const struct options *options);

/* Tells systemd how the devices are, and that we are ready once each has had its first try. After a change of
 * state call daemon_announce(), which does so at once only if that makes us ready. */
void daemon_tell_summary(struct daemon *daemon);
void daemon_announce(struct daemon *daemon);

/* Ends the event loop if the daemon is stopping and nothing is left to wait for. */
void daemon_check_stopped(struct daemon *daemon);

/* Starts, moves or stops the /metrics listener. Nothing changes if that fails. */
int daemon_listen_for_metrics(struct daemon *daemon, const char *address, struct report *report);
