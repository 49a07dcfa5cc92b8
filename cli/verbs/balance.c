/* ledctl balance [FILE] --intensity R:G:B ... */
#include "drivers/lds8160/balance.h"

#include <errno.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "cli/verbs.h"
#include "cli/verbs/lut.h"
#include "drivers/lds8160/curve.h"
#include "files/json.h"
#include "files/quantity.h"

/* Users name colours as red, green, blue; the chip's banks are blue, green, red. */
static const struct {
    const char *name;
    size_t bank;
} colours[BANKS] = {{"red", 2}, {"green", 1}, {"blue", 0}};

struct number_option {
    const char *name;
    const char *unit;
    double min, max;
    const char *fallback;
    bool one_for_all;
};

static int read_number(const struct number_option *option, const char *text, double *ret_number,
                       struct report *report)
{
    const char *fault = quantity_parse(text, option->unit, ret_number);

    if (fault)
        return report_error(report, ERROR_INVALID, NULL, "--%s: \"%s\" %s", option->name, text, fault);
    if (!(*ret_number >= option->min && *ret_number <= option->max))
        return report_error(report, ERROR_INVALID, NULL, "--%s: %s is out of range; allowed: %.10g to %.10g",
                            option->name, text, option->min, option->max);
    return 0;
}

static const char *option_text(const struct cli *cli, const struct number_option *option)
{
    const char *text = cli_option(cli, option->name);

    return text ? text : option->fallback;
}

static int read_colours(const struct cli *cli, const struct number_option *option, double ret_numbers[BANKS],
                        struct report *report)
{
    const char *text = option_text(cli, option);
    char *copy = xstrdup(text);
    char *rest = copy;
    char *parts[BANKS];
    size_t count = 0;
    int r = 0;

    while (rest && count < BANKS)
        parts[count++] = strsep(&rest, ":");
    if (rest || !(count == BANKS || (count == 1 && option->one_for_all))) {
        report_error(report, ERROR_INVALID, NULL, "--%s: \"%s\" is not %sthree numbers as RED:GREEN:BLUE",
                     option->name, text, option->one_for_all ? "one number, or " : "");
        r = -EINVAL;
    }
    for (size_t i = 0; r == 0 && i < BANKS; i++)
        r = read_number(option, parts[i % count], &ret_numbers[colours[i].bank], report);
    free(copy);
    return r;
}

static int read_request(const struct cli *cli, struct balance_request *request, struct report *report)
{
    static const struct number_option intensity = {"intensity", "mcd", 1e-3, 1e6, NULL, false};
    static const struct number_option ratio = {"ratio", "", 1e-3, 1e6, "3:7:1", false};
    static const struct number_option headroom = {"headroom", "", 1, 10, "1.2", true};
    static const struct number_option current = {"current",      "mA", CURRENT_STEP_MA,
                                                 CURRENT_MAX_MA, "15", true};
    const char *method = cli_option(cli, "method");

    (void)read_colours(cli, &intensity, request->intensity, report);
    (void)read_colours(cli, &ratio, request->ratio, report);
    (void)read_colours(cli, &headroom, request->headroom, report);
    (void)read_number(&current, option_text(cli, &current), &request->average_ma, report);
    if (method && strcasecmp(method, "current") == 0)
        request->method = BALANCE_BY_CURRENT;
    else if (method && strcasecmp(method, "duty") != 0)
        report_error(report, ERROR_INVALID, NULL, "--method: \"%s\" is not one of duty, current", method);
    return report->errors > 0 ? -EINVAL : 0;
}

/* The profile to start from. Its curves tell the headroom, unless that is given. */
static int read_base(const struct cli *cli, const char *path, struct profile *profile,
                     struct balance_request *request, struct report *report)
{
    struct target target;
    struct curve curves[BANKS];
    int r = profile_read_file(path, &chip_lds8160, profile, report);

    if (r < 0)
        return r;
    for (size_t bank = 0; bank < BANKS; bank++) {
        settings_remove(&profile->settings, bank_setting(bank, SET_CURRENT));
        settings_remove(&profile->settings, bank_setting(bank, SET_DUTY));
    }

