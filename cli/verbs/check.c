/* check: a plugin for Nagios, Icinga and their kin, by the Monitoring Plugins guidelines. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "cli/print/values.h"
#include "cli/remote.h"
#include "cli/verbs.h"
#include "core/chip.h"

enum {
    PROBLEMS_SHOWN = 5
};

static const char *const verdict_names[] = {"OK", "WARNING", "CRITICAL", "UNKNOWN"};

/* Prints text with each of the reserved characters as %NN. */
static void print_reserved(const char *text, const char *reserved)
{
    char *shown = printable(text);

    for (const char *c = shown; *c; c++) {
        if (strchr(reserved, *c))
            printf("%%%02X", (unsigned char)*c);
        else
            putchar(*c);
    }
    free(shown);
}

static void print_verdict(enum plugin_status verdict, const char *message)
{
    printf("LEDCTL %s - ", verdict_names[verdict]);
    print_reserved(message, "|");
}

void check_print_failure(const char *message)
{
    print_verdict(PLUGIN_UNKNOWN, message);
    putchar('\n');
}

/* Never with an exponent, which the format does not allow. */
static void print_number(double number)
{
    char text[400];
    int length = snprintf(text, sizeof(text), "%.3f", number);

    while (text[length - 1] == '0')
        length--;
    printf("%.*s", text[length - 1] == '.' ? length - 1 : length, text);
}

static void print_datum(const char *device, const char *name, double value)
{
    fputs(" '", stdout);
    print_reserved(device, "|='%");
    putchar('.');
    print_reserved(name, "|='%");
    fputs("'=", stdout);
    if (isfinite(value))
        print_number(value);
    else
        putchar('U');
}

/* A bare number would also raise an alert below zero. */
static void print_ceiling(double celsius)
{
    putchar(';');
    if (isfinite(celsius)) {
        fputs("~:", stdout);
        print_number(celsius);
    }
}

/* The table tells even while the reading is null, so that a label does not come and go. */
static bool is_word(struct json_object *device, const struct entry *reading)
{
    const struct chip *chip = chip_find(member_text(device, "chip"));
    const int index = chip ? chip_reading(chip, reading->key) : -1;

    return index >= 0 ? chip->readings[index].kind == READING_WORD
                      : json_object_is_type(reading->value, json_type_string);
}

static void print_device_data(const char *name, struct json_object *device, bool all)
{
    struct json_object *limits = member(device, "limits");

    for (struct entry reading = {0}; next_entry(member(device, "readings"), &reading);) {
        const bool is_temperature = strcmp(reading.key, "temperature_c") == 0;
        const bool is_flag = json_object_is_type(reading.value, json_type_boolean);

        if ((!all && !is_temperature) || is_word(device, &reading))
            continue;
        print_datum(name, reading.key,
                    is_flag ? json_object_get_boolean(reading.value) : number_of(reading.value));
        if (is_temperature && (member(limits, "warn_c") || member(limits, "trip_c"))) {
            print_ceiling(member_number(limits, "warn_c"));
            print_ceiling(member_number(limits, "trip_c"));
        }
    }
    for (struct entry counter = {0}; all && next_entry(member(device, "counters"), &counter);) {
        print_datum(name, counter.key, number_of(counter.value));
        putchar('c');
    }
}

struct findings {
    struct json_object *critical, *warnings; /* arrays of text */
    size_t devices, devices_ok, alarms;
};

static void add_problem(struct json_object *problems, const char *device, const char *what,
                        const char *reason)
{
    char *text = xasprintf("%s: %s%s%s%s", device, what, reason[0] ? " (" : "", reason, reason[0] ? ")" : "");

    json_object_array_add(problems, json_object_new_string(text));
    free(text);
}

static void examine(const char *name, struct json_object *device, struct findings *findings)
{
    const char *state = member_text(device, "state");

    findings->devices++;
    if (strcmp(state, "ok") == 0)
        findings->devices_ok++;
    else
        add_problem(findings->critical, name, state, member_text(device, "reason"));
    /* The alarm behind a trip may have cleared, but the light stays dark until someone acts. */
    if (member_is(device, "output", "tripped"))
        add_problem(findings->critical, name, "tripped", member_text(device, "output_reason"));
    if (member_is_false(device, "saved") &&
        !member_flag(member(member(device, "alarms"), "state_not_saved"), "active"))
        add_problem(findings->warnings, name, "its state could not be saved", "");
    for (struct entry alarm = {0}; next_entry(member(device, "alarms"), &alarm);) {
        if (!member_flag(alarm.value, "active"))
            continue;
        findings->alarms++;
        add_problem(alarm_is_minor(alarm.value) ? findings->warnings : findings->critical, name, alarm.key,
                    "");
    }
}

