#include "cli/verbs.h"
#include "describe/describe.h"

int verb_schema(struct cli *cli, int argc, char **argv)
{
    const char *name = argc > 0 ? argv[0] : "profile";
    struct json_object *schema = schema_by_name(name);

    if (!schema) {
        struct nearest nearest = {.word = name};

        nearest_offer(&nearest, "config");
        nearest_offer(&nearest, "profile");
        for (const struct chip *const *chip = chips; *chip; chip++)
            nearest_offer(&nearest, (*chip)->name);
        if (nearest.close)
            return cli_fail_usage(cli, "there is no schema \"%s\"; did you mean %s?", name, nearest.close);
        return cli_fail_usage(cli, "there is no schema \"%s\"; name config, profile or a chip", name);
    }
    cli_print_json_indented(schema);
    json_object_put(schema);
    return EXIT_DONE;
}
