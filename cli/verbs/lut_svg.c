/* The plot of `ledctl lut --svg`: light above, current below. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "cli/cli.h"
#include "cli/verbs/lut.h"

enum {
    WIDTH = 720,
    HEIGHT = 560,
    LEFT = 56,
    RIGHT = WIDTH - 24,
    PANEL_HEIGHT = 190,
    LIGHT_TOP = 84,
    CURRENT_TOP = 326,
    TITLE_CHARACTERS = 84,
};

/* Blue, green and red, as the banks are usually wired; the marks differ too, for those who see no colour. */
static const struct {
    const char *colour;
    const char *mark; /* a path from the point */
} looks[BANKS] = {
    {"#0072b2", "m-3.5 -3.5h7v7h-7z"},
    {"#009e73", "m0 -4l4 4l-4 4l-4 -4z"},
    {"#d5351f", "m0 -3l2.8 5h-5.6z"},
};

struct panel {
    const char *title;
    int top;
    double (*reached)(const struct forecast_point *point);
    bool shows_wanted;
    double y_max;
};

static double light_of(const struct forecast_point *point)
{
    return point->reached_percent;
}

static double wanted_light_of(const struct forecast_point *point)
{
    return point->wanted_percent;
}

static double current_of(const struct forecast_point *point)
{
    return point->average_ma;
}

static double x_of(double celsius)
{
    return LEFT + (RIGHT - LEFT) * (celsius - LUT_FIRST_C) / (LUT_LAST_C - LUT_FIRST_C);
}

static double y_of(const struct panel *panel, double value)
{
    return panel->top + PANEL_HEIGHT * (1 - value / panel->y_max);
}

static void write_text(FILE *out, const char *text, size_t most_characters)
{
    char *clean = printable(text);
    const char *end = clean + strlen(clean);
    const char *at = clean;

    for (size_t count = 0; at < end && count < most_characters; count++) {
        uint32_t codepoint = 0;
        const size_t length = utf8_decode(at, (size_t)(end - at), &codepoint);

        /* XML has no place for U+FFFE and U+FFFF, even as references. */
        if (length == 0 || codepoint == 0xfffe || codepoint == 0xffff)
            fputs("&#xfffd;", out);
        else if (strchr("<>&\"'", *at))
            fprintf(out, "&#%d;", *at);
        else
            fwrite(at, 1, length, out);
        at += length > 0 ? length : 1;
    }
    if (at < end)
        fputs("…", out);
    free(clean);
}

static void write_axes(FILE *out, struct panel *panel, const struct forecast *forecast)
{
    double greatest = 1;

    for (size_t bank = 0; bank < BANKS; bank++)
        for (int point = 0; forecast->in_use[bank] && point < LUT_POINTS; point++) {
            greatest = fmax(greatest, panel->reached(&forecast->points[bank][point]));
            if (panel->shows_wanted)
                greatest = fmax(greatest, forecast->points[bank][point].wanted_percent);
        }

    const double decade = pow(10, floor(log10(greatest / 6)));
    const double least_step = greatest / 6 / decade;
    const double step = decade * (least_step > 5 ? 10 : least_step > 2 ? 5 : 2);
    const int lines = (int)(greatest * 1.03 / step) + 1;

    panel->y_max = lines * step;
    fprintf(out, "<text x='%d' y='%d' font-weight='bold'>%s</text>\n", LEFT, panel->top - 10, panel->title);
    for (int i = 0; i <= lines; i++) {
        const double y = y_of(panel, i * step);

        fprintf(out,
                "<path d='M%d %.1fH%d' stroke='#ddd'/><text x='%d' y='%.1f' text-anchor='end'>%g</text>\n",
                LEFT, y, RIGHT, LEFT - 10, y + 4, i * step);
    }
    for (int celsius = -20; celsius <= LUT_LAST_C; celsius += 20)
        fprintf(out,
                "<path d='M%.1f %dv%d' stroke='#ddd'/><text x='%.1f' y='%d' text-anchor='middle'>%d</text>\n",
                x_of(celsius), panel->top, PANEL_HEIGHT, x_of(celsius), panel->top + PANEL_HEIGHT + 16,
                celsius);
}

