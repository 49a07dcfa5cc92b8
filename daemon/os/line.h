/* One GPIO line: the kernel's, or a pin of a simulated chip. */
#pragma once

#include "daemon/os/loop.h"
#include "files/config.h"
#include "sim/sim.h"

enum line_role {
    LINE_ALARM,
    LINE_INHIBIT,
    LINE_ENABLE,
    LINE_ROLES,
};

struct line;

/* With a chip, the line is that chip's pin. Nothing is requested yet. */
struct line *line_create(const struct gpio_config *config, enum line_role role, struct sim_chip *sim);
void line_destroy(struct line *line); /* one that is closed */

/* These may block, so they belong on a worker. They return 0 or a negative errno, and request the line first
 * if need be: an output with its level, so that it has no other on the way. */
int line_get(struct line *line, bool *ret_active, struct error *error);
int line_set(struct line *line, bool active, struct error *error);
void line_close(struct line *line);

/* These never block, and belong on the event loop. The first two are for an input that has been read. */

/* Wakes the caller once, when there is an edge to take. */
void line_watch(struct line *line, struct wakeup *wakeup);

/* How many edges have come since the last call, or a negative errno if the line is gone. */
int line_take_edges(struct line *line);

/* Call this before the line is closed. */
void line_unwatch(struct line *line);

/* A simulated pin may have changed. */
void lines_check_simulated(void);
