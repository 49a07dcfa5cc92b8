/* One step of a fade. Only codes depend on the progress. Codes round downward, so that no step exceeds an end
 * or the M08889's total current. */
#include <math.h>

#include "core/lightness.h"
#include "drivers/m0888x/light.h"

enum {
    FROM,
    GOAL,
    ENDS,
};

struct fade {
    const struct model *model;
    const struct regs *regs[ENDS];
    bool lit[ENDS];
    /* The goal would drive the old currents harder than they were driven, so none may start above its goal.
     */
    bool only_rises;
    double progress;
    struct image *image;
};

static uint32_t code_at(const struct fade *fade, size_t end, struct field field)
{
    return regs_field(fade->regs[end], field);
}

static bool differs(const struct fade *fade, struct field field)
{
    return code_at(fade, FROM, field) != code_at(fade, GOAL, field);
}

/* The slack keeps a whole number whole after it has been multiplied and divided. */
static uint32_t round_down(double code)
{
    return (uint32_t)(code + 1e-6);
}

static double level_between(const struct fade *fade, const double level[ENDS])
{
    const double start = fade->only_rises ? fmin(level[FROM], level[GOAL]) : level[FROM];

    return lightness_blend(start, level[GOAL], fade->progress);
}

static double full_scale_at(const struct fade *fade, size_t end, size_t output)
{
    return m0888x_full_scale_ma(code_at(fade, end, FIELD(AT_SCALE(output))));
}

/* Under CPC this is the current at which the loop starts. */
static double current_at(const struct fade *fade, size_t end, size_t active, size_t output)
{
    const uint32_t code = active == output ? code_at(fade, end, FIELD(AT_CODE(output)))
                                           : m0888x_reach(fade->model, fade->regs[end], active, output);

    return fade->lit[end] ? code * full_scale_at(fade, end, output) / CODE_MAX : 0;
}

static bool carries_current(const struct fade *fade, size_t end, size_t output)
{
    for (size_t active = 0; fade->lit[end] && active < CHANNELS; active++)
        if (m0888x_reach(fade->model, fade->regs[end], active, output) > 0)
            return true;
    return false;
}

static void copy_field(const struct fade *fade, size_t end, struct field field)
{
    image_put_field(fade->image, field, code_at(fade, end, field));
}

/* Takes the larger scale of the ends that carry current. Both modes share the codes, so the low-power scale
 * gets the smaller of the ends' ratios to the normal one. Under CPC a new scale needs darkness, so there the
 * goal's scales apply from the start. */
static void put_scales(const struct fade *fade, size_t output, const bool used[ENDS])
{
    const struct field normal = AT_SCALE(output);
    const struct field low_power = AT_LOW_POWER_SCALE(output);

    if (!used[GOAL]) {
        copy_field(fade, FROM, normal);
        copy_field(fade, FROM, low_power);
    }
    if (!used[FROM] || !used[GOAL] || m0888x_control(fade->model, fade->regs[GOAL], output) == CONTROL_CPC)
        return;

    const size_t larger = code_at(fade, FROM, normal) > code_at(fade, GOAL, normal) ? FROM : GOAL;
    double ratio = INFINITY;

    for (size_t end = 0; end < ENDS; end++)
        ratio = fmin(ratio,
                     m0888x_full_scale_ma(code_at(fade, end, low_power)) / full_scale_at(fade, end, output));

    const double low_power_ma = ratio * full_scale_at(fade, larger, output);
    const double scale_step_ma = m0888x_full_scale_ma(1) - m0888x_full_scale_ma(0);

    copy_field(fade, larger, normal);
    image_put_field(fade->image, low_power,
                    round_down((low_power_ma - m0888x_full_scale_ma(0)) / scale_step_ma));
}

/* The threshold and the headroom hold both ends, and an output that fades out stays watched. */
static void put_guards(const struct fade *fade, size_t output, const bool used[ENDS], double full_scale_ma)
{
    uint32_t threshold = 0;
    uint32_t headroom = 0;

    for (size_t end = 0; end < ENDS; end++) {
        if (!used[end])
            continue;
        const uint32_t own = code_at(fade, end, FIELD(AT_THRESHOLD(output)));
        const uint32_t top = round_down((4 * own + 3) * full_scale_at(fade, end, output) / full_scale_ma) / 4;

        threshold = (uint32_t)fmax(threshold, own == THRESHOLD_MAX ? own : fmin(top, THRESHOLD_MAX));
        headroom = (uint32_t)fmax(headroom, code_at(fade, end, FIELD(AT_HEADROOM(output))));
    }
    image_put_field(fade->image, FIELD(AT_THRESHOLD(output)), threshold);
    image_put_field(fade->image, FIELD(AT_HEADROOM(output)), headroom);
    if (!used[GOAL])
        copy_field(fade, FROM, FIELD(DETECTOR_BITS(output, 0, 4)));
}

static void put_current(const struct fade *fade, size_t active, size_t output, double ma)
{
    const uint32_t scale = regs_field(&fade->image->regs, FIELD(AT_SCALE(output)));

    image_put_field(fade->image, m0888x_code_field(active, output),
                    round_down(fmin(CODE_MAX, ma / m0888x_current_ma(1, scale))));
}

static void blend_currents(const struct fade *fade, size_t output)
{
    const bool may_mix = is_m08889(fade->model) && !m0888x_has_loop(fade->model, fade->regs[GOAL]);

    for (size_t active = 0; active < CHANNELS; active++) {
        if (active != output && !may_mix)
            continue;
        const double ma[ENDS] = {current_at(fade, FROM, active, output),
                                 current_at(fade, GOAL, active, output)};

        put_current(fade, active, output, level_between(fade, ma));
        if (active != output && ma[FROM] > 0)
            image_put_field(fade->image, FIELD(AT_MIX_ON(active, output)), 1);
    }
}

