/* The rules between a config's devices. Each sorts, so that a thousand devices cost little. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "files/config_reader.h"

/* A device under a text to sort and search by. */
struct entry {
    char *text;
    size_t index;
};

struct relations {
    struct config *config;
    struct entry *by_name;
    char key[2 * KEY_SIZE];
    struct report *report;
    int result;
};

static int compare_entries(const void *left, const void *right)
{
    const struct entry *a = left;
    const struct entry *b = right;
    const int order = strcmp(a->text, b->text);

    return order != 0 ? order : (a->index > b->index) - (a->index < b->index);
}

static struct entry *sort_devices(const struct config *config, char *(*text_of)(const struct device_config *))
{
    struct entry *entries = xcalloc(config->device_count, sizeof(*entries));

    for (size_t i = 0; i < config->device_count; i++)
        entries[i] = (struct entry){text_of(&config->devices[i]), i};
    qsort(entries, config->device_count, sizeof(*entries), compare_entries);
    return entries;
}

static void free_entries(struct entry *entries, size_t count)
{
    for (size_t i = 0; i < count; i++)
        free(entries[i].text);
    free(entries);
}

static const char *key_of(struct relations *r, const struct device_config *device, const char *key)
{
    snprintf(r->key, sizeof(r->key), "devices.%s%s%s", device->name, *key ? "." : "", key);
    return r->key;
}

static char *folded_name(const struct device_config *device)
{
    char *name = xstrdup(device->name);

    for (char *c = name; *c; c++)
        if (*c >= 'A' && *c <= 'Z')
            *c = (char)(*c - 'A' + 'a');
    return name;
}

static void check_names(struct relations *r)
{
    const struct device_config *devices = r->config->devices;

    for (size_t i = 1; i < r->config->device_count; i++)
        if (strcmp(r->by_name[i - 1].text, r->by_name[i].text) == 0)
            r->result = report_error(r->report, ERROR_INVALID, key_of(r, &devices[r->by_name[i].index], ""),
                                     "duplicate key: it differs from the device %s only in letter case",
                                     devices[r->by_name[i - 1].index].name);
}

/* The number of the I2C bus that a node's or an adapter's path ends in, or NULL. */
static const char *bus_number(const char *path)
{
    const char *slash = strrchr(path, '/');
    const char *number = path;

    if (strncmp(path, "/dev/i2c/", strlen("/dev/i2c/")) == 0)
        number = slash + 1;
    else if (slash && strncmp(slash, "/i2c-", strlen("/i2c-")) == 0 &&
             (strncmp(path, "/dev/", 5) == 0 || strncmp(path, "/sys/", 5) == 0))
        number = slash + strlen("/i2c-");
    return number[0] != '\0' && number[strspn(number, "0123456789")] == '\0' ? number : NULL;
}

/* Empty if it is not known. Only the running daemon can tell which bus an adapter's name stands for. */
static char *place_of(const struct device_config *device)
{
    if (device->bus[0] == '\0')
        return xstrdup("");

    char *real = device->bus[0] == '/' ? realpath(device->bus, NULL) : NULL;
    const char *bus = real ? real : device->bus;
    const char *number = bus_number(bus);
    char *place = device->bus_kind == BUS_SPI ? xasprintf("spi %s", bus)
                                              : xasprintf("%02x %s", device->address, number ? number : bus);
    free(real);
    return place;
}

static void check_places(struct relations *r)
{
    struct entry *places = sort_devices(r->config, place_of);

    for (size_t i = 1; i < r->config->device_count; i++) {
        const struct device_config *other = &r->config->devices[places[i - 1].index];
        const struct device_config *device = &r->config->devices[places[i].index];

        if (places[i].text[0] == '\0' || strcmp(places[i - 1].text, places[i].text) != 0)
            continue;
        if (device->bus_kind == BUS_SPI)
            r->result = report_error(r->report, ERROR_INVALID, key_of(r, device, "spi"),
                                     "the device %s is already on %s", other->name, other->bus);
        else
            r->result = report_error(r->report, ERROR_INVALID, key_of(r, device, "address"),
                                     "the device %s is already at 0x%02x on the same bus (%s)", other->name,
                                     other->address, other->bus);
    }
    free_entries(places, r->config->device_count);
}

