#include "bus/thermometer.h"

#include <errno.h>
#include <fcntl.h>
#include <linux/magic.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/vfs.h>
#include <unistd.h>

#include "bus/pattern.h"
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

static int find_file(const char *source, char *ret_path, size_t size, struct error *error)
{
    if (strncmp(source, HWMON, strlen(HWMON)) == 0)
        return find_hwmon(source, ret_path, size, error);
    return pattern_find(source, ret_path, size, error);
}

struct sensor_file {
    char text[32];
    bool
        is_ordinary; /* a program writes it, so it has an age. The kernel makes its own files at each read. */
    double age_s;
};

static bool is_made_by_kernel(int fd, const char *path)
{
    struct statfs system;

    return strncmp(path, "/sys/", strlen("/sys/")) == 0 ||
           (fstatfs(fd, &system) == 0 && (system.f_type == SYSFS_MAGIC || system.f_type == PROC_SUPER_MAGIC));
}

static int read_file(const char *path, struct sensor_file *ret_file)
{
    struct stat status;

    const int fd = open(path, O_RDONLY | O_CLOEXEC | O_NOCTTY);
    if (fd < 0)
        return -errno;
    const int result = sysfs_read_open_file(fd, ret_file->text, sizeof(ret_file->text));
    if (fstat(fd, &status) == 0 && S_ISREG(status.st_mode) && !is_made_by_kernel(fd, path)) {
        ret_file->is_ordinary = true;
        ret_file->age_s =
            unix_seconds() - ((double)status.st_mtim.tv_sec + (double)status.st_mtim.tv_nsec / 1e9);
    }
    close(fd);
    return result;
}

/* An hwmon input may still give a number while its diode is open. Only tempN_fault beside it tells. */
static int check_fault(const char *path, struct error *error)
{
    char real[PATH_MAX];
    char fault[PATH_MAX];
    char text[8] = "";
    int end = 0;

    /* The config may name a link to the input. */
    const char *input = strncmp(path, "/sys/", strlen("/sys/")) != 0 && realpath(path, real) ? real : path;
    const char *name = strrchr(input, '/');
    if (!name || sscanf(name, "/temp%*[0-9]_input%n", &end) < 0 || end == 0 || name[end] != '\0')
        return 0;
    snprintf(fault, sizeof(fault), "%.*sfault", (int)(strlen(input) - strlen("input")), input);

    const int result = sysfs_read(fault, text, sizeof(text));
    if (result == -ENOENT || (result == 0 && strcmp(text, "0") == 0))
        return 0;
    if (result < 0)
        return error_set(error, ERROR_DEVICE, "cannot read %s: %s", fault, errno_text(result));
    return error_set(error, ERROR_DEVICE, "%s reports a fault, such as an open or shorted diode", fault);
}

/* A time far in the future proves as little as one far in the past. */
static int check_age(const char *path, const struct sensor_file *file, double max_age_s, struct error *error)
{
    if (!file->is_ordinary || !(max_age_s > 0) || fabs(file->age_s) <= max_age_s)
        return 0;
    if (file->age_s < 0)
        return error_set(error, ERROR_DEVICE, "%s is dated in the future, so its age is unknown", path);
    return error_set(error, ERROR_DEVICE,
                     "%s has not been modified for more than %g s (temperature_max_age_s)", path, max_age_s);
}

static int read_number(const char *path, struct sensor_file *ret_file, double *ret_number,
                       struct error *error)
{
    const int result = read_file(path, ret_file);
    char *end = ret_file->text;

    if (result < 0 && result != -EFBIG && result != -EILSEQ)
        return error_set(error, ERROR_DEVICE, "cannot read %s: %s", path, errno_text(result));
    if (result == 0 && ret_file->text[0] == '\0')
        return error_set(error, ERROR_DEVICE, "%s is empty", path);

    /* The message does not quote the file: anyone may read it, and the path may be a mistake. */
    *ret_number = result == 0 ? (double)strtoll(ret_file->text, &end, 10) : 0;
    if (end == ret_file->text || *end != '\0')
        return error_set(error, ERROR_DEVICE, "%s does not hold a whole number of millidegrees", path);
    return 0;
}

int thermometer_take(const char *source, const struct thermometer_options *options,
                     struct thermometer_reading *ret, struct error *error)
{
    const double low_c = isnan(options->low_c) ? COLDEST_C : options->low_c;
    const double high_c = isnan(options->high_c) ? HOTTEST_C : options->high_c;
    struct sensor_file file = {0};
    char path[PATH_MAX] = "";
    double number = 0;

    int result = find_file(source, path, sizeof(path), error);
    if (result == 0)
        result = read_number(path, &file, &number, error);
    if (result == 0)
        result = check_fault(path, error);
    if (result == 0)
        result = check_age(path, &file, options->max_age_s, error);
    if (result < 0)
        return result;

    const double celsius = number / 1000;
    const bool is_small = file.is_ordinary && number >= COLDEST_C && number <= HOTTEST_C;
    if (celsius < low_c || celsius > high_c)
        return error_set(error, ERROR_DEVICE, "%s reads %g °C, and only %g to %g °C is believed%s", path,
                         celsius, low_c, high_c, is_small ? "; the file must hold millidegrees" : "");
    *ret = (struct thermometer_reading){.celsius = celsius, .is_small = is_small};
    return 0;
}