/* The light that one IPC count stands for, on any scale. */
static double light_per_count(const struct fade *fade, size_t end, size_t ch)
{
    const double range = 1 + code_at(fade, end, FIELD(AT_IPC_RANGE(ch)));
    const double capacitor = 10 + code_at(fade, end, FIELD(AT_IPC_CAPACITOR(ch)));
    const double charge = 1 + code_at(fade, end, FIELD(AT_IPC_CHARGE(ch)));

    return range * capacitor / charge;
}

/* The integrator has the goal's parts from the start, so the old counts are converted to them. */
static void blend_counts(const struct fade *fade, size_t ch)
{
    const struct field fields[] = {AT_TARGET(ch), AT_LOW_POWER_TARGET(ch)};
    const double ma[ENDS] = {current_at(fade, FROM, ch, ch), current_at(fade, GOAL, ch, ch)};
    const double conversion = light_per_count(fade, FROM, ch) / light_per_count(fade, GOAL, ch);
    bool any_light = false;

    for (size_t i = 0; i < ARRAY_SIZE(fields); i++) {
        const double counts[ENDS] = {
            ma[FROM] > 0 ? fmin(CODE_MAX, code_at(fade, FROM, fields[i]) * conversion) : 0,
            ma[GOAL] > 0 ? code_at(fade, GOAL, fields[i]) : 0,
        };
        const uint32_t count = round_down(level_between(fade, counts));

        any_light |= count > 0;
        if (counts[FROM] != counts[GOAL] || count == 0)
            image_put_field(fade->image, fields[i], m0888x_safe_count(count));
    }
    /* From or to darkness the counts do the fading, at the current of the lit end. */
    if (!any_light)
        put_current(fade, ch, ch, 0);
    else if (ma[FROM] == 0 || (ma[GOAL] == 0 && !fade->only_rises))
        put_current(fade, ch, ch, fmax(ma[FROM], ma[GOAL]));
}

static void blend_targets(const struct fade *fade, size_t ch)
{
    const struct field fields[] = {AT_TARGET(ch), AT_LOW_POWER_TARGET(ch)};

    for (size_t i = 0; i < ARRAY_SIZE(fields); i++) {
        double codes[ENDS];

        for (size_t end = 0; end < ENDS; end++)
            codes[end] = fade->lit[end] ? code_at(fade, end, fields[i]) : 0;
        image_put_field(fade->image, fields[i], round_down(level_between(fade, codes)));
    }
}

static void blend_output(const struct fade *fade, size_t output)
{
    const enum control control = m0888x_control(fade->model, fade->regs[GOAL], output);
    const bool used[ENDS] = {carries_current(fade, FROM, output), carries_current(fade, GOAL, output)};

    if (used[FROM] || used[GOAL]) {
        put_scales(fade, output, used);
        put_guards(fade, output, used,
                   m0888x_full_scale_ma(regs_field(&fade->image->regs, FIELD(AT_SCALE(output)))));
    }
    blend_currents(fade, output);
    if (control == CONTROL_CPC)
        blend_targets(fade, output);
    else if (control == CONTROL_IPC)
        blend_counts(fade, output);
}

/* A current and a photodiode target cannot be compared, so there is no way between two kinds of control. */
static bool changes_control(const struct fade *fade, size_t ch)
{
    return fade->lit[FROM] && m0888x_control(fade->model, fade->regs[FROM], ch) !=
                                  m0888x_control(fade->model, fade->regs[GOAL], ch);
}

/* Whether the goal may light an output for longer, or more outputs at once. */
static bool drives_harder(const struct fade *fade)
{
    const struct field parallel = BIT(REG_MODE, 7);

    if (differs(fade, FIELD(BITS(REG_INPUTS, 0, 8))) ||
        code_at(fade, GOAL, parallel) > code_at(fade, FROM, parallel))
        return true;
    for (size_t ch = 0; ch < CHANNELS; ch++) {
        const bool was_timed =
            code_at(fade, FROM, FIELD(AT_DELAY(ch))) || m0888x_pulses(fade->regs[FROM], ch);

        if (was_timed &&
            (differs(fade, FIELD(AT_DELAY(ch))) || differs(fade, FIELD(AT_PULSE_ON(ch))) ||
             differs(fade, FIELD(AT_PULSE_OFF(ch))) || differs(fade, FIELD(BITS(REG_DIVIDERS, 0, 8)))))
            return true;
        /* An output that takes its goal at once adds to those that are still fading down. */
        if (changes_control(fade, ch) && code_at(fade, GOAL, parallel))
            return true;
    }
    return false;
}

static bool is_lit(const struct model *model, const struct regs *regs)
{
    return m0888x_is_started(model, regs) && !m0888x_is_dark(regs);
}

void m0888x_blend(const struct model *model, const struct regs *from, double progress, struct image *image)
{
    const struct regs goal = image->regs;
    struct fade fade = {
        .model = model,
        .regs = {from, &goal},
        .lit = {is_lit(model, from), is_lit(model, &goal)},
        .progress = progress,
        .image = image,
    };

    fade.only_rises = drives_harder(&fade);
    if (!fade.lit[GOAL]) {
        /* The outputs fade out, and are disabled only at the end. */
        if (!fade.lit[FROM] || fade.only_rises || differs(&fade, FIELD(BITS(REG_LOOPS, 0, 8))))
            return;
        image_put(image, REG_OUTPUTS, OUTPUTS_DISABLED, 0);
    }
    for (size_t output = 0; output < CHANNELS; output++)
        if (!changes_control(&fade, output))
            blend_output(&fade, output);
}
