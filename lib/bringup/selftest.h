/* Checks on a live chip whether it behaves as docs/assumptions.md assumes. */
#pragma once

#include "files/config.h"

enum selftest_verdict {
    SELFTEST_PASS,
    SELFTEST_FAIL,
    SELFTEST_MANUAL, /* it needs a person, an instrument, or the chip in another state; detail says how */
};

enum {
    SELFTEST_MAX_CHECKS = 32,
    SELFTEST_DETAIL_SIZE = 512,
};

struct selftest_check {
    const char *id; /* a static string, as in docs/assumptions.md */
    enum selftest_verdict verdict;
    char detail[SELFTEST_DETAIL_SIZE]; /* full sentences: what was found, or what to do */
};

struct selftest {
    size_t count;
    struct selftest_check checks[SELFTEST_MAX_CHECKS];
};

/* "pass", "fail" or "manual". */
const char *selftest_verdict_name(enum selftest_verdict verdict);

/* Runs the chip's checks. `held` is what the chip is believed to hold.
 *
 * It leaves the registers as they were, never raises a current, and never lights an output that is off. It
 * does not reset, calibrate, interrupt an output or clear a latched alarm. It waits only through io->wait.
 *
 * Returns 0 whatever the verdicts, or the negative errno of a transfer that failed. After a failure *ret is
 * untouched and the chip may hold a test value, so the caller must read it again and restore it. After
 * -ECANCELED no further transfer is made. */
int selftest_run(const struct chip *chip, struct io *io, const struct regs *held,
                 const struct device_config *config, struct selftest *ret);
