/* Brightness. The chip's dimming register takes the same number of codes from each bank, and that is the same
 * share only of equal duties. With keep_mix each bank's own duty is scaled instead. */
#include <math.h>

#include "drivers/lds8160/lds8160.h"
#include "drivers/lds8160/pwm.h"

#define MIX_SHIFT_TO_WARN_OF 0.05

static int dimming_code(const struct settings *settings)
{
    return PWM_TOP - pwm_nearest(lds8160_is_linear(settings), settings->value[SET_BRIGHTNESS] / 100);
}

int lds8160_full_code(const struct settings *settings, size_t bank)
{
    const double percent = settings->value[bank_setting(lds8160_duty_bank(settings, bank), SET_DUTY)];

    return pwm_nearest(lds8160_is_linear(settings), percent / 100);
}

int lds8160_dimmed_code(const struct settings *settings, size_t bank)
{
    const bool linear = lds8160_is_linear(settings);
    const int code = lds8160_full_code(settings, bank);

    if (!lds8160_keeps_mix(settings))
        return code - dimming_code(settings);
    return pwm_nearest(linear, pwm_duty(linear, code) * settings->value[SET_BRIGHTNESS] / 100);
}

static bool shines_undimmed(const struct settings *settings, size_t bank)
{
    return lds8160_is_lit(settings, bank) && lds8160_full_code(settings, bank) > 0;
}

static void warn_of_bank(const struct settings *settings, size_t bank, struct report *report)
{
    const bool keeps_mix = lds8160_keeps_mix(settings);
    const bool is_dark = lds8160_dimmed_code(settings, bank) <= 0;

    if (is_dark && keeps_mix)
        report_warning(report, "brightness_percent", "leaves bank %c dark: its duty rounds to 0",
                       bank_letter(bank));
    else if (is_dark)
        report_warning(report, "brightness_percent",
                       "leaves bank %c dark: dimming takes %d PWM codes away, and its duty has %d",
                       bank_letter(bank), dimming_code(settings), lds8160_full_code(settings, bank));
    if (keeps_mix && lds8160_compensation(settings) != COMPENSATION_OFF &&
        lds8160_table_bank(settings, bank) == bank && settings->present[bank_setting(bank, SET_LUT)])
        report_warning(report, bank_key(bank, SET_LUT),
                       "stays as it is given while keep_mix dims the duty, so it compensates less exactly; a "
                       "table that is compiled from %s follows the brightness",
                       bank_key(bank, SET_LUMINOSITY));
}

/* The shift is how much more of its light the least dimmed bank keeps than the most dimmed one. A bank that
 * goes dark has a warning of its own. */
static void warn_of_shift(const struct settings *settings, struct report *report)
{
    const bool linear = lds8160_is_linear(settings);
    double least = 1;
    double most = 0;

    for (size_t bank = 0; bank < BANKS; bank++) {
        if (!shines_undimmed(settings, bank))
            continue;
        const double share = pwm_duty(linear, lds8160_dimmed_code(settings, bank)) /
                             pwm_duty(linear, lds8160_full_code(settings, bank));

        least = fmin(least, share);
        most = fmax(most, share);
    }
    if (most > least * (1 + MIX_SHIFT_TO_WARN_OF))
        report_warning(
            report, "brightness_percent",
            "shifts the colour mix by %.0f %%, because the banks' duties differ; keep_mix=true holds "
            "the colour",
            least > 0 ? 100 * (most / least - 1) : 100);
}

void lds8160_encode_brightness(const struct settings *settings, const struct settings *given,
                               struct image *image, struct report *report)
{
    const double percent = settings->value[SET_BRIGHTNESS];
    const bool keeps_mix = lds8160_keeps_mix(settings);

    /* A table may add to a duty of 0, so only the dimming register makes sure of darkness. */
    image_put(image, REG_DIMMING, 0xff, keeps_mix && percent > 0 ? 0 : (uint8_t)dimming_code(settings));
    for (size_t bank = 0; keeps_mix && bank < BANKS; bank++)
        if (lds8160_duty_bank(settings, bank) == bank)
            image_put(image, (uint8_t)(REG_DUTY + bank), 0xff, (uint8_t)lds8160_dimmed_code(settings, bank));

    if (percent == 0 || percent >= 100)
        return;
    for (size_t bank = 0; bank < BANKS; bank++)
        if (shines_undimmed(settings, bank))
            warn_of_bank(settings, bank, report);
    if (!keeps_mix && !given->present[SET_KEEP_MIX])
        warn_of_shift(settings, report);
}

void lds8160_dim(struct image *image, double share)
{
    const uint8_t *value = image->regs.value;
    const bool linear = value[REG_CONFIG] & CONFIG_LINEAR;
    const size_t banks = value[REG_CONFIG] & CONFIG_RGB ? BANKS : 1;

    for (size_t bank = 0; share < 1 && bank < banks; bank++) {
        const int code =
            pwm_nearest(linear, pwm_duty(linear, value[REG_DUTY + bank] - value[REG_DIMMING]) * share);

        image_put(image, (uint8_t)(REG_DUTY + bank), 0xff,
                  (uint8_t)(code > 0 ? code + value[REG_DIMMING] : 0));
    }
    if (share <= 0)
        image_put(image, REG_DIMMING, 0xff, PWM_TOP);
}

const char *lds8160_dark_by(const struct settings *settings)
{
    size_t cause = LDS8160_SETTINGS;

    if (settings->value[SET_STANDBY] != 0)
        return lds8160_settings[SET_STANDBY].name;
    if (!settings->present[SET_BRIGHTNESS])
        return NULL;
    if (settings->value[SET_BRIGHTNESS] == 0)
        return lds8160_settings[SET_BRIGHTNESS].name;
    for (size_t bank = 0; bank < BANKS; bank++) {
        if (!lds8160_is_lit(settings, bank))
            continue;
        if (lds8160_dimmed_code(settings, bank) > 0)
            return NULL;
        if (lds8160_full_code(settings, bank) > 0)
            cause = SET_BRIGHTNESS;
        else if (cause == LDS8160_SETTINGS)
            cause = bank_setting(lds8160_duty_bank(settings, bank), SET_DUTY);
    }
    return cause < LDS8160_SETTINGS ? lds8160_settings[cause].name : NULL;
}
