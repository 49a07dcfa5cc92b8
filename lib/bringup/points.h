/* An LED's light against temperature, from a table to the points that the setting "luminosity" takes. */
#pragma once

#include "base/report.h"
#include "core/setting.h"

struct point {
    double celsius;
    double light;
    size_t line; /* in the file */
};

/* By rising temperature. The caller frees .items. */
struct points {
    struct point *items;
    size_t count;
};

/* Reads CSV text, and holds the points against the setting's range. `column` picks the column of light, by
 * its heading or its number from 1, and may be NULL if there is only one. Each damaged row is an error that
 * names its line. */
int points_from_csv(const char *text, const char *column, const struct setting *setting,
                    struct points *ret_points, struct report *report);

/* Where straight lines between the points that were kept are furthest from a point that was not. */
struct deviation {
    double percent; /* of that point's light */
    double celsius;
};

/* Keeps at most `most` points, which is at least 2: the two ends, and those that matter most to the shape. */
struct deviation points_thin(struct points *points, size_t most);