    /* At the least duty no curve is cut short by 100 %. Warnings are for the finished profile. */
    struct profile faint = *profile;
    for (size_t bank = 0; bank < BANKS; bank++)
        settings_put(&faint.settings, bank_setting(bank, SET_DUTY), 0);
    if (compile_for_any_board(&faint, &target, NULL) < 0)
        return compile_for_any_board(&faint, &target, report);
    if (lds8160_is_wled(&target.settings) || lds8160_is_linear(&target.settings))
        return report_error(report, ERROR_INVALID, NULL,
                            "white balance needs mode \"rgb\" and dimming \"logarithmic\"");

    const double shutdown_c = target.settings.value[SET_SHUTDOWN];
    curves_make(&target.settings, curves);
    for (size_t bank = 0; !cli_option(cli, "headroom") && bank < BANKS; bank++)
        if (!target.settings.present[bank_setting(bank, SET_LUT)])
            request->headroom[bank] = fmax(1, curve_range(&curves[bank], shutdown_c).greatest);
    return 0;
}

static void fill_profile(const struct balance_request *request, const struct balance *balance,
                         struct profile *profile)
{
    const double *ma = balance->wanted_ma;

    snprintf(profile->description, sizeof(profile->description),
             "Red, green and blue at %g:%g:%g, from average currents of %.3g, %.3g and %.3g mA",
             request->ratio[2], request->ratio[1], request->ratio[0], round(ma[2] * 10) / 10,
             round(ma[1] * 10) / 10, round(ma[0] * 10) / 10);
    for (size_t bank = 0; bank < BANKS; bank++) {
        settings_put(&profile->settings, bank_setting(bank, SET_CURRENT), balance->current_ma[bank]);
        /* Two decimals tell every code from its neighbours. */
        settings_put(&profile->settings, bank_setting(bank, SET_DUTY),
                     round(balance->duty_percent[bank] * 100) / 100);
    }
}

/* The chip's steps are coarse at small currents, and a few percent show as a tint. */
static void warn_of_tint(const struct balance *balance, struct report *report)
{
    for (size_t i = 0; i < BANKS; i++) {
        const size_t bank = colours[i].bank;
        const double ma = balance->current_ma[bank] * balance->duty_percent[bank] / 100;

        if (fabs(ma / balance->wanted_ma[bank] - 1) > 0.035)
            report_warning(report, NULL, "%s gets %.3g mA on average, where the ratio asks for %.3g mA",
                           colours[i].name, ma, balance->wanted_ma[bank]);
    }
}

static void print_result(const struct cli *cli, const struct profile *profile, const struct balance *balance,
                         const struct report *report)
{
    struct json_object *json = profile_to_json(profile);

    if (!cli->json) {
        cli_print_json_indented(json);
        cli_warn_report(cli, report);
        json_object_put(json);
        return;
    }

    struct json_object *result = json_object_new_object();
    struct json_object *averages = json_object_new_object();

    for (size_t i = 0; i < BANKS; i++)
        json_object_object_add(averages, colours[i].name,
                               json_number(round(balance->wanted_ma[colours[i].bank] * 1e4) / 1e4));
    json_object_object_add(result, "profile", json);
    json_object_object_add(result, "average_ma", averages);
    json_object_object_add(result, "warnings", report_warnings(report));
    cli_print_json(result);
    json_object_put(result);
}

static int balance_profile(const struct cli *cli, const char *path, struct report *report)
{
    struct balance_request request = {.method = BALANCE_BY_DUTY};
    struct profile profile = {0};
    struct balance balance;
    struct target target;

    settings_init(&profile.settings, &chip_lds8160);
    if (read_request(cli, &request, report) < 0)
        return -EINVAL;
    report->file = path;
    if (path && read_base(cli, path, &profile, &request, report) < 0)
        return -EINVAL;
    report->file = NULL;
    if (lds8160_balance(&request, &balance, report) < 0)
        return -EINVAL;
    fill_profile(&request, &balance, &profile);
    if (compile_for_any_board(&profile, &target, report) < 0)
        return -EINVAL;
    warn_of_tint(&balance, report);
    print_result(cli, &profile, &balance, report);
    return 0;
}

int verb_balance(struct cli *cli, int argc, char **argv)
{
    struct report report = {0};
    int status = EXIT_DONE;

    if (!cli_option(cli, "intensity"))
        return cli_fail_usage(cli, "balance needs --intensity RED:GREEN:BLUE, from the LED's datasheet");
    if (balance_profile(cli, argc > 0 ? argv[0] : NULL, &report) < 0)
        status = cli_fail_report(cli, &report);
    report_done(&report);
    return status;
}
