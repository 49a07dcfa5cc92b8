#include "daemon/wire.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

/* FNV-1a, to make a file name of any bus name. */
static uint64_t hash(const char *text)
{
    uint64_t value = UINT64_C(14695981039346656037);

    for (; *text; text++)
        value = (value ^ (uint8_t)*text) * UINT64_C(1099511628211);
    return value;
}

/* Each simulated chip has a bus to itself. A stall still spreads, through the shared worker. */
static void simulate(struct wire *wire, const char *folder, const struct device_config *config,
                     const char *identity)
{
    char *path = xasprintf("%s/%s-%016" PRIx64 "-%02x.chip", folder, config->chip->name, hash(identity),
                           config->address);

    wire->sim = sim_chip_open(config->chip->name, path);
    wire->bus = sim_bus_create(config->bus_kind);
    sim_bus_attach(wire->bus, config->address, wire->sim);
    free(path);
}

struct wire *wire_get(struct wires *wires, const struct device_config *config, const char *identity)
{
    struct wire *wire;

    LIST_FOREACH(wire, &wires->list, link) {
        if (wire->bus->kind == config->bus_kind && strcmp(wire->name, config->bus) == 0) {
            wire->users++;
            return wire;
        }
    }

    char *key = xasprintf("bus %s", identity);
    wire = xcalloc(1, sizeof(*wire));
    wire->users = 1;
    wire->worker = worker_get(wires->pool, key);
    free(key);
    copy_text(wire->name, sizeof(wire->name), config->bus);
    if (wires->sim_dir) {
        simulate(wire, wires->sim_dir, config, identity);
    } else {
        wire->bus = config->bus_kind == BUS_I2C ? i2cdev_create(config->bus) : spidev_create(config->bus);
        LIST_INSERT_HEAD(&wires->list, wire, link);
    }
    return wire;
}

void wire_put(struct wire *wire)
{
    if (--wire->users > 0)
        return;
    worker_put(wire->worker);
    wire->bus->ops->destroy(wire->bus);
    if (wire->sim)
        sim_chip_close(wire->sim);
    else
        LIST_REMOVE(wire, link);
    free(wire);
}
