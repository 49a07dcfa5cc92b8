/* How to check on a chip what the daemon believes of it. */
#pragma once

#include "core/chip.h"

struct evidence {
    size_t latch_count;
};
