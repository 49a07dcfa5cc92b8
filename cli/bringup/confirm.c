#include <string.h>
#include <unistd.h>

#include "cli/bringup/bringup.h"
#include "cli/verbs.h"

int confirm(struct cli *cli, const char *warning)
{
    char answer[16] = "";

    if (cli_flag(cli, "yes"))
        return EXIT_DONE;
    if (!isatty(STDIN_FILENO))
        return cli_fail_usage(
            cli, "%s There is no terminal to ask on, so nothing was done. Add --yes to go on.", warning);

    fprintf(stderr, "%s\nGo on? [y/N] ", warning);
    if (!fgets(answer, sizeof(answer), stdin))
        fputc('\n', stderr);
    answer[strcspn(answer, " \r\n")] = '\0';
    if (strcasecmp(answer, "y") == 0 || strcasecmp(answer, "yes") == 0)
        return EXIT_DONE;
    return cli_fail(cli, ERROR_INVALID, "%s was cancelled, and nothing was done", cli->verb->name);
}
