/* How to tell what an M08888 or M08889 really drives: its latches, and the registers behind each current. */
#include <math.h>
#include <string.h>

#include "drivers/m0888x/m0888x.h"

enum {
    SENSOR_NOISE_CODES = 2,
};

#define DEAD_SENSOR_C (-40.0) /* what code 0 stands for */

// clang-format off
#define LATCH(n) {AT_CODE(n), AT_SCALE(n), BIT(REG_INPUTS, n), READING_CURRENT + (n), \
    {"ch" #n ".not_latched", "The wanted current cannot be shown to be in force: check that the input I" #n "_ON has edges."}}
// clang-format on

static const struct latch_info latches[CHANNELS] = {LATCH(0), LATCH(1), LATCH(2)};

static void start_sensor(struct image *image)
{
    image_put(image, REG_SENSOR, SENSOR_OFF, 0);
}

static void list_current(const struct model *model, const struct regs *regs, size_t ch,
                         struct register_set *set)
{
    register_set_add_field(set, FIELD(AT_CODE(ch)));
    register_set_add_field(set, FIELD(AT_SCALE(ch)));
    if (m0888x_has_low_power_pin(model, regs))
        register_set_add_field(set, FIELD(AT_LOW_POWER_SCALE(ch)));
}

static void list_currents(const struct model *model, const struct regs *regs, struct register_set *set)
{
    for (size_t output = 0; output < CHANNELS; output++) {
        list_current(model, regs, output, set);
        for (size_t active = 0; is_m08889(model) && active < CHANNELS; active++)
            if (active != output && regs_field(regs, FIELD(AT_MIX_ON(active, output))))
                register_set_add_field(set, FIELD(AT_MIX_CODE(active, output)));
    }
}

static void list_limited(const struct model *model, const struct regs *regs, struct register_set *set)
{
    list_currents(model, regs, set);
    /* These can bring in a full scale under CPC, a mixing current, or the M08888's low-power scale. */
    register_set_add(set, REG_LOOPS);
    register_set_add(set, is_m08889(model) ? M08889_REG_MIX : REG_INPUTS);
}

static bool is_in_register(const struct setting *setting, struct field field)
{
    return setting->field.low.width > 0 && setting->field.low.reg == field.low.reg;
}

/* A code means nothing without its scale, and the brightness lies in every code or target. */
static void list_related(const struct model *model, const struct setting *setting, const struct regs *regs,
                         struct register_set *set)
{
    const bool is_brightness = strcmp(setting->name, "brightness_percent") == 0;

    if (is_brightness)
        list_currents(model, regs, set);
    for (size_t ch = 0; ch < CHANNELS; ch++) {
        if (is_in_register(setting, FIELD(AT_CODE(ch))))
            list_current(model, regs, ch, set);
        if (is_brightness && m0888x_control(model, regs, ch) != CONTROL_OPEN_LOOP)
            register_set_add_field(set, FIELD(AT_TARGET(ch)));
        for (size_t active = 0; is_m08889(model) && active < CHANNELS; active++)
            if (active != ch && is_in_register(setting, FIELD(AT_MIX_CODE(active, ch))))
                register_set_add_field(set, FIELD(AT_SCALE(ch)));
    }
}

/* Under CPC the loop sets the DAC, so the read-back says nothing about the code. */
static bool has_witness(const struct model *model, const struct regs *regs, size_t ch)
{
    return m0888x_is_started(model, regs) && m0888x_control(model, regs, ch) != CONTROL_CPC;
}

static bool has_hidden_latches(const struct model *model, const struct regs *regs)
{
    return m0888x_has_loop(model, regs) || m0888x_mixes(model, regs) ||
           (is_m08889(model) && (regs->value[REG_MODE] & MODE_PARALLEL));
}

/* All outputs together must stay within what the M08889's converter supplies. */
static bool may_overlap(const struct model *model, const struct regs *a, const struct regs *b)
{
    const bool is_parallel = (a->value[REG_MODE] | b->value[REG_MODE]) & MODE_PARALLEL;
    bool fits = true;

    for (int is_low_power = 0; is_m08889(model) && is_low_power <= 1; is_low_power++) {
        const struct currents of_b = m0888x_currents(model, b, is_low_power);
        struct currents most = m0888x_currents(model, a, is_low_power);

        for (size_t active = 0; active < CHANNELS; active++)
            for (size_t output = 0; output < CHANNELS; output++)
                most.ma[active][output] = fmax(most.ma[active][output], of_b.ma[active][output]);
        for (size_t active = 0; active < CHANNELS; active++)
            fits &= m0888x_total_ma(&most, active, is_parallel) <= M08889_TOTAL_MA;
    }
    return fits;
}

// clang-format off
#define DEFINE_EVIDENCE(name, temperature_register) \
    static void name##_list_limited(const struct regs *regs, struct register_set *set) \
    { list_limited(&model_##name, regs, set); } \
    static void name##_list_related(const struct setting *setting, const struct regs *regs, struct register_set *set) \
    { list_related(&model_##name, setting, regs, set); } \
    static bool name##_has_witness(const struct regs *regs, size_t ch) \
    { return has_witness(&model_##name, regs, ch); } \
    static bool name##_has_hidden_latches(const struct regs *regs) \
    { return has_hidden_latches(&model_##name, regs); } \
    static bool name##_may_overlap(const struct regs *a, const struct regs *b) \
    { return may_overlap(&model_##name, a, b); } \
    static int name##_read_latched(struct io *io, const struct regs *held, unsigned channels, uint16_t *ret_codes) \
    { return m0888x_read_latched(&model_##name, io, held, channels, ret_codes); } \
    static const struct noisy_register name##_noisy = {temperature_register, 0, SENSOR_NOISE_CODES}; \
    const struct evidence name##_evidence = { \
        .noisy = &name##_noisy, .noisy_count = 1, \
        .dead_sensor_c = DEAD_SENSOR_C, .start_sensor = start_sensor, \
        .list_limited = name##_list_limited, .list_related = name##_list_related, \
        .latches = latches, .latch_count = CHANNELS, .latch_ma = m0888x_current_ma, \
        .has_witness = name##_has_witness, .has_hidden_latches = name##_has_hidden_latches, \
        .may_overlap = name##_may_overlap, .read_latched = name##_read_latched, \
    }

DEFINE_EVIDENCE(m08888, 0x64);
DEFINE_EVIDENCE(m08889, 0x75);
// clang-format on
