#include "core/image.h"

#include <string.h>

static uint8_t blend(uint8_t old, uint8_t mask, uint8_t value)
{
    return (uint8_t)((old & ~mask) | (value & mask));
}

static void put_bits(struct regs *regs, struct bits bits, uint32_t code)
{
    regs->value[bits.reg] = blend(regs->value[bits.reg], bits_mask(bits), (uint8_t)(code << bits.shift));
}

void regs_put_field(struct regs *regs, struct field field, uint32_t code)
{
    put_bits(regs, field.low, code);
    put_bits(regs, field.high, code >> field.low.width);
}

void image_put(struct image *image, uint8_t reg, uint8_t mask, uint8_t value)
{
    image->regs.value[reg] = blend(image->regs.value[reg], mask, value);
    image->mask[reg] |= mask;
}

void image_put_field(struct image *image, struct field field, uint32_t code)
{
    regs_put_field(&image->regs, field, code);
    image->mask[field.low.reg] |= bits_mask(field.low);
    image->mask[field.high.reg] |= bits_mask(field.high);
}

void image_merge(const struct image *image, const struct regs *held, struct regs *ret_regs)
{
    /* The result may overlap the arguments. A copy that cannot lets the compiler take many bytes at once. */
    struct regs merged;

    for (size_t reg = 0; reg < REGISTER_SPACE; reg++)
        merged.value[reg] = blend(held->value[reg], image->mask[reg], image->regs.value[reg]);
    *ret_regs = merged;
}

bool image_is_empty(const struct image *image)
{
    static const uint8_t nothing[REGISTER_SPACE];

    return memcmp(image->mask, nothing, sizeof(nothing)) == 0;
}

bool raw_registers_any(const struct raw_registers *raw)
{
    return raw && memchr(raw->present, true, sizeof(raw->present));
}
