/* ledctl describe */
#include <stdlib.h>
#include <string.h>

#include "cli/print/values.h"
#include "cli/remote.h"
#include "cli/verbs.h"
#include "describe/describe.h"
#include "files/profile.h"

/* Longer text moves to the last column, which can wrap. */
enum {
    VALUES_WIDTH = 24,
    DEFAULT_WIDTH = 12,
};

static void add_setting(struct table *table, const struct setting *setting)
{
    char allowed[DESCRIBE_TEXT_SIZE];
    char fallback[DESCRIBE_TEXT_SIZE];
    char note[3 * DESCRIBE_TEXT_SIZE] = "";

    setting_allowed(setting, allowed, sizeof(allowed));
    describe_default(setting, fallback, sizeof(fallback));

    const char *values = allowed;
    if (setting->kind == SETTING_CHOICE || setting->kind == SETTING_LEVEL)
        values += strlen("one of ");
    else if (setting->kind == SETTING_INTEGER)
        values += strlen("a whole number from ");
    if (text_width(values) > VALUES_WIDTH) {
        values = setting->kind == SETTING_LEVEL ? "choice" : describe_kind(setting);
        snprintf(note, sizeof(note), " Allowed: %s.", allowed);
    }
    if (text_width(fallback) > DEFAULT_WIDTH) {
        snprintf(note + strlen(note), sizeof(note) - strlen(note), " Default: %s.", fallback);
        copy_text(fallback, sizeof(fallback), setting->derived ? "derived" : "see meaning");
    }
    table_cell(table, STYLE_CYAN, "%s", setting->name);
    table_cell(table, STYLE_PLAIN, "%s", values);
    table_cell(table, STYLE_PLAIN, "%s", fallback);
    table_cell(table, STYLE_PLAIN, "%s%s", setting->help, note);
}

static void print_settings(const struct cli *cli, const struct chip *chip, const bool *picked)
{
    struct table table = {.alignment = "llll", .has_prose = true};

    table_headings(&table, "SETTING\tVALUES\tDEFAULT\tMEANING");
    for (size_t i = 0; i < chip->setting_count; i++)
        if (!picked || picked[i])
            add_setting(&table, &chip->settings[i]);
    table_finish(&table, cli);
}

static void print_chip(const struct cli *cli, const struct chip *chip)
{
    struct table readings = {.alignment = "lll", .has_prose = true};
    struct table alarms = {.alignment = "ll", .has_prose = true};
    char text[DESCRIBE_TEXT_SIZE];

    snprintf(text, sizeof(text), "%s: %s", chip->name, chip->title);
    print_paragraph(cli, STYLE_BOLD, text);
    describe_buses(chip, text, sizeof(text));
    print_paragraph(cli, STYLE_PLAIN, text);
    putchar('\n');
    print_settings(cli, chip, NULL);

    if (chip->reading_count > 0) {
        table_headings(&readings, "READING\tVALUES\tMEANING");
        for (size_t i = 0; i < chip->reading_count; i++) {
            describe_reading(&chip->readings[i], text, sizeof(text));
            table_cell(&readings, STYLE_CYAN, "%s", chip->readings[i].name);
            table_cell(&readings, STYLE_PLAIN, "%s", text);
            table_cell(&readings, STYLE_PLAIN, "%s", chip->readings[i].help);
        }
        putchar('\n');
        table_finish(&readings, cli);
    }

    table_headings(&alarms, "ALARM\tMEANING");
    for (size_t i = 0; i < chip->alarm_count; i++) {
        table_cell(&alarms, STYLE_CYAN, "%s", chip->alarms[i].name);
        table_cell(&alarms, STYLE_PLAIN, "%s", chip->alarms[i].help);
    }
    putchar('\n');
    table_finish(&alarms, cli);
}

static void print_chip_json(const struct chip *chip, const bool *picked)
{
    struct json_object *json = describe_chip(chip);

    for (size_t i = chip->setting_count; picked && i-- > 0;)
        if (!picked[i])
            json_object_array_del_idx(json_object_object_get(json, "settings"), i, 1);
    cli_print_json(json);
    json_object_put(json);
}

