/* The journal and the whole file have a worker each, so that a slow sync never holds up a line of the
 * journal, which darkening waits for. */
#include "daemon/store/store.h"

#include <stdlib.h>

#include "daemon/os/clock.h"
#include "daemon/os/disk.h"
#include "daemon/os/log.h"
#include "daemon/store/state_file.h"

enum {
    SYNC_AFTER_US = 2000000, /* leaves a slow flash 3 s of the 5 that we promise */
    /* A sync keeps the kernel busy, so one that nobody waits for lets the darkening that it records go first.
     */
    SYNC_SOON_US = 10000,
    GIVE_UP_AFTER_US = 3000000,
};

/* One piece of work for a disk's worker. */
struct write {
    struct task task;
    struct store *store;
    struct worker *worker;
    int64_t since_us; /* NEVER_US while it is not under way */
    char *text;
    int64_t seq; /* of the last change that the text has */
    int result;
    struct error error;
};

struct store {
    char *folder;
    struct wakeup *changed;
    struct wakeup turn;
    struct saved_state state;
    enum store_loss loss;
    bool is_failing, is_settling;
    TAILQ_HEAD(, store_waiter) waiters;

    struct json_object *changes; /* those that have no line in the journal yet, or NULL */
    int64_t written_seq;         /* up to here the changes survive the daemon's death... */
    int64_t synced_seq;          /* ...and up to here a power cut */
    int64_t failed_seq;          /* the last that could not be stored */
    int64_t sync_due_us;
    bool journal_is_torn;   /* its last line may lack its end */
    bool journal_has_gap;   /* a line is missing, so only the whole file can follow */
    bool file_replaces_all; /* the file that is being written makes both journals needless */

    struct write line, file;
};

static const struct log_entry complaint = {.topic = LOG_TOPIC_STORAGE, .priority = LOG_ERR};

static struct write *write_of(struct task *task)
{
    return CONTAINER_OF(task, struct write, task);
}

static bool is_out(const struct write *write)
{
    return write->since_us != NEVER_US;
}

static void set_failing(struct store *store, const char *cause)
{
    if (store->is_failing == (cause != NULL))
        return;
    store->is_failing = cause != NULL;
    if (cause)
        log_write(complaint, "changes are not being saved, and a restart would lose them: %s", cause);
    else
        log_write((struct log_entry){.topic = LOG_TOPIC_STORAGE, .priority = LOG_NOTICE},
                  "changes are being saved again");
}

static void submit(struct write *write, struct worker *worker, void (*run)(struct task *),
                   void (*done)(struct task *))
{
    write->task = (struct task){.run = run, .done = done};
    write->since_us = earlier(write->since_us, clock_now_us());
    worker_submit(worker, &write->task, URGENCY_NORMAL);
}

static void finish(struct write *write)
{
    struct store *store = write->store;

    free(write->text);
    write->since_us = NEVER_US;
    if (write->result < 0) {
        store->failed_seq = write->seq;
        store->sync_due_us = earlier(store->sync_due_us, clock_now_us() + SYNC_AFTER_US);
        set_failing(store, write->error.message);
    }
    wakeup_soon(&store->turn);
    wakeup_soon(store->changed);
}

static void append_line(struct task *task)
{
    struct write *line = write_of(task);

    line->result = disk_append(line->store->folder, STATE_JOURNAL, line->text, &line->error);
}

static void line_was_appended(struct task *task)
{
    struct write *line = write_of(task);
    struct store *store = line->store;

    store->journal_has_gap |= line->result < 0;
    if (line->result == 0 && line->seq > store->written_seq)
        store->written_seq = line->seq;
    finish(line);
}

static void start_line(struct store *store)
{
    char *text = state_file_text(&store->state, store->changes);

    store->line.text = xasprintf("%s%s", store->journal_is_torn ? "\n" : "", text);
    store->line.seq = store->state.seq;
    store->journal_is_torn = false;
    free(text);
    submit(&store->line, store->line.worker, append_line, line_was_appended);
}

