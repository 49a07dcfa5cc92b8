/* ledctl demo [-- COMMAND...] */
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "cli/bringup/bringup.h"

int verb_demo(struct cli *cli, int argc, char **argv)
{
    char *path = companion_path("ledctl-demo");
    char **words = xcalloc((size_t)argc + 2, sizeof(*words));

    words[0] = path;
    memcpy(words + 1, argv, (size_t)argc * sizeof(*words));
    execv(path, words);

    const int status = cli_fail(cli, ERROR_DEVICE, "cannot run %s: %s", path, strerror(errno));
    free(words);
    free(path);
    return status;
}
