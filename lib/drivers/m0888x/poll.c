/* Telling the two chips apart, and reading their temperature, currents and alarms. */
#include "drivers/m0888x/m0888x.h"

#include <errno.h>
#include <math.h>
#include <stdio.h>

enum {
    M08889_BOOSTING = 0x08,
    RELATCH_INTERVAL_MS = 10,
};

static const char *const dcdc_modes[] = {"buck", "boost", NULL};

// clang-format off
#define EACH_CHANNEL(label, text) {.name = "ch0." label, .help = (text)}, {.name = "ch1." label, .help = (text)}, \
                                  {.name = "ch2." label, .help = (text)}

const struct reading_info m0888x_readings[] = {
    {.name = "temperature_c", .help = "Junction temperature, good to 10 °C after a one-point calibration."},
    EACH_CHANNEL("current_ma", "The output DAC's code at the normal full scale, or 0 while the outputs are disabled."),
    EACH_CHANNEL("dcdc.dac_ua", "Current of the headroom loop's DAC; needs dcdc.read_back."),
    {.name = "dcdc.mode", .help = "Whether the converter steps down or up.", .kind = READING_WORD, .words = dcdc_modes},
};

const struct alarm_info m0888x_alarms[] = {
    EACH_CHANNEL("open_or_short", "The output pin is below the detector's threshold: its emitter is open or shorted."),
    EACH_CHANNEL("over_current", "The output's DAC is above over_current_ma."),
    EACH_CHANNEL("dcdc.dac_high", "The headroom loop's DAC is above dcdc.alarm_ua."),
    {"ipc.overshoot", "The photodiode current is too high for the integrator."},
    {"dcdc.over_voltage", "The converter's output is above its over-voltage level."},
    {"dcdc.over_current", "The converter is at its positive current limit."},
    {"dcdc.reverse_current", "The converter is at its negative current limit, or its output is below 2 V."},
};

/* Each alarm's bit, with the register of the DAC alarms as the high byte and that of the outputs as the low. */
static const uint16_t alarm_bits[M08889_ALARMS] = {
    0x0001, 0x0002, 0x0004,
    0x2000, 0x4000, 0x8000,
    0x0400, 0x0800, 0x1000,
    0x0080, 0x0040, 0x0010, 0x0020,
};
// clang-format on

/* Bits that read as 0 on one chip, being reserved, self-clearing or unused in a read-only register. */
struct zeros {
    uint8_t reg;
    uint8_t mask;
};

static const struct zeros m08888_zeros[] = {{0x62, 0xff}, {0x65, 0xfc}, {0x67, 0xfe}, {0x69, 0xfc},
                                            {0x6b, 0xfe}, {0x6d, 0xfc}, {0x6f, 0xfe}, {0x75, 0xec}};
static const struct zeros m08889_zeros[] = {{0x73, 0xff}, {0x80, 0xfe}};

/* Clears *fits if one of those bits is set. */
static int rule_out(struct io *io, const struct zeros *zeros, size_t count, bool *fits)
{
    for (size_t i = 0; *fits && i < count; i++) {
        uint8_t value = 0;
        const int r = io->read(io, zeros[i].reg, &value);

        if (r < 0)
            return r;
        *fits = !(value & zeros[i].mask);
    }
    return 0;
}

int m0888x_identify(const struct model *model, struct io *io, char *ret_seen, size_t size)
{
    uint8_t id_m08888 = 0;
    uint8_t id_m08889 = 0;
    int r = io->read(io, M08888_REG_ID, &id_m08888);

    if (r == 0)
        r = io->read(io, M08889_REG_ID, &id_m08889);
    if (r < 0)
        return r;

    bool fits_m08888 = (id_m08888 & 0x0f) == 0x0c;
    bool fits_m08889 = (id_m08889 & 0x3f) == 0x3c;
    /* Each chip's ID register is writable on the other, which can therefore hold both IDs. */
    const bool both = fits_m08888 && fits_m08889;
    if (both)
        r = rule_out(io, m08888_zeros, ARRAY_SIZE(m08888_zeros), &fits_m08888);
    if (both && r == 0)
        r = rule_out(io, m08889_zeros, ARRAY_SIZE(m08889_zeros), &fits_m08889);
    if (r < 0)
        return r;

    const char *other = is_m08889(model) ? "M08888" : "M08889";
    if (both && fits_m08888 == fits_m08889)
        snprintf(ret_seen, size, "an %s, or a chip that holds both IDs until it is power-cycled", other);
    else if (is_m08889(model) ? fits_m08889 : fits_m08888)
        return 0;
    else if (fits_m08888 || fits_m08889)
        snprintf(ret_seen, size, "an %s", other);
    else
        snprintf(ret_seen, size, "something that holds 0x%02x in 0x%02x",
                 is_m08889(model) ? id_m08889 : id_m08888, model->chip->id_register);
    return -EMEDIUMTYPE;
}

