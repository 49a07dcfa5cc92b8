/* ledctl-scan, which "ledctl scan" runs. Without arguments it lists the buses, and with "--yes BUS" it scans
 * one. It prints {buses, notes}, {config, notes} or {error, kind}. */
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "bringup/scan.h"
#include "bus/sysfs.h"
#include "files/json.h"

#define ADAPTERS "/sys/class/i2c-dev"
#define PREFIX "i2c-"

static void put(struct json_object *object, const char *key, const char *text)
{
    json_object_object_add(object, key, json_text(text));
}

static struct json_object *result_of(const char *key, struct json_object *value, const struct report *notes)
{
    struct json_object *result = json_object_new_object();
    struct json_object *texts = json_object_new_array();

    for (size_t i = 0; i < notes->count; i++)
        json_object_array_add(texts, json_text(notes->findings[i].text));
    json_object_object_add(result, key, value);
    json_object_object_add(result, "notes", texts);
    return result;
}

static void add_bus(void *buses, const char *entry)
{
    struct json_object *bus = json_object_new_object();
    char path[PATH_MAX];
    char name[128] = "";

    snprintf(path, sizeof(path), ADAPTERS "/%s/name", entry);
    if (sysfs_read(path, name, sizeof(name)) < 0)
        name[0] = '\0';
    snprintf(path, sizeof(path), "/dev/%s", entry);
    put(bus, "i2c", path);
    put(bus, "name", name);
    json_object_array_add(buses, bus);
}

/* By number, which for names with one prefix is by length and then by text. */
static int compare_buses(const void *left, const void *right)
{
    const char *a = json_object_get_string(json_object_object_get(*(struct json_object *const *)left, "i2c"));
    const char *b =
        json_object_get_string(json_object_object_get(*(struct json_object *const *)right, "i2c"));

    return strlen(a) != strlen(b) ? (int)strlen(a) - (int)strlen(b) : strcmp(a, b);
}

static struct json_object *list_buses(struct report *notes)
{
    struct json_object *buses = json_object_new_array();

    sysfs_each(ADAPTERS, PREFIX, add_bus, buses);
    json_object_array_sort(buses, compare_buses);
    if (json_object_array_length(buses) == 0)
        report_warning(notes, NULL,
                       "There is no I2C bus. Enable the controller, and load the module with \"sudo modprobe "
                       "i2c-dev\". To try ledctl without hardware, run \"ledctl demo\".");
    else
        report_warning(notes, NULL, "To look for chips on one of these, run \"ledctl scan BUS\".");
    return result_of("buses", buses, notes);
}

static struct json_object *config_of(const char *bus, struct bus_scan *scan)
{
    struct json_object *config = json_object_new_object();
    struct json_object *devices = json_object_new_object();

    for (unsigned address = 0; address < I2C_ADDRESSES; address++) {
        if (!scan->chips[address])
            continue;

        struct json_object *device = json_object_new_object();
        char text[32];
        put(device, "chip", scan->chips[address]->name);
        put(device, "i2c", bus);
        snprintf(text, sizeof(text), "0x%02x", address);
        put(device, "address", text);
        snprintf(text, sizeof(text), "%s-%02x", scan->chips[address]->name, address);
        json_object_object_add(devices, text, device);
    }
    if (json_object_object_length(devices) == 0)
        report_warning(
            &scan->notes, NULL,
            "None of ledctl's chips was found. A chip does not answer while it has no supply, while "
            "the LDS8160's EN is low, or while the M08889's DIS is high.");
    else
        report_warning(&scan->notes, NULL,
                       "These devices are only watched. A scan cannot know the board's limits, so add them "
                       "before you give a device a profile.");
    report_warning(&scan->notes, NULL, "A scan cannot find chips on SPI.");
    json_object_object_add(config, "devices", devices);
    return config;
}

/* A bus as a config names it. "1" and "i2c-1" become the node. The caller frees the result. */
static char *config_name(const char *given)
{
    const char *number = strncmp(given, PREFIX, strlen(PREFIX)) == 0 ? given + strlen(PREFIX) : given;

    return is_decimal(number) ? xasprintf("/dev/" PREFIX "%lu", strtoul(number, NULL, 10)) : xstrdup(given);
}

static struct json_object *scan_bus(const char *given, struct bus_scan *scan)
{
    char *name = config_name(given);
    struct bus *bus = i2cdev_create(name);
    struct json_object *result;
    struct error error = {0};
    int r = bus->ops->open(bus, &error);

    if (r == -EACCES || r == -EPERM)
        error_set(&error, ERROR_PERMISSION, "no permission to open %s: use sudo, or join the node's group",
                  name);
    if (r == 0)
        r = bus_scan(bus, scan, &error);
    if (r == 0) {
        struct json_object *config = config_of(name, scan);

        result = result_of("config", config, &scan->notes);
    } else {
        result = json_object_new_object();
        put(result, "error", error.message);
        put(result, "kind", error_kind_name(error.kind));
    }
    bus->ops->destroy(bus);
    free(name);
    return result;
}

int main(int argc, char **argv)
{
    struct bus_scan scan = {0};

    if (argc != 1 && (argc != 3 || strcmp(argv[1], "--yes") != 0)) {
        fputs("This program is a part of ledctl. Run \"ledctl scan\" instead.\n", stderr);
        return 2;
    }

    struct json_object *result = argc == 1 ? list_buses(&scan.notes) : scan_bus(argv[2], &scan);
    puts(json_line(result));
    json_object_put(result);
    report_done(&scan.notes);
    return 0;
}
