#include "daemon/policy/goal.h"

#include <string.h>

void goal_blend(const struct wanted *wanted, const struct fade *fade, struct image *ret_image)
{
    if (!wanted_is_managed(wanted)) {
        memset(ret_image, 0, sizeof(*ret_image));
        return;
    }
    *ret_image = wanted->target.image;
    if (fade->id && fade->progress < 1)
        wanted->target.settings.chip->blend(&fade->from, fade->progress, ret_image);
}

static void derate(const struct wanted *wanted, const struct heat *heat, struct image *image)
{
    const double share = heat_share(heat, wanted);

    if (share < 1)
        wanted->target.settings.chip->dim(image, share);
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

bool goal_same(const struct goal *a, const struct goal *b)
{
    return a->rule == b->rule && a->is_passing == b->is_passing &&
           memcmp(&a->image, &b->image, sizeof(a->image)) == 0;
}
