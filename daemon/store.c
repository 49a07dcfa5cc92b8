#include "daemon/store.h"

#include <event2/buffer.h>
#include <stdlib.h>
#include <unistd.h>

#include "daemon/disk.h"
#include "daemon/os/log.h"
#include "daemon/state_file.h"

enum {
    SYNC_AFTER_US = 2000000, /* leaves a slow flash 3 s of the 5 that we promise */
    GIVE_UP_AFTER_US = 3000000,
};

TAILQ_HEAD(waiter_list, store_waiter);

/* What the worker does in one go: replace the file, or else add to the journal. */
struct flush {
    struct task task;
    const char *folder;
    char *text;
    bool whole;
    int result;
    struct error error;
};

struct store {
    char *folder;
    struct worker *worker;
    void (*changed)(void *context);
    void *context;
    struct saved_state state;
    bool lost;
    bool failing;
    bool settling;

    struct evbuffer *lines; /* not yet handed to the worker */
    bool sync_due;
    bool journal_unusable;     /* its end may be torn, so the next flush must be whole */
    int64_t unsynced_since_us; /* 0 if the file has it all */
    struct waiter_list next_waiters;

    struct flush flush;
    int64_t flushing_since_us; /* 0 if the worker is idle */
    struct waiter_list waiters;
    struct event *kick;
};

static const struct log_entry complaint = {.topic = LOG_TOPIC_STORAGE, .priority = LOG_ERR};

static void run_flush(struct task *task)
{
    struct flush *flush = CONTAINER_OF(task, struct flush, task);

    if (!flush->whole) {
        flush->result = disk_append(flush->folder, STATE_JOURNAL, flush->text, &flush->error);
        return;
    }
    flush->result = disk_replace(flush->folder, STATE_FILE, flush->text, &flush->error);
    if (flush->result == 0) {
        char *journal = xasprintf("%s/" STATE_JOURNAL, flush->folder);

        (void)unlink(journal);
        free(journal);
    }
}

static void release(struct waiter_list *list, bool saved)
{
    struct waiter_list batch = TAILQ_HEAD_INITIALIZER(batch);

    TAILQ_CONCAT(&batch, list, link);
    for (struct store_waiter *waiter = TAILQ_FIRST(&batch), *next; waiter; waiter = next) {
        next = TAILQ_NEXT(waiter, link);
        waiter->done(waiter, saved);
    }
}

static void set_failing(struct store *store, const char *cause)
{
    if (store->failing == (cause != NULL))
        return;
    store->failing = cause != NULL;
    if (cause)
        log_write(complaint, "changes are not being saved, and a restart would lose them: %s", cause);
    else
        log_write((struct log_entry){.topic = LOG_TOPIC_STORAGE, .priority = LOG_NOTICE},
                  "changes are being saved again");
}

static void start_flush(struct store *store)
{
    const size_t length = evbuffer_get_length(store->lines);
    struct flush *flush = &store->flush;

    if (store->flushing_since_us)
        return;
    if (length == 0 && !store->sync_due) {
        release(&store->next_waiters, !store->failing);
        return;
    }
    flush->whole = store->sync_due || store->journal_unusable;
    if (flush->whole) {
        flush->text = state_file_text(&store->state);
        evbuffer_drain(store->lines, length);
        store->unsynced_since_us = 0;
    } else {
        flush->text = xcalloc(length + 1, 1);
        evbuffer_remove(store->lines, flush->text, length);
    }
    store->sync_due = false;
    store->flushing_since_us = monotonic_us();
    TAILQ_CONCAT(&store->waiters, &store->next_waiters, link);
    worker_submit(store->worker, &flush->task);
}

static void flush_done(struct task *task)
{
    struct store *store = CONTAINER_OF(task, struct store, flush.task);
    const bool saved = store->flush.result == 0;

    free(store->flush.text);
    store->flushing_since_us = 0;
    store->journal_unusable = !saved;
    if (!saved)
        store->unsynced_since_us = monotonic_us();
    set_failing(store, saved ? NULL : store->flush.error.message);
    release(&store->waiters, saved);
    start_flush(store);
    store->changed(store->context);
}

