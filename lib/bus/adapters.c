#include "bus/adapters.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "bus/pattern.h"
#include "bus/sysfs.h"

#define ADAPTERS "/sys/class/i2c-dev"

/* A walk from an adapter's folder up to /sys. A multiplexer's channel lies inside its parent adapter. */
struct climb {
    char path[PATH_MAX];
    struct stat folder, top;
    size_t height; /* 0 at the adapter itself */
};

static bool climb_start(struct climb *climb, const char *entry)
{
    climb->height = 0;
    snprintf(climb->path, sizeof(climb->path), ADAPTERS "/%s/device", entry);
    return sysfs_stat("/sys/", &climb->top) && sysfs_stat(climb->path, &climb->folder);
}

static bool climb_up(struct climb *climb)
{
    const struct stat below = climb->folder;
    const size_t length = strlen(climb->path);

    climb->height++;
    snprintf(climb->path + length, sizeof(climb->path) - length, "/..");
    return sysfs_stat(climb->path, &climb->folder) && !is_same_file(&climb->folder, &below) &&
           !is_same_file(&climb->folder, &climb->top);
}

static void note_entry(void *context, const char *entry)
{
    matches_add(context, entry);
}

/* The adapter that the folder itself is, as "i2c-N", or no match. */
static struct matches climb_adapter(const struct climb *climb)
{
    struct matches entries = {0};
    char path[PATH_MAX];

    snprintf(path, sizeof(path), "%s/i2c-dev", climb->path);
    sysfs_each(path, "i2c-", note_entry, &entries);
    return entries;
}

enum kinship {
    KIN_ITSELF,
    KIN_CHILD,
    KIN_DESCENDANT,
    KIN_COUNT,
};

struct path_search {
    struct stat wanted;
    struct matches found[KIN_COUNT];
};

static void compare_path(void *context, const char *entry)
{
    struct path_search *search = context;
    struct climb climb;

    snprintf(climb.path, sizeof(climb.path), ADAPTERS "/%s", entry);
    if (sysfs_stat(climb.path, &climb.folder) && is_same_file(&climb.folder, &search->wanted)) {
        matches_add(&search->found[KIN_ITSELF], entry);
        return;
    }
    for (bool goes_on = climb_start(&climb, entry); goes_on; goes_on = climb_up(&climb)) {
        /* What lies above another adapter means that one, and not its channels. */
        if (climb.height > 0 && climb_adapter(&climb).count > 0)
            return;
        if (is_same_file(&climb.folder, &search->wanted)) {
            matches_add(&search->found[climb.height < KIN_DESCENDANT ? climb.height : KIN_DESCENDANT], entry);
            return;
        }
    }
}

/* The closest kin wins, so a controller keeps its meaning when a bridge appears further down. */
static struct matches find_by_path(const char *path)
{
    struct path_search search = {0};
    size_t kin = KIN_ITSELF;

    if (sysfs_stat(path, &search.wanted))
        sysfs_each(ADAPTERS, "i2c-", compare_path, &search);
    while (kin < KIN_DESCENDANT && search.found[kin].count == 0)
        kin++;
    return search.found[kin];
}

int adapter_find(const char *name, char *ret_path, size_t size, struct error *error)
{
    const bool is_path = name[0] == '/';
    struct matches entries;
    struct matches names;

    if (is_decimal(name)) {
        snprintf(ret_path, size, "/dev/i2c-%lu", strtoul(name, NULL, 10));
        return 0;
    }
    if (is_path) {
        const int result = pattern_find(name, ret_path, size, error);

        if (result < 0 || strncmp(ret_path, "/sys/", strlen("/sys/")) != 0)
            return result;
        entries = find_by_path(ret_path);
    } else {
        sysfs_find_name(ADAPTERS, "i2c-", name, &entries, &names);
    }

    if (entries.count == 1) {
        snprintf(ret_path, size, "/dev/%s", entries.list);
        return 0;
    }
    if (entries.count > 1) {
        error_set(error, ERROR_DEVICE,
                  "\"%s\" fits %zu I2C adapters (%s): give a sysfs path that only one of them has (see "
                  "realpath " ADAPTERS "/*/device), or its number",
                  name, entries.count, entries.list);
        return -ENOTUNIQ;
    }
    if (is_path)
        error_set(error, ERROR_DEVICE, "there is no I2C adapter at %s: " ADAPTER_ADVICE, name);
    else
        error_set(error, ERROR_DEVICE, "no I2C adapter is named \"%s\" (there are: %s): " ADAPTER_ADVICE,
                  name, matches_text(&names));
    return -ENODEV;
}

bool adapter_above(const char *node, char *ret_path, size_t size)
{
    struct climb climb;
    bool found = false;

    if (strncmp(node, "/dev/i2c-", strlen("/dev/i2c-")) != 0 || !climb_start(&climb, node + strlen("/dev/")))
        return false;
    while (climb_up(&climb)) {
        const struct matches entries = climb_adapter(&climb);

        if (entries.count == 1) {
            snprintf(ret_path, size, "/dev/%s", entries.list);
            found = true;
        }
    }
    return found;
}
