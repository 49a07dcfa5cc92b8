/* Brightness, derating and fades on the M08888 and M08889. core/chip.h describes the hooks. */
#pragma once

#include "drivers/m0888x/m0888x.h"

void m0888x_dim(const struct model *model, struct image *image, double share);
void m0888x_blend(const struct model *model, const struct regs *from, double progress, struct image *image);
double m0888x_derating(const struct settings *settings, double celsius);
const char *m0888x_dark_by(const struct settings *settings);

/* Reports a derating that is incomplete, reversed, or has no temperature to go by. */
void m0888x_check_derating(const struct encoder *encoder);

/* The nearest IPC count that can be written while the outputs are lit. A count of zero ends no pulse, and a
 * count whose low byte is zero may be zero between the writes of its two bytes. */
uint32_t m0888x_safe_count(uint32_t count);
