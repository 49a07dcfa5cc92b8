/* status and diagnose. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "cli/print/values.h"
#include "cli/remote.h"
#include "cli/verbs.h"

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
    return member_is(device, "output", "on") && !member(device, "dark_by") ? STYLE_PLAIN : STYLE_YELLOW;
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

/* Why the output gives no light, or NULL. The caller frees it. */
static char *darkness_text(struct json_object *device)
{
    const char *output = member_text(device, "output");

    if (member(device, "output_reason"))
        return xasprintf("%s: %s", output, member_text(device, "output_reason"));
    if (member(device, "dark_by"))
        return xasprintf("%s, but the setting %s keeps it dark", output, member_text(device, "dark_by"));
    return NULL;
}

/* Adds a row of a label and a note, if there is a note, and frees the note. */
static void note_row(struct table *table, enum style label_style, const char *label, enum style style,
                     char *note)
{
    if (note) {
        table_cell(table, label_style, "%s", label);
        table_cell(table, style, "%s", note);
    }
    free(note);
}

/* The time goes between the two texts. NULL unless `ms` is a number. The caller frees it. */
static char *countdown_text(const char *before, struct json_object *ms, const char *after)
{
    if (!is_number(ms))
        return NULL;

    char *time = duration_text(number_of(ms));
    char *text = xasprintf("%s%s%s", before, time, after);
    free(time);
    return text;
}

static char *fade_text(struct json_object *device)
{
    return countdown_text("fading, with ", member(member(device, "fade"), "remaining_ms"), " left");
}

static char *timer_text(struct json_object *device)
{
    return countdown_text("goes off by itself in ", member(device, "off_in_ms"), "");
}

static char *derating_text(struct json_object *device)
{
    const double percent = member_number(member(device, "readings"), "derating_percent");

    return percent < 100 ? xasprintf("derated to %g %% of its light", floor(percent * 10) / 10) : NULL;
}

static char *unsaved_text(struct json_object *device)
{
    if (!member_is_false(device, "saved"))
        return NULL;
    return xstrdup("its state could not be saved, and a restart would lose the latest changes");
}

/* What there is to say about a device only at times. Each function gives NULL or a text to be freed. */
static const struct {
    const char *label;
    char *(*text)(struct json_object *device);
    enum style style;
} remarks[] = {
    {"Fade", fade_text, STYLE_PLAIN},
    {"Timer", timer_text, STYLE_YELLOW},
    {"Derating", derating_text, STYLE_YELLOW},
    {"Not saved", unsaved_text, STYLE_YELLOW},
};

static void add_notes(struct table *notes, const char *name, struct json_object *device)
{
    char *label = xasprintf("%s:", name);

    if (member(device, "reason"))
        note_row(notes, state_style(device), label, STYLE_PLAIN, xstrdup(member_text(device, "reason")));
    note_row(notes, output_style(device), label, STYLE_PLAIN, darkness_text(device));
    for (size_t i = 0; i < ARRAY_SIZE(remarks); i++)
        note_row(notes, remarks[i].style, label, STYLE_PLAIN, remarks[i].text(device));
    free(label);
}

static void print_still_lit(struct json_object *list)
{
    for (size_t i = 0; i < item_count(list); i++) {
        char *text = xasprintf("%s has left the config and must be dark, but is still lit: %s",
                               member_text(item(list, i), "device"), member_text(item(list, i), "reason"));
        char shown[4 * ERROR_MESSAGE_SIZE];

        copy_printable(shown, sizeof(shown), text);
        printf("%s\n\n", shown);
        free(text);
    }
}

static void print_overview(const struct cli *cli, struct json_object *result)
{
    struct json_object *devices = member(result, "devices");
    struct table table = {.alignment = "lllllrl"};
    struct table notes = {.alignment = "ll"};

    print_simulated(cli, result);
    print_still_lit(member(result, "still_lit"));
    if (entry_count(devices) == 0) {
        puts("No devices are configured. Add one to the config, then run \"ledctl reload\".");
        return;
    }
    table_headings(&table, "DEVICE\tCHIP\tSTATE\tOUTPUT\tPROFILE\tTEMP\tALARMS");
    for (struct entry device = {0}; next_entry(devices, &device);) {
        overview_row(&table, device.key, device.value);
        add_notes(&notes, device.key, device.value);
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
    note_row(table, STYLE_BOLD, label, STYLE_PLAIN, list);
}

static void print_facts(const struct cli *cli, const char *name, struct json_object *device)
{
    const char *address = member_text(device, "address");
    const char *reason = member_text(device, "reason");
    char *darkness = darkness_text(device);
    struct table table = {.alignment = "ll"};

    table_cell(&table, STYLE_BOLD, "Device");
    table_cell(&table, STYLE_PLAIN, "%s: %s on %s%s%s", name, member_text(device, "chip"),
               member_text(device, "bus"), address[0] ? " at " : "", address);
    table_cell(&table, STYLE_BOLD, "State");
    table_cell(&table, state_style(device), "%s%s%s", member_text(device, "state"), reason[0] ? ": " : "",
               reason);
    note_row(&table, STYLE_BOLD, "Output", output_style(device),
             darkness ? darkness : xstrdup(member_text(device, "output")));
    table_cell(&table, STYLE_BOLD, "Profile");
    table_cell(&table, STYLE_PLAIN, "%s", profile_name(device));
    for (size_t i = 0; i < ARRAY_SIZE(remarks); i++)
        note_row(&table, STYLE_BOLD, remarks[i].label, remarks[i].style, remarks[i].text(device));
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
    if (entry_count(object) == 0)
        return;
    putchar('\n');
    print_values(cli, headings, object);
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
