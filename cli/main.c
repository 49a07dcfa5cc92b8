#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "build_config.h"
#include "cli/parse/arguments.h"
#include "client/ledctl.h"

enum {
    DEFAULT_TIMEOUT_MS = 10 * 1000,
    LONGEST_TIMEOUT_SECONDS = 24 * 60 * 60,
};

static bool wants_colour(void)
{
    const char *no_colour = getenv("NO_COLOR");
    const char *terminal = getenv("TERM");

    return !(no_colour && no_colour[0]) && terminal && strcmp(terminal, "dumb") != 0 && isatty(STDOUT_FILENO);
}

static bool read_timeout(const char *text, int *ret_ms)
{
    char *end = NULL;
    const double seconds = strtod(text, &end);

    if (end[0] || !(seconds >= 0.001 && seconds <= LONGEST_TIMEOUT_SECONDS))
        return false;
    *ret_ms = (int)(seconds * 1000 + 0.001);
    return true;
}

static int run(struct cli *cli, const struct arguments *arguments)
{
    const struct verb *verb = cli->verb;
    const char *timeout = cli_option(cli, "timeout");

    if (arguments->verb_word && !verb)
        return fail_unknown_verb(cli, arguments->verb_word);
    if (cli_flag(cli, "help")) {
        if (verb)
            print_verb_help(cli, verb);
        else
            print_program_help(cli);
        return EXIT_DONE;
    }
    if (cli_flag(cli, "version")) {
        puts(cli->json ? "{\"version\":\"" LEDCTL_VERSION "\"}" : "ledctl " LEDCTL_VERSION);
        return EXIT_DONE;
    }
    if (arguments->error.kind != ERROR_NONE)
        return cli_fail_usage(cli, "%s", arguments->error.message);
    if (timeout && !read_timeout(timeout, &cli->timeout_ms))
        return cli_fail_usage(cli, "--timeout takes 0.001 to %d seconds, not \"%s\"", LONGEST_TIMEOUT_SECONDS,
                              timeout);
    if (!verb)
        return cli_fail_usage(cli, "a verb is needed, such as \"ledctl status\"");
    if (arguments->operand_count < verb->min_operands)
        return cli_fail_usage(cli, "too few arguments for %s", verb->name);
    if (arguments->operand_count > verb->max_operands)
        return cli_fail_usage(cli, "unexpected argument \"%s\"", arguments->operands[verb->max_operands]);
    return verb->run(cli, arguments->operand_count, arguments->operands);
}

/* A full disk must not pass for success, as in "ledctl export panel > day.json". */
static int finish_output(const struct cli *cli, int status)
{
    const int cause = fflush(stdout) != 0 ? errno : 0;

    if (!ferror(stdout))
        return status;
    fprintf(stderr, "ledctl: cannot write to standard output%s%s\n", cause ? ": " : "",
            cause ? strerror(cause) : "");
    if (cli->verb && cli->verb->print_failure)
        return PLUGIN_UNKNOWN;
    return status != EXIT_DONE ? status : EXIT_FAILED;
}

/* The socket would otherwise take a closed descriptor's number, and our output with it. Writes still fail. */
static void occupy_closed_descriptors(void)
{
    for (int fd = STDIN_FILENO; fd <= STDERR_FILENO; fd++)
        if (fcntl(fd, F_GETFD) < 0 && open("/dev/null", O_RDONLY) != fd)
            return;
}

int main(int argc, char **argv)
{
    struct cli cli = {.colour = wants_colour(), .timeout_ms = DEFAULT_TIMEOUT_MS};
    struct arguments arguments;

    if (argc < 1)
        return EXIT_USAGE;
    occupy_closed_descriptors();
    if (argc > 1 && strcmp(argv[1], "__complete") == 0)
        return complete(argc - 2, argv + 2);
    arguments_parse(&cli, argc - 1, argv + 1, &arguments);
    const int status = run(&cli, &arguments);
    ledctl_close(cli.connection);
    arguments_done(&cli, &arguments);
    return finish_output(&cli, status);
}
