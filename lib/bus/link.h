/* The way to one chip's registers: an address on I2C, or the 4-wire frame on SPI. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#include "bus/bus.h"
#include "chip/io.h"

enum {
    LINK_TRIES = 3
};

struct transfer {
    bool is_write;
    uint8_t reg;
    uint8_t value;
    int result; /* 0 or a negative errno */
};

/* A failed transfer is tried LINK_TRIES times in all, unless it gave -EADDRINUSE, -ENODEV or -ETIMEDOUT.
 * A 4-wire read whose reply lacks its start bit, or is all ones, gives -ENXIO. */
struct link {
    struct io io;
    struct bus *bus;
    uint8_t address;
    uint32_t spi_hz;
    /* Optional, and called on the transferring thread: before each try, and with its result. */
    void (*before)(void *context);
    void (*after)(void *context, const struct transfer *transfer);
    void *context;
};

void link_init(struct link *link, struct bus *bus, uint8_t address, uint32_t spi_hz);
