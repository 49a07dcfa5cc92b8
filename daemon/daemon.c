/* The daemon's life: its sockets, its signals, and what it tells systemd. */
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
#include "daemon/api/methods.h"
#include "daemon/board/devices.h"
#include "daemon/board/process.h"
#include "daemon/monitor/metrics.h"
#include "daemon/os/clock.h"
#include "daemon/os/service.h"
#include "daemon/store/exit_list.h"
#include "files/json.h"

enum {
    SUMMARY_US = 250000, /* at least, between two summaries for systemd */
};

static const int handled_signals[] = {SIGTERM, SIGINT, SIGHUP, SIGUSR1};

struct daemon {
    struct process process;
    struct reloads reloads;
    struct api api;
    struct event *signals[ARRAY_SIZE(handled_signals)];

    struct server *server;
    struct listener listener;
    bool owns_listener;
    struct metrics_server *metrics;
    char *metrics_listen;
    bool metrics_activated; /* systemd gave us its socket */

    bool is_ready;
    struct wakeup news; /* a device's state or the store's has changed */
    struct wakeup watchdog;
    int64_t next_summary_us;
};

/* Tells systemd how the devices are, and that we are ready once each has had its first try. */
static void tell_summary(struct daemon *daemon)
{
    const struct overview *overview = &daemon->process.devices.overview;
    const int64_t now_us = clock_now_us();
    size_t counts[STATE_COUNT] = {0};
    char text[160];

    for (size_t i = 0; i < overview->device_count; i++)
        counts[overview->devices[i]->state]++;

    const bool gets_ready = !daemon->is_ready && counts[STATE_STARTING] == 0;
    if (!gets_ready && now_us < daemon->next_summary_us) {
        wakeup_at(&daemon->news, daemon->next_summary_us);
        return;
    }
    size_t used =
        (size_t)snprintf(text, sizeof(text), "STATUS=%zu %sdevice%s", overview->device_count,
                         overview->simulated ? "simulated " : "", overview->device_count == 1 ? "" : "s");
    for (size_t state = 0; state < STATE_COUNT; state++)
        if (counts[state] > 0)
            used += (size_t)snprintf(text + used, sizeof(text) - used, ", %zu %s", counts[state],
                                     device_state_name((enum device_state)state));
    daemon->next_summary_us = now_us + SUMMARY_US;
    service_notify(text);
    if (gets_ready) {
        daemon->is_ready = true;
        service_notify("READY=1");
        log_daemon(LOG_INFO, "ready: %s", text + strlen("STATUS="));
    }
}

static void take_news(struct wakeup *wakeup)
{
    struct daemon *daemon = CONTAINER_OF(wakeup, struct daemon, news);

    if (!daemon->process.devices.is_stopping)
        tell_summary(daemon);
    process_check_end(&daemon->process);
}

static void take_turn(struct wakeup *wakeup)
{
    struct process *process = CONTAINER_OF(wakeup, struct process, turn);

    devices_follow_store(&process->devices);
    process_check_end(process);
}

static void feed_watchdog(struct wakeup *wakeup)
{
    service_notify("WATCHDOG=1");
    wakeup_at(wakeup, clock_now_us() + service_watchdog_us() / 3);
}

static bool same_text(const char *a, const char *b)
{
    return a && b ? strcmp(a, b) == 0 : a == b;
}

static bool has_network(void)
{
    const int probe = socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0);

    if (probe < 0)
        return errno != EAFNOSUPPORT;
    close(probe);
    return true;
}

/* Starts, moves or stops the /metrics listener. Nothing changes if that fails, or in a dry run. */
static void listen_for_metrics(struct daemon *daemon, const char *address, bool dry_run,
                               struct report *report)
{
    const bool is_start_up = !daemon->process.devices.profile_dir;
    const bool is_same = same_text(address, daemon->metrics_listen);
    const bool may_listen = address && !daemon->metrics_activated && has_network();
    struct metrics_server *server = NULL;
    struct error error;

