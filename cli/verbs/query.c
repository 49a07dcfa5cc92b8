/* export, profiles and metrics. */
#include <string.h>
#include <unistd.h>

#include "cli/print/values.h"
#include "cli/remote.h"
#include "cli/verbs.h"

static void print_profile(const struct cli *cli, struct json_object *profile)
{
    (void)cli;
    cli_print_json_indented(profile);
}

int verb_export(struct cli *cli, int argc, char **argv)
{
    (void)argc;
    return remote_show(cli, "export", device_params(cli, argv[0]), print_profile);
}

static void print_profiles(const struct cli *cli, struct json_object *result)
{
    struct json_object *profiles = member(result, "profiles");
    struct table table = {.alignment = "lll"};

    if (item_count(profiles) == 0) {
        puts("The daemon's profile folder has no profiles.");
        return;
    }
    table_headings(&table, "PROFILE\tCHIP\tDESCRIPTION");
    for (size_t i = 0; i < item_count(profiles); i++) {
        struct json_object *profile = item(profiles, i);

        table_cell(&table, STYLE_PLAIN, "%s", member_text(profile, "name"));
        value_cell(&table, STYLE_PLAIN, "chip", member(profile, "chip"));
        if (member(profile, "error"))
            table_cell(&table, STYLE_RED, "broken: %s", member_text(profile, "error"));
        else
            table_cell(&table, STYLE_PLAIN, "%s", member_text(profile, "description"));
    }
    table_finish(&table, cli);
}

int verb_profiles(struct cli *cli, int argc, char **argv)
{
    (void)argc;
    (void)argv;
    return remote_show(cli, "profiles", NULL, print_profiles);
}

static void print_metrics(const struct cli *cli, struct json_object *result)
{
    const char *text = member_text(result, "text");

    /* Prometheus knows no \xNN, so only a terminal gets that. */
    if (!isatty(STDOUT_FILENO)) {
        fputs(text, stdout);
        return;
    }
    while (text[0]) {
        const size_t length = strcspn(text, "\n");

        cli_print(cli, text[0] == '#' ? STYLE_DIM : STYLE_PLAIN, "%.*s", (int)length, text);
        putchar('\n');
        text += length + (text[length] != '\0');
    }
}

int verb_metrics(struct cli *cli, int argc, char **argv)
{
    (void)argc;
    (void)argv;
    return remote_show(cli, "metrics", NULL, print_metrics);
}
