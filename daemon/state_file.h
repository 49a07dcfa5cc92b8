/* The two files of saved state. state.json is replaced whole and synced, every few seconds at most. Each
 * change is first appended to state.journal, without a sync, so that it survives the daemon's death. */
#pragma once

#include <json.h>
#include <stdbool.h>
#include <stdint.h>

#include "base/error.h"

#define STATE_FILE "state.json"
#define STATE_JOURNAL "state.journal"

struct saved_state {
    bool simulated;
    int64_t seq;                 /* of the last change */
    struct json_object *devices; /* records by name */
};

enum state_origin {
    STATE_FROM_FILE,    /* or there was none */
    STATE_FROM_JOURNAL, /* the last run did not end cleanly */
    STATE_UNREADABLE,   /* it was set aside, the error says why, and the state is empty */
    STATE_FOREIGN,      /* it is simulated and we are not, or the reverse; nothing was touched */
};

/* Fills `state`, whose `simulated` is set. The caller puts `devices`. */
enum state_origin state_file_read(const char *folder, struct saved_state *state, struct error *error);

/* The text of state.json, and the journal's line for a device's change. The caller frees. */
char *state_file_text(const struct saved_state *state);
char *state_journal_line(const struct saved_state *state, const char *device);
