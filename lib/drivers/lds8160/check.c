/* The rules on the final registers, which raw writes meet too. */
#include <stdio.h>

#include "drivers/lds8160/lds8160.h"
#include "drivers/lds8160/lut.h"
#include "drivers/lds8160/pwm.h"

struct key {
    char text[24];
};

static struct key raw_key(size_t reg)
{
    struct key key;

    snprintf(key.text, sizeof(key.text), "registers.0x%02zx", reg);
    return key;
}

void lds8160_warn_of_overflow(const struct regs *regs, struct report *report)
{
    const bool rgb = regs->value[REG_CONFIG] & CONFIG_RGB;
    const bool diode = regs->value[REG_CONFIG] & CONFIG_DIODE;
    const int last_point = regs->value[REG_SHUTDOWN] & T_CODE_MASK;

    for (size_t bank = 0; bank < (rgb ? BANKS : 1); bank++) {
        const size_t table = diode ? 0 : bank;
        const int code = regs->value[REG_DUTY + bank];
        const bool has_current = regs->value[REG_CURRENT + bank] ||
                                 (!rgb && (regs->value[REG_CURRENT + 1] || regs->value[REG_CURRENT + 2]));
        int peak_point = REFERENCE_POINT;
        int room = 0;

        for (int point = 0; has_current && point <= last_point; point++) {
            const int sum = lut_sum(regs, table, point);

            if (sum > room) {
                room = sum;
                peak_point = point;
            }
        }
        if (code + room > PWM_TOP)
            report_warning(
                report, bank_key(table, SET_LUT),
                "exceeds 100 %% duty: at %d °C it needs %d codes of room, and %s leaves %d; what the "
                "chip does there is not documented. At most %.2f %% would fit",
                lut_celsius(peak_point), room, bank_key(bank, SET_DUTY), PWM_TOP - code,
                100 * pwm_duty(regs->value[REG_CONFIG] & CONFIG_LINEAR, PWM_TOP - room));
    }
}

static void check_current(const struct regs *regs, size_t bank, const struct board *board,
                          struct report *report)
{
    const double ma = regs->value[REG_CURRENT + bank] * CURRENT_STEP_MA;
    const struct key key = raw_key(REG_CURRENT + bank);

    if (ma > board->max_current_ma)
        report_error(report, ERROR_LIMIT, key.text,
                     "%g mA on bank %c exceeds this device's limit: max_current_ma is %g", ma,
                     bank_letter(bank), board->max_current_ma);
    else if (ma > CURRENT_MAX_MA)
        report_error(report, ERROR_INVALID, key.text, "%g mA on bank %c exceeds the chip's %g mA (0xc8)", ma,
                     bank_letter(bank), CURRENT_MAX_MA);
}

static void check_table(const struct regs *regs, const struct raw_registers *raw, size_t bank,
                        struct report *report)
{
    for (int point = 0; point < LUT_POINTS; point++) {
        const int delta = lut_delta(regs, bank, point);

        /* That entry may hold the note of a calibration; see calibration.h. */
        if (point == REFERENCE_POINT && !engine_runs(regs) && !raw->present[lut_field(bank, point).low.reg])
            continue;
        if (delta < -DELTA_MAX || (point == REFERENCE_POINT && delta != 0))
            report_error(report, ERROR_INVALID, raw_key(lut_field(bank, point).low.reg).text,
                         "gives bank %c a delta of %d at %d °C, where it must be %s", bank_letter(bank),
                         delta, lut_celsius(point), point == REFERENCE_POINT ? "0" : "-7 to 7");
    }
}

void lds8160_check(const struct regs *regs, const struct raw_registers *raw, const struct board *board,
                   struct report *report)
{
    const uint8_t config = regs->value[REG_CONFIG];

    for (size_t bank = 0; bank < BANKS; bank++) {
        check_current(regs, bank, board, report);
        check_table(regs, raw, bank, report);
    }
    if (raw->present[REG_TMIN_OFFSET] && board->identify)
        report_error(report, ERROR_INVALID, raw_key(REG_TMIN_OFFSET).text,
                     "the chip is recognised by this register's factory value, so it takes a raw write only "
                     "with \"identify\": false");
    if (config & CONFIG_FACTORY)
        report_error(report, ERROR_INVALID, raw_key(REG_CONFIG).text,
                     "bit 5 is the factory's, and must be 0");
    if (config & CONFIG_ENGINE_OFF)
        return;
    if ((config & CONFIG_LINEAR) && (config & CONFIG_RGB))
        report_error(report, ERROR_INVALID, raw_key(REG_CONFIG).text,
                     "linear compensation is for WLED mode only");
    lds8160_warn_of_overflow(regs, report);
}
