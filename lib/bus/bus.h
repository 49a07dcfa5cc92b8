/* A bus, at the level of the kernel's interface. The simulator stands behind the same calls.
 * One thread at a time uses a bus, and any call but creation may block for seconds. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "base/error.h"

enum bus_kind {
    BUS_I2C,
    BUS_SPI,
};

struct bus;

/* Transfers return 0 or a negative errno, with these meanings whatever the adapter's driver uses:
 *   -ENXIO       nothing acknowledged
 *   -EADDRINUSE  a kernel driver owns the address; nothing was sent
 *   -ENODEV      the bus is gone and has been closed; open it again
 *   -EOPNOTSUPP  the controller cannot make this kind of transfer
 * Some drivers report a missing acknowledge as -EIO or -ETIMEDOUT; bus/link.h sorts those out.
 * Any other is a fault that may pass. A bus need have only the transfers of its own kind. */
struct bus_ops {
    /* Finds the node afresh and opens it; does nothing if it is open. The error says what to do. */
    int (*open)(struct bus *bus, struct error *error);
    int (*i2c_read)(struct bus *bus, uint8_t address, uint8_t reg, uint8_t *ret_value);
    int (*i2c_write)(struct bus *bus, uint8_t address, uint8_t reg, uint8_t value);
    /* One chip select, mode 1, MSB first. With an `hz` of 0 the bus chooses a clock that suits the board. */
    int (*spi_transfer)(struct bus *bus, uint32_t hz, const uint8_t *tx, uint8_t *rx, size_t length);
    void (*destroy)(struct bus *bus);

    /* The rest are optional, and NULL on a simulated bus. SPI ignores the address.
     *
     * claim reserves a chip for this process. Call it after open and before the chip is used; a repeated call
     * costs nothing. It fails with -EUSERS if another process has the chip. A node that cannot be locked is
     * no error. Claims are taken again when the node is reopened. If another process was quicker then,
     * transfers to that chip give -ENODEV, and the next claim says why. */
    int (*claim)(struct bus *bus, uint8_t address, struct error *error);
    void (*release)(struct bus *bus, uint8_t address);
    /* Closes the node and gives -ENODEV if it has been unbound or replaced. Transfers still succeed then,
     * while the kernel waits for the node to be closed, so call this once in each poll. It costs one system
     * call. */
    int (*check)(struct bus *bus);
};

struct bus {
    const struct bus_ops *ops;
    enum bus_kind kind;
    bool was_acknowledged; /* set by a bus that can tell that the last transfer failed for another reason */
};

/* `name` is what the config gives as "i2c" or "spi". Neither touches the node before open. */
struct bus *i2cdev_create(const char *name);
struct bus *spidev_create(const char *name);

/* A key that is the same for two names of one bus, as far as the names and sysfs tell now: "1",
 * "/dev/i2c-1" and that adapter's name give one key. Never NULL; the caller frees it. */
char *bus_identity(enum bus_kind kind, const char *name);

/* The same kind of key for the wire, on which only one transfer runs at a time. All channels of an I2C
 * multiplexer have the key of the adapter at the top, although they may hold the same addresses. */
char *bus_wire_identity(enum bus_kind kind, const char *name);

/* Whether a name does not tell at present which bus it means, as with an adapter that is not plugged in. */
bool bus_is_vague(enum bus_kind kind, const char *name);
