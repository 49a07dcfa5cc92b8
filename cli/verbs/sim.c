/* sim: the conditions of the simulated chips. */
#include <stdlib.h>
#include <string.h>

#include "cli/print/values.h"
#include "cli/remote.h"
#include "cli/verbs.h"

static void print_facts(const struct cli *cli, struct json_object *result)
{
    struct table table = {.alignment = "lll"};

    table_headings(&table, "DEVICE\tFACT\tVALUE");
    for (struct entry device = {0}; next_entry(member(result, "devices"), &device);) {
        for (struct entry fact = {0}; next_entry(device.value, &fact);) {
            /* Hundreds of hex digits, meant for scripts. */
            if (strcmp(fact.key, "registers") == 0 || strcmp(fact.key, "write_log") == 0)
                continue;
            table_cell(&table, STYLE_PLAIN, "%s", device.key);
            table_cell(&table, STYLE_PLAIN, "%s", fact.key);
            value_cell(&table, STYLE_PLAIN, fact.key, fact.value);
        }
    }
    table_finish(&table, cli);
}

static void print_done(const struct cli *cli, struct json_object *result)
{
    (void)cli;
    (void)result;
    puts("Done.");
}

/* A first word without "=" is a device if there is one of that name, and otherwise an action. */
static int find_device(struct cli *cli, const char *word, bool *ret_found, char **ret_hint)
{
    struct json_object *result = NULL;
    struct nearest nearest = {.word = word};
    const int status = remote_call(cli, "status", NULL, &result);

    for (struct entry device = {0}; next_entry(member(result, "devices"), &device);)
        nearest_offer(&nearest, device.key);
    *ret_found = member(member(result, "devices"), word) != NULL;
    if (!*ret_found && nearest.close)
        *ret_hint =
            xasprintf("No device is named \"%s\" either; the nearest is \"%s\".", word, nearest.close);
    json_object_put(result);
    return status;
}

int verb_sim(struct cli *cli, int argc, char **argv)
{
    struct json_object *result = NULL;
    bool has_device = false;
    char *hint = NULL;
    int status =
        argc > 0 && !strchr(argv[0], '=') ? find_device(cli, argv[0], &has_device, &hint) : EXIT_DONE;
    struct json_object *params = device_params(cli, has_device ? argv[0] : NULL);
    struct json_object *controls = json_object_new_object();
    const int first = has_device ? 1 : 0;

    json_object_object_add(params, "controls", controls);
    for (int i = first; i < argc && status == EXIT_DONE; i++)
        status = add_assignment(cli, controls, argv[i], true);
    if (status == EXIT_DONE) {
        struct json_object *error = remote_try(cli, "sim", json_object_get(params), &result);

        if (hint && strstr(member_text(error, "message"), argv[0]))
            put_text(member(error, "data"), "hint", hint);
        status = error ? cli_fail_object(cli, error)
                       : remote_print(cli, result, argc > first ? print_done : print_facts);
    }
    json_object_put(params);
    free(hint);
    return status;
}
