/* The event loop, of which the process has one. It never waits for anything but events. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "base/list.h"

#define CONTAINER_OF(pointer, type, member) ((type *)(void *)((char *)(pointer)-offsetof(type, member)))

struct event_base;

/* Returns 0 or a negative errno. */
int loop_open(void);
void loop_close(void);
void loop_run(void);
void loop_quit(void);
struct event_base *loop_base(void);

/* A function that the loop calls when asked to: soon, or at a time. Embed this, and set `run`. It always runs
 * straight from the loop, so it cannot re-enter its caller, and it may free what it is embedded in. */
struct wakeup {
    void (*run)(struct wakeup *wakeup);
    int64_t at_us;
    bool is_timed, is_due;
    LIST_ENTRY(wakeup) timed_link;
    TAILQ_ENTRY(wakeup) due_link;
};

void wakeup_soon(struct wakeup *wakeup);

/* Replaces the time that was set before. INT64_MAX means never. */
void wakeup_at(struct wakeup *wakeup, int64_t at_us);
void wakeup_cancel(struct wakeup *wakeup);

/* Runs the wakeups that are due now. It is for an event's callback that has much to do, between its parts. */
void loop_run_due(void);

/* How long the loop has stood still in all, as when the process was stopped, up to now. */
int64_t loop_paused_us(int64_t now_us);
