/* The board: two I2C buses with three chips each, a sensor file, and GPIO lines. */
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "bus/thermometer.h"
#include "simulation/world.h"

enum {
    TRANSFER_US = 100,
    SLOW_TRANSFER_US = 4000,
    LINE_US = 200,
};

struct line {
    enum line_role role;
    struct place *place; /* of an enable line */
    uint64_t edges_taken;
    struct wakeup *watcher;
};

struct virtual_bus {
    struct bus bus;
    int index;
};

static struct bus *models[BUSES];
static struct line *inhibit_line;

static void catch_up(struct place *place)
{
    sim_chip_advance(place->chip, world.now_us - place->chip_us);
    place->chip_us = world.now_us;
}

void place_control(struct place *place, const char *key, const char *value)
{
    struct error error;

    catch_up(place);
    if (sim_chip_control(place->chip, key, value, &error) < 0)
        fail(place, "%s", error.message);
}

void place_fail(struct place *place, int64_t duration_us)
{
    place->fails_until_us = world.now_us + duration_us;
    say("%s at %d/0x%02x fails until %.4f", place->model, place->bus + 1, place->address,
        (double)place->fails_until_us / 1e6);
    rules_disturb(place, place->fails_until_us);
}

void place_look(struct place *place, struct sim_glance *ret_glance)
{
    catch_up(place);
    sim_chip_glance(place->chip, ret_glance);
}

void wiring_build(void)
{
    static const struct place board[PLACES] = {
        {"lds8160", 0, 0x11}, {"m08889", 0, 0x4d},  {"m08888", 0, 0x4c},
        {"m08888", 1, 0x4c},  {"lds8160", 1, 0x15}, {"m08035", 1, 0x21},
    };

    for (size_t i = 0; i < BUSES; i++)
        models[i] = sim_bus_create(BUS_I2C);
    for (size_t i = 0; i < PLACES; i++) {
        struct place *place = &world.places[i];

        *place = board[i];
        place->chip = sim_chip_open(place->model, NULL);
        place->chip_us = world.now_us;
        place->is_enabled = true;
        place->unsafe_since_us = place->hot_since_us = place->excess_since_us = NEVER_US;
        place->off_at_us = place->left_us = NEVER_US;
        sim_chip_advance(place->chip, 0);
        sim_bus_attach(models[place->bus], place->address, place->chip);
        place_look(place, &place->seen);
    }
}

static int transfer(struct bus *bus, uint8_t address, uint8_t reg, uint8_t *value, bool is_write)
{
    const int index = ((struct virtual_bus *)bus)->index;
    const struct wire *wire = &world.wires[index];
    struct bus *model = models[index];
    struct place *place = world.places;

    while (place->bus != index || place->address != address)
        place++;
    machine_block_until(world.now_us + (world.now_us < wire->slow_until_us ? SLOW_TRANSFER_US : TRANSFER_US));
    while (world.now_us < wire->stuck_until_us)
        machine_block_until(wire->stuck_until_us);

    catch_up(place);
    /* A write that fails may have landed all the same. */
    const bool fails = world.now_us < place->fails_until_us;
    int r = 0;
    if (!fails || (is_write && prng_chance(&world.prng, 10)))
        r = is_write ? model->ops->i2c_write(model, address, reg, *value)
                     : model->ops->i2c_read(model, address, reg, value);
    r = fails ? -EIO : r;

    world.transfers++;
    if (world.is_verbose)
        say("        %s at %d/0x%02x: %s %02x=%02x%s", place->model, index + 1, address,
            is_write ? "write" : "read", reg, *value, r < 0 ? " fails" : "");
    rules_check(place, true);
    if (is_write && place->writes_until_failure && --place->writes_until_failure == 0)
        place_fail(place, 500 * MS);
    if (world.crashes_as_it_darkens == place && !place->seen.lit)
        machine_crash();
    if (world.transfers_until_crash && --world.transfers_until_crash == 0)
        machine_crash();
    return r;
}

static int bus_read(struct bus *bus, uint8_t address, uint8_t reg, uint8_t *ret_value)
{
    return transfer(bus, address, reg, ret_value, false);
}

static int bus_write(struct bus *bus, uint8_t address, uint8_t reg, uint8_t value)
{
    return transfer(bus, address, reg, &value, true);
}

static int bus_open(struct bus *bus, struct error *error)
{
    (void)bus, (void)error;
    return 0;
}

/* Every spelling of a bus ends in its number. */
void bus_place_find(enum bus_kind kind, const char *name, struct bus_place *ret_place)
{
    (void)kind;
    ret_place->identity = xstrdup(name + strlen(name) - 1);
    ret_place->wire = xstrdup(ret_place->identity);
    ret_place->is_vague = false;
}

