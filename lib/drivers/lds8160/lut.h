/* The compensation tables: their layout, what the chip's engine makes of them, and their compiler. */
#pragma once

#include "drivers/lds8160/lds8160.h"

/* A point is an index into a table, and is also the chip's T-code. */
enum {
    LUT_POINTS = 32,
    LUT_BYTES = LUT_POINTS / 2,
    LUT_FIRST_C = -35,
    LUT_STEP_C = 5,
    LUT_LAST_C = 120,
    REFERENCE_C = 25,
    REFERENCE_POINT = (REFERENCE_C - LUT_FIRST_C) / LUT_STEP_C,
    NO_BREAKPOINT = LUT_POINTS,
    DELTA_MAX = 7,
};

static inline int lut_celsius(int point)
{
    return LUT_FIRST_C + point * LUT_STEP_C;
}

/* The nearest point to a temperature in the tables' range. */
static inline int lut_point(double celsius)
{
    return (int)((celsius - LUT_FIRST_C) / LUT_STEP_C + 0.5);
}

static inline struct field lut_field(size_t bank, int point)
{
    const size_t reg = REG_LUT + bank * LUT_BYTES + (size_t)point / 2;

    return (struct field){.low = {(uint8_t)reg, (uint8_t)(point % 2 * 4), 4}};
}

/* In -8..7, of which -8 is not valid. */
static inline int lut_delta(const struct regs *regs, size_t bank, int point)
{
    const struct bits bits = lut_field(bank, point).low;

    return (((regs->value[bits.reg] >> bits.shift) & 0xf) ^ 8) - 8;
}

static inline int lut_breakpoint(const struct regs *regs)
{
    const uint8_t value = regs->value[REG_BREAKPOINT];

    return value & BREAKPOINT_ON ? value & T_CODE_MASK : NO_BREAKPOINT;
}

/* What the engine adds to the PWM code at a point. */
static inline int lut_sum(const struct regs *regs, size_t bank, int point)
{
    int sum = 0;

    for (; point != REFERENCE_POINT; point += point < REFERENCE_POINT ? 1 : -1)
        sum += lut_delta(regs, bank, point) * (point >= lut_breakpoint(regs) ? 2 : 1);
    return sum;
}

/* Puts the three tables and the breakpoint, given or compiled, and reports what the curves ask in vain. The
 * settings' rules hold, and their currents and duties are rounded. */
void lut_encode(struct settings *settings, const struct board *board, struct image *image,
                struct report *report);