static void replace_file(struct task *task)
{
    struct write *file = write_of(task);
    const struct store *store = file->store;

    file->result = disk_replace(store->folder, STATE_FILE, file->text, &file->error);
    if (file->result == 0)
        (void)disk_remove(store->folder, STATE_OLD_JOURNAL);
    if (file->result == 0 && store->file_replaces_all)
        (void)disk_remove(store->folder, STATE_JOURNAL);
}

static void file_was_replaced(struct task *task)
{
    struct write *file = write_of(task);
    struct store *store = file->store;

    if (file->result == 0) {
        store->synced_seq = file->seq;
        store->written_seq = file->seq > store->written_seq ? file->seq : store->written_seq;
        store->journal_has_gap &= file->seq < store->state.seq || !store->file_replaces_all;
        if (store->journal_has_gap)
            store->sync_due_us = 0;
        else
            set_failing(store, NULL);
    }
    finish(file);
}

/* If an old journal is still there, the file could not be written last time, and this journal just goes on.
 */
static void set_journal_aside(struct task *task)
{
    (void)disk_move(write_of(task)->store->folder, STATE_JOURNAL, STATE_OLD_JOURNAL);
}

static void journal_was_set_aside(struct task *task)
{
    struct write *file = write_of(task);

    submit(file, file->worker, replace_file, file_was_replaced);
}

/* The journal's worker goes first, so the journal that it sets aside has no change that the file lacks. */
static void start_file(struct store *store)
{
    store->file.text = state_file_text(&store->state, store->state.devices);
    store->file.seq = store->state.seq;
    store->file_replaces_all = store->journal_has_gap;
    store->sync_due_us = NEVER_US;
    submit(&store->file, store->line.worker, set_journal_aside, journal_was_set_aside);
}

static void release_waiters(struct store *store, bool is_stuck)
{
    TAILQ_HEAD(, store_waiter) released = TAILQ_HEAD_INITIALIZER(released);

    for (struct store_waiter *waiter = TAILQ_FIRST(&store->waiters), *next; waiter; waiter = next) {
        const int64_t safe_seq = waiter->needs_sync ? store->synced_seq : store->written_seq;

        next = TAILQ_NEXT(waiter, link);
        if (waiter->seq <= safe_seq || waiter->seq <= store->failed_seq || is_stuck) {
            store_forget(store, waiter);
            TAILQ_INSERT_TAIL(&released, waiter, link);
        }
    }
    for (struct store_waiter *waiter = TAILQ_FIRST(&released), *next; waiter; waiter = next) {
        next = TAILQ_NEXT(waiter, link);
        waiter->done(waiter, waiter->seq <= (waiter->needs_sync ? store->synced_seq : store->written_seq));
    }
}

static void take_turn(struct wakeup *wakeup)
{
    struct store *store = CONTAINER_OF(wakeup, struct store, turn);
    const int64_t now_us = clock_now_us();

    if (store->changes && !is_out(&store->line)) {
        store->state.seq++;
        if (store->journal_has_gap)
            store->sync_due_us = 0;
        else
            start_line(store);
        json_object_put(store->changes);
        store->changes = NULL;
    }
    /* The file waits for the line of the latest changes, which gives them their number. */
    if (now_us >= store->sync_due_us && !is_out(&store->file) && !store->changes)
        start_file(store);

    const int64_t oldest_us = earlier(store->line.since_us, store->file.since_us);
    const int64_t stuck_us = oldest_us == NEVER_US ? NEVER_US : oldest_us + GIVE_UP_AFTER_US;
    if (now_us >= stuck_us) {
        set_failing(store, "the disk does not answer");
        store->sync_due_us = 0;
        wakeup_soon(store->changed);
    }
    release_waiters(store, now_us >= stuck_us);
    wakeup_at(&store->turn, earlier(stuck_us > now_us ? stuck_us : NEVER_US,
                                    store->sync_due_us > now_us ? store->sync_due_us : NEVER_US));
}

struct store *store_open(const char *folder, bool simulated, struct wakeup *changed, struct error *error)
{
    struct saved_state state = {.simulated = simulated};
    const enum state_origin origin = state_file_read(folder, true, &state, error);

