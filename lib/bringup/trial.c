#include "bringup/trial.h"

#include <errno.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

enum {
    MOST_READS = 5,
    RESTORE_TRIES = 3,
};

static int read_steadily(struct io *io, uint8_t reg, uint8_t *ret_value)
{
    struct trial *trial = (struct trial *)io;
    uint8_t value = 0;

    for (int reads = 0; trial->error == 0 && reads < MOST_READS; reads++) {
        const uint8_t previous = value;

        trial->error = trial->wire->read(trial->wire, reg, &value);
        if (reads > 0 && value == previous)
            break;
    }
    *ret_value = trial->error == 0 ? value : 0;
    return trial->error;
}

void trial_init(struct trial *trial, const struct chip *chip, struct io *wire, const struct regs *held,
                const struct device_config *config)
{
    *trial =
        (struct trial){.io.read = read_steadily, .wire = wire, .chip = chip, .config = config, .held = held};
}

uint8_t trial_read(struct trial *trial, uint8_t reg)
{
    uint8_t value = 0;

    (void)read_steadily(&trial->io, reg, &value);
    return value;
}

void trial_wait(struct trial *trial, uint16_t ms)
{
    if (trial->error == 0)
        (void)io_run_step(trial->wire, trial->chip, &(struct step){.kind = STEP_WAIT, .ms = ms}, false,
                          &trial->found, NULL);
}

void trial_strobe(struct trial *trial, uint8_t reg, uint8_t value)
{
    if (trial->error == 0)
        trial->error = trial->wire->write(trial->wire, reg, value);
}

void trial_change(struct trial *trial, uint8_t reg, uint8_t value)
{
    /* A write that fails may still have landed. */
    trial->changed[reg] |= trial->error == 0;
    trial_strobe(trial, reg, value);
}

void trial_restore(struct trial *trial, uint8_t reg)
{
    const uint8_t value = trial->found.value[reg];

    for (int tries = 0; trial->changed[reg] && trial->error != -ECANCELED && tries < RESTORE_TRIES; tries++) {
        const int r = trial->wire->write(trial->wire, reg, value);

        if (trial->error == 0 || r == -ECANCELED)
            trial->error = r;
        if (r == 0 && (trial->error < 0 || (trial_read(trial, reg) == value && trial->error == 0)))
            break;
    }
    trial->changed[reg] = false;
}

const struct register_info *trial_difference(const struct trial *trial, const struct regs *a,
                                             const struct regs *b)
{
    for (size_t i = 0; i < trial->chip->register_count; i++) {
        const struct register_info *info = &trial->chip->registers[i];

        if ((a->value[info->address] ^ b->value[info->address]) & info->writable)
            return info;
    }
    return NULL;
}

bool trial_is_bare(const struct trial *trial, uint8_t first, uint8_t last)
{
    struct regs expected = trial->found;

    for (size_t i = 0; i < trial->chip->register_count; i++) {
        const struct register_info *info = &trial->chip->registers[i];

        if (!info->reset_unknown && (info->address < first || info->address > last))
            expected.value[info->address] = info->reset;
    }
    return !trial->config->profile[0] && !trial_difference(trial, &expected, &trial->found);
}

void trial_say(struct trial *trial, enum selftest_verdict verdict, const char *format, ...)
{
    struct selftest_check *check = &trial->result.checks[trial->result.count];
    char text[SELFTEST_DETAIL_SIZE];
    char named[2 * SELFTEST_DETAIL_SIZE];
    size_t length = 0;
    va_list args;

    va_start(args, format);
    vsnprintf(text, sizeof(text), format, args);
    va_end(args);

    const char *rest = text;
    for (const char *mark; length < sizeof(text) && (mark = strstr(rest, "DEV")); rest = mark + strlen("DEV"))
        length += (size_t)snprintf(named + length, sizeof(named) - length, "%.*s%s", (int)(mark - rest), rest,
                                   trial->config->name);
    if (length < sizeof(named))
        copy_text(named + length, sizeof(named) - length, rest);
    check->verdict = verdict;
    copy_text(check->detail, sizeof(check->detail), named);
}

bool trial_passed(const struct trial *trial, const char *id)
{
    for (size_t i = 0; i < trial->result.count; i++)
        if (strcmp(trial->result.checks[i].id, id) == 0)
            return trial->result.checks[i].verdict == SELFTEST_PASS;
    return false;
}
