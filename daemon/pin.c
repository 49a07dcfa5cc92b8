/* A chip's alarm pin: an edge triggers a poll, and a line that chatters is heard less and less often. */
#include <stdlib.h>
#include <unistd.h>

#include "bus/gpio.h"
#include "daemon/device.h"

enum {
    MIN_PAUSE_US = 5000,
    MAX_PAUSE_US = 250000,
    QUIET_US = 1000000, /* without an edge, to be heard at once again */
    REOPEN_US = 2000000,
};

struct pin {
    struct task task; /* opens the line */
    struct daemon *daemon;
    struct device *device; /* NULL once it is not needed */
    char name[CONFIG_TEXT_SIZE];
    bool opening;
    int opened; /* the task's result */
    struct error error;

    struct event *edge; /* NULL while the line is not open */
    struct event *resume;
    int64_t next_open_us;
    int64_t last_edge_us;
    int64_t pause_us;
    bool complained;
};

static void complain(struct pin *pin, const char *cause)
{
    pin->next_open_us = monotonic_us() + REOPEN_US;
    if (!pin->complained)
        device_log(pin->device, LOG_TOPIC_STATE, LOG_WARNING, "alarms wait for the next poll: %s", cause);
    pin->complained = true;
}

static void close_line(struct pin *pin)
{
    if (!pin->edge)
        return;
    const int fd = event_get_fd(pin->edge);

    event_del(pin->resume);
    event_free(pin->edge);
    pin->edge = NULL;
    close(fd);
}

static void on_edge(evutil_socket_t fd, short what, void *context)
{
    struct pin *pin = context;
    const int64_t now_us = monotonic_us();

    (void)what;
    if (gpio_line_drain(fd) < 0) {
        close_line(pin);
        complain(pin, "the line of alarm_gpio is gone");
        return;
    }
    pin->pause_us = now_us - pin->last_edge_us > QUIET_US ? MIN_PAUSE_US : 2 * pin->pause_us;
    if (pin->pause_us > MAX_PAUSE_US)
        pin->pause_us = MAX_PAUSE_US;
    pin->last_edge_us = now_us;
    event_add(pin->resume, &(struct timeval){.tv_usec = (suseconds_t)pin->pause_us});
    device_poll_now(pin->device);
}

/* Edges during the pause have waited in the kernel, so none is lost. */
static void on_resume(evutil_socket_t fd, short what, void *context)
{
    const struct pin *pin = context;

    (void)fd;
    (void)what;
    event_add(pin->edge, NULL);
}

static void open_line(struct task *task)
{
    struct pin *pin = CONTAINER_OF(task, struct pin, task);

    pin->opened = gpio_line_open(pin->name, &pin->error);
}

static void line_opened(struct task *task)
{
    struct pin *pin = CONTAINER_OF(task, struct pin, task);
    struct daemon *daemon = pin->daemon;

    pin->opening = false;
    daemon->errands--;
    if (pin->opened >= 0)
        pin->edge = event_new(daemon->base, pin->opened, EV_READ, on_edge, pin);
    if (!pin->device) {
        pin_destroy(pin);
        daemon_check_stopped(daemon);
    } else if (!pin->edge) {
        complain(pin, pin->error.message);
    } else {
        if (pin->complained)
            device_log(pin->device, LOG_TOPIC_STATE, LOG_NOTICE, "alarm_gpio is being watched again");
        pin->complained = false;
        event_add(pin->edge, NULL);
        device_poll_now(pin->device); /* a pin that is asserted already gives no edge */
    }
}

void pin_tick(struct pin *pin, int64_t now_us)
{
    if (!pin || pin->edge || pin->opening || now_us < pin->next_open_us)
        return;
    pin->opening = true;
    pin->daemon->errands++;
    worker_submit(pin->daemon->reader, &pin->task);
}

struct pin *pin_create(struct device *device)
{
    if (!device->config.alarm_gpio[0] || device->daemon->options->simulate)
        return NULL;

    struct pin *pin = xcalloc(1, sizeof(*pin));
    pin->task = (struct task){.run = open_line, .done = line_opened};
    pin->daemon = device->daemon;
    pin->device = device;
    pin->pause_us = MIN_PAUSE_US;
    pin->resume = evtimer_new(pin->daemon->base, on_resume, pin);
    copy_text(pin->name, sizeof(pin->name), device->config.alarm_gpio);
    pin_tick(pin, monotonic_us());
    return pin;
}

void pin_destroy(struct pin *pin)
{
    if (!pin)
        return;
    pin->device = NULL;
    if (pin->opening)
        return;
    close_line(pin);
    event_free(pin->resume);
    free(pin);
}
