#include "core/io.h"

#include <errno.h>
#include <string.h>

#include "core/chip.h"

enum {
    AWAIT_INTERVAL_MS = 2
};

static void wait_ms(struct io *io, uint16_t ms)
{
    if (io->wait)
        io->wait(io, ms);
    else
        sleep_us((int64_t)ms * 1000);
}

static int transfer_failed(int code, const char *verb, const struct register_info *info, struct error *error)
{
    error_set(error, ERROR_DEVICE, "%s register 0x%02x (%s) failed: %s", verb, info->address, info->name,
              code == -ENXIO ? "the chip does not answer" : errno_text(code));
    return code;
}

int io_read_held(struct io *io, const struct register_info *info, struct regs *held, struct error *error)
{
    uint8_t value;
    const int r = io->read(io, info->address, &value);

    if (r < 0)
        return transfer_failed(r, "reading", info, error);
    held->value[info->address] = value & (uint8_t)~info->transient;
    return 0;
}

int io_read_all(struct io *io, const struct chip *chip, struct regs *ret_regs, struct error *error)
{
    struct regs regs;

    chip_reset_values(chip, &regs);
    for (size_t i = 0; i < chip->register_count; i++) {
        const int r = chip->registers[i].writable ? io_read_held(io, &chip->registers[i], &regs, error) : 0;

        if (r < 0)
            return r;
    }
    *ret_regs = regs;
    return 0;
}

static int await_clear(struct io *io, const struct register_info *info, const struct step *step,
                       struct error *error)
{
    for (uint32_t waited = 0;; waited += AWAIT_INTERVAL_MS) {
        uint8_t value;
        const int r = io->read(io, step->reg, &value);

        if (r < 0)
            return transfer_failed(r, "reading", info, error);
        if (!(value & step->value))
            return 0;
        if (waited >= step->ms)
            return error_set(error, ERROR_DEVICE,
                             "the chip did not finish: register 0x%02x (%s) still holds 0x%02x after %u ms",
                             step->reg, info->name, value, step->ms);
        wait_ms(io, AWAIT_INTERVAL_MS);
    }
}

int io_run_step(struct io *io, const struct chip *chip, const struct step *step, bool verify,
                struct regs *held, struct error *error)
{
    if (step->kind == STEP_WAIT || (step->kind == STEP_AWAIT_CLEAR && !verify)) {
        wait_ms(io, step->ms);
        return 0;
    }

    const struct register_info *info = chip_register(chip, step->reg);
    if (step->kind == STEP_AWAIT_CLEAR)
        return await_clear(io, info, step, error);

    int r = io->write(io, step->reg, step->value);
    if (r < 0)
        return transfer_failed(r, "writing", info, error);
    if (step->kind == STEP_STROBE)
        return 0;
    held->value[step->reg] = step->value & (uint8_t)~info->transient;
    if (!verify)
        return 0;

    r = io_read_held(io, info, held, error);
    if (r == 0 && ((held->value[step->reg] ^ step->value) & info->writable)) {
        error_set(error, ERROR_DEVICE, "register 0x%02x (%s) reads back 0x%02x after 0x%02x was written",
                  step->reg, info->name, held->value[step->reg], step->value);
        return -EBADMSG;
    }
    return r;
}

int io_run_plan(struct io *io, const struct plan *plan, bool verify, struct regs *held, struct error *error)
{
    int r = 0;

    for (size_t i = 0; r == 0 && i < plan->count; i++)
        r = io_run_step(io, plan->chip, &plan->steps[i], verify, held, error);
    return r;
}
