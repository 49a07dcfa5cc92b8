/* off, on, suspend and resume. */
#include <stdlib.h>

#include "cli/print/values.h"
#include "cli/verbs.h"
#include "cli/verbs/change.h"

/* Prints a result that lists the devices that it reached, or `if_none` when there were none. */
static void print_switched(const struct cli *cli, struct json_object *result, const char *done,
                           const char *if_none)
{
    char *names = joined(member(result, "devices"));

    if (names) {
        char *line = xasprintf("%s %s", done, names);

        print_writes(cli, result, line);
        free(line);
    } else {
        puts(if_none);
        print_warnings(cli, result);
    }
    free(names);
}

static void print_off(const struct cli *cli, struct json_object *result)
{
    print_switched(cli, result, "Switched off",
                   "There is no light to switch off. A reclocker must be named.");
}

int verb_off(struct cli *cli, int argc, char **argv)
{
    (void)argc;
    return remote_show(cli, "off", device_params(cli, argv[0]), print_off);
}

static void print_on(const struct cli *cli, struct json_object *result)
{
    if (cli_flag(cli, "all"))
        print_switched(cli, result, "Switched on",
                       "There is no light to switch on. A tripped device or a reclocker must be named.");
    else
        print_outcome(cli, result);
    if (cli_flag(cli, "for") && (!cli_flag(cli, "all") || item_count(member(result, "devices")) > 0))
        printf("The output goes off by itself in %s, unless another \"on\" comes first.\n",
               cli_option(cli, "for"));
}

int verb_on(struct cli *cli, int argc, char **argv)
{
    const bool all = cli_flag(cli, "all");

    if (all && argc > 0)
        return cli_fail_usage(cli, "name a device or give --all, but not both");
    if (!all && argc == 0)
        return cli_fail_usage(cli, "too few arguments for on: name a device, or give --all for every light");
    if (all && cli_flag(cli, "wait"))
        return cli_fail_usage(cli, "--wait follows the fade of one device, so it cannot go with --all");

    struct json_object *params = device_params(cli, argv[0]);
    if (all)
        json_object_object_add(params, "all", json_object_new_boolean(true));
    return change_show(cli, "on", params, print_on);
}

static void print_suspend(const struct cli *cli, struct json_object *result)
{
    print_switched(cli, result, "Darkened", "No device has \"on_exit\": \"off\", so nothing was darkened.");
}

int verb_suspend(struct cli *cli, int argc, char **argv)
{
    (void)argc;
    (void)argv;
    return remote_show(cli, "suspend", NULL, print_suspend);
}

static void print_resume(const struct cli *cli, struct json_object *result)
{
    puts("Resumed: the daemon reads every chip again, and restores what it should hold.");
    print_warnings(cli, result);
}

int verb_resume(struct cli *cli, int argc, char **argv)
{
    (void)argc;
    (void)argv;
    return remote_show(cli, "resume", NULL, print_resume);
}
