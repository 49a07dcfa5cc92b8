/* What the buses behind a device node have in common. Private to lib/bus. */
#pragma once

#include "bus/bus.h"

struct node_bus {
    struct bus bus;
    char *name;
    int fd; /* -1 while closed */
};

struct bus *node_bus_create(const struct bus_ops *ops, enum bus_kind kind, const char *name);
void node_bus_destroy(struct bus *bus);
void node_bus_close(struct node_bus *node);

/* Turns a failed call's negative errno into the bus's. If the node has gone, that is -ENODEV, and the
 * descriptor is closed: the kernel cannot finish removing an adapter that is held open. */
int node_bus_failed(struct node_bus *node, int result);

/* Opens a device node. Returns its descriptor, or a negative errno; for a missing node the error ends with
 * `if_missing`. */
int node_open(const char *path, const char *if_missing, struct error *error);

/* The node of an I2C bus, by any of its names. */
int i2cdev_find(const char *name, char *ret_path, size_t size, struct error *error);
