/* ledctl scan [BUS]. The program ledctl-scan does the work, so that ledctl itself needs no I2C library. */
#include <errno.h>
#include <fcntl.h>
#include <spawn.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#include "cli/bringup/bringup.h"
#include "cli/print/members.h"
#include "cli/print/table.h"

static const char warning[] =
    "A scan sends register numbers to the addresses that ledctl's chips can have. It writes no values, but "
    "some devices take a register number for one: a port expander such as the PCF8574 will switch its pins, "
    "and whatever they control.";

/* Returns 0 and what the program printed, which is NULL unless it is JSON; or a negative errno. */
static int read_program(char **words, struct json_object **ret_json)
{
    posix_spawn_file_actions_t actions;
    int ends[2];
    pid_t child;

    if (pipe2(ends, O_CLOEXEC) < 0)
        return -errno;
    posix_spawn_file_actions_init(&actions);
    posix_spawn_file_actions_adddup2(&actions, ends[1], STDOUT_FILENO);
    const int failure = posix_spawn(&child, words[0], &actions, NULL, words, environ);
    posix_spawn_file_actions_destroy(&actions);
    close(ends[1]);
    if (!failure)
        *ret_json = json_object_from_fd(ends[0]);
    close(ends[0]);
    if (!failure)
        (void)waitpid(child, NULL, 0);
    return -failure;
}

static void print_buses(const struct cli *cli, struct json_object *buses)
{
    struct table table = {.alignment = "ll"};

    if (item_count(buses) == 0)
        return;
    table_headings(&table, "BUS\tADAPTER");
    for (size_t i = 0; i < item_count(buses); i++) {
        table_cell(&table, STYLE_PLAIN, "%s", member_text(item(buses, i), "i2c"));
        table_cell(&table, STYLE_PLAIN, "%s", member_text(item(buses, i), "name"));
    }
    table_finish(&table, cli);
}

static void print_result(const struct cli *cli, struct json_object *result)
{
    struct json_object *notes = member(result, "notes");

    if (cli->json) {
        cli_print_json(result);
        return;
    }
    if (member(result, "config"))
        cli_print_json_indented(member(result, "config"));
    print_buses(cli, member(result, "buses"));
    fflush(stdout);
    for (size_t i = 0; i < item_count(notes); i++) {
        char *note = printable(text_of(item(notes, i)));

        fprintf(stderr, "%s\n", note);
        free(note);
    }
}

int verb_scan(struct cli *cli, int argc, char **argv)
{
    int status = argc > 0 ? confirm(cli, warning) : EXIT_DONE;

    if (status != EXIT_DONE)
        return status;

    char yes[] = "--yes";
    char *words[] = {companion_path("ledctl-scan"), argc > 0 ? yes : NULL, argv[0], NULL};
    struct json_object *result = NULL;
    const int r = read_program(words, &result);

    if (r < 0)
        status = cli_fail(cli, ERROR_DEVICE, "cannot run %s: %s", words[0], strerror(-r));
    else if (!result)
        status = cli_fail(cli, ERROR_DEVICE, "%s ended without a result", words[0]);
    else if (member(result, "error"))
        status = cli_fail(cli, error_kind_from_name(member_text(result, "kind")), "%s",
                          member_text(result, "error"));
    else
        print_result(cli, result);
    json_object_put(result);
    free(words[0]);
    return status;
}
