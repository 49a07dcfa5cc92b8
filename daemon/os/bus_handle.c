#include "daemon/os/bus_handle.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* The giving up of one chip on a bus that stays open. Only the bus's worker may do that. */
struct release {
    struct task task;
    struct bus_handle *handle;
    uint8_t address;
};

static LIST_HEAD(, bus_handle) handles;
static const char *sim_folder;

void bus_place_find(enum bus_kind kind, const char *name, struct bus_place *ret_place)
{
    ret_place->identity = bus_identity(kind, name);
    ret_place->wire = bus_wire_identity(kind, name);
    ret_place->is_vague = !sim_folder && bus_is_vague(kind, name);
}

void bus_place_done(struct bus_place *place)
{
    free(place->identity);
    free(place->wire);
}

void bus_handles_simulate(const char *folder)
{
    sim_folder = folder;
}

/* FNV-1a, to make a file name of any bus name. */
static uint64_t hash(const char *text)
{
    uint64_t value = UINT64_C(14695981039346656037);

    for (; *text; text++)
        value = (value ^ (uint8_t)*text) * UINT64_C(1099511628211);
    return value;
}

/* Each simulated chip has a bus to itself. A stall still spreads, through the shared worker. */
static void simulate(struct bus_handle *handle, const struct device_config *config, const char *identity)
{
    char *path = xasprintf("%s/%s-%016" PRIx64 "-%02x.chip", sim_folder, config->chip->name, hash(identity),
                           config->address);

    handle->sim = sim_chip_open(config->chip->name, path);
    handle->bus = sim_bus_create(config->bus_kind);
    sim_bus_attach(handle->bus, config->address, handle->sim);
    free(path);
}

struct bus_handle *bus_handle_get(const struct device_config *config, const struct bus_place *place)
{
    struct bus_handle *handle;

    LIST_FOREACH(handle, &handles, link) {
        if (handle->bus->kind == config->bus_kind && strcmp(handle->name, config->bus) == 0 &&
            strcmp(handle->wire, place->wire) == 0) {
            handle->users++;
            return handle;
        }
    }

    char *key = xasprintf("bus %s", place->wire);
    handle = xcalloc(1, sizeof(*handle));
    handle->users = 1;
    handle->worker = worker_get(key);
    handle->name = xstrdup(config->bus);
    handle->wire = xstrdup(place->wire);
    free(key);
    snprintf(handle->label, sizeof(handle->label), "%s%s",
             config->bus[strspn(config->bus, "0123456789")] ? "" : "I2C bus ", config->bus);
    if (sim_folder) {
        simulate(handle, config, place->identity);
    } else {
        handle->bus = config->bus_kind == BUS_I2C ? i2cdev_create(config->bus) : spidev_create(config->bus);
        LIST_INSERT_HEAD(&handles, handle, link);
    }
    return handle;
}

static void drop_user(struct bus_handle *handle)
{
    if (--handle->users > 0)
        return;
    worker_put(handle->worker);
    handle->bus->ops->destroy(handle->bus);
    if (handle->sim)
        sim_chip_close(handle->sim);
    else
        LIST_REMOVE(handle, link);
    free(handle->name);
    free(handle->wire);
    free(handle);
}

static void release_chip(struct task *task)
{
    const struct release *release = CONTAINER_OF(task, struct release, task);

    release->handle->bus->ops->release(release->handle->bus, release->address);
}

static void chip_was_released(struct task *task)
{
    struct release *release = CONTAINER_OF(task, struct release, task);

    drop_user(release->handle);
    free(release);
}

void bus_handle_put(struct bus_handle *handle, uint8_t address)
{
    if (!handle->bus->ops->release || handle->users == 1) {
        drop_user(handle);
        return;
    }
    struct release *release = xcalloc(1, sizeof(*release));

    *release = (struct release){{.run = release_chip, .done = chip_was_released}, handle, address};
    worker_submit(handle->worker, &release->task, URGENCY_DARKENS);
}
