#include "sim/model.h"

#include <assert.h>
#include <errno.h>
#include <pthread.h>
#include <string.h>
#include <strings.h>

/* Something else that answers at a chip's address: an erased EEPROM, protected against writes. */
static const struct sim_model sim_eeprom = {.name = "eeprom", .blank = 0xff};

const struct sim_model *const sim_models[] = {
    &sim_lds8160, &sim_m08888, &sim_m08889, &sim_m08035, &sim_m08045, &sim_eeprom, NULL,
};
static_assert(ARRAY_SIZE(sim_models) == SIM_MODELS + 1, "SIM_MODELS must count the models");

int sim_model_find(const char *name)
{
    for (int i = 0; sim_models[i]; i++)
        if (strcasecmp(sim_models[i]->name, name) == 0)
            return i;
    return -ENOENT;
}

static const struct sim_span *find_span(const struct sim_span *map, uint8_t reg)
{
    for (const struct sim_span *span = map; span && (span->last || span->stored); span++)
        if (reg >= span->first && reg <= span->last)
            return span;
    return NULL;
}

/* The span of each register of each model, so that a write does not have to search the maps. */
static const struct sim_span *spans[SIM_MODELS][SIM_REGISTERS];

static void index_spans(void)
{
    for (size_t model = 0; model < SIM_MODELS; model++) {
        for (size_t reg = 0; reg < SIM_REGISTERS; reg++) {
            const struct sim_span *span = find_span(sim_models[model]->map, (uint8_t)reg);

            spans[model][reg] = span ? span : find_span(sim_models[model]->family_map, (uint8_t)reg);
        }
    }
}

const struct sim_span *die_span(const struct die *die, uint8_t reg)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;

    pthread_once(&once, index_spans);
    return die->model < SIM_MODELS ? spans[die->model][reg] : NULL;
}

void die_fit(struct die *die, uint8_t model)
{
    die->model = model;
    memset(die->conditions, 0, sizeof(die->conditions));
    memset(die->quantities, 0, sizeof(die->quantities));
    memset(&die->seen, 0, sizeof(die->seen));

    const struct sim_condition *conditions = die_model(die)->conditions;
    for (size_t i = 0; conditions && conditions[i].name; i++)
        die->conditions[i] = conditions[i].initial;
    die_power_up(die);
    die_settle(die);
}

void die_power_up(struct die *die)
{
    const struct sim_model *model = die_model(die);

    for (size_t reg = 0; reg < SIM_REGISTERS; reg++) {
        const struct sim_span *span = die_span(die, (uint8_t)reg);

        die->regs[reg] = span ? span->reset : model->blank;
    }
    memset(die->inner, 0, sizeof(die->inner));
    pins_set_alarm(die, false);
    if (model->power_up)
        model->power_up(die);
}

void die_reset(struct die *die)
{
    die->seen.resets++;
    die_power_up(die);
}

void die_settle(struct die *die)
{
    die->glance_is_current = false;
    if (die_model(die)->settle)
        die_model(die)->settle(die);
}

void die_tick(struct die *die)
{
    pins_tick(die);
    if (die_model(die)->tick)
        die_model(die)->tick(die);
    die->last_tick_us = die->now_us;
}

bool die_is_lit(const struct die *die)
{
    return die_is_powered(die) && die_model(die)->is_lit && die_model(die)->is_lit(die);
}

void die_store(struct die *die, uint8_t reg, uint8_t value)
{
    const struct sim_span *span = die_span(die, reg);

    if (span)
        die->regs[reg] = (uint8_t)((die->regs[reg] & ~span->stored) | (value & span->stored));
}

void die_write(struct die *die, uint8_t reg, uint8_t value)
{
    if (die_model(die)->write)
        die_model(die)->write(die, reg, value);
    die_settle(die);
}

uint8_t die_peek(const struct die *die, uint8_t reg)
{
    return die_model(die)->peek ? die_model(die)->peek(die, reg) : die->regs[reg];
}

uint8_t die_read(struct die *die, uint8_t reg)
{
    return die_model(die)->read ? die_model(die)->read(die, reg) : die_peek(die, reg);
}

void die_note_peak(struct die *die, size_t index, double value)
{
    die->seen.peaks[index] = larger(die->seen.peaks[index], value);
}
