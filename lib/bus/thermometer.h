/* A temperature from a file of millidegrees. */
#pragma once

#include "base/error.h"

/* Reads a path or "hwmon:NAME/temp1", found afresh when needed. Fails, naming the cause, if the file is
 * missing, empty, no whole number, or outside -60..200 °C. May block. */
int thermometer_read(const char *source, double *ret_celsius, struct error *error);