static void on_kick(evutil_socket_t fd, short what, void *context)
{
    (void)fd;
    (void)what;
    start_flush(context);
}

struct store *store_open(struct pool *pool, const char *folder, bool simulated,
                         void (*changed)(void *context), void *context, struct error *error)
{
    struct saved_state state = {.simulated = simulated};
    const enum state_origin origin = state_file_read(folder, &state, error);

    if (origin == STATE_FOREIGN) {
        json_object_put(state.devices);
        return NULL;
    }
    if (origin == STATE_UNREADABLE)
        log_write(complaint, "%s; lights stay off until `ledctl on`", error->message);

    struct store *store = xcalloc(1, sizeof(*store));
    store->folder = xstrdup(folder);
    store->worker = worker_get(pool, "the state");
    store->changed = changed;
    store->context = context;
    store->state = state;
    store->lost = origin == STATE_UNREADABLE;
    store->lines = evbuffer_new();
    store->kick = event_new(pool_base(pool), -1, 0, on_kick, store);
    store->flush = (struct flush){.task = {.run = run_flush, .done = flush_done}, .folder = store->folder};
    TAILQ_INIT(&store->waiters);
    TAILQ_INIT(&store->next_waiters);
    if (origin != STATE_FROM_FILE) {
        store->sync_due = true;
        event_active(store->kick, 0, 0);
    }
    return store;
}

void store_destroy(struct store *store)
{
    if (!store)
        return;
    worker_put(store->worker);
    event_free(store->kick);
    evbuffer_free(store->lines);
    json_object_put(store->state.devices);
    free(store->folder);
    free(store);
}

bool store_was_lost(const struct store *store)
{
    return store->lost;
}

bool store_is_working(const struct store *store)
{
    return !store->failing;
}

struct json_object *store_get(const struct store *store, const char *device)
{
    return json_object_object_get(store->state.devices, device);
}

struct json_object *store_get_all(const struct store *store)
{
    return store->state.devices;
}

void store_put(struct store *store, const char *device, struct json_object *record, bool sync)
{
    if (json_object_equal(record, store_get(store, device))) {
        json_object_put(record);
        sync |= store->failing;
    } else {
        json_object_object_add(store->state.devices, device, record);
        store->state.seq++;
        char *line = state_journal_line(&store->state, device);
        evbuffer_add_printf(store->lines, "%s", line);
        free(line);
        if (!store->unsynced_since_us)
            store->unsynced_since_us = monotonic_us();
    }
    store->sync_due |= sync && store->unsynced_since_us;
    /* Not at once, so that all that this turn of the loop changes goes into one write. */
    event_active(store->kick, 0, 0);
}

void store_await(struct store *store, struct store_waiter *waiter)
{
    TAILQ_INSERT_TAIL(&store->next_waiters, waiter, link);
    event_active(store->kick, 0, 0);
}

void store_tick(struct store *store, int64_t now_us)
{
    if (store->flushing_since_us && now_us - store->flushing_since_us > GIVE_UP_AFTER_US) {
        set_failing(store, "the disk does not answer");
        store->changed(store->context);
        release(&store->waiters, false);
        release(&store->next_waiters, false);
        /* Only a whole file can follow, so lines need not pile up. */
        evbuffer_drain(store->lines, evbuffer_get_length(store->lines));
    }
    if (store->unsynced_since_us && (now_us - store->unsynced_since_us >= SYNC_AFTER_US ||
                                     (store->failing && store->flushing_since_us))) {
        store->sync_due = true;
        start_flush(store);
    }
}

bool store_settle(struct store *store)
{
    if (!store->settling && store->unsynced_since_us)
        store->sync_due = true;
    store->settling = true;
    start_flush(store);
    return !store->flushing_since_us;
}
