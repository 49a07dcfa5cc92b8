/* The guard: every reason for which a device's outputs must be off. A device is dark while it has any. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

enum reason {
    /* These are latched: they are saved, and only `on` lifts them. */
    REASON_OFF = 1 << 0,
    REASON_TIME_UP = 1 << 1,
    REASON_TIME_LOST = 1 << 2,
    REASON_STATE_LOST = 1 << 3,
    REASON_HOT = 1 << 4,
    REASON_ALARM = 1 << 5,
    REASON_RESET = 1 << 6,
    REASON_INHIBIT = 1 << 7,
    REASON_INHIBIT_UNREAD = 1 << 8,

    /* These are held: they end with their cause. */
    REASON_NO_TEMPERATURE = 1 << 9,
    REASON_OVER_LIMIT = 1 << 10,
    REASON_NOT_LATCHED = 1 << 11,
    REASON_NO_PROFILE = 1 << 12,
    REASON_NO_ENABLE_LINE = 1 << 13,
    REASON_UNPOWERED = 1 << 14,
    REASON_SUSPENDED = 1 << 15,
    REASON_LEAVING = 1 << 16,

    REASONS_LATCHED = REASON_NO_TEMPERATURE - 1,
    REASONS_TRIPS = REASON_HOT | REASON_ALARM | REASON_RESET | REASON_INHIBIT | REASON_INHIBIT_UNREAD,
};

struct guard {
    unsigned latched;
    unsigned held;
};

enum output {
    OUTPUT_ON,
    OUTPUT_OFF,
    OUTPUT_TRIPPED,
    OUTPUT_COUNT,
};

bool guard_is_dark(const struct guard *guard);
void guard_hold(struct guard *guard, enum reason reason, bool holds);

/* What status shows: `off` where somebody asked for darkness, and `tripped` where a fault did. */
enum output guard_output(const struct guard *guard);

/* Why the outputs are off, as one sentence that names each of a set of reasons. */
void reasons_describe(unsigned reasons, char *ret_text, size_t size);

/* A reason's name in saved state, and back. An unknown name gives 0. */
const char *reason_name(enum reason reason);
unsigned reason_from_name(const char *name);
