/* get: settings, groups of settings, and readings. The method get knows only single settings, so groups are
 * expanded here, and readings come from the method status. */
#include <stdlib.h>
#include <string.h>

#include "cli/print/values.h"
#include "cli/remote.h"
#include "cli/verbs.h"
#include "core/chip.h"

struct selection {
    const struct chip *chip;          /* NULL if only readings are wanted */
    struct json_object *all_readings; /* from the status */
    struct json_object *keys;         /* the names of the settings that were picked */
    struct json_object *readings;     /* those that were picked */
    bool has_group;
};

static void print_tables(const struct cli *cli, struct json_object *result)
{
    struct json_object *settings = member(result, "settings");
    struct json_object *readings = member(result, "readings");

    if (settings)
        print_values(cli, "SETTING\tVALUE", settings);
    if (settings && readings)
        putchar('\n');
    if (readings)
        print_values(cli, "READING\tVALUE", readings);
}

static void print_bare_value(const struct cli *cli, struct json_object *result)
{
    struct entry first = {0};

    if (!next_entry(member(result, "settings"), &first))
        (void)next_entry(member(result, "readings"), &first);
    cli_print(cli, STYLE_PLAIN, "%s", bare_value(first.value));
    putchar('\n');
}

static bool pick_settings(struct selection *selection, const char *word)
{
    const size_t before = item_count(selection->keys);

    for (size_t i = 0; selection->chip && i < selection->chip->setting_count; i++) {
        const char *name = selection->chip->settings[i].name;

        if (!word_picks(word, name))
            continue;
        json_object_array_add(selection->keys, json_object_new_string(name));
        selection->has_group |= strlen(name) > strlen(word);
    }
    return item_count(selection->keys) > before;
}

static bool pick_readings(struct selection *selection, const char *word)
{
    bool found = false;

    for (struct entry reading = {0}; next_entry(selection->all_readings, &reading);) {
        if (!word_picks(word, reading.key))
            continue;
        json_object_object_add(selection->readings, reading.key, json_object_get(reading.value));
        selection->has_group |= strlen(reading.key) > strlen(word);
        found = true;
    }
    return found;
}

static int refuse_word(struct cli *cli, const struct selection *selection, const char *device,
                       const char *word)
{
    const struct chip *chip = selection->chip;
    struct nearest nearest = {.word = word};

    for (size_t i = 0; chip && i < chip->setting_count; i++)
        nearest_offer(&nearest, chip->settings[i].name);
    for (struct entry reading = {0}; next_entry(selection->all_readings, &reading);)
        nearest_offer(&nearest, reading.key);

    char *advice = nearest.close
                       ? xasprintf("did you mean %s?", nearest.close)
                       : xasprintf("\"ledctl %s %s\" lists them", chip ? "describe" : "status", device);
    char *message =
        xasprintf("%s has no %s \"%s\"; %s", device, chip ? "setting or reading" : "reading", word, advice);
    struct json_object *error = error_object(ERROR_INVALID, message);

    put_text(member(error, "data"), "key", word);
    free(message);
    free(advice);
    return cli_fail_object(cli, error);
}

/* Takes over `keys`, which may be NULL for all settings. */
static struct json_object *get_params(const struct cli *cli, const char *device, struct json_object *keys)
{
    struct json_object *params = device_params(cli, device);

    if (keys)
        json_object_object_add(params, "keys", keys);
    return params;
}

static int show_selection(struct cli *cli, struct selection *selection, const char *device, char **words)
{
    struct json_object *result = NULL;

    for (char **word = words; *word; word++)
        if (!pick_settings(selection, *word) && !pick_readings(selection, *word))
            return refuse_word(cli, selection, device, *word);

    if (item_count(selection->keys) > 0) {
        const int status =
            remote_call(cli, "get", get_params(cli, device, json_object_get(selection->keys)), &result);

        if (status != EXIT_DONE)
            return status;
    } else {
        result = json_object_new_object();
    }
    if (!words[0])
        json_object_object_add(result, "readings", json_object_get(selection->all_readings));
    else if (json_object_object_length(selection->readings) > 0)
        json_object_object_add(result, "readings", json_object_get(selection->readings));
    return remote_print(cli, result,
                        words[0] && !words[1] && !selection->has_group ? print_bare_value : print_tables);
}

static int get_through_status(struct cli *cli, const char *device, char **words)
{
    struct json_object *result = NULL;
    int status = remote_call(cli, "status", device_params(cli, device), &result);

    if (status != EXIT_DONE)
        return status;

    struct json_object *facts = member(member(result, "devices"), device);
    struct selection selection = {
        .chip = cli_flag(cli, "reading") ? NULL : chip_find(member_text(facts, "chip")),
        .all_readings = member(facts, "readings"),
        .keys = json_object_new_array(),
        .readings = json_object_new_object(),
    };
    status = show_selection(cli, &selection, device, words);
    json_object_put(selection.keys);
    json_object_put(selection.readings);
    json_object_put(result);
    return status;
}

int verb_get(struct cli *cli, int argc, char **argv)
{
    struct json_object *result = NULL;

    if (cli_flag(cli, "reading"))
        return get_through_status(cli, argv[0], argv + 1);

    /* Plain settings are the usual case, and they take this one call. */
    struct json_object *keys = argc > 1 ? json_object_new_array() : NULL;
    for (int i = 1; i < argc; i++)
        json_object_array_add(keys, json_object_new_string(argv[i]));
    struct json_object *error = remote_try(cli, "get", get_params(cli, argv[0], keys), &result);
    if (!error)
        return remote_print(cli, result, argc == 2 ? print_bare_value : print_tables);

    /* A word may be a group or a reading. A device can have readings even while its settings are unknown. */
    const enum error_kind kind = error_kind_from_name(member_text(member(error, "data"), "kind"));
    if (argc == 1 || !cli->connection || (kind != ERROR_INVALID && kind != ERROR_DEVICE))
        return cli_fail_object(cli, error);
    json_object_put(error);
    return get_through_status(cli, argv[0], argv + 1);
}
