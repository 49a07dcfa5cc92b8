/* Saved state: the records in memory, and when each is written and synced. */
#pragma once

#include <json.h>

#include "base/error.h"
#include "daemon/os/worker.h"

struct store;

/* Embed this to learn when the records are safe, or could not be stored. */
struct store_waiter {
    void (*done)(struct store_waiter *waiter, bool saved);
    bool needs_sync; /* it waits for safety from a power cut, and not only from the daemon's death */
    bool is_waiting;
    int64_t seq;
    TAILQ_ENTRY(store_waiter) link;
};

enum store_loss {
    STORE_INTACT,
    STORE_LOST_CHANGES, /* a line of the journal was damaged */
    STORE_LOST_ALL,
};

/* Reads the folder's state, and blocks. `changed` is woken whenever store_is_working() or store_settle() may
 * have a new answer. */
struct store *store_open(const char *folder, bool simulated, struct wakeup *changed, struct error *error);
void store_destroy(struct store *store); /* once it is settled */

/* What could not be read at start-up. */
enum store_loss store_loss(const struct store *store);
bool store_is_working(const struct store *store);

/* Borrowed until the next put; NULL if there is none. Records of devices that left the config are kept. */
struct json_object *store_get(const struct store *store, const char *key);
struct json_object *store_get_all(const struct store *store);

/* Takes the record over, or with NULL removes it. Soon that will survive the daemon's death, or with `sync` a
 * power cut. All that is put in one turn of the event loop survives together or not at all. */
void store_put(struct store *store, const char *key, struct json_object *record, bool sync);

/* Calls the waiter, later, once all that has been put is safe. It may be waiting already. */
void store_await(struct store *store, struct store_waiter *waiter);
void store_forget(struct store *store, struct store_waiter *waiter);

/* For the end: syncs what is left, once, and tells whether the store has come to rest. */
bool store_settle(struct store *store);
