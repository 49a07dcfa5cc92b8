/* status and diagnose. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "cli/print/values.h"
#include "cli/remote.h"
#include "cli/verbs.h"

static bool member_is(struct json_object *object, const char *key, const char *text)
{
    return strcmp(member_text(object, key), text) == 0;
}

static enum style state_style(struct json_object *device)
{
    if (member_is(device, "state", "starting"))
        return STYLE_YELLOW;
    return member_is(device, "state", "ok") ? STYLE_GREEN : STYLE_RED;
}

static enum style output_style(struct json_object *device)
{
    if (member_is(device, "output", "tripped"))
        return STYLE_RED;
    return member_is(device, "output", "on") ? STYLE_PLAIN : STYLE_YELLOW;
}

static size_t entry_count(struct json_object *object)
{
    return json_object_is_type(object, json_type_object) ? (size_t)json_object_object_length(object) : 0;
}

static const char *profile_name(struct json_object *device)
{
    if (member(device, "profile"))
        return member_text(device, "profile");
    return member_flag(device, "managed") ? "(unnamed)" : "(watching)";
}

/* A chip that is out of reach may have any fault, so its alarms are never shown as clear. */
static bool alarms_are_current(struct json_object *device)
{
    return member_is(device, "state", "ok");
}

static void active_alarms_cell(struct table *table, struct json_object *device)
{
    struct json_object *alarms = member(device, "alarms");
    const bool known = entry_count(alarms) > 0 && alarms_are_current(device);
    enum style style = STYLE_PLAIN;
    char *names = NULL;

    for (struct entry alarm = {0}; next_entry(alarms, &alarm);) {
        if (!member_flag(alarm.value, "active"))
            continue;
        list_append(&names, ", ", "%s", alarm.key);
        style = style != STYLE_RED && alarm_is_minor(alarm.value) ? STYLE_YELLOW : STYLE_RED;
    }
    table_cell(table, style, "%s", names ? names : known ? "none" : "-");
    free(names);
}

static void overview_row(struct table *table, const char *name, struct json_object *device)
{
    const size_t overrides =
        entry_count(member(device, "overrides")) + entry_count(member(device, "register_overrides"));
    const double celsius = member_number(member(device, "readings"), "temperature_c");

    table_cell(table, STYLE_PLAIN, "%s", name);
    table_cell(table, STYLE_PLAIN, "%s", member_text(device, "chip"));
    table_cell(table, state_style(device), "%s", member_text(device, "state"));
    table_cell(table, output_style(device), "%s", member_text(device, "output"));
    if (overrides > 0)
        table_cell(table, STYLE_PLAIN, "%s +%zu", profile_name(device), overrides);
    else
        table_cell(table, STYLE_PLAIN, "%s", profile_name(device));
    if (isnan(celsius))
        table_cell(table, STYLE_PLAIN, "-");
    else
        table_cell(table, STYLE_PLAIN, "%.1f °C", celsius);
    active_alarms_cell(table, device);
}

static void print_simulated(const struct cli *cli, struct json_object *result)
{
    if (!member_flag(result, "simulated"))
        return;
    cli_print(cli, STYLE_YELLOW, "These chips are simulated: no hardware is touched.");
    fputs("\n\n", stdout);
}

static const char unsaved[] = "its state could not be saved, and a restart would lose the latest changes";

static void print_overview(const struct cli *cli, struct json_object *result)
{
    struct json_object *devices = member(result, "devices");
    struct table table = {.alignment = "lllllrl"};
    struct table notes = {.alignment = "ll"};

    print_simulated(cli, result);
    if (entry_count(devices) == 0) {
        puts("No devices are configured. Add one to the config, then run \"ledctl reload\".");
        return;
    }
    table_headings(&table, "DEVICE\tCHIP\tSTATE\tOUTPUT\tPROFILE\tTEMP\tALARMS");
    for (struct entry device = {0}; next_entry(devices, &device);) {
        overview_row(&table, device.key, device.value);
        if (member(device.value, "reason")) {
            table_cell(&notes, state_style(device.value), "%s:", device.key);
            table_cell(&notes, STYLE_PLAIN, "%s", member_text(device.value, "reason"));
        }
        if (member(device.value, "saved") && !member_flag(device.value, "saved")) {
            table_cell(&notes, STYLE_YELLOW, "%s:", device.key);
            table_cell(&notes, STYLE_PLAIN, "%s", unsaved);
        }
    }
    table_finish(&table, cli);
    if (notes.count > 0)
        putchar('\n');
    table_finish(&notes, cli);
}

