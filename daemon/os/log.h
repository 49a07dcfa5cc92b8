/* The log: structured journal entries under systemd, plain lines on stderr elsewhere. A reader that does not
 * keep up costs lines, never time on the event loop. */
#pragma once

#include <stdbool.h>
#include <sys/types.h>
#include <syslog.h>

#include "base/report.h"
#include "files/config.h"

/* Each has its own MESSAGE_ID. */
enum log_topic {
    LOG_TOPIC_DAEMON, /* start, stop, reload */
    LOG_TOPIC_STATE,
    LOG_TOPIC_ALARM_RAISED,
    LOG_TOPIC_ALARM_CLEARED,
    LOG_TOPIC_CHANGE,
    LOG_TOPIC_REPAIR,
    LOG_TOPIC_STORAGE,
    LOG_TOPIC_CLIENT,
    LOG_TOPIC_COUNT,
};

struct log_entry {
    enum log_topic topic;
    int priority;                       /* LOG_ERR to LOG_DEBUG; the last only shows when verbose */
    const struct device_config *device; /* or NULL; its name starts the line */
    const char *alarm;                  /* or NULL */
    const uid_t *uid;                   /* the caller, or NULL; it ends the line */
};

void log_open(bool verbose);
void log_close(void); /* writes what is still queued */

/* Entries of LOG_TOPIC_CLIENT, and of LOG_TOPIC_CHANGE if they have a caller, are rate-limited, with a count
 * of those left out. Any thread may write. */
SELDOM void log_write(struct log_entry entry, const char *format, ...) PRINTF_LIKE(2, 3);

/* These write entries of LOG_TOPIC_DAEMON: one text, or each error and warning of a report. */
void log_daemon(int priority, const char *format, ...) PRINTF_LIKE(2, 3);
void log_findings(const struct report *report);
