/* One ioctl on a faked node, and the files that describe what is behind the node. */
#pragma once

#include "sim/chip.h"

struct call {
    int fd;
    unsigned long request;
    void *argument;
    const char *folder;
    bool is_gone; /* the node was removed while open */
    bool is_lean;
    char note[160];
};

/* Adds to the call's line in the log. */
void note(struct call *call, const char *format, ...) PRINTF_LIKE(2, 3);

int open_in(const char *folder, const char *name, int flags);
/* Whether the file exists. `ret_text` gets its content, or is empty. */
bool read_in(const struct call *call, const char *name, char *ret_text, size_t size);
bool has(const struct call *call, const char *name);
struct sim_chip *find_chip(const struct call *call, const char *name);

/* In gpio.c: the calls on a GPIO chip's node, and those on a line that it has handed out. */
int gpio_ioctl(struct call *call);
int gpio_line_ioctl(struct call *call, uint32_t offset);
