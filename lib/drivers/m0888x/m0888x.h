/* The M08888 and M08889 projector drivers: the code that they share. */
#pragma once

#include "core/chip.h"
#include "drivers/evidence.h"
#include "drivers/m0888x/registers.h"
#include "drivers/m0888x/settings.h"

enum {
    /* A frame, with room to spare: by then every Ix_ON input that is in use has had a rising edge. */
    FRAME_MS = 50,
    /* What the M08889's converter can supply to all outputs together. */
    M08889_TOTAL_MA = 2000,
    /* The least multi-pulse divider under CPC or IPC. */
    LOOP_PULSE_DIVIDER = 8,
};

/* The temperature at the top code. */
#define SENSOR_TOP_C 125.75

/* Where the registers from 0x61 up lie. */
struct model {
    const struct chip *chip;
    uint8_t start;
    uint8_t reset;
    uint8_t temperature;
    uint8_t read_back;  /* four registers for each channel */
    uint8_t dac_alarms; /* then the output alarms, in the next register */
    uint8_t strobe;
};

extern const struct chip chip_m08888, chip_m08889;
extern const struct model model_m08888, model_m08889;

static inline bool is_m08889(const struct model *model)
{
    return model == &model_m08889;
}

/* The setting indexes of the M08889's mixing currents. */
static inline size_t mix_setting(size_t active, size_t output)
{
    return M08889_MIX + 2 * active + RANK_AMONG_OTHERS(output, active);
}

/* outputs.c: what registers mean for the outputs. */

/* The current of each output while each channel is active, as [active][output]. */
struct currents {
    double ma[CHANNELS][CHANNELS];
};

double m0888x_full_scale_ma(uint32_t scale);
double m0888x_current_ma(uint32_t code, uint32_t scale);
struct field m0888x_code_field(size_t active, size_t output);
enum control m0888x_control(const struct model *model, const struct regs *regs, size_t ch);
bool m0888x_has_loop(const struct model *model, const struct regs *regs);
bool m0888x_mixes(const struct model *model, const struct regs *regs);
bool m0888x_has_low_power_pin(const struct model *model, const struct regs *regs);
bool m0888x_has_dcdc(const struct model *model, const struct regs *regs);
bool m0888x_is_started(const struct model *model, const struct regs *regs);
bool m0888x_pulses(const struct regs *regs, size_t ch);
bool m0888x_is_dark(const struct regs *regs);

/* The highest code that an output's DAC can reach while a channel is active: under CPC, the top. */
uint32_t m0888x_reach(const struct model *model, const struct regs *regs, size_t active, size_t output);
struct currents m0888x_currents(const struct model *model, const struct regs *regs, bool low_power);

/* An output's highest current in any mode. */
double m0888x_highest_ma(const struct model *model, const struct regs *regs, size_t output);

/* What all outputs draw together while a channel is active, or in parallel mode while all are. */
double m0888x_total_ma(const struct currents *currents, size_t active, bool parallel);

/* Whether an output is set, without CPC, to a current above its alarm threshold. */
bool m0888x_is_over_threshold(const struct model *model, const struct regs *regs, size_t output);

/* The headroom that the datasheet asks for at a current. */
double m0888x_headroom_mv(const struct model *model, double current_ma);

/* settings.c, which calls on currents.c, loops.c and timers.c: settings to bits and back. */

struct encoder {
    const struct model *model;
    struct settings *settings;
    const struct board *board;
    struct image *image;
    struct report *report;
};

void m0888x_encode(const struct encoder *encoder);
void m0888x_encode_loops(const struct encoder *encoder);
void m0888x_encode_currents(const struct encoder *encoder);
void m0888x_encode_timers(const struct encoder *encoder);

void m0888x_decode(const struct model *model, const struct regs *regs, struct settings *settings);
void m0888x_decode_loops(const struct model *model, const struct regs *regs, struct settings *settings);
void m0888x_decode_currents(const struct model *model, const struct regs *regs, struct settings *settings);
void m0888x_decode_timers(const struct model *model, const struct regs *regs, struct settings *settings);

/* Stores a value that the chip reaches, with few enough digits to read and enough to give its code again. */
void m0888x_put_reached(struct settings *settings, size_t index, double value);

/* Puts a code into a setting's bits, and the value that it reaches into the settings. */
void m0888x_put_code(const struct encoder *encoder, size_t index, uint32_t code, double value);

/* The code in a setting's bits. */
uint32_t m0888x_code(const struct model *model, const struct regs *regs, size_t index);

/* The choice or level in a setting's bits, or NULL if the datasheet gives that code no meaning. */
const struct choice *m0888x_choice(const struct model *model, const struct regs *regs, size_t index);

const char *m0888x_key(const struct model *model, size_t index);
double m0888x_dcdc_step_ua(bool doubled);

/* check.c */

/* A bit that takes a protection away when it is set. */
void m0888x_check_protection(const struct model *model, const struct regs *regs, size_t index,
                             const struct board *board, struct report *report);

/* Bits whose value the datasheet prescribes, without saying what they do. */
struct prescribed {
    uint8_t reg;
    uint8_t mask;
    uint8_t value;
};

void m0888x_check_prescribed(const struct prescribed *prescribed, const struct regs *regs,
                             struct report *report);
void m0888x_check(const struct model *model, const struct regs *regs, const struct board *board,
                  struct report *report);

/* plan.c */

void m0888x_plan(struct plan *plan, const struct regs *to, bool unsettled);
int m0888x_command(enum command command, struct plan *plan, struct error *error);

/* poll.c. The M08888 has the first part of each table. */

enum {
    READING_TEMPERATURE,
    READING_CURRENT,
    READING_DCDC_DAC = READING_CURRENT + CHANNELS,
    M08888_READINGS = READING_DCDC_DAC + CHANNELS,
    READING_DCDC_MODE = M08888_READINGS,
    M08889_READINGS,
};

enum {
    ALARM_OPEN_OR_SHORT,
    ALARM_OVER_CURRENT = ALARM_OPEN_OR_SHORT + CHANNELS,
    ALARM_DCDC_DAC = ALARM_OVER_CURRENT + CHANNELS,
    ALARM_IPC_OVERSHOOT = ALARM_DCDC_DAC + CHANNELS,
    M08888_ALARMS,
    ALARM_DCDC_OVER_VOLTAGE = M08888_ALARMS,
    ALARM_DCDC_OVER_CURRENT,
    ALARM_DCDC_REVERSE_CURRENT,
    M08889_ALARMS,
};

extern const struct reading_info m0888x_readings[M08889_READINGS];
extern const struct alarm_info m0888x_alarms[M08889_ALARMS];

int m0888x_identify(const struct model *model, struct io *io, char *ret_seen, size_t size);
int m0888x_read_latched(const struct model *model, struct io *io, const struct regs *held, unsigned channels,
                        uint16_t *ret_codes);
bool m0888x_hides_trip(const struct model *model, const struct regs *from, const struct regs *to);
int m0888x_poll(const struct model *model, struct io *io, const struct regs *held, struct sample *sample);
