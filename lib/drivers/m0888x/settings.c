/* The shared choices, and the encoding and decoding that currents.c, loops.c and timers.c leave over. */
#include "drivers/m0888x/light.h"

#include <math.h>

// clang-format off
const struct choice m0888x_controls[] = {WORD("open_loop", 0), WORD("cpc", 1), WORD("ipc", 2)};
const struct choice m0888x_starts[] = {WORD("zero", 0), WORD("previous", 1), WORD("set", 2)};
const struct choice m0888x_idle_modes[] = {WORD("deep_sleep", 0), WORD("fast_power_down", 2), WORD("on", 3)};
const struct choice m0888x_waits[] = {LEVEL(0, 0), LEVEL(20, 1), LEVEL(100, 2), LEVEL(200, 3)};
const struct choice m0888x_dividers[] = {
    LEVEL(1, 0), LEVEL(2, 1), LEVEL(4, 2), LEVEL(8, 3), LEVEL(16, 4), LEVEL(32, 5), LEVEL(64, 6), LEVEL(128, 7)};
const struct choice m0888x_detector_thresholds[] = {LEVEL(50, 3), LEVEL(100, 2), LEVEL(150, 1), LEVEL(200, 0)};
const struct choice m0888x_detector_filters[] = {LEVEL(2, 0), LEVEL(5, 1)};
const struct choice m0888x_detector_delays[] = {LEVEL(50, 3), LEVEL(100, 2), LEVEL(200, 1), LEVEL(500, 0)};
const struct choice m0888x_dcdc_decimations[] = {
    LEVEL(1, 0), LEVEL(2, 1), LEVEL(4, 2), LEVEL(32, 3), LEVEL(64, 4), LEVEL(256, 5), LEVEL(512, 6), LEVEL(2048, 7)};
const struct choice m0888x_dcdc_updates[] = {
    LEVEL(0, 0), LEVEL(0.64, 1), LEVEL(40.96, 2), LEVEL(81.92, 3), LEVEL(163.84, 4), LEVEL(327.68, 5),
    LEVEL(655.36, 6), LEVEL(1310, 7)};
const struct choice m0888x_dcdc_controls[] = {WORD("digital", 0), WORD("analog", 1)};
const struct choice m0888x_dcdc_scales[] = {LEVEL(100, 0), LEVEL(200, 1)};
const struct choice m0888x_dcdc_edges[] = {WORD("rising", 0), WORD("falling", 1)};
const struct choice m0888x_dcdc_sequences[] = {WORD("ch2_ch0_ch1", 0), WORD("ch2_ch1_ch0", 1)};
const struct choice m0888x_initial_steps[] = {LEVEL(1, 0), LEVEL(8, 1), LEVEL(16, 2), LEVEL(32, 3)};
const struct choice m0888x_mid_steps[] = {WORD("half", 0), WORD("quarter", 1)};
const struct choice m0888x_long_counts[] = {LEVEL(0, 0), LEVEL(63, 1), LEVEL(127, 2), LEVEL(255, 3)};
const struct choice m0888x_short_counts[] = {LEVEL(0, 0), LEVEL(31, 1), LEVEL(63, 2), LEVEL(127, 3)};
const struct choice m0888x_cpc_dividers[] = {LEVEL(1, 0), LEVEL(4, 1), LEVEL(8, 2), LEVEL(16, 3)};
const struct choice m0888x_photodiode_types[] = {WORD("source", 0), WORD("sink", 1)};
const struct choice m0888x_mirrors[] = {LEVEL(1, 1), LEVEL(4, 0)};
const struct choice m0888x_tia_cpd[] = {LEVEL(9, 0), LEVEL(16, 1)};
const struct choice m0888x_tia_cf[] = {LEVEL(500, 0), LEVEL(700, 1)};
const struct choice m0888x_tia_cz[] = {LEVEL(4, 0), LEVEL(8, 1), LEVEL(10, 2), LEVEL(14, 3)};
const struct choice m0888x_tia_rz[] = {LEVEL(2.5, 2), LEVEL(3.75, 1), LEVEL(5, 0)};
const struct choice m0888x_tia_rf[] = {LEVEL(20, 3), LEVEL(40, 2), LEVEL(60, 0)};
// clang-format on

/* Codes that mean the same as another. */
static const struct {
    const struct choice *choices;
    uint32_t code;
    uint32_t same_as;
} aliases[] = {
    {m0888x_starts, 3, 0},
    {m0888x_idle_modes, 1, 0},
    {m0888x_tia_rz, 3, 2},
    {m0888x_tia_rf, 1, 2},
};

const char *m0888x_key(const struct model *model, size_t index)
{
    return model->chip->settings[index].name;
}

uint32_t m0888x_code(const struct model *model, const struct regs *regs, size_t index)
{
    return regs_field(regs, model->chip->settings[index].field);
}

const struct choice *m0888x_choice(const struct model *model, const struct regs *regs, size_t index)
{
    const struct setting *setting = &model->chip->settings[index];
    uint32_t code = m0888x_code(model, regs, index);

    for (size_t i = 0; i < ARRAY_SIZE(aliases); i++)
        if (aliases[i].choices == setting->choices && aliases[i].code == code)
            code = aliases[i].same_as;
    for (size_t i = 0; i < setting->choice_count; i++)
        if (setting->choices[i].code == code)
            return &setting->choices[i];
    return NULL;
}

