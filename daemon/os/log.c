/* Entries go through a bounded queue to a thread of their own, because a pipe, a terminal and the journal's
 * socket can all block. */
#include "daemon/os/log.h"

#include <errno.h>
#include <poll.h>
#include <pthread.h>
#include <signal.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/buffer.h"
#include "base/list.h"
#include "build_config.h"

#if HAVE_SYSTEMD
#define SD_JOURNAL_SUPPRESS_LOCATION
#include <systemd/sd-journal.h>
#endif

enum {
    TEXT_SIZE = 2048,
    FIELDS_MAX = 8,
    QUEUE_MAX_BYTES = 512 * 1024,
    BURST = 30, /* entries of a limited topic in one window */
    WINDOW_US = 10 * 1000 * 1000,
    CLOSE_PATIENCE_US = 2 * 1000 * 1000,
};

static const struct {
    const char *message_id;
    const char *limited; /* what its entries are called, if they are rate-limited */
} topics[LOG_TOPIC_COUNT] = {
    [LOG_TOPIC_DAEMON] = {"c6486c4b4a084f7c94c93e8941855561", NULL},
    [LOG_TOPIC_STATE] = {"53adee33cc2d4e1ead6a6e924c7bc33d", NULL},
    [LOG_TOPIC_ALARM_RAISED] = {"040e8f38b977426b9a999c1798d776c9", NULL},
    [LOG_TOPIC_ALARM_CLEARED] = {"446cff0c198d426ab801d5f2b30b3106", NULL},
    [LOG_TOPIC_CHANGE] = {"6a784f01afe1430988cc7f5e78e23800", "changes"},
    [LOG_TOPIC_REPAIR] = {"03494abfe5874625aa17023f933123e0", NULL},
    [LOG_TOPIC_STORAGE] = {"f43caafeda44472bbd1c71bff5cd0cbe", NULL},
    [LOG_TOPIC_CLIENT] = {"5731c2e3e45c458bbf37b6830ee5b6af", "refusals"},
};

/* One line for stderr, or journal fields with a newline after each. No value holds a newline. */
struct record {
    TAILQ_ENTRY(record) link;
    size_t length;
    char text[];
};

struct window {
    int64_t end_us;
    unsigned written;
    unsigned long left_out;
};

static struct {
    pthread_mutex_t mutex;
    pthread_cond_t changed;
    pthread_t thread;
    bool verbose, to_journal;
    bool is_running, is_closing, is_drained;
    TAILQ_HEAD(, record) queue;
    size_t queued_bytes;
    unsigned long lost; /* to a full queue */
    struct window windows[LOG_TOPIC_COUNT];
} logger = {.mutex = PTHREAD_MUTEX_INITIALIZER, .queue = TAILQ_HEAD_INITIALIZER(logger.queue)};

static void add_printable(struct buffer *out, const char *before, const char *text, const char *after)
{
    char printable[TEXT_SIZE];

    copy_printable(printable, sizeof(printable), text);
    buffer_add_text(out, before);
    buffer_add_text(out, printable);
    buffer_add_text(out, after);
}

static void add_fields(struct buffer *out, struct log_entry entry)
{
    buffer_add_text(out, "SYSLOG_IDENTIFIER=ledctld\nPRIORITY=");
    buffer_add_count(out, (uint64_t)entry.priority);
    add_printable(out, "\nMESSAGE_ID=", topics[entry.topic].message_id, "\n");
    if (entry.device) {
        add_printable(out, "LEDCTL_DEVICE=", entry.device->name, "\n");
        add_printable(out, "LEDCTL_CHIP=", entry.device->chip->name, "\n");
    }
    if (entry.alarm)
        add_printable(out, "LEDCTL_ALARM=", entry.alarm, "\n");
    if (entry.uid) {
        buffer_add_text(out, "LEDCTL_UID=");
        buffer_add_count(out, *entry.uid);
        buffer_add_text(out, "\n");
    }
}

static struct record *record_create(struct log_entry entry, const char *text)
{
    struct buffer out = {0};

