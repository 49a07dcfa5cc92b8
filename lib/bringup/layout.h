/* Where the temperatures and the light stand in a table. Private to lib/bringup. */
#pragma once

#include "bringup/csv.h"

enum temperature_unit {
    UNIT_NONE,
    UNIT_CELSIUS,
    UNIT_FAHRENHEIT,
    UNIT_KELVIN,
};

struct layout {
    size_t first_row; /* the rows before it are the title and the header */
    size_t temperature_column;
    size_t light_column;
    size_t width;               /* the columns that have a heading or numbers */
    enum temperature_unit unit; /* as the header gives it */
};

/* For `wanted_column` see points_from_csv(). */
int layout_find(const struct csv *csv, const char *wanted_column, struct layout *ret_layout,
                struct report *report);

/* The unit that the text is, such as "°C" or "degF", or UNIT_NONE. */
enum temperature_unit temperature_unit(const char *text);
