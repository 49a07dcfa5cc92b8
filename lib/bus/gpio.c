#include "bus/gpio.h"

#include <errno.h>
#include <fcntl.h>
#include <linux/gpio.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "bus/node.h"
#include "bus/sysfs.h"

#define ADVICE "list the lines with gpioinfo"

enum {
    DRAINED_MAX = 64
};

struct line_search {
    const char *name;
    struct matches lines; /* as "gpiochipN:OFFSET" */
    struct error closed;  /* why a chip could not be searched */
};

static void search_chip(void *context, const char *entry)
{
    struct line_search *search = context;
    struct gpiochip_info chip = {0};
    char text[PATH_MAX];

    snprintf(text, sizeof(text), "/dev/%s", entry);
    const int fd = node_open(text, ADVICE, &search->closed);
    if (fd < 0)
        return;
    if (ioctl(fd, GPIO_GET_CHIPINFO_IOCTL, &chip) < 0)
        chip.lines = 0;
    for (uint32_t offset = 0; offset < chip.lines; offset++) {
        struct gpio_v2_line_info line = {.offset = offset};

        if (ioctl(fd, GPIO_V2_GET_LINEINFO_IOCTL, &line) == 0 && strcmp(line.name, search->name) == 0) {
            snprintf(text, sizeof(text), "%s:%u", entry, (unsigned)offset);
            matches_add(&search->lines, text);
        }
    }
    close(fd);
}

/* Whether the name is a chip and an offset, rather than a line's name. */
static bool parse_place(const char *name, char *ret_path, size_t size, uint32_t *ret_offset)
{
    const char *colon = strrchr(name, ':');
    const bool is_path = name[0] == '/';

    if (!colon || !is_decimal(colon + 1) || (!is_path && strncmp(name, "gpiochip", strlen("gpiochip")) != 0))
        return false;
    snprintf(ret_path, size, "%s%.*s", is_path ? "" : "/dev/", (int)(colon - name), name);
    *ret_offset = (uint32_t)strtoul(colon + 1, NULL, 10);
    return true;
}

static int find_line(const char *name, char *ret_path, size_t size, uint32_t *ret_offset, struct error *error)
{
    struct line_search search = {.name = name};

    if (parse_place(name, ret_path, size, ret_offset))
        return 0;
    /* Lines without a name have an empty one. */
    if (name[0] != '\0')
        sysfs_each("/sys/bus/gpio/devices", "gpiochip", search_chip, &search);
    if (search.lines.count == 1 && parse_place(search.lines.list, ret_path, size, ret_offset))
        return 0;
    if (search.lines.count > 1) {
        error_set(error, ERROR_DEVICE, "%zu GPIO lines are named \"%s\": give one of %s", search.lines.count,
                  name, search.lines.list);
        return -ENOTUNIQ;
    }
    error_set(error, ERROR_DEVICE, "found no GPIO line named \"%s\": %s", name,
              search.closed.kind ? search.closed.message : ADVICE ", and give a name or gpiochipN:OFFSET");
    return -ENODEV;
}

static const char *refusal(int cause, bool is_output)
{
    switch (cause) {
    case EBUSY:
        return "a driver, a program or another device already uses it; gpioinfo shows which";
    case EINVAL:
        return "the chip has no such line, or the kernel is older than 5.10; " ADVICE;
    case ENXIO:
    case ENODEV:
        return is_output ? "its chip has gone" : "it cannot report edges; use a line that has an interrupt";
    case ENOTTY:
        return "that is not a GPIO chip; " ADVICE;
    default:
        return errno_text(-cause);
    }
}

static struct gpio_v2_line_config line_config(const struct gpio_request *wanted)
{
    static const uint64_t bias_flags[] = {
        [GPIO_BIAS_AS_IS] = 0,
        [GPIO_BIAS_NONE] = GPIO_V2_LINE_FLAG_BIAS_DISABLED,
        [GPIO_BIAS_PULL_UP] = GPIO_V2_LINE_FLAG_BIAS_PULL_UP,
        [GPIO_BIAS_PULL_DOWN] = GPIO_V2_LINE_FLAG_BIAS_PULL_DOWN,
    };
    struct gpio_v2_line_config config = {.flags = bias_flags[wanted->bias]};

    if (wanted->active_low)
        config.flags |= GPIO_V2_LINE_FLAG_ACTIVE_LOW;
    if (!wanted->is_output) {
        config.flags |=
            GPIO_V2_LINE_FLAG_INPUT | GPIO_V2_LINE_FLAG_EDGE_RISING | GPIO_V2_LINE_FLAG_EDGE_FALLING;
        return config;
    }
    config.flags |= GPIO_V2_LINE_FLAG_OUTPUT;
    config.num_attrs = 1;
    config.attrs[0].mask = 1;
    config.attrs[0].attr.id = GPIO_V2_LINE_ATTR_ID_OUTPUT_VALUES;
    config.attrs[0].attr.values = wanted->active;
    return config;
}

int gpio_line_request(const struct gpio_request *request, struct error *error)
{
    struct gpio_v2_line_request call = {
        .consumer = "ledctld", .config = line_config(request), .num_lines = 1};
    char path[PATH_MAX];

    const int result = find_line(request->line, path, sizeof(path), &call.offsets[0], error);
    if (result < 0)
        return result;
    const int chip = node_open(path, ADVICE, error);
    if (chip < 0)
        return chip;

    int cause = ioctl(chip, GPIO_V2_GET_LINE_IOCTL, &call) < 0 ? errno : 0;
    close(chip);
    if (cause == 0 && fcntl(call.fd, F_SETFL, O_NONBLOCK) < 0) {
        cause = errno;
        close(call.fd);
    }
    if (cause == 0)
        return call.fd;
    error_set(error, ERROR_DEVICE, "cannot %s GPIO line %s: %s", request->is_output ? "drive" : "watch",
              request->line, refusal(cause, request->is_output));
    return -cause;
}

int gpio_line_get(int fd, bool *ret_active)
{
    struct gpio_v2_line_values values = {.mask = 1};

    if (ioctl(fd, GPIO_V2_LINE_GET_VALUES_IOCTL, &values) < 0)
        return -errno;
    *ret_active = (values.bits & 1) != 0;
    return 0;
}

int gpio_line_set(int fd, bool active)
{
    struct gpio_v2_line_values values = {.bits = active, .mask = 1};

    return ioctl(fd, GPIO_V2_LINE_SET_VALUES_IOCTL, &values) < 0 ? -errno : 0;
}

int gpio_line_drain(int fd)
{
    struct gpio_v2_line_event events[DRAINED_MAX];

    const ssize_t size = read(fd, events, sizeof(events));
    if (size < 0)
        return errno == EAGAIN || errno == EINTR ? 0 : -errno;
    return size == 0 ? -ENODEV : (int)((size_t)size / sizeof(events[0]));
}
