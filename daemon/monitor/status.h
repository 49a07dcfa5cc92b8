/* What the daemon knows of a device, as readers see it. All of daemon/monitor runs on the event loop. */
#pragma once

#include <json.h>
#include <stdbool.h>
#include <stdint.h>

#include "daemon/job/job.h"
#include "daemon/os/line.h"

const char *device_state_name(enum device_state state);
const char *output_name(enum output output);

struct alarm_status {
    const struct alarm_info *info;
    bool watched;
    bool active;
    bool minor;          /* severity "warning" rather than "critical" */
    bool came_with_trip; /* the poll that found an output shut off saw this alarm */
    uint64_t count;
};

struct reading_status {
    const struct reading_info *info;
    double value; /* NAN: null */
};

/* The word that the value of a READING_WORD stands for, or NULL. */
const char *reading_word(const struct reading_info *info, double value);

enum {
    STATUS_MAX_READINGS = READINGS_MAX + 2,
    STATUS_MAX_ALARMS = ALARMS_MAX + LATCHES_MAX + 8,
};

struct counters {
    uint64_t polls;
    uint64_t bus_errors;
    uint64_t repairs;
    uint64_t missed_polls;
    uint64_t failovers;
    uint64_t misreads;
};

struct history;

struct status {
    const struct device_config *config;
    const struct policy *policy;
    enum device_state state;
    char reason[ERROR_MESSAGE_SIZE]; /* empty if ok */
    bool saved;                      /* false while the state file cannot be written */
    int64_t sampled_us;              /* clock_since_boot_us() of the last good poll; 0 if there was none */
    struct reading_status readings[STATUS_MAX_READINGS];
    size_t reading_count;
    struct alarm_status alarms[STATUS_MAX_ALARMS];
    size_t alarm_count;
    struct counters counters;
    const char *line_faults[LINE_ROLES]; /* why a GPIO line cannot be used, or NULL; borrowed */
    struct history *history;
    LIST_ENTRY(status) leaving_link;

    /* The device calls status_changed() after it changes any of the above, which drops this. */
    char *cached_text;
    size_t cached_length;
};

void status_changed(struct status *status);

enum output status_output(const struct status *status);

/* The profile's name, or NULL if there is none or it came as an object. */
const char *status_profile(const struct status *status);

/* The setting that keeps every output dark although the output is `on`, or NULL. */
const char *status_dark_by(const struct status *status);

/* What is left of a fade, and of `on --for`, in milliseconds; NAN if there is none. */
double status_fade_ms(const struct status *status);
double status_off_in_ms(const struct status *status);

/* The daemon as a whole. */
struct overview {
    bool simulated;
    char run[20];   /* changes at each start */
    double started; /* Unix seconds */
    struct status **devices;
    size_t device_count;
    LIST_HEAD(, status) leaving; /* devices that have left the config, and may still have to be darkened */
};

/* The result of the method `status`, for one device or (NULL) all. The caller frees the text. */
char *status_text(const struct overview *overview, struct status *only, size_t *ret_length);

/* The result of the method `diagnose`. The caller frees the text. */
char *status_diagnosis_text(const struct status *status, size_t *ret_length);
