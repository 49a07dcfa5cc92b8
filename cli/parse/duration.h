/* Lengths of time, as people type them. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

enum {
    SECOND_MS = 1000,
    MINUTE_MS = 60 * SECOND_MS,
    HOUR_MS = 60 * MINUTE_MS,
};

/* Reads a decimal number with the unit ms, s, min or h. Only 0 may go without a unit. */
bool duration_parse(const char *text, double *ret_ms);