static void list_chips_json(void)
{
    struct json_object *json = json_object_new_object();
    struct json_object *list = json_object_new_array();

    json_object_object_add(json, "chips", list);
    for (const struct chip *const *chip = chips; *chip; chip++)
        json_object_array_add(list, describe_chip(*chip));
    cli_print_json(json);
    json_object_put(json);
}

static void list_chips(const struct cli *cli)
{
    struct table table = {.alignment = "ll"};
    char buses[DESCRIBE_TEXT_SIZE];

    table_headings(&table, "CHIP\tWHAT IT IS");
    for (const struct chip *const *chip = chips; *chip; chip++) {
        describe_buses(*chip, buses, sizeof(buses));
        table_cell(&table, STYLE_CYAN, "%s", (*chip)->name);
        table_cell(&table, STYLE_PLAIN, "%s; %s", (*chip)->title, buses);
    }
    table_finish(&table, cli);
}

/* Marks the setting of that name, or all in the group. */
static void pick(const struct chip *chip, const char *key, bool *picked, struct report *report)
{
    bool found = false;

    for (size_t i = 0; i < chip->setting_count; i++)
        if (word_picks(key, chip->settings[i].name))
            picked[i] = found = true;
    if (!found)
        (void)setting_lookup(chip, key, report);
}

/* `failure` is why the daemon gave no list of its devices, or NULL. */
static int refuse_name(struct cli *cli, const char *word, struct json_object *devices,
                       struct json_object *failure)
{
    struct nearest nearest = {.word = word};
    char *names = NULL;

    for (const struct chip *const *chip = chips; *chip; chip++) {
        nearest_offer(&nearest, (*chip)->name);
        list_append(&names, ", ", "%s", (*chip)->name);
    }
    for (struct entry device = {0}; next_entry(devices, &device);)
        nearest_offer(&nearest, device.key);

    char *message = xasprintf("there is no %s \"%s\"", failure ? "chip" : "chip or device", word);
    if (nearest.close)
        list_append(&message, "; ", "did you mean %s?", nearest.close);
    else
        list_append(&message, "; ", "the chips are %s", names);

    struct json_object *error = error_object(ERROR_INVALID, message);
    if (failure && !nearest.close) {
        char *hint =
            xasprintf("Only the daemon knows the names of devices: %s", member_text(failure, "message"));

        put_text(member(error, "data"), "hint", hint);
        free(hint);
    }
    free(message);
    free(names);
    return cli_fail_object(cli, error);
}

/* The daemon is asked only about a word that names no chip. */
static int find_chip(struct cli *cli, const char *word, const struct chip **ret_chip)
{
    struct json_object *result = NULL;
    const struct chip *chip = chip_find(word);
    struct json_object *failure = chip ? NULL : remote_try(cli, "status", NULL, &result);
    struct json_object *devices = member(result, "devices");

    if (!chip)
        chip = chip_find(member_text(member(devices, word), "chip"));

    const int status = chip ? EXIT_DONE : refuse_name(cli, word, devices, failure);
    json_object_put(failure);
    json_object_put(result);
    *ret_chip = chip;
    return status;
}

int verb_describe(struct cli *cli, int argc, char **argv)
{
    bool picked[SETTINGS_MAX] = {0};
    const struct chip *chip = NULL;
    struct report report = {0};

    if (argc == 0) {
        if (cli->json)
            list_chips_json();
        else
            list_chips(cli);
        return EXIT_DONE;
    }

    int status = find_chip(cli, argv[0], &chip);
    if (!chip)
        return status;
    for (int i = 1; i < argc; i++)
        pick(chip, argv[i], picked, &report);

    if (report.errors > 0)
        status = cli_fail_report(cli, &report);
    else if (cli->json)
        print_chip_json(chip, argc > 1 ? picked : NULL);
    else if (argc > 1)
        print_settings(cli, chip, picked);
    else
        print_chip(cli, chip);
    report_done(&report);
    return status;
}
