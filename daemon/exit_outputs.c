#include "daemon/exit_outputs.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "daemon/disk.h"
#include "daemon/session.h"
#include "files/json.h"

#define EXIT_LIST "on-exit.json"

enum {
    PATIENCE_S = 5
};

struct note {
    struct task task;
    struct daemon *daemon;
    char *text; /* NULL: there is no such device */
};

/* In the config's own format, so that its reader serves. */
static char *list_text(const struct config *config)
{
    struct json_object *devices = json_object_new_object();
    struct json_object *json = json_object_new_object();

    json_object_object_add(json, "devices", devices);
    for (size_t i = 0; i < config->device_count; i++) {
        const struct device_config *device = &config->devices[i];
        const bool is_i2c = device->bus_kind == BUS_I2C;

        if (!device->off_on_exit)
            continue;
        struct json_object *entry = json_object_new_object();

        json_object_object_add(entry, "chip", json_text(device->chip->name));
        json_object_object_add(entry, is_i2c ? "i2c" : "spi", json_text(device->bus));
        json_object_object_add(entry, is_i2c ? "address" : "spi_hz",
                               json_object_new_int64(is_i2c ? device->address : device->spi_hz));
        json_object_object_add(entry, "identify", json_object_new_boolean(device->board.identify));
        json_object_object_add(entry, "verify", json_object_new_boolean(device->verify));
        json_object_object_add(devices, device->name, entry);
    }
    char *text = json_object_object_length(devices) > 0 ? xasprintf("%s\n", json_line(json)) : NULL;
    json_object_put(json);
    return text;
}

/* A failure is not reported: the config itself still serves, and saving state fails loudly on the same disk.
 */
static void write_note(struct task *task)
{
    const struct note *note = CONTAINER_OF(task, struct note, task);
    const char *folder = note->daemon->state_folder;
    char *path = xasprintf("%s/" EXIT_LIST, folder);
    char *old = NULL;
    size_t length;

    if (!note->text)
        (void)unlink(path);
    else if (disk_read(path, &old, &length) < 0 || strcmp(old, note->text) != 0)
        (void)disk_replace(folder, EXIT_LIST, note->text, NULL);
    free(old);
    free(path);
}

static void note_written(struct task *task)
{
    struct note *note = CONTAINER_OF(task, struct note, task);
    struct daemon *daemon = note->daemon;

    free(note->text);
    free(note);
    daemon->errands--;
    daemon_check_stopped(daemon);
}

void exit_outputs_remember(struct daemon *daemon, const struct config *config)
{
    struct note *note = xcalloc(1, sizeof(*note));

    *note = (struct note){{.run = write_note, .done = note_written}, daemon, list_text(config)};
    daemon->errands++;
    worker_submit(daemon->reader, &note->task);
}

struct sweep {
    struct wires wires;
    size_t pending;
    int status;
};

struct darkening {
    struct task task;
    struct sweep *sweep;
    const struct device_config *config;
    struct session session;
};

static void darken(struct task *task)
{
    session_run(&CONTAINER_OF(task, struct darkening, task)->session);
}

static void darkened(struct task *task)
{
    struct darkening *job = CONTAINER_OF(task, struct darkening, task);
    const struct job_result *result = &job->session.result;
    struct sweep *sweep = job->sweep;
    const struct log_entry entry = {.topic = LOG_TOPIC_STATE,
                                    .priority = result->code < 0 ? LOG_WARNING : LOG_INFO,
                                    .device = job->config};

    if (result->code < 0)
        log_write(entry, "could not switch the outputs off: %s", result->error.message);
    else if (result->write_count > 0)
        log_write(entry, "switched the outputs off");
    /* A chip that is not there gives no light. */
    if (result->code < 0 && result->state != STATE_ABSENT)
        sweep->status = EXIT_FAILURE;
    wire_put(job->session.wire);
    free(job);
    if (--sweep->pending == 0)
        event_base_loopbreak(pool_base(sweep->wires.pool));
}

static void start_darkening(struct sweep *sweep, const struct device_config *config)
{
    struct darkening *job = xcalloc(1, sizeof(*job));
    char *identity = bus_identity(config->bus_kind, config->bus);

    job->task = (struct task){.run = darken, .done = darkened};
    job->sweep = sweep;
    job->config = config;
    session_init(&job->session, config, wire_get(&sweep->wires, config, identity));
    atomic_store(&job->session.dark, true);
    (void)session_prepare(&job->session, config, JOB_SYNC);
    sweep->pending++;
    worker_submit(job->session.wire->worker, &job->task);
    free(identity);
}

/* A device in both lists is darkened twice, in turn on its bus's worker, and the second time writes nothing.
 */
static void sweep_all(struct sweep *sweep, const char *config_path, const char *folder)
{
    char *list_path = xasprintf("%s/" EXIT_LIST, folder);
    struct config config = {0};
    struct config listed = {0};
    struct report report = {0};
    struct error error;

    if (config_read_file(config_path, &config, &report) < 0 && report_summary(&report, &error) < 0)
        log_daemon(LOG_WARNING, "going by the config that last ran, since %s", error.message);
    (void)config_read_file(list_path, &listed, NULL);
    for (size_t i = 0; i < listed.device_count; i++)
        start_darkening(sweep, &listed.devices[i]);
    for (size_t i = 0; i < config.device_count; i++)
        if (config.devices[i].off_on_exit)
            start_darkening(sweep, &config.devices[i]);

    struct event_base *base = pool_base(sweep->wires.pool);
    if (sweep->pending > 0) {
        event_base_loopexit(base, &(struct timeval){.tv_sec = PATIENCE_S});
        event_base_dispatch(base);
    }
    if (sweep->pending > 0) {
        log_daemon(LOG_ERR, "could not switch all outputs off: a bus is stuck");
        log_close();
        _exit(EXIT_FAILURE);
    }
    config_done(&listed);
    config_done(&config);
    report_done(&report);
    free(list_path);
}

int exit_outputs_run(const struct options *options)
{
    struct event_base *base = event_base_new();
    struct sweep sweep = {.wires.pool = base ? pool_create(base) : NULL};
    struct error error = {.message = "cannot set up the event loop"};
    char *folder = NULL;
    const int lock = sweep.wires.pool ? daemon_claim_state(options, &folder, &sweep.wires, &error) : -EBUSY;

    if (lock == -EBUSY) {
        log_daemon(LOG_ERR, "%s", error.message);
        sweep.status = EXIT_FAILURE;
    } else {
        sweep_all(&sweep, options->config, folder);
    }
    if (lock >= 0)
        close(lock);
    pool_destroy(sweep.wires.pool);
    if (base)
        event_base_free(base);
    free(sweep.wires.sim_dir);
    free(folder);
    return sweep.status;
}