    if (is_same && daemon->metrics)
        return;
    if (address && !may_listen && !daemon->metrics_activated)
        report_warning(report, "metrics.listen",
                       "the service's sandbox has no network: enable ledctld-metrics.socket instead");
    if (may_listen)
        server = metrics_server_create(loop_base(), -1, address, &daemon->process.devices.overview, &error);
    /* The chips matter more than a port that is taken, so that only refuses a reload that moves to it. */
    if (may_listen && !server && !is_start_up && !is_same)
        report_error(report, ERROR_DEVICE, "metrics.listen", "%s", error.message);
    else if (may_listen && !server)
        report_warning(report, "metrics.listen", "%s", error.message);

    const bool takes_effect = !dry_run && report->errors == 0;
    struct metrics_server *unused = takes_effect && !daemon->metrics_activated ? daemon->metrics : server;
    if (unused)
        metrics_server_destroy(unused);
    if (!takes_effect)
        return;
    daemon->metrics = daemon->metrics_activated ? daemon->metrics : server;
    free(daemon->metrics_listen);
    daemon->metrics_listen = address ? xstrdup(address) : NULL;
}

static void take_settings(struct reload *reload, const struct config *config)
{
    struct daemon *daemon = CONTAINER_OF(reload->reloads, struct daemon, reloads);
    const struct devices *devices = &daemon->process.devices;

    if (!same_text(config->profile_dir, devices->profile_dir))
        json_object_array_add(reload->settings, json_text("profile_dir"));
    if (!same_text(config->metrics_listen, daemon->metrics_listen))
        json_object_array_add(reload->settings, json_text("metrics.listen"));
    listen_for_metrics(daemon, config->metrics_listen, reload->dry_run, &reload->report);
    if (!reload->dry_run && reload->report.errors == 0)
        exit_list_save(devices->reader, daemon->process.state_folder, config);
}

static void tell_busy(struct reloads *reloads, bool is_busy)
{
    const struct daemon *daemon = CONTAINER_OF(reloads, struct daemon, reloads);

    if (is_busy)
        service_notify("RELOADING=1");
    else if (daemon->is_ready && !reloads->devices->is_stopping)
        service_notify("READY=1");
}

static void on_signal(evutil_socket_t number, short what, void *context)
{
    struct daemon *daemon = context;

    (void)what;
    if (daemon->process.devices.is_stopping)
        return;
    if (number == SIGHUP) {
        reload_request(&daemon->reloads, (struct caller){0}, false, NULL, NULL);
    } else if (number == SIGUSR1) {
        devices_resume(&daemon->process.devices);
    } else {
        service_notify("STOPPING=1");
        process_stop(&daemon->process);
    }
}

static void name_run(struct overview *overview)
{
    uint64_t number = 0;

    overview->started = clock_unix_seconds();
    /* Early in a boot there may be no randomness yet, and the time alone must do. */
    if (getrandom(&number, sizeof(number), GRND_NONBLOCK) < 0)
        number = (uint64_t)clock_since_boot_us() << 32;
    snprintf(overview->run, sizeof(overview->run), "%016" PRIx64,
             number ^ (uint64_t)(overview->started * 1e6));
}

static int open_sockets(struct daemon *daemon, const char *path, struct error *error)
{
    struct devices *devices = &daemon->process.devices;
    int rpc_fd;
    int metrics_fd;

    service_sockets(&rpc_fd, &metrics_fd);
    if (rpc_fd < 0) {
        const int r = listener_open(&daemon->listener, path, error);

        if (r < 0)
            return r;
        daemon->owns_listener = true;
        rpc_fd = daemon->listener.fd;
    }
    daemon->server = server_create(loop_base(), rpc_fd, methods, method_count, &daemon->api, error);
    if (!daemon->server)
        return -EIO;
    devices->events = events_create(daemon->server, devices->overview.run);
    daemon->metrics_activated = metrics_fd >= 0;
    if (daemon->metrics_activated)
        daemon->metrics = metrics_server_create(loop_base(), metrics_fd, NULL, &devices->overview, error);
    return daemon->metrics_activated && !daemon->metrics ? -EIO : 0;
}

