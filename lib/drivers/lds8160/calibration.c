#include "drivers/lds8160/calibration.h"

#include "drivers/lds8160/lut.h"

enum {
    /* In the breakpoint register this means "no double steps", as the usual value does, and no setting gives
     * it. The engine's own bit would do as well, but the datasheet calibrates with the engine on. */
    CALIBRATION_DUE = 0x1e,

    /* The note has one hex digit in each table. Table C's says what kind of note it is: 0 is none, and 1 to
     * CHECKSUM_KINDS make all three digits a checksum. */
    KIND_BANK = BANKS - 1,
    DIGIT_MASK = 0xf,
    CHECKSUM_KINDS = 13,
    /* This kind is in place for one write while the engine runs. As a table entry it is a small negative
     * one, so it cannot raise the light. */
    KIND_PRESENT = 0xe,
};

/* What a calibration rests on. The mode decides which LEDs are sensed. */
static const struct {
    uint8_t reg, mask;
} sensing[] = {
    {REG_CONFIG, CONFIG_DIODE | CONFIG_RGB},
    {REG_TEMPERATURE_OFFSETS, 0xff},
    {REG_DIODE_VF, 0xff},
    {REG_LED_VF, 0xff},
    {REG_LED_VF + 2, 0xff},
    {REG_LED_VF + 4, 0xff},
    {REG_DIODE_IDEALITY, 0xff},
    {REG_LED_RISE, 0x1f},
    {REG_DIODE_RISE, 0x1f},
    {REG_DIODE_SERIES, 0xff},
    {REG_LED_SERIES, 0xff},
    {REG_LED_SERIES + 2, 0xff},
    {REG_LED_SERIES + 4, 0xff},
    {REG_TMIN_OFFSET, 0xff},
};

static bool same_sensing(const struct regs *a, const struct regs *b)
{
    for (size_t i = 0; i < ARRAY_SIZE(sensing); i++)
        if ((a->value[sensing[i].reg] ^ b->value[sensing[i].reg]) & sensing[i].mask)
            return false;
    return true;
}

/* The parameters as one long number, modulo a prime that fits the note. A change of any one register changes
 * it. */
static unsigned checksum_of(const struct regs *regs)
{
    const unsigned prime = 3323;
    unsigned sum = 0;

    for (size_t i = 0; i < ARRAY_SIZE(sensing); i++)
        sum = (sum * 256 + (regs->value[sensing[i].reg] & sensing[i].mask)) % prime;
    return sum + 0x100;
}

static uint8_t note_register(size_t bank)
{
    return lut_field(bank, REFERENCE_POINT).low.reg;
}

static unsigned digit_of(const struct regs *regs, size_t bank)
{
    return regs->value[note_register(bank)] & DIGIT_MASK;
}

static unsigned note_of(const struct regs *regs)
{
    return digit_of(regs, 0) | digit_of(regs, 1) << 4 | digit_of(regs, KIND_BANK) << 8;
}

static void write_digit(struct plan *plan, size_t bank, unsigned digit)
{
    plan_write_bits(plan, note_register(bank), DIGIT_MASK, (uint8_t)digit);
}

static bool has_checksum(const struct regs *regs)
{
    return !engine_runs(regs) && digit_of(regs, KIND_BANK) >= 1 &&
           digit_of(regs, KIND_BANK) <= CHECKSUM_KINDS;
}

static bool is_marked_due(const struct regs *regs)
{
    return (regs->value[REG_BREAKPOINT] & (BREAKPOINT_ON | T_CODE_MASK)) == CALIBRATION_DUE;
}

/* Whether the chip is calibrated for the parameters that it holds. A mark that a raw write asks for, or that
 * stands beside lit LEDs, is somebody else's value. */
static bool is_calibrated(const struct regs *held, const struct regs *to)
{
    if (!engine_runs(held))
        return digit_of(held, KIND_BANK) == KIND_PRESENT;
    return !is_marked_due(held) || !is_disabled(held) || is_marked_due(to);
}

bool calibration_is_needed(const struct regs *held, const struct regs *to)
{
    if (!engine_runs(to))
        return false;
    if (has_checksum(held))
        return note_of(held) != checksum_of(to);
    return !is_calibrated(held, to) || !same_sensing(held, to);
}

bool calibration_is_noted(const struct regs *regs)
{
    return has_checksum(regs) || digit_of(regs, KIND_BANK) == KIND_PRESENT;
}

/* The kind goes first, because it makes the other two digits meaningless. */
static void write_plain_note(struct plan *plan, unsigned kind)
{
    write_digit(plan, KIND_BANK, kind);
    for (size_t bank = 0; bank < KIND_BANK; bank++)
        write_digit(plan, bank, 0);
}

void calibration_note_as_present(struct plan *plan)
{
    write_plain_note(plan, KIND_PRESENT);
}

void calibration_erase_note(struct plan *plan)
{
    write_plain_note(plan, 0);
}

void calibration_mark_due(struct plan *plan)
{
    calibration_erase_note(plan);
    plan_write(plan, REG_BREAKPOINT, CALIBRATION_DUE);
}

static void start_engine(struct plan *plan, const struct regs *to)
{
    /* The checksum is that of the new parameters, or it would have been erased for a calibration. */
    for (size_t i = 0; has_checksum(&plan->regs) && i < ARRAY_SIZE(sensing); i++)
        plan_write_bits(plan, sensing[i].reg, sensing[i].mask, to->value[sensing[i].reg]);
    if (calibration_is_noted(&plan->regs))
        calibration_note_as_present(plan);
    plan_write(plan, REG_CONFIG, to->value[REG_CONFIG]);
    calibration_erase_note(plan);
}

static void stop_engine(struct plan *plan, const struct regs *to)
{
    if (!engine_runs(&plan->regs) && note_of(to) != note_of(&plan->regs)) {
        /* The image claims the note's bits, as it does after a raw write to their register. */
        calibration_erase_note(plan);
        for (size_t bank = 0; bank < BANKS; bank++)
            write_digit(plan, bank, digit_of(to, bank));
    } else if (!is_calibrated(&plan->regs, to)) {
        if (!has_checksum(&plan->regs))
            calibration_erase_note(plan);
    } else if (same_sensing(&plan->regs, to)) {
        calibration_note_as_present(plan);
    } else {
        const unsigned checksum = checksum_of(&plan->regs);

        calibration_note_as_present(plan);
        if (engine_runs(&plan->regs))
            plan_write_bits(plan, REG_CONFIG, (uint8_t)~sensing[0].mask, to->value[REG_CONFIG]);
        /* The kind goes last, because it gives the other two digits their meaning. */
        for (size_t bank = 0; bank < BANKS; bank++)
            write_digit(plan, bank, checksum >> (4 * bank));
    }
    plan_write(plan, REG_CONFIG, to->value[REG_CONFIG]);
}

void calibration_write_config(struct plan *plan, const struct regs *to)
{
    if (engine_runs(to))
        start_engine(plan, to);
    else
        stop_engine(plan, to);
}

void calibration_copy_note(const struct regs *from, struct regs *to)
{
    for (size_t bank = 0; bank < BANKS; bank++)
        regs_put_field(to, lut_field(bank, REFERENCE_POINT), digit_of(from, bank));
}

void calibration_free_note(struct image *image)
{
    for (size_t bank = 0; bank < BANKS; bank++)
        image->mask[note_register(bank)] &= (uint8_t)~DIGIT_MASK;
}
