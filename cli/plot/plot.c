#include "cli/plot/plot.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

enum {
    DEFAULT_HEIGHT = 12,
    MIN_COLUMNS = 24,
    MAX_COLUMNS = 120,
    LABEL_SIZE = 48,
};

static const char marks[PLOT_MAX_SERIES + 1] = "*+ox#%";

struct spot {
    uint8_t dots;   /* the bits of a Braille character; 0 if nothing is here */
    uint8_t series; /* the last to draw here */
};

struct canvas {
    bool braille;
    size_t columns, rows;
    size_t across, down; /* dots in one character */
    double left, right, bottom, top;
    struct spot *spots;
};

static bool locale_is_utf8(void)
{
    static const char *const names[] = {"LC_ALL", "LC_CTYPE", "LANG"};

    for (size_t i = 0; i < ARRAY_SIZE(names); i++) {
        const char *value = getenv(names[i]);

        if (value && value[0])
            return strcasestr(value, "utf-8") || strcasestr(value, "utf8");
    }
    return false;
}

/* The nearest of `steps` places from low to high; the middle one if they coincide. */
static long place(double value, double low, double high, size_t steps)
{
    const double share = high > low ? (value - low) / (high - low) : 0.5;

    return lround(fmin(fmax(share, 0), 1) * (double)(steps - 1));
}

static void draw_dot(struct canvas *canvas, size_t series, size_t x, size_t y)
{
    static const uint8_t bits[4][2] = {{0x01, 0x08}, {0x02, 0x10}, {0x04, 0x20}, {0x40, 0x80}};
    struct spot *spot = &canvas->spots[y / canvas->down * canvas->columns + x / canvas->across];

    spot->dots |= bits[y % canvas->down][x % canvas->across];
    spot->series = (uint8_t)series;
}

/* Every point is drawn, not a sample of them, so that one spike in a long series shows. */
static void draw_series(struct canvas *canvas, const struct plot *plot, size_t series)
{
    const double *values = plot->series[series].y;
    const size_t height = canvas->rows * canvas->down;
    long last_x = 0;
    long last_y = 0;

    for (size_t i = 0; i < plot->count; i++) {
        if (!isfinite(values[i]))
            continue;
        const long x = place(plot->x[i], canvas->left, canvas->right, canvas->columns * canvas->across);
        const long y = (long)height - 1 - place(values[i], canvas->bottom, canvas->top, height);
        const long steps = labs(x - last_x) > labs(y - last_y) ? labs(x - last_x) : labs(y - last_y);

        for (long step = 1; i > 0 && isfinite(values[i - 1]) && step < steps; step++)
            draw_dot(canvas, series, (size_t)(last_x + lround((double)((x - last_x) * step) / (double)steps)),
                     (size_t)(last_y + lround((double)((y - last_y) * step) / (double)steps)));
        draw_dot(canvas, series, (size_t)x, (size_t)y);
        last_x = x;
        last_y = y;
    }
}

/* Only the top, middle and bottom rows have one. */
static void label_row(const struct plot *plot, const struct canvas *canvas, size_t row, char *ret_label)
{
    const double span = canvas->top - canvas->bottom;
    const int decimals = (int)fmin(fmax(2 - floor(log10(span)), 0), 6);
    const double value = canvas->top - span * (double)row / (double)(canvas->rows - 1);

    ret_label[0] = '\0';
    if (row == 0 || row == canvas->rows - 1 || row == canvas->rows / 2)
        snprintf(ret_label, LABEL_SIZE, "%.*f%s%s", decimals, value, plot->y_unit ? " " : "",
                 plot->y_unit ? plot->y_unit : "");
}

static void print_spot(const struct plot *plot, const struct canvas *canvas, struct spot spot,
                       const struct cli *cli)
{
    const enum style style = plot->series[spot.series].style;

    if (!spot.dots)
        putchar(' ');
    else if (canvas->braille) /* U+2800 plus the dots, in UTF-8 */
        cli_print(cli, style, "\xe2%c%c", 0xa0 | spot.dots >> 6, 0x80 | (spot.dots & 0x3f));
    else
        cli_print(cli, style, "%c", marks[spot.series]);
}

