/* Brightness and derating. Both scale the codes of a finished image, so the scales, thresholds and headroom
 * stay those of the undimmed currents. */
#include "drivers/m0888x/light.h"

#include <math.h>

uint32_t m0888x_safe_count(uint32_t count)
{
    if (count == 0)
        return 1;
    return count % 256 == 0 ? count - 1 : count;
}

static uint32_t dimmed(const struct image *image, struct field field, double share)
{
    return (uint32_t)lround(regs_field(&image->regs, field) * share);
}

static void dim_field(struct image *image, struct field field, double share)
{
    image_put_field(image, field, dimmed(image, field, share));
}

/* IPC sets the light by the length of the pulse, so the current stays. No count means "no pulse", so the
 * current goes to zero when nothing is left of the counts. */
static void dim_counts(struct image *image, size_t ch, double share)
{
    const struct field counts[] = {AT_TARGET(ch), AT_LOW_POWER_TARGET(ch)};
    bool any_left = false;

    for (size_t i = 0; i < ARRAY_SIZE(counts); i++) {
        const uint32_t count = dimmed(image, counts[i], share);

        any_left |= count > 0;
        if (count != regs_field(&image->regs, counts[i]))
            image_put_field(image, counts[i], m0888x_safe_count(count));
    }
    if (!any_left)
        image_put_field(image, FIELD(AT_CODE(ch)), 0);
}

void m0888x_dim(const struct model *model, struct image *image, double share)
{
    if (share >= 1)
        return;
    share = fmax(share, 0);
    for (size_t ch = 0; ch < CHANNELS; ch++) {
        const enum control control = m0888x_control(model, &image->regs, ch);

        if (control == CONTROL_IPC) {
            dim_counts(image, ch, share);
            continue;
        }
        /* Under CPC this is the starting current. Undimmed, it would begin each pulse with a flash. */
        dim_field(image, FIELD(AT_CODE(ch)), share);
        if (control == CONTROL_CPC) {
            dim_field(image, FIELD(AT_TARGET(ch)), share);
            dim_field(image, FIELD(AT_LOW_POWER_TARGET(ch)), share);
        }
        for (size_t active = 0; is_m08889(model) && active < CHANNELS; active++)
            if (active != ch)
                dim_field(image, FIELD(AT_MIX_CODE(active, ch)), share);
    }
}

double m0888x_derating(const struct settings *settings, double celsius)
{
    const double *value = settings->value;

    if (!settings->present[SET_DERATE_FROM])
        return NAN;

    const double way = (celsius - value[SET_DERATE_FROM]) / (value[SET_DERATE_TO] - value[SET_DERATE_FROM]);
    const double least = value[SET_DERATE_PERCENT] / 100;

    return isnan(way) || way >= 1 ? least : 1 - (1 - least) * fmax(way, 0);
}

/* Without a temperature_source the derating goes by the chip's own sensor. */
static void check_own_sensor(const struct encoder *encoder)
{
    const double *value = encoder->settings->value;

    if (encoder->board->is_never_read)
        report_error(
            encoder->report, ERROR_INVALID, "derate",
            "needs a temperature, but with identify and verify both false the chip's sensor is never "
            "read: give this device a temperature_source in the config");
    else if (value[SET_SENSOR] == 0)
        report_error(encoder->report, ERROR_INVALID, "derate",
                     "needs a temperature, but sensor.enable is false: switch the sensor on, or give this "
                     "device a temperature_source in the config");
    else if (value[SET_DERATE_TO] > SENSOR_TOP_C)
        report_warning(encoder->report, "derate.to_c",
                       "may never be reached: the chip's sensor reads at most %g °C", SENSOR_TOP_C);
}

void m0888x_check_derating(const struct encoder *encoder)
{
    const bool *present = encoder->settings->present;
    const double *value = encoder->settings->value;

    if (!present[SET_DERATE_FROM] && !present[SET_DERATE_TO] && !present[SET_DERATE_PERCENT])
        return;
    for (size_t i = SET_DERATE_FROM; i <= SET_DERATE_PERCENT; i++)
        if (!present[i])
            report_error(encoder->report, ERROR_INVALID, m0888x_key(encoder->model, i),
                         "is missing: a derating needs from_c, to_c and to_percent");
    if (present[SET_DERATE_FROM] && present[SET_DERATE_TO] && value[SET_DERATE_TO] <= value[SET_DERATE_FROM])
        report_error(encoder->report, ERROR_INVALID, "derate.to_c",
                     "%g °C must be above derate.from_c, which is %g °C", value[SET_DERATE_TO],
                     value[SET_DERATE_FROM]);
    if (!encoder->board->has_temperature)
        check_own_sensor(encoder);
}

const char *m0888x_dark_by(const struct settings *settings)
{
    static const size_t switches[] = {SET_OUTPUTS_ENABLED, SET_BRIGHTNESS};

    for (size_t i = 0; i < ARRAY_SIZE(switches); i++)
        if (settings->present[switches[i]] && settings->value[switches[i]] == 0)
            return settings->chip->settings[switches[i]].name;
    return NULL;
}

void m0888x_warn_of_current(const struct settings *named, const struct settings *result, size_t index,
                            struct report *report)
{
    const size_t ch = index / CH_SETTINGS;

    /* Whoever names the target as well knows what each of the two does. */
    if (result->value[CH(ch, CH_CONTROL)] == CONTROL_CPC && !named->present[CH(ch, CH_TARGET)])
        report_warning(
            report, result->chip->settings[index].name,
            "under CPC this is only the current at which the loop starts; to change the light, set "
            "ch%zu.target_ua or brightness_percent",
            ch);
}

void m0888x_warn_of_target(const struct settings *named, const struct settings *result, size_t index,
                           struct report *report)
{
    const size_t ch = index / CH_SETTINGS;

    if (result->value[CH(ch, CH_CONTROL)] != CONTROL_CPC && named->value[index] > 0)
        report_warning(report, result->chip->settings[index].name,
                       "has no effect until ch%zu.control is \"cpc\"", ch);
}
