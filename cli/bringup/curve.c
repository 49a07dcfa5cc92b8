/* ledctl curve FILE */
#include <stdlib.h>
#include <string.h>

#include "bringup/points.h"
#include "cli/bringup/bringup.h"
#include "core/chip.h"
#include "files/json.h"

static int read_file(const char *path, const char *column, const struct setting *setting,
                     struct points *ret_points, struct report *report)
{
    char *text;
    size_t length;
    int r = text_read_file(path, &text, &length, report);

    if (r < 0)
        return r;
    report->file = strcmp(path, "-") == 0 ? "standard input" : path;
    r = points_from_csv(text, column, setting, ret_points, report);
    free(text);
    return r;
}

static struct json_object *points_to_json(const struct points *points)
{
    struct json_object *array = json_object_new_array();

    for (size_t i = 0; i < points->count; i++) {
        struct json_object *pair = json_object_new_array();

        json_object_array_add(pair, json_number(points->items[i].celsius));
        json_object_array_add(pair, json_number(points->items[i].light));
        json_object_array_add(array, pair);
    }
    return array;
}

static void print_curve(const struct cli *cli, struct points *points, size_t most, struct report *report)
{
    const size_t count = points->count;
    const struct deviation deviation = points_thin(points, most);
    struct json_object *result = json_object_new_object();
    struct json_object *array = points_to_json(points);

    if (points->count < count)
        report_warning(
            report, NULL,
            "luminosity takes at most %zu points, so %zu of the %zu were kept; the curve is at most "
            "%.2g %% off the others, at %g °C",
            most, points->count, count, deviation.percent, deviation.celsius);
    if (count == 1)
        report_warning(report, NULL,
                       "there is only one point, so the light counts as the same at any temperature");
    json_object_object_add(result, "points", array);
    json_object_object_add(result, "points_read", json_object_new_int64((int64_t)count));
    json_object_object_add(result, "deviation_percent", json_number(deviation.percent));
    json_object_object_add(result, "warnings", report_warnings(report));
    cli_warn_report(cli, report);
    if (cli->json)
        cli_print_json(result);
    else
        cli_print_json_line(array);
    json_object_put(result);
}

int verb_curve(struct cli *cli, int argc, char **argv)
{
    const struct chip *chip = chip_find("lds8160");
    const struct setting *setting = &chip->settings[setting_find(chip, "a.luminosity")];
    struct report report = {0};
    struct points points = {0};
    int status = EXIT_DONE;

    (void)argc;
    if (read_file(argv[0], cli_option(cli, "column"), setting, &points, &report) < 0)
        status = cli_fail_report(cli, &report);
    else
        print_curve(cli, &points, setting->max_items, &report);
    free(points.items);
    report_done(&report);
    return status;
}
