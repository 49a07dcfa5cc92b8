#include "drivers/lds8160/curve.h"

#include <math.h>

#include "drivers/lds8160/lut.h"
#include "drivers/lds8160/pwm.h"

static double interpolate(const struct number_list *points, double celsius)
{
    const double *p = points->numbers;
    size_t i = 0;

    if (points->count == 0)
        return 1;
    while (i < points->count && p[i] <= celsius)
        i += 2;
    if (i == 0)
        return p[1];
    if (i == points->count)
        return p[i - 1];
    return p[i - 1] + (p[i + 1] - p[i - 1]) * ((celsius - p[i - 2]) / (p[i] - p[i - 2]));
}

double curve_efficacy(const struct curve *curve, double celsius)
{
    /* Any positive numbers make a curve. The bounds are far past what a PWM can follow, and keep every
     * product finite. */
    return fmin(1e6, fmax(1e-6, interpolate(curve->luminosity, celsius) / curve->reference));
}

double curve_gain(const struct curve *curve, double celsius)
{
    if (celsius <= curve->from_c)
        return 1 / curve_efficacy(curve, celsius);

    const double progress = fmin(1, (celsius - curve->from_c) / (curve->to_c - curve->from_c));
    return curve->gain_at_from * (1 - (1 - curve->share) * progress);
}

bool curve_derates(const struct curve *curve, double celsius)
{
    return celsius > curve->from_c;
}

static void include(struct gain_range *range, const struct curve *curve, double celsius)
{
    const double gain = curve_gain(curve, celsius);

    range->least = fmin(range->least, gain);
    range->greatest = fmax(range->greatest, gain);
}

struct gain_range curve_range(const struct curve *curve, double limit_c)
{
    struct gain_range range = {INFINITY, 0};

    /* Between these corners the gain only rises or only falls. */
    for (size_t i = 0; i < curve->luminosity->count; i += 2)
        include(&range, curve, fmin(curve->luminosity->numbers[i], limit_c));
    include(&range, curve, fmin(curve->from_c, limit_c));
    include(&range, curve, limit_c);
    return range;
}

/* What the LEDs would dissipate at to_c, at the currents that they have at from_c. */
static double power_before_derating_mw(const struct settings *settings, const struct curve curves[BANKS])
{
    const bool wled = lds8160_is_wled(settings);
    double total = 0;

    for (size_t bank = 0; bank < BANKS; bank++) {
        const struct curve *curve = &curves[bank];
        const double mv_per_c = settings->value[bank_setting(lds8160_duty_bank(settings, bank), SET_VF)];
        const double volts = settings->value[bank_setting(bank, SET_FORWARD_V)] +
                             mv_per_c / 1000 * (curve->to_c - REFERENCE_C);
        const double ma = settings->value[bank_setting(bank, SET_CURRENT)] *
                          pwm_duty(lds8160_is_linear(settings), curve->base_code) * curve->gain_at_from;

        if (lds8160_is_lit(settings, bank))
            total = wled ? fmax(total, volts * ma) : total + volts * ma;
    }
    return total;
}

void curve_rebase(struct curve *curve, bool linear, int base_code)
{
    const double duty = pwm_duty(linear, base_code);

    curve->base_code = base_code;
    curve->gain_at_from = curve_gain(curve, curve->from_c);
    /* The share is one of the current that flows, not of one that is out of reach. */
    if (duty * curve->gain_at_from > pwm_ceiling(linear))
        curve->gain_at_from = 1 / duty;
}

static void add_derating(const struct settings *settings, struct curve curves[BANKS])
{
    double share = settings->value[SET_DERATE_PERCENT] / 100;

    for (size_t bank = 0; bank < BANKS; bank++) {
        struct curve *curve = &curves[bank];

        curve->from_c = settings->value[SET_DERATE_FROM];
        curve->to_c = settings->value[SET_DERATE_TO];
        curve_rebase(curve, lds8160_is_linear(settings), curve->base_code);
    }
    if (settings->present[SET_DERATE_MW]) {
        const double mw = power_before_derating_mw(settings, curves);

        share = mw > settings->value[SET_DERATE_MW] ? settings->value[SET_DERATE_MW] / mw : 1;
    }
    for (size_t bank = 0; bank < BANKS; bank++)
        curves[bank].share = share;
}

void curves_make(const struct settings *settings, struct curve ret_curves[BANKS])
{
    for (size_t bank = 0; bank < BANKS; bank++) {
        const struct number_list *luminosity =
            settings_list(settings, bank_setting(lds8160_table_bank(settings, bank), SET_LUMINOSITY));
        const double percent = settings->value[bank_setting(lds8160_duty_bank(settings, bank), SET_DUTY)];

        ret_curves[bank] = (struct curve){
            .luminosity = luminosity,
            .reference = interpolate(luminosity, REFERENCE_C),
            .base_code = pwm_nearest(lds8160_is_linear(settings), percent / 100),
            .from_c = INFINITY,
            .to_c = INFINITY,
            .share = 1,
        };
    }
    if (settings->present[SET_DERATE_FROM])
        add_derating(settings, ret_curves);
}
