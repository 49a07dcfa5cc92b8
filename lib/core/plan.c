#include "core/plan.h"

#include <assert.h>
#include <string.h>

#include "core/chip.h"

void plan_init(struct plan *plan, const struct chip *chip, const struct regs *held)
{
    plan->chip = chip;
    plan->regs = *held;
    plan->count = 0;
}

static void add(struct plan *plan, struct step step)
{
    assert(plan->count < PLAN_MAX_STEPS);
    plan->steps[plan->count++] = step;
}

bool plan_write(struct plan *plan, uint8_t reg, uint8_t value)
{
    const struct register_info *info = chip_register(plan->chip, reg);

    assert(info);
    const uint8_t flipped = (plan->regs.value[reg] ^ value) & info->writable;
    if (!flipped)
        return false;
    /* The other bits keep what the chip holds, whatever the caller passed for them. */
    plan->regs.value[reg] ^= flipped;
    add(plan, (struct step){.kind = STEP_WRITE, .reg = reg, .value = plan->regs.value[reg]});
    return true;
}

bool plan_write_bits(struct plan *plan, uint8_t reg, uint8_t mask, uint8_t value)
{
    return plan_write(plan, reg, (uint8_t)((plan->regs.value[reg] & ~mask) | (value & mask)));
}

void plan_write_rest(struct plan *plan, const struct regs *to)
{
    for (size_t i = 0; i < plan->chip->register_count; i++) {
        const uint8_t reg = plan->chip->registers[i].address;

        if (plan->regs.value[reg] != to->value[reg])
            plan_write(plan, reg, to->value[reg]);
    }
}

void plan_strobe(struct plan *plan, uint8_t reg, uint8_t value)
{
    add(plan, (struct step){.kind = STEP_STROBE, .reg = reg, .value = value});
}

void plan_wait(struct plan *plan, uint16_t ms)
{
    add(plan, (struct step){.kind = STEP_WAIT, .ms = ms});
}

void plan_await_edge(struct plan *plan, uint16_t frame_ms)
{
    add(plan, (struct step){.kind = STEP_WAIT, .ms = frame_ms, .for_edge = true});
}

void plan_await_clear(struct plan *plan, uint8_t reg, uint8_t mask, uint16_t timeout_ms)
{
    add(plan, (struct step){.kind = STEP_AWAIT_CLEAR, .reg = reg, .value = mask, .ms = timeout_ms});
}

void plan_make(struct plan *ret_plan, const struct chip *chip, const struct regs *held,
               const struct image *image, bool unsettled)
{
    struct regs to;

    image_merge(image, held, &to);
    plan_init(ret_plan, chip, held);
    if (memcmp(&to, held, sizeof(to)) == 0)
        return;
    for (size_t i = 0; i < chip->register_count; i++) {
        const struct register_info *info = &chip->registers[i];

        if ((held->value[info->address] ^ to.value[info->address]) & info->writable) {
            chip->plan(ret_plan, &to, unsettled);
            return;
        }
    }
}