static int read_pair(struct io *io, size_t reg, uint16_t *ret_value)
{
    uint8_t high = 0;
    uint8_t low = 0;
    int r = io->read(io, (uint8_t)reg, &high);

    if (r == 0)
        r = io->read(io, (uint8_t)(reg + 1), &low);
    if (r == 0)
        *ret_value = (uint16_t)(high << 8 | low);
    return r;
}

/* Neither of this register's bits clears itself. */
static int pulse(const struct model *model, struct io *io, uint8_t bit)
{
    const int r = io->write(io, model->strobe, bit);

    return r < 0 ? r : io->write(io, model->strobe, 0);
}

static size_t read_back_register(const struct model *model, size_t ch)
{
    return model->read_back + 4 * (CHANNELS - 1 - ch);
}

int m0888x_read_latched(const struct model *model, struct io *io, const struct regs *held, unsigned channels,
                        uint16_t *ret_codes)
{
    /* An output that an alarm has shut off reads as 0. In the dark, clearing that alarm lights nothing. */
    const bool clears = m0888x_is_dark(held) && (held->value[REG_OUTPUTS] & OUTPUTS_SHUT_OFF_ON_ALARM);
    int r = clears ? pulse(model, io, STROBE_CLEAR_ALARMS) : 0;

    if (r == 0)
        r = pulse(model, io, STROBE_READ_BACK);
    for (size_t ch = 0; r == 0 && ch < CHANNELS; ch++) {
        if (!(channels & 1U << ch))
            continue;
        r = read_pair(io, read_back_register(model, ch), &ret_codes[ch]);
        ret_codes[ch] &= CODE_MAX;
    }
    return r;
}

static int read_channel(const struct model *model, struct io *io, const struct regs *held, size_t ch,
                        struct sample *sample)
{
    const size_t reg = read_back_register(model, ch);
    uint16_t code = 0;
    const bool is_dark = m0888x_is_dark(held);
    int r = is_dark ? 0 : read_pair(io, reg, &code);

    if (r < 0)
        return r;
    sample->has_latched_codes = !is_dark;
    sample->latched_codes[ch] = code & CODE_MAX;
    sample->readings[READING_CURRENT + ch] =
        round(100 * m0888x_current_ma(code & CODE_MAX, regs_field(held, FIELD(AT_SCALE(ch))))) / 100;

    if (!sample->settings || sample->settings->value[SET_DCDC_READ_BACK] == 0 ||
        !m0888x_has_dcdc(model, held))
        return 0;
    r = read_pair(io, reg + 2, &code);
    if (r < 0)
        return r;
    sample->readings[READING_DCDC_DAC + ch] =
        round(100 * (code & DCDC_DAC_MAX) * m0888x_dcdc_step_ua(regs_field(held, FIELD(AT_DCDC_DOUBLE)))) /
        100;
    return 0;
}

static int read_values(const struct model *model, struct io *io, const struct regs *held,
                       struct sample *sample)
{
    /* Also when dark: this ends a clearing of the alarms that a failed transfer left half done. */
    int r = pulse(model, io, STROBE_READ_BACK);

    for (size_t ch = 0; r == 0 && ch < CHANNELS; ch++)
        r = read_channel(model, io, held, ch, sample);
    if (r < 0 || (held->value[REG_SENSOR] & SENSOR_OFF))
        return r;

    uint8_t code = 0;
    r = io->read(io, model->temperature, &code);
    if (r == 0)
        sample->readings[READING_TEMPERATURE] = (65 * code - 4000) / 100.0;
    return r;
}

/* The alarms that the chip can raise as it is set up. */
static uint16_t watched_bits(const struct model *model, const struct regs *held)
{
    uint16_t bits = 0;

    for (size_t ch = 0; ch < CHANNELS; ch++) {
        bits |= alarm_bits[ALARM_OVER_CURRENT + ch];
        if (!regs_field(held, FIELD(AT_DETECTOR_OFF(ch))))
            bits |= alarm_bits[ALARM_OPEN_OR_SHORT + ch];
        if (m0888x_has_dcdc(model, held) && regs_field(held, FIELD(AT_DCDC_THRESHOLD(ch))) != THRESHOLD_MAX)
            bits |= alarm_bits[ALARM_DCDC_DAC + ch];
        if (m0888x_control(model, held, ch) == CONTROL_IPC)
            bits |= alarm_bits[ALARM_IPC_OVERSHOOT];
    }
    if (!is_m08889(model))
        return bits & (uint16_t)~held->value[M08888_REG_ALARM_MASK];
    for (size_t i = M08888_ALARMS; m0888x_has_dcdc(model, held) && i < M08889_ALARMS; i++)
        bits |= alarm_bits[i];
    return bits;
}

