/* What the kernel would do for the GPIO character device. */
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <linux/gpio.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <unistd.h>

#include "call.h"

enum {
    BLOCKED_STEP_US = 1000
};

struct file_name {
    char text[32];
};

static struct file_name file_of(uint32_t offset, const char *ending)
{
    struct file_name name;

    snprintf(name.text, sizeof(name.text), "%u.%s", (unsigned)offset, ending);
    return name;
}

static uint64_t read_number(const struct call *call, uint32_t offset, const char *ending, uint64_t otherwise)
{
    char text[32];

    return read_in(call, file_of(offset, ending).text, text, sizeof(text)) ? strtoull(text, NULL, 10)
                                                                           : otherwise;
}

/* The width is fixed and the file is not truncated, so that a reader never finds a mixture. */
static void write_number(const struct call *call, uint32_t offset, const char *ending, uint64_t number)
{
    const int fd = open_in(call->folder, file_of(offset, ending).text, O_WRONLY | O_CREAT);

    dprintf(fd, "%-8u\n", (unsigned)number);
    close(fd);
}

static void wait_while_blocked(const struct call *call)
{
    if (has(call, "blocked"))
        close(open_in(call->folder, "waiting", O_WRONLY | O_CREAT));
    while (has(call, "blocked"))
        sleep_us(BLOCKED_STEP_US);
}

static bool is_inverted(uint64_t flags)
{
    return (flags & GPIO_V2_LINE_FLAG_ACTIVE_LOW) != 0;
}

static void drive(struct call *call, uint32_t offset, bool level)
{
    char wiring[PATH_MAX];
    const int history = open_in(call->folder, file_of(offset, "driven").text, O_WRONLY | O_CREAT | O_APPEND);

    note(call, " level=%d", level);
    write_number(call, offset, "level", level);
    if (read_in(call, file_of(offset, "enables").text, wiring, sizeof(wiring)))
        (void)sim_chip_control(find_chip(call, wiring + 2), "enable",
                               level == (wiring[0] == '1') ? "true" : "false", NULL);
    dprintf(history, "%d %lld\n", level, (long long)monotonic_us());
    close(history);
}

/* An output that is requested without a value starts inactive. */
static bool first_value(const struct gpio_v2_line_config *config)
{
    for (size_t i = 0; i < config->num_attrs && i < ARRAY_SIZE(config->attrs); i++)
        if (config->attrs[i].attr.id == GPIO_V2_LINE_ATTR_ID_OUTPUT_VALUES && (config->attrs[i].mask & 1))
            return (config->attrs[i].attr.values & 1) != 0;
    return false;
}

static bool flags_go_together(uint64_t flags)
{
    const uint64_t edges = GPIO_V2_LINE_FLAG_EDGE_RISING | GPIO_V2_LINE_FLAG_EDGE_FALLING;

    return (flags & GPIO_V2_LINE_FLAG_INPUT) ? !(flags & GPIO_V2_LINE_FLAG_OUTPUT) : !(flags & edges);
}

/* A line has one user at a time, who sees no earlier edge. Its descriptor starts out blocking. */
static bool take_line(int fd)
{
    struct gpio_v2_line_event event;

    if (flock(fd, LOCK_EX | LOCK_NB) < 0)
        return false;
    while (read(fd, &event, sizeof(event)) > 0)
        continue;
    return fcntl(fd, F_SETFL, 0) == 0;
}

static int request_line(struct call *call)
{
    struct gpio_v2_line_request *request = call->argument;
    const uint32_t offset = request->offsets[0];
    const uint64_t flags = request->config.flags;

    note(call, "request %u flags=%#x consumer=%.31s", (unsigned)offset, (unsigned)flags, request->consumer);
    wait_while_blocked(call);
    if (request->num_lines != 1 || !flags_go_together(flags))
        return -EINVAL;
    const int fd = open_in(call->folder, file_of(offset, "events").text, O_RDONLY | O_NONBLOCK);
    if (fd < 0)
        return -EINVAL;
    if (has(call, file_of(offset, "busy").text) || !take_line(fd)) {
        close(fd);
        return -EBUSY;
    }
    write_number(call, offset, "flags", flags);
    if (flags & GPIO_V2_LINE_FLAG_OUTPUT)
        drive(call, offset, first_value(&request->config) != is_inverted(flags));
    request->fd = fd;
    return 0;
}

static bool line_name(const struct call *call, uint32_t offset, char ret_name[GPIO_MAX_NAME_SIZE])
{
    return read_in(call, file_of(offset, "name").text, ret_name, GPIO_MAX_NAME_SIZE);
}

int gpio_ioctl(struct call *call)
{
    struct gpiochip_info *chip = call->argument;
    struct gpio_v2_line_info *line = call->argument;
    char name[GPIO_MAX_NAME_SIZE];

    switch (call->request) {
    case GPIO_GET_CHIPINFO_IOCTL:
        note(call, "chip_info");
        *chip = (struct gpiochip_info){0};
        while (line_name(call, chip->lines, name))
            chip->lines++;
        return 0;
    case GPIO_V2_GET_LINEINFO_IOCTL:
        note(call, "line_info %u", (unsigned)line->offset);
        return line_name(call, line->offset, line->name) ? 0 : -EINVAL;
    case GPIO_V2_GET_LINE_IOCTL:
        return request_line(call);
    default:
        return -EOPNOTSUPP;
    }
}

int gpio_line_ioctl(struct call *call, uint32_t offset)
{
    struct gpio_v2_line_values *values = call->argument;
    const uint64_t flags = read_number(call, offset, "flags", 0);
    const bool sets = call->request == GPIO_V2_LINE_SET_VALUES_IOCTL;

    if (!sets && call->request != GPIO_V2_LINE_GET_VALUES_IOCTL)
        return -EOPNOTSUPP;
    note(call, "%s %u", sets ? "set" : "get", (unsigned)offset);
    wait_while_blocked(call);
    if (has(call, "gone"))
        return -ENODEV;
    if (!(values->mask & 1))
        return -EINVAL;
    if (sets && !(flags & GPIO_V2_LINE_FLAG_OUTPUT))
        return -EPERM;
    if (has(call, file_of(offset, "broken").text))
        return -EIO;

    if (sets) {
        drive(call, offset, ((values->bits & 1) != 0) != is_inverted(flags));
        return 0;
    }
    const bool level = read_number(call, offset, "level", flags & GPIO_V2_LINE_FLAG_BIAS_PULL_UP) != 0;
    note(call, " level=%d", level);
    values->bits = level != is_inverted(flags);
    return 0;
}