    if (origin == STATE_FOREIGN) {
        json_object_put(state.devices);
        return NULL;
    }
    if (origin == STATE_UNREADABLE)
        log_write(complaint, "%s; lights stay off until `ledctl on`", error->message);
    if (origin == STATE_WITH_GAPS)
        log_write(complaint, "%s, so a change may be lost: check the devices' settings", error->message);

    struct store *store = xcalloc(1, sizeof(*store));
    *store = (struct store){
        .folder = xstrdup(folder),
        .changed = changed,
        .turn.run = take_turn,
        .state = state,
        .loss = origin == STATE_UNREADABLE  ? STORE_LOST_ALL
                : origin == STATE_WITH_GAPS ? STORE_LOST_CHANGES
                                            : STORE_INTACT,
        .written_seq = state.seq,
        .synced_seq = origin == STATE_FROM_FILE ? state.seq : -1,
        .failed_seq = -1,
        .sync_due_us = origin == STATE_FROM_FILE ? NEVER_US : 0,
        .journal_is_torn = origin != STATE_FROM_FILE,
        .line = {.store = store, .worker = worker_get("the journal"), .since_us = NEVER_US},
        .file = {.store = store, .worker = worker_get("the state"), .since_us = NEVER_US},
    };
    TAILQ_INIT(&store->waiters);
    wakeup_soon(&store->turn);
    return store;
}

void store_destroy(struct store *store)
{
    if (!store)
        return;
    wakeup_cancel(&store->turn);
    worker_put(store->line.worker);
    worker_put(store->file.worker);
    json_object_put(store->changes);
    json_object_put(store->state.devices);
    free(store->folder);
    free(store);
}

enum store_loss store_loss(const struct store *store)
{
    return store->loss;
}

bool store_is_working(const struct store *store)
{
    return !store->is_failing;
}

struct json_object *store_get(const struct store *store, const char *key)
{
    return json_object_object_get(store->state.devices, key);
}

struct json_object *store_get_all(const struct store *store)
{
    return store->state.devices;
}

/* The number of the change that holds all that has been put. */
static int64_t latest_seq(const struct store *store)
{
    return store->state.seq + (store->changes != NULL);
}

static void sync_by(struct store *store, int64_t due_us)
{
    const bool is_being_synced = is_out(&store->file) && store->file.seq == latest_seq(store);

    if (latest_seq(store) > store->synced_seq && !is_being_synced)
        store->sync_due_us = earlier(store->sync_due_us, due_us);
}

void store_put(struct store *store, const char *key, struct json_object *record, bool sync)
{
    if (json_object_equal(record, store_get(store, key))) {
        json_object_put(record);
    } else {
        if (!store->changes)
            store->changes = json_object_new_object();
        json_object_object_add(store->changes, key, record);
        if (record)
            json_object_object_add(store->state.devices, key, json_object_get(record));
        else
            json_object_object_del(store->state.devices, key);
        store->sync_due_us = earlier(store->sync_due_us, clock_now_us() + SYNC_AFTER_US);
    }
    if (sync)
        sync_by(store, clock_now_us() + SYNC_SOON_US);
    wakeup_soon(&store->turn);
}

void store_await(struct store *store, struct store_waiter *waiter)
{
    store_forget(store, waiter);
    waiter->is_waiting = true;
    waiter->seq = latest_seq(store);
    if (waiter->needs_sync)
        sync_by(store, 0);
    TAILQ_INSERT_TAIL(&store->waiters, waiter, link);
    wakeup_soon(&store->turn);
}

void store_forget(struct store *store, struct store_waiter *waiter)
{
    if (waiter->is_waiting)
        TAILQ_REMOVE(&store->waiters, waiter, link);
    waiter->is_waiting = false;
}

bool store_settle(struct store *store)
{
    if (!store->is_settling && store->sync_due_us != NEVER_US) {
        store->sync_due_us = 0;
        wakeup_soon(&store->turn);
    }
    store->is_settling = true;
    return !is_out(&store->line) && !is_out(&store->file) && !store->changes && store->sync_due_us > 0 &&
           TAILQ_EMPTY(&store->waiters);
}
