/* ledctl reload */
#include <stdlib.h>

#include "cli/print/values.h"
#include "cli/remote.h"
#include "cli/verbs.h"

/* What a reload's result lists, in words; NULL if it lists nothing. The caller frees it. */
static char *summarize(struct json_object *result)
{
    static const struct {
        const char *key, *words;
    } lists[] = {
        {"added", "added"},
        {"removed", "removed"},
        {"changed", "changed"},
        {"settings", "changed the config's"},
    };
    char *summary = NULL;

    for (size_t i = 0; i < ARRAY_SIZE(lists); i++) {
        char *names = joined(member(result, lists[i].key));

        if (names)
            list_append(&summary, "; ", "%s %s", lists[i].words, names);
        free(names);
    }
    return summary;
}

static void print_reload(const struct cli *cli, struct json_object *result)
{
    char *summary = summarize(result);

    if (cli_flag(cli, "dry-run"))
        cli_print(cli, STYLE_PLAIN, "Dry run: a reload would have %s.",
                  summary ? summary : "changed nothing");
    else
        cli_print(cli, STYLE_PLAIN, "Reloaded: %s.", summary ? summary : "nothing has changed");
    putchar('\n');
    free(summary);
    print_warnings(cli, result);
}

int verb_reload(struct cli *cli, int argc, char **argv)
{
    (void)argc;
    (void)argv;
    return remote_show(cli, "reload", device_params(cli, NULL), print_reload);
}
