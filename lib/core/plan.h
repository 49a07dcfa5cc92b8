/* A plan: the steps that take a chip from one register content to another, in a safe order. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "core/image.h"

enum step_kind {
    STEP_WRITE,       /* write .value to .reg, then read back its writable bits */
    STEP_STROBE,      /* write .value to .reg, with no read-back: it starts something or clears itself */
    STEP_WAIT,        /* let .ms pass */
    STEP_AWAIT_CLEAR, /* read .reg until the bits of .value are 0; fail after .ms */
};

struct step {
    enum step_kind kind;
    uint8_t reg;
    uint8_t value;
    uint16_t ms;
    bool for_edge; /* a STEP_WAIT that may end once the codes written so far are shown to be in force */
};

enum {
    PLAN_MAX_STEPS = 384
};

struct plan {
    const struct chip *chip;
    struct regs regs; /* what the chip holds after the steps so far */
    size_t count;
    struct step steps[PLAN_MAX_STEPS];
};

void plan_init(struct plan *plan, const struct chip *chip, const struct regs *held);

/* These add a write only if it changes a writable bit of plan->regs, and return whether they did. */
bool plan_write(struct plan *plan, uint8_t reg, uint8_t value);
bool plan_write_bits(struct plan *plan, uint8_t reg, uint8_t mask, uint8_t value);

/* Writes every register that still differs from `to`, in the order of the chip's register table. */
void plan_write_rest(struct plan *plan, const struct regs *to);

/* A strobe leaves plan->regs as it is. */
void plan_strobe(struct plan *plan, uint8_t reg, uint8_t value);
void plan_wait(struct plan *plan, uint16_t ms);
void plan_await_edge(struct plan *plan, uint16_t frame_ms);
void plan_await_clear(struct plan *plan, uint8_t reg, uint8_t mask, uint16_t timeout_ms);

/* Plans the way from `held` to an image. No difference gives no step. For `unsettled` see the plan hook. */
void plan_make(struct plan *ret_plan, const struct chip *chip, const struct regs *held,
               const struct image *image, bool unsettled);
