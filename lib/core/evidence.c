#include "core/evidence.h"

#include <math.h>
#include <strings.h>

void register_set_add(struct register_set *set, uint8_t reg)
{
    set->bits[reg / 8] |= (uint8_t)(1U << reg % 8);
}

void register_set_add_field(struct register_set *set, struct field field)
{
    if (field.low.width > 0)
        register_set_add(set, field.low.reg);
    if (field.high.width > 0)
        register_set_add(set, field.high.reg);
}

int register_set_next(const struct register_set *set, int from)
{
    for (int reg = from; reg < REGISTER_SPACE; reg += 8 - reg % 8) {
        const int rest = set->bits[reg / 8] >> reg % 8;

        if (rest != 0)
            return reg + ffs(rest) - 1;
    }
    return -1;
}

const struct register_info *chip_switch_register(const struct chip *chip)
{
    return chip_register(chip, chip->dark.reg);
}

bool chip_is_switched_off(const struct chip *chip, const struct regs *regs)
{
    return (regs->value[chip->dark.reg] & chip->dark.mask) == chip->dark.value;
}

bool chip_is_lit(const struct chip *chip, const struct regs *regs)
{
    return !chip_is_switched_off(chip, regs) && (!chip->is_started || chip->is_started(regs));
}

bool chip_exceeds_limit(const struct chip *chip, const struct regs *regs, const struct board *board,
                        struct error *ret_excess)
{
    static const struct raw_registers no_raw;
    struct report report = {0};
    bool exceeds = false;

    if (!isfinite(board->max_current_ma))
        return false;
    chip->check(regs, &no_raw, board, &report);
    for (size_t i = 0; i < report.count && !exceeds; i++) {
        exceeds = report.findings[i].kind == ERROR_LIMIT;
        if (exceeds)
            error_set(ret_excess, ERROR_LIMIT, "%s", report.findings[i].text);
    }
    report_done(&report);
    return exceeds;
}

void chip_list_setting(const struct chip *chip, size_t setting, const struct regs *regs,
                       struct register_set *set)
{
    register_set_add_field(set, chip->settings[setting].field);
    if (chip->evidence->list_related)
        chip->evidence->list_related(&chip->settings[setting], regs, set);
}
