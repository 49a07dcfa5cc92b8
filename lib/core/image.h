/* Register contents: what a chip holds, and what it should hold. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#include "core/setting.h"

enum {
    REGISTER_SPACE = 256
};

/* What a chip holds, by address. */
struct regs {
    uint8_t value[REGISTER_SPACE];
};

/* What a chip should hold in the bits of .mask. It keeps its other bits. */
struct image {
    struct regs regs;
    uint8_t mask[REGISTER_SPACE];
};

/* Whole registers that a user gave in hex, to be laid over the settings. */
struct raw_registers {
    bool present[REGISTER_SPACE];
    uint8_t value[REGISTER_SPACE];
};

/* These are inline, because most fields are constants, for which they come down to a shift and a mask. */
static inline uint8_t bits_mask(struct bits bits)
{
    return (uint8_t)(((1U << bits.width) - 1) << bits.shift);
}

static inline uint32_t regs_bits(const struct regs *regs, struct bits bits)
{
    return (uint32_t)(regs->value[bits.reg] & bits_mask(bits)) >> bits.shift;
}

static inline uint32_t regs_field(const struct regs *regs, struct field field)
{
    return regs_bits(regs, field.high) << field.low.width | regs_bits(regs, field.low);
}

void regs_put_field(struct regs *regs, struct field field, uint32_t code);

/* These store bits and add them to the mask. */
void image_put(struct image *image, uint8_t reg, uint8_t mask, uint8_t value);
void image_put_field(struct image *image, struct field field, uint32_t code);

/* What a chip that holds `held` will hold once it has the image. */
void image_merge(const struct image *image, const struct regs *held, struct regs *ret_regs);

bool image_is_empty(const struct image *image);
bool raw_registers_any(const struct raw_registers *raw);