static int compare_name(const void *name, const void *entry)
{
    return strcasecmp(name, ((const struct entry *)entry)->text);
}

static const char *nearest_device(const struct relations *r, const struct device_config *device)
{
    struct nearest nearest = {.word = device->temperature_device};

    for (size_t i = 0; i < r->config->device_count && r->report && r->report->count < REPORT_MAX_FINDINGS;
         i++)
        if (&r->config->devices[i] != device)
            nearest_offer(&nearest, r->config->devices[i].name);
    return nearest.close;
}

/* The index of the device that gives this one its temperature, or SIZE_MAX. */
static size_t link_source(struct relations *r, struct device_config *device)
{
    if (device->temperature_device[0] == '\0')
        return SIZE_MAX;

    const char *key = key_of(r, device, "temperature_source");
    const struct entry *entry = bsearch(device->temperature_device, r->by_name, r->config->device_count,
                                        sizeof(*r->by_name), compare_name);
    if (!entry) {
        const char *nearest = nearest_device(r, device);

        r->result = report_error(r->report, ERROR_INVALID, key, "there is no device %s%s%s%s",
                                 device->temperature_device, nearest ? "; did you mean " : "",
                                 nearest ? nearest : "", nearest ? "?" : "");
        return SIZE_MAX;
    }

    struct device_config *source = &r->config->devices[entry->index];
    copy_text(device->temperature_device, sizeof(device->temperature_device), source->name);
    if (source->board.has_temperature || !source->chip)
        return entry->index;
    if (device_has_sensor(source))
        source->board.needs_sensor = true;
    else
        r->result =
            report_error(r->report, ERROR_INVALID, key,
                         "the device %s has no temperature: it has no temperature_source, and no sensor "
                         "that can be read",
                         source->name);
    return entry->index;
}

/* A limit that a chip's sensor cannot read would never act, so it acts where the sensor ends. */
static void fit_limits_to_sensor(struct relations *r, const size_t *source, size_t index)
{
    struct device_config *devices = r->config->devices;
    struct device_config *device = &devices[index];
    const struct {
        const char *key;
        double *celsius;
    } limits[] = {{"limits.warn_c", &device->warn_c}, {"limits.trip_c", &device->trip_c}};
    double offset_c = device->temperature_offset_c;

    while (source[index] != SIZE_MAX) {
        index = source[index];
        offset_c += devices[index].temperature_offset_c;
    }
    if (devices[index].board.has_temperature || !device_has_sensor(&devices[index]))
        return;

    const double top_c = ceil(devices[index].chip->sensor_top_c + offset_c) - 1;
    for (size_t i = 0; i < ARRAY_SIZE(limits); i++) {
        if (*limits[i].celsius > top_c) {
            report_warning(r->report, key_of(r, device, limits[i].key),
                           "%g °C is beyond the end of the %s's sensor, so this limit acts at %g °C",
                           *limits[i].celsius, devices[index].chip->name, top_c);
            *limits[i].celsius = top_c;
        }
    }
}

static void check_sources(struct relations *r)
{
    struct device_config *devices = r->config->devices;
    const size_t count = r->config->device_count;
    size_t *source = xcalloc(count, sizeof(*source));
    size_t *walk = xcalloc(count, sizeof(*walk)); /* which walk came by first, from 1 */

    for (size_t i = 0; i < count; i++)
        source[i] = link_source(r, &devices[i]);
    for (size_t i = 0; i < count; i++) {
        size_t at = i;

        for (; at != SIZE_MAX && walk[at] == 0; at = source[at])
            walk[at] = i + 1;
        if (at != SIZE_MAX && walk[at] == i + 1)
            r->result = report_error(r->report, ERROR_INVALID, key_of(r, &devices[at], "temperature_source"),
                                     "a cycle: device:%s leads back to %s itself",
                                     devices[at].temperature_device, devices[at].name);
    }
    for (size_t i = 0; r->result == 0 && i < count; i++)
        fit_limits_to_sensor(r, source, i);
    free(walk);
    free(source);
}

int devices_relate(struct config *config, struct report *report)
{
    struct relations r = {.config = config, .by_name = sort_devices(config, folded_name), .report = report};

    check_names(&r);
    check_places(&r);
    check_sources(&r);
    free_entries(r.by_name, config->device_count);
    return r.result;
}
