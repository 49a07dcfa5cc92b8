/* ledctl selftest DEV */
#include <string.h>

#include "cli/bringup/bringup.h"
#include "cli/print/table.h"
#include "cli/remote.h"

const char selftest_warning[] =
    "The selftest changes a few registers for a moment and puts them back. It is made never to raise a "
    "current, light an output that is off, or interrupt one, but it has not run on real silicon. Give a "
    "laser "
    "driver a dummy load.";

static const struct verdict {
    const char *name;
    enum style style;
} verdicts[] = {{"pass", STYLE_GREEN}, {"fail", STYLE_RED}, {"manual", STYLE_YELLOW}};

static bool has_verdict(struct json_object *check, const char *verdict)
{
    return strcmp(member_text(check, "verdict"), verdict) == 0;
}

static size_t count_verdicts(struct json_object *checks, const char *verdict)
{
    size_t count = 0;

    for (size_t i = 0; i < item_count(checks); i++)
        count += has_verdict(item(checks, i), verdict);
    return count;
}

static void print_checks(const struct cli *cli, struct json_object *result)
{
    struct json_object *checks = member(result, "checks");
    struct table table = {.alignment = "lll"};

    table_headings(&table, "CHECK\tVERDICT\tDETAIL");
    for (size_t kind = 0; kind < ARRAY_SIZE(verdicts); kind++) {
        for (size_t i = 0; i < item_count(checks); i++) {
            if (!has_verdict(item(checks, i), verdicts[kind].name))
                continue;
            table_cell(&table, STYLE_PLAIN, "%s", member_text(item(checks, i), "id"));
            table_cell(&table, verdicts[kind].style, "%s", verdicts[kind].name);
            table_cell(&table, STYLE_PLAIN, "%s", member_text(item(checks, i), "detail"));
        }
    }
    table_finish(&table, cli);
    printf("\n%zu passed, %zu failed, %zu left to check by hand.\n", count_verdicts(checks, "pass"),
           count_verdicts(checks, "fail"), count_verdicts(checks, "manual"));
}

int verb_selftest(struct cli *cli, int argc, char **argv)
{
    struct json_object *result = NULL;
    int status = confirm(cli, selftest_warning);

    (void)argc;
    if (status == EXIT_DONE)
        status = remote_call(cli, "selftest", device_params(cli, argv[0]), &result);
    if (status != EXIT_DONE)
        return status;

    const bool has_failed = count_verdicts(member(result, "checks"), "fail") > 0;
    remote_print(cli, result, print_checks);
    return has_failed ? EXIT_FAILED : EXIT_DONE;
}
