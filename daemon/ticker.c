/* Deadlines are multiples of their period, so devices share wake-ups and never drift. A timerfd on
 * CLOCK_BOOTTIME is exact, fires at once after a suspend, and costs the request path nothing. */
#include "daemon/ticker.h"

#include <stdlib.h>
#include <sys/timerfd.h>
#include <unistd.h>

#include "daemon/fleet.h"
#include "daemon/os/service.h"

enum {
    HOUSEKEEPING_US = 250000,
    SUSPEND_US = 500000, /* a jump between the clocks that no scheduling explains */
};

struct ticker {
    struct daemon *daemon;
    int fd;
    struct event *event;
    int64_t next_housekeeping_us;
    int64_t slept_us; /* how far the boot clock is ahead of the monotonic one */
    int64_t watchdog_period_us, next_watchdog_us;
};

static int64_t next_multiple(int64_t now_us, int64_t period_us)
{
    return (now_us / period_us + 1) * period_us;
}

static int64_t period_of(const struct device *device)
{
    return (int64_t)device->period_ms * 1000;
}

void ticker_schedule(struct ticker *ticker)
{
    const struct daemon *daemon = ticker->daemon;
    const int64_t now_us = boottime_us();
    int64_t next_us = ticker->next_housekeeping_us;

    for (size_t i = 0; i < daemon->overview.device_count; i++) {
        struct device *device = daemon->by_name[i];

        /* It is new, or its period has shrunk. */
        if (!device->next_poll_us || device->next_poll_us > now_us + period_of(device))
            device->next_poll_us = next_multiple(now_us, period_of(device));
        if (device->next_poll_us < next_us)
            next_us = device->next_poll_us;
    }
    const struct itimerspec when = {
        .it_value = {.tv_sec = (time_t)(next_us / 1000000), .tv_nsec = (long)(next_us % 1000000) * 1000}};
    (void)timerfd_settime(ticker->fd, TFD_TIMER_ABSTIME, &when, NULL);
}

static void keep_house(struct ticker *ticker, int64_t now_us)
{
    struct daemon *daemon = ticker->daemon;

    store_tick(daemon->store, now_us);
    if (daemon->summary_due)
        daemon_tell_summary(daemon);
    if (ticker->watchdog_period_us && now_us >= ticker->next_watchdog_us) {
        ticker->next_watchdog_us = now_us + ticker->watchdog_period_us;
        service_notify("WATCHDOG=1");
    }
    daemon_check_stopped(daemon);
}

/* Setting the timer again also takes its expiry, so it need not be read. */
static void on_tick(evutil_socket_t fd, short what, void *context)
{
    struct ticker *ticker = context;
    struct daemon *daemon = ticker->daemon;
    const int64_t boot_us = boottime_us();
    const int64_t now_us = monotonic_us();
    const bool housekeeping = boot_us >= ticker->next_housekeeping_us;
    const bool resumed = boot_us - now_us > ticker->slept_us + SUSPEND_US;

    (void)fd;
    (void)what;
    for (size_t i = 0; i < daemon->overview.device_count; i++) {
        struct device *device = daemon->by_name[i];
        const bool due = boot_us >= device->next_poll_us;

        device->rescan_due |= resumed;
        if (due && !resumed)
            device->status.counters.missed_polls +=
                (uint64_t)((boot_us - device->next_poll_us) / period_of(device));
        if (due)
            device->next_poll_us = next_multiple(boot_us, period_of(device));
        if (due || housekeeping || resumed)
            device_tick(device, due || resumed, now_us);
    }
    if (resumed)
        ticker->slept_us = boot_us - now_us;
    if (housekeeping) {
        ticker->next_housekeeping_us = next_multiple(boot_us, HOUSEKEEPING_US);
        keep_house(ticker, now_us);
    }
    ticker_schedule(ticker);
}

struct ticker *ticker_create(struct daemon *daemon)
{
    const int fd = timerfd_create(CLOCK_BOOTTIME, TFD_CLOEXEC | TFD_NONBLOCK);

    if (fd < 0)
        return NULL;
    struct ticker *ticker = xcalloc(1, sizeof(*ticker));
    ticker->daemon = daemon;
    ticker->fd = fd;
    ticker->slept_us = boottime_us() - monotonic_us();
    ticker->next_housekeeping_us = next_multiple(boottime_us(), HOUSEKEEPING_US);
    ticker->watchdog_period_us = service_watchdog_us() / 3;
    ticker->event = event_new(daemon->base, fd, EV_READ | EV_PERSIST, on_tick, ticker);
    event_add(ticker->event, NULL);
    return ticker;
}

void ticker_destroy(struct ticker *ticker)
{
    if (!ticker)
        return;
    event_free(ticker->event);
    close(ticker->fd);
    free(ticker);
}