/* The worst first. The caller frees it. */
static char *summarize(const struct findings *findings, const char *device, bool simulated)
{
    const size_t critical = item_count(findings->critical);
    const size_t count = critical + item_count(findings->warnings);
    char *text = NULL;

    for (size_t i = 0; i < count && i < PROBLEMS_SHOWN; i++)
        list_append(
            &text, ", ", "%s",
            text_of(i < critical ? item(findings->critical, i) : item(findings->warnings, i - critical)));
    if (count > PROBLEMS_SHOWN)
        list_append(&text, " ", "and %zu more", count - PROBLEMS_SHOWN);
    if (count == 0 && device)
        text = xasprintf("%s ok, no alarms", device);
    else if (count == 0)
        text = xasprintf("%zu device%s ok, no alarms", findings->devices, plural(findings->devices));
    if (simulated)
        list_append(&text, " ", "[simulated]");
    return text;
}

static void print_json(const struct findings *findings, enum plugin_status verdict, const char *summary)
{
    struct json_object *json = json_object_new_object();

    put_text(json, "status", verdict_names[verdict]);
    put_text(json, "summary", summary);
    json_object_object_add(json, "critical", json_object_get(findings->critical));
    json_object_object_add(json, "warnings", json_object_get(findings->warnings));
    cli_print_json(json);
    json_object_put(json);
}

/* With --require-daemon, a missing daemon is a finding, and not a failure of the plugin. */
static int report_no_daemon(const struct cli *cli, struct json_object *error)
{
    const char *message = member_text(error, "message");
    const struct findings findings = {.critical = json_object_new_array(),
                                      .warnings = json_object_new_array()};

    json_object_array_add(findings.critical, json_object_new_string(message));
    if (cli->json) {
        print_json(&findings, PLUGIN_CRITICAL, message);
    } else {
        print_verdict(PLUGIN_CRITICAL, message);
        putchar('\n');
    }
    json_object_put(findings.critical);
    json_object_put(findings.warnings);
    json_object_put(error);
    return PLUGIN_CRITICAL;
}

int verb_check(struct cli *cli, int argc, char **argv)
{
    struct json_object *result = NULL;
    struct json_object *error = remote_try(cli, "status", device_params(cli, argv[0]), &result);

    if (error_is_no_daemon(error) && cli_flag(cli, "require-daemon"))
        return report_no_daemon(cli, error);
    if (error)
        return cli_fail_object(cli, error);

    struct json_object *devices = member(result, "devices");
    if (!json_object_is_type(devices, json_type_object)) {
        json_object_put(result);
        return cli_fail(cli, ERROR_DEVICE, "the daemon's answer lists no devices");
    }

    struct findings findings = {.critical = json_object_new_array(), .warnings = json_object_new_array()};
    for (struct entry device = {0}; next_entry(devices, &device);)
        examine(device.key, device.value, &findings);
    for (size_t i = 0; i < item_count(member(result, "still_lit")); i++) {
        struct json_object *device = item(member(result, "still_lit"), i);

        add_problem(findings.critical, member_text(device, "device"), "removed, but still lit",
                    member_text(device, "reason"));
    }

    const enum plugin_status verdict = item_count(findings.critical) > 0   ? PLUGIN_CRITICAL
                                       : item_count(findings.warnings) > 0 ? PLUGIN_WARNING
                                                                           : PLUGIN_OK;
    char *summary = summarize(&findings, argv[0], member_flag(result, "simulated"));
    if (cli->json) {
        print_json(&findings, verdict, summary);
    } else {
        print_verdict(verdict, summary);
        printf(" | devices_ok=%zu;;;0;%zu alarms=%zu;;;0", findings.devices_ok, findings.devices,
               findings.alarms);
        for (struct entry device = {0}; next_entry(devices, &device);)
            print_device_data(device.key, device.value, argc > 0);
        putchar('\n');
    }
    free(summary);
    json_object_put(findings.critical);
    json_object_put(findings.warnings);
    json_object_put(result);
    return (int)verdict;
}
