/* ledctl lut FILE */
#include "cli/verbs/lut.h"

#include <errno.h>
#include <math.h>
#include <string.h>

#include "cli/plot/plot.h"
#include "cli/print/table.h"
#include "cli/verbs.h"
#include "cli/verbs/same_file.h"
#include "files/json.h"

static const enum style bank_styles[BANKS] = {STYLE_BLUE, STYLE_GREEN, STYLE_RED};
static const char *const bank_names[BANKS] = {"a", "b", "c"};

struct result {
    const char *title;
    struct target target;
    struct forecast forecast;
};

int compile_for_any_board(const struct profile *profile, struct target *ret_target, struct report *report)
{
    struct board board = board_default();

    board.allow_raw_writes = true;
    board.identify = false;
    return chip_compile(&profile->settings, &profile->raw, &board, ret_target, report);
}

/* To a number of decimals, and never "-0". */
static double rounded(double number, double scale)
{
    return round(number * scale) / scale + 0.0;
}

static struct json_object *point_to_json(const struct forecast_point *point, int celsius, bool has_table)
{
    struct json_object *json = json_object_new_object();

    json_object_object_add(json, "temperature_c", json_object_new_int(celsius));
    json_object_object_add(json, "delta", has_table ? json_object_new_int(point->delta) : NULL);
    json_object_object_add(json, "code", json_object_new_int(point->code));
    json_object_object_add(json, "duty_percent", json_number(rounded(point->duty_percent, 1e4)));
    json_object_object_add(json, "average_ma", json_number(rounded(point->average_ma, 1e4)));
    json_object_object_add(json, "wanted_percent", json_number(rounded(point->wanted_percent, 1e4)));
    json_object_object_add(json, "reached_percent", json_number(rounded(point->reached_percent, 1e4)));
    json_object_object_add(json, "error_percent", json_number(rounded(point->error_percent, 1e4)));
    json_object_object_add(json, "shut_down", json_object_new_boolean(point->shut_down));
    return json;
}

static bool runs_tables(const struct result *result)
{
    return lds8160_compensation(&result->target.settings) == COMPENSATION_CHIP;
}

static void print_json(const struct result *result, const struct report *report)
{
    static const size_t shown[] = {SET_COMPENSATION, SET_SHUTDOWN, SET_DOUBLE_STEP_FROM};
    struct json_object *json = json_object_new_object();
    struct json_object *banks = json_object_new_object();
    struct raw_registers raw = {0};

    for (size_t i = 0; i < ARRAY_SIZE(shown); i++)
        json_object_object_add(json, lds8160_settings[shown[i]].name,
                               setting_to_json(&result->target.settings, shown[i]));
    for (size_t bank = 0; bank < BANKS; bank++) {
        struct json_object *points = json_object_new_array();

        for (int point = 0; point < LUT_POINTS; point++)
            json_object_array_add(points, point_to_json(&result->forecast.points[bank][point],
                                                        lut_celsius(point), runs_tables(result)));
        json_object_object_add(banks, bank_names[bank], points);
    }
    for (size_t reg = REG_SHUTDOWN; reg < REG_LUT + BANKS * LUT_BYTES; reg++) {
        raw.present[reg] = chip_register(&chip_lds8160, (uint8_t)reg) != NULL;
        raw.value[reg] = result->target.image.regs.value[reg];
    }
    json_object_object_add(json, "banks", banks);
    json_object_object_add(json, "registers", raw_registers_to_json(&raw));
    json_object_object_add(json, "warnings", report_warnings(report));
    cli_print_json(json);
    json_object_put(json);
}

static void number_cell(struct table *table, double number, int decimals, const char *unit)
{
    if (isnan(number))
        table_cell(table, STYLE_DIM, "-");
    else
        table_cell(table, STYLE_PLAIN, "%.*f %s", decimals, rounded(number, pow(10, decimals)), unit);
}

static void print_bank(const struct cli *cli, const struct result *result, size_t bank)
{
    const struct regs *regs = &result->target.image.regs;
    struct table table = {.alignment = "rrrrrrrr", .indent = 2};

    putchar('\n');
    cli_print(cli, bank_styles[bank], "Bank %s", bank_names[bank]);
    printf(", %g mA\n", regs->value[REG_CURRENT + bank] * CURRENT_STEP_MA);
    table_headings(&table, "TEMP\tDELTA\tCODE\tDUTY\tAVERAGE\tWANTED\tREACHED\tERROR");
    for (int i = 0; i < LUT_POINTS && !result->forecast.points[bank][i].shut_down; i++) {
        const struct forecast_point *point = &result->forecast.points[bank][i];

        table_cell(&table, STYLE_PLAIN, "%d °C", lut_celsius(i));
        if (runs_tables(result))
            table_cell(&table, STYLE_PLAIN, "%s%d", i >= lut_breakpoint(regs) ? "2 x " : "", point->delta);
        else
            table_cell(&table, STYLE_DIM, "-");
        table_cell(&table, STYLE_PLAIN, "%d", point->code);
        number_cell(&table, point->duty_percent, 2, "%");
        number_cell(&table, point->average_ma, 2, "mA");
        number_cell(&table, point->wanted_percent, 1, "%");
        number_cell(&table, point->reached_percent, 1, "%");
        number_cell(&table, point->error_percent, 1, "%");
    }
    table_finish(&table, cli);
}

