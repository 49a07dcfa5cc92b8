/* A chip's alarm pin, through the kernel's GPIO character device. */
#pragma once

#include "base/error.h"

enum gpio_bias {
    GPIO_BIAS_AS_IS,
    GPIO_BIAS_NONE,
    GPIO_BIAS_PULL_UP,
    GPIO_BIAS_PULL_DOWN,
};

/* Requests edge events, both ways, for "gpiochipN:OFFSET", "/dev/gpiochipN:OFFSET" or a line's name.
 * Returns a non-blocking descriptor that is readable after an edge, or a negative errno. May block. */
int gpio_line_open(const char *name, struct error *error);

/* Takes the waiting events, up to a bound. Returns how many, or a negative errno if the line is gone. */
int gpio_line_drain(int fd);
