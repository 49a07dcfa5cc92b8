/* ledctl report. Each part is gathered by itself, because a report is needed most when something is broken.
 */
#include <stdlib.h>
#include <string.h>
#include <sys/utsname.h>
#include <time.h>

#include "build_config.h"
#include "cli/bringup/bringup.h"
#include "cli/remote.h"
#include "files/json.h"

enum {
    RECENT_EVENTS = 200
};

struct gatherer {
    struct cli *cli;
    struct json_object *document;
    struct json_object *missing;
    bool is_cut_off; /* the daemon is not there, or has stopped answering */
};

static void note_missing(struct gatherer *gatherer, const char *part, const char *device, const char *reason)
{
    struct json_object *note = json_object_new_object();

    put_text(note, "part", part);
    put_text(note, "device", device);
    json_object_object_add(note, "reason", json_text(reason));
    json_object_array_add(gatherer->missing, note);
    cli_warn(gatherer->cli, "the report lacks the %s%s%s: %s", part, device ? " of " : "",
             device ? device : "", reason);
}

/* A method's result, or NULL once the part has been noted as missing. */
static struct json_object *ask(struct gatherer *gatherer, const char *part, const char *method,
                               const char *device)
{
    struct cli *cli = gatherer->cli;
    struct json_object *result = NULL;

    if (gatherer->is_cut_off) {
        note_missing(gatherer, part, device, "the daemon does not answer");
        return NULL;
    }
    /* Each part has the whole time-out. */
    cli->deadline_us = 0;
    struct json_object *error = remote_try(cli, method, device_params(cli, device), &result);
    if (error) {
        gatherer->is_cut_off = !cli->connection || monotonic_us() >= cli->deadline_us;
        note_missing(gatherer, part, device, member_text(error, "message"));
    }
    json_object_put(error);
    return result;
}

/* Adds one member of a result, and puts the result. */
static void add_member(struct json_object *object, const char *key, struct json_object *result,
                       const char *name)
{
    json_object_object_add(object, key, json_object_get(member(result, name)));
    json_object_put(result);
}

static struct json_object *system_name(void)
{
    static const char key[] = "PRETTY_NAME=";
    struct json_object *name = NULL;
    char *text = NULL;
    size_t length;

    if (text_read_file("/etc/os-release", &text, &length, NULL) < 0)
        return NULL;

    char *value = strstr(text, key);
    if (value) {
        value += strlen(key);
        value += *value == '"';
        value[strcspn(value, "\"\n")] = '\0';
        name = json_text(value);
    }
    free(text);
    return name;
}

static struct json_object *versions(struct json_object *status)
{
    struct json_object *object = json_object_new_object();
    struct utsname system = {0};

    (void)uname(&system);
    put_text(object, "ledctl", LEDCTL_VERSION);
    json_object_object_add(object, "ledctld", json_object_get(member(status, "version")));
    put_text(object, "json-c", json_c_version());
    json_object_object_add(object, "system", system_name());
    json_object_object_add(object, "kernel", json_text(system.release));
    json_object_object_add(object, "machine", json_text(system.machine));
    return object;
}

static struct json_object *read_config(struct gatherer *gatherer, const char *path)
{
    struct json_object *config = NULL;
    struct report report = {0};
    struct error error;
    char *text = NULL;
    size_t length;

    if (text_read_file(path, &text, &length, &report) == 0) {
        config = json_object_new_object();
        json_object_object_add(config, "path", json_text(path));
        json_object_object_add(config, "text", json_text(text));
    } else {
        (void)report_summary(&report, &error);
        note_missing(gatherer, "config", NULL, error.message);
    }
    free(text);
    report_done(&report);
    return config;
}

/* A running daemon may use any file, so the default one stands in only when there is no daemon. */
static struct json_object *gather_config(struct gatherer *gatherer)
{
    const char *path = cli_option(gatherer->cli, "config");

    if (path || gatherer->is_cut_off)
        return read_config(gatherer, path ? path : LEDCTL_DEFAULT_CONFIG);
    return ask(gatherer, "config", "config", NULL);
}

static struct json_object *gather_events(struct gatherer *gatherer)
{
    struct json_object *result = ask(gatherer, "events", "events", NULL);
    struct json_object *events = json_object_get(member(result, "events"));

    json_object_put(result);
    if (item_count(events) > RECENT_EVENTS)
        json_object_array_del_idx(events, 0, item_count(events) - RECENT_EVENTS);
    return events;
}

static struct json_object *gather_device(struct gatherer *gatherer, const char *name)
{
    struct json_object *device = json_object_new_object();

    add_member(device, "settings", ask(gatherer, "settings", "get", name), "settings");
    add_member(device, "registers", ask(gatherer, "registers", "reg.dump", name), "registers");
    if (cli_flag(gatherer->cli, "selftest"))
        add_member(device, "selftest", ask(gatherer, "selftest", "selftest", name), "checks");
    return device;
}

static void gather(struct gatherer *gatherer)
{
    struct json_object *document = gatherer->document;
    struct json_object *status = ask(gatherer, "status", "status", NULL);
    struct json_object *devices = json_object_new_object();

    gatherer->is_cut_off = !status;
    json_object_object_add(document, "time", json_object_new_int64(time(NULL)));
    json_object_object_add(document, "versions", versions(status));
    json_object_object_add(document, "missing", gatherer->missing);
    json_object_object_add(document, "config", gather_config(gatherer));
    json_object_object_add(document, "status", status);
    /* The events come before the bus is used, so that they show what led up to the report. */
    json_object_object_add(document, "events", gather_events(gatherer));
    for (struct entry entry = {0}; next_entry(member(status, "devices"), &entry);)
        json_object_object_add(devices, entry.key, gather_device(gatherer, entry.key));
    json_object_object_add(document, "devices", devices);
}

int verb_report(struct cli *cli, int argc, char **argv)
{
    const int status = cli_flag(cli, "selftest") ? confirm(cli, selftest_warning) : EXIT_DONE;

    (void)argc;
    (void)argv;
    if (status != EXIT_DONE)
        return status;

    struct gatherer gatherer = {cli, json_object_new_object(), json_object_new_array(), false};
    gather(&gatherer);
    if (cli->json)
        cli_print_json(gatherer.document);
    else
        cli_print_json_indented(gatherer.document);
    json_object_put(gatherer.document);
    return EXIT_DONE;
}
