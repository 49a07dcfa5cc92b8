/* bridge_etc/ledctld.json describes the same board to the daemon. */
#include "wiring.h"

#include <stdlib.h>
#include <string.h>

#include "sim/sim.h"

enum part {
    PANEL,
    ENGINE,
    LASER,
    SDI,
    PARTS,
};

static const struct {
    const char *name, *model;
    uint8_t address;
} parts[PARTS] = {
    [PANEL] = {"panel", "lds8160", 0x11},
    [ENGINE] = {"engine", "m08889", 0x4d},
    [LASER] = {"laser", "m08888", 0x4c},
    [SDI] = {"sdi", "m08045", 0x20},
};

/* Indexed by line. A pin has the name of the simulator's fact. */
static const struct {
    const char *pin;
    enum part part;
    bool active_low;
} wires[] = {
    {"enable", PANEL, false},
    {"enable", ENGINE, true},
    {"inhibit", ENGINE, false},
    {"alarm_pin", LASER, true},
};

static struct sim_chip *sim_chips[PARTS];
static struct bus *bus;

void wiring_open(const char *folder)
{
    bus = sim_bus_create(BUS_I2C);
    for (size_t i = 0; i < PARTS; i++) {
        char *path = xasprintf("%s/%s", folder, parts[i].name);

        sim_chips[i] = sim_chip_open(parts[i].model, path);
        sim_bus_attach(bus, parts[i].address, sim_chips[i]);
        free(path);
    }
}

int wiring_read(uint8_t address, uint8_t reg, uint8_t *ret_value)
{
    return bus->ops->i2c_read(bus, address, reg, ret_value);
}

int wiring_write(uint8_t address, uint8_t reg, uint8_t value)
{
    return bus->ops->i2c_write(bus, address, reg, value);
}

void wiring_drive(uint8_t outputs, uint8_t levels)
{
    for (size_t line = 0; line < ARRAY_SIZE(wires); line++) {
        const bool is_driven = (outputs >> line) & 1;
        const bool is_high = (levels >> line) & 1;
        const bool is_active = is_driven && is_high != wires[line].active_low;

        if (strcmp(wires[line].pin, "enable") == 0)
            (void)sim_chip_control(sim_chips[wires[line].part], "enable", is_active ? "true" : "false", NULL);
    }
}

uint8_t wiring_levels(void)
{
    unsigned levels = 0;

    for (size_t line = 0; line < ARRAY_SIZE(wires); line++) {
        const bool is_active = sim_chip_measure(sim_chips[wires[line].part], wires[line].pin) == 1;

        if (is_active != wires[line].active_low)
            levels |= 1U << line;
    }
    return (uint8_t)levels;
}
