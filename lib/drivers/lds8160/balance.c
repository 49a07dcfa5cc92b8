#include "drivers/lds8160/balance.h"

#include <math.h>

#include "drivers/lds8160/pwm.h"

/* The nearest code that leaves the headroom. */
static int code_with_room(double duty, double headroom)
{
    int code = pwm_nearest(false, duty);

    while (pwm_duty(false, code) * headroom > pwm_ceiling(false))
        code--;
    return code;
}

int lds8160_balance(const struct balance_request *request, struct balance *ret_balance, struct report *report)
{
    struct balance balance;
    double greatest_need = 0;
    double greatest_headroom = 1;
    double peak_ma = 0;

    /* Light is proportional to current over the chip's range. */
    for (size_t bank = 0; bank < BANKS; bank++) {
        greatest_need = fmax(greatest_need, request->ratio[bank] / request->intensity[bank]);
        greatest_headroom = fmax(greatest_headroom, request->headroom[bank]);
    }
    for (size_t bank = 0; bank < BANKS; bank++) {
        balance.wanted_ma[bank] =
            request->average_ma * (request->ratio[bank] / request->intensity[bank] / greatest_need);
        peak_ma = fmax(peak_ma, balance.wanted_ma[bank] * request->headroom[bank]);
    }

    const bool by_duty = request->method == BALANCE_BY_DUTY;
    const int shared_code = code_with_room(1 / greatest_headroom, greatest_headroom);

    if (!by_duty)
        peak_ma = request->average_ma / pwm_duty(false, shared_code);
    if (peak_ma > CURRENT_MAX_MA + 1e-9)
        return report_error(
            report, ERROR_INVALID, NULL,
            "with its headroom this takes %.4g mA, and the chip gives %g mA; an average of at "
            "most %.1f mA would fit",
            peak_ma, CURRENT_MAX_MA, floor(10 * request->average_ma * CURRENT_MAX_MA / peak_ma) / 10);

    for (size_t bank = 0; bank < BANKS; bank++) {
        const double wanted = balance.wanted_ma[bank];
        const double steps = by_duty ? ceil(peak_ma / CURRENT_STEP_MA - 1e-9)
                                     : round(wanted / pwm_duty(false, shared_code) / CURRENT_STEP_MA);
        const double ma = steps * CURRENT_STEP_MA;
        const int code =
            by_duty && ma > 0 ? code_with_room(wanted / ma, request->headroom[bank]) : shared_code;

        if (ma <= 0 || code <= 0)
            return report_error(
                report, ERROR_INVALID, NULL,
                "bank %c would need %.2g mA, which rounds to no light; ask for more current or "
                "a more even ratio",
                bank_letter(bank), wanted);
        balance.current_ma[bank] = ma;
        balance.duty_percent[bank] = 100 * pwm_duty(false, code);
    }
    *ret_balance = balance;
    return 0;
}
