/* The chip's PWM curves. A duty is a share of 1. */
#pragma once

#include <stdbool.h>

enum {
    PWM_TOP = 255
};

/* Takes any sum of codes: 0 at or below code 0, and 1 from the top code up. */
double pwm_duty(bool linear, int code);

/* The code whose duty is nearest, in 0..PWM_TOP. */
int pwm_nearest(bool linear, double duty);

/* The highest code whose duty is not above this one, in 0..PWM_TOP. */
int pwm_floor(bool linear, double duty);

/* The highest duty that counts as reached: half a step over 100 %. */
double pwm_ceiling(bool linear);
