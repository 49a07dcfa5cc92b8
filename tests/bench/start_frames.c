/* Gives a faked M0888x frames at a set rate, and prints the monotonic time in nanoseconds from which its
 * edges are counted. */
#include <err.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

#include "base/util.h"
#include "sim/sim.h"

enum {
    PRECISION_NS = 20000
};

int main(int argc, char **argv)
{
    struct error error;
    int64_t start_ns;

    if (argc != 3)
        errx(2, "usage: start-frames CHIP_FILE HZ");
    struct sim_chip *chip = sim_chip_open(NULL, argv[1]);
    if (!chip)
        errx(EXIT_FAILURE, "there is no chip in %s", argv[1]);

    /* The chip reads the clock somewhere within the call, so a slow call is made again. */
    for (int64_t allowed_ns = PRECISION_NS;; allowed_ns += allowed_ns / 10) {
        start_ns = monotonic_ns();
        if (sim_chip_control(chip, "frame_hz", argv[2], &error) < 0)
            errx(EXIT_FAILURE, "%s", error.message);
        if (monotonic_ns() - start_ns <= allowed_ns)
            break;
    }
    printf("%" PRId64 "\n", start_ns);
    sim_chip_close(chip);
    return EXIT_SUCCESS;
}
