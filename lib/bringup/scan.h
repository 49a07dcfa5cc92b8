/* Looking for our chips on an I2C bus. */
#pragma once

#include "bus/bus.h"
#include "core/chip.h"

enum {
    I2C_ADDRESSES = 128
};

/* Start from {0}. */
struct bus_scan {
    const struct chip *chips[I2C_ADDRESSES]; /* by address; NULL where none of ours was recognised */
    struct report notes;                     /* warnings only; call report_done() on it */
};

/* Tries each address that one of our chips can have, on an open bus. It only reads, so the register numbers
 * are all that it sends. It fails only if the bus itself does. */
int bus_scan(struct bus *bus, struct bus_scan *scan, struct error *error);
