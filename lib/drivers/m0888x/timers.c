/* The PWM delays and the multi-pulse times. Each kind has one clock divider for all three channels. */
#include "drivers/m0888x/m0888x.h"

#include <math.h>

#define INTERNAL_CLOCK_MHZ 25.0

enum {
    DIVIDER_MAX = 128
};

struct timer {
    size_t divider;
    enum channel_setting first, last;
};

static const struct timer delays = {SET_DELAY_DIVIDER, CH_DELAY, CH_DELAY};
static const struct timer pulses = {SET_PULSE_DIVIDER, CH_PULSE_ON, CH_PULSE_OFF};

/* No register holds an external clock's frequency, so decoding takes the default. */
static double clock_us(const struct model *model, const struct settings *settings)
{
    if (is_m08889(model) || settings->value[M08888_TIMER_CLOCK] == 0)
        return 1 / INTERNAL_CLOCK_MHZ;
    return settings->value[M08888_CLOCK_DIVIDER] / (settings->present[M08888_CLOCK_FREQUENCY]
                                                        ? settings->value[M08888_CLOCK_FREQUENCY]
                                                        : INTERNAL_CLOCK_MHZ);
}

static void put_time(const struct encoder *encoder, const struct timer *timer, size_t index, double tick_us)
{
    const double us = encoder->settings->value[index];
    const double count = round(us / tick_us);
    const char *key = m0888x_key(encoder->model, index);
    const char *divider = m0888x_key(encoder->model, timer->divider);

    if (count > CODE_MAX)
        report_error(encoder->report, ERROR_INVALID, key, "%g µs is above the %g µs that %s = %g allows", us,
                     CODE_MAX * tick_us, divider, encoder->settings->value[timer->divider]);
    else if (timer == &pulses && us > 0 && count == 0)
        report_error(
            encoder->report, ERROR_INVALID, key,
            "%g µs would round to 0 and give a steady current: the step is %g µs, as all pulse times "
            "share %s",
            us, tick_us, divider);
    else
        m0888x_put_code(encoder, index, (uint32_t)count, count * tick_us);
}

static void encode_timer(const struct encoder *encoder, const struct timer *timer, uint32_t divider)
{
    struct settings *settings = encoder->settings;
    const double clock = clock_us(encoder->model, settings);

    for (size_t ch = 0; ch < CHANNELS; ch++)
        for (size_t index = CH(ch, timer->first); index <= CH(ch, timer->last); index++)
            while (divider < DIVIDER_MAX && round(settings->value[index] / (clock * divider)) > CODE_MAX)
                divider *= 2;
    settings_put_default(settings, timer->divider, divider);
    for (size_t ch = 0; ch < CHANNELS; ch++)
        for (size_t index = CH(ch, timer->first); index <= CH(ch, timer->last); index++)
            put_time(encoder, timer, index, clock * settings->value[timer->divider]);
}

void m0888x_encode_timers(const struct encoder *encoder)
{
    for (size_t ch = 0; ch < CHANNELS; ch++) {
        const bool on = encoder->settings->value[CH(ch, CH_PULSE_ON)] > 0;
        const bool off = encoder->settings->value[CH(ch, CH_PULSE_OFF)] > 0;

        if (on != off)
            report_error(encoder->report, ERROR_INVALID,
                         m0888x_key(encoder->model, CH(ch, on ? CH_PULSE_OFF : CH_PULSE_ON)),
                         "pulse_on_us and pulse_off_us go together: with either at 0 the current is steady");
    }
    encode_timer(encoder, &delays, 1);
    encode_timer(encoder, &pulses,
                 m0888x_has_loop(encoder->model, &encoder->image->regs) ? LOOP_PULSE_DIVIDER : 1);
}

static void decode_time(const struct model *model, const struct regs *regs, const struct timer *timer,
                        size_t index, struct settings *settings)
{
    const double divider = settings->present[timer->divider] ? settings->value[timer->divider] : DIVIDER_MAX;

    m0888x_put_reached(settings, index,
                       m0888x_code(model, regs, index) * divider * clock_us(model, settings));
}

void m0888x_decode_timers(const struct model *model, const struct regs *regs, struct settings *settings)
{
    bool pulsed = false;

    for (size_t ch = 0; ch < CHANNELS; ch++) {
        decode_time(model, regs, &delays, CH(ch, CH_DELAY), settings);
        if (m0888x_pulses(regs, ch)) {
            decode_time(model, regs, &pulses, CH(ch, CH_PULSE_ON), settings);
            decode_time(model, regs, &pulses, CH(ch, CH_PULSE_OFF), settings);
            pulsed = true;
        }
    }
    /* A setup without pulses has no reason to know of the loops' least divider. */
    if (!pulsed && m0888x_has_loop(model, regs) && settings->value[SET_PULSE_DIVIDER] < LOOP_PULSE_DIVIDER)
        settings_remove(settings, SET_PULSE_DIVIDER);
}
