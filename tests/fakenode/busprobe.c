/* Calls lib/bus for tests/e2e/test_bus.py. It reads one command a line, with tabs between the words, and
 * answers each with a line of the result and a text. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "bus/gpio.h"
#include "bus/link.h"
#include "bus/thermometer.h"

enum {
    WORDS_MAX = 6,
    BUSES_MAX = 32,
};

struct probe {
    const char *words[WORDS_MAX];
    struct bus *buses[BUSES_MAX];
    int bus_count;
    struct error said; /* an error's message, or the answer's text */
};

static long number(const struct probe *probe, size_t word)
{
    return strtol(probe->words[word], NULL, 0);
}

static struct bus *bus_of(const struct probe *probe)
{
    return probe->buses[number(probe, 1)];
}

/* create i2c|spi NAME. The result stands for the bus in the commands that follow. */
static int create_bus(struct probe *probe)
{
    probe->buses[probe->bus_count] =
        (strcmp(probe->words[1], "spi") == 0 ? spidev_create : i2cdev_create)(probe->words[2]);
    return probe->bus_count++;
}

static int open_bus(struct probe *probe)
{
    return bus_of(probe)->ops->open(bus_of(probe), &probe->said);
}

static int check_bus(struct probe *probe)
{
    return bus_of(probe)->ops->check(bus_of(probe));
}

static int claim(struct probe *probe)
{
    return bus_of(probe)->ops->claim(bus_of(probe), (uint8_t)number(probe, 2), &probe->said);
}

static int release(struct probe *probe)
{
    bus_of(probe)->ops->release(bus_of(probe), (uint8_t)number(probe, 2));
    return 0;
}

static int64_t frozen_clock(void)
{
    return 0;
}

/* read BUS ADDRESS REGISTER [HZ [frozen]]. With a frozen clock every transfer is quick, whatever the load. */
static int read_register(struct probe *probe)
{
    struct link link;
    uint8_t value = 0;

    link_init(&link, bus_of(probe), (uint8_t)number(probe, 2), (uint32_t)number(probe, 4));
    link.now_us = probe->words[5][0] ? frozen_clock : NULL;
    const int result = link.io.read(&link.io, (uint8_t)number(probe, 3), &value);
    return result < 0 ? result : value;
}

/* identity bus|wire NAME */
static int identity(struct probe *probe)
{
    char *key =
        (strcmp(probe->words[1], "wire") == 0 ? bus_wire_identity : bus_identity)(BUS_I2C, probe->words[2]);

    copy_text(probe->said.message, sizeof(probe->said.message), key);
    free(key);
    return 0;
}

/* request LINE ACTIVE_LOW BIAS IS_OUTPUT ACTIVE */
static int request_line(struct probe *probe)
{
    const struct gpio_request request = {probe->words[1], number(probe, 2) != 0,
                                         (enum gpio_bias)number(probe, 3), number(probe, 4) != 0,
                                         number(probe, 5) != 0};

    return gpio_line_request(&request, &probe->said);
}

static int get_line(struct probe *probe)
{
    bool active = false;
    const int result = gpio_line_get((int)number(probe, 1), &active);

    return result < 0 ? result : active;
}

static int set_line(struct probe *probe)
{
    return gpio_line_set((int)number(probe, 1), number(probe, 2) != 0);
}

static int drain_line(struct probe *probe)
{
    return gpio_line_drain((int)number(probe, 1));
}

/* temperature SOURCE [MAX_AGE_S] */
static int temperature(struct probe *probe)
{
    const struct thermometer_options options = {NAN, NAN, (double)number(probe, 2)};
    struct thermometer_reading reading;

    const int result = thermometer_take(probe->words[1], &options, &reading, &probe->said);
    if (result == 0)
        snprintf(probe->said.message, sizeof(probe->said.message), "%g%s", reading.celsius,
                 reading.is_small ? " small" : "");
    return result;
}

static int run(struct probe *probe)
{
    static const struct {
        const char *name;
        int (*run)(struct probe *probe);
    } commands[] = {
        {"create", create_bus}, {"open", open_bus},      {"check", check_bus},   {"claim", claim},
        {"release", release},   {"read", read_register}, {"identity", identity}, {"request", request_line},
        {"get", get_line},      {"set", set_line},       {"drain", drain_line},  {"temperature", temperature},
    };

    for (size_t i = 0; i < ARRAY_SIZE(commands); i++)
        if (strcmp(commands[i].name, probe->words[0]) == 0)
            return commands[i].run(probe);
    return error_set(&probe->said, ERROR_INVALID, "there is no such command");
}

int main(void)
{
    struct probe probe = {0};
    char line[4096];

    while (probe.bus_count < BUSES_MAX && fgets(line, sizeof(line), stdin)) {
        char *rest = line;

        for (size_t i = 0; i < WORDS_MAX; i++)
            probe.words[i] = rest ? strsep(&rest, "\t\n") : "";
        probe.said = (struct error){0};
        const int result = run(&probe);
        printf("%d %s\n", result, probe.said.message);
        fflush(stdout);
    }
    for (int i = 0; i < probe.bus_count; i++)
        probe.buses[i]->ops->destroy(probe.buses[i]);
    return 0;
}
