#include "bus/thermometer.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "bus/sysfs.h"

#define SENSORS "/sys/class/hwmon"
#define HWMON "hwmon:"

enum {
    COLDEST_C = -60,
    HOTTEST_C = 200,
};

/* Never remembered: after a driver is reloaded, the same number can be another sensor. */
static int find_hwmon(const char *source, char *ret_path, size_t size, struct error *error)
{
    const char *start = source + strlen(HWMON);
    const char *slash = strrchr(start, '/');
    struct matches entries;
    struct matches names;
    char name[NAME_MAX];

    if (!slash || strncmp(slash, "/temp", strlen("/temp")) != 0 || !is_decimal(slash + strlen("/temp")))
        return error_set(error, ERROR_INVALID, "%s is not of the form " HWMON "NAME/temp1", source);
    snprintf(name, sizeof(name), "%.*s", (int)(slash - start), start);

    sysfs_find_name(SENSORS, "hwmon", name, &entries, &names);
    if (entries.count == 0)
        return error_set(
            error, ERROR_DEVICE,
            "no hwmon sensor is named \"%s\" (there are: %s): check the name, and load its driver", name,
            matches_text(&names));
    if (entries.count > 1)
        return error_set(error, ERROR_DEVICE,
                         "%zu hwmon sensors are named \"%s\" (%s): give the path of one's %s_input file",
                         entries.count, name, entries.list, slash + 1);
    snprintf(ret_path, size, SENSORS "/%s%s_input", entries.list, slash);
    return 0;
}

int thermometer_read(const char *source, double *ret_celsius, struct error *error)
{
    char found[PATH_MAX];
    char text[32] = "";
    const char *path = source;

    if (strncmp(source, HWMON, strlen(HWMON)) == 0) {
        const int result = find_hwmon(source, found, sizeof(found), error);
        if (result < 0)
            return result;
        path = found;
    }

    const int result = sysfs_read(path, text, sizeof(text));
    if (result < 0 && result != -EFBIG && result != -EILSEQ)
        return error_set(error, ERROR_DEVICE, "cannot read %s: %s", path, strerror(-result));
    if (result == 0 && text[0] == '\0')
        return error_set(error, ERROR_DEVICE, "%s is empty", path);

    /* The message does not quote the file: anyone may read it, and the path may be a mistake. */
    char *end = text;
    const double celsius = result == 0 ? (double)strtoll(text, &end, 10) / 1000 : 0;
    if (end == text || *end != '\0')
        return error_set(error, ERROR_DEVICE, "%s does not hold a whole number of millidegrees", path);
    if (celsius < COLDEST_C || celsius > HOTTEST_C)
        return error_set(error, ERROR_DEVICE, "%s reads %g °C, and only %d to %d °C is believed", path,
                         celsius, COLDEST_C, HOTTEST_C);
    *ret_celsius = celsius;
    return 0;
}