/* A row that lists an object's members, if it has any. */
static void list_row(struct table *table, const char *label, struct json_object *object)
{
    char *list = NULL;

    for (struct entry entry = {0}; next_entry(object, &entry);) {
        char *value = value_text(entry.key, entry.value);

        list_append(&list, ", ", "%s %s", entry.key, value);
        free(value);
    }
    if (list) {
        table_cell(table, STYLE_BOLD, "%s", label);
        table_cell(table, STYLE_PLAIN, "%s", list);
    }
    free(list);
}

static void print_facts(const struct cli *cli, const char *name, struct json_object *device)
{
    const char *address = member_text(device, "address");
    const char *reason = member_text(device, "reason");
    struct table table = {.alignment = "ll"};

    table_cell(&table, STYLE_BOLD, "Device");
    table_cell(&table, STYLE_PLAIN, "%s: %s on %s%s%s", name, member_text(device, "chip"),
               member_text(device, "bus"), address[0] ? " at " : "", address);
    table_cell(&table, STYLE_BOLD, "State");
    table_cell(&table, state_style(device), "%s%s%s", member_text(device, "state"), reason[0] ? ": " : "",
               reason);
    table_cell(&table, STYLE_BOLD, "Output");
    table_cell(&table, output_style(device), "%s%s", member_text(device, "output"),
               member_is(device, "output", "on") ? "" : ", until \"ledctl on\"");
    table_cell(&table, STYLE_BOLD, "Profile");
    table_cell(&table, STYLE_PLAIN, "%s", profile_name(device));
    if (member(device, "saved") && !member_flag(device, "saved")) {
        table_cell(&table, STYLE_BOLD, "Saved");
        table_cell(&table, STYLE_YELLOW, "no: %s", unsaved);
    }
    list_row(&table, "Limits", member(device, "limits"));
    table_cell(&table, STYLE_BOLD, "Polled");
    if (member(device, "age_ms"))
        table_cell(&table, STYLE_PLAIN, "%.2f s ago", member_number(device, "age_ms") / 1000);
    else
        table_cell(&table, STYLE_PLAIN, "never");
    list_row(&table, "Counters", member(device, "counters"));
    table_finish(&table, cli);
}

static void print_section(const struct cli *cli, const char *headings, struct json_object *object)
{
    struct table table = {.alignment = "ll"};

    if (entry_count(object) == 0)
        return;
    putchar('\n');
    table_headings(&table, headings);
    value_rows(&table, object);
    table_finish(&table, cli);
}

static void print_alarms(const struct cli *cli, struct json_object *alarms, bool current)
{
    struct table table = {.alignment = "llr"};

    if (entry_count(alarms) == 0)
        return;
    putchar('\n');
    table_headings(&table, "ALARM\tSTATE\tCOUNT");
    for (struct entry alarm = {0}; next_entry(alarms, &alarm);) {
        table_cell(&table, STYLE_PLAIN, "%s", alarm.key);
        if (!member_flag(alarm.value, "active"))
            table_cell(&table, current ? STYLE_GREEN : STYLE_PLAIN, "%s", current ? "clear" : "-");
        else if (alarm_is_minor(alarm.value))
            table_cell(&table, STYLE_YELLOW, "WARNING");
        else
            table_cell(&table, STYLE_RED, "CRITICAL");
        value_cell(&table, STYLE_PLAIN, "count", member(alarm.value, "count"));
    }
    table_finish(&table, cli);
}

static void print_details(const struct cli *cli, struct json_object *result)
{
    print_simulated(cli, result);
    for (struct entry device = {0}; next_entry(member(result, "devices"), &device);) {
        print_facts(cli, device.key, device.value);
        print_section(cli, "OVERRIDE\tVALUE", member(device.value, "overrides"));
        print_section(cli, "RAW OVERRIDE\tVALUE", member(device.value, "register_overrides"));
        print_section(cli, "READING\tVALUE", member(device.value, "readings"));
        print_alarms(cli, member(device.value, "alarms"), alarms_are_current(device.value));
    }
}

int verb_status(struct cli *cli, int argc, char **argv)
{
    return remote_show(cli, "status", device_params(cli, argv[0]), argc > 0 ? print_details : print_overview);
}

static void print_diagnosis(const struct cli *cli, struct json_object *result)
{
    struct json_object *faults = member(result, "faults");
    char *names = NULL;

    for (size_t i = 0; i < item_count(faults); i++)
        list_append(&names, ", ", "%s", text_of(item(faults, i)));
    if (names)
        cli_print(cli, STYLE_RED, "%zu fault%s: %s", item_count(faults), plural(item_count(faults)), names);
    else
        cli_print(cli, STYLE_GREEN, "No faults found.");
    putchar('\n');
    free(names);
    print_alarms(cli, member(result, "alarms"), true);
    print_warnings(cli, result);
}

int verb_diagnose(struct cli *cli, int argc, char **argv)
{
    (void)argc;
    return remote_show(cli, "diagnose", device_params(cli, argv[0]), print_diagnosis);
}
