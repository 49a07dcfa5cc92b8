/* What a compiled profile does at each table point, beside what it asks for. */
#pragma once

#include "core/compile.h"
#include "drivers/lds8160/lut.h"

/* A figure that cannot be known is NAN: the wanted light of a given table, and all past the top code. */
struct forecast_point {
    bool shut_down;
    int delta; /* the table's entry */
    int code;  /* after dimming and compensation */
    double duty_percent;
    double average_ma;                      /* of each LED */
    double wanted_percent, reached_percent; /* of the light at 25 °C */
    double error_percent;                   /* of the wanted light */
};

struct forecast {
    struct forecast_point points[BANKS][LUT_POINTS];
    bool in_use[BANKS]; /* it is lit, or has a table or a curve; all if none is */
};

void lds8160_forecast(const struct target *target, struct forecast *ret_forecast);
