#include <strings.h>

#include "core/chip.h"

extern const struct chip chip_lds8160, chip_m08888, chip_m08889, chip_m08035, chip_m08045;

const struct chip *const chips[] = {
    &chip_lds8160, &chip_m08888, &chip_m08889, &chip_m08035, &chip_m08045, NULL,
};

const struct chip *chip_find(const char *name)
{
    for (const struct chip *const *chip = chips; *chip; chip++)
        if (strcasecmp((*chip)->name, name) == 0)
            return *chip;
    return NULL;
}
