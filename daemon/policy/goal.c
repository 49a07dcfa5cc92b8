#include "daemon/policy/goal.h"

#include <string.h>

#include "core/evidence.h"
#include "daemon/policy/claim.h"

void fade_aim(struct fade *fade, const struct regs *from, const struct wanted *to)
{
    const struct evidence *evidence = to->target.settings.chip->evidence;

    fade->from = *from;
    fade->progress = 0;
    fade->may_overlap = evidence->may_overlap && evidence->may_overlap(from, &to->target.image.regs);
}

unsigned fade_latches(const struct fade *fade, const struct wanted *to)
{
    const struct evidence *evidence = to->target.settings.chip->evidence;
    const struct regs *end = &to->target.image.regs;
    unsigned outputs = 0;

    for (size_t i = 0; fade->id && i < evidence->latch_count; i++) {
        const struct latch_info *latch = &evidence->latches[i];

        if (regs_field(end, latch->code) != regs_field(&fade->from, latch->code) ||
            regs_field(end, latch->scale) != regs_field(&fade->from, latch->scale))
            outputs |= 1U << i;
    }
    return outputs;
}

bool fade_is_moving(const struct fade *fade)
{
    return fade->id && fade->progress < 1;
}

void fade_advance(struct fade *fade, int64_t now_us)
{
    const int64_t step_us = step_after_us(fade->begins_us, now_us) - STEP_US;

    if (fade->id && now_us >= fade->ends_us)
        fade->progress = 1;
    else if (fade->id)
        fade->progress = (double)(step_us - fade->begins_us) / (double)(fade->ends_us - fade->begins_us);
}

int64_t step_after_us(int64_t first_us, int64_t now_us)
{
    return first_us + ((now_us - first_us) / STEP_US + 1) * STEP_US;
}

int64_t fade_next_step_us(const struct fade *fade, int64_t now_us)
{
    return earlier(step_after_us(fade->begins_us, now_us), fade->ends_us);
}

void goal_blend(const struct wanted *wanted, const struct fade *fade, struct image *ret_image)
{
    if (!wanted_is_managed(wanted)) {
        memset(ret_image, 0, sizeof(*ret_image));
        return;
    }
    *ret_image = wanted->target.image;
    if (fade_is_moving(fade))
        wanted->target.settings.chip->blend(&fade->from, fade->progress, ret_image);
}

static void derate(const struct wanted *wanted, const struct heat *heat, struct image *image)
{
    const double share = heat_share(heat, wanted);

    if (share < 1)
        wanted->target.settings.chip->dim(image, share);
}

unsigned fade_probes(const struct fade *fade, const struct wanted *to, const struct heat *heat)
{
    const struct evidence *evidence = to->target.settings.chip->evidence;
    unsigned outputs = fade_latches(fade, to);

    if (!outputs)
        return 0;
    struct image start = {.regs = fade->from};
    struct image end = to->target.image;
    derate(to, heat, &start);
    derate(to, heat, &end);
    for (size_t i = 0; i < evidence->latch_count; i++) {
        const struct latch_info *latch = &evidence->latches[i];

        if (regs_field(&start.regs, latch->code) == 0 &&
            evidence->latch_ma(1, regs_field(&start.regs, latch->scale)) >
                evidence->latch_ma(regs_field(&end.regs, latch->code), regs_field(&end.regs, latch->scale)))
            outputs &= ~(1U << i);
    }
    return outputs;
}

static void compensate(const struct wanted *wanted, const struct heat *heat, struct image *image)
{
    const struct settings *settings = &wanted->target.settings;
    struct thermal thermal = heat->thermal;

    if (!heat_is_compensated(wanted))
        return;
    /* The settings may be those of a change that is not committed yet, which the heat has not followed. */
    settings->chip->track(settings, heat->steady, &thermal);
    settings->chip->compensate(settings, &thermal, image);
}

void goal_image(const struct wanted *wanted, const struct fade *fade, const struct heat *heat,
                struct image *ret_image)
{
    goal_blend(wanted, fade, ret_image);
    derate(wanted, heat, ret_image);
    compensate(wanted, heat, ret_image);
}

void goal_make(const struct wanted *wanted, const struct fade *fade, const struct heat *heat,
               struct goal *ret_goal)
{
    goal_image(wanted, fade, heat, &ret_goal->image);
    ret_goal->rule = RULE_LIT;
    ret_goal->is_passing = fade_is_moving(fade) || heat_is_ramping(heat);
    ret_goal->may_overlap = fade_is_moving(fade) && fade->may_overlap;
}

bool goal_same(const struct goal *a, const struct goal *b)
{
    return a->rule == b->rule && a->is_passing == b->is_passing &&
           memcmp(&a->image, &b->image, sizeof(a->image)) == 0;
}
