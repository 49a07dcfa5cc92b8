/* A temperature from a file of millidegrees. */
#pragma once

#include "base/error.h"

struct thermometer_options {
    double low_c, high_c; /* the readings that are believed; NAN stands for -60 and 200 */
    double max_age_s;     /* for an ordinary file; 0 sets no limit */
};

struct thermometer_reading {
    double celsius;
    bool is_small; /* it comes from an ordinary file, whose number would be plausible as whole degrees */
};

/* Reads a path, which may contain `*`, or "hwmon:NAME/temp1". Both are looked up afresh. Fails, naming the
 * cause, if the file is missing, empty, too old, no whole number or out of range, or if the sensor's
 * tempN_fault is set. May block. */
int thermometer_take(const char *source, const struct thermometer_options *options,
                     struct thermometer_reading *ret, struct error *error);