static bool is_armed(const struct model *model, const struct regs *regs)
{
    return (regs->value[REG_OUTPUTS] & OUTPUTS_SHUT_OFF_ON_ALARM) && !m0888x_is_dark(regs) &&
           m0888x_is_started(model, regs);
}

bool m0888x_hides_trip(const struct model *model, const struct regs *from, const struct regs *to)
{
    return is_armed(model, from) &&
           (!is_armed(model, to) || (watched_bits(model, from) & ~watched_bits(model, to)));
}

static uint16_t previously_active(const struct model *model, const struct sample *sample)
{
    uint16_t bits = 0;

    for (size_t i = 0; sample->previous && i < model->chip->alarm_count; i++)
        if (sample->previous->alarms[i].active)
            bits |= alarm_bits[i];
    return bits;
}

/* The last poll cleared the latches, and a lasting fault may set its own again only with the next pulse,
 * which can be further off than the next poll. So an alarm ends only when a whole frame has not brought it
 * back. */
static int read_latches(const struct model *model, struct io *io, uint16_t expected, uint16_t *ret_latched)
{
    int r = read_pair(io, model->dac_alarms, ret_latched);

    for (int waited = 0; r == 0 && (expected & ~*ret_latched) && waited < FRAME_MS;
         waited += RELATCH_INTERVAL_MS) {
        if (io->wait)
            io->wait(io, RELATCH_INTERVAL_MS);
        else
            sleep_us((int64_t)RELATCH_INTERVAL_MS * 1000);
        r = read_pair(io, model->dac_alarms, ret_latched);
    }
    return r;
}

/* The bits of every alarm that the chip has, watched or not. */
static uint16_t known_bits(const struct model *model)
{
    uint16_t bits = 0;

    for (size_t i = 0; i < model->chip->alarm_count; i++)
        bits |= alarm_bits[i];
    return bits;
}

static int read_alarms(const struct model *model, struct io *io, const struct regs *held,
                       struct sample *sample)
{
    const uint16_t watched = watched_bits(model, held);
    const uint16_t before = previously_active(model, sample) & watched;
    uint16_t lasting = 0;
    uint16_t latched = 0;

    /* A current above its threshold is still there while no pulse shows it, as after a trip. */
    for (size_t ch = 0; ch < CHANNELS; ch++)
        if (m0888x_is_over_threshold(model, held, ch))
            lasting |= before & alarm_bits[ALARM_OVER_CURRENT + ch];

    int r = read_latches(model, io, before & (uint16_t)~lasting, &latched);
    /* Clearing wipes every latch, so first make sure that a damaged read has not hidden one. */
    uint16_t second_look = 0;
    if (r == 0 && (latched & known_bits(model)))
        r = read_pair(io, model->dac_alarms, &second_look);
    if (r < 0)
        return r;
    latched |= second_look;
    if (is_m08889(model) && m0888x_has_dcdc(model, held))
        sample->readings[READING_DCDC_MODE] = (latched & M08889_BOOSTING) != 0;

    uint16_t active = (latched & watched) | lasting;
    /* Over-voltage sets the over-current bit as well. */
    if (active & alarm_bits[ALARM_DCDC_OVER_VOLTAGE])
        active &= (uint16_t)(before | ~alarm_bits[ALARM_DCDC_OVER_CURRENT]);

    const bool shuts_off = is_armed(model, held);
    for (size_t i = 0; i < model->chip->alarm_count; i++) {
        const bool is_active = active & alarm_bits[i];

        sample->alarms[i] = (struct alarm_sample){
            .watched = watched & alarm_bits[i],
            .seen = is_active,
            .active = is_active,
            .minor = (i >= ALARM_DCDC_DAC && i < ALARM_IPC_OVERSHOOT) || i == ALARM_DCDC_REVERSE_CURRENT,
        };
        sample->trip |= shuts_off && i < ALARM_DCDC_DAC && (latched & watched & alarm_bits[i]);
    }
    return (latched & known_bits(model)) && !sample->trip ? pulse(model, io, STROBE_CLEAR_ALARMS) : 0;
}

int m0888x_poll(const struct model *model, struct io *io, const struct regs *held, struct sample *sample)
{
    uint8_t id;

    /* A chip that is not started measures nothing, but the caller must learn if it is gone. */
    if (!m0888x_is_started(model, held))
        return io->read(io, model->chip->id_register, &id);

    const int r = read_values(model, io, held, sample);
    return r < 0 ? r : read_alarms(model, io, held, sample);
}
