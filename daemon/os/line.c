#include "daemon/os/line.h"

#include <errno.h>
#include <event2/event.h>
#include <stdlib.h>
#include <unistd.h>

enum {
    SIM_MISSING = 1, /* values of the simulator's fact "gpio_fault" */
    SIM_STUCK = 2,
    SIM_RETRY_US = 4000,
};

/* The simulator's names for a pin, and for the count of its edges. */
static const struct {
    const char *level, *edges;
} sim_facts[LINE_ROLES] = {
    [LINE_ALARM] = {"alarm_pin", "alarm_pin_edges"},
    [LINE_INHIBIT] = {"inhibit", "inhibit_edges"},
    [LINE_ENABLE] = {"enable", NULL},
};

struct line {
    struct gpio_config config;
    enum line_role role;
    int fd; /* -1 while it is not requested */
    struct wakeup *watcher;
    struct event *edge;

    struct sim_chip *sim;
    double sim_edges; /* those that have been taken */
    LIST_ENTRY(line) link;
};

static LIST_HEAD(, line) simulated;

struct line *line_create(const struct gpio_config *config, enum line_role role, struct sim_chip *sim)
{
    struct line *line = xcalloc(1, sizeof(*line));

    *line = (struct line){.config = *config, .role = role, .fd = -1, .sim = sim ? sim_chip_hold(sim) : NULL};
    if (sim) {
        line->sim_edges = role == LINE_ENABLE ? 0 : sim_chip_measure(sim, sim_facts[role].edges);
        LIST_INSERT_HEAD(&simulated, line, link);
    }
    return line;
}

void line_destroy(struct line *line)
{
    if (line->sim) {
        LIST_REMOVE(line, link);
        sim_chip_close(line->sim);
    }
    free(line);
}

static int reach_simulated(const struct line *line, struct error *error)
{
    while (sim_chip_measure(line->sim, "gpio_fault") == SIM_STUCK)
        sleep_us(SIM_RETRY_US);
    if (sim_chip_measure(line->sim, "gpio_fault") == SIM_MISSING)
        return error_set(error, ERROR_DEVICE, "the simulated line %s is missing", line->config.line);
    return 0;
}

static int request(struct line *line, bool active, struct error *error)
{
    const struct gpio_request request = {line->config.line, line->config.active_low, line->config.bias,
                                         line->role == LINE_ENABLE, active};
    const int fd = gpio_line_request(&request, error);

    line->fd = fd < 0 ? -1 : fd;
    return fd < 0 ? fd : 0;
}

static int explain(const struct line *line, const char *verb, int code, struct error *error)
{
    if (code < 0)
        error_set(error, ERROR_DEVICE, "cannot %s the line %s: %s", verb, line->config.line,
                  errno_text(code));
    return code;
}

int line_get(struct line *line, bool *ret_active, struct error *error)
{
    const int r = line->sim ? reach_simulated(line, error) : line->fd < 0 ? request(line, false, error) : 0;

    if (r < 0)
        return r;
    if (!line->sim)
        return explain(line, "read", gpio_line_get(line->fd, ret_active), error);
    *ret_active = sim_chip_measure(line->sim, sim_facts[line->role].level) == 1;
    return 0;
}

int line_set(struct line *line, bool active, struct error *error)
{
    if (line->sim) {
        const int r = reach_simulated(line, error);

        return r < 0 ? r : sim_chip_control(line->sim, "enable", active ? "true" : "false", error);
    }
    return line->fd < 0 ? request(line, active, error)
                        : explain(line, "drive", gpio_line_set(line->fd, active), error);
}

void line_close(struct line *line)
{
    if (line->fd >= 0)
        close(line->fd);
    line->fd = -1;
}

static void on_edge(evutil_socket_t fd, short what, void *context)
{
    const struct line *line = context;

    (void)fd;
    (void)what;
    wakeup_soon(line->watcher);
}

static void check_simulated(struct line *line)
{
    if (line->watcher && (sim_chip_measure(line->sim, sim_facts[line->role].edges) != line->sim_edges ||
                          sim_chip_measure(line->sim, "gpio_fault") == SIM_MISSING)) {
        wakeup_soon(line->watcher);
        line->watcher = NULL;
    }
}

void line_watch(struct line *line, struct wakeup *wakeup)
{
    line->watcher = wakeup;
    if (line->sim) {
        check_simulated(line);
        return;
    }
    if (!line->edge)
        line->edge = event_new(loop_base(), line->fd, EV_READ, on_edge, line);
    event_add(line->edge, NULL);
}

int line_take_edges(struct line *line)
{
    if (!line->sim)
        return gpio_line_drain(line->fd);
    if (sim_chip_measure(line->sim, "gpio_fault") == SIM_MISSING)
        return -ENODEV;

    const double before = line->sim_edges;
    line->sim_edges = sim_chip_measure(line->sim, sim_facts[line->role].edges);
    return line->sim_edges != before;
}

void line_unwatch(struct line *line)
{
    if (line->edge)
        event_free(line->edge);
    line->edge = NULL;
    line->watcher = NULL;
}

void lines_check_simulated(void)
{
    struct line *line;

    LIST_FOREACH(line, &simulated, link)
        check_simulated(line);
}
