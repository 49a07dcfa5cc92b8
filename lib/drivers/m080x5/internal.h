/* What the files of the reclocker driver share. */
#pragma once

#include "drivers/evidence.h"
#include "drivers/m080x5/m080x5.h"

enum {
    INPUT_COUNT = 4,
    CHIP_ID = 0x0b,
    FAILOVER_DROPOUTS_MAX = 50,
    FAILOVER_RETURN_MAX_S = 86400,
};

enum {
    FAILOVER_ON_SIGNAL,
    FAILOVER_ON_LOCK,
};

enum {
    REG_LOS = 0x06,
    REG_MUX = 0x07,
    REG_OUT_A = 0x09,
    REG_OUT_B_DEEMPHASIS = 0x0a,
    REG_OUTPUTS = 0x0b,
    REG_OUT_B = 0x0c,
    REG_GLOBAL = 0x0d,
    REG_INTERRUPT = 0x0e,
    REG_MEMORY = 0x0f,
    REG_RECLOCKER = 0x12,
    REG_AUTO_BYPASS = 0x14,
    REG_BANDWIDTH = 0x16,
    REG_SD_PIN = 0x18,
    REG_CHECKSUM = M080X5_EEPROM_CHECKSUM_AT,
    REG_RESET = 0x80,
    REG_ID = 0x81,
    REG_REVISION = 0x82,
    REG_LOS_STATUS_0 = 0x83,
    REG_LOS_STATUS_1 = 0x84,
    REG_CLEAR = 0x85,
    REG_CHECKSUM_RESULT = 0x87,
    REG_ALARMS = 0x88,
    REG_RATE = 0x89,
    REG_LOL_CONFIG = 0x96,
};

/* Bits, each under the name of its register. A field with every bit set is its last code. */
enum {
    LOS_THRESHOLD = 0xe0, /* the last code powers the detectors down */
    LOS_FORCE = 0x10,
    LOS_CLOCK_OUT = 0x01,
    MUX_INPUT = 0x03,
    OUT_A_SWING = 0x0c,
    OUTPUTS_MUTE_A = 0x10,
    OUTPUTS_SWING_B = 0x0c,
    OUT_B_ENABLE = 0x04,
    GLOBAL_ALL_INPUTS = 0x08,
    GLOBAL_POWER_DOWN = 0x01,
    INTERRUPT_UNSUPPORTED = 0x08,
    MEMORY_SLAVES = 0x3f,
    RECLOCKER_RATE = 0x0c, /* the last code is 3G */
    RECLOCKER_BYPASS = 0x02,
    RECLOCKER_POWER_DOWN = 0x01,
    AUTO_BYPASS_DISABLE = 0x01,
    BANDWIDTH_CODE = 0x70,
    CLEAR_SOFT_RESET = 0x02,
    CLEAR_ALARMS = 0x01,
    ALARMS_NO_REFERENCE = 0x20,
    ALARMS_REFERENCE_UNLOCKED = 0x10,
    ALARMS_LOCK_LOST = 0x01,
    RATE_DETECTED = 0x03,
    LOL_CONFIG_MASK = 0x40,
};

enum {
    SET_INPUT,
    SET_FAILOVER,
    SET_FAILOVER_ON,
    SET_FAILOVER_HOLD,
    SET_FAILOVER_DROPOUTS,
    SET_FAILOVER_RETURN,
    SET_RATE,
    SET_LOOP_BANDWIDTH,
    SET_BYPASS,
    SET_AUTO_BYPASS,
    SET_EQUALIZER, /* one for each input */
    SET_INVERT = SET_EQUALIZER + INPUT_COUNT,
    SET_POWER_ALL_INPUTS = SET_INVERT + INPUT_COUNT,
    SET_OFFSET_CORRECTION,
    SET_LOS_DETECT,
    SET_LOS_THRESHOLD,
    SET_LOS_SQUELCH,
    SET_LOS_SQUELCH_LEVEL,
    SET_LOS_FORCE,
    SET_A_SWING,
    SET_A_DEEMPHASIS,
    SET_A_MUTE,
    SET_B_MODE,
    SET_B_SWING,
    SET_B_DEEMPHASIS,
    SET_SD_PIN_UNLOCKED,
    SET_ALARM_PULSE,
    SET_LOL_MASK,
    SET_RECLOCKER_POWER_DOWN,
    SET_POWER_DOWN,
    SET_EEPROM_SLAVES,
    SET_COUNT,
};

enum {
    READ_LOCKED,
    READ_RATE,
    READ_INPUT,
    READ_REVISION,
    READ_EEPROM_CHECKSUM,
    READ_COUNT,
};

enum {
    ALARM_SIGNAL_LOST, /* one for each input */
    ALARM_LOCK_LOST = ALARM_SIGNAL_LOST + INPUT_COUNT,
    ALARM_REFERENCE_MISSING,
    ALARM_REFERENCE_UNLOCKED,
    LATCH_COUNT,                  /* the chip latches the alarms up to here, and history.c adds the rest */
    ALARM_UNSTABLE = LATCH_COUNT, /* one for each input */
    ALARM_COUNT = ALARM_UNSTABLE + INPUT_COUNT,
};

static inline bool any_set(const struct regs *regs, uint8_t reg, uint8_t mask)
{
    return (regs->value[reg] & mask) != 0;
}

static inline bool all_set(const struct regs *regs, uint8_t reg, uint8_t mask)
{
    return (regs->value[reg] & mask) == mask;
}

static inline size_t selected_input(const struct regs *regs)
{
    return regs->value[REG_MUX] & MUX_INPUT;
}

/* settings.c */
extern const struct setting m080x5_settings[SET_COUNT];
void m080x5_encode(struct settings *settings, const struct settings *given, const struct board *board,
                   struct image *image, struct report *report);
void m08035_check(const struct regs *regs, const struct raw_registers *raw, const struct board *board,
                  struct report *report);
void m08045_check(const struct regs *regs, const struct raw_registers *raw, const struct board *board,
                  struct report *report);
void m080x5_check_failover(const struct regs *regs, const struct settings *settings, struct report *report);
void m080x5_decode(const struct regs *regs, struct settings *settings);
const char *m080x5_dark_by(const struct settings *settings);
/* The first of the failover_* settings that differs from its default, or -1. */
int m080x5_failover_refinement(const struct settings *settings);

/* failover.c */
bool m080x5_judge_inputs(const struct input_context *context, struct sample *sample,
                         struct input_record *record, struct input_move *ret_move);

/* sequence.c */
void m080x5_plan(struct plan *plan, const struct regs *to, bool unsettled);
int m080x5_command(enum command command, struct plan *plan, struct error *error);

/* monitor.c */
extern const struct reading_info m080x5_readings[READ_COUNT];
extern const struct alarm_info m080x5_alarms[ALARM_COUNT];
int m080x5_identify(struct io *io, char *ret_seen, size_t size);
int m080x5_poll(struct io *io, const struct regs *held, const struct regs *wanted, struct sample *sample);
