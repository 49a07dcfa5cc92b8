/* What the checks of a selftest work with. Private to lib/bringup. */
#pragma once

#include "bringup/selftest.h"

/* One run of the selftest. Once a transfer has failed, reads give 0 and writes and waits do nothing, so a
 * check need not look for errors: its verdict is thrown away. */
struct trial {
    struct io io; /* reads a register until two reads agree, so that one damaged read decides nothing */
    struct io *wire;
    const struct chip *chip;
    const struct device_config *config;
    const struct regs *held;
    struct regs found; /* what the chip held when the run began */
    bool is_trusted;   /* it is the right chip and holds what the caller believes, so checks may write */
    bool changed[REGISTER_SPACE]; /* the registers that hold a test value */
    int error;
    struct selftest result;
};

struct check {
    const char *id;
    /* Gives the verdict. It is NULL for a check that is always manual. */
    void (*run)(struct trial *trial);
    const char *advice; /* what to do if it is manual; DEV stands for the device's name */
    const char *chip;   /* the only chip of its family that it applies to, or NULL */
    bool writes;
    bool needs_spi;
};

struct family {
    /* A register whose lowest bit has no effect on the outputs at present, or -1 if there is none. */
    int (*spare_register)(const struct trial *trial);
    const struct check *checks; /* ends with a row that has no id */
};

extern const struct family lds8160_family, m0888x_family, m080x5_family;

void trial_init(struct trial *trial, const struct chip *chip, struct io *wire, const struct regs *held,
                const struct device_config *config);

uint8_t trial_read(struct trial *trial, uint8_t reg);
void trial_wait(struct trial *trial, uint16_t ms);

/* Writes a register that holds no setting. */
void trial_strobe(struct trial *trial, uint8_t reg, uint8_t value);

/* Writes a test value, and puts back what was found. The second also tries after a failed transfer. */
void trial_change(struct trial *trial, uint8_t reg, uint8_t value);
void trial_restore(struct trial *trial, uint8_t reg);

/* The first register whose writable bits differ between the two, or NULL. */
const struct register_info *trial_difference(const struct trial *trial, const struct regs *a,
                                             const struct regs *b);

/* Whether the device has no profile, and the registers outside first..last hold the power-up values that the
 * datasheet states. */
bool trial_is_bare(const struct trial *trial, uint8_t first, uint8_t last);

/* Gives the verdict of the check that is running. DEV in the text becomes the device's name. */
void trial_say(struct trial *trial, enum selftest_verdict verdict, const char *format, ...) PRINTF_LIKE(3, 4);

/* Whether an earlier check has passed. */
bool trial_passed(const struct trial *trial, const char *id);
