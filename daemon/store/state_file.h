/* The files of saved state. state.json is replaced whole and synced, every few seconds at most. Each change
 * is first appended to state.journal, without a sync, so that it survives the daemon's death. While
 * state.json is being replaced the journal so far is kept as state.journal.old, and new changes begin
 * another. */
#pragma once

#include <json.h>
#include <stdbool.h>
#include <stdint.h>

#include "base/error.h"

#define STATE_FILE "state.json"
#define STATE_JOURNAL "state.journal"
#define STATE_OLD_JOURNAL "state.journal.old"

struct saved_state {
    bool simulated;
    int64_t seq;                 /* of the last change */
    struct json_object *devices; /* records by key, which is the device's name if it has one */
};

enum state_origin {
    STATE_FROM_FILE,    /* or there was none */
    STATE_FROM_JOURNAL, /* the last run did not end cleanly */
    STATE_WITH_GAPS,    /* a line of the journal is damaged, the error says which, and the others count */
    STATE_UNREADABLE,   /* the error says why, and the state is empty */
    STATE_FOREIGN,      /* it is simulated and we are not, or the reverse; nothing was touched */
};

/* Fills `state`, whose `simulated` is set. The caller puts `devices`. An unreadable file is kept under
 * another name if it `may_set_aside`. */
enum state_origin state_file_read(const char *folder, bool may_set_aside, struct saved_state *state,
                                  struct error *error);

/* The text of state.json, or of a line of the journal. A line has only the records that changed, with null
 * for one that was removed. The caller frees the text. */
char *state_file_text(const struct saved_state *state, struct json_object *devices);
