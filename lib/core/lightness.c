#include "core/lightness.h"

#include <math.h>

/* CIE 1976 lightness is a cube root, with a straight piece near black. Both scales run from 0 to 1 here. */
#define KNEE 0.08
#define SLOPE (24389.0 / 2700)

static double lightness_of(double light)
{
    return light * SLOPE <= KNEE ? light * SLOPE : 1.16 * cbrt(light) - 0.16;
}

static double light_of(double lightness)
{
    const double root = (lightness + 0.16) / 1.16;

    return lightness <= KNEE ? lightness / SLOPE : root * root * root;
}

double lightness_blend(double from, double to, double progress)
{
    if (from == to || progress <= 0)
        return from;

    const double white = fmax(from, to);
    const double start = lightness_of(from / white);
    const double light = white * light_of(start + (lightness_of(to / white) - start) * progress);

    return fmin(fmax(light, fmin(from, to)), white);
}