    /* On stderr the prefix keeps a name such as "<0>" from being read as a priority. */
    buffer_add_text(&out, logger.to_journal ? "MESSAGE=" : "ledctld: ");
    if (entry.device)
        add_printable(&out, "", entry.device->name, ": ");
    add_printable(&out, "", text, "");
    if (entry.uid) {
        buffer_add_text(&out, " (uid ");
        buffer_add_count(&out, *entry.uid);
        buffer_add_text(&out, ")");
    }
    buffer_add_text(&out, "\n");
    if (logger.to_journal)
        add_fields(&out, entry);

    struct record *record = xcalloc(1, sizeof(*record) + out.length + 1);
    record->length = out.length;
    memcpy(record->text, out.data, out.length);
    buffer_done(&out);
    return record;
}

#if HAVE_SYSTEMD
static void send_to_journal(struct record *record)
{
    struct iovec fields[FIELDS_MAX];
    int count = 0;

    for (char *field = record->text; *field && count < FIELDS_MAX; field += fields[count++].iov_len + 1)
        fields[count] = (struct iovec){field, strcspn(field, "\n")};
    (void)sd_journal_sendv(fields, count);
}
#endif

static void send_to_stderr(const struct record *record)
{
    for (size_t done = 0; done < record->length;) {
        const ssize_t length = write(STDERR_FILENO, record->text + done, record->length - done);

        if (length > 0)
            done += (size_t)length;
        else if (length < 0 && errno == EAGAIN)
            (void)poll(&(struct pollfd){.fd = STDERR_FILENO, .events = POLLOUT}, 1, -1);
        else if (length == 0 || errno != EINTR)
            return;
    }
}

static void emit(struct record *record)
{
#if HAVE_SYSTEMD
    if (logger.to_journal)
        send_to_journal(record);
#endif
    if (!logger.to_journal)
        send_to_stderr(record);
    free(record);
}

/* The functions from here to run() need the mutex. */

static void enqueue(struct record *record)
{
    if (!logger.is_running) {
        emit(record);
    } else if (logger.queued_bytes > QUEUE_MAX_BYTES) {
        logger.lost++;
        free(record);
    } else {
        logger.queued_bytes += record->length;
        TAILQ_INSERT_TAIL(&logger.queue, record, link);
        pthread_cond_broadcast(&logger.changed);
    }
}

static void report_left_out(enum log_topic topic, unsigned long *count, const char *what, const char *why)
{
    char text[128];

    if (*count == 0)
        return;
    snprintf(text, sizeof(text), "%lu more %s were not logged, %s", *count, what, why);
    *count = 0;
    enqueue(record_create((struct log_entry){.topic = topic, .priority = LOG_NOTICE}, text));
}

/* Returns when the next count of entries that were left out is due. */
static int64_t end_windows(int64_t now)
{
    int64_t next = INT64_MAX;

    for (enum log_topic topic = 0; topic < LOG_TOPIC_COUNT; topic++) {
        struct window *window = &logger.windows[topic];

        if (now >= window->end_us || logger.is_closing) {
            report_left_out(topic, &window->left_out, topics[topic].limited, "as they came too fast");
            window->written = 0;
        } else if (window->left_out > 0 && window->end_us < next) {
            next = window->end_us;
        }
    }
    return next;
}

static bool is_within_rate(struct log_entry entry)
{
    struct window *window = &logger.windows[entry.topic];
    const int64_t now = monotonic_us();

    /* A trip or a failover has no caller, and no flood of requests may hide it. */
    if (!topics[entry.topic].limited || (entry.topic == LOG_TOPIC_CHANGE && !entry.uid))
        return true;
    end_windows(now);
    if (window->written == 0)
        window->end_us = now + WINDOW_US;
    if (window->written < BURST) {
        window->written++;
        return true;
    }
    if (window->left_out++ == 0 && logger.is_running)
        pthread_cond_broadcast(&logger.changed);
    return false;
}

static int wait_until(int64_t deadline_us)
{
    if (deadline_us == INT64_MAX)
        return pthread_cond_wait(&logger.changed, &logger.mutex);

    const struct timespec deadline = {.tv_sec = (time_t)(deadline_us / 1000000),
                                      .tv_nsec = (long)(deadline_us % 1000000) * 1000};
    return pthread_cond_timedwait(&logger.changed, &logger.mutex, &deadline);
}

