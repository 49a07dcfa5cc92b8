#include "core/chip.h"

#include <errno.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

static int compare_address(const void *key, const void *entry)
{
    return *(const uint8_t *)key - ((const struct register_info *)entry)->address;
}

const struct register_info *chip_register(const struct chip *chip, uint8_t address)
{
    return bsearch(&address, chip->registers, chip->register_count, sizeof(*chip->registers),
                   compare_address);
}

bool command_wipes(const struct chip *chip, enum command command)
{
    return command == COMMAND_RESET || (command == COMMAND_SOFT_RESET && chip->is_light);
}

void chip_darken(const struct chip *chip, struct image *image)
{
    image_put(image, chip->dark.reg, chip->dark.mask, chip->dark.value);
}

void chip_reset_values(const struct chip *chip, struct regs *ret_regs)
{
    *ret_regs = (struct regs){0};
    for (size_t i = 0; i < chip->register_count; i++)
        ret_regs->value[chip->registers[i].address] = chip->registers[i].reset;
}

int chip_reading(const struct chip *chip, const char *name)
{
    for (size_t i = 0; i < chip->reading_count; i++)
        if (strcmp(chip->readings[i].name, name) == 0)
            return (int)i;
    return -ENOENT;
}

void sample_init(struct sample *sample)
{
    *sample = (struct sample){0};
    for (size_t i = 0; i < READINGS_MAX; i++)
        sample->readings[i] = NAN;
}

struct board board_default(void)
{
    return (struct board){.max_current_ma = INFINITY, .identify = true, .has_temperature = true};
}

bool board_same(const struct board *a, const struct board *b)
{
    return a->max_current_ma == b->max_current_ma && a->allow_raw_writes == b->allow_raw_writes &&
           a->identify == b->identify && a->is_never_read == b->is_never_read &&
           a->needs_sensor == b->needs_sensor && a->has_temperature == b->has_temperature;
}
