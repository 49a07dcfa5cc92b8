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

uint32_t regs_field(const struct regs *regs, struct field field);
void regs_put_field(struct regs *regs, struct field field, uint32_t code);

/* These store bits and add them to the mask. */
void image_put(struct image *image, uint8_t reg, uint8_t mask, uint8_t value);
void image_put_field(struct image *image, struct field field, uint32_t code);

/* What a chip that holds `held` will hold once it has the image. */
void image_merge(const struct image *image, const struct regs *held, struct regs *ret_regs);

bool image_is_empty(const struct image *image);
bool raw_registers_any(const struct raw_registers *raw);
