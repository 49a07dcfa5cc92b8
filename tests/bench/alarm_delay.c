/* Gives a faked chip a fault behind the daemon's back, at the worst moment: just as a poll has ended. Prints
 * the microseconds until a subscriber has the alarm, for each try. */
#include <err.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/util.h"
#include "client/ledctl.h"
#include "sim/sim.h"

enum {
    PATIENCE_MS = 10000,
    LOOK_US = 200, /* two transfers at 400 kHz */
};

static void control(struct sim_chip *chip, const char *key, const char *value)
{
    struct error error;

    if (sim_chip_control(chip, key, value, &error) < 0)
        errx(EXIT_FAILURE, "%s", error.message);
}

static void await_event(struct ledctl *connection, const char *type)
{
    for (bool found = false; !found;) {
        char *event = NULL;

        if (ledctl_receive(connection, PATIENCE_MS, NULL, &event) < 0)
            errx(EXIT_FAILURE, "no %s event came", type);
        found = strstr(event, type) != NULL;
        free(event);
    }
}

static bool is_busy(struct sim_chip *chip)
{
    const double before = sim_chip_measure(chip, "wire_bits");

    sleep_us(LOOK_US);
    return sim_chip_measure(chip, "wire_bits") != before;
}

static void await_end_of_poll(struct sim_chip *chip)
{
    const int64_t deadline_us = monotonic_us() + (int64_t)PATIENCE_MS * 1000;

    while (!is_busy(chip))
        if (monotonic_us() > deadline_us)
            errx(EXIT_FAILURE, "the chip is not polled");
    while (is_busy(chip))
        continue;
}

int main(int argc, char **argv)
{
    struct ledctl *connection = NULL;

    if (argc != 7)
        errx(2, "usage: alarm-delay SOCKET CHIP_FILE TRIES CONTROL FAULTY SOUND");
    struct sim_chip *chip = sim_chip_open(NULL, argv[2]);
    if (!chip)
        errx(EXIT_FAILURE, "there is no chip in %s", argv[2]);
    if (ledctl_connect(argv[1], PATIENCE_MS, &connection) < 0 ||
        ledctl_call(connection, "subscribe", NULL, PATIENCE_MS, NULL) < 0)
        errx(EXIT_FAILURE, "cannot subscribe at %s", argv[1]);

    for (long tries = strtol(argv[3], NULL, 10); tries > 0; tries--) {
        await_end_of_poll(chip);
        const int64_t start_us = monotonic_us();
        control(chip, argv[4], argv[5]);
        await_event(connection, "alarm_raised");
        printf("%" PRId64 "\n", monotonic_us() - start_us);
        control(chip, argv[4], argv[6]);
        await_event(connection, "alarm_cleared");
    }
    ledctl_close(connection);
    sim_chip_close(chip);
    return EXIT_SUCCESS;
}
