/* The way to one chip's registers: an address on I2C, or the 4-wire frame on SPI. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#include "bus/bus.h"
#include "core/io.h"

enum {
    LINK_TRIES = 3
};

struct transfer {
    bool is_write;
    uint8_t reg;
    uint8_t value;
    int result; /* 0 or a negative errno */
};

/* A failed transfer is tried LINK_TRIES times in all, unless it gave -EADDRINUSE, -ENODEV, -EOPNOTSUPP
 * or -ETIMEDOUT. On I2C a missing acknowledge always gives -ENXIO, even if the adapter calls it -EIO,
 * -EREMOTEIO or a quick -ETIMEDOUT.
 *
 * A 4-wire read whose reply lacks its start bit gives -ENXIO. So does one that is all ones, unless
 * id_register then shows that the chip is there: with a pull-up on SO, a register that holds 0xff looks
 * exactly like a missing chip. */
struct link {
    struct io io;
    struct bus *bus;
    uint8_t address;
    uint32_t spi_hz; /* 0 lets the bus choose */
    uint8_t
        id_register; /* for 4-wire, set after link_init(): one that never holds 0xff; 0 if none is known */
    /* Optional, and called on the transferring thread: before each try, and with its result. */
    void (*before)(void *context, int64_t now_us);
    void (*after)(void *context, const struct transfer *transfer);
    void *context;
    int64_t (*now_us)(void); /* optional: the clock that times a transfer, in place of monotonic_us() */
};

void link_init(struct link *link, struct bus *bus, uint8_t address, uint32_t spi_hz);
