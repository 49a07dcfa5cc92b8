/* Times are kept by one timerfd. It is exact, and unlike libevent's own precise timers it costs a request
 * that needs no timer nothing. */
#include "daemon/os/loop.h"

#include <errno.h>
#include <event2/event.h>
#include <sys/timerfd.h>
#include <unistd.h>

#include "daemon/os/clock.h"

enum {
    PAUSE_US = 200000, /* a timer that is later than this shows that the loop did not run */
};

static struct {
    struct event_base *base;
    int timer_fd;
    struct event *timer, *soon;
    LIST_HEAD(, wakeup) timed;
    TAILQ_HEAD(, wakeup) due;
    int64_t armed_us;    /* what the timer is set to */
    int64_t expected_us; /* the time by which the loop should have run again */
    int64_t paused_us;
    bool is_running_due;
} loop;

static void arm(int64_t at_us, int64_t now_us)
{
    /* A time of zero would stop the timer. */
    const int64_t us = at_us == INT64_MAX ? 0 : at_us > 0 ? at_us : 1;
    const struct itimerspec when = {
        .it_value = {.tv_sec = (time_t)(us / 1000000), .tv_nsec = (long)(us % 1000000) * 1000}};

    (void)loop_paused_us(now_us);
    loop.armed_us = at_us;
    loop.expected_us = at_us > now_us ? at_us : now_us;
    (void)timerfd_settime(loop.timer_fd, TFD_TIMER_ABSTIME, &when, NULL);
}

int64_t loop_paused_us(int64_t now_us)
{
    if (now_us - PAUSE_US > loop.expected_us) {
        loop.paused_us += now_us - loop.expected_us;
        loop.expected_us = now_us;
    }
    return loop.paused_us;
}

void wakeup_soon(struct wakeup *wakeup)
{
    if (wakeup->is_due)
        return;
    wakeup->is_due = true;
    TAILQ_INSERT_TAIL(&loop.due, wakeup, due_link);
    if (!loop.is_running_due)
        event_active(loop.soon, 0, 0);
}

void wakeup_at(struct wakeup *wakeup, int64_t at_us)
{
    if (!wakeup->is_timed)
        LIST_INSERT_HEAD(&loop.timed, wakeup, timed_link);
    wakeup->is_timed = true;
    wakeup->at_us = at_us;
    if (at_us < loop.armed_us)
        arm(at_us, clock_now_us());
}

void wakeup_cancel(struct wakeup *wakeup)
{
    if (wakeup->is_timed)
        LIST_REMOVE(wakeup, timed_link);
    if (wakeup->is_due)
        TAILQ_REMOVE(&loop.due, wakeup, due_link);
    wakeup->is_timed = wakeup->is_due = false;
}

void loop_run_due(void)
{
    loop.is_running_due = true;
    for (struct wakeup *wakeup; (wakeup = TAILQ_FIRST(&loop.due));) {
        TAILQ_REMOVE(&loop.due, wakeup, due_link);
        wakeup->is_due = false;
        wakeup->run(wakeup);
    }
    loop.is_running_due = false;
}

static void on_soon(evutil_socket_t fd, short what, void *context)
{
    (void)fd;
    (void)what;
    (void)context;
    loop_run_due();
}

/* Setting the timer again also takes its expiry, so it need not be read. */
static void on_timer(evutil_socket_t fd, short what, void *context)
{
    const int64_t now_us = clock_now_us();
    int64_t next_us = INT64_MAX;
    struct wakeup *wakeup;

    (void)fd;
    (void)what;
    (void)context;
    (void)loop_paused_us(now_us);
    loop.is_running_due = true;
    LIST_FOREACH(wakeup, &loop.timed, timed_link) {
        if (wakeup->at_us <= now_us) {
            wakeup->at_us = INT64_MAX;
            wakeup_soon(wakeup);
        }
    }
    /* While they run, nothing counts as earlier than the timer, so that it is set only once. */
    loop.armed_us = INT64_MIN;
    loop_run_due();
    LIST_FOREACH(wakeup, &loop.timed, timed_link)
        next_us = wakeup->at_us < next_us ? wakeup->at_us : next_us;
    arm(next_us, now_us);
}

int loop_open(void)
{
    loop.timer_fd = timerfd_create(CLOCK_MONOTONIC, TFD_CLOEXEC | TFD_NONBLOCK);
    if (loop.timer_fd < 0)
        return -errno;
    loop.base = event_base_new();
    if (!loop.base) {
        close(loop.timer_fd);
        return -ENOMEM;
    }
    TAILQ_INIT(&loop.due);
    loop.armed_us = loop.expected_us = INT64_MAX;
    loop.soon = event_new(loop.base, -1, 0, on_soon, NULL);
    loop.timer = event_new(loop.base, loop.timer_fd, EV_READ | EV_PERSIST, on_timer, NULL);
    event_add(loop.timer, NULL);
    return 0;
}

void loop_close(void)
{
    if (!loop.base)
        return;
    event_free(loop.timer);
    event_free(loop.soon);
    close(loop.timer_fd);
    event_base_free(loop.base);
    loop.base = NULL;
}

void loop_run(void)
{
    event_base_dispatch(loop.base);
}

void loop_quit(void)
{
    event_base_loopexit(loop.base, NULL);
}

struct event_base *loop_base(void)
{
    return loop.base;
}
