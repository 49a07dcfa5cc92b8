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

static const char *refusal(int cause)
{
    switch (cause) {
    case EBUSY:
        return "a driver, a program or another device already uses it; gpioinfo shows which";
    case EINVAL:
        return "the chip has no such line, or the kernel is older than 5.10; " ADVICE;
    case ENXIO:
    case ENODEV:
        return "it cannot report edges; use a line that has an interrupt";
    case ENOTTY:
        return "that is not a GPIO chip; " ADVICE;
    default:
        return strerror(cause);
    }
}

int gpio_line_open(const char *name, struct error *error)
{
    struct gpio_v2_line_request request = {
        .consumer = "ledctld",
        .config.flags =
            GPIO_V2_LINE_FLAG_INPUT | GPIO_V2_LINE_FLAG_EDGE_RISING | GPIO_V2_LINE_FLAG_EDGE_FALLING,
        .num_lines = 1,
    };
    char path[PATH_MAX];

    const int result = find_line(name, path, sizeof(path), &request.offsets[0], error);
    if (result < 0)
        return result;
    const int chip = node_open(path, ADVICE, error);
    if (chip < 0)
        return chip;

    int cause = ioctl(chip, GPIO_V2_GET_LINE_IOCTL, &request) < 0 ? errno : 0;
    close(chip);
    if (cause == 0 && fcntl(request.fd, F_SETFL, O_NONBLOCK) < 0) {
        cause = errno;
        close(request.fd);
    }
    if (cause == 0)
        return request.fd;
    error_set(error, ERROR_DEVICE, "cannot watch GPIO line %s: %s", name, refusal(cause));
    return -cause;
}

int gpio_line_drain(int fd)
{
    struct gpio_v2_line_event events[DRAINED_MAX];

    const ssize_t size = read(fd, events, sizeof(events));
    if (size < 0)
        return errno == EAGAIN || errno == EINTR ? 0 : -errno;
    return size == 0 ? -ENODEV : (int)((size_t)size / sizeof(events[0]));
}
