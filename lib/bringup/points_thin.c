#include <math.h>
#include <stdlib.h>

#include "bringup/points.h"

/* Less than this is rounding, and no reason to keep a point. */
#define NEGLIGIBLE_PERCENT 1e-9

/* The point that is furthest from the lines between the kept ones. */
static size_t find_worst(const struct points *points, const bool *kept, struct deviation *ret_deviation)
{
    size_t worst = 0;

    *ret_deviation = (struct deviation){.celsius = points->items[0].celsius};
    for (size_t left = 0, right = 1; right < points->count; right++) {
        if (!kept[right])
            continue;

        const struct point *from = &points->items[left];
        const struct point *to = &points->items[right];
        for (size_t i = left + 1; i < right; i++) {
            const struct point *point = &points->items[i];
            const double way = (point->celsius - from->celsius) / (to->celsius - from->celsius);
            const double percent =
                100 * fabs((from->light + way * (to->light - from->light)) / point->light - 1);

            if (percent > fmax(ret_deviation->percent, NEGLIGIBLE_PERCENT)) {
                *ret_deviation = (struct deviation){percent, point->celsius};
                worst = i;
            }
        }
        left = right;
    }
    return worst;
}

struct deviation points_thin(struct points *points, size_t most)
{
    struct deviation deviation = {0};

    if (points->count <= most)
        return deviation;

    bool *kept = xcalloc(points->count, sizeof(*kept));
    kept[0] = kept[points->count - 1] = true;
    for (size_t count = 2, worst; (worst = find_worst(points, kept, &deviation)) != 0 && count < most;
         count++)
        kept[worst] = true;

    size_t count = 0;
    for (size_t i = 0; i < points->count; i++)
        if (kept[i])
            points->items[count++] = points->items[i];
    points->count = count;
    free(kept);
    return deviation;
}
