#include <stdlib.h>

#include "cli/print/members.h"
#include "cli/verbs.h"
#include "files/check.h"
#include "files/json.h"

static const char *const kind_names[] = {[FILE_CONFIG] = "config", [FILE_PROFILE] = "profile"};

static struct json_object *file_result(const char *path, const struct checked_file *file,
                                       const struct report *report)
{
    struct json_object *result = json_object_new_object();
    struct json_object *errors = json_object_new_array();

    for (size_t i = 0; i < report->count; i++)
        if (report->findings[i].kind != ERROR_NONE)
            json_object_array_add(errors, json_text(report->findings[i].text));
    json_object_object_add(result, "file", json_text(path));
    json_object_object_add(result, "type", json_text(kind_names[file->kind]));
    json_object_object_add(result, "chip", json_text(file->chip ? file->chip->name : NULL));
    json_object_object_add(result, "valid", json_object_new_boolean(report->errors == 0));
    json_object_object_add(result, "errors", errors);
    json_object_object_add(result, "warnings", report_warnings(report));
    return result;
}

static void print_valid(struct cli *cli, const char *path, const struct checked_file *file,
                        const struct report *report)
{
    cli_warn_report(cli, report);
    cli_print(cli, STYLE_PLAIN, "%s: ", path);
    cli_print(cli, STYLE_GREEN, "ok");
    if (file->kind == FILE_CONFIG)
        printf(", a config with %zu device%s\n", file->device_count, file->device_count == 1 ? "" : "s");
    else
        printf(", a profile for the %s\n", file->chip->name);
}

/* One error object for all files, which takes their results over. */
static int fail_files(struct cli *cli, const struct error *first, const char *key, struct json_object *files)
{
    struct json_object *error = error_object(first->kind, first->message);
    struct json_object *errors = json_object_new_array();

    for (size_t i = 0; i < item_count(files); i++) {
        struct json_object *own = member(item(files, i), "errors");

        for (size_t k = 0; k < item_count(own); k++)
            json_object_array_add(errors, json_object_get(item(own, k)));
    }
    put_text(member(error, "data"), "key", key);
    json_object_object_add(member(error, "data"), "errors", errors);
    json_object_object_add(member(error, "data"), "files", files);
    return cli_fail_object(cli, error);
}

static char *first_key(const struct report *report)
{
    for (size_t i = 0; i < report->count; i++)
        if (report->findings[i].kind != ERROR_NONE)
            return report->findings[i].key ? xstrdup(report->findings[i].key) : NULL;
    return NULL;
}

int verb_validate(struct cli *cli, int argc, char **argv)
{
    struct json_object *result = json_object_new_object();
    struct json_object *files = json_object_new_array();
    struct error first = {0};
    char *key = NULL;

    json_object_object_add(result, "files", files);
    for (int i = 0; i < argc; i++) {
        struct report report = {0};
        struct checked_file file;
        const int r = check_file_in(argv[i], FILE_UNKNOWN, cli_option(cli, "profile-dir"), &file, &report);

        if (r < 0 && first.kind == ERROR_NONE) {
            (void)report_summary(&report, &first);
            key = first_key(&report);
        }
        if (cli->json)
            json_object_array_add(files, file_result(argv[i], &file, &report));
        else if (r < 0)
            (void)cli_fail_report(cli, &report);
        else
            print_valid(cli, argv[i], &file, &report);
        report_done(&report);
    }

    if (cli->json && first.kind != ERROR_NONE)
        (void)fail_files(cli, &first, key, json_object_get(files));
    else if (cli->json)
        cli_print_json(result);
    json_object_put(result);
    free(key);
    return first.kind == ERROR_NONE ? EXIT_DONE : error_kind_exit_status(first.kind);
}
