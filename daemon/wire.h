/* A device's bus, real or simulated, and the worker that serves it. */
#pragma once

#include "daemon/worker.h"
#include "files/config.h"
#include "sim/sim.h"

struct wire {
    struct bus *bus;
    struct worker *worker;
    struct sim_chip *sim; /* NULL on real hardware */
    LIST_ENTRY(wire) link;
    char name[CONFIG_TEXT_SIZE];
    size_t users;
};

struct wires {
    struct pool *pool;
    char *sim_dir; /* where simulated chips live; NULL on real hardware */
    LIST_HEAD(, wire) list;
};

/* Devices share a descriptor if they give their bus the same name, so that each finds it again by its own
 * name. They share a worker if the bus has the same bus_identity(). */
struct wire *wire_get(struct wires *wires, const struct device_config *config, const char *identity);
void wire_put(struct wire *wire);
