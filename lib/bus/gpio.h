/* Alarm, enable and inhibit lines, through the kernel's GPIO character device. */
#pragma once

#include "base/error.h"

enum gpio_bias {
    GPIO_BIAS_AS_IS,
    GPIO_BIAS_NONE,
    GPIO_BIAS_PULL_UP,
    GPIO_BIAS_PULL_DOWN,
};

struct gpio_request {
    const char *line; /* "gpiochipN:OFFSET", "/dev/gpiochipN:OFFSET" or a line's name */
    bool active_low;
    enum gpio_bias bias;
    bool is_output;
    bool active; /* an output's first value */
};

/* Returns a non-blocking descriptor that holds the line until it is closed, or a negative errno. An input's
 * descriptor is readable after an edge in either direction. An output has its value from the first moment.
 * These three calls may block, as they do on an expander or a USB bridge. */
int gpio_line_request(const struct gpio_request *request, struct error *error);
int gpio_line_get(int fd, bool *ret_active);
int gpio_line_set(int fd, bool active);

/* Takes the waiting events, up to a bound. Returns how many, or a negative errno if the line is gone. */
int gpio_line_drain(int fd);