void bus_place_done(struct bus_place *place)
{
    free(place->identity);
    free(place->wire);
}

struct bus_handle *bus_handle_get(const struct device_config *config, const struct bus_place *place)
{
    static const struct bus_ops ops = {.open = bus_open, .i2c_read = bus_read, .i2c_write = bus_write};
    static struct virtual_bus buses[BUSES] = {{{.ops = &ops, .kind = BUS_I2C}, 0},
                                              {{.ops = &ops, .kind = BUS_I2C}, 1}};
    struct bus_handle *handle = xcalloc(1, sizeof(*handle));

    *handle = (struct bus_handle){.bus = &buses[place->wire[0] - '1'].bus,
                                  .worker = worker_get(place->wire),
                                  .name = xstrdup(config->bus),
                                  .wire = xstrdup(place->wire),
                                  .users = 1};
    return handle;
}

void bus_handle_put(struct bus_handle *handle, uint8_t address)
{
    (void)address;
    worker_put(handle->worker);
    free(handle->name);
    free(handle->wire);
    free(handle);
}

int thermometer_take(const char *source, const struct thermometer_options *options,
                     struct thermometer_reading *ret, struct error *error)
{
    (void)source, (void)options;
    while (world.now_us < world.file.blocks_until_us)
        machine_block_until(world.file.blocks_until_us);
    if (world.file.is_missing)
        return error_set(error, ERROR_DEVICE, "the sensor file is missing");
    *ret = (struct thermometer_reading){.celsius = world.file.is_hot ? 120 : 30};
    machine_block_until(world.now_us + 50);
    return 0;
}

/* An enable line's offset is the index of its place. */
struct line *line_create(const struct gpio_config *config, enum line_role role, struct sim_chip *sim)
{
    struct line *line = xcalloc(1, sizeof(*line));

    (void)sim;
    *line = (struct line){role, &world.places[(config->line[strlen(config->line) - 1] - '0') % PLACES],
                          UINT64_MAX, NULL};
    return line;
}

void line_destroy(struct line *line)
{
    free(line);
}

int line_get(struct line *line, bool *ret_active, struct error *error)
{
    (void)error;
    machine_block_until(world.now_us + LINE_US);
    if (inhibit_line && inhibit_line != line)
        fail(NULL, "the inhibit line was requested twice");
    inhibit_line = line;
    if (line->edges_taken == UINT64_MAX)
        line->edges_taken = world.inhibit.edges;
    *ret_active = world.inhibit.is_active;
    return 0;
}

static void set_power(struct place *place, bool active)
{
    if (place->is_enabled == active)
        return;
    say("    the enable line of %s at %d/0x%02x is %d", place->model, place->bus + 1, place->address, active);
    place->is_enabled = active;
    place_control(place, "enable", active ? "true" : "false");
    rules_disturb(place, world.now_us);
    if (place->entry.profile < 0 || !place->entry.is_present)
        rules_forget_ma(place);
    rules_check(place, false);
}

/* A resistor pulls each enable line to its active level while nobody drives it. */
void wiring_boot(void)
{
    inhibit_line = NULL;
    for (size_t i = 0; i < PLACES; i++)
        set_power(&world.places[i], true);
}

int line_set(struct line *line, bool active, struct error *error)
{
    (void)error;
    machine_block_until(world.now_us + LINE_US);
    set_power(line->place, active);
    return 0;
}

void line_close(struct line *line)
{
    if (line->role == LINE_ENABLE)
        set_power(line->place, true);
    inhibit_line = inhibit_line == line ? NULL : inhibit_line;
    line->edges_taken = UINT64_MAX;
}

void line_watch(struct line *line, struct wakeup *wakeup)
{
    line->watcher = wakeup;
    if (line->edges_taken != world.inhibit.edges)
        wakeup_soon(wakeup);
}

int line_take_edges(struct line *line)
{
    const bool has_edges = line->edges_taken != world.inhibit.edges;

    line->edges_taken = world.inhibit.edges;
    return has_edges;
}

void line_unwatch(struct line *line)
{
    line->watcher = NULL;
}

void wiring_move_inhibit(bool active)
{
    world.inhibit.edges += world.inhibit.is_active != active;
    world.inhibit.since_us = world.inhibit.is_active != active ? world.now_us : world.inhibit.since_us;
    world.inhibit.is_active = active;
    if (world.devices && inhibit_line && inhibit_line->watcher)
        wakeup_soon(inhibit_line->watcher);
}
