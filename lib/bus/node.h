/* What the buses behind a device node have in common. Private to lib/bus. */
#pragma once

#include "bus/bus.h"

enum {
    NODE_ADDRESSES = UINT8_MAX + 1
};

enum claim {
    CLAIM_NONE,
    CLAIM_WANTED, /* the chip was claimed, but this descriptor does not hold its lock at present */
    CLAIM_HELD,
};

struct node_bus {
    struct bus bus;
    char *name;
    int fd;                         /* -1 while closed */
    uint32_t default_hz;            /* SPI: the clock for a transfer that names none */
    uint8_t claims[NODE_ADDRESSES]; /* an enum claim for each address */
};

struct bus *node_bus_create(const struct bus_ops *ops, enum bus_kind kind, const char *name);
void node_bus_destroy(struct bus *bus);
void node_bus_close(struct node_bus *node);
int node_bus_check(struct bus *bus);

/* In claim.c: the ops claim and release, and what follows the opening and precedes the closing of a node. */
int node_bus_claim(struct bus *bus, uint8_t address, struct error *error);
void node_bus_release(struct bus *bus, uint8_t address);
void node_bus_renew_claims(struct node_bus *node);
void node_bus_suspend_claims(struct node_bus *node);

/* Whether a transfer may go ahead: the node is open, and a claim on the chip has not been lost. */
bool node_bus_is_usable(struct node_bus *node, uint8_t address);

/* Turns a failed call's negative errno into the bus's. If the node has gone, that is -ENODEV, and the
 * descriptor is closed: the kernel cannot finish removing an adapter that is held open. */
int node_bus_failed(struct node_bus *node, int result);

/* Opens a device node. Returns its descriptor, or a negative errno; for a missing node the error ends with
 * `if_missing`. */
int node_open(const char *path, const char *if_missing, struct error *error);
