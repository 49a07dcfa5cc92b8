/* White balance: from each colour's intensity and the wanted mix to currents and duties. */
#pragma once

#include "drivers/lds8160/lds8160.h"

enum balance_method {
    BALANCE_BY_DUTY,    /* one current for all banks, so that every colour keeps its wavelength */
    BALANCE_BY_CURRENT, /* one duty for all banks, so that dimming keeps the mix exactly */
};

/* Arrays go by bank. Every number is above zero. */
struct balance_request {
    enum balance_method method;
    double intensity[BANKS]; /* at one and the same current */
    double ratio[BANKS];
    double headroom[BANKS]; /* the greatest gain that compensation will ask for; at least 1 */
    double average_ma;      /* of the colour that needs the most */
};

struct balance {
    double wanted_ma[BANKS]; /* the averages that give the ratio */
    double current_ma[BANKS];
    double duty_percent[BANKS];
};

/* For logarithmic dimming. Fails if a current or a duty is out of the chip's reach. */
int lds8160_balance(const struct balance_request *request, struct balance *ret_balance,
                    struct report *report);
