/* Prometheus text, and the HTTP listener that serves it. */
#pragma once

#include <event2/event.h>

#include "daemon/monitor/status.h"

/* The caller frees the text. */
char *metrics_text(const struct overview *overview);

struct metrics_server;

/* Serves /metrics on `fd`, a listening socket that it then owns, or if that is -1 on `address`
 * ("HOST:PORT", numeric). It borrows the overview. */
struct metrics_server *metrics_server_create(struct event_base *base, int fd, const char *address,
                                             const struct overview *overview, struct error *error);
void metrics_server_destroy(struct metrics_server *server);
