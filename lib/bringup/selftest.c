/* The order of a selftest, and the checks that every chip has. */
#include "bringup/selftest.h"

#include <assert.h>
#include <stdlib.h>
#include <string.h>

#include "bringup/signature.h"
#include "bringup/trial.h"

enum {
    SEEN_SIZE = 128
};

const char *selftest_verdict_name(enum selftest_verdict verdict)
{
    static const char *const names[] = {
        [SELFTEST_PASS] = "pass", [SELFTEST_FAIL] = "fail", [SELFTEST_MANUAL] = "manual"};

    return names[verdict];
}

static const struct family *family_of(const struct chip *chip)
{
    static const struct check no_checks[] = {{0}};
    static const struct family no_family = {.checks = no_checks};
    static const struct {
        const char *chip;
        const struct family *family;
    } families[] = {
        {"lds8160", &lds8160_family}, {"m08888", &m0888x_family}, {"m08889", &m0888x_family},
        {"m08035", &m080x5_family},   {"m08045", &m080x5_family},
    };

    for (size_t i = 0; i < ARRAY_SIZE(families); i++)
        if (strcmp(families[i].chip, chip->name) == 0)
            return families[i].family;
    return &no_family;
}

static void check_identity(struct trial *trial)
{
    const uint8_t reg = trial->chip->id_register;
    char seen[SEEN_SIZE] = "";

    if (trial->chip->identify(&trial->io, seen, sizeof(seen)) == 0)
        trial_say(trial, SELFTEST_PASS, "Register 0x%02x holds 0x%02x, as expected.", reg,
                  trial_read(trial, reg));
    else
        trial_say(trial, SELFTEST_FAIL, "What answers is %s.", seen);
}

static void check_signature(struct trial *trial)
{
    char seen[SEEN_SIZE] = "";

    if (signature_check(trial->chip, &trial->io, seen, sizeof(seen)) == 0)
        trial_say(trial, SELFTEST_PASS, "The unused and reserved bits are as \"ledctl scan\" expects them.");
    else
        trial_say(trial, SELFTEST_FAIL, "The chip holds %s, so \"ledctl scan\" would not recognise it.",
                  seen);
}

static void check_registers(struct trial *trial)
{
    (void)io_read_all(&trial->io, trial->chip, &trial->found, NULL);

    const struct register_info *info = trial_difference(trial, &trial->found, trial->held);
    trial->is_trusted = !info && (trial_passed(trial, "identity") || !trial->config->board.identify);
    if (info)
        trial_say(trial, SELFTEST_FAIL,
                  "Register 0x%02x (%s) holds 0x%02x, but the daemon last wrote or read 0x%02x. It does not "
                  "keep its value, or another program has written it.",
                  info->address, info->name, trial->found.value[info->address],
                  trial->held->value[info->address]);
    else
        trial_say(trial, SELFTEST_PASS, "Every setting reads back as the daemon last wrote or read it.");
}

static void check_write(struct trial *trial)
{
    const struct family *family = family_of(trial->chip);
    const int spare = family->spare_register ? family->spare_register(trial) : -1;

    if (spare < 0) {
        trial_say(
            trial, SELFTEST_MANUAL,
            "No register can be changed without effect at present. Run \"ledctl off DEV\" and test again.");
        return;
    }

    const uint8_t reg = (uint8_t)spare;
    const uint8_t value = trial->found.value[reg] ^ 1U;
    trial_change(trial, reg, value);
    const uint8_t got = trial_read(trial, reg);
    trial_restore(trial, reg);
    trial_say(trial, got == value ? SELFTEST_PASS : SELFTEST_FAIL,
              "Register 0x%02x read back 0x%02x after 0x%02x was written.", reg, got, value);
}

static void check_spi_frame(struct trial *trial)
{
    if (trial_passed(trial, "identity") && trial_passed(trial, "write"))
        trial_say(trial, SELFTEST_PASS, "The ID and a write came through the 4-wire frame.");
    else if (trial_passed(trial, "identity") && !trial->is_trusted)
        trial_say(trial, SELFTEST_MANUAL,
                  "Reads work, but no write was tried. Mend the failure above first.");
    else
        trial_say(trial, SELFTEST_FAIL,
                  "The ID or a write did not come through the 4-wire frame. Try a lower spi_hz, or use I2C.");
}

static void check_restored(struct trial *trial)
{
    struct regs now = {0};

    (void)io_read_all(&trial->io, trial->chip, &now, NULL);

    const struct register_info *info = trial_difference(trial, &now, &trial->found);
    if (info)
        trial_say(trial, SELFTEST_FAIL,
                  "Register 0x%02x (%s) held 0x%02x before the test, and now holds 0x%02x.", info->address,
                  info->name, trial->found.value[info->address], now.value[info->address]);
    else
        trial_say(trial, SELFTEST_PASS, "Every register holds what it held before the test.");
}

static const struct check first_checks[] = {
    {"identity", .run = check_identity},
    {"signature", .run = check_signature},
    {"registers", .run = check_registers},
    {"write", .run = check_write, .writes = true},
    {"spi_frame", .run = check_spi_frame, .needs_spi = true},
    {0},
};

static const struct check last_checks[] = {
    {"restored", .run = check_restored},
    {0},
};

static void run_check(struct trial *trial, const struct check *check)
{
    assert(trial->result.count < SELFTEST_MAX_CHECKS);
    trial->result.checks[trial->result.count].id = check->id;
    if (!check->run)
        trial_say(trial, SELFTEST_MANUAL, "%s", check->advice);
    else if (trial->config->board.is_never_read)
        trial_say(trial, SELFTEST_MANUAL,
                  "The config says that this chip cannot be read. Set \"verify\" to true and test again.");
    else if (check->writes && !trial->is_trusted)
        trial_say(trial, SELFTEST_MANUAL,
                  "This was not tried, because it writes to the chip. Mend the failure above first.");
    else
        check->run(trial);
    trial->result.count++;
}

static void run_checks(struct trial *trial, const struct check *checks)
{
    for (const struct check *check = checks; check->id && trial->error == 0; check++)
        if ((!check->chip || strcmp(check->chip, trial->chip->name) == 0) &&
            (!check->needs_spi || trial->config->bus_kind == BUS_SPI))
            run_check(trial, check);
}

int selftest_run(const struct chip *chip, struct io *io, const struct regs *held,
                 const struct device_config *config, struct selftest *ret)
{
    /* A bus thread has a small stack. */
    struct trial *trial = xcalloc(1, sizeof(*trial));

    trial_init(trial, chip, io, held, config);
    run_checks(trial, first_checks);
    run_checks(trial, family_of(chip)->checks);
    run_checks(trial, last_checks);

    const int r = trial->error;
    if (r == 0)
        *ret = trial->result;
    free(trial);
    return r;
}
