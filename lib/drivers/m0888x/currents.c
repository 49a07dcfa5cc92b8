/* Currents, scales and over-current thresholds. An output's own current and the currents that other channels
 * mix into it share its scale. */
#include "drivers/m0888x/m0888x.h"

#include <math.h>

/* Reached values are stored to 0.01 mA, and must give the same codes when they come back. */
#define SLACK_MA 0.006
#define SCALE_STEP_MA (1800.0 / SCALE_MAX)

static bool has_current(const struct model *model, size_t active, size_t output)
{
    return active == output || is_m08889(model);
}

static size_t current_setting(size_t active, size_t output)
{
    return active == output ? CH(output, CH_CURRENT) : mix_setting(active, output);
}

static bool is_cpc(const struct encoder *encoder, size_t ch)
{
    return encoder->settings->value[CH(ch, CH_CONTROL)] == CONTROL_CPC;
}

static bool passes_limit(const struct encoder *encoder, double ma)
{
    return ma > encoder->board->max_current_ma + 1e-9;
}

static void refuse_past_limit(const struct encoder *encoder, size_t index, const char *why)
{
    const double ma = encoder->settings->value[index];

    if (passes_limit(encoder, ma - SLACK_MA))
        report_error(encoder->report, ERROR_LIMIT, m0888x_key(encoder->model, index),
                     "%g mA is above this device's max_current_ma of %g mA%s", ma,
                     encoder->board->max_current_ma, why);
}

static uint32_t nearest_scale(double ma)
{
    return (uint32_t)lround((ma - 200) / SCALE_STEP_MA);
}

static uint32_t scale_holding(double ma)
{
    return (uint32_t)fmax(0, ceil((ma - SLACK_MA - 200) / SCALE_STEP_MA));
}

static uint32_t nearest_code(const struct encoder *encoder, double ma, uint32_t scale)
{
    const uint32_t code = (uint32_t)fmin(CODE_MAX, round(ma / m0888x_current_ma(1, scale)));

    return code > 0 && passes_limit(encoder, m0888x_current_ma(code, scale)) ? code - 1 : code;
}

/* The setting that asks most of an output's range. */
static size_t highest_setting(const struct encoder *encoder, size_t output)
{
    const struct settings *settings = encoder->settings;
    size_t highest = CH(output, CH_CURRENT);

    for (size_t active = 0; active < CHANNELS; active++)
        if (has_current(encoder->model, active, output) &&
            settings->value[current_setting(active, output)] > settings->value[highest])
            highest = current_setting(active, output);
    if (settings->present[CH(output, CH_OVER_CURRENT)] &&
        settings->value[CH(output, CH_OVER_CURRENT)] > settings->value[highest])
        highest = CH(output, CH_OVER_CURRENT);
    return highest;
}

static uint32_t default_scale(const struct encoder *encoder, double needed)
{
    const uint32_t scale = scale_holding(needed);
    /* Only a threshold may be above the limit, and the limit does not round that down. */
    const uint32_t code = passes_limit(encoder, needed - SLACK_MA)
                              ? (uint32_t)lround(needed / m0888x_current_ma(1, scale))
                              : nearest_code(encoder, needed, scale);

    /* Just above a scale's top, that top can be nearer than any code of the next scale. */
    if (scale > 0 && m0888x_current_ma(code, scale) <= m0888x_full_scale_ma(scale - 1))
        return scale - 1;
    return scale;
}

/* Under CPC the output can reach its full scale, so that is what rounds downward. */
static uint32_t cpc_scale(const struct encoder *encoder, size_t index, uint32_t scale)
{
    refuse_past_limit(encoder, index, ", and CPC can drive the output to its full scale");
    return scale > 0 && passes_limit(encoder, m0888x_full_scale_ma(scale)) ? scale - 1 : scale;
}

static uint32_t choose_scale(const struct encoder *encoder, size_t output)
{
    const struct settings *settings = encoder->settings;
    const size_t index = CH(output, CH_FULL_SCALE);
    const size_t highest = highest_setting(encoder, output);
    const double needed = settings->value[highest];

    if (!settings->present[index]) {
        if (is_cpc(encoder, output))
            report_error(encoder->report, ERROR_INVALID, m0888x_key(encoder->model, index),
                         "CPC requires it: the loop can drive the output to its full scale, so give the most "
                         "that the emitter may carry");
        return default_scale(encoder, needed);
    }

    uint32_t scale = nearest_scale(settings->value[index]);
    if (needed > fmax(settings->value[index], m0888x_full_scale_ma(scale)) + SLACK_MA)
        report_error(encoder->report, ERROR_INVALID, m0888x_key(encoder->model, highest),
                     "%g mA is above %s, which is %g mA", needed, m0888x_key(encoder->model, index),
                     settings->value[index]);
    else if (scale < scale_holding(needed))
        scale++;
    return is_cpc(encoder, output) ? cpc_scale(encoder, index, scale) : scale;
}

/* Whether the M08889's converter is overloaded while this channel is active. */
static bool overloads(const struct encoder *encoder, const struct currents *currents, size_t active,
                      double slack)
{
    return is_m08889(encoder->model) &&
           m0888x_total_ma(currents, active, encoder->settings->value[SET_PARALLEL] != 0) >
               M08889_TOTAL_MA + slack;
}

static void put_current(const struct encoder *encoder, size_t active, size_t output, uint32_t code)
{
    const uint32_t scale = regs_field(&encoder->image->regs, FIELD(AT_SCALE(output)));

    m0888x_put_code(encoder, current_setting(active, output), code, m0888x_current_ma(code, scale));
    if (active != output)
        image_put_field(encoder->image, FIELD(AT_MIX_ON(active, output)), code > 0);
}

