#include "bus/link.h"

#include <errno.h>

/* The 4-wire frame is 18 bits, padded at the end to three bytes. The spare clocks commit a write; a fourth
 * byte would write the next register. */
enum {
    FRAME_BYTES = 3,
    FRAME_START = 1 << 23,
    FRAME_READ = 1 << 22,
    FRAME_REGISTER_SHIFT = 14,
    FRAME_VALUE_SHIFT = 6,
    REPLY_START = 1 << 13,
    REPLY_VALUE_SHIFT = 5,
    REPLY_ALL_ONES = 0xffffff,
};

enum {
    /* A bridge that reports a missing acknowledge as a time-out does so within a few USB frames. Controllers
     * give up on a stuck bus after 200 ms at the earliest. */
    QUICK_TIMEOUT_US = 100000
};

/* Returns the 24 bits of the reply, or a negative errno. */
static int32_t exchange(const struct link *link, int32_t frame)
{
    const uint8_t tx[FRAME_BYTES] = {(uint8_t)(frame >> 16), (uint8_t)(frame >> 8), (uint8_t)frame};
    uint8_t rx[FRAME_BYTES] = {0};

    const int result = link->bus->ops->spi_transfer(link->bus, link->spi_hz, tx, rx, FRAME_BYTES);
    return result < 0 ? result : rx[0] << 16 | rx[1] << 8 | rx[2];
}

static int32_t request(const struct link *link, uint8_t reg)
{
    return exchange(link, FRAME_START | FRAME_READ | reg << FRAME_REGISTER_SHIFT);
}

static int four_wire_read(const struct link *link, uint8_t reg, uint8_t *ret_value)
{
    const int32_t reply = request(link, reg);
    const bool in_doubt = reply == REPLY_ALL_ONES && link->id_register != 0 && reg != link->id_register;
    const int32_t proof = in_doubt ? request(link, link->id_register) : reply;

    if (proof < 0)
        return proof;
    if (proof == REPLY_ALL_ONES || !(proof & REPLY_START))
        return -ENXIO;
    *ret_value = (uint8_t)(reply >> REPLY_VALUE_SHIFT);
    return 0;
}

static int four_wire_write(const struct link *link, uint8_t reg, uint8_t value)
{
    const int32_t reply =
        exchange(link, FRAME_START | reg << FRAME_REGISTER_SHIFT | value << FRAME_VALUE_SHIFT);

    return reply < 0 ? reply : 0;
}

static int64_t now_us(const struct link *link)
{
    return link->now_us ? link->now_us() : monotonic_us();
}

/* Drivers disagree on the errno for a missing acknowledge. For the CP2112 it is even a time-out, which only
 * its speed tells from a stuck bus. */
static int i2c_transfer(const struct link *link, struct transfer *transfer, int64_t started_us)
{
    struct bus *bus = link->bus;
    const int result = transfer->is_write
                           ? bus->ops->i2c_write(bus, link->address, transfer->reg, transfer->value)
                           : bus->ops->i2c_read(bus, link->address, transfer->reg, &transfer->value);

    if (result == -ETIMEDOUT && now_us(link) - started_us < QUICK_TIMEOUT_US)
        return -ENXIO;
    return (result == -EIO && !bus->was_acknowledged) || result == -EREMOTEIO ? -ENXIO : result;
}

static int try_once(const struct link *link, struct transfer *transfer, int64_t started_us)
{
    if (link->bus->kind == BUS_I2C)
        return i2c_transfer(link, transfer, started_us);
    return transfer->is_write ? four_wire_write(link, transfer->reg, transfer->value)
                              : four_wire_read(link, transfer->reg, &transfer->value);
}

/* A time-out has already cost a second or so, and the other faults will not go away by themselves. */
static bool is_final(int result)
{
    return result == 0 || result == -EADDRINUSE || result == -ENODEV || result == -EOPNOTSUPP ||
           result == -ETIMEDOUT;
}

static int run(const struct link *link, struct transfer *transfer)
{
    for (int tries = 1;; tries++) {
        const int64_t started_us = now_us(link);

        if (link->before)
            link->before(link->context, started_us);
        transfer->result = try_once(link, transfer, started_us);
        if (link->after)
            link->after(link->context, transfer);
        if (is_final(transfer->result) || tries == LINK_TRIES)
            return transfer->result;
    }
}

static int link_read(struct io *io, uint8_t reg, uint8_t *ret_value)
{
    struct transfer transfer = {.reg = reg};

    const int result = run((struct link *)io, &transfer);
    if (result == 0)
        *ret_value = transfer.value;
    return result;
}

static int link_write(struct io *io, uint8_t reg, uint8_t value)
{
    return run((struct link *)io, &(struct transfer){.is_write = true, .reg = reg, .value = value});
}

void link_init(struct link *link, struct bus *bus, uint8_t address, uint32_t spi_hz)
{
    *link = (struct link){
        .io = {.read = link_read, .write = link_write},
        .bus = bus,
        .address = address,
        .spi_hz = spi_hz,
    };
}
