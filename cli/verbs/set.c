/* set: KEY=VALUE calls the method set, and KEY+=N or KEY-=N calls adjust. */
#include <ctype.h>
#include <stdlib.h>
#include <string.h>

#include "cli/verbs.h"
#include "cli/verbs/change.h"

static bool is_step(const char *word)
{
    const char *equals = strchr(word, '=');

    return equals && equals > word && (equals[-1] == '+' || equals[-1] == '-');
}

/* Adds the step as text with its sign, such as "-50mA". The daemon knows which units the setting takes. */
static int add_step(struct cli *cli, struct json_object *steps, const char *word)
{
    const char *equals = strchr(word, '=');
    const char *amount = equals + 1;
    const bool is_down = (equals[-1] == '-') != (amount[0] == '-');
    const int key_length = (int)(equals - word) - 1;

    if (amount[0] == '+' || amount[0] == '-')
        amount++;
    if (key_length == 0 || !isdigit((unsigned char)amount[amount[0] == '.']))
        return cli_fail_usage(cli, "\"%s\" is not a step: that takes a key and a number, as in KEY%c=5", word,
                              equals[-1]);

    char *assignment = xasprintf("%.*s=%s%s", key_length, word, is_down ? "-" : "", amount);
    const int status = add_assignment(cli, steps, assignment, false);
    free(assignment);
    return status;
}

static int add_words(struct cli *cli, struct json_object *values, char **words)
{
    const bool steps = is_step(words[0]);
    int status = EXIT_DONE;

    for (char **word = words; *word && status == EXIT_DONE; word++) {
        if (strchr(*word, '=') && is_step(*word) != steps)
            return cli_fail_usage(cli,
                                  "\"%s\" and \"%s\" cannot go together: one command either sets values "
                                  "with = or steps them with += and -=",
                                  words[0], *word);
        status = is_step(*word) ? add_step(cli, values, *word) : add_assignment(cli, values, *word, false);
    }
    return status;
}

/* Other tools take "+10" as a step. Here it has always meant 10, so it stays valid. */
static void warn_of_plus_signs(struct json_object *values, struct json_object *result)
{
    for (struct entry entry = {0}; next_entry(values, &entry);) {
        const char *value = text_of(entry.value);

        if (value[0] != '+')
            continue;
        if (!json_object_is_type(member(result, "warnings"), json_type_array))
            json_object_object_add(result, "warnings", json_object_new_array());

        char *warning = xasprintf("%s: \"%s\" sets the value to %s; to raise it by that much, write %s+=%s",
                                  entry.key, value, value + 1, entry.key, value + 1);
        json_object_array_add(member(result, "warnings"), json_object_new_string(warning));
        free(warning);
    }
}

static int send_values(struct cli *cli, const char *device, struct json_object *values, bool steps)
{
    struct json_object *params = device_params(cli, device);
    struct json_object *result = NULL;

    json_object_object_add(params, steps ? "by" : "settings", json_object_get(values));
    struct json_object *error = change_try(cli, steps ? "adjust" : "set", params, &result);
    if (error)
        return cli_fail_object(cli, error);
    warn_of_plus_signs(values, result);
    return change_finish(cli, device, result, print_outcome);
}

int verb_set(struct cli *cli, int argc, char **argv)
{
    struct json_object *values = json_object_new_object();
    int status = add_words(cli, values, argv + 1);

    (void)argc;
    if (status == EXIT_DONE)
        status = send_values(cli, argv[0], values, is_step(argv[1]));
    json_object_put(values);
    return status;
}
