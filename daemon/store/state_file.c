#include "daemon/store/state_file.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "daemon/os/disk.h"
#include "daemon/store/saved_device.h"
#include "files/json.h"

enum {
    /* Format 2 only adds to format 1, so one reader serves both. */
    OLDEST_FORMAT = 1,
    STATE_FORMAT = 2,
};

char *state_file_text(const struct saved_state *state, struct json_object *devices)
{
    struct json_object *json = json_object_new_object();

    json_object_object_add(json, "format_version", json_object_new_int(STATE_FORMAT));
    json_object_object_add(json, "simulated", json_object_new_boolean(state->simulated));
    json_object_object_add(json, "seq", json_object_new_int64(state->seq));
    json_object_object_add(json, "devices", json_object_get(devices));
    char *text = xasprintf("%s\n", json_line(json));
    json_object_put(json);
    return text;
}

static void apply_line(struct json_object *devices, struct json_object *changes)
{
    struct json_object_iter each;

    json_object_object_foreachC(changes, each) {
        if (each.val)
            json_object_object_add(devices, each.key, json_object_get(each.val));
        else
            json_object_object_del(devices, each.key);
    }
}

static int check_records(struct json_object *devices, bool may_remove, struct error *error)
{
    struct json_object_iter each;

    json_object_object_foreachC(devices, each) {
        struct report report = {.file = each.key};
        struct saved_device saved;
        struct intent intent;
        const int r =
            !each.val && may_remove ? 0 : saved_device_from_json(each.val, "", &saved, &intent, &report);

        report_summary(&report, error);
        report_done(&report);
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

static int from_text(const char *text, size_t length, bool is_line, struct saved_state *ret_state,
                     struct error *error)
{
    struct json_object *json = NULL;
    int r = json_parse_strict(text, length, &json, error);
    if (r < 0)
        return r;

    struct json_object *format = member(json, "format_version", json_type_int);
    struct json_object *simulated = member(json, "simulated", json_type_boolean);
    struct json_object *seq = member(json, "seq", json_type_int);
    struct json_object *devices = member(json, "devices", json_type_object);
    if (format &&
        (json_object_get_int64(format) < OLDEST_FORMAT || json_object_get_int64(format) > STATE_FORMAT))
        r = error_set(error, ERROR_INVALID, "it has format version %s, and this ledctld reads %d to %d",
                      json_line(format), OLDEST_FORMAT, STATE_FORMAT);
    else if (!format || !simulated || !seq || !devices || json_object_get_int64(seq) > INT64_MAX / 2)
        r = error_set(error, ERROR_INVALID, "it lacks a valid format_version, simulated, seq or devices");
    else
        r = check_records(devices, is_line, error);
    if (r == 0)
        *ret_state = (struct saved_state){json_object_get_boolean(simulated), json_object_get_int64(seq),
                                          json_object_get(devices)};
    json_object_put(json);
    return r;
}

static int read_file(const char *folder, const char *name, char **ret_text, size_t *ret_length)
{
    char *path = xasprintf("%s/%s", folder, name);
    const int r = disk_read(path, ret_text, ret_length);

    free(path);
    return r;
}

struct replay {
    const char *folder;
    struct saved_state *state;
    struct error *error;
    bool has_gap;
};

static void replay_line(struct replay *replay, const char *name, size_t number, const char *text,
                        size_t length)
{
    struct saved_state *state = replay->state;
    struct saved_state line = {0};
    struct error cause;

    if (from_text(text, length, true, &line, &cause) < 0) {
        error_set(replay->error, ERROR_INVALID, "line %zu of %s/%s is damaged (%s)", number, replay->folder,
                  name, cause.message);
        replay->has_gap = true;
        return;
    }
    if (line.seq > state->seq && line.simulated == state->simulated) {
        if (line.seq > state->seq + 1 && !replay->has_gap)
            error_set(replay->error, ERROR_INVALID, "a change is missing before line %zu of %s/%s", number,
                      replay->folder, name);
        replay->has_gap |= line.seq > state->seq + 1;
        state->seq = line.seq;
        apply_line(state->devices, line.devices);
    }
    json_object_put(line.devices);
}

/* Each line holds whole records, so those after a damaged one still count. A last line without its end is
 * what a crash in mid-write leaves, and that change was never acknowledged. Returns whether the file exists.
 */
static bool replay_journal(struct replay *replay, const char *name)
{
    char *text;
    size_t length;
    size_t number = 0;

    if (read_file(replay->folder, name, &text, &length) < 0)
        return false;
    for (char *line = text, *end; (end = memchr(line, '\n', length - (size_t)(line - text)));
         line = end + 1) {
        *end = '\0';
        number++;
        if (end > line)
            replay_line(replay, name, number, line, (size_t)(end - line));
    }
    free(text);
    return true;
}

static void set_aside(const char *folder, struct error *error)
{
    char aside[64];
    int r = -EEXIST;

    for (unsigned n = 1; r == -EEXIST; n++) {
        snprintf(aside, sizeof(aside), STATE_FILE ".unreadable-%u", n);
        /* A second name rather than a move: if we die before the new file is written, lights still stay off.
         */
        r = disk_link(folder, STATE_FILE, aside);
        if (r < 0 && r != -EEXIST)
            r = disk_move(folder, STATE_FILE, aside);
    }
    if (r < 0)
        error_set(error, ERROR_INVALID, "%s/" STATE_FILE " is unreadable (%s) and cannot be moved (%s)",
                  folder, error->message, errno_text(r));
    else
        error_set(error, ERROR_INVALID, "%s/" STATE_FILE " is unreadable (%s) and is kept as %s/%s", folder,
                  error->message, folder, aside);
    (void)disk_remove(folder, STATE_OLD_JOURNAL);
    (void)disk_remove(folder, STATE_JOURNAL);
}

enum state_origin state_file_read(const char *folder, bool may_set_aside, struct saved_state *state,
                                  struct error *error)
{
    struct saved_state file = {0};
    char *text = NULL;
    size_t length = 0;
    int r = read_file(folder, STATE_FILE, &text, &length);

    state->seq = 0;
    state->devices = json_object_new_object();
    if (r == 0)
        r = from_text(text, length, false, &file, error);
    else if (r == -ENOENT || r == -ENOTDIR)
        r = 0;
    else
        error_set(error, ERROR_INVALID, "%s", errno_text(r));
    free(text);
    if (r < 0 && may_set_aside)
        set_aside(folder, error);
    if (r < 0)
        return STATE_UNREADABLE;
    if (file.devices && file.simulated != state->simulated) {
        json_object_put(file.devices);
        error_set(error, ERROR_INVALID,
                  "%s/" STATE_FILE " holds the state of %s board: give another --state-dir", folder,
                  state->simulated ? "a real" : "a simulated");
        return STATE_FOREIGN;
    }
    if (file.devices) {
        json_object_put(state->devices);
        *state = file;
    }

    struct replay replay = {.folder = folder, .state = state, .error = error};
    const bool has_old_journal = replay_journal(&replay, STATE_OLD_JOURNAL);
    const bool has_journal = replay_journal(&replay, STATE_JOURNAL);
    if (replay.has_gap)
        return STATE_WITH_GAPS;
    return has_old_journal || has_journal ? STATE_FROM_JOURNAL : STATE_FROM_FILE;
}
