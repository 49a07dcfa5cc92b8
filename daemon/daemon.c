#include "daemon/daemon.h"

#include <errno.h>
#include <inttypes.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/random.h>
#include <sys/socket.h>
#include <unistd.h>

#include "build_config.h"
#include "daemon/disk.h"
#include "daemon/exit_outputs.h"
#include "daemon/fleet.h"
#include "daemon/methods.h"
#include "daemon/os/service.h"
#include "daemon/reload.h"
#include "daemon/ticker.h"

enum {
    STOP_PATIENCE_US = 4000000
};

static const int handled_signals[] = {SIGTERM, SIGINT, SIGHUP, SIGUSR1};

/* What only start-up and shutdown need. */
struct process {
    struct daemon daemon;
    int state_lock;
    struct listener listener;
    bool owns_listener;
    int rpc_fd, metrics_fd;
    struct event *signals[ARRAY_SIZE(handled_signals)];
};

void daemon_tell_summary(struct daemon *daemon)
{
    const struct overview *overview = &daemon->overview;
    size_t counts[STATE_COUNT] = {0};
    char text[160];

    for (size_t i = 0; i < overview->device_count; i++)
        counts[overview->devices[i]->state]++;
    size_t used =
        (size_t)snprintf(text, sizeof(text), "%zu %sdevice%s", overview->device_count,
                         overview->simulated ? "simulated " : "", overview->device_count == 1 ? "" : "s");
    for (size_t state = 0; state < STATE_COUNT; state++)
        if (counts[state] > 0)
            used += (size_t)snprintf(text + used, sizeof(text) - used, ", %zu %s", counts[state],
                                     device_state_name((enum device_state)state));
    daemon->summary_due = false;
    char notice[sizeof("STATUS=") + sizeof(text)];
    snprintf(notice, sizeof(notice), "STATUS=%s", text);
    service_notify(notice);
    if (!daemon->ready && counts[STATE_STARTING] == 0) {
        daemon->ready = true;
        service_notify("READY=1");
        log_daemon(LOG_INFO, "ready: %s", text);
    }
}

void daemon_announce(struct daemon *daemon)
{
    const struct overview *overview = &daemon->overview;

    daemon->summary_due = true;
    if (daemon->ready)
        return;
    for (size_t i = overview->device_count; i-- > 0;)
        if (overview->devices[i]->state == STATE_STARTING)
            return;
    daemon_tell_summary(daemon);
}

int daemon_listen_for_metrics(struct daemon *daemon, const char *address, struct report *report)
{
    struct metrics_server *server = NULL;
    struct error error;

    const bool is_start_up = !daemon->profile_dir;
    const bool same = address && daemon->metrics_listen && strcmp(address, daemon->metrics_listen) == 0;

    if (daemon->metrics_activated || (same && daemon->metrics))
        return 0;
    if (address) {
        const int probe = socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0);

        if (probe >= 0) {
            close(probe);
        } else if (errno == EAFNOSUPPORT) {
            report_warning(report, "metrics.listen",
                           "the service's sandbox has no network: enable ledctld-metrics.socket instead");
            return 0;
        }
        server = metrics_server_create(daemon->base, -1, address, &daemon->overview, &error);
        /* The chips matter more than a port that is taken, so that only refuses a reload that moves to it. */
        if (!server && !is_start_up && !same)
            return report_error(report, ERROR_DEVICE, "metrics.listen", "%s", error.message);
        if (!server)
            report_warning(report, "metrics.listen", "%s", error.message);
    }
    if (daemon->metrics)
        metrics_server_destroy(daemon->metrics);
    free(daemon->metrics_listen);
    daemon->metrics = server;
    daemon->metrics_listen = address ? xstrdup(address) : NULL;
    return 0;
}

static bool is_at_rest(struct daemon *daemon)
{
    return store_settle(daemon->store) && LIST_EMPTY(&daemon->retiring) && daemon->errands == 0;
}

void daemon_check_stopped(struct daemon *daemon)
{
    if (daemon->stopping && (is_at_rest(daemon) || monotonic_us() > daemon->stop_by_us))
        event_base_loopexit(daemon->base, NULL);
}

static void on_signal(evutil_socket_t number, short what, void *context)
{
    struct daemon *daemon = context;

    (void)what;
    if (daemon->stopping)
        return;
    if (number == SIGHUP) {
        reload_request(daemon, NULL);
    } else if (number == SIGUSR1) {
        fleet_recheck(daemon);
    } else {
        service_notify("STOPPING=1");
        daemon->stopping = true;
        daemon->stop_by_us = monotonic_us() + STOP_PATIENCE_US;
        daemon->errands++; /* the first device to go is not the last */
        fleet_dismiss(daemon);
        daemon->errands--;
        daemon_check_stopped(daemon);
    }
}

static void on_store_change(void *context)
{
    struct daemon *daemon = context;

    for (size_t i = 0; i < daemon->overview.device_count; i++) {
        struct status *status = daemon->overview.devices[i];

        if (status->saved != store_is_working(daemon->store)) {
            status->saved = !status->saved;
            status_changed(status);
        }
    }
    daemon_check_stopped(daemon);
}

int daemon_claim_state(const struct options *options, char **ret_folder, struct wires *wires,
                       struct error *error)
{
    const int lock = disk_lock_folder(options->state_dir, error);

    *ret_folder = xasprintf("%s%s", options->state_dir, options->simulate ? "/simulated" : "");
    if (options->simulate && lock != -EBUSY) {
        wires->sim_dir = xasprintf("%s/chips", *ret_folder);
        (void)disk_make_folder(wires->sim_dir);
    }
    return lock;
}

