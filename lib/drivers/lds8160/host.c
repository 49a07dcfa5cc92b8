/* Host compensation: the daemon does the work of the chip's engine, between the points and at any slope. */
#include <math.h>

#include "drivers/lds8160/curve.h"
#include "drivers/lds8160/lut.h"
#include "drivers/lds8160/pwm.h"

#define HYSTERESIS_C 0.5

void lds8160_track(const struct settings *settings, double celsius, struct thermal *thermal)
{
    const double shutdown_c = settings->value[SET_SHUTDOWN];

    if (!isfinite(celsius)) {
        thermal->known = false;
        return;
    }
    if (!thermal->known || fabs(celsius - thermal->celsius) > HYSTERESIS_C)
        thermal->celsius = celsius;
    thermal->known = true;
    thermal->shut_down = celsius > shutdown_c || (thermal->shut_down && celsius > shutdown_c - HYSTERESIS_C);
}

static int code_from_table(const struct regs *regs, size_t bank, bool linear, int base_code,
                           const struct thermal *thermal, double shutdown_c)
{
    if (!thermal->known) {
        int least = lut_sum(regs, bank, 0);

        for (int point = 1; point <= lut_point(shutdown_c); point++) {
            const int sum = lut_sum(regs, bank, point);

            least = sum < least ? sum : least;
        }
        return pwm_nearest(linear, pwm_duty(linear, base_code + least));
    }

    const double place = (fmin(fmax(thermal->celsius, LUT_FIRST_C), LUT_LAST_C) - LUT_FIRST_C) / LUT_STEP_C;
    const int point = (int)fmin(place, LUT_POINTS - 2);
    const double below = pwm_duty(linear, base_code + lut_sum(regs, bank, point));
    const double above = pwm_duty(linear, base_code + lut_sum(regs, bank, point + 1));

    return pwm_nearest(linear, below + (above - below) * (place - point));
}

static int code_from_curve(struct curve *curve, bool linear, int base_code, const struct thermal *thermal,
                           double shutdown_c)
{
    curve_rebase(curve, linear, base_code);
    const double gain =
        thermal->known ? curve_gain(curve, thermal->celsius) : curve_range(curve, shutdown_c).least;

    return pwm_nearest(linear, pwm_duty(linear, base_code) * gain);
}

/* A derating to a power goes by the currents and duties. In a fade those may be above the settings' own. */
static void make_curves(const struct settings *settings, const struct regs *regs,
                        struct curve ret_curves[BANKS])
{
    curves_make(settings, ret_curves);
    if (!settings->present[SET_DERATE_MW])
        return;

    struct settings present = *settings;
    struct curve curves[BANKS];

    for (size_t bank = 0; bank < BANKS; bank++) {
        const int code = regs->value[REG_DUTY + bank] - regs->value[REG_DIMMING];
        double *value = &present.value[bank * BANK_SETTINGS];

        value[SET_CURRENT] = regs->value[REG_CURRENT + bank] * CURRENT_STEP_MA;
        value[SET_DUTY] = 100 * pwm_duty(lds8160_is_linear(settings), code);
        value[SET_LED1] = (regs->value[REG_ENABLE] & bank_leds(bank)) != 0;
    }
    curves_make(&present, curves);
    for (size_t bank = 0; bank < BANKS; bank++)
        ret_curves[bank].share = fmin(ret_curves[bank].share, curves[bank].share);
}

/* The dimming moves into the banks' own codes. Left in its register, it would keep a dimmed bank from codes
 * that are well within 100 % duty. Codes and tables come from the image, so that raw registers count. */
void lds8160_compensate(const struct settings *settings, const struct thermal *thermal, struct image *image)
{
    const struct regs *regs = &image->regs;
    const bool linear = regs->value[REG_CONFIG] & CONFIG_LINEAR;
    const size_t banks = regs->value[REG_CONFIG] & CONFIG_RGB ? BANKS : 1;
    const double shutdown_c = settings->value[SET_SHUTDOWN];
    /* shutdown_c may have been lowered since the last reading. */
    const bool dark = thermal->shut_down || (thermal->known && thermal->celsius > shutdown_c);
    struct curve curves[BANKS];

    if (lds8160_compensation(settings) != COMPENSATION_HOST)
        return;
    make_curves(settings, regs, curves);
    for (size_t bank = 0; bank < banks; bank++) {
        const int base_code = regs->value[REG_DUTY + bank] - regs->value[REG_DIMMING];
        int code;

        if (dark || base_code <= 0)
            code = 0;
        else if (settings->present[bank_setting(bank, SET_LUT)])
            code = code_from_table(regs, bank, linear, base_code, thermal, shutdown_c);
        else
            code = code_from_curve(&curves[bank], linear, base_code, thermal, shutdown_c);
        image_put(image, (uint8_t)(REG_DUTY + bank), 0xff, (uint8_t)code);
    }
    image_put(image, REG_DIMMING, 0xff, 0);
    image_put(image, REG_CONFIG, CONFIG_ENGINE_OFF, CONFIG_ENGINE_OFF);
}
