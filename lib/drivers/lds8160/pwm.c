#include "drivers/lds8160/pwm.h"

#include <stddef.h>

#include "base/util.h"

enum {
    PERIOD = 4096, /* counts of the 12-bit generator */
    LINEAR_STEP = PERIOD / 256,
};

/* The "logarithmic" curve is made of straight pieces. Its nominal 0.17 dB a step is only their average. */
static const struct piece {
    int code, count; /* where it starts */
    int slope;
} pieces[] = {
    {0, 0, 1}, {31, 31, 2}, {95, 159, 4}, {127, 287, 8}, {159, 543, 16}, {191, 1055, 32}, {223, 2079, 64},
};

static int on_count(bool linear, int code)
{
    size_t i = ARRAY_SIZE(pieces) - 1;

    if (code <= 0)
        return 0;
    if (code >= PWM_TOP)
        return PERIOD;
    if (linear)
        return code * LINEAR_STEP;
    while (code < pieces[i].code)
        i--;
    return pieces[i].count + (code - pieces[i].code) * pieces[i].slope;
}

double pwm_duty(bool linear, int code)
{
    return (double)on_count(linear, code) / PERIOD;
}

int pwm_nearest(bool linear, double duty)
{
    const double count = duty * PERIOD;
    size_t i = ARRAY_SIZE(pieces) - 1;

    if (count <= 0)
        return 0;
    if (count >= PERIOD)
        return PWM_TOP;
    while (count < pieces[i].count)
        i--;

    int below = linear ? (int)(count / LINEAR_STEP)
                       : pieces[i].code + (int)((count - pieces[i].count) / pieces[i].slope);
    /* The last step has a size of its own. */
    if (below >= PWM_TOP)
        below = PWM_TOP - 1;
    return 2 * count > on_count(linear, below) + on_count(linear, below + 1) ? below + 1 : below;
}

int pwm_floor(bool linear, double duty)
{
    const int code = pwm_nearest(linear, duty);

    return code > 0 && pwm_duty(linear, code) > duty + 1e-9 ? code - 1 : code;
}

double pwm_ceiling(bool linear)
{
    return 1 + (1 - pwm_duty(linear, PWM_TOP - 1)) / 2;
}
