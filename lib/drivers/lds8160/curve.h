/* What a bank should do over temperature, before any rounding: chip and host compensation both aim at it. */
#pragma once

#include "drivers/lds8160/lds8160.h"

struct curve {
    const struct number_list *luminosity; /* borrowed from the settings; may be empty */
    double reference;                     /* its value at 25 °C */
    int base_code;                        /* the PWM code at 25 °C and full brightness */
    double from_c, to_c;                  /* the derating; INFINITY without one */
    double gain_at_from;
    double share; /* of gain_at_from, left at to_c */
};

/* From settings whose rules hold. A bank that follows another gets that one's luminosity. */
void curves_make(const struct settings *settings, struct curve ret_curves[BANKS]);

/* The same curve from another code at 25 °C: a dimmed bank has more room to rise. */
void curve_rebase(struct curve *curve, bool linear, int base_code);

/* The light of a fixed current, relative to 25 °C. */
double curve_efficacy(const struct curve *curve, double celsius);

/* The wanted duty, relative to 25 °C. */
double curve_gain(const struct curve *curve, double celsius);

/* The least and the greatest gain at any temperature up to limit_c. */
struct gain_range {
    double least, greatest;
};
struct gain_range curve_range(const struct curve *curve, double limit_c);

/* Whether the derating holds the gain down at this temperature. */
bool curve_derates(const struct curve *curve, double celsius);