/* Both locks are taken before anything is read or written, so that a second daemon disturbs nothing. */
static int start_services(struct daemon *daemon, const struct options *options, struct error *error)
{
    struct process *process = &daemon->process;
    int r = process_open(process, options->state_dir, options->simulate, error);

    if (r == 0)
        r = open_sockets(daemon, options->socket, error);
    if (r < 0)
        return r;
    for (size_t i = 0; i < ARRAY_SIZE(handled_signals); i++) {
        daemon->signals[i] = evsignal_new(loop_base(), handled_signals[i], on_signal, daemon);
        event_add(daemon->signals[i], NULL);
    }
    if (service_watchdog_us() > 0)
        wakeup_soon(&daemon->watchdog);
    log_daemon(LOG_INFO, "ledctld " LEDCTL_VERSION " is starting%s",
               options->simulate ? " on a simulated board" : "");
    process->devices.changed = &daemon->news;
    process->devices.store = store_open(process->state_folder, options->simulate, &process->turn, error);
    return process->devices.store ? 0 : -EIO;
}

static int start(struct daemon *daemon, const struct options *options)
{
    struct devices *devices = &daemon->process.devices;
    struct load load = {0};
    struct error error;
    int status = EXIT_SUCCESS;

    if (load_config(&load, options->config) < 0) {
        status = EXIT_BAD_INPUT;
    } else if (start_services(daemon, options, &error) < 0) {
        report_error(&load.report, error.kind, NULL, "%s", error.message);
        status = EXIT_FAILURE;
    } else {
        listen_for_metrics(daemon, load.config.metrics_listen, false, &load.report);
    }
    log_findings(&load.report);
    if (status == EXIT_SUCCESS) {
        exit_list_save(devices->reader, daemon->process.state_folder, &load.config);
        adopt_first(devices, &load);
    }
    load_done(&load);
    return status;
}

static void finish(struct daemon *daemon)
{
    if (daemon->metrics)
        metrics_server_destroy(daemon->metrics);
    if (daemon->server) {
        events_destroy(daemon->process.devices.events);
        server_destroy(daemon->server);
    }
    for (size_t i = 0; i < ARRAY_SIZE(daemon->signals) && daemon->signals[i]; i++)
        event_free(daemon->signals[i]);
    process_close(&daemon->process);
    free(daemon->metrics_listen);
}

int daemon_run(const struct options *options)
{
    struct daemon daemon = {
        .process = {.turn.run = take_turn, .state_lock = -1},
        .reloads = {&daemon.process.devices, options->config, take_settings, tell_busy, NULL},
        .api = {.devices = &daemon.process.devices, .reloads = &daemon.reloads},
        .news.run = take_news,
        .watchdog.run = feed_watchdog,
    };

    name_run(&daemon.process.devices.overview);
    int status = start(&daemon, options);
    const bool has_run = status == EXIT_SUCCESS;
    if (has_run)
        loop_run();
    if (daemon.owns_listener)
        listener_close(&daemon.listener);
    if (devices_owe_darkness(&daemon.process.devices)) {
        log_daemon(LOG_ERR, "an output that must be off may still be lit; the next start tries again");
        status = EXIT_FAILURE;
    }
    if (has_run && !process_is_at_rest(&daemon.process)) {
        log_daemon(LOG_WARNING, "stopped without waiting for a bus, sensor or disk that is stuck");
        log_close();
        _exit(status);
    }
    if (has_run)
        log_daemon(LOG_INFO, "stopped");
    finish(&daemon);
    return status;
}
