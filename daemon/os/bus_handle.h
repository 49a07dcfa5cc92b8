/* A device's bus, real or simulated, and the worker that serves it. */
#pragma once

#include "daemon/os/worker.h"
#include "files/config.h"
#include "sim/sim.h"

/* What a bus's name leads to at the moment. Finding that out can block. */
struct bus_place {
    char *identity; /* the same for every name of one bus */
    char *wire;     /* the same for the channels of one multiplexer too */
    bool is_vague;  /* the name leads to no bus at present, so it may yet turn out to be any */
};

void bus_place_find(enum bus_kind kind, const char *name, struct bus_place *ret_place);
void bus_place_done(struct bus_place *place);

struct bus_handle {
    struct bus *bus;
    struct worker *worker;
    struct sim_chip *sim; /* NULL on real hardware */
    LIST_ENTRY(bus_handle) link;
    char *name, *wire;
    char label[CONFIG_TEXT_SIZE]; /* its name for a message, in which a bare number would be a riddle */
    size_t users;
};

/* From now on every bus is simulated, with its chips in this folder, which is borrowed. */
void bus_handles_simulate(const char *folder);

/* Devices share a descriptor if they give their bus the same name, so that each finds it again by its own
 * name. They share a worker if they are on the same wire. */
struct bus_handle *bus_handle_get(const struct device_config *config, const struct bus_place *place);

/* No job may be using it. The lock that keeps other daemons from the chip at `address` is given up. */
void bus_handle_put(struct bus_handle *handle, uint8_t address);
