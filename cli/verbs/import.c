/* ledctl import CHIP FILE */
#include <stdlib.h>
#include <string.h>

#include "cli/verbs.h"
#include "files/json.h"
#include "import/import.h"

static int read_filter(const struct cli *cli, struct import_filter *ret_filter, struct report *report)
{
    const char *text = cli_option(cli, "address");
    uint8_t address;

    *ret_filter = (struct import_filter){.bus = cli_option(cli, "bus"), .address = -1};
    if (!text)
        return 0;
    struct json_object *json = json_text(text);
    const int r = byte_from_json(json, "--address", &address, report);

    json_object_put(json);
    if (r == 0)
        ret_filter->address = address;
    return r;
}

static int import_file(const struct chip *chip, const char *path, const struct import_filter *filter,
                       struct profile *ret_profile, struct report *report)
{
    const bool is_stdin = strcmp(path, "-") == 0;
    char *text;
    size_t length;
    int r = text_read_file(is_stdin ? "/dev/stdin" : path, &text, &length, report);

    if (r < 0)
        return r;
    report->file = is_stdin ? NULL : path;
    r = import_text(chip, text, length, filter, ret_profile, report);
    free(text);
    return r;
}

static void print_profile(const struct cli *cli, const struct profile *profile, const struct report *report)
{
    struct json_object *json = profile_to_json(profile);

    if (cli->json) {
        struct json_object *result = json_object_new_object();

        json_object_object_add(result, "profile", json_object_get(json));
        json_object_object_add(result, "warnings", report_warnings(report));
        cli_print_json(result);
        json_object_put(result);
    } else {
        cli_warn_report(cli, report);
        cli_print_json_indented(json);
    }
    json_object_put(json);
}

int verb_import(struct cli *cli, int argc, char **argv)
{
    struct report report = {0};
    struct import_filter filter;
    struct profile profile;
    struct json_object *name = json_text(argv[0]);
    const struct chip *chip = NULL;
    int status = EXIT_DONE;

    (void)argc;
    if (chip_from_json(name, NULL, &chip, &report) < 0 || read_filter(cli, &filter, &report) < 0 ||
        import_file(chip, argv[1], &filter, &profile, &report) < 0)
        status = cli_fail_report(cli, &report);
    else
        print_profile(cli, &profile, &report);
    json_object_put(name);
    report_done(&report);
    return status;
}
