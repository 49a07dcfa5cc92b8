#include <string.h>

#include "cli/print/table.h"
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
    struct table table = {.alignment = "llll"};

    table_headings(&table, "SETTING\tVALUES\tDEFAULT\tMEANING");
    for (size_t i = 0; i < chip->setting_count; i++)
        if (!picked || picked[i])
            add_setting(&table, &chip->settings[i]);
    table_finish(&table, cli);
}

static void print_chip(const struct cli *cli, const struct chip *chip)
{
    struct table readings = {.alignment = "lll"};
    struct table alarms = {.alignment = "ll"};
    char text[DESCRIBE_TEXT_SIZE];

    describe_buses(chip, text, sizeof(text));
    cli_print(cli, STYLE_BOLD, "%s", chip->name);
    printf(": %s\n%s\n\n", chip->title, text);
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
    const size_t length = strlen(key);
    bool found = false;

    for (size_t i = 0; i < chip->setting_count; i++) {
        const char *name = chip->settings[i].name;

        if (strncasecmp(name, key, length) == 0 && (name[length] == '\0' || name[length] == '.'))
            picked[i] = found = true;
    }
    if (!found)
        (void)setting_lookup(chip, key, report);
}

int verb_describe(struct cli *cli, int argc, char **argv)
{
    bool picked[SETTINGS_MAX] = {0};
    const struct chip *chip = NULL;
    struct report report = {0};
    int status = EXIT_DONE;

    if (argc == 0) {
        if (cli->json)
            list_chips_json();
        else
            list_chips(cli);
        return EXIT_DONE;
    }

    struct json_object *name = json_object_new_string(argv[0]);
    if (chip_from_json(name, NULL, &chip, &report) == 0)
        for (int i = 1; i < argc; i++)
            pick(chip, argv[i], picked, &report);
    json_object_put(name);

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