static void *run(void *unused)
{
    pthread_mutex_lock(&logger.mutex);
    while (!logger.is_drained) {
        const int64_t next = end_windows(monotonic_us());

        if (TAILQ_EMPTY(&logger.queue))
            report_left_out(LOG_TOPIC_DAEMON, &logger.lost, "entries", "as the log was not being read");

        struct record *record = TAILQ_FIRST(&logger.queue);
        if (record) {
            TAILQ_REMOVE(&logger.queue, record, link);
            logger.queued_bytes -= record->length;
            pthread_mutex_unlock(&logger.mutex);
            emit(record);
            pthread_mutex_lock(&logger.mutex);
        } else if (logger.is_closing) {
            logger.is_drained = true;
        } else {
            wait_until(next);
        }
    }
    pthread_cond_broadcast(&logger.changed);
    pthread_mutex_unlock(&logger.mutex);
    return unused;
}

/* A shell under a service inherits the variable too, so it counts only if it names our own stderr. */
static bool stderr_is_journal(void)
{
    const char *stream = getenv("JOURNAL_STREAM");
    struct stat file;
    char expected[48];

    if (!stream || fstat(STDERR_FILENO, &file) < 0)
        return false;
    snprintf(expected, sizeof(expected), "%ju:%ju", (uintmax_t)file.st_dev, (uintmax_t)file.st_ino);
    return strcmp(stream, expected) == 0 && access("/run/systemd/journal/socket", W_OK) == 0;
}

void log_open(bool verbose)
{
    pthread_condattr_t attributes;
    sigset_t all;
    sigset_t before;

    logger.verbose = verbose;
    logger.to_journal = HAVE_SYSTEMD && stderr_is_journal();
    pthread_condattr_init(&attributes);
    pthread_condattr_setclock(&attributes, CLOCK_MONOTONIC);
    pthread_cond_init(&logger.changed, &attributes);
    pthread_condattr_destroy(&attributes);

    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &before);
    pthread_mutex_lock(&logger.mutex);
    logger.is_running = pthread_create(&logger.thread, NULL, run, NULL) == 0;
    pthread_mutex_unlock(&logger.mutex);
    pthread_sigmask(SIG_SETMASK, &before, NULL);
}

void log_close(void)
{
    const int64_t deadline = monotonic_us() + CLOSE_PATIENCE_US;

    pthread_mutex_lock(&logger.mutex);
    if (logger.is_running && !logger.is_closing) {
        logger.is_closing = true;
        pthread_cond_broadcast(&logger.changed);
        while (!logger.is_drained && wait_until(deadline) == 0)
            continue;
        /* A drained thread has let go of the mutex for good; one that is stuck is left behind. */
        if (logger.is_drained)
            logger.is_running = pthread_join(logger.thread, NULL) != 0;
        else
            pthread_detach(logger.thread);
    }
    pthread_mutex_unlock(&logger.mutex);
}

void log_write(struct log_entry entry, const char *format, ...)
{
    char text[TEXT_SIZE];
    va_list args;

    if (entry.priority == LOG_DEBUG && !logger.verbose)
        return;
    pthread_mutex_lock(&logger.mutex);
    if (is_within_rate(entry)) {
        va_start(args, format);
        vsnprintf(text, sizeof(text), format, args);
        va_end(args);
        enqueue(record_create(entry, text));
    }
    pthread_mutex_unlock(&logger.mutex);
}

void log_daemon(int priority, const char *format, ...)
{
    char text[2 * ERROR_MESSAGE_SIZE];
    va_list args;

    va_start(args, format);
    vsnprintf(text, sizeof(text), format, args);
    va_end(args);
    log_write((struct log_entry){.topic = LOG_TOPIC_DAEMON, .priority = priority}, "%s", text);
}

void log_findings(const struct report *report)
{
    for (size_t i = 0; i < report->count; i++)
        log_daemon(report->findings[i].kind == ERROR_NONE ? LOG_WARNING : LOG_ERR, "%s",
                   report->findings[i].text);
}
