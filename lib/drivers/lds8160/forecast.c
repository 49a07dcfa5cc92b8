#include "drivers/lds8160/forecast.h"

#include <math.h>

#include "drivers/lds8160/curve.h"
#include "drivers/lds8160/pwm.h"

static int base_code(const struct target *target, size_t bank)
{
    const uint8_t *value = target->image.regs.value;

    return value[REG_DUTY + lds8160_duty_bank(&target->settings, bank)] - value[REG_DIMMING];
}

static int code_at(const struct target *target, size_t bank, int point)
{
    const struct settings *settings = &target->settings;

    if (lds8160_compensation(settings) == COMPENSATION_OFF)
        return base_code(target, bank);
    if (lds8160_compensation(settings) == COMPENSATION_CHIP)
        return base_code(target, bank) +
               lut_sum(&target->image.regs, lds8160_table_bank(settings, bank), point);

    struct image image = target->image;

    lds8160_compensate(settings, &(struct thermal){.known = true, .celsius = lut_celsius(point)}, &image);
    return image.regs.value[REG_DUTY + lds8160_duty_bank(settings, bank)];
}

static struct forecast_point predict(const struct target *target, const struct curve *curve, size_t bank,
                                     int point)
{
    const struct settings *settings = &target->settings;
    const struct regs *regs = &target->image.regs;
    const size_t table = lds8160_table_bank(settings, bank);
    const int celsius = lut_celsius(point);
    const bool shut_down = lds8160_compensation(settings) != COMPENSATION_OFF &&
                           point > (regs->value[REG_SHUTDOWN] & T_CODE_MASK);
    const int code = shut_down ? 0 : code_at(target, bank, point);
    const double duty = code > PWM_TOP ? NAN : pwm_duty(lds8160_is_linear(settings), code);
    const double base = pwm_duty(lds8160_is_linear(settings), base_code(target, bank));
    const double efficacy = curve_efficacy(curve, celsius);
    const double reached = base > 0 ? 100 * duty / base * efficacy : NAN;
    double wanted = shut_down ? 0 : 100 * curve_gain(curve, celsius) * efficacy;

    if (base == 0 || settings->present[bank_setting(table, SET_LUT)])
        wanted = NAN;
    return (struct forecast_point){
        .shut_down = shut_down,
        .delta = lut_delta(regs, table, point),
        .code = code < 0 ? 0 : code,
        .duty_percent = 100 * duty,
        .average_ma = duty * regs->value[REG_CURRENT + bank] * CURRENT_STEP_MA,
        .wanted_percent = wanted,
        .reached_percent = reached,
        .error_percent = wanted > 0 ? 100 * (reached / wanted - 1) : NAN,
    };
}

void lds8160_forecast(const struct target *target, struct forecast *ret_forecast)
{
    const struct settings *settings = &target->settings;
    struct curve curves[BANKS];
    bool any = false;

    curves_make(settings, curves);
    for (size_t bank = 0; bank < BANKS; bank++) {
        if (lds8160_compensation(settings) == COMPENSATION_HOST || lds8160_keeps_mix(settings))
            curve_rebase(&curves[bank], lds8160_is_linear(settings), base_code(target, bank));
        for (int point = 0; point < LUT_POINTS; point++)
            ret_forecast->points[bank][point] = predict(target, &curves[bank], bank, point);
        ret_forecast->in_use[bank] = lds8160_is_lit(settings, bank) ||
                                     settings->present[bank_setting(bank, SET_LUT)] ||
                                     settings->present[bank_setting(bank, SET_LUMINOSITY)];
        any = any || ret_forecast->in_use[bank];
    }
    for (size_t bank = 0; !any && bank < BANKS; bank++)
        ret_forecast->in_use[bank] = true;
}
