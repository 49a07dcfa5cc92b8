/* Optical power control. The chip runs CPC or IPC, never both, and the two share the target registers. */
#include "drivers/m0888x/m0888x.h"

#include <math.h>

#define TARGET_STEP_UA (3250.0 / TARGET_MAX)
#define IPC_REFERENCE_V 0.8

/* The datasheets ask for several hundred counts, but fewer than 511, and their example aims at 250. */
enum {
    IPC_FEW_COUNTS = 250,
    IPC_MANY_COUNTS = 510,
};

struct integrator {
    double photodiode_ua;
    double range_ua;
    double charge_ua;
    double capacitor_pf;
};

static double counts_per_us(const struct integrator *ipc)
{
    return ipc->photodiode_ua / ipc->range_ua * ipc->charge_ua / (IPC_REFERENCE_V * ipc->capacitor_pf);
}

/* Steps a part that the user left open, until the count over the on-time is within bounds or the part is at
 * its top. */
static void raise_part(const struct encoder *encoder, size_t index, double *part,
                       const struct integrator *ipc, double on_time_us, double least, double most)
{
    const struct setting *setting = &encoder->model->chip->settings[index];

    while (!encoder->settings->present[index] && *part < setting->max) {
        const double count = round(counts_per_us(ipc) * on_time_us);

        if (count >= least && count <= most)
            break;
        *part += setting->step;
    }
}

static double given_or(const struct settings *settings, size_t index, double otherwise)
{
    return settings->present[index] ? settings->value[index] : otherwise;
}

/* Chooses mirror, capacitor and count from the photodiode's current and the time for which it flows. */
static void design_integrator(const struct encoder *encoder, size_t ch)
{
    struct settings *settings = encoder->settings;
    const double photodiode_ua = settings->value[CH(ch, CH_IPC_PHOTODIODE)];
    const double on_time_us = settings->value[CH(ch, CH_IPC_ON_TIME)];
    struct integrator ipc = {
        .photodiode_ua = photodiode_ua,
        .range_ua =
            given_or(settings, CH(ch, CH_IPC_RANGE), fmin(3200, 100 * floor(photodiode_ua / 100 + 1))),
        .charge_ua = given_or(settings, CH(ch, CH_IPC_CHARGE), 10),
        .capacitor_pf = given_or(settings, CH(ch, CH_IPC_CAPACITOR), 25),
    };

    raise_part(encoder, CH(ch, CH_IPC_CHARGE), &ipc.charge_ua, &ipc, on_time_us, IPC_FEW_COUNTS, INFINITY);
    raise_part(encoder, CH(ch, CH_IPC_CAPACITOR), &ipc.capacitor_pf, &ipc, on_time_us, 0, IPC_MANY_COUNTS);
    raise_part(encoder, CH(ch, CH_IPC_RANGE), &ipc.range_ua, &ipc, on_time_us, 0, CODE_MAX);
    settings_put(settings, CH(ch, CH_IPC_RANGE), ipc.range_ua);
    settings_put(settings, CH(ch, CH_IPC_CHARGE), ipc.charge_ua);
    settings_put(settings, CH(ch, CH_IPC_CAPACITOR), ipc.capacitor_pf);

    if (photodiode_ua > ipc.range_ua)
        report_error(encoder->report, ERROR_INVALID, m0888x_key(encoder->model, CH(ch, CH_IPC_RANGE)),
                     "%g µA is below the photodiode's %g µA", ipc.range_ua, photodiode_ua);
    if (!settings->present[CH(ch, CH_IPC_COUNT)]) {
        const double count = round(counts_per_us(&ipc) * on_time_us);

        if (count < 1 || count > CODE_MAX)
            report_error(encoder->report, ERROR_INVALID, m0888x_key(encoder->model, CH(ch, CH_IPC_ON_TIME)),
                         "%g µs at %g µA makes %.0f counts, and the chip counts from 1 to %d", on_time_us,
                         photodiode_ua, count, CODE_MAX);
        settings_put(settings, CH(ch, CH_IPC_COUNT), fmin(count, CODE_MAX));
    }
    m0888x_put_reached(settings, CH(ch, CH_IPC_ON_TIME),
                       settings->value[CH(ch, CH_IPC_COUNT)] / counts_per_us(&ipc));
}