static void print_x_axis(const struct plot *plot, const struct canvas *canvas, size_t margin)
{
    const size_t labels = canvas->right > canvas->left ? 3 : 1;
    size_t printed = 0;

    printf("%*s %s", (int)margin, "", canvas->braille ? "└" : "+");
    for (size_t column = 0; column < canvas->columns; column++)
        fputs(canvas->braille ? "─" : "-", stdout);
    printf("\n%*s  ", (int)margin, "");
    for (size_t i = 0; i < labels; i++) {
        const double share = labels > 1 ? (double)i / 2 : 0.5;
        const double x = canvas->left + share * (canvas->right - canvas->left);
        char label[LABEL_SIZE];

        if (plot->label_x)
            plot->label_x(x, label, sizeof(label));
        else
            snprintf(label, sizeof(label), "%g%s%s", x, plot->x_unit ? " " : "",
                     plot->x_unit ? plot->x_unit : "");
        const size_t width = text_width(label);
        const size_t at = (size_t)(share * fmax((double)canvas->columns - (double)width, 0));
        if (i > 0 && at <= printed)
            continue;
        printf("%*s%s", (int)(at - printed), "", label);
        printed = at + width;
    }
    putchar('\n');
}

static void print_legend(const struct plot *plot, const struct canvas *canvas, size_t series_count,
                         size_t margin, const struct cli *cli)
{
    size_t named = 0;

    for (size_t i = 0; i < series_count; i++) {
        if (!plot->series[i].name)
            continue;
        printf("%*s", named++ ? 3 : (int)margin + 2, "");
        print_spot(plot, canvas, (struct spot){0x36, (uint8_t)i}, cli);
        cli_print(cli, STYLE_PLAIN, " %s", plot->series[i].name);
    }
    if (named)
        putchar('\n');
}

/* Returns false if there is nothing to draw. */
static bool find_ranges(const struct plot *plot, size_t series_count, struct canvas *canvas)
{
    canvas->bottom = INFINITY;
    canvas->top = -INFINITY;
    for (size_t series = 0; series < series_count; series++) {
        for (size_t i = 0; i < plot->count; i++) {
            const double y = plot->series[series].y[i];

            if (isfinite(y)) {
                canvas->bottom = fmin(canvas->bottom, y);
                canvas->top = fmax(canvas->top, y);
            }
        }
    }
    if (canvas->bottom > canvas->top)
        return false;
    if (canvas->top - canvas->bottom < 1e-9) {
        canvas->bottom -= 1;
        canvas->top += 1;
    }
    canvas->left = plot->x[0];
    canvas->right = plot->x[plot->count - 1];
    return true;
}

void plot_print(const struct plot *plot, const struct cli *cli)
{
    struct canvas canvas = {.rows = plot->height > 1 ? plot->height : DEFAULT_HEIGHT};
    char label[LABEL_SIZE];
    size_t series_count = 0;
    size_t margin = 0;

    while (series_count < PLOT_MAX_SERIES && plot->series[series_count].y)
        series_count++;
    if (plot->title) {
        cli_print(cli, STYLE_BOLD, "%s", plot->title);
        putchar('\n');
    }
    if (!find_ranges(plot, series_count, &canvas)) {
        puts("  (no values)");
        return;
    }
    for (size_t row = 0; row < canvas.rows; row++) {
        label_row(plot, &canvas, row, label);
        margin = text_width(label) > margin ? text_width(label) : margin;
    }

    canvas.braille = locale_is_utf8() && (series_count == 1 || cli->colour);
    canvas.across = canvas.braille ? 2 : 1;
    canvas.down = canvas.braille ? 4 : 1;
    canvas.columns =
        (size_t)fmin(fmax((double)terminal_width() - (double)margin - 3, MIN_COLUMNS), MAX_COLUMNS);
    canvas.spots = xcalloc(canvas.rows * canvas.columns, sizeof(*canvas.spots));
    for (size_t series = 0; series < series_count; series++)
        draw_series(&canvas, plot, series);

    for (size_t row = 0; row < canvas.rows; row++) {
        const struct spot *spots = &canvas.spots[row * canvas.columns];
        size_t used = canvas.columns;

        label_row(plot, &canvas, row, label);
        printf("%*s%s %s", (int)(margin - text_width(label)), "", label,
               canvas.braille ? (label[0] ? "┤" : "│") : "|");
        while (used > 0 && !spots[used - 1].dots)
            used--;
        for (size_t column = 0; column < used; column++)
            print_spot(plot, &canvas, spots[column], cli);
        putchar('\n');
    }
    print_x_axis(plot, &canvas, margin);
    print_legend(plot, &canvas, series_count, margin, cli);
    free(canvas.spots);
}
