#include "daemon/state_file.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "daemon/disk.h"
#include "daemon/record.h"
#include "files/json.h"

enum {
    STATE_FORMAT = 1
};

/* The file and each line of the journal have the same shape; a line lists one device. Takes `devices`. */
static char *to_text(const struct saved_state *state, struct json_object *devices)
{
    struct json_object *json = json_object_new_object();

    json_object_object_add(json, "format_version", json_object_new_int(STATE_FORMAT));
    json_object_object_add(json, "simulated", json_object_new_boolean(state->simulated));
    json_object_object_add(json, "seq", json_object_new_int64(state->seq));
    json_object_object_add(json, "devices", devices);
    char *text = xasprintf("%s\n", json_line(json));
    json_object_put(json);
    return text;
}

char *state_file_text(const struct saved_state *state)
{
    return to_text(state, json_object_get(state->devices));
}

char *state_journal_line(const struct saved_state *state, const char *device)
{
    struct json_object *devices = json_object_new_object();

    json_object_object_add(devices, device, json_object_get(json_object_object_get(state->devices, device)));
    return to_text(state, devices);
}

static int check_records(struct json_object *devices, struct error *error)
{
    struct json_object_iter each;

    json_object_object_foreachC(devices, each) {
        struct report report = {.file = each.key};
        struct wanted *wanted = NULL;
        enum latch latch;
        const int r = record_from_json(each.val, &wanted, &latch, &report);

        report_summary(&report, error);
        report_done(&report);
        free(wanted);
        if (r < 0)
            return r;
    }
    return 0;
}

static struct json_object *member(struct json_object *json, const char *key, enum json_type type)
{
    struct json_object *value = json_object_object_get(json, key);

    return json_object_is_type(value, type) ? value : NULL;
}

static int from_text(const char *text, size_t length, struct saved_state *ret_state, struct error *error)
{
    struct json_object *json = NULL;
    int r = json_parse_strict(text, length, &json, error);
    if (r < 0)
        return r;

    struct json_object *format = member(json, "format_version", json_type_int);
    struct json_object *simulated = member(json, "simulated", json_type_boolean);
    struct json_object *seq = member(json, "seq", json_type_int);
    struct json_object *devices = member(json, "devices", json_type_object);
    if (format && json_object_get_int64(format) != STATE_FORMAT)
        r = error_set(error, ERROR_INVALID, "it has format version %s, and this ledctld reads %d",
                      json_line(format), STATE_FORMAT);
    else if (!format || !simulated || !seq || !devices || json_object_get_int64(seq) > INT64_MAX / 2)
        r = error_set(error, ERROR_INVALID, "it lacks a valid format_version, simulated, seq or devices");
    else
        r = check_records(devices, error);
    if (r == 0)
        *ret_state = (struct saved_state){json_object_get_boolean(simulated), json_object_get_int64(seq),
                                          json_object_get(devices)};
    json_object_put(json);
    return r;
}

/* A power cut can leave anything at the journal's end, so it counts as far as its lines are whole and follow
 * on from the file. */
static void replay(char *text, struct saved_state *state)
{
    for (char *end; (end = strchr(text, '\n')); text = end + 1) {
        struct saved_state line = {0};
        struct json_object_iter each;

        *end = '\0';
        if (from_text(text, (size_t)(end - text), &line, NULL) < 0)
            return;
        if (line.seq == state->seq + 1 && line.simulated == state->simulated) {
            state->seq = line.seq;
            json_object_object_foreachC(line.devices, each)
                json_object_object_add(state->devices, each.key, json_object_get(each.val));
        }
        json_object_put(line.devices);
    }
}

static void set_aside(const char *path, const char *journal, struct error *error)
{
    char *aside = NULL;

    for (unsigned n = 1; !aside || access(aside, F_OK) == 0; n++) {
        free(aside);
        aside = xasprintf("%s.unreadable-%u", path, n);
    }
    /* A second name rather than a move: if we die before the new file is written, lights still stay off. */
    if (link(path, aside) < 0 && rename(path, aside) < 0)
        error_set(error, ERROR_INVALID, "%s is unreadable (%s) and cannot be moved (%s)", path,
                  error->message, strerror(errno));
    else
        error_set(error, ERROR_INVALID, "%s is unreadable (%s) and is kept as %s", path, error->message,
                  aside);
    (void)unlink(journal);
    free(aside);
}

static enum state_origin read_files(const char *path, const char *journal, struct saved_state *state,
                                    struct error *error)
{
    struct saved_state file = {0};
    char *text = NULL;
    size_t length = 0;
    int r = disk_read(path, &text, &length);

    if (r == 0) {
        r = from_text(text, length, &file, error);
        free(text);
    } else if (r == -ENOENT || r == -ENOTDIR) {
        r = 0;
    } else {
        error_set(error, ERROR_INVALID, "%s", strerror(-r));
    }
    if (r < 0) {
        set_aside(path, journal, error);
        return STATE_UNREADABLE;
    }
    if (file.devices && file.simulated != state->simulated) {
        json_object_put(file.devices);
        error_set(error, ERROR_INVALID, "%s holds the state of %s board: give another --state-dir", path,
                  state->simulated ? "a real" : "a simulated");
        return STATE_FOREIGN;
    }
    if (file.devices) {
        json_object_put(state->devices);
        *state = file;
    }
    if (disk_read(journal, &text, &length) < 0)
        return STATE_FROM_FILE;
    replay(text, state);
    free(text);
    return STATE_FROM_JOURNAL;
}

enum state_origin state_file_read(const char *folder, struct saved_state *state, struct error *error)
{
    char *path = xasprintf("%s/" STATE_FILE, folder);
    char *journal = xasprintf("%s/" STATE_JOURNAL, folder);

    state->seq = 0;
    state->devices = json_object_new_object();
    const enum state_origin origin = read_files(path, journal, state, error);
    free(journal);
    free(path);
    return origin;
}
