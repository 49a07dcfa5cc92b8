/* Line plots on stdout, as wide as the terminal. */
#pragma once

#include "cli/cli.h"

enum {
    PLOT_MAX_SERIES = 6
};

struct plot_series {
    const char *name; /* for the legend; optional */
    const double *y;  /* one for each x; NAN leaves a gap */
    enum style style;
};

struct plot {
    const char *title; /* optional */
    const double *x;   /* rising */
    size_t count;
    struct plot_series series[PLOT_MAX_SERIES]; /* up to the first without .y; they share the y axis */
    const char *x_unit, *y_unit;                /* optional */
    size_t height;                              /* rows; 0 means 12 */
    void (*label_x)(double x, char *ret_text, size_t size); /* optional, in place of a number and its unit */
};

/* Draws with Braille dots in a UTF-8 locale. Elsewhere, or if several series would have no colour to tell
 * them apart, each has an ASCII mark. */
void plot_print(const struct plot *plot, const struct cli *cli);