static void print_bytes(const struct regs *regs, size_t first, size_t count)
{
    printf("  0x%02zx:", first);
    for (size_t i = 0; i < count; i++)
        printf(" %02x", regs->value[first + i]);
    putchar('\n');
}

static void print_plot(const struct cli *cli, const struct forecast *forecast, bool of_light)
{
    double x[LUT_POINTS];
    double y[BANKS][LUT_POINTS];
    struct plot plot = {
        .title = of_light ? "Light reached" : "Average current",
        .x = x,
        .x_unit = "°C",
        .y_unit = of_light ? "%" : "mA",
    };
    size_t series = 0;

    for (int i = 0; i < LUT_POINTS && !forecast->points[0][i].shut_down; i++) {
        x[plot.count++] = lut_celsius(i);
        for (size_t bank = 0; bank < BANKS; bank++)
            y[bank][i] =
                of_light ? forecast->points[bank][i].reached_percent : forecast->points[bank][i].average_ma;
    }
    for (size_t bank = 0; bank < BANKS; bank++)
        if (forecast->in_use[bank])
            plot.series[series++] = (struct plot_series){bank_names[bank], y[bank], bank_styles[bank]};
    putchar('\n');
    plot_print(&plot, cli);
}

static void print_text(const struct cli *cli, const struct result *result)
{
    const struct settings *settings = &result->target.settings;
    const struct regs *regs = &result->target.image.regs;

    cli_print(cli, STYLE_BOLD, "%s", result->title);
    if (lds8160_compensation(settings) == COMPENSATION_OFF)
        printf("\nCompensation is off");
    else
        printf("\nCompensated by the %s; dark above %g °C", runs_tables(result) ? "chip" : "daemon",
               settings->value[SET_SHUTDOWN]);
    if (runs_tables(result) && lut_breakpoint(regs) != NO_BREAKPOINT)
        printf("; double steps from %d °C", lut_celsius(lut_breakpoint(regs)));
    printf(".\nWanted and reached light are shares of the light at 25 °C and %.3g %% brightness.\n",
           settings->value[SET_BRIGHTNESS]);

    for (size_t bank = 0; bank < BANKS; bank++)
        if (result->forecast.in_use[bank])
            print_bank(cli, result, bank);
    printf("\nRegisters%s\n", runs_tables(result) ? "" : " (the chip's engine is off)");
    print_bytes(regs, REG_SHUTDOWN, 2);
    for (size_t bank = 0; bank < BANKS; bank++)
        print_bytes(regs, REG_LUT + bank * LUT_BYTES, LUT_BYTES);
    print_plot(cli, &result->forecast, true);
    print_plot(cli, &result->forecast, false);
}

static int save_svg(const char *path, const struct result *result)
{
    FILE *out = fopen(path, "we");

    if (!out)
        return -errno;
    lut_write_svg(out, result->title, &result->forecast);

    const bool failed = ferror(out);
    if (fclose(out) != 0)
        return -errno;
    return failed ? -EIO : 0;
}

static int deliver(struct cli *cli, const struct result *result, const char *svg, const struct report *report)
{
    if (svg && strcmp(svg, "-") == 0) {
        lut_write_svg(stdout, result->title, &result->forecast);
    } else {
        const int r = svg ? save_svg(svg, result) : 0;

        if (r < 0)
            return cli_fail(cli, ERROR_DEVICE, "cannot write %s: %s", svg, strerror(-r));
        if (cli->json)
            print_json(result, report);
        else
            print_text(cli, result);
    }
    /* Last, where a long listing does not push them out of sight. */
    fflush(stdout);
    cli_warn_report(cli, report);
    return EXIT_DONE;
}

int verb_lut(struct cli *cli, int argc, char **argv)
{
    const char *svg = cli_option(cli, "svg");
    const char *name = strcmp(argv[0], "-") == 0 ? "standard input" : argv[0];
    struct report report = {.file = name};
    struct profile profile;
    struct result result;
    int status;

    (void)argc;
    if (svg && cli->json && strcmp(svg, "-") == 0)
        return cli_fail_usage(cli, "--json and --svg - both want standard output");
    if (svg && is_same_file(svg, argv[0]))
        return cli_fail_usage(cli, "%s is the profile itself; give the plot another name", svg);

    if (profile_read_file(argv[0], &chip_lds8160, &profile, &report) < 0 ||
        compile_for_any_board(&profile, &result.target, &report) < 0) {
        status = cli_fail_report(cli, &report);
    } else {
        result.title = profile.description[0] ? profile.description : name;
        lds8160_forecast(&result.target, &result.forecast);
        status = deliver(cli, &result, svg, &report);
    }
    report_done(&report);
    return status;
}
