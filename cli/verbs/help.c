#include <stdlib.h>
#include <string.h>

#include "cli/parse/arguments.h"
#include "cli/print/table.h"

static void print_heading(const struct cli *cli, const char *heading)
{
    putchar('\n');
    cli_print(cli, STYLE_BOLD, "%s:", heading);
    putchar('\n');
}

/* The first `count` options that go with the verb. */
static void print_options(const struct cli *cli, const struct verb *verb, size_t count)
{
    struct table table = {.alignment = "ll", .indent = 2};
    const struct verb_option *option;

    print_heading(cli, "Options");
    for (size_t i = 0; i < count && (option = option_at(verb, i)); i++) {
        const char letter[] = {'-', option->letter, ',', '\0'};

        table_cell(&table, STYLE_PLAIN, "%3s --%s%s%s", option->letter ? letter : "", option->name,
                   option->argument ? " " : "", option->argument ? option->argument : "");
        table_cell(&table, STYLE_PLAIN, "%s", option->help);
    }
    table_finish(&table, cli);
}

void print_program_help(const struct cli *cli)
{
    puts("Usage: ledctl [-s SOCKET] [--json] VERB ...\n\n"
         "Controls LED drivers, laser drivers and SDI reclockers through ledctld.");
    for (const struct verb_group *group = verb_groups; group->title; group++) {
        print_heading(cli, group->title);
        for (const struct verb *verb = group->verbs; verb->name; verb++)
            printf("  %-10s %s\n", verb->name, verb->summary);
    }
    print_options(cli, NULL, SIZE_MAX);
    print_heading(cli, "Examples");
    puts("  ledctl status\n"
         "  ledctl set panel a.current_ma=20 brightness_percent=50\n"
         "  ledctl apply engine cinema --dry-run\n"
         "  ledctl --json get engine ch0.current_ma\n\n"
         "Exit status: 0 done, 1 the device or operation failed, 2 bad usage or input,\n"
         "3 no daemon, 4 not permitted.\n"
         "\"ledctl VERB --help\" tells more about a verb, and ledctl(1) about them all.");
}

void print_verb_help(const struct cli *cli, const struct verb *verb)
{
    size_t own_options = 0;

    printf("Usage: ledctl %s%s%s\n\n%s.\n", verb->name, verb->usage ? " " : "",
           verb->usage ? verb->usage : "", verb->summary);
    if (verb->details)
        printf("\n%s", verb->details);
    while (option_at(verb, own_options) != program_options)
        own_options++;
    if (own_options > 0)
        print_options(cli, verb, own_options);
    print_heading(cli, "Examples");
    for (size_t i = 0; i < VERB_MAX_EXAMPLES && verb->examples[i]; i++)
        printf("  %s\n", verb->examples[i]);
    puts("\n\"ledctl --help\" lists the options that every verb takes, such as --json.");
}

int verb_help(struct cli *cli, int argc, char **argv)
{
    const struct verb *verb = argc > 0 ? verb_find(argv[0]) : NULL;

    if (argc > 0 && !verb)
        return fail_unknown_verb(cli, argv[0]);
    if (verb)
        print_verb_help(cli, verb);
    else
        print_program_help(cli);
    return EXIT_DONE;
}