static int open_sockets(struct process *process, struct error *error)
{
    service_sockets(&process->rpc_fd, &process->metrics_fd);
    if (process->rpc_fd >= 0)
        return 0;
    const int r = listener_open(&process->listener, process->daemon.options->socket, error);
    process->owns_listener = r == 0;
    process->rpc_fd = r == 0 ? process->listener.fd : -1;
    return r;
}

static void name_run(struct overview *overview)
{
    uint64_t number = 0;

    overview->started = unix_seconds();
    /* Early in a boot there may be no randomness yet, and the time alone must do. */
    if (getrandom(&number, sizeof(number), GRND_NONBLOCK) < 0)
        number = (uint64_t)boottime_us() << 32;
    snprintf(overview->run, sizeof(overview->run), "%016" PRIx64,
             number ^ (uint64_t)(overview->started * 1e6));
}

static int create_loop(struct process *process, struct error *error)
{
    struct daemon *daemon = &process->daemon;

    daemon->base = event_base_new();
    daemon->pool = daemon->base ? pool_create(daemon->base) : NULL;
    daemon->ticker = daemon->pool ? ticker_create(daemon) : NULL;
    if (!daemon->ticker)
        return error_set(error, ERROR_DEVICE, "cannot set up the event loop: %s", strerror(errno));
    daemon->wires.pool = daemon->pool;
    daemon->reader = worker_get(daemon->pool, "the config");
    for (size_t i = 0; i < ARRAY_SIZE(handled_signals); i++) {
        process->signals[i] = evsignal_new(daemon->base, handled_signals[i], on_signal, daemon);
        event_add(process->signals[i], NULL);
    }
    return 0;
}

/* Both locks are taken before anything is read or written, so that a second daemon disturbs nothing. */
static int start_services(struct process *process, struct error *error)
{
    struct daemon *daemon = &process->daemon;
    const struct options *options = daemon->options;

    if (create_loop(process, error) < 0)
        return -1;
    process->state_lock = daemon_claim_state(options, &daemon->state_folder, &daemon->wires, error);
    if (process->state_lock == -EBUSY)
        return -1;
    if (process->state_lock < 0)
        log_daemon(LOG_WARNING, "%s", error->message);
    if (open_sockets(process, error) < 0)
        return -1;
    daemon->server = server_create(daemon->base, process->rpc_fd, methods, method_count, daemon, error);
    if (!daemon->server)
        return -1;
    daemon->events = events_create(daemon->server, daemon->overview.run);
    if (process->metrics_fd >= 0) {
        daemon->metrics_activated = true;
        daemon->metrics =
            metrics_server_create(daemon->base, process->metrics_fd, NULL, &daemon->overview, error);
        if (!daemon->metrics)
            return -1;
    }
    daemon->store =
        store_open(daemon->pool, daemon->state_folder, options->simulate, on_store_change, daemon, error);
    return daemon->store ? 0 : -1;
}

static int start(struct process *process)
{
    struct daemon *daemon = &process->daemon;
    struct load load = {0};
    struct error error;
    int status = EXIT_SUCCESS;

    if (load_config(&load, daemon->options->config) < 0) {
        status = EXIT_BAD_INPUT;
    } else if (start_services(process, &error) < 0) {
        report_error(&load.report, error.kind, NULL, "%s", error.message);
        status = EXIT_FAILURE;
    } else {
        (void)daemon_listen_for_metrics(daemon, load.config.metrics_listen, &load.report);
    }
    log_findings(&load.report);
    if (status == EXIT_SUCCESS) {
        log_daemon(LOG_INFO, "ledctld " LEDCTL_VERSION " is starting%s",
                   daemon->options->simulate ? " on a simulated board" : "");
        load_note_applied(&load, store_get_all(daemon->store));
        load_profiles(&load);
        exit_outputs_remember(daemon, &load.config);
        fleet_adopt(daemon, &load, NULL, NULL, NULL);
    }
    load_done(&load);
    return status;
}

static void finish(struct process *process)
{
    struct daemon *daemon = &process->daemon;

    if (daemon->metrics)
        metrics_server_destroy(daemon->metrics);
    if (daemon->server) {
        events_destroy(daemon->events);
        server_destroy(daemon->server);
    }
    store_destroy(daemon->store);
    worker_put(daemon->reader);
    for (size_t i = 0; i < ARRAY_SIZE(process->signals) && process->signals[i]; i++)
        event_free(process->signals[i]);
    ticker_destroy(daemon->ticker);
    pool_destroy(daemon->pool);
    if (daemon->base)
        event_base_free(daemon->base);
    if (process->state_lock >= 0)
        close(process->state_lock);
    free(daemon->overview.devices);
    free(daemon->by_name);
    free(daemon->profile_dir);
    free(daemon->metrics_listen);
    free(daemon->wires.sim_dir);
    free(daemon->state_folder);
}

int daemon_run(const struct options *options)
{
    struct process process = {
        .daemon = {.options = options, .overview.simulated = options->simulate},
        .state_lock = -1,
        .rpc_fd = -1,
        .metrics_fd = -1,
    };

    name_run(&process.daemon.overview);
    const int status = start(&process);
    if (status == EXIT_SUCCESS)
        event_base_dispatch(process.daemon.base);
    if (process.owns_listener)
        listener_close(&process.listener);
    if (status == EXIT_SUCCESS && !is_at_rest(&process.daemon)) {
        /* A thread that hangs in the kernel still uses what finish() would free. */
        log_daemon(LOG_WARNING, "stopped without waiting for a bus, sensor or disk that is stuck");
        log_close();
        _exit(status);
    }
    if (status == EXIT_SUCCESS)
        log_daemon(LOG_INFO, "stopped");
    finish(&process);
    return status;
}