static void write_shutdown(FILE *out, const struct panel *panel, const struct forecast *forecast)
{
    for (int point = 1; point < LUT_POINTS; point++) {
        if (!forecast->points[0][point].shut_down)
            continue;

        const double x = x_of(lut_celsius(point - 1));
        fprintf(out, "<path d='M%.1f %dH%dv%dH%.1fz' fill-opacity='0.07'/>\n", x, panel->top, RIGHT,
                PANEL_HEIGHT, x);
        if (RIGHT - x > 60)
            fprintf(out, "<text x='%.1f' y='%d' text-anchor='middle'>shut down</text>\n", (x + RIGHT) / 2,
                    panel->top + 18);
        return;
    }
}

static void write_line(FILE *out, const struct panel *panel, const struct forecast_point *points, size_t bank,
                       double (*value)(const struct forecast_point *point))
{
    bool joined = false;

    fprintf(out, "<path fill='none' stroke='%s' d='", looks[bank].colour);
    for (int point = 0; point < LUT_POINTS && !points[point].shut_down; point++) {
        const double y = value(&points[point]);

        if (!isnan(y))
            fprintf(out, "%c%.1f %.1f", joined ? 'L' : 'M', x_of(lut_celsius(point)), y_of(panel, y));
        joined = !isnan(y);
    }
    fputs("'/>\n", out);
}

static void write_panel(FILE *out, struct panel panel, const struct forecast *forecast)
{
    write_axes(out, &panel, forecast);
    write_shutdown(out, &panel, forecast);
    for (size_t bank = 0; bank < BANKS; bank++) {
        const struct forecast_point *points = forecast->points[bank];

        if (!forecast->in_use[bank])
            continue;
        write_line(out, &panel, points, bank, panel.shows_wanted ? wanted_light_of : panel.reached);
        fprintf(out, "<path fill='%s' d='", looks[bank].colour);
        for (int point = 0; point < LUT_POINTS && !points[point].shut_down; point++)
            if (!isnan(panel.reached(&points[point])))
                fprintf(out, "M%.1f %.1f%s", x_of(lut_celsius(point)),
                        y_of(&panel, panel.reached(&points[point])), looks[bank].mark);
        fputs("'/>\n", out);
    }
}

void lut_write_svg(FILE *out, const char *title, const struct forecast *forecast)
{
    int x = LEFT + 4;

    fprintf(out,
            "<svg xmlns='http://www.w3.org/2000/svg' width='%d' height='%d' viewBox='0 0 %d %d' "
            "font-family='sans-serif' font-size='12' fill='#222'>\n<title>",
            WIDTH, HEIGHT, WIDTH, HEIGHT);
    write_text(out, title, SIZE_MAX);
    fprintf(out, "</title>\n<path d='M0 0H%dV%dH0z' fill='#fff'/>\n<text x='%d' y='26' font-size='14'>",
            WIDTH, HEIGHT, LEFT);
    write_text(out, title, TITLE_CHARACTERS);
    fputs("</text>\n", out);
    for (size_t bank = 0; bank < BANKS; bank++) {
        if (!forecast->in_use[bank])
            continue;
        fprintf(out, "<path fill='%s' d='M%d 46%s'/><text x='%d' y='50'>bank %c</text>\n", looks[bank].colour,
                x, looks[bank].mark, x + 10, bank_letter(bank));
        x += 76;
    }
    write_panel(out,
                (struct panel){.title = "Light, % of that at 25 °C (lines: wanted, marks: reached)",
                               .top = LIGHT_TOP,
                               .reached = light_of,
                               .shows_wanted = true},
                forecast);
    write_panel(
        out,
        (struct panel){.title = "Average current of each LED, mA", .top = CURRENT_TOP, .reached = current_of},
        forecast);
    fprintf(out, "<text x='%d' y='%d' text-anchor='middle'>Temperature, °C</text>\n</svg>\n",
            (LEFT + RIGHT) / 2, HEIGHT - 10);
}
