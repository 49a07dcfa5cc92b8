/* A device's temperature: whether there is one, and what host compensation and derating make of it. */
#pragma once

#include "daemon/policy/claim.h"
#include "daemon/policy/wanted.h"

#define HEAT_HYSTERESIS_C 2.0

enum {
    /* For how long the first reading of a sensor or a line is waited for. No reading expires sooner. */
    FIRST_READING_US = 1500000,
};

enum heat_state {
    HEAT_PENDING, /* the source is new, and has not been heard yet */
    HEAT_KNOWN,
    HEAT_LOST,
};

/* The share of the light that derating leaves. It falls at once, and rises along a ramp. */
struct derating {
    double celsius; /* the temperature that it goes by, which ignores the sensor's noise */
    double share;
    double from, to; /* the ends of the ramp */
    int64_t since_us;
};

struct heat {
    enum heat_state state;
    double reading; /* the latest, without the offset; NAN if the latest try gave none */
    double steady;  /* the latest good one, with the offset; NAN unless HEAT_KNOWN, or a new source is due */
    int64_t asked_us;   /* when the latest try began, so what it gave is no older than this */
    int64_t trusted_us; /* a try that began before this says nothing about the present */
    int64_t expires_us; /* when a pending or known temperature counts as lost */
    unsigned misses;    /* tries in a row that gave no reading */
    bool warm;          /* it has reached warn_c, and not cooled since */
    struct thermal thermal;
    struct derating derating;
};

bool heat_has_outside_source(const struct device_config *config);

/* The latest reading with the offset, or NAN. */
double heat_celsius(const struct heat *heat, const struct device_config *config);
bool heat_is_cool(const struct heat *heat, const struct device_config *config);

/* Whether the light may not be decided without a temperature. */
bool heat_is_needed(const struct device_config *config, const struct wanted *wanted);

/* Whether it needs the chip's own sensor, whose last reading says nothing once the chip has lost its power.
 */
bool heat_needs_own_sensor(const struct device_config *config, const struct wanted *wanted);

void heat_init(struct heat *heat, bool shut_down);

/* Forgets the latest reading, and waits for the first of a new source. */
void heat_await(struct heat *heat, int64_t now_us);

/* The temperature may have changed unseen. So neither the latest reading counts, nor one that is under way.
 */
void heat_distrust(struct heat *heat, int64_t now_us);

/* Whether a try that began at `asked_us` must be ignored for that reason. One that trips always counts. */
bool heat_is_outdated(const struct heat *heat, const struct device_config *config, double reading,
                      int64_t asked_us);

/* Takes a reading, or NAN for a try that gave none. `period_ms` is the time between two tries. */
void heat_take(struct heat *heat, const struct device_config *config, double reading, uint32_t period_ms,
               int64_t now_us);
void heat_lose(struct heat *heat);

/* Brings `warm`, the thermal state and the derating up to date. With `at_once` there is no ramp. */
void heat_follow(struct heat *heat, const struct device_config *config, const struct wanted *wanted,
                 bool at_once, int64_t now_us);

/* Moves the derating along its ramp, if it is on one. */
void heat_advance_ramp(struct heat *heat, int64_t now_us);
bool heat_is_ramping(const struct heat *heat);

/* The share of the light that derating would leave with these settings, or NAN if they have no derating. */
double heat_share(const struct heat *heat, const struct wanted *wanted);

bool heat_is_compensated(const struct wanted *wanted);