void m0888x_put_reached(struct settings *settings, size_t index, double value)
{
    const struct setting *setting = &settings->chip->settings[index];

    settings_put(settings, index, fmin(fmax(round(value * 100) / 100, setting->min), setting->max));
}

void m0888x_put_code(const struct encoder *encoder, size_t index, uint32_t code, double value)
{
    image_put_field(encoder->image, encoder->model->chip->settings[index].field, code);
    m0888x_put_reached(encoder->settings, index, value);
}

double m0888x_dcdc_step_ua(bool doubled)
{
    return (doubled ? 200.0 : 100.0) / DCDC_DAC_MAX;
}

/* The threshold is held against the DAC's top eight bits, so this is the highest code that passes. */
static uint32_t dcdc_alarm_code(uint32_t threshold)
{
    return 2 * threshold + 1;
}

static void encode_dcdc_dac(const struct encoder *encoder, size_t ch)
{
    const struct settings *settings = encoder->settings;
    const double full_scale = settings->value[SET_DCDC_FULL_SCALE];
    const double step = m0888x_dcdc_step_ua(full_scale > 100);
    const size_t start = CH(ch, CH_DCDC_START_LEVEL);
    const size_t alarm = CH(ch, CH_DCDC_ALARM);
    const size_t both[] = {start, alarm};

    for (size_t i = 0; i < ARRAY_SIZE(both); i++)
        if (settings->present[both[i]] && settings->value[both[i]] > full_scale)
            report_error(encoder->report, ERROR_INVALID, m0888x_key(encoder->model, both[i]),
                         "%g µA is above dcdc.dac_full_scale_ua, which is %g µA", settings->value[both[i]],
                         full_scale);

    const uint32_t code = (uint32_t)lround(settings->value[start] / step);
    m0888x_put_code(encoder, start, code, code * step);
    if (settings->present[alarm]) {
        const uint32_t threshold = (uint32_t)lround(fmax(0, (settings->value[alarm] / step - 1) / 2));

        m0888x_put_code(encoder, alarm, threshold, dcdc_alarm_code(threshold) * step);
    } else {
        image_put_field(encoder->image, FIELD(AT_DCDC_THRESHOLD(ch)), THRESHOLD_MAX);
    }
}

static void default_monitoring(const struct encoder *encoder, size_t ch)
{
    struct settings *settings = encoder->settings;
    const double highest = m0888x_highest_ma(encoder->model, &encoder->image->regs, ch);

    /* The M08888 has its own default by now. */
    settings_put_default(settings, CH(ch, CH_HEADROOM), m0888x_headroom_mv(encoder->model, highest));
    settings_put_default(settings, CH(ch, CH_DETECTOR), highest > 0);

    /* The detector takes a low pin voltage for a fault, and a converter holds the pin at the headroom. */
    const bool held_low = settings->value[SET_DCDC] != 0 && settings->value[CH(ch, CH_HEADROOM)] < 245;
    settings_put_default(settings, CH(ch, CH_DETECTOR_THRESHOLD), held_low ? 50 : 200);
}

void m0888x_encode(const struct encoder *encoder)
{
    image_put(encoder->image, encoder->model->start, START_OPERATION, START_OPERATION);
    m0888x_encode_loops(encoder);
    m0888x_encode_currents(encoder);
    m0888x_encode_timers(encoder);
    m0888x_check_derating(encoder);
    for (size_t ch = 0; ch < CHANNELS; ch++) {
        const bool starts_at_current = encoder->settings->value[CH(ch, CH_CONTROL)] == CONTROL_CPC &&
                                       encoder->settings->value[CH(ch, CH_CURRENT)] > 0;

        settings_put_default(encoder->settings, CH(ch, CH_CPC_START),
                             starts_at_current ? START_SET : START_ZERO);
        encode_dcdc_dac(encoder, ch);
        default_monitoring(encoder, ch);
    }
}

/* The core knows one code for each choice. */
static void decode_aliases(const struct model *model, const struct regs *regs, struct settings *settings)
{
    for (size_t i = 0; i < model->chip->setting_count; i++) {
        const struct setting *setting = &model->chip->settings[i];
        const struct choice *choice = setting->custom ? NULL : m0888x_choice(model, regs, i);

        if (choice)
            settings_put_default(settings, i,
                                 choice->word ? (double)(choice - setting->choices) : choice->number);
    }
}

void m0888x_decode(const struct model *model, const struct regs *regs, struct settings *settings)
{
    const double step = m0888x_dcdc_step_ua(regs_field(regs, FIELD(AT_DCDC_DOUBLE)));

    decode_aliases(model, regs, settings);
    m0888x_decode_loops(model, regs, settings);
    m0888x_decode_currents(model, regs, settings);
    m0888x_decode_timers(model, regs, settings);
    for (size_t ch = 0; ch < CHANNELS; ch++) {
        const uint32_t threshold = regs_field(regs, FIELD(AT_DCDC_THRESHOLD(ch)));

        m0888x_put_reached(settings, CH(ch, CH_DCDC_START_LEVEL),
                           regs_field(regs, FIELD(AT_DCDC_START(ch))) * step);
        if (threshold != THRESHOLD_MAX)
            m0888x_put_reached(settings, CH(ch, CH_DCDC_ALARM), dcdc_alarm_code(threshold) * step);
    }
}
