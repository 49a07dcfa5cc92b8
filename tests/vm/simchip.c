/* Usage: simchip FILE [CONTROL[=VALUE]...]
 * Sets controls of the simulated chip that lives in FILE. Without any, it prints the chip's facts as
 * NAME=VALUE, one on each line. docs/simulator.md lists both. */
#include <err.h>
#include <stdio.h>
#include <string.h>

#include "sim/sim.h"

static void print_fact(void *context, const char *name, double number, const char *word)
{
    (void)context;
    if (word)
        printf("%s=%s\n", name, word);
    else
        printf("%s=%.10g\n", name, number);
}

int main(int argc, char **argv)
{
    if (argc < 2)
        errx(2, "usage: simchip FILE [CONTROL[=VALUE]...]");

    struct sim_chip *chip = sim_chip_open(NULL, argv[1]);
    if (!chip)
        errx(1, "%s holds no simulated chip", argv[1]);
    if (argc == 2)
        sim_chip_facts(chip, print_fact, NULL);
    for (int i = 2; i < argc; i++) {
        char *value = argv[i];
        const char *key = strsep(&value, "=");
        struct error error;

        if (sim_chip_control(chip, key, value, &error) < 0)
            errx(2, "%s", error.message);
    }
    sim_chip_close(chip);
    return 0;
}
