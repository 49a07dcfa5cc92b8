/* The bits of the reclockers' status registers that the datasheet leaves undefined. */
#include "drivers/m080x5/internal.h"

static const struct noisy_register noisy[] = {
    {.address = REG_ALARMS, .undefined = 0x0e},
    {.address = REG_RATE, .undefined = (uint8_t)~RATE_DETECTED},
};

const struct evidence m080x5_evidence = {
    .noisy = noisy,
    .noisy_count = ARRAY_SIZE(noisy),
};
