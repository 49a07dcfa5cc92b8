/* A simulated bus: it finds the chip at an address, and hands it the transfer. */
#include <stdlib.h>

#include "sim/chip.h"

enum {
    ADDRESSES = 128
};

struct sim_bus {
    struct bus bus;
    pthread_mutex_t lock; /* for the table only; never held during a transfer */
    struct sim_chip *chips[ADDRESSES];
};

static struct sim_chip **place(struct sim_bus *sim, uint8_t address)
{
    return &sim->chips[sim->bus.kind == BUS_SPI ? 0 : address % ADDRESSES];
}

/* The caller closes the chip, which may be NULL. */
static struct sim_chip *hold_chip(struct bus *bus, uint8_t address)
{
    struct sim_bus *sim = (struct sim_bus *)bus;

    pthread_mutex_lock(&sim->lock);
    struct sim_chip *chip = sim_chip_hold(*place(sim, address));
    pthread_mutex_unlock(&sim->lock);
    return chip;
}

static int sim_bus_open(struct bus *bus, struct error *error)
{
    (void)bus;
    (void)error;
    return 0;
}

static int i2c_transfer(struct bus *bus, uint8_t address, bool is_write, uint8_t reg, uint8_t *value)
{
    struct sim_chip *chip = hold_chip(bus, address);
    const int result = sim_chip_i2c(chip, is_write, reg, value);
    struct sim_glance glance = {0};

    if (chip && result < 0)
        sim_chip_glance(chip, &glance);
    bus->was_acknowledged = glance.powered;
    sim_chip_close(chip);
    return result;
}

static int sim_bus_read(struct bus *bus, uint8_t address, uint8_t reg, uint8_t *ret_value)
{
    return i2c_transfer(bus, address, false, reg, ret_value);
}

static int sim_bus_write(struct bus *bus, uint8_t address, uint8_t reg, uint8_t value)
{
    return i2c_transfer(bus, address, true, reg, &value);
}

static int sim_bus_spi(struct bus *bus, uint32_t hz, const uint8_t *tx, uint8_t *rx, size_t length)
{
    struct sim_chip *chip = hold_chip(bus, 0);
    const int result = sim_chip_spi(chip, hz, tx, rx, length);

    sim_chip_close(chip);
    return result;
}

static void sim_bus_destroy(struct bus *bus)
{
    struct sim_bus *sim = (struct sim_bus *)bus;

    pthread_mutex_destroy(&sim->lock);
    free(sim);
}

struct bus *sim_bus_create(enum bus_kind kind)
{
    static const struct bus_ops ops = {
        .open = sim_bus_open,
        .i2c_read = sim_bus_read,
        .i2c_write = sim_bus_write,
        .spi_transfer = sim_bus_spi,
        .destroy = sim_bus_destroy,
    };
    struct sim_bus *sim = xcalloc(1, sizeof(*sim));

    sim->bus = (struct bus){.ops = &ops, .kind = kind};
    pthread_mutex_init(&sim->lock, NULL);
    return &sim->bus;
}

void sim_bus_attach(struct bus *bus, uint8_t address, struct sim_chip *chip)
{
    struct sim_bus *sim = (struct sim_bus *)bus;

    pthread_mutex_lock(&sim->lock);
    *place(sim, address) = chip;
    pthread_mutex_unlock(&sim->lock);
}

void sim_bus_detach(struct bus *bus, const struct sim_chip *chip)
{
    struct sim_bus *sim = (struct sim_bus *)bus;

    pthread_mutex_lock(&sim->lock);
    for (size_t i = 0; i < ADDRESSES; i++)
        if (sim->chips[i] == chip)
            sim->chips[i] = NULL;
    pthread_mutex_unlock(&sim->lock);
}
