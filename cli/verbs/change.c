/* apply, revert and the chip commands, and how the result of any change is printed. */
#include "cli/verbs/change.h"

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "cli/print/values.h"
#include "cli/verbs.h"
#include "files/json.h"
#include "files/scan.h"

void print_warnings(const struct cli *cli, struct json_object *result)
{
    struct json_object *warnings = member(result, "warnings");

    for (size_t i = 0; i < item_count(warnings); i++)
        cli_warn(cli, "%s", text_of(item(warnings, i)));
}

static void print_changes(const struct cli *cli, struct json_object *changes)
{
    struct table table = {.alignment = "lll"};

    if (item_count(changes) == 0)
        return;
    table_headings(&table, "SETTING\tFROM\tTO");
    for (size_t i = 0; i < item_count(changes); i++) {
        struct json_object *change = item(changes, i);
        const char *key = member_text(change, "key");

        table_cell(&table, STYLE_PLAIN, "%s", key);
        brief_value_cell(&table, STYLE_PLAIN, key, member(change, "from"));
        brief_value_cell(&table, STYLE_GREEN, key, member(change, "to"));
    }
    table_finish(&table, cli);
    putchar('\n');
}

void print_registers(const struct cli *cli, struct json_object *registers)
{
    struct table table = {.alignment = "lll"};

    table_headings(&table, "REGISTER\tVALUE\tNAME");
    for (size_t i = 0; i < item_count(registers); i++) {
        struct json_object *one = item(registers, i);

        table_cell(&table, STYLE_PLAIN, "0x%02x", member_byte(one, "register"));
        table_cell(&table, STYLE_PLAIN, "0x%02x", member_byte(one, "value"));
        table_cell(&table, STYLE_PLAIN, "%s", member_text(one, "name"));
    }
    table_finish(&table, cli);
}

void print_writes(const struct cli *cli, struct json_object *result, const char *done)
{
    struct json_object *writes = member(result, "writes");
    const size_t count = item_count(writes);
    const bool fades = member_number(result, "fade_ms") > 0;

    print_changes(cli, member(result, "changes"));
    if (cli_flag(cli, "dry-run")) {
        if (count > 0) {
            print_registers(cli, writes);
            putchar('\n');
        }
        printf("Dry run: %s would take %zu register write%s. Nothing was written.\n",
               fades ? "this would fade. In one step it" : "this", count, plural(count));
    } else if (fades) {
        char *length = duration_text(member_number(result, "fade_ms"));

        cli_print(cli, STYLE_PLAIN, "%s: a fade of %s has begun.", done, length);
        putchar('\n');
        free(length);
    } else if (count > 0) {
        cli_print(cli, STYLE_PLAIN, "%s: %zu register write%s.", done, count, plural(count));
        putchar('\n');
    } else {
        cli_print(cli, STYLE_PLAIN, "%s: no register needed writing.", done);
        putchar('\n');
    }
    print_warnings(cli, result);
    if (!cli_flag(cli, "dry-run") && member_is_false(result, "saved"))
        cli_warn(cli, "this could not be saved, and will not outlast a restart of the daemon");
}

void print_outcome(const struct cli *cli, struct json_object *result)
{
    print_writes(cli, result, "Done");
}

/* The word alone decides, so that a stray file never stands in for a profile of the same name. */
static bool names_a_file(const char *word)
{
    const char *ending = strrchr(word, '.');

    return strcmp(word, "-") == 0 || strchr(word, '/') || (ending && strcasecmp(ending, ".json") == 0);
}

/* Gives each of the daemon's findings, which start with their key, its file and line. */
static void name_file(struct json_object *texts, const char *file, const struct document *document)
{
    for (size_t i = 0; i < item_count(texts); i++) {
        const char *finding = text_of(item(texts, i));
        char *key = xasprintf("%.*s", (int)strcspn(finding, ":"), finding);
        const size_t line = document_line(document, key);
        char *text =
            line ? xasprintf("%s: %s (line %zu)", file, finding, line) : xasprintf("%s: %s", file, finding);

        json_object_array_put_idx(texts, i, json_object_new_string(text));
        free(text);
        free(key);
    }
}

static void name_file_in_error(struct json_object *error, const char *file, const struct document *document)
{
    struct json_object *data = member(error, "data");
    struct json_object *errors = member(data, "errors");
    const enum error_kind kind = error_kind_from_name(member_text(data, "kind"));
    char *message = NULL;

    if (kind != ERROR_INVALID && kind != ERROR_LIMIT)
        return;
    name_file(errors, file, document);
    for (size_t i = 0; i < item_count(errors); i++)
        list_append(&message, "\n", "%s", text_of(item(errors, i)));
    if (!message)
        message = xasprintf("%s: %s", file, member_text(error, "message"));
    put_text(error, "message", message);
    put_text(data, "file", file);
    free(message);
}

static int apply_document(struct cli *cli, const char *device, const char *file,
                          const struct document *document)
{
    struct json_object *params = device_params(cli, device);
    struct json_object *result = NULL;

    json_object_object_add(params, "profile", json_object_get(document->json));
    struct json_object *error = change_try(cli, "apply", params, &result);
    if (error) {
        name_file_in_error(error, file, document);
        return cli_fail_object(cli, error);
    }
    name_file(member(result, "warnings"), file, document);
    return change_finish(cli, device, result, print_outcome);
}

static int apply_file(struct cli *cli, const char *device, const char *word)
{
    const char *file = strcmp(word, "-") == 0 ? "standard input" : word;
    struct report report = {0};
    struct document document;

    /* A file that holds a string would otherwise name a profile. */
    if (document_open(word, &document, &report) == 0 && !json_object_is_type(document.json, json_type_object))
        (void)report_error(&report, ERROR_INVALID, NULL,
                           "a profile is a JSON object, with chip and settings");
    if (report.errors == 0)
        cli_warn_report(cli, &report);
    const int status =
        report.errors > 0 ? cli_fail_report(cli, &report) : apply_document(cli, device, file, &document);
    document_close(&document, NULL);
    report_done(&report);
    return status;
}

int verb_apply(struct cli *cli, int argc, char **argv)
{
    struct json_object *result = NULL;

    (void)argc;
    if (names_a_file(argv[1]))
        return apply_file(cli, argv[0], argv[1]);

    struct json_object *params = device_params(cli, argv[0]);
    put_text(params, "profile", argv[1]);
    struct json_object *error = change_try(cli, "apply", params, &result);
    if (!error)
        return change_finish(cli, argv[0], result, print_outcome);

    struct json_object *data = member(error, "data");
    if (error_kind_from_name(member_text(data, "kind")) == ERROR_UNKNOWN_PROFILE)
        put_text(data, "hint",
                 access(argv[1], F_OK) == 0 ? "For the file of that name, put ./ before it."
                                            : "\"ledctl profiles\" lists them.");
    return cli_fail_object(cli, error);
}

int verb_command(struct cli *cli, int argc, char **argv)
{
    struct json_object *params = device_params(cli, argv[0]);

    (void)argc;
    if (cli_flag(cli, "soft"))
        json_object_object_add(params, "soft", json_object_new_boolean(true));
    return change_show(cli, cli->verb->name, params, print_outcome);
}
