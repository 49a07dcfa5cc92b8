/* Makes, controls and inspects a simulated chip that lives in a file, and prints its facts as JSON. */
#include <json.h>
#include <stdio.h>
#include <string.h>

#include "sim/sim.h"

static void add_fact(void *context, const char *name, double number, const char *word)
{
    json_object_object_add(context, name,
                           word ? json_object_new_string(word) : json_object_new_double(number));
}

static int apply_controls(struct sim_chip *chip, char **controls)
{
    for (; *controls; controls++) {
        char *value = strchr(*controls, '=');
        struct error error;

        if (value)
            *value++ = '\0';
        if (sim_chip_control(chip, *controls, value, &error) < 0) {
            fprintf(stderr, "fakechip: %s\n", error.message);
            return 2;
        }
    }
    return 0;
}

int main(int argc, char **argv)
{
    const bool makes = argc > 1 && strcmp(argv[1], "--make") == 0;
    const int file = makes ? 3 : 1;

    if (argc <= file) {
        fputs("usage: fakechip [--make MODEL] FILE [KEY=VALUE|ACTION]...\n", stderr);
        return 2;
    }
    /* Opened a second time, because a chip whose file cannot be made quietly lives in memory. */
    if (makes)
        sim_chip_close(sim_chip_open(argv[2], argv[file]));
    struct sim_chip *chip = sim_chip_open(NULL, argv[file]);
    if (!chip) {
        fprintf(stderr, "fakechip: there is no chip in %s\n", argv[file]);
        return 1;
    }

    const int status = apply_controls(chip, argv + file + 1);
    if (status == 0) {
        struct json_object *facts = json_object_new_object();

        sim_chip_facts(chip, add_fact, facts);
        puts(json_object_to_json_string_ext(facts, JSON_C_TO_STRING_PRETTY));
        json_object_put(facts);
    }
    sim_chip_close(chip);
    return status;
}