static void default_integrator(const struct encoder *encoder, size_t ch)
{
    struct settings *settings = encoder->settings;

    if (settings->value[CH(ch, CH_CONTROL)] == CONTROL_IPC) {
        if (settings->present[CH(ch, CH_IPC_PHOTODIODE)] && settings->present[CH(ch, CH_IPC_ON_TIME)])
            design_integrator(encoder, ch);
        else if (!settings->present[CH(ch, CH_IPC_COUNT)])
            report_error(encoder->report, ERROR_INVALID, m0888x_key(encoder->model, CH(ch, CH_CONTROL)),
                         "IPC needs ch%zu.ipc.photodiode_ua and ch%zu.ipc.on_time_us, or ch%zu.ipc.count", ch,
                         ch, ch);
    }
    settings_put_default(settings, CH(ch, CH_IPC_RANGE), 100);
    settings_put_default(settings, CH(ch, CH_IPC_CHARGE), 10);
    settings_put_default(settings, CH(ch, CH_IPC_CAPACITOR), 27.5);
}

static void put_target(const struct encoder *encoder, size_t index)
{
    const uint32_t code = (uint32_t)lround(encoder->settings->value[index] / TARGET_STEP_UA);

    m0888x_put_code(encoder, index, code, code * TARGET_STEP_UA);
}

static void put_counts(const struct encoder *encoder, size_t ch)
{
    struct settings *settings = encoder->settings;

    /* The M08889 runs no IPC at all while any channel's count is zero. */
    settings_put_default(settings, CH(ch, CH_IPC_COUNT), is_m08889(encoder->model));
    settings_put_default(settings, CH(ch, CH_IPC_LOW_POWER_COUNT), settings->value[CH(ch, CH_IPC_COUNT)]);
    for (size_t index = CH(ch, CH_IPC_COUNT); index <= CH(ch, CH_IPC_LOW_POWER_COUNT); index++)
        m0888x_put_code(encoder, index, (uint32_t)settings->value[index], settings->value[index]);
}

/* The first channel with a control, or CHANNELS. */
static size_t first_with(const struct settings *settings, enum control control)
{
    size_t ch = 0;

    while (ch < CHANNELS && settings->value[CH(ch, CH_CONTROL)] != (double)control)
        ch++;
    return ch;
}

void m0888x_encode_loops(const struct encoder *encoder)
{
    struct settings *settings = encoder->settings;
    const size_t cpc = first_with(settings, CONTROL_CPC);
    const size_t ipc = first_with(settings, CONTROL_IPC);

    if (cpc < CHANNELS && ipc < CHANNELS)
        report_error(
            encoder->report, ERROR_INVALID, m0888x_key(encoder->model, CH(ipc, CH_CONTROL)),
            "CPC and IPC cannot be mixed: the chip runs one kind of power control, and ch%zu uses CPC", cpc);
    image_put(encoder->image, REG_LOOPS, LOOPS_CPC, ipc < CHANNELS ? 0 : LOOPS_CPC);
    settings_put_default(settings, SET_TARGET_DAC, cpc < CHANNELS || ipc < CHANNELS);
    settings_put_default(settings, SET_AMPLIFIER, cpc < CHANNELS || ipc < CHANNELS);

    for (size_t ch = 0; ch < CHANNELS; ch++) {
        settings_put_default(settings, CH(ch, CH_LOW_POWER_TARGET), settings->value[CH(ch, CH_TARGET)]);
        put_target(encoder, CH(ch, CH_TARGET));
        put_target(encoder, CH(ch, CH_LOW_POWER_TARGET));
        default_integrator(encoder, ch);
        if (ipc < CHANNELS)
            put_counts(encoder, ch);
    }
}

void m0888x_decode_loops(const struct model *model, const struct regs *regs, struct settings *settings)
{
    const bool counts = m0888x_has_loop(model, regs) && !(regs->value[REG_LOOPS] & LOOPS_CPC);

    for (size_t ch = 0; ch < CHANNELS; ch++) {
        const uint32_t target = regs_field(regs, FIELD(AT_TARGET(ch)));
        const uint32_t low_power = regs_field(regs, FIELD(AT_LOW_POWER_TARGET(ch)));

        settings_put(settings, CH(ch, CH_CONTROL), m0888x_control(model, regs, ch));
        if (counts) {
            settings_put(settings, CH(ch, CH_IPC_COUNT), target & CODE_MAX);
            settings_put(settings, CH(ch, CH_IPC_LOW_POWER_COUNT), low_power & CODE_MAX);
        } else {
            m0888x_put_reached(settings, CH(ch, CH_TARGET), target * TARGET_STEP_UA);
            m0888x_put_reached(settings, CH(ch, CH_LOW_POWER_TARGET), low_power * TARGET_STEP_UA);
        }
    }
}
