/* Saved state: the records in memory, and when each is written and synced. */
#pragma once

#include <json.h>

#include "base/error.h"
#include "daemon/worker.h"

struct store;

/* Embed this to learn when a record is safe, or could not be stored. */
struct store_waiter {
    void (*done)(struct store_waiter *waiter, bool saved);
    TAILQ_ENTRY(store_waiter) link;
};

/* Reads the folder's state, and blocks. `changed` is called whenever store_is_working() or store_settle() may
 * have a new answer. */
struct store *store_open(struct pool *pool, const char *folder, bool simulated,
                         void (*changed)(void *context), void *context, struct error *error);
void store_destroy(struct store *store); /* once it is settled */

/* Whether the state was unreadable at start-up. */
bool store_was_lost(const struct store *store);
bool store_is_working(const struct store *store);

/* Borrowed until the next put; NULL if there is none. Records of devices that left the config are kept. */
struct json_object *store_get(const struct store *store, const char *device);
struct json_object *store_get_all(const struct store *store);

/* Takes the record over. Soon it will survive the daemon's death, or with `sync` a power cut. */
void store_put(struct store *store, const char *device, struct json_object *record, bool sync);

/* Calls the waiter, later, once that holds for all that has been put. */
void store_await(struct store *store, struct store_waiter *waiter);

void store_tick(struct store *store, int64_t now_us);

/* For the end: syncs what is left, once, and tells whether the store has come to rest. */
bool store_settle(struct store *store);