/* Currents that add up to 2 A as asked must not pass it by rounding. */
static void round_totals_down(const struct encoder *encoder, const struct currents *asked)
{
    const struct regs *regs = &encoder->image->regs;
    const struct currents reached = m0888x_currents(encoder->model, regs, false);

    for (size_t active = 0; active < CHANNELS; active++) {
        if (!overloads(encoder, &reached, active, 1e-9) ||
            overloads(encoder, asked, active, CHANNELS * SLACK_MA))
            continue;
        for (size_t output = 0; output < CHANNELS; output++)
            if (!is_cpc(encoder, output) && reached.ma[active][output] > asked->ma[active][output] + 1e-9)
                put_current(encoder, active, output, regs_field(regs, m0888x_code_field(active, output)) - 1);
    }
}

static uint32_t highest_code(const struct encoder *encoder, size_t output)
{
    uint32_t highest = 0;

    for (size_t active = 0; active < CHANNELS; active++) {
        const uint32_t code = m0888x_reach(encoder->model, &encoder->image->regs, active, output);

        highest = code > highest ? code : highest;
    }
    return highest;
}

static void encode_low_power_scale(const struct encoder *encoder, size_t output)
{
    const size_t index = CH(output, CH_LOW_POWER_FULL_SCALE);
    uint32_t scale = regs_field(&encoder->image->regs, FIELD(AT_SCALE(output)));

    if (encoder->settings->present[index]) {
        const double asked = encoder->settings->value[index];
        const uint32_t code = highest_code(encoder, output);

        scale = nearest_scale(asked);
        if (is_cpc(encoder, output))
            scale = cpc_scale(encoder, index, scale);
        else if (scale > 0 && passes_limit(encoder, m0888x_current_ma(code, scale)) &&
                 !passes_limit(encoder, asked * code / CODE_MAX))
            scale--;
    }
    m0888x_put_code(encoder, index, scale, m0888x_full_scale_ma(scale));
}

/* The chip compares a code's top eight bits, so this is the highest current that raises no alarm. */
static double threshold_ma(uint32_t threshold, uint32_t scale)
{
    return m0888x_current_ma(4 * threshold + 3, scale);
}

static void encode_threshold(const struct encoder *encoder, size_t output, const struct currents *asked)
{
    const struct regs *regs = &encoder->image->regs;
    const size_t index = CH(output, CH_OVER_CURRENT);
    const uint32_t scale = regs_field(regs, FIELD(AT_SCALE(output)));

    if (!encoder->settings->present[index]) {
        image_put_field(encoder->image, FIELD(AT_THRESHOLD(output)), THRESHOLD_MAX);
        return;
    }

    const double ma = encoder->settings->value[index];
    uint32_t threshold =
        (uint32_t)fmin(THRESHOLD_MAX, fmax(0, round((ma / m0888x_current_ma(1, scale) - 3) / 4)));

    /* Rounding must not put the threshold under a current that the user put at or below it. */
    for (size_t active = 0; active < CHANNELS; active++) {
        if (!has_current(encoder->model, active, output) || asked->ma[active][output] > ma)
            continue;
        const uint32_t top = regs_field(regs, m0888x_code_field(active, output)) >> 2;

        threshold = top > threshold ? top : threshold;
    }
    m0888x_put_code(encoder, index, threshold, threshold_ma(threshold, scale));
}

void m0888x_encode_currents(const struct encoder *encoder)
{
    struct currents asked = {0};

    for (size_t output = 0; output < CHANNELS; output++) {
        const uint32_t scale = choose_scale(encoder, output);

        m0888x_put_code(encoder, CH(output, CH_FULL_SCALE), scale, m0888x_full_scale_ma(scale));
        for (size_t active = 0; active < CHANNELS; active++) {
            if (!has_current(encoder->model, active, output))
                continue;
            asked.ma[active][output] = encoder->settings->value[current_setting(active, output)];
            refuse_past_limit(encoder, current_setting(active, output), "");
            put_current(encoder, active, output, nearest_code(encoder, asked.ma[active][output], scale));
        }
    }
    round_totals_down(encoder, &asked);
    for (size_t output = 0; output < CHANNELS; output++) {
        encode_low_power_scale(encoder, output);
        encode_threshold(encoder, output, &asked);
    }
}

void m0888x_decode_currents(const struct model *model, const struct regs *regs, struct settings *settings)
{
    for (size_t output = 0; output < CHANNELS; output++) {
        const uint32_t scale = regs_field(regs, FIELD(AT_SCALE(output)));
        const uint32_t threshold = regs_field(regs, FIELD(AT_THRESHOLD(output)));

        m0888x_put_reached(settings, CH(output, CH_FULL_SCALE), m0888x_full_scale_ma(scale));
        m0888x_put_reached(settings, CH(output, CH_LOW_POWER_FULL_SCALE),
                           m0888x_full_scale_ma(regs_field(regs, FIELD(AT_LOW_POWER_SCALE(output)))));
        if (threshold != THRESHOLD_MAX)
            m0888x_put_reached(settings, CH(output, CH_OVER_CURRENT), threshold_ma(threshold, scale));
        for (size_t active = 0; active < CHANNELS; active++) {
            if (!has_current(model, active, output))
                continue;
            const uint32_t code = active == output ? regs_field(regs, FIELD(AT_CODE(output)))
                                                   : m0888x_reach(model, regs, active, output);

            m0888x_put_reached(settings, current_setting(active, output), m0888x_current_ma(code, scale));
        }
    }
}
